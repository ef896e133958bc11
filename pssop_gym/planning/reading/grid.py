"""The cells under a header, read as names, numbers, lengths of time and moments."""

import datetime as dt
import re
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.checks.limits import MAX_TIME
from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.cells import Dates, Numbers, clock_seconds, is_whole_day
from pssop_gym.planning.reading.columns import Header, Row, tidy
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.shop.hours import SECONDS_PER_UNIT, Calendar

WINDOW = ("earliest", "latest", "due")
_BLANK = {"", "-", "\u2013", "\u2014", "n/a", "na", "none", "null"}
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NO-VALUE .*)")
_MINUTES_FIRST = re.compile(r"(?<![:\w])(mm?|mins?):s", re.IGNORECASE)  # in a heading
_SERIAL_EPOCH = dt.datetime(1899, 12, 30)


class ColumnError(LineError):
    """A fault that would go away if one column were not read."""

    field: str

    @classmethod
    def of(cls, field: str, line: int, message: str) -> "ColumnError":
        error = cls(line, message)
        error.field = field
        return error


class Grid:
    def __init__(
        self, header: Header, rows: list[Row], options: ReadOptions, delimiter: str | None
    ) -> None:
        self.header, self.rows, self.options, self.delimiter = header, rows, options, delimiter
        # The durations and windows settle how numbers and dates are written, if they can.
        main = self._cells("duration", *WINDOW)
        every = self._cells(*header.places.keys() - {"job", "machine", "step", "operation"})
        self.numbers = Numbers(main, options.decimal, delimiter)
        if not self.numbers.shown and (wider := Numbers(every, options.decimal, delimiter)).shown:
            self.numbers = wider
        self.dates = Dates(every, options.date_order or Dates(main, None).order)
        self.unit = self._time_unit()
        self.calendar = read_calendar(options, self.unit)
        # A spreadsheet gives a date as its midnight, so a column of midnights has no times of day.
        self._days_only = {
            field: all(
                c.time() == dt.time() for c in self._cells(field) if isinstance(c, dt.datetime)
            )
            for field in header.places
        }

    def has(self, field: str) -> bool:
        return field in self.header.places

    def cell(self, row: Row, field: str) -> Any:
        return row.cell(self.header.places[field]) if field in self.header.places else None

    def text(self, row: Row, field: str) -> str:
        return tidy(self.cell(row, field))

    def is_blank(self, row: Row, field: str) -> bool:
        return self.text(row, field).lower() in _BLANK

    @contextmanager
    def at(self, row: Row, field: str) -> Iterator[Any]:
        """Yields a cell, and puts errors down to it."""
        cell = self.cell(row, field)
        try:
            if isinstance(cell, str) and _SHEET_ERROR.fullmatch(tidy(cell)):
                raise InstanceError(f"the spreadsheet holds no value here: {cell}")
            yield cell
        except PssopError as error:
            shown = reprlib.repr(tidy(cell)) if tidy(cell) else "empty"
            message = f"column {self.header.heading(field)!r} is {shown}: {error}"
            raise ColumnError.of(field, row.line, message) from None

    def number(self, row: Row, field: str, high: float = MAX_TIME) -> float | None:
        """None for a blank."""
        if self.is_blank(row, field):
            return None
        with self.at(row, field) as cell:
            if (value := self.numbers.read(cell)) is None:
                raise InstanceError("expected a number")
            return number(f"a {field}", value, 0, high)

    def length(self, cell: Any, field: str) -> float:
        """A length of time, in the table's unit."""
        own = self.header.meanings[field].unit
        if (value := self.numbers.read(cell)) is not None:
            if own and self.unit and own != self.unit:
                value = value * SECONDS_PER_UNIT[own] / SECONDS_PER_UNIT[self.unit]
        elif (seconds := clock_seconds(cell)) is None:
            raise InstanceError("expected a number")
        elif self.unit is None:
            raise InstanceError("hours and minutes need --time-unit, the unit to convert them to")
        else:
            if tidy(cell).count(":") == 1 and _MINUTES_FIRST.search(self.header.heading(field)):
                seconds /= 60
            value = seconds / SECONDS_PER_UNIT[self.unit]
        return number("a duration", value, 0, MAX_TIME)

    def moment(self, row: Row, field: str) -> tuple[float, float] | None:
        """From when until when a cell's time lasts: a date alone is a whole day. None if blank."""
        with self.at(row, field) as cell:
            if self.is_blank(row, field):
                return None
            if isinstance(cell, dt.datetime) and self._days_only[field]:
                cell = cell.date()
            return read_moment(cell, self.calendar, self.numbers, self.dates)

    def _cells(self, *fields: str) -> list[Any]:
        return [self.cell(row, field) for field in filter(self.has, fields) for row in self.rows]

    def _time_unit(self) -> str | None:
        """That of the durations and the windows. Other lengths of time are converted to it."""
        meanings, given = self.header.meanings, self.options.time_unit
        units = {
            f"column {self.header.heading(field)!r}": meant.unit
            for field, meant in meanings.items()
            if meant.unit
            and meant.sure
            and (field in WINDOW or (field == "duration" and not meant.per_piece))
        }
        if given:
            units["--time-unit"] = given
        if len(set(units.values())) > 1:
            clash = ", ".join(f"{what} is in {unit}" for what, unit in units.items())
            raise LineError(self.header.row.line, f"times need one unit, but {clash}")
        others = (meanings[field].unit for field in ("duration", "setup") if field in meanings)
        return next(filter(None, (*units.values(), *others)), None)


def read_moment(
    cell: Any, calendar: Calendar | None, numbers: Numbers, dates: Dates
) -> tuple[float, float]:
    """See `Grid.moment`."""
    if (date := dates.read(cell)) is not None:
        if calendar is None:
            raise InstanceError("dates need --start (the date of time 0) and --time-unit")
        start = (date - calendar.start.replace(tzinfo=None)).total_seconds()
        end = start + SECONDS_PER_UNIT["days"] if is_whole_day(cell) else start
        unit = SECONDS_PER_UNIT[calendar.unit]
        return start / unit, end / unit
    if (value := numbers.read(cell)) is None:
        raise InstanceError("expected a number, or a date such as 2027-03-04 14:00")
    if calendar and SECONDS_PER_UNIT[calendar.unit] >= SECONDS_PER_UNIT["hours"]:
        start_as_day_count = (calendar.start.replace(tzinfo=None) - _SERIAL_EPOCH).days
        if abs(value - start_as_day_count) < 1000:
            raise InstanceError("this looks like a spreadsheet's day count; format it as a date")
    if value < 0:
        raise InstanceError("a time cannot be negative")
    time = number("a time", value, 0, MAX_TIME)
    return time, time


def read_calendar(options: ReadOptions, unit: str | None = None) -> Calendar | None:
    """The calendar that --start and --time-unit describe, if they do."""
    if options.start is None:
        return None
    try:
        start = Dates([], options.date_order).read(options.start)
    except InstanceError as error:
        raise InstanceError(f"--start is {options.start!r}: {error}") from None
    if start is None:
        raise InstanceError(f"--start must be a date like 2027-03-01 06:00, not {options.start!r}")
    if not (unit := options.time_unit or unit):
        raise InstanceError("--start needs --time-unit, the unit of the durations")
    return Calendar(start, unit)
