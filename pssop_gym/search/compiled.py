"""What the compiled algorithms have in common: their populations live in a `Pool`."""

import math

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, kernel
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.engine import Engine, Members, RunState
from pssop_gym.search.pool import VIOLATION, Pool, PopulationStats, new_pool
from pssop_gym.search.problem import NO_BOX, Corners, Rectangle

_GENES_IN_A_CALL = 20_000_000  # about a tenth of a second, for which Ctrl-C has to wait


class CompiledEngine(Engine):
    """An engine with a `Pool`. `selections` has PARETO or PENALTY for each of its populations."""

    pool: Pool
    stats: PopulationStats  # as the latest `tell` left them

    def __init__(self, name: str, selections: tuple[int, ...]) -> None:
        self.name, self.selections, self.populations = name, selections, len(selections)

    def make_pool(self, run: RunState, genes: int, is_fused: bool) -> None:
        """Make empty populations, whose individuals each have `genes` genes."""
        self.size = run.budget.population
        self.batch = self.populations * self.size
        self.fused = max(_GENES_IN_A_CALL // (self.batch * genes), 1) if is_fused else 0
        self.pool = new_pool(self.selections, self.size, genes, _plane(run.box), seeded(run.seed))

    def population(self) -> Members:
        return self._members(0)

    def second_population(self) -> Members | None:
        return self._members(1) if self.populations > 1 else None

    def measure(self) -> PopulationStats:
        return self.stats

    def key_spread(self) -> float:
        genes = self.pool.genes
        return _spread(genes, self.pool.members[0], np.zeros((2, genes.shape[1])))

    def use_box(self, box: Corners) -> None:
        self.pool = self.pool._replace(box=_plane(box))

    def reseed(self, seed: int) -> None:
        self.pool.rng[:] = seeded(seed)

    def make_room_for(self, objectives: int) -> None:
        """Widen the scores, once the first answer has told that there are more objectives."""
        self.pool = self.pool._replace(scores=np.zeros((len(self.pool.scores), objectives + 1)))

    def scores(self) -> tuple[Floats, Floats]:
        scores = self.pool.scores[self.pool.members[0]]
        return scores[:, :VIOLATION], scores[:, VIOLATION]

    def _members(self, k: int, count: int | None = None) -> Members:
        pool, slots = self.pool, self.pool.members[k, :count]
        return pool.genes[slots], pool.scores[slots, :VIOLATION], pool.scores[slots, VIOLATION]


def _plane(box: Corners) -> Rectangle:
    """Return the box as a `Rectangle`, or `NO_BOX`, as kernels measure only two objectives."""
    return Rectangle(*box) if len(box) == 4 else NO_BOX


@kernel
def _spread(genes: Floats, members: Indices, sums: Floats) -> float:
    """Return the mean standard deviation of the members' genes. `sums` is two rows of zeros."""
    mean, squares, total = sums[0], sums[1], 0.0
    for slot in members:
        for i in range(len(mean)):
            mean[i] += genes[slot, i]
    for i in range(len(mean)):
        mean[i] /= len(members)
    for slot in members:
        for i in range(len(mean)):
            squares[i] += (genes[slot, i] - mean[i]) ** 2
    for i in range(len(mean)):
        total += math.sqrt(squares[i] / len(members))
    return total / len(mean)
