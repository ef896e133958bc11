"""The cells under a header, read as names, numbers, lengths of time and moments."""

import datetime as dt
import math
import re
import reprlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.checks.limits import MAX_TIME
from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.cells import Dates, Numbers, clock_seconds, is_whole_day
from pssop_gym.planning.reading.columns import Header, Row, tidy
from pssop_gym.planning.reading.headings import MOMENTS
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.planning.reading.sheets import UNCOMPUTED
from pssop_gym.shop.formats.notes import NOT_USED, Notes
from pssop_gym.shop.hours import SECONDS_PER_UNIT, Calendar

WINDOW = ("earliest", "latest", "due")
LENGTHS = ("duration", "setup", "changeover", "length")
_DAY_COUNT = "this looks like a spreadsheet's day count; format it as a date"
_BLANK = {"", "-", "\u2013", "\u2014", "n/a", "na", "none", "null"}
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|NV|WERT!)")
_MINUTES_FIRST = re.compile(r"(?<![:\w])(mm?|mins?):s", re.IGNORECASE)  # in a heading
_FIVE_YEARS = 260 * SECONDS_PER_UNIT["weeks"]
_SERIAL_EPOCH = dt.datetime(1899, 12, 30)


class Grid:
    """The cells under a header, read by field.

    A bad cell is refused. But the meaning of the `doubtful` fields is only likely, so a bad cell
    there counts as empty, and `warn_of_faults` names it.
    """

    def __init__(
        self,
        header: Header,
        rows: list[Row],
        options: ReadOptions,
        notes: Notes,
        delimiter: str | None = None,
        doubtful: Collection[str] = (),
    ) -> None:
        self.header, self.rows, self.options, self.delimiter = header, rows, options, delimiter
        self.notes, self.per_piece = notes, False  # the routes settle what a duration is for
        self._faults: dict[str, dict[Row, str]] = {field: {} for field in doubtful}
        for field in doubtful:
            for row in rows:
                self.check_has_value(row, field)
        # The durations and windows settle how numbers and dates are written, if they can.
        main = self._cells("duration", *WINDOW)
        every = self._cells(*header.places.keys() - {"job", "machine", "step", "operation"})
        self.numbers = Numbers(main, options.decimal, delimiter)
        if not self.numbers.shown and (wider := Numbers(every, options.decimal, delimiter)).shown:
            self.numbers = wider
        self.dates = Dates(every, options.date_order or Dates(main, None).order)
        self.unit = self._time_unit()
        self.calendar = read_calendar(options, self.unit)
        self.far_off = _FIVE_YEARS / SECONDS_PER_UNIT[self.unit] if self.unit else math.inf
        # A spreadsheet gives a date as its midnight, so a column of midnights has no times of day.
        # Without its format, it gives a count of days.
        self._days_only, self._day_counts = set(), set()
        for field in header.places:
            cells = self._cells(field)
            if all(c.time() == dt.time() for c in cells if isinstance(c, dt.datetime)):
                self._days_only.add(field)
            numbers = (c for c in cells if tidy(c) != "0" and Numbers.could_read(c))
            if all(_is_day_count(cell, self.calendar) for cell in numbers):
                self._day_counts.add(field)

    def has(self, field: str) -> bool:
        return field in self.header.places

    def cell(self, row: Row, field: str) -> Any:
        if field not in self.header.places or row in self._faults.get(field, ()):
            return None
        return row.cell(self.header.places[field])

    def text(self, row: Row, field: str) -> str:
        return tidy(self.cell(row, field))

    def is_blank(self, row: Row, field: str) -> bool:
        return self.text(row, field).lower() in _BLANK

    @contextmanager
    def at(self, row: Row, field: str) -> Iterator[Any]:
        """Yield a cell, and `reject` that cell if the block raises a `PssopError`."""
        self.check_has_value(row, field)
        try:
            yield self.cell(row, field)
        except PssopError as error:
            self.reject(row, field, str(error))

    def check_has_value(self, row: Row, field: str) -> None:
        if (text := self.text(row, field)) == UNCOMPUTED:
            self.reject(row, field, "a formula was never computed; open and save the workbook")
        elif _SHEET_ERROR.fullmatch(text):
            self.reject(row, field, "the spreadsheet holds no value here")

    def reject(self, row: Row, field: str, reason: str) -> None:
        """Refuse a bad cell or, in a doubtful field, record it as a fault."""
        text = self.text(row, field)
        shown = reprlib.repr(text) if text else "empty"
        message = f"column {self.header.heading(field)!r} is {shown}: {reason}"
        if field in self._faults:
            self._faults[field].setdefault(row, message)
        elif (origin := row.origin(self.header.places[field]))[0]:
            raise InstanceError(f"sheet {origin[0]!r}, line {origin[1]}: {message}")
        else:
            raise LineError(row.line, message) from None

    def give_up(self, field: str, reason: str, instead: str | None = None) -> None:
        """Drop a misread column with a warning, or refuse it if its field is not doubtful.

        `instead` is a field that the column may hold instead.
        """
        heading = self.header.heading(field)
        if field not in self._faults:
            raise LineError(self.header.row.line, f"column {heading!r}: {reason}")
        if instead:
            reason += f'. If it is the {instead}, give --column "{instead}={heading}"'
        self.notes.warn(f"The plan ignores the column {heading!r}: {reason}. {ignoring(heading)}")
        del self.header.places[field], self._faults[field]

    def give_up_if_mostly_bad(self, field: str) -> None:
        """Give up a column if its bad cells are several, and at least as many as its good cells."""
        if len(faults := self._faults.get(field, {})) > 1 and len(faults) >= self._filled(field):
            self.give_up(field, self._first_fault(field))

    def warn_of_faults(self) -> None:
        for field, faults in list(self._faults.items()):
            if not (faults and self.has(field)):
                continue
            if not self._filled(field):
                self.give_up(field, self._first_fault(field))
            else:
                _, *lines = dict.fromkeys(r.origin(self.header.places[field])[1] for r in faults)
                others = f", as it does on lines {reprlib.repr(lines)[1:-1]}" if lines else ""
                self.notes.warn(
                    f"On {self._first_fault(field)}. The plan takes that cell as empty{others}."
                )

    def record_meanings(self, title: str, words: dict[str, str]) -> None:
        """Say what the file's columns were taken for. Those that a layout made up are left out."""
        for field, place in self.header.places.items():
            sheet, heading = self.header.row.origin(place)[0] or title, self.header.heading(field)
            unit = self.header.meanings[field].unit or (self.unit if field in LENGTHS else None)
            meaning = words.get(field, field)
            if field == "duration" and self.has("quantity"):
                meaning = "time for each piece" if self.per_piece else "time for the whole lot"
            if unit and field in (*LENGTHS, *MOMENTS):
                meaning += f", in {unit}"
            if self.notes.meanings[sheet].get(heading) == NOT_USED:
                self.notes.took(sheet, heading, meaning)

    def number(self, row: Row, field: str, high: float = MAX_TIME) -> float | None:
        """Return a cell's number, from 0 to `high`, or None for a blank cell."""
        if not self.is_blank(row, field):
            with self.at(row, field) as cell:
                if (value := self.numbers.read(cell)) is None:
                    raise InstanceError("expected a number")
                return number(f"a {field}", value, 0, high)
        return None

    def time(self, row: Row, field: str) -> float:
        """Return a cell's length of time, or 0 for a blank cell."""
        if not self.is_blank(row, field):
            with self.at(row, field) as cell:
                return self.length(cell, field)
        return 0.0

    def length(self, cell: Any, field: str) -> float:
        """Read a cell as a length of time, in the table's unit."""
        if (value := self.numbers.read(cell)) is not None:
            value = self._converted(value, field)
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
        """Return a cell's time as (start, end), or None if blank. A date alone is a whole day."""
        if not self.is_blank(row, field):
            with self.at(row, field) as cell:
                if isinstance(cell, dt.datetime) and field in self._days_only:
                    cell = cell.date()
                if field in self._day_counts and _is_day_count(cell, self.calendar):
                    raise InstanceError(_DAY_COUNT)
                start, end = read_moment(cell, self.calendar, self.numbers, self.dates)
                if not self.is_date(cell):
                    start = end = self._converted(start, field)
                return start, end
        return None

    def is_date(self, cell: Any) -> bool:
        return self.dates.could_read(cell) or bool(_packed_date(cell, self.calendar))

    def is_number(self, cell: Any) -> bool:
        return Numbers.could_read(cell) and not self.is_date(cell)

    def _converted(self, value: float, field: str) -> float:
        """Convert a value from the unit that its heading names to the table's unit."""
        own = self.header.meanings[field].unit
        if own and self.unit and own != self.unit:
            return value * SECONDS_PER_UNIT[own] / SECONDS_PER_UNIT[self.unit]
        return value

    def _filled(self, field: str) -> int:
        return sum(not self.is_blank(row, field) for row in self.rows)

    def _first_fault(self, field: str) -> str:
        row, message = next(iter(self._faults[field].items()))
        sheet, line = row.origin(self.header.places[field])
        return (
            f"line {line} of the sheet {sheet!r}, {message}" if sheet else f"line {line}, {message}"
        )

    def _cells(self, *fields: str) -> list[Any]:
        return [self.cell(row, field) for field in filter(self.has, fields) for row in self.rows]

    def _time_unit(self) -> str | None:
        """Return the unit of the durations, or else of the windows. All times convert to it."""
        meanings, given = self.header.meanings, self.options.time_unit

        def stated(*fields: str) -> dict[str, str]:
            return {
                f"column {self.header.heading(field)!r}": meant.unit
                for field, meant in meanings.items()
                if field in fields and meant.unit and meant.sure and not meant.per_piece
            }

        units = stated("duration") | ({"--time-unit": given} if given else {}) or stated(*WINDOW)
        if len(set(units.values())) > 1:
            clash = ", ".join(f"{what} is in {unit}" for what, unit in units.items())
            raise LineError(self.header.row.line, f"times need one unit, but {clash}")
        others = (meanings[field].unit for field in ("duration", "setup") if field in meanings)
        return next(filter(None, (*units.values(), *others)), None)


