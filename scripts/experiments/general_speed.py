"""The `speed` part of evaluate_general.py. All that a table compares takes turns in one run."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2

import pssop_gym
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table
from pssop_gym.search.hypervolume import front_of, hypervolume_of
from pssop_gym.search.problem import Rectangle
from pymoo_peer import pymoo_population
from timing import laps, ratio

WIDTH, WIDTHS, EVALUATIONS = 30, (30, 300, 3000), 20_000
BOX = Rectangle(0.0, 0.0, 1.1, 1.1)
PEER_POPULATION = 100  # pymoo's default. pymoors has none, and MODE keeps its own 64
BATCH = 80  # the children of one of our generations


def objectives(x: Floats) -> Floats:
    distance = np.square(x[:, 1:] - 0.3).sum(axis=1)
    return np.column_stack([x[:, 0] + distance, 1 - np.sqrt(x[:, 0]) + distance])


def constraints(x: Floats) -> Floats:
    return x[:, 1:2] + x[:, 2:3] - 0.5


def cheap(x: Floats) -> tuple[Floats, Floats]:
    return objectives(x), constraints(x)


def with_solve(evaluations: int, n_var: int = WIDTH) -> Floats:
    problem = pssop_gym.Problem(cheap, np.zeros(n_var), np.ones(n_var))
    return pssop_gym.solve(problem, evaluations=evaluations).objectives


def with_pymoo(evaluations: int) -> Floats:
    return _front(pymoo_population(NSGA2(PEER_POPULATION), cheap, WIDTH, 2, evaluations).get("X"))


def with_fcmaes(evaluations: int) -> Floats:
    """The native MODE by ask and tell, which is its way to score a whole generation at once."""
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    mode = MODE_C(2, 1, Bounds(np.zeros(WIDTH), np.ones(WIDTH)), rg=np.random.default_rng(0))
    for _ in range(evaluations // mode.popsize):
        mode.tell(np.hstack(cheap(mode.ask())))
    return _front(mode.population())


def with_pymoors(evaluations: int) -> Floats:
    """Its NSGA-II, without the optional search for duplicates. It scores the parents again, too."""
    import pymoors

    algorithm = pymoors.Nsga2(
        sampler=pymoors.RandomSamplingFloat(min=0.0, max=1.0),
        crossover=pymoors.SimulatedBinaryCrossover(distribution_index=15),
        mutation=pymoors.GaussianMutation(gene_mutation_rate=0.1, sigma=0.05),
        fitness_fn=objectives,
        constraints_fn=pymoors.Constraints(ineq=constraints, lower_bound=0.0, upper_bound=1.0),
        num_vars=WIDTH,
        population_size=PEER_POPULATION,
        num_offsprings=PEER_POPULATION,
        num_iterations=evaluations // PEER_POPULATION - 1,
        mutation_rate=0.9,
        crossover_rate=0.9,
        verbose=False,
        seed=0,
    )
    algorithm.run()
    return _front(np.asarray(algorithm.population.genes))


def function_alone(x: Floats, evaluations: int) -> None:
    for _ in range(evaluations // len(x)):
        cheap(x)


def solvers(rounds: int, evaluations: int) -> Table:
    runs = {
        "solve": partial(with_solve, evaluations),
        "pymoo NSGA-II": partial(with_pymoo, evaluations),
        "fcmaes MODE": partial(with_fcmaes, evaluations),
        "pymoors NSGA-II": partial(with_pymoors, evaluations),
    }
    times = laps(rounds, *runs.values())
    rows = [
        (
            name,
            _ms(np.median(t)),
            round(ratio(t, times[0]), 1),
            round(hypervolume_of(run(), BOX), 3),
        )
        for (name, run), t in zip(runs.items(), times, strict=True)
    ]
    return Table(
        "Speed on a cheap function",
        ("solver", "ms", "times that of solve", "hypervolume"),
        rows,
        f"{evaluations:,} evaluations, {WIDTH} variables and one constraint. Medians of {rounds}.",
    )


def episodes(rounds: int) -> Table:
    def play(env: Any) -> None:
        env.reset()
        while not any(env.step(env.action_space.sample())[2:4]):
            pass

    envs = {
        name: gym.make(name).unwrapped for name in ("PSSOP/General-v0", "PSSOP/WideGranularity-v0")
    }
    for env in envs.values():
        env.reset(seed=0)
        env.action_space.seed(0)
    means = laps(rounds, *(partial(play, env) for env in envs.values())).mean(axis=1)
    rows = [(name, _ms(t), round(t / means[-1], 2)) for name, t in zip(envs, means, strict=True)]
    return Table(
        "Speed of an episode",
        ("environment", "ms", "times that of the wide one"),
        rows,
        f"Means of {rounds} episodes, each with its reset, a new instance and random actions.",
    )


def scaling(rounds: int, evaluations: int) -> Table:
    batches = [np.random.default_rng(0).random((BATCH, n_var)) for n_var in WIDTHS]
    times = laps(
        rounds,
        *(partial(with_solve, evaluations, n_var) for n_var in WIDTHS),
        *(partial(function_alone, x, evaluations) for x in batches),
    )
    whole, alone = np.split(np.median(times, axis=1) / evaluations * 1e6, 2)
    growth = [None, *(round(ratio(times[k], times[k - 1]), 1) for k in range(1, len(WIDTHS)))]
    return Table(
        "Speed by the number of variables",
        ("variables", "µs an evaluation", "times the row above", "µs of the function alone"),
        list(zip(WIDTHS, whole.round(2), growth, alone.round(2), strict=True)),
        f"Runs of {evaluations:,} evaluations. Medians of {rounds}.",
    )


def tables(quick: bool) -> Iterator[Table]:
    evaluations = 400 if quick else EVALUATIONS
    yield solvers(1 if quick else 11, evaluations)
    yield episodes(2 if quick else 200)
    yield scaling(1 if quick else 5, evaluations)


def _front(x: Floats) -> Floats:
    points = objectives(x)
    return points[front_of(points, constraints(x)[:, 0])]


def _ms(seconds: Any) -> float:
    return round(float(seconds) * 1e3, 1)
