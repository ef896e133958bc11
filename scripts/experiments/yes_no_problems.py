"""Several kinds of problem with 100 yes/no variables, each drawn from a seed."""

from collections.abc import Callable

import numpy as np

from pssop_gym.kernels.jit import Floats

WIDTH = 100
Function = Callable[[Floats], tuple[Floats, Floats]]


def sites(rng: np.random.Generator) -> Function:
    """At most 15 sites: their cost against the customers' mean distance to the nearest."""
    distance = np.linalg.norm(rng.random((WIDTH, 1, 2)) - rng.random((1, 60, 2)), axis=2)
    cost = rng.uniform(1, 5, WIDTH)

    def function(x: Floats) -> tuple[Floats, Floats]:
        reach = np.where(x[:, :, None] > 0.5, distance, 2).min(axis=1).mean(axis=1)
        return np.column_stack([x @ cost, reach]), x.sum(axis=1, keepdims=True) - 15

    return function


def knapsack(rng: np.random.Generator, sacks: int = 1, share: float = 0.5) -> Function:
    """Two profits, with room for half of the weight."""
    profits, weights = rng.integers(10, 101, (WIDTH, 2)), rng.integers(10, 101, (WIDTH, sacks))
    return lambda x: (-(x @ profits), x @ weights - share * weights.sum(axis=0))


def tight_knapsack(rng: np.random.Generator) -> Function:
    """Five weights, each with room for a fifth."""
    return knapsack(rng, 5, 0.2)


def covering(rng: np.random.Generator) -> Function:
    """Two costs of sets that must cover 80 elements."""
    covers, costs = rng.random((WIDTH, 80)) < 0.06, rng.uniform(1, 10, (WIDTH, 2))
    covers[rng.integers(WIDTH, size=80), np.arange(80)] = True
    return lambda x: (x @ costs, (x @ covers == 0).sum(axis=1, keepdims=True) * 1.0)


def quadratic(rng: np.random.Generator) -> Function:
    """Two sparse quadratic forms, without constraints."""
    forms = rng.normal(size=(2, WIDTH, WIDTH)) * (rng.random((2, WIDTH, WIDTH)) < 0.1)
    return lambda x: (((x @ forms) * x).sum(axis=2).T, np.zeros((len(x), 1)))


def selection(rng: np.random.Generator) -> Function:
    """How many features a linear model uses, against its error."""
    features = rng.normal(size=(150, WIDTH)) * rng.exponential(size=WIDTH) ** 2
    truth = features @ (rng.random(WIDTH) < 0.4)

    def function(x: Floats) -> tuple[Floats, Floats]:
        error = np.sqrt(np.square(x @ features.T - truth).mean(axis=1))
        return np.column_stack([x.sum(axis=1), error]), np.zeros((len(x), 1))

    return function


KINDS = (sites, knapsack, tight_knapsack, covering, quadratic, selection)
