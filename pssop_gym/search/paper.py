"""The paper's NCSEA, compiled. `ncsea.py` has the same algorithm in plain NumPy."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, inner, kernel
from pssop_gym.kernels.rng import below, fill_uniform
from pssop_gym.search.compiled import CompiledEngine
from pssop_gym.search.engine import RunState, stats_of
from pssop_gym.search.ncsea import survivors
from pssop_gym.search.pool import PENALTY, VIOLATION, Pool, PopulationStats, survive
from pssop_gym.search.variation import crossover, mutate


class PaperEngine(CompiledEngine):
    """The engine of the paper's NCSEA, in which an action sets the mutation's granularity.

    An individual is a candidate of the problem. `granularity(action, d)` is how many of a child's d
    keys mutate, on average.
    """

    def __init__(
        self, name: str, selections: tuple[int, ...], granularity: Callable[[Any, int], float]
    ) -> None:
        super().__init__(name, selections)
        self.granularity = granularity

    def start(self, run: RunState) -> None:
        self.n_var, self._fused_run = run.problem.n_var, run.problem.fused_generations()
        self.make_pool(run, self.n_var, self._fused_run is not None)
        fill_uniform(self.pool.rng, self.pool.genes[: self.batch])

    def ask(self, action: Any, most: int) -> Floats:
        self._is_first = action is None
        if self._is_first:
            return self.pool.genes[: self.batch].copy()
        _vary(self.pool, self._probability(action))
        return self.pool.genes[self.pool.children]

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        if self._is_first and objectives.shape[1] > 2:
            self.make_room_for(objectives.shape[1])
        pool, count = self.pool, len(candidates)
        slots = pool.members.ravel() if self._is_first else pool.children[:count]
        _take(pool.genes, pool.scores, slots, candidates, objectives, violations.sum(axis=1))
        count = 0 if self._is_first else count
        self.stats = _survive(pool, count) if objectives.shape[1] == 2 else self._keep(count)

    def generations(self, action: Any, count: int) -> list[PopulationStats]:
        log = np.empty((math.ceil(count / self.batch), len(PopulationStats._fields)))
        if action is None:
            self._fused_run(self.pool, 0, 0.0, log)
        else:
            self._fused_run(self.pool, count, self._probability(action), log)
        return [*map(PopulationStats._make, log.tolist())]

    def _keep(self, count: int) -> PopulationStats:
        """Select the survivors with the plain NCSEA's code, for more than two objectives."""
        pool, children = self.pool, self.pool.children[:count].copy()
        for members, selection in zip(pool.members, self.selections, strict=True):
            slots = np.concatenate([members, children])
            f, violation = pool.scores[slots, :VIOLATION], pool.scores[slots, VIOLATION]
            members[:] = slots[survivors(f, violation, self.size, selection == PENALTY)]
        free = np.setdiff1d(np.arange(len(pool.genes)), pool.members)
        pool.children[:] = free[: len(pool.children)]
        return stats_of(*self.scores(), np.isin(pool.members[0], children).sum())

    def _probability(self, action: Any) -> float:
        """Return the probability that a key mutates under this action."""
        return min(1.0, self.granularity(action, self.n_var) / self.n_var)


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


@kernel
def _vary(pool: Pool, probability: float) -> None:
    vary(pool, probability)


@kernel
def _take(
    genes: Floats, scores: Floats, slots: Indices, x: Floats, objectives: Floats, violation: Floats
) -> None:
    for c in range(len(slots)):
        for i in range(x.shape[1]):
            genes[slots[c], i] = x[c, i]
        for o in range(objectives.shape[1]):
            scores[slots[c], o] = objectives[c, o]
        scores[slots[c], VIOLATION] = violation[c]


@kernel
def _survive(pool: Pool, count: int) -> PopulationStats:
    return survive(pool, count, False, None)
