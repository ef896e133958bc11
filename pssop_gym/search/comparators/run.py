"""A comparator's run, with its budget; and sets of scored solutions."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.problem import SearchProblem

Places = NDArray[np.intp]

TINY = 1e-6  # keeps a divisor, a weight or a logarithm's argument off zero


@dataclass(frozen=True)
class Population:
    """Solutions in order. `a + b` joins two populations, and `a[places]` picks from one."""

    x: Floats
    f: Floats
    violations: Floats  # a column for each constraint

    @property
    def cv(self) -> Floats:
        return self.violations.sum(axis=1)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, places: Any) -> "Population":
        return Population(self.x[places], self.f[places], self.violations[places])

    def __add__(self, other: "Population") -> "Population":
        pairs = ((self.x, other.x), (self.f, other.f), (self.violations, other.violations))
        return Population(*map(np.concatenate, pairs))


class Run:
    """Scores candidates of a problem, and counts them against the budget.

    Args:
        size: Of a population.
        watch: Called with the main population and the evaluations spent, at the start and after
            each generation. Returning True ends the run.
        use_de: Differential evolution in place of SBX, where an algorithm offers it.
    """

    def __init__(
        self,
        problem: SearchProblem,
        size: int,
        budget: int,
        seed: int,
        watch: Callable[[Population, int], object],
        seconds: float = math.inf,
        use_de: bool = False,
    ) -> None:
        self.scorer, self.dimension = problem.scorer(), problem.width
        self.size, self.watch, self.use_de = size, watch, use_de
        self.rng, self.kernel_rng = np.random.default_rng([seed, 2]), seeded(seed)
        self.spent = 0
        self._budget, self._seconds, self._began = budget, seconds, time.perf_counter()

    @property
    def budget(self) -> float:
        """Under a time limit, what the pace so far will reach, so that stages keep their shares."""
        elapsed = max(time.perf_counter() - self._began, 1e-9)
        return min(self._budget, max(self.spent, 1) * self._seconds / elapsed)

    @property
    def progress(self) -> float:
        return self.spent / self.budget

    @property
    def generations(self) -> int:
        """G, the budget in populations."""
        return math.ceil(self.budget / self.size)

    def goes_on(self, main: Population) -> bool:
        """Show the main population, and ask whether another generation may start."""
        return self.watch(main, self.spent) is not True and self.spent < self.budget

    def evaluate(self, x: Floats) -> Population:
        """Score as many of the rows as the budget still allows."""
        x = np.ascontiguousarray(x[: self._budget - self.spent])
        self.spent += len(x)
        return Population(x, *self.scorer(x))

    def new_population(self) -> Population:
        return self.evaluate(self.rng.random((self.size, self.dimension)))

    def shuffled(self, population: Population) -> Population:
        return population[self.rng.permutation(len(population))]
