"""One controlled run. The environments and `solve` both step this, so their runs are the same."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.action_space import Action
from pssop_gym.control.interface import Interface
from pssop_gym.control.observation import Snapshot, checked_observation
from pssop_gym.problems.loading import as_problem
from pssop_gym.search.budget import Budget
from pssop_gym.search.calls import Calls
from pssop_gym.search.guarded import GuardedEngine
from pssop_gym.search.loop import Search
from pssop_gym.search.problem import AnyInstance
from pssop_gym.search.result import Generation, Result

Observation = Any  # an array of float32, or from the user's own function, a dictionary of them


class Episode(Search):
    """A search, with the observation and the actions of an interface.

    `algorithm` chooses among the built-in algorithms of the interface's environment, and `threads`
    is for an algorithm that can use several threads under a time limit.
    """

    # What `rewards.py` keeps here, for the rewards that need it.
    before: Snapshot  # the run before the latest step
    closeness_before: float
    scaled_front: tuple[Any, Any] | None = None

    def __init__(
        self,
        instance: AnyInstance,
        interface: Interface,
        budget: Budget,
        seed: int,
        seconds: float = math.inf,
        stop: Callable[[Generation], bool] | None = None,
        calls: Calls | None = None,
        algorithm: str | None = None,
        threads: int | None = None,
    ) -> None:
        self.interface, engine = interface, interface._new_engine(algorithm, threads)
        super().__init__(as_problem(instance), engine, budget, seed, seconds, stop, calls)

    def checked(self, action: Any, error: type[PssopError] = PssopError) -> Action:
        """Check an action, and return it in the form that `act` takes."""
        return self.interface._action_space.checked(action, error)

    def act(self, action: Action) -> None:
        """Take an action for a generation, or for one decision's share of the budget."""
        self.step(action, self.interface.decisions)

    def observe(self) -> Observation:
        interface = self.interface
        if callable(interface.observation):
            return checked_observation(interface.observation(self.snapshot()))
        description, known = interface.description, interface.description.features
        if description.observe and interface._read == description.observed:
            return np.array(description.observe(self), np.float32)
        values = [
            known[name](self) if name in known else self._own(name) for name in interface._read
        ]
        return np.array(values, np.float32)

    def snapshot(self) -> Snapshot:
        variables, objectives, violations = self.engine.population()
        second = self.engine.second_population() or (None, None, None)
        return Snapshot(
            self.instance,
            self.problem.flipped(objectives),
            violations,
            self.state,
            self.hypervolume,
            self.evaluations,
            self.progress,
            self.history[-1].action,
            variables,
            objectives_2=None if second[1] is None else self.problem.flipped(second[1]),
            violations_2=second[2],
            variables_2=second[0],
        )

    def result(self, **details: Any) -> Result:
        return super().result(actions=self.interface.actions, **details)

    def _start(self) -> None:
        """Start the engine, and refuse a feature that it lacks before anything is scored."""
        super()._start()
        if isinstance(self.engine, GuardedEngine):
            self._own = self.engine.feature
            self.interface = self.interface._with_features(self.engine.feature_names)
