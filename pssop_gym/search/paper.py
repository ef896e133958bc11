"""How the paper makes children: uniform parents, SBX and polynomial mutation."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, inline, inner, kernel
from pssop_gym.kernels.rng import below, fill_uniform
from pssop_gym.search.pool import VIOLATION, Pool, PopulationStats, survive
from pssop_gym.search.problem import SearchProblem
from pssop_gym.search.variation import crossover, mutate


class Generations:
    """The paper's generations on any problem. A problem may bring a faster class of its own."""

    def __init__(self, problem: SearchProblem) -> None:
        self.scorer = problem.scorer()

    def run(self, pool: Pool, count: int, probability: float, log: Floats, sums: Floats) -> float:
        """One for each row of the log, which gets its stats. Returns the keys' spread."""
        for row in range(len(log)):
            children = min(count - row * len(pool.children), len(pool.children))
            if children:
                _vary(pool, probability)
                self.score(pool, pool.children[:children])
            log[row] = _survive(pool, children)
        return _spread(pool, sums)

    def score(self, pool: Pool, slots: Indices) -> None:
        objectives, violations = self.scorer(pool.genes[slots])
        pool.scores[slots, :VIOLATION] = objectives
        pool.scores[slots, VIOLATION] = violations.sum(axis=1)


class PaperParts:
    """An individual is a candidate of the problem, and an action is a granularity."""

    measures_spread = False
    key_spread = 0.0  # if it does: the mean over the keys of their deviation in population 1

    def __init__(self, problem: SearchProblem, granularities: Sequence[float]) -> None:
        self.width, self.build = problem.width, problem.solution
        self.generations = problem.fused_generations() or Generations(problem)
        self.granularities = granularities
        self.sums = np.zeros((2, self.width if self.measures_spread else 0))

    def probability(self, action: Any) -> float:
        """The chance that a key mutates."""
        return min(1.0, self.granularities[action] / self.width)

    def start(self, pool: Pool) -> PopulationStats:
        fill_uniform(pool.rng, pool.genes[: pool.members.size])
        self.generations.score(pool, pool.members.ravel())
        return self.advance(pool, 0, 0)[0]

    def advance(self, pool: Pool, count: int, action: float) -> list[PopulationStats]:
        generations = max(math.ceil(count / len(pool.children)), 1)
        log = np.empty((generations, len(PopulationStats._fields)))
        probability = self.probability(action)
        self.key_spread = self.generations.run(pool, count, probability, log, self.sums)
        return [*map(PopulationStats._make, log.tolist())]


@inner
def vary(pool: Pool, probability: float) -> None:
    """Make N children from each population, from parents drawn uniformly."""
    genes, rng = pool.genes, pool.rng
    size = pool.members.shape[1]
    for k in range(len(pool.selections)):
        parents, children = pool.members[k], pool.children[k * size : (k + 1) * size]
        for c in range(0, size, 2):
            p, q = parents[np.uint64(below(rng, size))], parents[np.uint64(below(rng, size))]
            # In an odd population the last pair shares a slot, which keeps its second child.
            first, second = children[c], children[min(c + 1, size - 1)]
            crossover(rng, genes[p], genes[q], genes[first], genes[second])
    mutate(rng, genes, pool.children, probability)


@inline
def spread(pool: Pool, mean: Floats, squares: Floats) -> float:
    """Each key's deviation in population 1, averaged. It is 0 if the two arrays are empty."""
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


@kernel
def _vary(pool: Pool, probability: float) -> None:
    vary(pool, probability)


@kernel
def _survive(pool: Pool, count: int) -> PopulationStats:
    return survive(pool, count, False, None)


@kernel
def _spread(pool: Pool, sums: Floats) -> float:
    return spread(pool, sums[0], sums[1])
