"""The algorithms that NCSEA is compared with. All take constraints and two objectives.

Their constants are those of PlatEMO 4.15, whose behaviour they follow; none was tuned here.
"""
