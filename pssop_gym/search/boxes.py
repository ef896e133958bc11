"""A box (an ideal and a reference point) for the hypervolume, where a problem has none."""

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.problem import Corners, corners_of


def box_around(
    points: Floats,
    given: Corners,
    moved: Floats | float = 0.0,
    below: float = 2.0,
    above: float = 1.0,
) -> Corners:
    """Return a box around `points`, with room for better and for worse ones.

    A corner of `given` that is not NaN is kept. All objectives are minimised here.

    The room `below` and `above` the points is in multiples of their extent. A point that passes the
    ideal point earns no more, so by default that side gets most. The distance that the points have
    lately `moved` adds to their extent, as they may go as far again.
    """
    is_unknown = np.isnan(given).all()
    ideal, reference = (
        np.full((2, points.shape[1]), np.nan) if is_unknown else np.reshape(given, (2, -1))
    )
    points = np.fmax(np.fmin(points, reference), ideal)
    low, high = points.min(axis=0), points.max(axis=0)
    extent = high - low + moved
    extent = np.where(extent > 0, extent, np.where(high != 0, np.abs(high), 1.0))
    extent = np.maximum(extent, 1e-9 * np.abs(high))  # so that rounding cannot close the box
    ideal = np.where(np.isnan(ideal), low - below * extent, ideal)
    reference = np.where(np.isnan(reference), high + above * extent, reference)
    ideal = np.where(ideal < reference, ideal, reference - extent)  # all lie past a given corner
    return corners_of(ideal, reference)
