"""Running a comparator."""

import importlib
import time
from collections.abc import Callable

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.search.budget import Budget
from pssop_gym.search.calls import Calls
from pssop_gym.search.checking import checked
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
    calls: Calls,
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
    calls.deadline = began + seconds
    history: list[Generation] = []

    def hypervolume(population: Population) -> float:
        return hypervolume_of(population.f[population.cv == 0], problem.box)

    def record(main: Population, spent: int) -> object:
        history.append(Generation(calls.spent(spent), hypervolume(main)))
        return watch(history[-1]) or calls.is_over

    scored = checked(problem.with_calls(calls))
    run = Run(scored, size, budget.evaluations, seed, record, seconds, use_de)
    final = search(run)
    # TriP returns its archive, which is not the population that it showed along the way.
    history[-1] = history[-1]._replace(hypervolume=hypervolume(final))
    return make_result(
        problem.instance,
        problem.box,
        (final.x, final.f, final.cv),
        scored.solution,
        history,
        seconds=time.perf_counter() - began,
        failures=calls.failures,
        interrupted=calls.interrupted,
    )
