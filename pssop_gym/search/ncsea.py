"""NCSEA's generation step, which the environments and `solve` share, and the paper's parts."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from pssop_gym.kernels.jit import Floats, inner, kernel
from pssop_gym.kernels.rng import below, fill_uniform, seeded
from pssop_gym.search.pool import Bounds, Pool, PopulationStats, new_pool, survive
from pssop_gym.search.variation import crossover, mutate
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import Schedule, decode
from pssop_gym.shop.timing import ScheduleBuffer, new_buffer, score_rows


class Parts(Protocol):
    """How individuals are written down, made and scored.

    A generation is one kernel call that ends in `survive`, so that a thread needs the GIL once.
    """

    width: int  # genes per individual
    build: Callable[[Instance, Floats], Schedule]

    def start(self, pool: Pool) -> PopulationStats:
        """Fill in, score and rank the members of every population."""

    def advance(self, pool: Pool, count: int, action: Any) -> PopulationStats:
        """Make and score `count` children, and select."""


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
        bounds = Bounds(instance.arrays.limit, instance.box)
        self.pool = new_pool(rules, population, parts.width, bounds, seeded(seed))
        self.evaluations = self.batch = len(rules) * population
        self.stats = parts.start(self.pool)

    def step(self, action: float) -> None:
        """Run one generation. The batch that would pass the budget is cut."""
        count = min(self.batch, self.budget - self.evaluations)
        self.stats = self.parts.advance(self.pool, count, action)
        self.evaluations += count

    def objectives(self, population: int = 0) -> Floats:
        """A copy of the (makespan, penalty) rows of a population."""
        return self.pool.scores[self.pool.members[population]]


class PaperParts:
    """Random keys, SBX and polynomial mutation, earliest timing. An action is a granularity."""

    def __init__(self, instance: Instance, granularities: Sequence[float]) -> None:
        self.shop = instance.arrays
        self.buffer = new_buffer(self.shop)
        self.width = instance.operation_count
        self.build: Callable[[Instance, Floats], Schedule] = decode
        self.granularities = granularities

    def probability(self, action: Any) -> float:
        """The chance that a key mutates."""
        return min(1.0, self.granularities[action] / self.width)

    def start(self, pool: Pool) -> PopulationStats:
        fill_uniform(pool.rng, pool.genes[: pool.members.size])
        score_rows(self.shop, self.buffer, pool.genes, pool.members.ravel(), pool.scores)
        return self.advance(pool, 0, 0)

    def advance(self, pool: Pool, count: int, action: float) -> PopulationStats:
        return _generation(self.shop, self.buffer, pool, count, self.probability(action))


@kernel
def _generation(
    shop: ShopArrays, buffer: ScheduleBuffer, pool: Pool, count: int, probability: float
) -> PopulationStats:
    if count:
        vary(pool, probability)
        score_rows(shop, buffer, pool.genes, pool.children[:count], pool.scores)
    return survive(pool, count, False, None)


@inner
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
