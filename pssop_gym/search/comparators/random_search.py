"""Random search: uniform sampling that keeps the best front seen, up to a population's size."""

import numpy as np

from pssop_gym.search.comparators.run import Population, Run, Steps
from pssop_gym.search.hypervolume import front_of
from pssop_gym.search.ncsea import best_fronts


def search(run: Run) -> Steps:
    seen = yield run.random_candidates()
    while True:
        seen = seen[seen.cv == seen.cv.min()]
        seen = _thinned(seen[front_of(seen.f)], run.size)
        if not (yield seen):
            return seen
        seen += yield run.random_candidates()


def _thinned(front: Population, size: int) -> Population:
    """Drop the point that adds the least hypervolume, until `size` are left. The two ends stay."""
    if front.f.shape[1] > 2:  # with more objectives, the least crowded points stay
        return front[best_fronts(front.f, size)]
    kept = np.arange(len(front))
    while len(kept) > size:
        first, second = front.f[kept].T
        areas = np.diff(first)[1:] * -np.diff(second)[:-1]
        kept = np.delete(kept, 1 + areas.argmin())
    return front[kept]
