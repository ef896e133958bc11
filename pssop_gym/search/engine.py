"""The seam between the loop of a run and an algorithm: what each of them offers the other."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.budget import Budget, Clock
from pssop_gym.search.calls import Calls
from pssop_gym.search.checking import checked
from pssop_gym.search.hypervolume import hypervolume_of
from pssop_gym.search.pool import PopulationStats
from pssop_gym.search.problem import AnyInstance, Rectangle, SearchProblem

# The members of a population: their candidates, their objectives, and their total violations.
Members = tuple[Any, Floats, Floats]


class Exhausted(Exception):
    """An engine raises this when it has nothing more to try. The run then ends."""


class RunState:
    """What an engine may read of its run. `Search` keeps it up to date."""

    evaluations = 0  # spent so far

    def __init__(
        self,
        problem: SearchProblem,
        budget: Budget,
        seed: int,
        seconds: float = math.inf,
        calls: Calls | None = None,
    ) -> None:
        self.clock, self.calls = Clock(seconds), calls or Calls()
        self.calls.deadline = self.clock.end
        self.problem = checked(problem.with_calls(self.calls), self.calls)
        self.budget, self.seed = budget, seed
        self.n_obj, self.n_constr = problem.n_obj, problem.n_constr

    def expected_evaluations(self) -> int:
        """The budget; under a time limit, the evaluations that the pace so far will reach."""
        if self.clock.seconds == math.inf:
            return self.budget.evaluations
        paced = max(self.evaluations, 1) / max(self.clock.share(), 1e-18)
        return math.ceil(min(self.budget.evaluations, paced))


class Engine(ABC):
    """One run of an algorithm, as the loop drives it: `ask`, the problem's scorer, and `tell`.

    The compiled algorithms and the comparators are engines. An `Algorithm` runs inside one that
    checks its answers. In `tell`, a problem without constraints still has one column of
    violations, which marks the candidates that could not be scored.

    Attributes:
        populations: How many populations it pays for at the start, or 0 if that is not known.
        size: The number of members of its result, which is population 1.
        batch: The number of candidates in a whole generation.
        is_mid_generation: Whether it has more to ask before its generation ends.
        fused: How many generations one call to `generations` may make. It is 0 for an engine
            that is run by `ask` and `tell`.
        has_state: Whether the history holds its convergence, diversity and feasibility.
        usual_seconds: Its time limit, where the user gives none.
    """

    name: str
    populations = 1
    size: int
    batch: int
    is_mid_generation = False
    fused = 0
    has_state = True
    usual_seconds = math.inf

    def check(self, problem: SearchProblem) -> None:  # noqa: B027
        """Refuse a problem that the algorithm cannot solve."""

    @abstractmethod
    def start(self, run: RunState) -> None:
        """Prepare for the run. Nothing is scored yet."""

    def ask(self, action: Any, most: int) -> Floats:
        """The next candidates, of which the budget allows `most`. The first action is None."""
        raise NotImplementedError

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        """Take the scores of those candidates, or of as many as the budget allowed."""
        raise NotImplementedError

    def generations(self, action: Any, count: int) -> list[PopulationStats]:
        """Make, score and select `count` candidates, `batch` at a time, all in compiled code."""
        raise NotImplementedError

    @abstractmethod
    def population(self) -> Members:
        """Population 1, in arrays that the caller may keep."""

    def second_population(self) -> Members | None:
        return None

    def measure(self, box: Rectangle) -> PopulationStats:
        """The measures of population 1, after a generation."""
        _, objectives, violations = self.population()
        hypervolume = hypervolume_of(objectives[violations == 0], box)
        return PopulationStats(hypervolume, math.nan, math.nan, math.nan, math.nan)

    def newcomers(self, stats: PopulationStats) -> float:
        """How many members of population 1 were born in the latest generation."""
        return stats.newcomers

    def key_spread(self) -> float:
        """The standard deviation of each variable in population 1, averaged."""
        candidates = self.population()[0]
        return float(np.std(candidates, axis=0).mean()) if len(candidates) else 0.0

    def begin_step(self) -> None:  # noqa: B027
        """An episode's step begins. This is for an engine that measures something over a step."""

    def use_box(self, box: Rectangle) -> None:  # noqa: B027
        """Take the box of a problem that had none. This is for an engine that keeps a copy."""

    def reseed(self, seed: int) -> None:
        """Give the rest of the run other random numbers."""
        raise NotImplementedError

    def outcome(self) -> tuple[Members, dict[str, Any]]:
        """The population that the result is made of, and any more fields of the `Result`."""
        return self.population(), {}

    def decoder(self, problem: SearchProblem) -> Callable[[AnyInstance, Any], Any]:
        """The function from an instance and a member to the solution that it stands for."""
        return problem.solution
