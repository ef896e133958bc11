"""What a comparator is given: its run, and sets of scored solutions."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.engine import RunState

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


# A comparator is a generator. It yields candidates to have them scored, and is sent them back as a
# `Population`. It yields its main `Population` to end a generation, and is sent whether to go on.
Steps = Generator[Floats | Population, Any, Population]


class Run:
    """What a comparator knows of its run.

    Attributes:
        size: The size of a population.
        use_de: Whether differential evolution replaces SBX, where an algorithm offers it.
    """

    def __init__(self, state: RunState, use_de: bool) -> None:
        self.size, self.dimension = state.budget.population, state.problem.n_var
        self.rng, self.kernel_rng = np.random.default_rng([state.seed, 2]), seeded(state.seed)
        self.use_de, self._state = use_de, state

    @property
    def spent(self) -> int:
        return self._state.evaluations

    @property
    def budget(self) -> int:
        """The run's evaluations, estimated under a time limit so that stages keep their shares."""
        return self._state.expected_evaluations()

    @property
    def progress(self) -> float:
        return self.spent / self.budget

    @property
    def generations(self) -> int:
        """The number of generations G: the budget divided by the population size, rounded up."""
        return math.ceil(self.budget / self.size)

    def random_candidates(self) -> Floats:
        return self.rng.random((self.size, self.dimension))

    def shuffled(self, population: Population) -> Population:
        return population[self.rng.permutation(len(population))]
