"""Running a comparator on a shop."""

import importlib
import time
from collections.abc import Callable

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.budget import Budget
from pssop_gym.search.comparators.names import COMPARATORS
from pssop_gym.search.comparators.problem import Population, Problem
from pssop_gym.search.hypervolume import hypervolume
from pssop_gym.search.result import Generation, Result, make_result
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import decode
from pssop_gym.shop.timing import new_buffer, score_keys

_SMALLEST, _LARGEST = 12, 2_000  # the selections hold a matrix of all pairs


def run_comparator(
    name: str,
    instance: Instance,
    budget: Budget,
    seed: int,
    seconds: float,
    watch: Callable[[Generation], object],
    variation: str,
) -> Result:
    """Search the random keys of a shop, with the paper's timing."""
    entry, size = COMPARATORS[name], budget.population
    if size % 2 or not _SMALLEST <= size <= _LARGEST:
        raise PssopError(
            f"{name} needs an even population from {_SMALLEST} to {_LARGEST:,}, not {size:,}"
        )
    budget.check(instance, name, entry.populations)
    use_de = one_of("variation", variation, ("sbx", "de")) == "de"
    run = importlib.import_module(f"{__package__}.{entry.module}").run
    began = time.perf_counter()
    shop, buffer = instance.arrays, new_buffer(instance.arrays)
    history: list[Generation] = []

    def score(keys: Floats) -> tuple[Floats, Floats]:
        scores = score_keys(shop, keys, buffer)
        return scores, scores[:, 1:] - shop.limit

    def record(main: Population, spent: int) -> object:
        history.append(Generation(spent, hypervolume(instance, main.f)))
        return watch(history[-1])

    d = instance.operation_count
    final = run(Problem(score, d, size, budget.evaluations, seed, record, seconds, use_de))
    # TriP returns its archive, which is not the population that it showed along the way.
    history[-1] = history[-1]._replace(hypervolume=hypervolume(instance, final.f))
    spent = time.perf_counter() - began
    return make_result(instance, final.f, final.x, decode, history, seconds=spent)
