"""Random search: uniform sampling that keeps the best front seen, up to a population's size."""

from pssop_gym.search.archive import thinned
from pssop_gym.search.comparators.run import Run, Steps
from pssop_gym.search.hypervolume import front_of


def search(run: Run) -> Steps:
    seen = yield run.random_candidates()
    while True:
        seen = seen[seen.cv == seen.cv.min()]
        seen = seen[front_of(seen.f)]
        seen = seen[thinned(seen.f, run.size)]
        if not (yield seen):
            return seen
        seen += yield run.random_candidates()
