"""What the floor needs to know of a schedule beyond its times: changeovers, waits and loads."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from pssop_gym.checks.errors import InstanceError
from pssop_gym.shop.hours import open_periods, open_time
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.rules import clock, start_time
from pssop_gym.shop.schedule import Schedule, chosen_options

_MOST_DRAWN = 5_000  # closed periods of a machine


class Work(NamedTuple):
    """An operation, as the floor sees it."""

    step: str  # the user's own number
    changeover: float
    changeover_start: float  # the changeover is done just before the operation
    held_back: bool  # its job and its machine are ready sooner
    under_way: bool
    previous_family: str  # the family of the previous operation on its machine
    left: float  # its working time, less what has passed before now


class Load(NamedTuple):
    machine: str
    operations: int
    work: float
    changeovers: float
    open: float  # from the plan's first start, or from now if that is later, to its last end

    @property
    def utilisation(self) -> float:
        return (self.work + self.changeovers) / self.open if self.open else 0.0


def works(instance: Instance, schedule: Schedule) -> list[Work]:
    """Return a `Work` for each of the schedule's operations, in their order."""
    shop, placed, ends = instance.arrays, schedule.operations, schedule.completions
    steps = [(job, operation) for job in instance.jobs for operation in job.operations]
    options = chosen_options(instance, schedule)
    found: list[Any] = [None] * len(placed)
    latest: dict[str, int] = {}  # by machine

    def ticks(time: float) -> int:
        return round(time * shop.time_scale)

    for k in sorted(range(len(placed)), key=lambda k: (steps[k][1].start is None, *placed[k][3:5])):
        o, (job, operation), option = placed[k], steps[k], options[k]
        ready = (
            placed[k - 1].end
            if o.step > 1
            else max([job.release, *map(ends.__getitem__, job.after)])
        )
        free, changeover, previous = 0.0, 0.0, ""
        if (before := latest.get(o.machine)) is not None:
            previous = steps[before][1].family
            times = instance.changeovers.get(o.machine, {}).get(previous, {})
            free, changeover = placed[before].end, times.get(operation.family, 0.0)
        latest[o.machine] = k
        begun, ready, free = (clock(shop.rules, option, ticks(t)) for t in (o.start, ready, free))
        change = (
            start_time(shop.rules, option, begun - ticks(changeover)) / shop.time_scale
            if changeover and shop.rules
            else o.start
        )
        under_way = operation.start is not None
        held_back = not under_way and begun > max(ready, free + ticks(changeover))
        step = operation.step or str(o.step)
        left = operation.machines[o.machine]
        if o.start < instance.now:
            left = max(round(left - _open(instance, o.machine, o.start, instance.now), 9), 0.0)
        found[k] = Work(step, changeover, float(change), bool(held_back), under_way, previous, left)
    return found


def loads(instance: Instance, schedule: Schedule, done: list[Work]) -> list[Load]:
    """Return the `Load` of each machine. `done` is the result of `works` for the schedule."""
    totals: dict[str, Any] = defaultdict(lambda: np.zeros(3))
    for o, work in zip(schedule.operations, done, strict=True):
        totals[o.machine] += (1, work.left, work.changeover)
    first = max(min(o.start for o in schedule.operations), instance.now)
    span = first, max(first, schedule.makespan)
    found = []
    for machine in instance.machines:
        count, work, changeovers = totals[machine].round(9).tolist()
        found.append(Load(machine, int(count), work, changeovers, _open(instance, machine, *span)))
    return found


def _open(instance: Instance, machine: str, start: float, end: float) -> float:
    return open_time(instance.shifts.get(machine), instance.closed.get(machine, ()), start, end)


def downtime(instance: Instance, machine: str, until: float) -> list[tuple[float, float]]:
    """Return a machine's closed periods that are not due to shifts, like repairs and holidays."""
    periods = [(a, b) for a, b in instance.closed.get(machine, ()) if b > 0 and a < until]
    return periods if len(periods) <= _MOST_DRAWN else []


def closed_periods(instance: Instance, machine: str, until: float) -> list[list[float]]:
    """Return when a machine is closed from time 0 to `until`; nothing if too often to draw."""
    shifts = instance.shifts.get(machine)
    try:
        pattern = (shifts.every, shifts.open) if shifts else None
        opened = open_periods(pattern, instance.closed.get(machine, ()), 0.0, float(until))
    except InstanceError:
        return []
    gaps = np.concatenate([[0], opened.ravel(), [until]]).round(9).reshape(-1, 2)
    return gaps[gaps[:, 1] > gaps[:, 0]].tolist() if len(gaps) <= _MOST_DRAWN else []
