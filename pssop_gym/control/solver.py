"""`solve`, which runs any algorithm with any policy."""

import contextlib
import functools
import math
import warnings
from collections.abc import Callable
from types import EllipsisType
from typing import Any

from numpy.typing import ArrayLike

from pssop_gym.checks.arguments import check_callback, number, says_stop, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_EVALUATIONS
from pssop_gym.control.algorithms import (
    AUTO,
    THREADED,
    AnyAlgorithm,
    check_arguments,
    environment_of,
    new_engine,
    population_of,
    read_algorithm,
)
from pssop_gym.control.episode import Episode
from pssop_gym.control.interactive import costly, interactive, warn_of
from pssop_gym.control.interface import Granularities, Observed, options_among
from pssop_gym.control.rewards import Reward, check_front
from pssop_gym.control.setup import check_population, keeps_its_population, set_up_run
from pssop_gym.files.writing import PathLike
from pssop_gym.problems.loading import OneInstance, as_problem, load_one
from pssop_gym.runtime.threads import thread_count
from pssop_gym.search.algorithm import Algorithm
from pssop_gym.search.budget import EVALUATIONS, Budget
from pssop_gym.search.calls import Calls
from pssop_gym.search.loop import Search
from pssop_gym.search.problem import AnyInstance, SearchProblem
from pssop_gym.search.result import Generation, Result

_warmed_up: set[tuple[Any, ...]] = set()


