"""The parts of `ncsea-plus`: individuals are whole schedules, and operators move them in time."""
