"""One controlled run. The environments and `solve` both step this, so their runs are the same."""

import math
import reprlib
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.actions import continuous_action, discrete_action, position
from pssop_gym.control.interface import Interface
from pssop_gym.control.observation import STATE, Snapshot
from pssop_gym.search.budget import Budget
from pssop_gym.search.ncsea import Search
from pssop_gym.search.result import Generation, Result, make_result
from pssop_gym.shop.instance import Instance

Observation = NDArray[np.float32]


class Episode:
    """A search, with the observation and the actions of an interface."""

    instance: Instance
    budget: Budget
    search: Search
    gain: float  # of the latest step
    stall: int  # steps since the latest gain

    def __init__(
        self,
        instance: Instance,
        algorithm: str,
        interface: Interface,
        budget: Budget,
        seed: int,
        time_limit: float = math.inf,
    ) -> None:
        self.began, self.time_limit = time.perf_counter(), time_limit
        rules = interface.description.algorithms[algorithm]
        budget.check(instance, algorithm, len(rules))
        self.instance, self.algorithm, self.interface = instance, algorithm, interface
        self.budget, self.seed = budget, seed
        parts = interface.description.parts(instance, interface)
        self.search = Search(instance, parts, rules, budget.population, budget.evaluations, seed)
        self.steps, self.gain, self.stall = 0, 0.0, 0
        self.time_spent = 0.0  # as a share of the time limit
        self.history: list[Generation] = []
        self._record(None)

    @property
    def hypervolume(self) -> float:
        return self.search.stats.hypervolume

    @property
    def state(self) -> tuple[float, float, float]:
        stats = self.search.stats
        return stats.convergence, stats.diversity, stats.feasibility

    @property
    def progress(self) -> float:
        return min(1.0, max(self.search.evaluations / self.search.budget, self.time_spent))

    @property
    def done(self) -> bool:
        return self.search.evaluations >= self.search.budget or self.time_spent >= 1

    def checked(self, action: Any, error: type[PssopError] = PssopError) -> float:
        """The action as `step` takes it: an int, or if it is continuous, a float."""
        if self.interface.continuous:
            return continuous_action(action, error)
        return discrete_action(action, len(self.interface.actions), error)

    def step(self, action: float, stop: Callable[[Generation], bool] = lambda _: False) -> bool:
        """Hold an action for a generation, or for one decision's share of the budget.

        `stop` is asked between the generations of a step. Returns whether it cut the step short.
        """
        before, decisions = self.hypervolume, self.interface.decisions
        self.steps += 1
        until = self.steps / decisions if decisions else 0.0
        place = position(action, len(self.interface.actions))
        while True:
            self.search.step(place)
            self.time_spent = (time.perf_counter() - self.began) / self.time_limit
            self._record(action)
            if (whole := self.progress >= until) or stop(self.history[-1]):
                break
        self.gain = self.hypervolume - before
        self.stall = 0 if self.gain > 0 else self.stall + 1
        return not whole

    def observe(self) -> Observation:
        interface = self.interface
        if callable(interface.observation):
            return _checked_observation(interface.observation(self.snapshot()))
        raw = dict(zip(STATE, self.state, strict=True)) if interface.observation == "raw" else {}
        known = interface.description.features
        values = [
            raw[name] if name in raw else known[name](self) for name in interface.features or ()
        ]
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

    def result(self, **details: Any) -> Result:
        pool = self.search.pool
        return make_result(
            self.instance,
            self.search.objectives(),
            pool.genes[pool.members[0]],
            self.search.parts.build,
            self.history,
            algorithm=self.algorithm,
            seed=self.seed,
            actions=self.interface.actions,
            **details,
        )

    def _record(self, action: float | None) -> None:
        self.history.append(
            Generation(self.search.evaluations, self.hypervolume, action, self.state)
        )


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