def solve(
    instance: OneInstance,
    algorithm: str | Algorithm | type[Algorithm] | None = None,
    policy: Any = None,
    evaluations: int | None = None,
    seed: int = 0,
    *,
    population: int | str | None = None,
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
    unique: bool | None = None,
    initial: ArrayLike | None = None,
    journal: PathLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    **options: Any,
) -> Result:
    """Search for the best trade-offs between objectives; for a shop, makespan and penalty.

    On a problem that is not a shop, Ctrl-C ends the run with what it has found. Such a problem also
    gives a warning if the run was interrupted, if candidates gave NaN or infinity, or if nothing
    feasible was found.

    The algorithm "exact" needs the `ortools` extra. It finds a shop's least penalty under every
    bound on the makespan by CP-SAT, and `result.proved` says whether it has the whole front.
    Operations may wait on purpose, so that front can lie beyond the reach of the paper's timing.
    Durations with fine fractions mean long proofs, and past 10⁸ steps of their common grid, nothing
    is proved. It refuses closed periods, shifts, changeovers between over 100,000 pairs of
    operations, and numbers that overflow CP-SAT's integers.

    Args:
        instance: A shop: an `Instance`, a suite name or a path. Or a `Problem`, a pymoo problem,
            "pymoo:NAME", "FILE.py:NAME" or a generated problem's name.
        algorithm: One of `ALGORITHMS`; or your own `Algorithm`, as a class, an instance or
            "FILE.py:NAME"; or one of pymoo's. By default it is the one that a trained `policy`
            belongs to; else "ncsea-plus" for a shop, and "ncsea-general" for another problem.
        policy: What chooses the algorithm's actions: "fixed:K", "random", "bandit", "online-dqn",
            "schedule:K,K,...", "cycle:K,K,...", a policy file, a `Policy`, a function from
            observation to action, an SB3 model or a `Controller`. By default the shipped policy for
            "ncsea-plus", "ncsea-wide" and "ncsea-general", and "fixed:0" for "ncsea" and its
            ablations. Your own algorithm takes its first action, or the middle of a `Box`. The
            other algorithms take no policy.
        evaluations: The budget. By default it is unlimited if there is a `time_limit`, and else
            the instance's own, or 10,000. A `Problem`'s own budget is 500 for each variable, and at
            least 2,000.
        population: The size of each population. It is 100 by default, and 40 for "ncsea-wide",
            "ncsea-general" and an `Algorithm` other than `NCSEA`. A pymoo algorithm keeps its own
            size, and refuses this argument. Below 2,000 evaluations, "ncsea-general" takes about
            half the square root of the budget, unless the policy is one that you trained with a
            single size. The result then has up to 40 of the best points of the whole run. "auto"
            does that for any policy.
        seed: The seed of all the run's randomness. The same seed gives the same run, unless a time
            limit cuts it short. With "exact" on several `threads`, the threads race: a proved front
            is the same every time, but its schedules may differ.
        time_limit: Seconds after which no further generation starts. For "exact", 300 by default.
            Without `evaluations`, "ncsea-plus" spends them on all cores, and adds a tabu search.
            A `Problem`'s function is given only as many candidates as the time still allows.
        callback: Called with each entry of the history as it is made. If it returns True, the
            run ends with what it has.
        timing: For "ncsea-plus": "waiting" or "earliest". This argument and the next five are
            options of the environments. A policy file brings its own values of them.
        granularities: For "ncsea": other actions, as multiples of 1/d.
        observation: What the policy sees: "scaled", "raw", features' names or a function.
        progress: Whether the policy sees the share of the budget that is spent.
        actions: For "ncsea-wide": "discrete" or "continuous".
        decisions: How many actions a run has: 10 for "ncsea-wide" and your own algorithm, and 20
            for "ncsea-general". None means one action in each generation.
        reward: The reward for a controller that learns within the run, as in the environments.
        sample: Draw each action from the probabilities of a model or a policy file, by `seed`,
            in place of taking the likeliest.
        variation: "de" gives trip, dp-pps, cmoqlmt and c3m their authors' differential
            evolution in place of "sbx".
        threads: The number of threads for "exact", and for "ncsea-plus" with a `time_limit` and no
            `evaluations`. By default all cores.
        unique: For "ncsea-general" on a problem with whole numbers: round each child before it is
            scored, and score no design twice. The run then ends early if it finds no new design.
            It is on unless a policy file says that it was trained with `unique` off.
        initial: For a `Problem`: known designs, with a row of variables for each. They are scored
            first, in place of as many random ones.
        journal: For a `Problem`: a CSV file that gets each evaluation as soon as it is made. If
            the file exists, its evaluations count as spent and are not made again.
        jobs: For a `Problem`: on how many processes to score each batch. The result is the same.
        scheduler: The address of a Dask scheduler, on whose workers those `jobs` are to run.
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
    is_interactive, calls = (
        options.pop("_interactive", None),
        options.pop("_calls", None) or Calls(),
    )
    options = options_among(arguments, options) | {"sample": sample or None}
    problem = as_problem(load_one(instance))
    seed = whole("seed", seed)
    check_callback(callback)
    seconds = math.inf if time_limit is None else number("time_limit", time_limit, 1e-6)
    named = None if algorithm is None else read_algorithm(algorithm)
    chosen = named or problem.usual_algorithm
    check_front(reward, problem)
    check_arguments(chosen, policy, **options, variation=variation, threads=threads)
    timed = time_limit is not None and evaluations is None
    if threads is not None and thread_count(threads) > 1 and chosen != "exact" and not timed:
        raise PssopError(
            "several threads need a time_limit and no budget of evaluations, as such a budget is "
            "spent on one thread, in the same way every time"
        )
    if evaluations is None:
        evaluations = MAX_EVALUATIONS if timed else problem.evaluations or EVALUATIONS
    setup = None
    if environment_of(chosen):
        setup = set_up_run(named, policy, options, problem.usual_algorithm)
        chosen = setup.algorithm
    if named is None and policy == "online-dqn":
        warnings.warn(
            f"online-dqn is the paper's controller, but here it steers {chosen}; for the "
            'paper\'s algorithm, add --algorithm ncsea (algorithm="ncsea")',
            stacklevel=2,
        )
    evaluations = Budget(evaluations=evaluations).evaluations
    is_fitted = population == AUTO or not (setup and keeps_its_population(setup.policy))
    fitted = evaluations if is_fitted else math.inf
    size, usual_size = (population_of(chosen, population, each) for each in (fitted, math.inf))
    # A population that was made small to fit the budget must not make the front small too.
    budget = Budget(size, evaluations, archive=usual_size if size < usual_size else 0)
    if chosen == "exact":  # it has no budget of evaluations
        budget = Budget(2, MAX_EVALUATIONS)
    if setup:
        check_population(setup.policy, budget.population)
    if time_limit is not None:
        warm_up(problem, chosen, policy == "online-dqn", timed)
    stop = None if callback is None else lambda entry: says_stop(callback(entry))

    def run() -> Result:
        if setup is None:
            engine = new_engine(chosen, problem, variation, threads)
            search = Search(problem, engine, budget, seed, seconds, stop, calls)
            search.finish()
            return search.result(seconds=search.clock.elapsed())
        name, cores = chosen if isinstance(chosen, str) else None, None
        if timed:
            cores = thread_count(threads)
        episode = Episode(
            problem.instance, setup.interface, budget, seed, seconds, stop, calls, name, cores
        )
        setup.play(episode)
        return episode.result(policy=setup.name, seconds=episode.clock.elapsed())

    is_interactive = problem.survives_ctrl_c if is_interactive is None else is_interactive
    with contextlib.ExitStack() as stack:
        if initial is not None or journal is not None or jobs != 1 or scheduler is not None:
            stack.enter_context(costly(problem, calls, budget, initial, journal, jobs, scheduler))
        if is_interactive:
            stack.enter_context(interactive(calls, evaluations, seconds, with_bar=callback is None))
        result = problem.finished(run())
    if is_interactive and problem.survives_ctrl_c:
        warn_of(result, calls.cause)
    return result


# `solve` for one of many runs: no progress bar, no warnings of the result, and Ctrl-C is raised.
solve_quietly = functools.partial(solve, _interactive=False)


def warm_up(problem: SearchProblem, algorithm: AnyAlgorithm, learning: bool, timed: bool) -> None:
    """Load or compile the kernels before a clock starts, so that it times only the search."""
    if not isinstance(algorithm, str):  # it needs only the kernels that score and measure
        algorithm, learning = "random-search", False
    count = problem.objective_count
    for objectives in (min(count, 3),) if count else (2, 3):  # from three on, kernels are the same
        if (tiny := problem.stand_in(objectives)) is not None:
            _run_once(tiny, algorithm, learning, timed)


def _run_once(tiny: AnyInstance, algorithm: str, learning: bool, timed: bool) -> None:
    if (case := (tiny.name, algorithm, learning, timed)) in _warmed_up:
        return
    _warmed_up.add(case)
    with contextlib.suppress(Exception):  # what fails here fails again, in a run that reports it
        solve_quietly(tiny, algorithm, "online-dqn" if learning else None, 400, population=12)
        if timed and algorithm in THREADED and environment_of(algorithm):
            engine = new_engine(algorithm, as_problem(tiny), threads=1)
            Search(as_problem(tiny), engine, Budget(2), 0, 1e-6)
