"""The problem: jobs, their operations and due windows, and the limit on the penalty."""

import dataclasses
import hashlib
import json
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from pssop_gym.checks.arguments import number, one_of, whole
from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import (
    MAX_EVALUATIONS,
    MAX_MACHINES,
    MAX_NAME,
    MAX_OPERATIONS,
    MAX_OPTIONS,
    MAX_TIME,
    MAX_WEIGHT,
)
from pssop_gym.shop.arrays import Route, ShopArrays, pack
from pssop_gym.shop.box import Box, default_reference, makespan_bound

SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Operation:
    """One step of a job. `machines` maps each eligible machine to the duration on it.

    Raises:
        InstanceError: If it has no machine, or a duration is not a number of at least 0.
    """

    machines: Mapping[str, float]
    name: str = ""

    def __post_init__(self) -> None:
        if not isinstance(self.machines, Mapping) or not self.machines:
            raise InstanceError("an operation needs at least one machine with its duration")
        check_name("an operation's name", self.name, may_be_empty=True)
        durations = {
            check_name("a machine's name", machine): number(
                f"the duration on {machine!r}", duration, 0, MAX_TIME, InstanceError
            )
            for machine, duration in self.machines.items()
        }
        _set(self, machines=durations)

    def __hash__(self) -> int:
        return hash((frozenset(self.machines.items()), self.name))


@dataclass(frozen=True)
class Job:
    """A chain of operations. Finishing outside `window` is penalised; None is never due.

    A window's second bound may be None: the job can be early, but never late.

    Raises:
        InstanceError: If it has no operations, or its window ends before it starts.
    """

    name: str
    operations: tuple[Operation, ...]
    window: tuple[float, float | None] | None = None

    def __post_init__(self) -> None:
        check_name("a job's name", self.name)
        _set(self, operations=_all_of(Operation, self.operations, f"job {self.name!r}"))
        if self.window is None:
            return
        what = f"the window of job {self.name!r}"
        earliest, latest = _pair(what, self.window, "[earliest, latest]")
        earliest = number(f"the start of {what}", earliest, -MAX_TIME, MAX_TIME, InstanceError)
        if latest is not None:
            latest = number(f"the end of {what}", latest, -MAX_TIME, MAX_TIME, InstanceError)
            if latest < earliest:
                raise InstanceError(f"{what} ends ({latest:g}) before it starts ({earliest:g})")
        _set(self, window=(earliest, latest))


@dataclass(frozen=True)
class Calendar:
    """The date of time 0 and the length of one time unit. Time runs around the clock."""

    start: datetime
    unit: str

    def __post_init__(self) -> None:
        if not isinstance(self.start, datetime):
            raise InstanceError(f"a calendar starts at a datetime, not {reprlib.repr(self.start)}")
        one_of("time unit", self.unit, SECONDS_PER_UNIT, InstanceError)


