"""One controlled run. The environments and `solve` both step this, so their runs are the same."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.actions import Action, continuous_action, discrete_action, position
from pssop_gym.control.interface import Interface
from pssop_gym.control.observation import STATE, Snapshot, checked_observation
from pssop_gym.control.state import RunState
from pssop_gym.problems.loading import as_problem
from pssop_gym.search.boxes import box_around
from pssop_gym.search.budget import Budget, Clock
from pssop_gym.search.calls import Calls
from pssop_gym.search.checking import checked
from pssop_gym.search.hypervolume import hypervolume_of
from pssop_gym.search.ncsea import Search
from pssop_gym.search.pool import PopulationStats
from pssop_gym.search.problem import FAILED, AnyInstance
from pssop_gym.search.result import Generation, Result, make_result

Observation = Any  # an array of float32, or from the user's own function, a dictionary of them


class Episode(RunState):
    """A search, with the observation and the actions of an interface."""

    before: Snapshot  # the latest step, if that was asked to keep it
    previous: float  # the hypervolume before that step

    def __init__(
        self,
        instance: AnyInstance,
        algorithm: str,
        interface: Interface,
        budget: Budget,
        seed: int,
        time_limit: float = math.inf,
        stop: Callable[[Generation], bool] | None = None,
        threads: int | None = None,
        calls: Calls | None = None,
    ) -> None:
        """`stop` is shown each entry of the history, and can end the run.

        With `threads`, the description's `timed_parts` spend the time limit.
        """
        self.clock, description = Clock(time_limit), interface.description
        selections = description.algorithms[algorithm]
        self.calls = calls or Calls()
        self.calls.deadline = self.clock.end
        self.problem = problem = checked(as_problem(instance).with_calls(self.calls))
        description.check_problem(problem, algorithm)
        budget.check(problem.width, algorithm, len(selections))
        self.instance, self.algorithm, self.interface = instance, algorithm, interface
        self.budget, self.seed = budget, seed
        if threads and description.timed_parts:
            parts = description.timed_parts(problem, interface.options, self.clock, threads)
        else:
            parts = description.parts(problem, interface.options)
        # Only now: a shop's box takes kernels, which the parts may compile beside their own.
        self._box, self._has_box = problem.box, problem.has_box
        self.search = Search(
            problem.box, parts, selections, budget.population, budget.evaluations, seed
        )
        if not self._has_box:
            self._make_do_without_a_box()
        self.steps, self.history = 0, []
        self.stop, self.stopped = stop, False
        self._record(self.search.evaluations, self.search.stats, None)
        self._end_if_late()

    @property
    def done(self) -> bool:
        return self.stopped or self.progress >= 1

    def checked(self, action: Any, error: type[PssopError] = PssopError) -> Action:
        """The action as `step` takes it: an int, or if it is continuous, floats."""
        if self.interface.continuous:
            return continuous_action(action, error, self.interface.description.action_size)
        return discrete_action(action, len(self.interface.actions), error)

    def step(self, action: Action, keep_before: bool = False) -> None:
        """Hold an action for a generation, or for one decision's share of the budget."""
        if keep_before:
            self.before = self.snapshot()
        self.previous, decisions = self.hypervolume, self.interface.decisions
        self.steps += 1
        self.hold(action, self.steps if decisions else 0, decisions or 1)
        self.gain = self.hypervolume - self.previous
        self.stall = 0 if self.gain > 0 else self.stall + 1

    def hold(self, action: Action, parts: int = 1, of: int = 1) -> None:
        """Run generations until so many parts of the budget are spent.

        That is at least one, unless the time has run out while the action was being chosen.
        """
        if self.clock.seconds < math.inf and not self.done and self._end_if_late():
            return
        if begin_step := getattr(self.search.parts, "begin_step", None):
            begin_step()
        place = position(action, len(self.interface.actions))
        # With no clock and no callback to heed between them, they run in one call.
        at_once = self.stop is None and self.clock.seconds == math.inf
        goal = (parts * self.search.budget + of - 1) // of if at_once else 0
        while True:
            for evaluations, stats in self.search.step(place, goal):
                self._record(evaluations, stats, action)
                if self.calls.has_skipped and evaluations >= self.calls.scored:
                    break
            self.time_spent = self.clock.share()
            if self.stopped or self.progress >= parts / of:
                break

    def observe(self) -> Observation:
        interface = self.interface
        if callable(interface.observation):
            return checked_observation(interface.observation(self.snapshot()))
        raw = {}
        if interface.observation == "raw":  # within float32, even with a failed candidate
            raw = dict(zip(STATE, np.clip(self.state, -3e38, 3e38), strict=True))
        known = interface.description.features
        values = [
            raw[name] if name in raw else known[name](self) for name in interface.features or ()
        ]
        return np.array(values, np.float32)

    def result(self, **details: Any) -> Result:
        return make_result(
            self.instance,
            self._box,
            self.search.population(),
            self.search.parts.build,
            self.history,
            algorithm=self.algorithm,
            seed=self.seed,
            actions=self.interface.actions,
            failures=self.calls.failures,
            interrupted=self.calls.interrupted,
            **details,
        )

    def _make_do_without_a_box(self) -> None:
        """Features and rewards get one around the starting population. The history gets none."""
        search = self.search
        _, objectives, violations = search.population()
        scored = objectives[violations < FAILED]
        box = box_around(scored if len(scored) else np.zeros((1, 2)), self._box)
        self.problem, search.pool = self.problem.replace(box=box), search.pool._replace(box=box)
        hypervolume = hypervolume_of(objectives[violations == 0], box)
        search.stats = search.stats._replace(hypervolume=hypervolume)

    def _end_if_late(self) -> bool:
        if late := self.clock.share() >= 1:
            self.time_spent = 1.0
        return late

    def _record(self, evaluations: int, stats: PopulationStats, action: float | None) -> None:
        state = stats.convergence, stats.diversity, stats.feasibility
        hypervolume = stats.hypervolume if self._has_box else math.nan
        self.history.append(Generation(self.calls.spent(evaluations), hypervolume, action, state))
        self.stopped = (self.stop is not None and self.stop(self.history[-1])) or self.calls.is_over
