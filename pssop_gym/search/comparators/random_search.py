"""Uniform sampling, which keeps the front of all that it has seen."""

from pssop_gym.search.comparators.run import Population, Run
from pssop_gym.search.hypervolume import front_of


def search(run: Run) -> Population:
    seen = run.new_population()
    while True:
        seen = seen[seen.cv == seen.cv.min()]
        seen = seen[front_of(seen.f)]
        if not run.goes_on(seen):
            return seen
        seen += run.new_population()
