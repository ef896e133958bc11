"""Shifts and closed periods as people write them: "Mon-Fri 06:00-22:00", "Saw=2027-05-10"."""

import datetime as dt
import re
import reprlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_ALL_PERIODS
from pssop_gym.planning.reading.cells import Dates, Numbers, hour_of_day
from pssop_gym.planning.reading.grid import read_moment
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.shop.fields import check_count
from pssop_gym.shop.formats.notes import Notes
from pssop_gym.shop.hours import SECONDS_PER_UNIT, Calendar, Periods, Shifts, checked_periods
from pssop_gym.shop.instance import WARNING

AROUND_THE_CLOCK = (
    f"{WARNING}Time runs around the clock, through nights and weekends. Give the working hours, as "
    'in --shifts "Mon-Fri 06:00-22:00"; or --shifts 0-24, if the shop never stops.'
)

_DAY, _WEEK = SECONDS_PER_UNIT["days"], SECONDS_PER_UNIT["weeks"]
_NAMES = (
    "monday montag, tuesday dienstag, wednesday mittwoch, thursday donnerstag, friday "
    "freitag, saturday samstag, sunday sonntag"
)
_GROUPS = {"daily": range(7), "weekdays": range(5), "weekend": (5, 6), "weekends": (5, 6)}
_CLOCK = r"(\d{1,2})(?:[:.](\d\d)(?::00)?)? ?([ap]m)?"
_DASH = r" ?(?:-|\u2013|to|bis) ?"
_TOKEN = re.compile(
    rf"{_CLOCK}{_DASH}{_CLOCK}|([a-z]+?)(?:(?: ?[-\u2013] ?| to | bis )([a-z]+))?\b\.?|[ ,;&:/]+",
    re.ASCII | re.IGNORECASE,
)
_EVERY_MACHINE = ("", "*", "all", "shop", "alle")
_Shift = tuple[int, int, str]  # its start and end in seconds from Monday, and the text that gave it


@dataclass
class Hours:
    """Shifts and closed periods, by machine or work centre, or under "" for the whole shop."""

    shifts: dict[str, list[_Shift]] = field(default_factory=dict)
    closed: dict[str, list[tuple[float, float]]] = field(default_factory=dict)

    def add_shifts(self, machine: str, text: str) -> None:
        self.shifts.setdefault(machine, []).extend((*shift, text) for shift in _weekly(text))

    def add_days_off(self, machine: str, days: str) -> None:
        """Add days off as empty shifts at noon, so that `warn_of_overlaps` sees them."""
        own = self.shifts.setdefault(machine, [])
        with suppress(InstanceError):
            own += [(noon, noon, f"{days} closed") for noon, _ in _weekly(f"{days} 12-13") if days]

    def warn_of_overlaps(self, notes: Notes) -> None:
        """Warn of a shift mostly inside another: shifts add up, but a break is likely meant."""
        for shifts in self.shifts.values():
            latest = (0, 0, "")
            for start, end, text in sorted(shifts):
                overlap, shorter = (
                    min(end, latest[1]) - start,
                    min(end - start, latest[1] - latest[0]),
                )
                if start < latest[1] and 2 * overlap >= shorter:
                    first, second = sorted((text.strip(), latest[2].strip()))
                    notes.warn(
                        f"The hours {first!r} and {second!r} overlap, and work goes on through "
                        "both: one adds little or nothing, and takes nothing away. For a break or "
                        "a short day, list only the hours that are worked."
                    )
                if end > latest[1]:
                    latest = (start, end, text)

    def add_closed(self, machine: str, start: float, end: float) -> None:
        self.closed.setdefault(machine, []).extend(
            checked_periods("a closed period", [(start, end)])
        )

    def with_flags(self, options: ReadOptions, calendar: Calendar | None) -> "Hours":
        """Add --shifts, which replaces a machine's shifts, and --closed, which adds periods."""
        own = Hours()
        for flag, entries in (("--shifts", options.shifts), ("--closed", options.closed)):
            for entry in entries:
                machine, _, text = (part.strip() for part in entry.rpartition("="))
                try:
                    if flag == "--shifts":
                        own.add_shifts(machine, text)
                    else:
                        ends = re.split(
                            "-" if text.count("-") == 1 else r" ?\.\. ?| to | - ", text, maxsplit=1
                        )
                        moments = [moment_of(end, options, calendar) for end in ends]
                        if moments[0][0] == moments[-1][1]:
                            raise InstanceError("give a day, or a start and an end: START..END")
                        own.add_closed(machine, moments[0][0], moments[-1][1])
                except InstanceError as error:
                    raise InstanceError(f"{flag} {reprlib.repr(entry)}: {error}") from None
        closed = {
            m: self.closed.get(m, []) + own.closed.get(m, []) for m in self.closed | own.closed
        }
        return Hours(self.shifts | own.shifts, closed)

    def by_machine(
        self, machines: Sequence[str], calendar: Calendar | None
    ) -> tuple[dict[str, Shifts], dict[str, Periods]]:
        """Return each machine's shifts and closed periods. Its own shifts replace the shop's."""
        shifts: dict[str, Shifts] = {}
        named = Groups(machines)
        for name in sorted(self.shifts, key=lambda name: name.casefold() not in _EVERY_MACHINE):
            if calendar is None:
                raise InstanceError("shifts need --start (the date of time 0) and --time-unit")
            if not any(end > start for start, end, _ in self.shifts[name]):
                raise InstanceError(f"{name or 'the shop'} has no shift, so it never opens")
            shifts |= dict.fromkeys(named(name), _from_time_0(self.shifts[name], calendar))
        joined = {name: checked_periods("a closed period", p) for name, p in self.closed.items()}
        count = sum(len(periods) * len(named(name)) for name, periods in joined.items())
        check_count("closed periods", count, MAX_ALL_PERIODS)
        closed: dict[str, list[tuple[float, float]]] = {}
        for name, periods in joined.items():
            for machine in named(name):
                closed.setdefault(machine, []).extend(periods)
        return shifts, {m: checked_periods("a closed period", own) for m, own in closed.items()}


