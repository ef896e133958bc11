"""`solve`: any algorithm, with any policy."""

import contextlib
import dataclasses
import functools
import math
import warnings
from collections.abc import Callable
from types import EllipsisType
from typing import Any

from pssop_gym.checks.arguments import check_callback, number, one_of, says_stop, whole
from pssop_gym.checks.errors import PolicyError, PssopError
from pssop_gym.checks.limits import MAX_EVALUATIONS
from pssop_gym.control.attending import attended, warn_of
from pssop_gym.control.environments import describe
from pssop_gym.control.episode import Episode
from pssop_gym.control.interface import (
    Granularities,
    Interface,
    Observed,
    given_options,
    options_among,
)
from pssop_gym.control.rewards import Reward
from pssop_gym.control.setup import (
    CONTROLLED,
    DEFAULT_ALGORITHM,
    check_population,
    default_algorithm,
    set_up_run,
)
from pssop_gym.problems.loading import OneInstance, as_problem, load_one
from pssop_gym.problems.results import finished
from pssop_gym.runtime.threads import thread_count
from pssop_gym.search.budget import EVALUATIONS, POPULATION, Budget
from pssop_gym.search.calls import Calls
from pssop_gym.search.comparators.names import COMPARATORS
from pssop_gym.search.problem import SearchProblem
from pssop_gym.search.result import Generation, Result

ALGORITHMS = (*CONTROLLED, *COMPARATORS, "exact")
THREADED = (*(name for name, own in CONTROLLED.items() if describe(own).timed_parts), "exact")

_warmed_up: set[tuple[Any, ...]] = set()


def solve(
    instance: OneInstance,
    algorithm: str | None = None,
    policy: Any = None,
    evaluations: int | None = None,
    seed: int = 0,
    *,
    population: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Generation], object] | None = None,
    timing: str | None = None,
    granularities: Granularities | None = None,
    observation: Observed | None = None,
    progress: bool | None = None,
    actions: str | None = None,
    decisions: int | str | EllipsisType | None = ...,
    reward: Reward | None = None,
    sample: bool = False,
    variation: str | None = None,
    threads: int | None = None,
    **options: Any,
) -> Result:
    """Search for the best trade-offs between two objectives; for a shop, makespan and penalty.

    On a problem that is no shop, Ctrl-C ends the run with what it has. That, candidates that gave
    NaN or infinity, and finding nothing feasible each give a warning.

    Args:
        instance: A shop: an `Instance`, a suite name or a path. Or a `Problem`, a pymoo problem,
            "pymoo:NAME", "FILE.py:NAME" or a generated problem's name.
        algorithm: One of `ALGORITHMS`. By default the one that a trained `policy` belongs to;
            else "ncsea-plus" for a shop, and "ncsea-general" for another problem.
        policy: "fixed:K", "random", "bandit", "online-dqn", "schedule:K,K,...", "cycle:K,K,...",
            a policy file, a `Policy`, a function from observation to action, an SB3 model or a
            `Controller`. By default the shipped policy for "ncsea-plus", "ncsea-wide" and
            "ncsea-general", and "fixed:0" for "ncsea" and its ablations. Others take none.
        evaluations: The budget. By default it is unlimited if there is a `time_limit`, and else
            the instance's own, or 10,000. A problem's own is 500 a variable, and at least 2,000.
        population: 100 by default, and 40 for "ncsea-wide" and "ncsea-general".
        seed: Decides the run, unless time cuts it short. With "exact" on several `threads`, the
            threads race: a proved front is the same every time, but its schedules may differ.
        time_limit: Seconds after which no further generation starts. For "exact", 300 by default.
            Without `evaluations`, "ncsea-plus" spends them on all cores, and adds a tabu search.
            A `Problem`'s function is given only as many candidates as the time still allows.
        callback: Called with each entry of the history as it is made. If it returns True, the
            run ends with what it has.
        timing: For "ncsea-plus": "waiting" or "earliest". This and the next five are the
            environments' options. A policy file brings its own.
        granularities: For "ncsea": other actions, as multiples of 1/d.
        observation: What the policy sees: "scaled", "raw", features' names or a function.
        progress: Whether it sees the share of the budget that is spent.
        actions: For "ncsea-wide": "discrete" or "continuous".
        decisions: For "ncsea-wide": the actions in a run, 10 by default. None is one a generation.
        reward: What a controller that learns within the run is paid, as in the environments.
        sample: Draw each action from the probabilities of a model or a policy file, by `seed`,
            in place of taking the likeliest.
        variation: "de" gives trip, dp-pps, cmoqlmt and c3m their authors' differential
            evolution in place of "sbx".
        threads: For "exact", and for "ncsea-plus" with a `time_limit` and no `evaluations`. By
            default all cores.
        **options: Any other option of the environments.

    Returns:
        The front that was found, with its schedules or variables, and the run's history.

    Raises:
        InstanceError: If the instance cannot be loaded, or its function's answer is malformed.
        PolicyError: If the policy is malformed, does not fit the algorithm, or gives a bad
            action.
        MissingExtraError: For "exact", if OR-Tools is not installed.
        PssopError: If another argument is bad, or does not apply to the algorithm.
    """
    arguments = dict(locals())
    is_attended = options.pop("_attended", True)
    options = options_among(arguments, options) | {"sample": sample or None}
    problem = as_problem(load_one(instance))
    seed = whole("seed", seed)
    check_callback(callback)
    seconds = math.inf if time_limit is None else number("time_limit", time_limit, 1e-6)
    usual = default_algorithm([problem])
    check_arguments(algorithm, policy, usual, **options, variation=variation, threads=threads)
    timed = time_limit is not None and evaluations is None
    if threads is not None and thread_count(threads) > 1 and algorithm != "exact" and not timed:
        raise PssopError(
            "several threads need a time_limit and no budget of evaluations, as such a budget is "
            "spent on one thread, in the same way every time"
        )
    cores = thread_count(threads) if timed else None
    if evaluations is None:
        evaluations = (
            (problem.evaluations or EVALUATIONS) if time_limit is None else MAX_EVALUATIONS
        )
    is_controlled = algorithm in (None, *CONTROLLED)
    setup = set_up_run(algorithm, policy, options, usual) if is_controlled else None
    if setup and algorithm is None and policy == "online-dqn":
        warnings.warn(
            f"online-dqn is the paper's controller, but here it steers {setup.algorithm}; for the "
            'paper\'s algorithm, add --algorithm ncsea (algorithm="ncsea")',
            stacklevel=2,
        )
    algorithm = setup.algorithm if setup else str(algorithm)
    budget = Budget(usual_population(algorithm) if population is None else population, evaluations)

    def watch(generation: Generation) -> bool:
        return callback is not None and says_stop(callback(generation))

    if time_limit is not None:
        warm_up(problem, algorithm, policy == "online-dqn", timed)

    if setup:
        check_population(setup.policy, budget.population)

    def run(calls: Calls) -> Result:
        if setup:
            stop, interface = None if callback is None else watch, setup.interface
            episode = Episode(
                problem.instance, algorithm, interface, budget, seed, seconds, stop, cores, calls
            )
            setup.play(episode)
            return episode.result(policy=setup.name, seconds=episode.clock.elapsed())
        if algorithm == "exact":
            result = problem.exact_solver()(seconds, seed, threads, watch)
        else:
            from pssop_gym.search.comparators.running import run_comparator

            result = run_comparator(
                algorithm, problem, budget, seed, seconds, watch, variation or "sbx", calls
            )
        return dataclasses.replace(result, algorithm=algorithm, seed=seed)

    calls = Calls()
    if problem.kind == "shop" or not is_attended:
        return finished(run(calls))
    with attended(calls, evaluations, seconds, with_bar=callback is None):
        result = run(calls)
    warn_of(result)
    return result


