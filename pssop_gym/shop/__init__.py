"""The shop: its model, formats and generator, and the solvers that fit only shops."""
