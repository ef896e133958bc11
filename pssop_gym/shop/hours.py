"""Dates, and when machines are open."""

import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_PERIODS, MAX_TIME
from pssop_gym.shop.fields import check_count, check_time, pair, set_fields

Periods = tuple[tuple[float, float], ...]

SECONDS_PER_UNIT = {"seconds": 1, "minutes": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}


@dataclass(frozen=True)
class Calendar:
    """The link between a shop's times and real dates.

    Attributes:
        start: The date and time of day at time 0.
        unit: The length of one time unit: "seconds", "minutes", "hours", "days" or "weeks".
    """

    start: datetime
    unit: str

    def __post_init__(self) -> None:
        if not isinstance(self.start, datetime):
            raise InstanceError(f"a calendar starts at a datetime, not {reprlib.repr(self.start)}")
        one_of("time unit", self.unit, SECONDS_PER_UNIT, InstanceError)


@dataclass(frozen=True)
class Shifts:
    """Working hours that repeat without end: `Shifts(24, [(6, 14)])` is 6 to 14 o'clock each day.

    Attributes:
        every: The time after which the shifts repeat, such as a week.
        open: The (start, end) of each shift, from time 0 to `every`.

    Raises:
        InstanceError: If there is no shift, or a shift lies outside that range.
    """

    every: float
    open: Periods

    def __post_init__(self) -> None:
        every = check_time("the time after which shifts repeat", self.every, 1 / MAX_TIME)
        periods = checked_periods("a shift", self.open)
        if not periods:
            raise InstanceError("there is no shift, so the machine never opens")
        if periods[0][0] < 0 or periods[-1][1] > every:
            raise InstanceError(f"shifts must lie from 0 to {every:g}, after which they repeat")
        set_fields(self, every=every, open=periods)


def date_of(calendar: Calendar | None, time: float | None) -> datetime | None:
    """Return the date of a time, or None without a calendar or if the date is out of range."""
    if calendar is None or time is None:
        return None
    try:
        seconds = round(time * SECONDS_PER_UNIT[calendar.unit])
        return calendar.start.replace(tzinfo=None) + timedelta(seconds=seconds)
    except OverflowError:
        return None


def checked_periods(what: str, periods: Any) -> Periods:
    """Check periods, and return them in order, with periods that touch or overlap joined."""
    if isinstance(periods, str | Mapping) or not isinstance(periods, Iterable):
        raise InstanceError(f"{what} goes in a list of [start, end], not {reprlib.repr(periods)}")
    check_count("periods in one list", len(periods := list(periods)), MAX_PERIODS)
    checked = []
    for period in periods:
        start, end = pair(what, period, "[start, end]")
        if end is None or (isinstance(end, int | float) and end >= MAX_TIME):
            raise InstanceError(f"{what} has no end, so the machine never opens again")
        start, end = (check_time(f"each end of {what}", time, -MAX_TIME) for time in (start, end))
        if end < start:
            raise InstanceError(f"{what} ends ({end:g}) before it starts ({start:g})")
        if end > start:
            checked.append((start, end))
    joined: list[tuple[float, float]] = []
    for start, end in sorted(checked):
        if joined and start <= joined[-1][1]:
            start, earlier_end = joined.pop()
            end = max(end, earlier_end)
        joined.append((start, end))
    return tuple(joined)


def open_periods(shifts: tuple[Any, Any] | None, closed: Any, start: Any, stop: Any) -> Any:
    """Return the periods in which a machine works between two times, as rows of (start, end).

    `shifts` is the (`every`, `open`) of a `Shifts`. Times may be whole ticks, or units of time.
    """
    kind = np.result_type(start, stop)
    gaps = np.concatenate([[start], np.ravel(closed).astype(kind), [stop]]).reshape(-1, 2)
    gaps = _lasting(gaps.clip(start, stop))
    if shifts is None or not len(gaps):
        return gaps
    every, pattern = shifts[0], np.asarray(shifts[1], kind)
    # Number the shifts through all repeats. Each gap holds a range of those numbers.
    repeats, rest = np.divmod(gaps, every)
    first = repeats[:, 0] * float(len(pattern)) + pattern[:, 1].searchsorted(rest[:, 0], "right")
    last = repeats[:, 1] * float(len(pattern)) + pattern[:, 0].searchsorted(rest[:, 1], "left")
    check_count("shifts to lay out for one machine", (last - first).sum(), MAX_PERIODS)
    counts = (last - first).astype(np.int64)
    numbers = np.repeat(first.astype(np.int64) - (counts.cumsum() - counts), counts)
    repeat, shift = np.divmod(numbers + np.arange(len(numbers)), len(pattern))
    within = np.repeat(gaps, counts, axis=0)
    return _lasting((pattern[shift] + (repeat * every)[:, None]).clip(within[:, :1], within[:, 1:]))


def open_time(shifts: Shifts | None, closed: Periods, start: float, stop: float) -> float:
    """Return how long a machine works between two times. Shifts are counted, not laid out."""
    ends = open_periods(None, closed, start + 0.0, max(start, stop))
    if shifts is not None:
        pattern = np.array(shifts.open)
        so_far = np.cumsum(pattern[:, 1] - pattern[:, 0])
        readings = np.column_stack([np.append(0, so_far[:-1]), so_far])  # of a clock that pauses
        repeats, rest = np.divmod(ends, shifts.every)
        repeats -= repeats[:, :1].copy()
        ends = repeats * so_far[-1] + np.interp(rest, pattern.ravel(), readings.ravel())
    return round(math.fsum(ends[:, 1] - ends[:, 0]), 9)


def _lasting(periods: Any) -> Any:
    return periods[periods[:, 1] > periods[:, 0]]
