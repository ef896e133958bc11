"""How far a front is from a reference front, in the objectives' own units."""

import numpy as np

from pssop_gym.kernels.jit import Floats, kernel


def igd(front: Floats, reference: Floats, least_difference: float = -np.inf) -> float:
    """Return the IGD: the mean distance from a point of `reference` to the nearest of `front`."""
    front, reference = (np.array(each, float, order="C") for each in (front, reference))
    assert front.shape[1] == reference.shape[1]
    return _mean_distance(front, reference, least_difference)


def igd_plus(front: Floats, reference: Floats) -> float:
    """Return IGD+ (Ishibuchi et al., 2015), which counts only objectives where `front` is worse."""
    return igd(front, reference, least_difference=0.0)


@kernel
def _mean_distance(front: Floats, reference: Floats, least_difference: float) -> float:
    total = 0.0
    for r in range(len(reference)):
        nearest = np.inf
        for p in range(len(front)):
            square = 0.0
            for o in range(front.shape[1]):
                square += max(front[p, o] - reference[r, o], least_difference) ** 2
            nearest = min(nearest, square)
        total += np.sqrt(nearest)
    return total / len(reference)
