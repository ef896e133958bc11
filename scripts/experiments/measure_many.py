"""Measure ncsea-general with more than two objectives, and on functions that are costly to call.

`suites` and `igd` need the package cmo and the folder in PSSOP_PROBLEMS; see public_problems.py.
Run `speed` on an idle machine.
"""

import itertools
import tempfile
import time
import uuid
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

import evaluate_general as general
import pssop_gym
import yes_no_problems
from common import Experiment, Tables
from pssop_gym.control.solver import solve_quietly
from pssop_gym.general.streams import ProblemStream
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table
from pssop_gym.search.hypervolume import hypervolume_of
from pssop_gym.search.problem import corners_of
from public_problems import public_problems
from pymoo_peer import pymoo_population
from timing import laps, ratio, timed


def suites(run: Experiment) -> Tables:
    """The public problems with three or more objectives, at 500 evaluations a variable.

    MW, DAS-CMOP and C-DTLZ are from pymoo; LIR-CMOP, CF and RCM from the package `cmo`.
    """
    return general.suite_tables(run, public_problems(many=True), ("NSGA-III", "C-TAEA", "GDE3"))


def igd(run: Experiment) -> Tables:
    """IGD with three objectives, after 100,000 evaluations with a population of 100.

    The published rows are from one unreviewed study (https://github.com/bitpt00/PlatEMO), with
    other reference fronts. Those of CF8 to CF10 and LIR-CMOP 13 and 14 are computed here.
    """
    return general.igd_tables(run, public_problems(many=True), "published-igd-3.csv")


def _scores(problem: Any, peers: list[Any], evaluations: int, seeds: int) -> list[float]:
    """The mean hypervolume of our defaults and of each peer, in a box around all their fronts."""
    fronts = [
        [solve_quietly(problem, each, None, evaluations, s).objectives for s in range(seeds)]
        for each in (None, *peers)
    ]
    every = np.vstack([front for runs in fronts for front in runs])
    if not len(every):
        return [0.0] * len(fronts)
    low, extent = every.min(axis=0), np.maximum(np.ptp(every, axis=0), 1e-9)
    box = corners_of(low, low + 1.1 * extent)
    return [float(np.mean([hypervolume_of(front, box) for front in runs])) for runs in fronts]


def _yes_no_ratio(kind: Any, index: int, evaluations: int, seeds: int) -> float:
    lower = np.zeros(yes_no_problems.WIDTH)
    problem = pssop_gym.Problem(kind(np.random.default_rng(index)), lower, 1, integers=True)
    operators = {"crossover": UniformCrossover(), "mutation": BitflipMutation()}
    peer = NSGA2(40, sampling=BinaryRandomSampling(), **operators)
    ours, theirs = _scores(problem, [peer], evaluations, seeds)
    return ours / max(theirs, 1e-9) if ours or theirs else np.nan  # no run found a feasible point


def yes_no(run: Experiment) -> Tables:
    """100 yes/no variables and 4,000 evaluations, beside pymoo's NSGA-II with bit operators.

    That has a population of 40, uniform crossover and bit flips. Each kind has three problems,
    none of which was used in tuning, with five seeds. The box goes from the best values of all
    runs to a tenth of their extent beyond the worst.
    """
    kinds, (count, evaluations, seeds) = (
        yes_no_problems.KINDS,
        run.either((3, 4000, 5), (1, 120, 1)),
    )
    cases = itertools.product(kinds, range(count))
    ratios = Parallel(run.jobs or -1)(delayed(_yes_no_ratio)(*c, evaluations, seeds) for c in cases)
    rows = [
        (kind.__name__.replace("_", " "), f"{row.mean():.2f}", f"{row.min():.2f}")
        for kind, row in zip(kinds, np.reshape(ratios, (-1, count)), strict=True)
    ]
    yield Table("The hypervolume of solve over NSGA-II's", ("kind", "mean", "least"), rows)


