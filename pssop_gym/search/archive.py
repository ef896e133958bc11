"""Keeping the best points of all that a run has scored, and choosing among them."""

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.engine import Members
from pssop_gym.search.hypervolume import front_of


class Archive:
    """The front of all the feasible candidates of a run, of which a result has at most `size`."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._batches: list[Members] = []

    def add(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        self._batches.append((candidates.copy(), objectives.copy(), violations.sum(axis=1)))

    def members(self) -> Members | None:
        """Return the chosen points of the front, or None if no candidate was feasible."""
        candidates, objectives, violations = map(np.concatenate, zip(*self._batches, strict=True))
        if not len(front := front_of(objectives, violations)):
            return None
        kept = front[thinned(objectives[front], self.size)]
        return candidates[kept], objectives[kept], violations[kept]


def thinned(front: Floats, size: int) -> NDArray[np.intp]:
    """Return the positions of the `size` points that best stand for a sorted front.

    With two objectives, the point that adds the least hypervolume is dropped, one at a time, and
    the two ends stay. With more, that would take too long. So the choice begins with the best point
    in each objective, and then adds the point that those chosen so far fall furthest short of.
    """
    kept = np.arange(len(front))
    if front.shape[1] == 2 or len(front) <= size:
        while len(kept) > size:
            first, second = front[kept].T
            areas = np.diff(first)[1:] * -np.diff(second)[:-1]
            kept = np.delete(kept, 1 + areas.argmin())
        return kept
    scaled = front / np.maximum(np.ptp(front, axis=0), 1e-300 + 1e-12 * np.abs(front).max(axis=0))
    chosen = list(dict.fromkeys(front.argmin(axis=0)))[:size]
    shortfall = np.full(len(front), np.inf)
    for count in range(size):
        if count == len(chosen):
            chosen.append(shortfall.argmax())
        gaps = np.square((scaled[chosen[count]] - scaled).clip(0)).sum(axis=1)
        shortfall = np.minimum(shortfall, gaps)
        shortfall[chosen[count]] = -1
    return np.sort(chosen)
