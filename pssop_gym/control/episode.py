"""One controlled run. The environments and `solve` both step this, so their runs are the same."""

import operator
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.control.interface import CONTROLLED, OPERATOR, Interface
from pssop_gym.control.observation import Snapshot, scaled_state, stagnation
from pssop_gym.errors import PssopError
from pssop_gym.search.budget import Budget
from pssop_gym.search.ncsea import PaperParts, Parts, Search
from pssop_gym.search.plus.parts import PlusParts
from pssop_gym.search.result import Generation, Result, make_result
from pssop_gym.shop.instance import Instance

Observation = NDArray[np.float32]


class Episode:
    """A search, with the observation and the actions of an interface."""

    def __init__(
        self, instance: Instance, algorithm: str, interface: Interface, budget: Budget, seed: int
    ) -> None:
        rules = CONTROLLED[algorithm].rules
        budget.check(instance, algorithm, len(rules))
        self.instance, self.algorithm, self.interface = instance, algorithm, interface
        self.budget, self.seed = budget, seed
        parts: Parts
        if interface.granularities is None:
            parts = PlusParts(instance, interface.timing)
        else:
            parts = PaperParts(instance, interface.granularities)
        self.search = Search(instance, parts, rules, budget.population, budget.evaluations, seed)
        self.gain = 0.0
        self.stall = 0
        self.time_spent = 0.0  # as a share of a wall-clock limit, which only `solve` sets

    @property
    def hypervolume(self) -> float:
        return self.search.report.hypervolume

    @property
    def state(self) -> tuple[float, float, float]:
        return self.search.report[1:4]

    @property
    def progress(self) -> float:
        return min(1.0, max(self.search.evaluations / self.search.budget, self.time_spent))

    @property
    def done(self) -> bool:
        return self.search.evaluations >= self.search.budget or self.time_spent >= 1

    def step(self, action: int) -> None:
        """Run a generation with an action that has passed `checked_action`."""
        before = self.hypervolume
        self.search.step(action)
        self.gain = self.hypervolume - before
        self.stall = 0 if self.gain > 0 else self.stall + 1

    def observe(self) -> Observation:
        interface, report, size = self.interface, self.search.report, self.budget.population
        if callable(interface.observation):
            return _checked_observation(interface.observation(self.snapshot()))
        if interface.observation == "raw":
            values = list(self.state)
        else:
            values = scaled_state(report, size, self.instance.box)
        if interface.progress:
            values.append(self.progress)
        if interface.environment == OPERATOR:
            values += stagnation(self.stall, self.gain, report.newcomers / size)
        return np.array(values, np.float32)

    def snapshot(self) -> Snapshot:
        objectives = self.search.objectives()
        return Snapshot(
            self.instance,
            objectives,
            np.maximum(objectives[:, 1] - self.instance.arrays.limit, 0.0),
            self.state,
            self.hypervolume,
            self.search.evaluations,
            self.progress,
        )

    def record(self, action: int | None) -> Generation:
        return Generation(self.search.evaluations, self.hypervolume, action, self.state)

    def result(self, history: Sequence[Generation], **details: Any) -> Result:
        pool = self.search.pool
        return make_result(
            self.instance,
            self.search.objectives(),
            pool.genes[pool.members[0]],
            self.search.parts.build,
            history,
            algorithm=self.algorithm,
            seed=self.seed,
            actions=self.interface.actions,
            **details,
        )


def checked_action(action: Any, count: int, error: type[PssopError] = PssopError) -> int:
    """An action as an int. Any integer type will do, such as the 0-d array of SB3's `predict`."""
    try:
        if not isinstance(action, bool) and 0 <= (index := operator.index(action)) < count:
            return index
    except TypeError:
        pass
    raise error(f"an action is a whole number from 0 to {count - 1}, not {reprlib.repr(action)}")


def _checked_observation(value: Any) -> Observation:
    try:
        observation = np.array(value, np.float32, ndmin=1)
        if np.isfinite(observation).all():
            return observation
    except (TypeError, ValueError):
        pass
    raise PssopError(
        f"the observation function must give finite numbers, not {reprlib.repr(value)}"
    )