def small_budgets(run: Experiment) -> Tables:
    """The defaults beside pymoo's NSGA-II with a population of 10 and of 20, over 15 seeds.

    The problems are the first 40 of `general-test` with two objectives and with three, and MW's
    with two. Each problem's box goes from the best values of all its runs to a tenth of their
    extent beyond the worst. The seeds were raised from three after a first look, at which the
    defaults had 0.55 of NSGA-II's hypervolume on MW at 200 evaluations, where few runs score.
    """
    seeds = run.either(15, 2)
    count, numbers = run.either((40, (1, 2, 3, 5, 6, 7, 9, 10, 11, 12, 13)), (2, (1, 2)))
    groups: Any = {
        "generated": ProblemStream("test").take(count),
        "generated, three objectives": ProblemStream("test", "general-objectives3").take(count),
        "MW": [f"pymoo:mw{number}" for number in numbers],
    }
    rows = []
    for (name, problems), budget in itertools.product(
        groups.items(), run.either((200, 500), (60,))
    ):
        scores = Parallel(run.jobs or -1)(
            delayed(_scores)(p, [NSGA2(10), NSGA2(20)], budget, seeds) for p in problems
        )
        means = np.mean(scores, axis=0)
        lead = means[0] / max(*means[1:], 1e-9)
        rows.append((name, budget, *means.round(3).tolist(), f"{lead:.2f}"))
    header = ("problems", "evaluations", "solve", "NSGA-II, 10", "NSGA-II, 20", "over the better")
    yield Table("Mean hypervolume", header, rows)


def _cheap(objectives: int, x: Floats) -> tuple[Floats, Floats]:
    """A flat front, and one constraint."""
    place = x[:, :objectives] + 1e-9
    distance = np.square(x[:, objectives:] - 0.3).sum(axis=1, keepdims=True)
    return place / place.sum(axis=1, keepdims=True) + distance, x[:, -2:-1] + x[:, -1:] - 0.5


def _sleeping(x: Floats) -> list[float]:
    time.sleep(0.1)
    return [x[0], 1 - x[0] + x[1]]


def _with_nsga3(objectives: int, evaluations: int) -> None:
    algorithm = NSGA3(general.directions(objectives, 100))
    pymoo_population(algorithm, partial(_cheap, objectives), 30, objectives, evaluations)


def speed(run: Experiment) -> Tables:
    """A cheap function of 30 variables, taken in turns; and one that sleeps for 0.1 s a candidate.

    pymoo's NSGA-III has 100 directions, and runs by its own `minimize`.
    """

    def ours(objectives: int, evaluations: int, folder: str | None = None) -> None:
        problem = pssop_gym.Problem(partial(_cheap, objectives), np.zeros(30), 1)
        journal = folder and Path(folder, f"{uuid.uuid4().hex}.csv")
        pssop_gym.solve(problem, evaluations=evaluations, journal=journal)

    rounds, budget = run.either((3, 20_000), (1, 200))
    rows: list[Any] = []
    for count in run.either((3, 5, 10), (3,)):
        own, peer = laps(rounds, partial(ours, count, budget), partial(_with_nsga3, count, budget))
        times = (f"{np.median(each) * 1e3:,.0f} ms" for each in (own, peer))
        rows.append((count, *times, f"{ratio(peer, own):.1f}×"))
    yield Table(f"{budget:,} evaluations", ("objectives", "solve", "NSGA-III", "ratio"), rows)
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for count, folder in itertools.product((2, 3), (None, scratch)):
            works = (partial(ours, count, n, folder) for n in (budget // 2, 5 * budget))
            short, long = laps(rounds, *works)
            with_journal = "yes" if folder else "no"
            rows.append(
                (count, with_journal, f"{np.median(long):.2f} s", f"{ratio(long, short):.1f}×")
            )
    header = ("objectives", "journal", "time", "over a tenth of the evaluations")
    yield Table(f"{5 * budget:,} evaluations", header, rows)
    problem, budget = pssop_gym.Problem(_sleeping, [0, 0], 1, elementwise=True), run.either(400, 8)
    solves = (partial(pssop_gym.solve, problem, None, None, budget, jobs=n) for n in (1, 4, 4))
    one, *four = map(timed, solves)
    rows = [
        (workers, f"{one:.1f} s", f"{seconds:.1f} s", f"{one / seconds:.2f}×")
        for workers, seconds in zip(("have to start", "are running"), four, strict=True)
    ]
    yield Table(
        f"{budget} evaluations that sleep", ("the workers", "jobs=1", "jobs=4", "ratio"), rows
    )


if __name__ == "__main__":
    Experiment.main(__doc__, "many", suites, igd, yes_no, small_budgets, speed)
