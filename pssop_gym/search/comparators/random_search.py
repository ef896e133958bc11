"""Uniform sampling, which keeps the front of all that it has seen."""

from pssop_gym.search.comparators.problem import Population, Problem
from pssop_gym.search.hypervolume import front_of


def run(problem: Problem) -> Population:
    seen = problem.new_population()
    while True:
        seen = seen[seen.cv == seen.cv.min()]
        seen = seen[front_of(seen.f, float("inf"))]
        if not problem.goes_on(seen):
            return seen
        seen += problem.new_population()