class Groups:
    """The machines that a name stands for: one, a work centre's identical ones, or all."""

    def __init__(self, machines: Sequence[str]) -> None:
        self.machines, self._exact = machines, set(machines)
        self._alike: dict[str, list[str]] = {}
        for machine in machines:
            for name in {machine.casefold(), re.sub(r" #\d+$", "", machine).casefold()}:
                self._alike.setdefault(name, []).append(machine)

    def knows(self, name: str) -> bool:
        return name.casefold() in self._alike or name.casefold() in _EVERY_MACHINE

    def __call__(self, name: str) -> Sequence[str]:
        if not self.knows(name):
            listed = ", ".join([*self.machines[:12], "..."][: len(self.machines)])
            raise InstanceError(f"there is no machine {name!r}; the shop has {listed}")
        return [name] if name in self._exact else self._alike.get(name.casefold(), self.machines)


def moment_of(
    value: object, options: ReadOptions, calendar: Calendar | None
) -> tuple[float, float]:
    """Return the (start, end) of a number or a date that a flag gives."""
    return read_moment(
        value, calendar, Numbers([], options.decimal, ","), Dates([], options.date_order)
    )


def read_now(options: ReadOptions, calendar: Calendar | None) -> float | None:
    if options.now is None:
        return None
    try:
        return max(moment_of(options.now, options, calendar)[0], 0.0)
    except InstanceError as error:
        raise InstanceError(f"--now is {options.now!r}: {error}") from None


def _weekly(text: str) -> Iterator[tuple[int, int]]:
    """Yield the (start, end) of each shift in a text, in seconds from Monday.

    Times follow the days that they hold for. Without any days, they hold for every day.
    """
    days: list[int] = []
    at, has_times = 0, False
    while at < len(text):
        if not (token := _TOKEN.match(text, at)):
            break
        at = token.end()
        if token[7] and token[7].lower() != "and":
            if has_times:
                days = []
            days += _days(token[7], token[8])
            has_times = False
        elif token[1]:
            start, end = _seconds(*token.group(1, 2, 3)), _seconds(*token.group(4, 5, 6))
            has_am_or_pm = token[3] or token[6]
            if 0 < end < start <= _DAY // 2 and len(token[4]) == 1 and not has_am_or_pm:
                raise InstanceError(
                    f"{token[0]} may end by day or at night; use 24 hours, as in 9-17 or "
                    "06:00-02:00"
                )
            has_times = True
            if end <= start:  # a night shift
                end += _DAY
            for day in days or range(7):
                yield day * _DAY + start, day * _DAY + end
    if at < len(text) or not has_times:
        raise InstanceError("expected days and hours, such as Mon-Fri 06:00-22:00, Sat 6-14")


def _days(first: str, last: str | None) -> Iterable[int]:
    if first.lower() in _GROUPS and not last:
        return _GROUPS[first.lower()]
    start, end = _day(first), _day(last or first)
    return ((start + k) % 7 for k in range((end - start) % 7 + 1))


def _day(word: str) -> int:
    for day, names in enumerate(_NAMES.split(", ")):
        if len(word) > 1 and any(name.startswith(word.lower()) for name in names.split()):
            return day
    raise InstanceError(f"{word!r} is no day of the week; shifts read like Mon-Fri 06:00-22:00")


def seconds_of_day(text: str) -> int:
    """Return the seconds since midnight of a time such as 8, 08:30 or 2pm."""
    if not (match := re.fullmatch(_CLOCK, text, re.ASCII | re.IGNORECASE)):
        raise InstanceError(f"{reprlib.repr(text)} is no time of day, such as 08:30")
    return _seconds(*match.group(1, 2, 3))


def _seconds(hour: str, minute: str | None, half: str | None) -> int:
    hours = hour_of_day(int(hour), half) if half else int(hour)
    if int(minute or 0) > 59 or (seconds := 3600 * hours + 60 * int(minute or 0)) > _DAY:
        raise InstanceError(f"{hour}:{minute or '00'} is no time of day")
    return seconds


def _from_time_0(week: list[_Shift], calendar: Calendar) -> Shifts:
    start, unit = calendar.start.replace(tzinfo=None), SECONDS_PER_UNIT[calendar.unit]
    since_midnight = (start - dt.datetime.combine(start, dt.time())).total_seconds()
    periods = []
    for begins, ends, _ in week:
        first = (begins - start.weekday() * _DAY - since_midnight) % _WEEK
        last = first + ends - begins
        periods += [(first, min(last, _WEEK)), (0, max(last - _WEEK, 0))]
    return Shifts(_WEEK / unit, tuple((a / unit, b / unit) for a, b in periods))