def ignoring(name: str) -> str:
    """Return the advice that silences a warning about a column or a sheet."""
    return f'--ignore "{name}" says that it does not matter.'


def read_moment(
    cell: Any, calendar: Calendar | None, numbers: Numbers, dates: Dates
) -> tuple[float, float]:
    """Return the (start, end) of a cell's number or date. A date alone is a whole day."""
    if (date := dates.read(cell) or _packed_date(cell, calendar)) is not None:
        if calendar is None:
            raise InstanceError(
                "dates need --start (the date of time 0), and --time-unit unless a heading gives it"
            )
        start = (date - calendar.start.replace(tzinfo=None)).total_seconds()
        end = start + SECONDS_PER_UNIT["days"] if is_whole_day(cell) else start
        unit = SECONDS_PER_UNIT[calendar.unit]
        return start / unit, end / unit
    if (value := numbers.read(cell)) is None:
        raise InstanceError("expected a number, or a date such as 2027-03-04 14:00")
    if calendar and calendar.unit not in ("seconds", "minutes") and _is_day_count(cell, calendar):
        raise InstanceError(_DAY_COUNT)
    if value < 0:
        raise InstanceError("a time cannot be negative")
    time = number("a time", value, 0, MAX_TIME)
    return time, time


def _packed_date(cell: Any, calendar: Calendar | None) -> dt.datetime | None:
    """Read a number such as 20270301 as a date, if its year is near the plan's start."""
    text = tidy(cell)
    if calendar and re.fullmatch("[0-9]{8}", text) and abs(int(text[:4]) - calendar.start.year) < 9:
        with suppress(ValueError):
            return dt.datetime.fromisoformat(text)
    return None


def _is_day_count(cell: Any, calendar: Calendar | None) -> bool:
    """Return whether a spreadsheet would show this number as a date near the plan's start."""
    if calendar is None or not (match := re.fullmatch(r"([0-9]{5})([.,]\d*)?", tidy(cell))):
        return False
    return abs(int(match[1]) - (calendar.start.replace(tzinfo=None) - _SERIAL_EPOCH).days) < 1000


def read_calendar(options: ReadOptions, unit: str | None = None) -> Calendar | None:
    """Return the calendar that --start and --time-unit describe, or None without --start."""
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
