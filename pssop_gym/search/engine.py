"""The interface between the loop of a run and an algorithm: what each offers the other."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pssop_gym.checks.errors import InstanceError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.budget import Budget, Clock
from pssop_gym.search.calls import Calls
from pssop_gym.search.checking import checked
from pssop_gym.search.pool import PopulationStats
from pssop_gym.search.problem import AnyInstance, Corners, SearchProblem

# The members of a population: their candidates, their objectives, and their total violations.
Members = tuple[Any, Floats, Floats]
UNMEASURED = PopulationStats(*[math.nan] * 5)


def stats_of(objectives: Floats, violations: Floats, newcomers: float) -> PopulationStats:
    """Return the paper's state of a population, which its agent observes."""
    sums = objectives.sum(axis=0)
    means = sums / max(len(objectives), 1)
    return PopulationStats(
        hypervolume=math.nan,
        convergence=float(sums.sum()),  # equation 11
        diversity=float(np.square(objectives - means).sum()),  # equation 12
        feasibility=float(violations.sum()),  # equation 13
        newcomers=newcomers,
    )


class Exhausted(Exception):
    """The signal that an engine has nothing more to try. The run then ends."""


class RunState:
    """The state of a run that an engine may read. `Search` keeps it up to date."""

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

    @cached_property
    def box(self) -> Corners:
        """The hypervolume's ideal and reference point, with all objectives minimised."""
        return self.problem.flipped_box(self.problem.box)

    def expected_evaluations(self) -> int:
        """Return the budget, or under a time limit the evaluations that the pace will reach."""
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
        populations: How many populations it evaluates at the start, or 0 if that is not known.
        size: The number of members of its result, which is population 1.
        batch: The number of candidates in a whole generation.
        is_mid_generation: Whether it has more to ask before its generation ends.
        fused: How many generations one call to `generations` may make. It is 0 for an engine
            that is run by `ask` and `tell`.
        has_state: Whether the history holds its convergence, diversity and feasibility.
        takes_many: Whether it takes more than two objectives.
        usual_seconds: Its time limit, where the user gives none.
    """

    name: str
    populations = 1
    size: int
    batch: int
    is_mid_generation = False
    fused = 0
    has_state = takes_many = True
    usual_seconds = math.inf

    def check(self, problem: SearchProblem, objectives: int | None = None) -> None:
        """Refuse a problem that the engine cannot solve. `objectives` is their count, if known."""
        if not self.takes_many and (count := objectives or problem.objective_count or 2) > 2:
            raise InstanceError(
                f"{self.name} takes only two objectives, and {problem.name} has {count}; "
                "ncsea-general, ncsea, nsga2 and pymoo's algorithms take more"
            )

    @abstractmethod
    def start(self, run: RunState) -> None:
        """Prepare for the run. Nothing is scored yet."""

    def ask(self, action: Any, most: int) -> Floats:
        """Return the next candidates; the budget allows `most`. The first `action` is None."""
        raise NotImplementedError

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        """Take the scores of the candidates from `ask`, or of as many as the budget allowed.

        Known designs, or those of a journal, may have taken the place of some candidates.
        """
        raise NotImplementedError

    def generations(self, action: Any, count: int) -> list[PopulationStats]:
        """Make, score and select `count` candidates, `batch` at a time, all in compiled code."""
        raise NotImplementedError

    @abstractmethod
    def population(self) -> Members:
        """Return the members of population 1, in arrays that the caller may keep."""

    def scores(self) -> tuple[Floats, Floats]:
        """Return the objectives and violations of population 1, which must only be read."""
        return self.population()[1:]

    def second_population(self) -> Members | None:
        return None

    def measure(self) -> PopulationStats:
        """Return the statistics of population 1. The loop works out a hypervolume that is NaN."""
        return UNMEASURED

    def newcomers(self, stats: PopulationStats) -> float:
        """Return how many members of population 1 were born in the latest generation."""
        return stats.newcomers

    def key_spread(self) -> float:
        """Return the standard deviation of each variable in population 1, averaged."""
        candidates = self.population()[0]
        return float(np.std(candidates, axis=0).mean()) if len(candidates) else 0.0

    def begin_step(self) -> None:  # noqa: B027
        """Note that an episode's step begins, for an engine that measures something over a step."""

    def use_box(self, box: Corners) -> None:  # noqa: B027
        """Take the box made for a problem that had none, for an engine that keeps a copy of it."""

    def reseed(self, seed: int) -> None:
        """Give the rest of the run other random numbers."""
        raise NotImplementedError

    def outcome(self) -> tuple[Members, dict[str, Any]]:
        """Return the population that the result is made of, and any more fields of the `Result`."""
        return self.population(), {}

    def decoder(self, problem: SearchProblem) -> Callable[[AnyInstance, Any], Any]:
        """Return the function from an instance and a member to the solution that it stands for."""
        return problem.solution
