"""What a plan means for its jobs, in a planner's words: when it ends, what is late, what waits."""

import math

from pssop_gym.output.tables import show
from pssop_gym.search.result import Result
from pssop_gym.shop import rules
from pssop_gym.shop.advancing import advanced
from pssop_gym.shop.hours import SECONDS_PER_UNIT, date_of
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import Schedule
from pssop_gym.shop.windows import ASAP, OPENS_WHEN_DUE

_REMEDY = "--asap plans all work as early as possible, and counts only lateness."
MADE_UP_WINDOWS = (
    "The file has no due dates, so the search used made-up ones, and its penalty says nothing "
    f"about your jobs. {_REMEDY}"
)
_MOST_LATE, _MOST_HELD = 10, 3  # jobs that a sentence names
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def compromise(result: Result) -> int:
    """Return the index, in the front, of the schedule to show first.

    That schedule has the largest hypervolume by itself; or with `asap`, it is the least late.
    """
    if not result.feasible or result.instance.has_made_up_windows:
        return 0
    if ASAP in result.instance.notes:
        return len(result.objectives) - 1
    room = (result.instance.box[1:] - result.objectives).clip(0)
    return int(room.prod(axis=1).argmax())


def real_windows(instance: Instance) -> list[tuple[float, float | None] | None]:
    """Return each job's due window. A made-up window gives None, as no job can be late for it."""
    made_up = instance.has_made_up_windows
    return [None if made_up else job.window for job in instance.jobs]


def deviations(instance: Instance, schedule: Schedule) -> list[tuple[float, float]]:
    """Return each job's earliness and lateness."""
    pairs = []
    for window, end in zip(real_windows(instance), schedule.completions.values(), strict=True):
        opens, closes = window or (0.0, None)
        early, late = rules.deviations(opens, math.inf if closes is None else closes, end)
        pairs.append((round(float(early), 9), round(float(late), 9)))
    return pairs


def headline(instance: Instance, schedule: Schedule) -> tuple[str, str]:
    """Return a sentence on when the work ends, and one on the late jobs if any job is ever due."""
    end = f"time {show(schedule.makespan)}"
    if date := date_of(instance.calendar, schedule.makespan):
        rest = in_words(instance, schedule.makespan - instance.now)
        end = f"{_WEEKDAYS[date.weekday()]} {show(date)}, after {rest}"
    misses = zip(instance.jobs, deviations(instance, schedule), strict=True)
    late = {job.name: time for job, (_, time) in misses if time}
    if late:
        count = "1 job is" if len(late) == 1 else f"{len(late)} jobs are"
        lateness = f"{count} late: {_listed(instance, late, _MOST_LATE)}."
    else:
        lateness = "No job is late." if any(real_windows(instance)) else ""
    return f"All work is done by {end}.", lateness


def cautions(instance: Instance, schedule: Schedule) -> list[str]:
    """Return the warnings that anyone who uses a plan has to read first."""
    if warning := holding_warning(instance, schedule):
        return [*instance.warnings, warning]
    if instance.has_made_up_windows:
        return [*instance.warnings, MADE_UP_WINDOWS]
    return list(instance.warnings)


def holding_warning(instance: Instance, schedule: Schedule) -> str | None:
    """Return a warning of jobs held back for a window, unless the user stated when windows open."""
    if instance.has_made_up_windows:
        cause = "The file has no due dates, and work is held back for made-up ones."
    elif any(note.startswith(OPENS_WHEN_DUE) for note in instance.notes):
        cause = "Work is held back, since ending before a due date has a penalty too."
    else:
        return None
    if not instance.alpha:
        return None
    ends, soonest = schedule.completions, advanced(instance, schedule).completions
    held = {
        job.name: ends[job.name] - soonest[job.name]
        for job in instance.jobs
        if job.window and soonest[job.name] < min(job.window[0], ends[job.name])
    }
    if not held:
        return None
    sentences = [cause, f"Jobs that could end sooner: {_listed(instance, held, _MOST_HELD)}."]
    misses = zip(instance.jobs, deviations(instance, schedule), strict=True)
    if late := [job.name for job, (_, time) in misses if time and job.name in held]:
        others = f" and {len(late) - 1} more are" if len(late) > 1 else " is"
        sentences.append(f"{late[0]}{others} even late because of it.")
    return " ".join([*sentences, _REMEDY])


def in_words(instance: Instance, time: float) -> str:
    """Return a duration in words, such as "2 days 3.5 hours". A day has 24 hours, open or not."""
    if instance.calendar is None:
        return show(round(time, 9))
    seconds = time * SECONDS_PER_UNIT[instance.calendar.unit]
    if seconds < 60:
        return _counted(float(f"{seconds:.2g}"), "second")
    if round(seconds / 60) < 60:
        return _counted(round(seconds / 60), "minute")
    days, tenths = divmod(round(seconds / 360), 240)
    parts = [(days, "day"), (tenths / 10, "hour")]
    return " ".join(_counted(count, unit) for count, unit in parts if count)


def _counted(count: float, unit: str) -> str:
    return f"{show(count)} {unit}" if count == 1 else f"{show(count)} {unit}s"


def _listed(instance: Instance, times: dict[str, float], most: int) -> str:
    """Return a text that lists up to `most` jobs with their times, the longest first."""
    names = sorted(times, key=times.__getitem__, reverse=True)
    items = [f"{name} by {in_words(instance, times[name])}" for name in names[:most]]
    if len(names) > most:
        items.append(f"and {len(names) - most} more")
    return ", ".join(items)
