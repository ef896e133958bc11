"""The front of a set of points, and its hypervolume.

Two objectives are handled here, as the kernels need that. More go to the library moocore.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats, Indices, inner, kernel
from pssop_gym.search.problem import Corners, Rectangle

MOST_EXACT = 5  # objectives; with more, the exact hypervolume of a population can take seconds
_SAMPLES, _SEED = 8192, 20_000_007  # the estimate's samples and seed; it is within about 1%
ESTIMATED = (
    f"with more than {MOST_EXACT} objectives the hypervolume is an estimate, from the same "
    f"{_SAMPLES:,} random directions for every front"
)


def hypervolume_of(points: Floats, box: Corners) -> float:
    """Return the hypervolume: the share of the box that these points dominate.

    An objective is maximised where the box's ideal point lies above its reference point.
    """
    if len(box) == 4 and not (box[0] > box[2] or box[1] > box[3]) and points.shape[1] == 2:
        points = np.ascontiguousarray(points, float)
        return _share(points, np.lexsort((points[:, 1], points[:, 0])), *map(float, box))
    if any(map(math.isnan, box)):
        return math.nan
    import moocore

    ideal, reference = np.reshape(box, (2, -1))
    scaled = np.maximum((points - ideal) / (reference - ideal), 0.0)
    if not len(inside := scaled[(scaled < 1).all(axis=1)]):
        return 0.0
    if len(ideal) <= MOST_EXACT:
        return float(moocore.hypervolume(inside, ref=1.0))
    settings = {"nsamples": _SAMPLES, "seed": _SEED, "method": "DZ2019-MC"}
    return min(float(moocore.hv_approx(inside, ref=1.0, **settings)), 1.0)


def front_of(points: Floats, violations: Floats | None = None) -> NDArray[np.intp]:
    """Return the indices of the distinct feasible non-dominated points, by rising first objective.

    All objectives are minimised.
    """
    order = np.lexsort(points.T[::-1])
    if violations is not None:
        order = order[violations[order] <= 0]
    if points.shape[1] > 2 and len(order):
        import moocore

        return order[moocore.is_nondominated(points[order])]
    best = np.minimum.accumulate(points[order, 1])
    return order[np.diff(best, prepend=np.inf) < 0]


@kernel
def _share(
    points: Floats, order: NDArray[np.intp], left: float, bottom: float, right: float, top: float
) -> float:
    return dominated_share(points, order, Rectangle(left, bottom, right, top))


@inner
def dominated_share(points: Floats, order: Indices | NDArray[np.intp], box: Rectangle) -> float:
    """Return the share of the box that `points[order]` dominate, in rising first objective."""
    left, bottom, right, top = box
    area, ceiling = 0.0, top
    for i in order:
        height = max(points[i, 1], bottom)
        if points[i, 0] < right and height < ceiling:
            area += (right - max(points[i, 0], left)) * (ceiling - height)
            ceiling = height
    return area / ((right - left) * (top - bottom))