# For one of many runs. It shows no bar, gives none of those warnings, and lets Ctrl-C through.
solve_unattended = functools.partial(solve, _attended=False)


def usual_population(algorithm: str) -> int:
    """The size of an algorithm's populations where the user gives none."""
    return describe(CONTROLLED[algorithm]).population if algorithm in CONTROLLED else POPULATION


def check_arguments(
    algorithm: str | None, policy: Any, usual: str = DEFAULT_ALGORITHM, **options: Any
) -> None:
    """Refuse an unknown algorithm, and a policy or option that it has no use for."""
    if algorithm is not None:
        one_of("algorithm", algorithm, ALGORITHMS)
    controlled = algorithm is None or algorithm in CONTROLLED
    if policy is not None and not controlled:
        raise PolicyError(f"{algorithm} takes no policy; those that do are {', '.join(CONTROLLED)}")
    takers = {
        "threads": THREADED,
        "variation": [name for name, entry in COMPARATORS.items() if entry.offers_de],
    }
    for name in given_options(options):
        allowed = takers.get(name, list(CONTROLLED))
        if (algorithm or usual) not in allowed:
            raise PssopError(f"the option {name} applies only to {', '.join(allowed)}")


def warm_up(problem: SearchProblem, algorithm: str, learning: bool, timed: bool) -> None:
    """Load or compile the kernels before a clock starts, so that it times only the search."""
    tiny = problem.stand_in()
    if tiny is None or (case := (tiny.name, algorithm, learning, timed)) in _warmed_up:
        return
    _warmed_up.add(case)
    with contextlib.suppress(Exception):  # what fails here fails again, in a run that reports it
        solve_unattended(tiny, algorithm, "online-dqn" if learning else None, 400, population=12)
        if timed and algorithm in CONTROLLED:
            interface = Interface.of(CONTROLLED[algorithm])
            Episode(tiny, algorithm, interface, Budget(2), 0, 1e-6, threads=1).step(0)
