"""NCSEA's loop of generations, which the environments and `solve` share."""

from collections.abc import Callable
from typing import Any, Protocol

from pssop_gym.kernels.jit import Floats
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.pool import VIOLATION, Pool, PopulationStats, new_pool
from pssop_gym.search.problem import AnyInstance, Rectangle

_GENES_IN_A_CALL = 20_000_000  # about a tenth of a second, for which Ctrl-C has to wait


class Parts(Protocol):
    """How individuals are written down, made and scored.

    A generation ends in `survive`. Each call to a kernel costs a thread the GIL, so they are few.
    Parts that measure something over each step of an episode also have a method `begin_step`.
    """

    width: int  # genes per individual

    @property
    def build(self) -> Callable[[AnyInstance, Floats], Any]:
        """From an individual's genes to the solution that they stand for."""

    def start(self, pool: Pool) -> PopulationStats:
        """Fill in, score and rank the members of every population."""

    def advance(self, pool: Pool, count: int, action: Any) -> list[PopulationStats]:
        """Make and score `count` children, and select after each batch of them."""


class Search:
    """A run of NCSEA, advanced by whole generations."""

    def __init__(
        self,
        box: Rectangle,
        parts: Parts,
        selections: tuple[int, ...],
        population: int,
        budget: int,
        seed: int,
    ) -> None:
        self.parts = parts
        self.budget = budget
        self.pool = new_pool(selections, population, parts.width, box, seeded(seed))
        self.evaluations = self.batch = len(selections) * population
        self._most_generations = _GENES_IN_A_CALL // (self.batch * parts.width)
        self.stats = parts.start(self.pool)

    def step(self, action: Any, until: int = 0) -> list[tuple[int, PopulationStats]]:
        """Run one generation, or those that bring the evaluations up to `until`, if not too many.

        The batch that would pass the budget is cut. Returns the evaluations and stats after each.
        """
        began, batch = self.evaluations, self.batch
        needed = (until - began + batch - 1) // batch  # rounded up
        generations = max(min(needed, self._most_generations), 1)
        self.evaluations = end = min(began + generations * batch, self.budget)
        stats = self.parts.advance(self.pool, end - began, action)
        self.stats = stats[-1]
        return [(min(began + k * batch, end), each) for k, each in enumerate(stats, 1)]

    def reseed(self, seed: int) -> None:
        """Give the rest of the run other random numbers. All parts draw from the pool's stream."""
        self.pool.rng[:] = seeded(seed)

    def population(self) -> tuple[Floats, Floats, Floats]:
        """Copies of population 1's genes, objectives and violations."""
        pool, members = self.pool, self.pool.members[0]
        return (
            pool.genes[members],
            pool.scores[members, :VIOLATION],
            pool.scores[members, VIOLATION],
        )
