"""The shop's rules, each in one place. Kernels inline them, and NumPy code calls them on arrays.

A new rule goes here, and into its twin in `search/cpsat.py`, which states each as a constraint.
"""

from typing import Any

import numpy as np

from pssop_gym.kernels.jit import inline


@inline
def earliest_start(job_free: int, machine_free: int) -> int:
    """When an operation can start, given when those before it in its job and on its machine end."""
    return max(job_free, machine_free)


@inline
def latest_end(job_needed: int, machine_needed: int) -> int:
    """Its mirror: when it must end, given when those after it must start."""
    return min(job_needed, machine_needed)


@inline
def deviations(opens: Any, closes: Any, completion: Any) -> tuple[Any, Any]:
    """By how much a job is early, and late, for a due window from `opens` to `closes`."""
    return np.maximum(opens - completion, 0), np.maximum(completion - closes, 0)