@dataclass(frozen=True, repr=False)
class Instance:
    """A shop to schedule. It is immutable; `replace` makes a changed copy.

    Attributes:
        jobs: The work to be done.
        machines: All machines; a tie goes to the one listed first. By default, those that the
            operations name, in order of appearance.
        alpha: The penalty per time unit early.
        beta: The penalty per time unit late.
        penalty_limit: Schedules with a greater penalty are infeasible. None is no limit.
        reference: The hypervolume's reference point if it was stored with the instance.
            `box` holds the one in force.
        calendar: What dates the times stand for, if any.
        notes: What a reader should know, such as where the windows came from.
        evaluations: The budget of a run on this shop, unless the run is given another.

    Raises:
        InstanceError: If a name, number or size is bad, or two jobs or machines share a name.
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

    def __post_init__(self) -> None:
        check_name("the instance's name", self.name)
        _set(self, jobs=_all_of(Job, self.jobs, "an instance"))
        _distinct("job", (job.name for job in self.jobs))
        _set(
            self,
            machines=self._checked_machines(),
            alpha=number("alpha", self.alpha, 0, MAX_WEIGHT, InstanceError),
            beta=number("beta", self.beta, 0, MAX_WEIGHT, InstanceError),
            notes=tuple(check_name("a note", note) for note in self.notes),
        )
        check_size(
            self.operation_count,
            len(self.machines),
            sum(len(op.machines) for job in self.jobs for op in job.operations),
        )
        if self.penalty_limit is not None:
            limit = number("the penalty limit", self.penalty_limit, error=InstanceError)
            _set(self, penalty_limit=limit)
        if self.reference is not None:
            _set(self, reference=self._checked_reference())
        if self.evaluations is not None:
            budget = whole("evaluations", self.evaluations, 1, MAX_EVALUATIONS, InstanceError)
            _set(self, evaluations=budget)

    @cached_property
    def operation_count(self) -> int:
        """The number of operations, d, which is also the number of keys."""
        return sum(len(job.operations) for job in self.jobs)

    @cached_property
    def arrays(self) -> ShopArrays:
        """The instance as the kernels read it."""
        windows = [job.window for job in self.jobs]
        count = len(self.machines)
        return pack(self._routes(), windows, count, self.alpha, self.beta, self.penalty_limit)

    @cached_property
    def box(self) -> Box:
        """The rectangle in which the hypervolume is measured."""
        bound = makespan_bound(self.arrays)
        return Box(bound, *(self.reference or default_reference(self.arrays, bound)))

    @cached_property
    def fingerprint(self) -> str:
        """A short text that two instances share if they pose the same problem, names aside."""
        windows = [job.window for job in self.jobs]
        text = json.dumps([self._routes(), windows, self.alpha, self.beta, self.penalty_limit])
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def replace(self, **changes: Any) -> "Instance":
        """A copy with some fields changed. Changing the problem drops a stored reference."""
        kept = {"name", "notes", "calendar", "evaluations"}
        if any(key not in kept and getattr(self, key, None) != changes[key] for key in changes):
            changes.setdefault("reference", None)
        return dataclasses.replace(self, **changes)

    def __repr__(self) -> str:
        return (
            f"<Instance {self.name!r}: {len(self.jobs)} jobs, {self.operation_count} operations, "
            f"{len(self.machines)} machines>"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "arrays"}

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

    def _checked_reference(self) -> tuple[float, float]:
        makespan, penalty = (
            number("the reference point", value, error=InstanceError)
            for value in _pair("the reference point", self.reference, "[makespan, penalty]")
        )
        bound = makespan_bound(self.arrays)
        if makespan <= bound or penalty <= 0:
            raise InstanceError(
                f"the reference point must lie beyond makespan {bound:g} and penalty 0; "
                "remove it to have one computed"
            )
        return makespan, penalty


def check_size(operations: int, machines: int, options: int = 0) -> None:
    """Refuse a shop past the limits. Readers call it before they build one."""
    for what, count, limit in (
        ("operations", operations, MAX_OPERATIONS),
        ("machines", machines, MAX_MACHINES),
        ("pairs of operation and machine", options, MAX_OPTIONS),
    ):
        if count > limit:
            raise InstanceError(f"the shop has {count:,} {what}; the limit is {limit:,}")


def check_name(what: str, value: object, may_be_empty: bool = False) -> str:
    """Names are any text that a terminal, a spreadsheet and a page can all show."""
    if not isinstance(value, str) or not (may_be_empty or value.strip()):
        raise InstanceError(f"{what} must be text that is not empty, not {reprlib.repr(value)}")
    if len(value) > MAX_NAME or _UNPRINTABLE.search(value):
        raise InstanceError(
            f"{what} may have {MAX_NAME:,} characters and no control codes: {reprlib.repr(value)}"
        )
    return unicodedata.normalize("NFC", value)  # so that two machines cannot look the same


def _set(target: object, **values: object) -> None:
    vars(target).update(values)


def _pair(what: str, value: Any, form: str) -> tuple[Any, Any]:
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__") or len(value) != 2:
        raise InstanceError(f"{what} must be a pair {form}, not {reprlib.repr(value)}")
    return value[0], value[1]


def _all_of(kind: type, values: Any, owner: str) -> tuple[Any, ...]:
    items = tuple(values) if isinstance(values, Iterable) else ()
    if not items or not all(isinstance(item, kind) for item in items):
        raise InstanceError(f"{owner} needs a list of at least one {kind.__name__.lower()}")
    return items


def _distinct(what: str, names: Iterable[str]) -> set[str]:
    seen: set[str] = set()
    for name in names:
        if name in seen:
            raise InstanceError(f"two {what}s are named {name!r}")
        seen.add(name)
    return seen
