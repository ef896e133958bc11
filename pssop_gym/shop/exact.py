"""The exact Pareto front, as the least penalty under every bound on the makespan."""

import heapq
import math
import time
from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, Any

import numpy as np

from pssop_gym.checks.errors import PssopError, require_ortools
from pssop_gym.kernels.jit import Ticks
from pssop_gym.runtime.threads import thread_count
from pssop_gym.search.engine import Engine, Exhausted, Members, RunState
from pssop_gym.search.hypervolume import front_of
from pssop_gym.search.pool import PopulationStats
from pssop_gym.search.problem import SearchProblem
from pssop_gym.shop.box import due_order
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import Schedule, build_schedule
from pssop_gym.shop.timing import new_buffer, objectives, score_keys

if TYPE_CHECKING:
    from pssop_gym.shop.cpsat import SolverSchedule

DEFAULT_SECONDS = 300.0
_UNBOUNDED = 2**61
# Shares of the remaining time: for each of the first three CP-SAT calls, and for each later call.
_OPENING_SHARE, _LATER_SHARE = 0.3, 0.5
_LEAST_SECONDS = 0.5  # for a call; in less, CP-SAT hardly gets past its presolve
_WEIGHT_STEPS = 100  # the larger of the compromise's two whole weights
_ROUNDING = 1e-13  # so that a bound that is a whole number of steps is not lost to rounding


def check_rules(instance: Instance) -> None:
    """Refuse a shop with rules that the CP-SAT model lacks: closed periods and shifts."""
    if lacking := [rule for rule in instance.rules if rule in ("closed periods", "shifts")]:
        raise PssopError(
            f"exact cannot honour the {' and '.join(lacking)} of {instance.name}, since work "
            "pauses while a machine is closed; use ncsea-plus"
        )


def _built(instance: Instance, schedule: tuple[Ticks, Ticks]) -> Schedule:
    return build_schedule(instance, *schedule)


# Calls of CP-SAT. Each yields the schedules that it found; the return value says if all is proved.
Questions = Generator["list[SolverSchedule]", None, bool]


