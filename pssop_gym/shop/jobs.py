"""Jobs, their operations, and the order that assembly puts them in."""

import difflib
import graphlib
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_LINKS, MAX_TIME, MAX_WEIGHT
from pssop_gym.checks.names import check_name
from pssop_gym.shop.fields import all_of, check_count, check_time, pair, set_fields

_MOST_SHOWN = 12  # jobs of a cycle


@dataclass(frozen=True)
class Operation:
    """One step of a job, which needs one machine for some time.

    Attributes:
        machines: The duration on each eligible machine, as in `{"saw": 2, "laser": 1}`.
        name: The operation's name, such as "cut", which plans show.
        family: The group that decides the operation's changeover times, such as its colour.
        start: The time at which the operation began, if it is under way. It is then not moved.
            Only a job's first operation can be under way, and on one machine.
        step: The user's own number for the operation, such as "20", which plans show.
        quantity: The number of pieces, which plans show. The durations are for all the pieces.

    Raises:
        InstanceError: If there is no machine, or a duration is not a number of at least 0.
    """

    machines: Mapping[str, float]
    name: str = ""
    family: str = ""
    start: float | None = None
    step: str = field(default="", compare=False)
    quantity: float | None = field(default=None, compare=False)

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
        set_fields(self, machines=durations)
        for key in ("family", "step"):
            if getattr(self, key) != "":
                set_fields(self, **{key: check_name(f"an operation's {key}", getattr(self, key))})
        if self.quantity is not None:
            set_fields(self, quantity=number("a quantity", self.quantity, error=InstanceError))
        if self.start is not None:
            set_fields(self, start=check_time("the start of work that is under way", self.start))
            if len(durations) > 1:
                raise InstanceError(f"work that is under way has one machine, not {len(durations)}")

    def __hash__(self) -> int:
        return hash((frozenset(self.machines.items()), self.name))


@dataclass(frozen=True)
class Job:
    """A chain of operations that run in order, and that should end within a due window.

    Attributes:
        name: The job's name, which is unique in its shop.
        operations: The job's operations, in the order in which they run.
        window: The (earliest, latest) time for the job to end without a penalty. A job whose
            window is None is never due. If only `latest` is None, it can be early, but never late.
        release: The earliest time at which the job may start.
        weight: The factor that multiplies the job's earliness and lateness.
        after: The names of the jobs that must end before this job starts, such as its parts.

    Raises:
        InstanceError: If the job has no operations, or its window ends before it starts.
    """

    name: str
    operations: tuple[Operation, ...]
    window: tuple[float, float | None] | None = None
    release: float = 0.0
    weight: float = 1.0
    after: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_name("a job's name", self.name)
        set_fields(self, operations=all_of(Operation, self.operations, f"job {self.name!r}"))
        self._check_rules()
        for k, operation in enumerate(self.operations):
            if operation.start is not None and (k or self.after or self.release > operation.start):
                raise InstanceError(
                    f"step {operation.step or k + 1} of job {self.name!r} is under way, so it "
                    "cannot still wait for an earlier step, another job or its release"
                )
        if self.window is None:
            return
        what = f"the window of job {self.name!r}"
        earliest, latest = pair(what, self.window, "[earliest, latest]")
        earliest = number(f"the start of {what}", earliest, -MAX_TIME, MAX_TIME, InstanceError)
        if latest is not None:
            latest = number(f"the end of {what}", latest, -MAX_TIME, MAX_TIME, InstanceError)
            if latest < earliest:
                raise InstanceError(f"{what} ends ({latest:g}) before it starts ({earliest:g})")
        set_fields(self, window=(earliest, latest))

    def _check_rules(self) -> None:
        job = f"job {self.name!r}"
        if not isinstance(self.after, list | tuple):
            raise InstanceError(f"'after' of {job} must be a list, not {reprlib.repr(self.after)}")
        set_fields(
            self,
            release=check_time(f"the release of {job}", self.release),
            weight=number(f"the weight of {job}", self.weight, 0, MAX_WEIGHT, InstanceError),
            after=tuple(dict.fromkeys(check_name(f"a part of {job}", n) for n in self.after)),
        )


def assembly_order(jobs: Sequence[Job]) -> list[str]:
    """Return the jobs' names, parts before their assemblies. Refuses unknown parts and cycles."""
    parts = {job.name: job.after for job in jobs}
    check_count("links between jobs", sum(map(len, parts.values())), MAX_LINKS)
    for job in jobs:
        for name in job.after:
            if name not in parts:
                near = difflib.get_close_matches(name, list(parts)[:2000], n=1)
                hint = f" (did you mean {near[0]!r}?)" if near else ""
                raise InstanceError(f"job {job.name!r} comes after {name!r}, which is no job{hint}")
    try:
        return list(graphlib.TopologicalSorter(parts).static_order())
    except graphlib.CycleError as error:
        cycle = list(map(repr, error.args[1]))
        if len(cycle) > _MOST_SHOWN + 1:
            cycle[_MOST_SHOWN:-1] = ["..."]
        raise InstanceError(
            f"these jobs wait for each other in a cycle: {' -> '.join(cycle)}"
        ) from None
