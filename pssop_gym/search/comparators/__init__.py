"""The algorithms that NCSEA is compared with. They fit any constrained two-objective problem.

Their constants are those of PlatEMO 4.15, whose behaviour they follow; none was tuned here.
"""
