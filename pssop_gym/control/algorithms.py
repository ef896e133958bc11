"""All the algorithms that `solve` knows, by name; and the user's own, which needs no name."""

import math
from typing import Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PolicyError, PssopError
from pssop_gym.control.environments import CUSTOM, ENVIRONMENTS, describe
from pssop_gym.control.interface import Interface, given_options
from pssop_gym.control.own_algorithm import OwnAlgorithm, is_own_algorithm
from pssop_gym.general.engine import SMALL_BUDGET, small_population
from pssop_gym.search.budget import POPULATION
from pssop_gym.search.comparators.names import COMPARATORS
from pssop_gym.search.engine import Engine
from pssop_gym.search.problem import SearchProblem

AnyAlgorithm = str | OwnAlgorithm

# The algorithms that take a policy, each with the id of its environment.
CONTROLLED = {name: known for known in ENVIRONMENTS.values() for name in describe(known).algorithms}
ALGORITHMS = (*CONTROLLED, *COMPARATORS, "exact")
AUTO = "auto"  # as `population=`: the algorithm's usual size, fitted to a small budget
THREADED = ("ncsea-plus", "exact")


def read_algorithm(given: Any) -> AnyAlgorithm:
    """Check what the user gave as `algorithm=`."""
    if is_own_algorithm(given):
        return OwnAlgorithm.of(given)
    try:
        return one_of("algorithm", given, ALGORITHMS)
    except PssopError as error:
        raise PssopError(f"{error}; or name your own as FILE.py:NAME") from None


def algorithm_name(algorithm: AnyAlgorithm) -> str:
    return algorithm if isinstance(algorithm, str) else algorithm.name


def environment_of(algorithm: AnyAlgorithm) -> str | None:
    """Return the id of the algorithm's environment, or None if it takes no policy."""
    if isinstance(algorithm, str):
        return CONTROLLED.get(algorithm)
    return CUSTOM if algorithm.actions else None


def population_of(algorithm: AnyAlgorithm, asked: Any, evaluations: float = math.inf) -> int:
    """Return the population size of an algorithm, given the user's `population=` as `asked`.

    Pass `evaluations` only if the default size may be fitted to a small budget.
    """
    size: int | None = None if isinstance(asked, str) and asked == AUTO else asked
    if not isinstance(algorithm, str):
        return algorithm.size(size)
    if size is not None:
        return size
    if algorithm == "ncsea-general" and evaluations < SMALL_BUDGET:
        return small_population(evaluations)
    return describe(CONTROLLED[algorithm]).population if algorithm in CONTROLLED else POPULATION


def new_engine(
    algorithm: AnyAlgorithm,
    problem: SearchProblem,
    variation: str | None = None,
    threads: int | None = None,
) -> Engine:
    """Make an engine for one run. A controlled algorithm gets its environment's defaults."""
    if not isinstance(algorithm, str):
        return algorithm.new_engine()
    if algorithm in CONTROLLED:
        return Interface.of(CONTROLLED[algorithm])._new_engine(algorithm, threads)
    if algorithm in COMPARATORS:
        from pssop_gym.search.comparators.engine import ComparatorEngine

        return ComparatorEngine(algorithm, variation or "sbx")
    exact: Engine = problem.exact_solver()(threads)
    return exact


def check_arguments(algorithm: AnyAlgorithm, policy: Any, **options: Any) -> None:
    """Refuse a policy or an option that an algorithm has no use for."""
    name, is_controlled = algorithm_name(algorithm), environment_of(algorithm) is not None
    if policy is not None and not is_controlled:
        reason = f"; those that do are {', '.join(CONTROLLED)}"
        if not isinstance(algorithm, str):
            reason = ", as it has no action_space"
            reason += "; pssop_gym.from_pymoo gives it one" if algorithm.keeps_its_size else ""
        raise PolicyError(f"{name} takes no policy{reason}")
    takers = {
        "threads": THREADED,
        "variation": [name for name, entry in COMPARATORS.items() if entry.offers_de],
    }
    for option in given_options(options):
        if not (algorithm in takers[option] if option in takers else is_controlled):
            allowed = ", ".join(takers.get(option, [*CONTROLLED, "your own with an action_space"]))
            raise PssopError(f"the option {option} applies only to {allowed}")
