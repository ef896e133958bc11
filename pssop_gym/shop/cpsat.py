"""The shop as a CP-SAT model, in which operations may wait on purpose."""

import itertools
import math
import operator
from concurrent.futures import ThreadPoolExecutor, wait
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Ticks
from pssop_gym.shop.arrays import ShopArrays, heads, job_lengths, total_work
from pssop_gym.shop.bounds import longest_changeovers
from pssop_gym.shop.rules import ASSEMBLIES, Rules, changeover, deviations, links, weight

_MOST_TICKS = 10**8  # in a schedule; past this the grid of times is coarsened
_FINEST_WEIGHT = 10_000  # the largest denominator in the ratio of the two weights
# Booleans for the order on each machine shorten proofs severalfold, but swamp larger shops.
_MOST_ORDERED = 300  # operations
_MOST_ARCS = 100_000  # pairs of operations that may follow each other on machines with changeovers
_POLL_SECONDS = 0.05


class SolverSchedule(NamedTuple):
    """A schedule in the model's whole numbers."""

    makespan: int
    penalty: int
    options: Ticks
    starts: Ticks


class Answer(NamedTuple):
    schedules: list[SolverSchedule]  # all schedules that the solver found, the best last
    settled: bool  # whether the last schedule is proved optimal, or none can exist


class ShopModel:
    """A CP-SAT model that minimises a weighted sum of makespan and penalty, within given bounds."""

    def __init__(self, shop: ShopArrays, seed: int, threads: int) -> None:
        self.shop, self.seed, self.threads = shop, seed, threads
        work = total_work(shop)
        opening = max(0, int(shop.windows[:, 0].max()))
        if (rules := shop.rules) is not None:
            longest = longest_changeovers(shop, rules)
            work += int(np.maximum.reduceat(longest, shop.first_option[:-1]).sum())
            opening = max(opening, int(rules.release.max()))
        # Too fine a grid is coarsened, with durations rounded up: schedules stay valid.
        self.stride = max(1, math.ceil((work + opening) / _MOST_TICKS))
        self.durations = -(-shop.duration // self.stride)
        self.windows = shop.windows // self.stride
        self.rules = rules and rules._replace(
            release=-(-rules.release // self.stride),
            changeovers=-(-rules.changeovers // self.stride),
        )
        rounding = 0
        if self.stride > 1:
            rounding = len(shop.job_of) * (1 if rules is None else 4)
        self.horizon = (work + opening) // self.stride + rounding + 1
        # By job: the cost of a tick early and late, as whole multiples of a common one.
        weights = np.ones(len(shop.windows)) * weight(rules, np.s_[:])
        costs = np.outer((shop.alpha, shop.beta), weights)
        heaviest = costs.max() or 1.0
        shares = {
            c: Fraction(c / heaviest).limit_denominator(_FINEST_WEIGHT) for c in set(costs.flat)
        }
        common = math.lcm(*(share.denominator for share in shares.values()))
        common = common if common <= _FINEST_WEIGHT**2 else _FINEST_WEIGHT
        whole = {cost: round(share * common) for cost, share in shares.items()}
        self.alpha, self.beta = ([whole[cost] for cost in row] for row in costs)
        self.penalty_unit = heaviest / common * self.stride / shop.time_scale
        self.faithful = self.stride == 1 and all(
            math.isclose(whole[cost] / common * heaviest, cost, rel_tol=1e-12) for cost in whole
        )
        self._build()

    def schedule(self, options: Ticks, starts: Ticks) -> SolverSchedule:
        """Return the schedule with these options and starts, with its makespan and penalty."""
        ends = (starts + self.durations[options])[self.shop.first_operation[1:] - 1]
        early, late = self._deviations(ends)
        return SolverSchedule(
            int(ends.max()), self._cost(early.tolist(), late.tolist()), options, starts
        )

    def ask(
        self,
        weights: tuple[float, float],
        makespan: int,
        penalty: tuple[int, int],
        hint: SolverSchedule | None,
        seconds: float,
    ) -> Answer:
        """Minimise the sum of makespan and penalty, weighted by `weights`.

        `makespan` is an upper bound, and `penalty` a pair of lower and upper bounds.
        """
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
        """Return the schedule that a solution's vector of values stands for."""
        options = self.shop.first_option[:-1].astype(np.int64)
        for operation, option, chosen in self.choices:
            if values[chosen.index]:
                options[operation] = option
        return self.schedule(options, values[[start.index for start in self.starts]])

    def _deviations(self, ends: Ticks) -> tuple[Ticks, Ticks]:
        return deviations(self.windows[:, 0], self.windows[:, 1], ends)

    def _cost(self, early: list[Any], late: list[Any]) -> Any:
        return sum(map(operator.mul, self.alpha + self.beta, early + late))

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
        self.penalty: Any = self._cost(self.early, self.late)
        if self.rules is not None:
            self._add_rules(self.rules, ends)

    def _add_rules(self, rules: Rules, ends: list[Any]) -> None:
        shop, model = self.shop, self.model
        firsts = shop.first_operation.tolist()
        for job, release in enumerate(rules.release.tolist()):
            start, last = self.starts[firsts[job]], firsts[job + 1] - 1
            model.add(start == release if rules.running[firsts[job]] else start >= release)
            for link in links(rules, ASSEMBLIES, last):
                assembly = rules.linked[link]
                model.add(self.starts[firsts[assembly]] >= ends[last])
        longest = longest_changeovers(shop, rules)
        lanes = [np.flatnonzero(shop.machine == m).tolist() for m in set(shop.machine[longest > 0])]
        if (arcs := sum(len(lane) ** 2 for lane in lanes)) > _MOST_ARCS:
            raise PssopError(
                f"exact takes changeovers or work under way for up to {_MOST_ARCS:,} pairs of "
                f"operations on a machine, not {arcs:,}; use ncsea-plus"
            )
        for lane in lanes:
            self._add_changeovers(rules, lane)

    def _add_changeovers(self, rules: Rules, options: list[int]) -> None:
        """Add a machine's changeovers, as a circuit through its operations and a dummy node 0."""
        model, none = self.model, len(self.shop.machine)
        chosen = {option: flag for _, option, flag in self.choices}
        owners = self.shop.first_option.searchsorted(options, "right") - 1
        nodes = [(none, None), *zip(options, (self.starts[o] for o in owners), strict=True)]
        arcs = [(k, k, ~chosen[option]) for k, (option, _) in enumerate(nodes) if option in chosen]
        if len(arcs) == len(options):
            arcs.append((0, 0, idle := model.new_bool_var("")))
            model.add_bool_and([skipped for *_, skipped in arcs[:-1]]).only_enforce_if(idle)
        for (i, (a, began)), (j, (b, start)) in itertools.permutations(enumerate(nodes), 2):
            arcs.append((i, j, follows := model.new_bool_var("")))
            if j:
                end = began + int(self.durations[a]) if i else 0
                model.add(start >= end + int(changeover(rules, a, b))).only_enforce_if(follows)
        model.add_circuit(arcs)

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
