"""How far a front is from a reference front, in the objectives' own units."""

from collections.abc import Iterator

import numpy as np

from pssop_gym.kernels.jit import Floats

_PAIRS_AT_ONCE = 250_000


def igd(front: Floats, reference: Floats) -> float:
    """The inverted generational distance: from a reference point to the front, on average."""
    return _mean_of_nearest(_differences(front, reference))


def igd_plus(front: Floats, reference: Floats) -> float:
    """IGD+ (Ishibuchi et al., 2015) counts only the objectives in which a point is worse."""
    return _mean_of_nearest(block.clip(min=0) for block in _differences(front, reference))


def _differences(front: Floats, reference: Floats) -> Iterator[Floats]:
    """By (reference point, point, objective), in blocks of reference points."""
    size = max(_PAIRS_AT_ONCE // len(front), 1)
    for first in range(0, len(reference), size):
        yield front - reference[first : first + size, None]


def _mean_of_nearest(blocks: Iterator[Floats]) -> float:
    squares = [np.einsum("rpo,rpo->rp", block, block).min(axis=1) for block in blocks]
    return float(np.sqrt(np.concatenate(squares)).mean())
