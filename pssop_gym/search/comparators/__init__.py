"""The algorithms that NCSEA is compared with. They fit any constrained two-objective problem."""
