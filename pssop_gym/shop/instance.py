"""The problem: jobs, machines and their rules, and the limit on the penalty."""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pssop_gym.checks.arguments import number, whole
from pssop_gym.checks.errors import WARNING, InstanceError
from pssop_gym.checks.limits import MAX_ALL_PERIODS, MAX_CHANGEOVERS, MAX_EVALUATIONS, MAX_WEIGHT
from pssop_gym.checks.names import check_name
from pssop_gym.shop.arrays import Route, ShopArrays, flatten, pack
from pssop_gym.shop.bounds import makespan_bound
from pssop_gym.shop.box import Box, default_reference
from pssop_gym.shop.fields import (
    all_of,
    check_count,
    check_size,
    check_time,
    mapping,
    pair,
    set_fields,
)
from pssop_gym.shop.hours import Calendar, Periods, Shifts, checked_periods
from pssop_gym.shop.jobs import Job, assembly_order
from pssop_gym.shop.rule_arrays import ShopFields, pack_with_rules

# Notes are plain text in every format, and say by their first words what kind they are.
MADE_UP = "The file has no due windows, so they were drawn"

Changeovers = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True, repr=False)
class Instance:
    """A shop to schedule. It is immutable; `replace` makes a changed copy.

    Times are computed in whole ticks of the durations' common grid, so 0.1 + 0.2 is 0.3. Where
    there is no such grid, they keep about 15 digits.

    Attributes:
        jobs: The work to be done.
        machines: All machines; a tie goes to the one listed first. By default, those that the
            operations name, in order of appearance.
        name: The shop's name, which results and charts show.
        alpha: The penalty per time unit early.
        beta: The penalty per time unit late.
        penalty_limit: Schedules with a greater penalty are infeasible. None is no limit.
        reference: The hypervolume's reference point if it was stored with the instance.
            `box` holds the reference point in force.
        calendar: The dates that the shop's times stand for, if any.
        notes: Remarks for the user, such as where the windows came from.
        evaluations: The budget of a run on this shop, unless the run is given another budget.
        changeovers: The time between two consecutive operations on a machine, as
            `changeovers[machine][family before][family after]`. A missing pair costs nothing.
        closed: For each machine, the (start, end) of the periods in which its work pauses.
        shifts: For each machine, its working hours. Outside them the machine is closed.
        reading: How a table was read into this shop, as rows of (sheet, column, meaning).
        now: The time of replanning, which charts show. Only the jobs' releases enforce it.

    Raises:
        InstanceError: If a name, number or size is bad, two jobs or machines share a name, or
            the rules name something unknown or cannot be kept.
    """

    jobs: tuple[Job, ...]
    machines: tuple[str, ...] = ()
    name: str = field(default="shop", compare=False)
    alpha: float = 0.8
    beta: float = 0.2
    penalty_limit: float | None = None
    reference: tuple[float, float] | None = field(default=None, compare=False)
    calendar: Calendar | None = None
    notes: tuple[str, ...] = field(default=(), compare=False)
    evaluations: int | None = field(default=None, compare=False)
    changeovers: Mapping[str, Changeovers] = field(default_factory=dict, hash=False)
    closed: Mapping[str, Periods] = field(default_factory=dict, hash=False)
    shifts: Mapping[str, Shifts] = field(default_factory=dict, hash=False)
    reading: tuple[tuple[str, str, str], ...] = field(default=(), compare=False)
    now: float = field(default=0.0, compare=False)

    def __post_init__(self) -> None:
        check_name("the instance's name", self.name)
        set_fields(self, jobs=all_of(Job, self.jobs, "an instance"))
        _distinct("job", (job.name for job in self.jobs))
        set_fields(
            self,
            machines=self._checked_machines(),
            alpha=number("alpha", self.alpha, 0, MAX_WEIGHT, InstanceError),
            beta=number("beta", self.beta, 0, MAX_WEIGHT, InstanceError),
            notes=tuple(check_name("a note", note) for note in self.notes),
            reading=tuple(map(_checked_reading, self.reading)),
            now=check_time("now", self.now),
        )
        check_size(
            self.operation_count,
            len(self.machines),
            sum(len(op.machines) for job in self.jobs for op in job.operations),
        )
        self._check_rules()
        if self.penalty_limit is not None:
            limit = number("the penalty limit", self.penalty_limit, error=InstanceError)
            set_fields(self, penalty_limit=limit)
        if self.reference is not None:
            set_fields(self, reference=self._checked_reference())
        if self.evaluations is not None:
            budget = whole("evaluations", self.evaluations, 1, MAX_EVALUATIONS, InstanceError)
            set_fields(self, evaluations=budget)

    @cached_property
    def operation_count(self) -> int:
        """The number of operations, d, which is also the number of keys."""
        return sum(len(job.operations) for job in self.jobs)

    @cached_property
    def rules(self) -> tuple[str, ...]:
        """The names of the shop's rules beyond routes and windows. A *plain* shop has none."""
        used = {
            "release dates": any(job.release for job in self.jobs),
            "weights": any(job.weight != 1 for job in self.jobs),
            "assembly": any(job.after for job in self.jobs),
            "work under way": any(job.operations[0].start is not None for job in self.jobs),
            "changeovers": self.changeovers,
            "closed periods": self.closed,
            "shifts": self.shifts,
        }
        return tuple(name for name, is_used in used.items() if is_used)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The `notes` about what may make the plan wrong, such as a column that is not used."""
        return tuple(n.removeprefix(WARNING) for n in self.notes if n.startswith(WARNING))

    @property
    def has_made_up_windows(self) -> bool:
        """Whether the shop's due windows were drawn at random, because its file had none."""
        return any(note.startswith(MADE_UP) for note in self.notes)

    @cached_property
    def arrays(self) -> ShopArrays:
        """The instance as the kernels read it."""
        if self.rules:
            fields = ShopFields(
                jobs=self.jobs,
                machines=self.machines,
                alpha=self.alpha,
                beta=self.beta,
                penalty_limit=self.penalty_limit,
                changeovers=self.changeovers,
                closed=self.closed,
                shifts=self.shifts,
            )
            return pack_with_rules(fields, self._routes())
        windows = [job.window for job in self.jobs]
        count = len(self.machines)
        routes = flatten(self._routes(), True)
        return pack(routes, windows, count, self.alpha, self.beta, self.penalty_limit)

    @cached_property
    def box(self) -> Box:
        """The rectangle in which the hypervolume is measured."""
        bound = makespan_bound(self.arrays)
        return Box(bound, *(self.reference or default_reference(self.arrays, bound)))

    @cached_property
    def fingerprint(self) -> str:
        """A short text that two instances share if they pose the same problem, names aside."""
        windows = [job.window for job in self.jobs]
        problem = [self._routes(), windows, self.alpha, self.beta, self.penalty_limit]
        if self.rules:
            place = {job.name: j for j, job in enumerate(self.jobs)}
            for job in self.jobs:
                steps = [(op.family, op.start) for op in job.operations]
                problem.append(
                    [job.release, job.weight, sorted(map(place.__getitem__, job.after)), steps]
                )
            for by_machine in (self.changeovers, self.closed, self.shifts):
                problem.append(list(map(by_machine.get, self.machines)))
        text = json.dumps(problem, default=vars, sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def replace(self, **changes: Any) -> "Instance":
        """Return a copy with some fields changed. Changing the problem drops a stored reference.

        Args:
            **changes: New values by field name, as in `shop.replace(penalty_limit=50)`.
        """
        kept = {"name", "notes", "calendar", "evaluations", "reading", "now"}
        if any(key not in kept and getattr(self, key, None) != changes[key] for key in changes):
            changes.setdefault("reference", None)
        return dataclasses.replace(self, **changes)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {len(self.jobs)} jobs, {self.operation_count} operations, "
            f"{len(self.machines)} machines>"
        )

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"jobs": self.jobs}
        return {key: value for key, value in state.items() if key not in ("arrays", "_make_jobs")}

    if not TYPE_CHECKING:  # which would take any attribute to exist

        def __getattr__(self, name: str) -> Any:
            if name == "jobs" and "_make_jobs" in vars(self):
                return vars(self).setdefault(name, self._make_jobs())
            return object.__getattribute__(self, name)

    def _routes(self) -> list[Route]:
        index = {machine: i for i, machine in enumerate(self.machines)}
        return [
            [sorted((index[m], t) for m, t in op.machines.items()) for op in job.operations]
            for job in self.jobs
        ]

    def _checked_machines(self) -> tuple[str, ...]:
        used = {m: job for job in self.jobs for op in job.operations for m in op.machines}
        machines = tuple(check_name("a machine's name", m) for m in self.machines or used)
        declared = _distinct("machine", machines)
        for machine, job in used.items():
            if machine not in declared:
                raise InstanceError(
                    f"job {job.name!r} uses machine {machine!r}, which is not in the machine list"
                )
        return machines

    def _check_rules(self) -> None:
        if any(job.after for job in self.jobs):
            assembly_order(self.jobs)
        holders: dict[str, str] = {}
        for job in (job for job in self.jobs if job.operations[0].start is not None):
            (machine,) = job.operations[0].machines
            if (other := holders.setdefault(machine, job.name)) != job.name:
                raise InstanceError(
                    f"jobs {other!r} and {job.name!r} are both under way on {machine!r}"
                )
        self._check_by_machine(
            "changeovers",
            _checked_changeovers,
            lambda t: sum(map(len, t.values())),
            MAX_CHANGEOVERS,
        )
        self._check_by_machine(
            "closed", lambda p: checked_periods("a closed period", p), len, MAX_ALL_PERIODS
        )
        self._check_by_machine("shifts", _checked_shifts, lambda s: len(s.open), MAX_ALL_PERIODS)

    def _check_by_machine(
        self, key: str, check: Callable[[Any], Any], size: Callable[[Any], int], limit: int
    ) -> None:
        """Check a rule by machine. Machines given the same object share one checked copy."""
        given, known = mapping(f"{key!r}, by machine,", getattr(self, key)), set(self.machines)
        checked, shared, total = {}, {}, 0
        for name, value in given.items():
            if (machine := check_name("a machine's name", name)) not in known:
                raise InstanceError(f"{key!r} names {machine!r}, which is no machine of the shop")
            if id(value) not in shared:
                try:
                    shared[id(value)] = check(value)
                except InstanceError as error:
                    raise InstanceError(f"{key!r} of machine {machine!r}: {error}") from None
            if shared[id(value)]:
                checked[machine] = shared[id(value)]
                check_count(f"entries in {key!r}", total := total + size(checked[machine]), limit)
        set_fields(self, **{key: checked})

    def _checked_reference(self) -> tuple[float, float]:
        makespan, penalty = (
            number("the reference point", value, error=InstanceError)
            for value in pair("the reference point", self.reference, "[makespan, penalty]")
        )
        bound = makespan_bound(self.arrays)
        if makespan <= bound or penalty <= 0:
            raise InstanceError(
                f"the reference point must lie beyond makespan {bound:g} and penalty 0; "
                "remove it to have one computed"
            )
        return makespan, penalty