class ExactEngine(Engine):
    """The `exact` solver. A generation is a CP-SAT call; each schedule found is an evaluation."""

    name, populations, batch, fused, has_state = "exact", 0, 1, 1, False
    usual_seconds = DEFAULT_SECONDS

    def __init__(self, threads: int | None) -> None:
        self.threads = thread_count(threads)

    def start(self, run: RunState) -> None:
        self.instance, self.deadline = run.problem.instance, run.clock.end
        check_rules(self.instance)
        require_ortools()
        from pssop_gym.shop.cpsat import ShopModel

        shop = self.instance.arrays
        self.model: ShopModel = ShopModel(shop, run.seed, self.threads)
        limit = shop.limit / self.model.penalty_unit * (1 + _ROUNDING)
        self.limit = math.floor(min(limit, _UNBOUNDED))
        self.found: list[SolverSchedule] = []  # non-dominated, by rising makespan
        self.proved, self._questions = False, self._sweep()

    def generations(self, action: None, count: int) -> list[PopulationStats]:
        try:
            met = next(self._questions)
        except StopIteration as end:
            self.proved = end.value and self.model.faithful
            raise Exhausted from None
        self.batch, schedules = len(met), self.found + met
        points = np.array([(p.makespan, p.penalty) for p in schedules], np.float64)
        self.found = [schedules[i] for i in front_of(points)]
        return [self.measure()]

    def outcome(self) -> tuple[Members, dict[str, Any]]:
        return self.population(), {"proved": self.proved}

    def decoder(self, problem: SearchProblem) -> Callable[[Instance, Any], Schedule]:
        return _built

    def _sweep(self) -> Questions:
        """Search until the front is proved, or the time is up."""
        yield [self._dispatched()]
        model, box = self.model, self.instance.box
        # Short of time, a compromise and the two ends are worth most, so they come first.
        tick = model.stride / self.instance.arrays.time_scale
        balance = (tick / (box.makespan - box.lower_bound), model.penalty_unit / box.penalty)
        weights = tuple(round(_WEIGHT_STEPS * w / max(balance)) for w in balance)
        yield from self._ask(weights, share=_OPENING_SHARE)
        is_settled = yield from self._ask((0, 1), share=_OPENING_SHARE)
        floor = self.found[-1].penalty if is_settled else 0
        if floor > self.limit:
            return True
        shortest = math.floor(box.lower_bound / tick * (1 - _ROUNDING))
        if (yield from self._ask((1, 0), penalty=(floor, self.limit), share=_OPENING_SHARE)):
            shortest = min((p.makespan for p in self.found if p.penalty <= self.limit), default=0)
        return (yield from self._bisect(shortest, floor))

    def _bisect(self, shortest: int, floor: int) -> Questions:
        """Find the least penalty under every bound on the makespan, widest open interval first."""
        # An interval: its priority, its bounds, and a penalty that nothing in it can beat.
        stretches = [(0.0, shortest, self.model.horizon, floor)]
        while stretches and time.perf_counter() < self.deadline:
            priority, low, high, floor = heapq.heappop(stretches)
            high = min([high, *(p.makespan - 1 for p in self.found if p.penalty <= floor)])
            if low > high:
                continue
            bound = high if high == self.model.horizon else (low + high + 1) // 2
            known = self._best_within(bound)
            ceiling = min(self.limit, known.penalty) if known else self.limit
            parts = [(bound + 1, high, floor)]
            if not (yield from self._ask((0, 1), bound, (floor, ceiling), share=_LATER_SHARE)):
                parts.append((low, bound - 1, floor))
                heapq.heappush(stretches, (max(priority, 0) + 1, bound, bound, floor))
            elif (best := self._best_within(bound)) and best.penalty <= self.limit:
                parts.append((low, best.makespan - 1, best.penalty))
            for part in parts:
                if part[0] <= part[1]:
                    heapq.heappush(stretches, (part[0] - part[1], *part))
        return not stretches

    def _best_within(self, makespan: int) -> "SolverSchedule | None":
        return next((p for p in reversed(self.found) if p.makespan <= makespan), None)

    def _ask(
        self,
        weights: tuple[int, ...],
        makespan: int = _UNBOUNDED,
        penalty: tuple[int, int] = (0, _UNBOUNDED),
        *,
        share: float,
    ) -> Questions:
        """Spend a share of the remaining time on one CP-SAT call. Returns whether it finished."""
        left = self.deadline - time.perf_counter()
        if left <= 0:
            return False
        fitting = [p for p in self.found if p.makespan <= makespan and p.penalty <= penalty[1]]
        hint = min(
            fitting, key=lambda p: weights[0] * p.makespan + weights[1] * p.penalty, default=None
        )
        seconds = max(share * left, min(left, _LEAST_SECONDS))
        answer = self.model.ask((weights[0], weights[1]), makespan, penalty, hint, seconds)
        yield answer.schedules
        return answer.settled

    def population(self) -> Members:
        """Return the schedules found, as options and ends, with true objectives and violations."""
        shop = self.instance.arrays
        schedules = []
        for p in self.found:
            starts = p.starts * self.model.stride
            if shop.rules is not None:  # a coarse grid must not move work that is under way
                starts = np.where(shop.rules.running, shop.rules.soonest, starts)
            schedules.append((p.options, starts + shop.duration[p.options]))
        last = shop.first_operation[1:] - 1
        scores = np.array([objectives(shop, ends[last]) for _, ends in schedules])
        return schedules, scores, np.maximum(scores[:, 1] - shop.limit, 0.0)

    def _dispatched(self) -> "SolverSchedule":
        """Return a first schedule, in due-date order, so that even the shortest run has one."""
        shop = self.instance.arrays._replace(duration=self.model.durations, rules=self.model.rules)
        buffer = new_buffer(shop)
        score_keys(shop, due_order(self.instance.arrays), buffer)
        return self.model.schedule(
            buffer.option.astype(np.int64), buffer.end - shop.duration[buffer.option]
        )
