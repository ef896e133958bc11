"""The front of a set of points, and its hypervolume."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats, Indices, inner
from pssop_gym.shop.box import Box
from pssop_gym.shop.instance import Instance


def hypervolume(instance: Instance, objectives: ArrayLike) -> float:
    """The share of the instance's box that the feasible (makespan, penalty) points dominate.

    Returns:
        A number from 0 to 1; 0 if no point is feasible.

    Raises:
        PssopError: If the objectives are not pairs of numbers.
    """
    points = np.asarray(objectives, np.float64)
    if points.size == 0:
        return 0.0
    if points.shape[-1:] != (2,) or points.ndim > 2 or np.isnan(points).any():
        raise PssopError("objectives must be (makespan, penalty) pairs, without NaN")
    points = points.reshape(-1, 2)
    front = front_of(points, instance.arrays.limit).astype(np.uint32)
    return float(dominated_share(points, front, instance.box))


def front_of(points: Floats, limit: float) -> NDArray[np.intp]:
    """The indices of the distinct feasible non-dominated points, by rising makespan."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    order = order[points[order, 1] <= limit]
    best = np.minimum.accumulate(points[order, 1])
    return order[np.diff(best, prepend=np.inf) < 0]


@inner
def dominated_share(points: Floats, order: Indices, box: Box) -> float:
    """The share of a `Box` that `points[order]` dominate. `order` is by rising makespan."""
    low, right, top = box
    area, ceiling = 0.0, top
    for i in order:
        if points[i, 0] < right and points[i, 1] < ceiling:
            area += (right - max(points[i, 0], low)) * (ceiling - points[i, 1])
            ceiling = points[i, 1]
    return area / ((right - low) * top)