def from_arrays(
    arrays: ShopArrays, make_jobs: Callable[[], tuple[Job, ...]], **fields: Any
) -> Instance:
    """Make a plain shop without checking it. Its jobs are made on first use: a run needs none."""
    instance = object.__new__(Instance)
    known = {"arrays": arrays, "rules": (), "operation_count": len(arrays.job_of)}
    set_fields(instance, **known, **fields, changeovers={}, closed={}, shifts={})
    set_fields(instance, _make_jobs=make_jobs)
    return instance


def _checked_changeovers(table: Any) -> Changeovers:
    """Check a machine's changeover table, and return it without the pairs that cost nothing."""
    rows = [mapping("each family's row", row) for row in mapping("the table", table).values()]
    check_count("changeover times", sum(map(len, rows)), MAX_CHANGEOVERS)
    name = functools.cache(functools.partial(check_name, "a family"))
    checked = (
        (
            name(a),
            {name(b): t for b, time in row.items() if (t := check_time("a changeover", time))},
        )
        for a, row in zip(table, rows, strict=True)
    )
    return {before: row for before, row in checked if row}


def _checked_reading(row: Any) -> tuple[str, ...]:
    if not isinstance(row, list | tuple) or len(row) != 3:
        raise InstanceError("a row of the reading has a sheet, a column and a meaning")
    return tuple(check_name("a part of the reading", text, may_be_empty=True) for text in row)


def _checked_shifts(shifts: Any) -> Shifts | None:
    if not isinstance(shifts, Shifts):
        raise InstanceError(f"expected Shifts, not {type(shifts).__name__}")
    return None if shifts.open == ((0, shifts.every),) else shifts


def _distinct(what: str, names: Iterable[str]) -> set[str]:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InstanceError(f"two {what}s are named {name!r}")
        seen.add(name)
    return seen
