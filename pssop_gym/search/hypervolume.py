"""The front of a set of points, and its hypervolume."""

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats, Indices, inner, kernel
from pssop_gym.search.problem import Rectangle


def hypervolume_of(points: Floats, box: Rectangle) -> float:
    """The share of the box that these points dominate."""
    points = np.ascontiguousarray(points, float)
    return _share(points, np.lexsort((points[:, 1], points[:, 0])), *map(float, box))


def front_of(points: Floats, violations: Floats | None = None) -> NDArray[np.intp]:
    """The indices of the distinct feasible non-dominated points, by rising first objective."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    if violations is not None:
        order = order[violations[order] <= 0]
    best = np.minimum.accumulate(points[order, 1])
    return order[np.diff(best, prepend=np.inf) < 0]


@kernel
def _share(
    points: Floats, order: NDArray[np.intp], left: float, bottom: float, right: float, top: float
) -> float:
    return dominated_share(points, order, Rectangle(left, bottom, right, top))


@inner
def dominated_share(points: Floats, order: Indices | NDArray[np.intp], box: Rectangle) -> float:
    """The share of the box that `points[order]` dominate. `order` is by rising first objective."""
    left, bottom, right, top = box
    area, ceiling = 0.0, top
    for i in order:
        height = max(points[i, 1], bottom)
        if points[i, 0] < right and height < ceiling:
            area += (right - max(points[i, 0], left)) * (ceiling - height)
            ceiling = height
    return area / ((right - left) * (top - bottom))
