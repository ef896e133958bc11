"""NCSEA's generation step, which the environments and `solve` share, and the paper's parts."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from pssop_gym.jit import Floats, Indices, kernel
from pssop_gym.rng import below, fill_uniform, seeded
from pssop_gym.search.pool import Pool, Report, new_pool, survive
from pssop_gym.search.variation import crossover, mutate
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import Schedule, decode
from pssop_gym.shop.timing import new_desk, score_rows


class Parts(Protocol):
    """How individuals are written down, made and scored."""

    width: int  # genes per individual
    fresh: bool  # see `survive`
    build: Callable[[Instance, Floats], Schedule]

    def start(self, pool: Pool) -> None:
        """Fill in and score the members of every population."""

    def breed(self, pool: Pool, count: int, action: int) -> None:
        """Make and score the first `count` children."""


class Search:
    """A run of NCSEA, advanced one generation at a time."""

    def __init__(
        self,
        instance: Instance,
        parts: Parts,
        rules: tuple[int, ...],
        population: int,
        budget: int,
        seed: int,
    ) -> None:
        self.parts = parts
        self.budget = budget
        bounds = (instance.arrays.limit, *instance.box)
        self.pool = new_pool(rules, population, parts.width, bounds, seeded(seed))
        parts.start(self.pool)
        self.evaluations = self.batch = len(rules) * population
        self.report = Report(*survive(self.pool, 0, parts.fresh))

    def step(self, action: int) -> None:
        """Run one generation. The batch that would pass the budget is cut."""
        count = min(self.batch, self.budget - self.evaluations)
        self.parts.breed(self.pool, count, action)
        self.report = Report(*survive(self.pool, count, self.parts.fresh))
        self.evaluations += count

    def objectives(self, population: int = 0) -> Floats:
        """A copy of the (makespan, penalty) rows of a population."""
        return self.pool.scores[self.pool.members[population]]


class PaperParts:
    """Random keys, SBX and polynomial mutation, earliest timing. An action is a granularity."""

    fresh = False

    def __init__(self, instance: Instance, granularities: Sequence[float]) -> None:
        self.shop = instance.arrays
        self.desk = new_desk(self.shop)
        self.width = instance.operation_count
        self.build: Callable[[Instance, Floats], Schedule] = decode
        self.probabilities = [min(1.0, g / self.width) for g in granularities]

    def start(self, pool: Pool) -> None:
        fill_uniform(pool.rng, pool.genes[: pool.members.size])
        self.score(pool, pool.members.ravel())

    def breed(self, pool: Pool, count: int, action: int) -> None:
        vary(pool, self.probabilities[action])
        self.score(pool, pool.children[:count])

    def score(self, pool: Pool, slots: Indices) -> None:
        score_rows(self.shop, self.desk, pool.genes, slots, pool.scores)


@kernel
def vary(pool: Pool, probability: float) -> None:
    """Make N children from each population, from parents drawn uniformly."""
    genes, rng = pool.genes, pool.rng
    size = pool.members.shape[1]
    for k in range(len(pool.rules)):
        parents, children = pool.members[k], pool.children[k * size : (k + 1) * size]
        for c in range(0, size, 2):
            p, q = parents[np.uint64(below(rng, size))], parents[np.uint64(below(rng, size))]
            # In an odd population the last pair shares a slot, which keeps its second child.
            first, second = children[c], children[min(c + 1, size - 1)]
            crossover(rng, genes[p], genes[q], genes[first], genes[second])
    mutate(rng, genes, pool.children, probability)
