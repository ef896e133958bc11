"""The shop as a CP-SAT model, in which operations may wait on purpose."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Ticks
from pssop_gym.shop.arrays import ShopArrays, heads, job_lengths, total_work
from pssop_gym.shop.rules import deviations

_MOST_TICKS = 10**8  # in a schedule; past this the grid of times is coarsened
_FINEST_WEIGHT = 10_000  # the largest denominator in the ratio of the two weights
# Booleans for the order on each machine shorten proofs severalfold, but swamp larger shops.
_MOST_ORDERED = 300  # operations
_POLL_SECONDS = 0.05


class SolverSchedule(NamedTuple):
    """A schedule in the model's whole numbers."""

    makespan: int
    penalty: int
    options: Ticks
    starts: Ticks


class Answer(NamedTuple):
    schedules: list[SolverSchedule]  # all that were met, the best last
    settled: bool  # the last is optimal, or there is none


class ShopModel:
    """Answers questions of the form: the least weighted sum, within these bounds."""

    def __init__(self, shop: ShopArrays, seed: int, threads: int) -> None:
        self.shop, self.seed, self.threads = shop, seed, threads
        work = total_work(shop)
        opening = max(0, int(shop.windows[:, 0].max()))
        # Too fine a grid is coarsened, with durations rounded up: schedules stay valid.
        self.stride = max(1, math.ceil((work + opening) / _MOST_TICKS))
        self.durations = -(-shop.duration // self.stride)
        self.windows = shop.windows // self.stride
        self.horizon = (work + opening) // self.stride + (self.stride > 1) * len(shop.job_of) + 1
        heavier = max(shop.alpha, shop.beta) or 1.0
        alpha, beta = (
            Fraction(w / heavier).limit_denominator(_FINEST_WEIGHT) for w in (shop.alpha, shop.beta)
        )
        common = math.lcm(alpha.denominator, beta.denominator)
        self.alpha, self.beta = int(alpha * common), int(beta * common)
        self.penalty_unit = heavier / common * self.stride / shop.time_scale
        self.faithful = self.stride == 1 and all(
            math.isclose(rounded * heavier, weight, rel_tol=1e-12)
            for rounded, weight in ((alpha, shop.alpha), (beta, shop.beta))
        )
        self._build()

    def schedule(self, options: Ticks, starts: Ticks) -> SolverSchedule:
        """Score a schedule."""
        ends = (starts + self.durations[options])[self.shop.first_operation[1:] - 1]
        early, late = self._deviations(ends)
        penalty = self.alpha * sum(early.tolist()) + self.beta * sum(late.tolist())
        return SolverSchedule(int(ends.max()), penalty, options, starts)

    def ask(
        self,
        weights: tuple[float, float],
        makespan: int,
        penalty: tuple[int, int],
        hint: SolverSchedule | None,
        seconds: float,
    ) -> Answer:
        """Minimise `weights` . (makespan, penalty), with those at most and within the bounds."""
        model = self.model.clone()
        model.add(self.makespan <= makespan)
        model.add_linear_constraint(self.penalty, *penalty)
        model.minimize(weights[0] * self.makespan + weights[1] * self.penalty)
        if hint is not None:
            self._hint(model, hint)
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(seconds, 0.0)
        solver.parameters.num_workers = self.threads
        solver.parameters.random_seed = self.seed % 2**31
        solver.parameters.catch_sigint_signal = False
        solver.parameters.linearization_level = 0  # the relaxation costs more than it prunes
        solver.parameters.use_strong_propagation_in_disjunctive = len(self.starts) <= _MOST_ORDERED
        collector = _Collector(self)
        # On a thread of its own, because Python sees Ctrl-C only between its own statements.
        # The wait is in short spells, because on Windows one without an end cannot be broken.
        with ThreadPoolExecutor(1) as thread:
            solving = thread.submit(solver.solve, model, collector)
            try:
                while not wait([solving], _POLL_SECONDS).done:
                    pass
            except KeyboardInterrupt:
                while not wait([solving], _POLL_SECONDS).done:
                    solver.stop_search()
                raise
        if (status := solving.result()) == cp_model.MODEL_INVALID:
            reason = model.validate().partition(":")[0]
            raise PssopError(
                "exact cannot model this shop, most likely as its due windows and durations span "
                f"too many digits; round them, or use ncsea-plus. CP-SAT says: {reason}"
            )
        return Answer(collector.schedules, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE))

    def read(self, values: Ticks) -> SolverSchedule:
        """The schedule in a solution's vector of values."""
        options = self.shop.first_option[:-1].astype(np.int64)
        for operation, option, chosen in self.choices:
            if values[chosen.index]:
                options[operation] = option
        return self.schedule(options, values[[start.index for start in self.starts]])

    def _deviations(self, ends: Ticks) -> tuple[Ticks, Ticks]:
        return deviations(self.windows[:, 0], self.windows[:, 1], ends)

    def _build(self) -> None:
        shop, horizon = self.shop, self.horizon
        self.model = model = cp_model.CpModel()
        self.makespan = model.new_int_var(0, horizon, "")
        self.starts = [model.new_int_var(t // self.stride, horizon, "") for t in heads(shop)]
        self.choices: list[tuple[int, int, Any]] = []
        intervals: list[list[Any]] = [[] for _ in range(shop.machine_count)]
        ends = [self._place(operation, intervals) for operation in range(len(shop.job_of))]
        for on_machine in intervals:
            model.add_no_overlap(on_machine)
        self.early, self.late = [], []
        shortest = job_lengths(shop) // self.stride
        for job, (opens, closes) in enumerate(self.windows.tolist()):
            first, stop = shop.first_operation[job : job + 2].tolist()
            for operation in range(first + 1, stop):
                model.add(self.starts[operation] >= ends[operation - 1])
            model.add(self.makespan >= ends[stop - 1])
            closes = min(closes, horizon)
            self.early.append(model.new_int_var(0, max(0, opens - int(shortest[job])), ""))
            self.late.append(model.new_int_var(0, horizon - closes, ""))
            model.add(self.early[-1] >= opens - ends[stop - 1])
            model.add(self.late[-1] >= ends[stop - 1] - closes)
        self.penalty: Any = self.alpha * sum(self.early) + self.beta * sum(self.late)

    def _place(self, operation: int, intervals: list[list[Any]]) -> Any:
        """Put an operation on one of its machines. Returns its end."""
        shop, model, start = self.shop, self.model, self.starts[operation]
        options: dict[int, int] = {}
        for option in range(*shop.first_option[operation : operation + 2].tolist()):
            options.setdefault(int(shop.machine[option]), option)
        if len(options) == 1:
            ((machine, option),) = options.items()
            size = int(self.durations[option])
            intervals[machine].append(model.new_fixed_size_interval_var(start, size, ""))
            return start + size
        end: Any = start
        flags = []
        for machine, option in options.items():
            size, chosen = int(self.durations[option]), model.new_bool_var("")
            interval = model.new_optional_fixed_size_interval_var(start, size, chosen, "")
            intervals[machine].append(interval)
            self.choices.append((operation, option, chosen))
            flags.append(chosen)
            end += size * chosen
        model.add_exactly_one(flags)
        return end

    def _hint(self, model: cp_model.CpModel, schedule: SolverSchedule) -> None:
        ends = (schedule.starts + self.durations[schedule.options])[
            self.shop.first_operation[1:] - 1
        ]
        variables = [self.makespan, *self.starts, *self.early, *self.late]
        values = np.concatenate(
            [[schedule.makespan], schedule.starts, *self._deviations(ends)]
        ).tolist()
        for variable, value in zip(variables, values, strict=True):
            model.add_hint(variable, value)
        for operation, option, chosen in self.choices:
            model.add_hint(chosen, int(schedule.options[operation] == option))


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, model: ShopModel) -> None:
        super().__init__()
        self.model = model
        self.schedules: list[SolverSchedule] = []

    def on_solution_callback(self) -> None:
        self.schedules.append(self.model.read(np.array(list(self.response_proto.solution))))
