"""Numbers and dates as people write them. What one cell leaves open, the others may settle."""

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from pssop_gym.checks.errors import InstanceError
from pssop_gym.planning.reading.columns import tidy

DECIMALS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
DATE_ORDERS = ("dmy", "mdy")

_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_CLOCK = r"(?:(?:,? |T)(\d{1,2}):(\d\d)(?::(\d\d)(?:\.0+)?)? ?([ap]m)?)?"
_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})" + _CLOCK, re.ASCII | re.IGNORECASE)
_NAMED = re.compile(
    r"(?:(\d{1,2})\.?[- ]([a-z]{3,9})\.?|([a-z]{3,9})\.? (\d{1,2})),?[- ](\d{4}|\d\d)" + _CLOCK,
    re.ASCII | re.IGNORECASE,
)
_LENGTH = re.compile(
    r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?", re.ASCII
)
_MONTHS = "january february march april may june july august september october november december"


class Numbers:
    """Reads numbers with a decimal point or comma, and grouped thousands."""

    def __init__(self, cells: Iterable[Any], decimal: str | None, delimiter: str | None) -> None:
        self.stated = decimal and DECIMALS[decimal]
        marks = {mark for cell in cells if len(found := _readings(cell)) == 1 for mark in found}
        self.shown = marks.pop() if len(marks) == 1 else None
        # Where commas part the cells, a decimal comma is out of the question for 1.200.
        self.point_is_decimal = delimiter == "," and not marks

    @staticmethod
    def could_read(cell: Any) -> bool:
        return bool(_readings(tidy(cell)))

    def read(self, cell: Any) -> float | None:
        """Return the cell's number, or None if the cell holds no number."""
        if type(cell) in (int, float):
            return float(min(cell, 1e300))
        readings = _readings(cell)
        if self.stated:
            return readings.get(self.stated)
        if len(set(readings.values())) <= 1:
            return next(iter(readings.values()), None)
        if self.shown:
            return readings[self.shown]
        if self.point_is_decimal and "." in cell:
            return readings["."]
        raise InstanceError(
            f"it could mean {readings['.']:g} or {readings[',']:g}; "
            "give --decimal point or --decimal comma"
        )


def _readings(cell: Any) -> dict[str, float]:
    text = tidy(cell).replace("\u2212", "-") if isinstance(cell, str) else ""
    if len(text) > 100:
        return {}
    return {
        mark: float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }


class Dates:
    """Reads dates, with or without a time of day. A date alone means the start of that day."""

    def __init__(self, cells: Iterable[Any], order: str | None) -> None:
        orders = {name for cell in cells if len(found := _dates(cell)) == 1 for name in found}
        orders &= set(DATE_ORDERS)
        shown = orders.pop() if len(orders) == 1 else None
        self.order = order or shown

    @staticmethod
    def could_read(cell: Any) -> bool:
        return bool(_dates(cell))

    def read(self, cell: Any) -> dt.datetime | None:
        """Return the cell's date, or None if the cell holds no date."""
        readings = _dates(cell)
        if self.order:
            return readings.get(self.order) or readings.get("plain")
        if len(set(readings.values())) > 1:
            raise InstanceError(
                f"it could mean {readings['dmy']:%d %B} or {readings['mdy']:%d %B}; "
                "give --date-order dmy or --date-order mdy"
            )
        return next(iter(readings.values()), None)


def is_whole_day(cell: Any) -> bool:
    """Return whether a date has no time of day."""
    return not isinstance(cell, dt.datetime) and ":" not in tidy(cell)


def _dates(cell: Any) -> dict[str, dt.datetime]:
    """Return a cell's valid dates: under "plain" if its form is clear, else "dmy" and "mdy"."""
    if isinstance(cell, dt.datetime):
        return {"plain": cell} if cell.tzinfo is None else {}
    text = tidy(cell)[:100]
    if match := _DATE.fullmatch(text):
        a, separator, b, c, *clock = match.groups()
        if len(a) == 4:
            forms = {"plain": (a, b, c)}
        elif len(c) not in (2, 4):
            return {}
        else:
            forms = {"dmy": (c, b, a)}
            if separator != ".":
                forms["mdy"] = (c, a, b)
    elif match := _NAMED.fullmatch(text):
        day, month, month_first, day_second, year, *clock = match.groups()
        word = (month or month_first).lower()
        months = [m for m, name in enumerate(_MONTHS.split(), 1) if name.startswith(word)]
        forms = {"plain": (year, str(months[0]), day or day_second)} if months else {}
    else:
        return {}
    hour, minute, second = (int(part or 0) for part in clock[:3])
    if clock[3]:
        hour = hour_of_day(hour, clock[3])
    days = 0
    if (hour, minute, second) == (24, 0, 0):  # as a plan shows the end of a day
        days, hour = 1, 0
    readings = {}
    for name, (year, month, day) in forms.items():
        full_year = 2000 + int(year) if len(year) == 2 else int(year)
        with suppress(ValueError, OverflowError):
            date = dt.datetime(full_year, int(month), int(day), hour, minute, second)
            readings[name] = date + dt.timedelta(days)
    return readings


def hour_of_day(hour: int, half: str) -> int:
    """Convert an hour with "am" or "pm" to an hour from 0 to 23."""
    return hour % 12 + 12 if half.lower() == "pm" else hour % 12


def clock_seconds(cell: Any) -> float | None:
    """Return the seconds in a duration written as on a clock (1:30 is 90 minutes), or None."""
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds()
    if not (match := _LENGTH.fullmatch(tidy(cell))):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
