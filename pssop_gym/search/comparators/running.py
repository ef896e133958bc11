"""Running a comparator."""

import importlib
import time
from collections.abc import Callable

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.search.budget import Budget
from pssop_gym.search.comparators.names import COMPARATORS
from pssop_gym.search.comparators.run import Population, Run
from pssop_gym.search.hypervolume import hypervolume_of
from pssop_gym.search.problem import SearchProblem
from pssop_gym.search.result import Generation, Result, make_result

_SMALLEST, _LARGEST = 12, 2_000  # the selections hold a matrix of all pairs


def run_comparator(
    name: str,
    problem: SearchProblem,
    budget: Budget,
    seed: int,
    seconds: float,
    watch: Callable[[Generation], object],
    variation: str,
) -> Result:
    entry, size = COMPARATORS[name], budget.population
    if size % 2 or not _SMALLEST <= size <= _LARGEST:
        raise PssopError(
            f"{name} needs an even population from {_SMALLEST} to {_LARGEST:,}, not {size:,}"
        )
    budget.check(problem.width, name, entry.populations)
    use_de = one_of("variation", variation, ("sbx", "de")) == "de"
    search = importlib.import_module(f"{__package__}.{entry.module}").search
    began = time.perf_counter()
    history: list[Generation] = []

    def hypervolume(population: Population) -> float:
        return hypervolume_of(population.f[population.cv == 0], problem.box)

    def record(main: Population, spent: int) -> object:
        history.append(Generation(spent, hypervolume(main)))
        return watch(history[-1])

    final = search(Run(problem, size, budget.evaluations, seed, record, seconds, use_de))
    # TriP returns its archive, which is not the population that it showed along the way.
    history[-1] = history[-1]._replace(hypervolume=hypervolume(final))
    return make_result(
        problem.instance,
        problem.box,
        (final.x, final.f, final.cv),
        problem.solution,
        history,
        seconds=time.perf_counter() - began,
    )
