"""Uniform sampling, which keeps the front of what it has seen, up to a population of it."""

import numpy as np

from pssop_gym.search.comparators.run import Population, Run
from pssop_gym.search.hypervolume import front_of


def search(run: Run) -> Population:
    seen = run.new_population()
    while True:
        seen = seen[seen.cv == seen.cv.min()]
        seen = _thinned(seen[front_of(seen.f)], run.size)
        if not run.goes_on(seen):
            return seen
        seen += run.new_population()


def _thinned(front: Population, size: int) -> Population:
    """Drop the point that adds the least hypervolume, until `size` are left. The two ends stay."""
    kept = np.arange(len(front))
    while len(kept) > size:
        first, second = front.f[kept].T
        areas = np.diff(first)[1:] * -np.diff(second)[:-1]
        kept = np.delete(kept, 1 + areas.argmin())
    return front[kept]
