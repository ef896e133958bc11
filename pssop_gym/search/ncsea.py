"""NCSEA's generation step, which the environments and `solve` share, and the paper's parts."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from pssop_gym.kernels.jit import Floats, inline, inner, kernel
from pssop_gym.kernels.rng import below, fill_uniform, seeded
from pssop_gym.search.pool import Bounds, Pool, PopulationStats, new_pool, survive
from pssop_gym.search.variation import crossover, mutate
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import Schedule, decode
from pssop_gym.shop.timing import ScheduleBuffer, new_buffer, score_rows

_GENES_IN_A_CALL = 20_000_000  # about a tenth of a second, for which Ctrl-C has to wait


class Parts(Protocol):
    """How individuals are written down, made and scored.

    A generation ends in `survive`. Each call to a kernel costs a thread the GIL, so they are few.
    """

    width: int  # genes per individual
    build: Callable[[Instance, Floats], Schedule]

    def start(self, pool: Pool) -> PopulationStats:
        """Fill in, score and rank the members of every population."""

    def advance(self, pool: Pool, count: int, action: Any) -> list[PopulationStats]:
        """Make and score `count` children, and select after each batch of them."""


class Search:
    """A run of NCSEA, advanced by whole generations."""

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
        self._most = _GENES_IN_A_CALL // (self.batch * parts.width)
        self.stats = parts.start(self.pool)

    def step(self, action: float, until: int = 0) -> list[tuple[int, PopulationStats]]:
        """Run one generation, or those that bring the evaluations up to `until`, if not too many.

        The batch that would pass the budget is cut. Returns the evaluations and stats after each.
        """
        began, batch = self.evaluations, self.batch
        generations = max(min(-((began - until) // batch), self._most), 1)
        self.evaluations = end = min(began + generations * batch, self.budget)
        stats = self.parts.advance(self.pool, end - began, action)
        self.stats = stats[-1]
        return [(min(began + k * batch, end), each) for k, each in enumerate(stats, 1)]

    def objectives(self, population: int = 0) -> Floats:
        """A copy of the (makespan, penalty) rows of a population."""
        return self.pool.scores[self.pool.members[population]]


class PaperParts:
    """Random keys, SBX and polynomial mutation, earliest timing. An action is a granularity."""

    measures_spread = False
    key_spread = 0.0  # if it does: the mean over the keys of their deviation in population 1

    def __init__(self, instance: Instance, granularities: Sequence[float]) -> None:
        self.shop = instance.arrays
        self.buffer = new_buffer(self.shop)
        self.width = instance.operation_count
        self.build: Callable[[Instance, Floats], Schedule] = decode
        self.granularities = granularities
        self.sums = np.zeros((2, self.width * self.measures_spread))

    def probability(self, action: Any) -> float:
        """The chance that a key mutates."""
        return min(1.0, self.granularities[action] / self.width)

    def start(self, pool: Pool) -> PopulationStats:
        fill_uniform(pool.rng, pool.genes[: pool.members.size])
        score_rows(self.shop, self.buffer, pool.genes, pool.members.ravel(), pool.scores)
        return self.advance(pool, 0, 0)[0]

    def advance(self, pool: Pool, count: int, action: float) -> list[PopulationStats]:
        log = np.empty((-(-count // len(pool.children)) or 1, len(PopulationStats._fields)))
        self.key_spread = _generations(
            self.shop, self.buffer, pool, count, self.probability(action), log, self.sums
        )
        return [*map(PopulationStats._make, log.tolist())]


@kernel
def _generations(
    shop: ShopArrays,
    buffer: ScheduleBuffer,
    pool: Pool,
    count: int,
    probability: float,
    log: Floats,
    sums: Floats,
) -> float:
    """One for each row of the log, which gets its stats. Returns the keys' spread."""
    for row in range(len(log)):
        children = min(count - row * len(pool.children), len(pool.children))
        if children:
            vary(pool, probability)
            score_rows(shop, buffer, pool.genes, pool.children[:children], pool.scores)
        for k, value in enumerate(survive(pool, children, False, None)):
            log[row, k] = value
    return _spread(pool, sums[0], sums[1])


@inline
def _spread(pool: Pool, mean: Floats, squares: Floats) -> float:
    members, total = pool.members[0], 0.0
    for i in range(len(mean)):
        mean[i] = squares[i] = 0.0
    for slot in members:
        for i in range(len(mean)):
            mean[i] += pool.genes[slot, i]
    for i in range(len(mean)):
        mean[i] /= len(members)
    for slot in members:
        for i in range(len(mean)):
            squares[i] += (pool.genes[slot, i] - mean[i]) ** 2
    for i in range(len(mean)):
        total += math.sqrt(squares[i] / len(members))
    return total / pool.genes.shape[1]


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
