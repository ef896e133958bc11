"""An instance from a routing table: a row for each eligible machine of an operation."""

import re
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.checks.limits import MAX_OPTIONS, MAX_TIME
from pssop_gym.files.reading import LineError
from pssop_gym.shop.fields import check_name, check_size
from pssop_gym.shop.formats.cells import Dates, Numbers, clock_seconds
from pssop_gym.shop.formats.columns import Row, best_header, read_header, tidy
from pssop_gym.shop.formats.options import ReadOptions
from pssop_gym.shop.hours import SECONDS_PER_UNIT, Calendar
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation

_WINDOW = ("earliest", "latest", "due")
_NO_WINDOW = {"", "-", "\u2013", "\u2014", "n/a", "na", "none", "null"}
_FOOTER = re.compile(r"#.*|(grand )?(totals?|sum|summe)\b.*", re.IGNORECASE)
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NO-VALUE .*)")
_SERIAL_EPOCH = datetime(1899, 12, 30)


@dataclass
class _Draft:
    line: int
    steps: dict[float, dict[str, tuple[float, int]]] = field(default_factory=dict)
    names: dict[float, str] = field(default_factory=dict)
    window: dict[str, tuple[float, int]] = field(default_factory=dict)


def read_table(
    rows: list[Row], name: str, options: ReadOptions, delimiter: str | None
) -> tuple[Instance, bool]:
    """The instance in the rows, and whether the table has a column for windows."""
    table = _Table(rows, options, delimiter)
    return table.instance(name), bool(table.window_fields)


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


class _Table:
    def __init__(self, rows: list[Row], options: ReadOptions, delimiter: str | None) -> None:
        rows = [row for row in rows if any(map(tidy, row.cells))]
        if len(rows) > MAX_OPTIONS:
            raise LineError(rows[MAX_OPTIONS].line, f"the limit is {MAX_OPTIONS:,} rows")
        score, row = best_header(rows, options.columns)
        self.header = header = read_header(row if score or not rows else rows[0], options.columns)
        self.rows = [r for r in rows if r.line > row.line and r.cells != row.cells]
        self.delimiter = delimiter
        self.notes: dict[str, None] = {}
        if header.ignored:
            self.note(f"Columns not used: {', '.join(map(reprlib.repr, header.ignored[:20]))}.")
        self.window_fields = [name for name in _WINDOW if name in header.places]
        if len(self.window_fields) == len(_WINDOW):
            self.note("The due column counts only for jobs without earliest and latest.")
        windows = [self.cell(row, name) for row in self.rows for name in self.window_fields]
        durations = [self.cell(row, "duration") for row in self.rows]
        self.numbers = Numbers(durations + windows, options.decimal, delimiter)
        self.dates = Dates(windows, options.date_order)
        self.unit = self._time_unit(options)
        self.calendar = read_calendar(options, self.unit)
        self.spellings: dict[str, dict[str, str]] = {"job": {}, "machine": {}}
        self.step_field = self._step_field()

    def note(self, text: str) -> None:
        self.notes[text] = None

    def cell(self, row: Row, name: str) -> Any:
        place = self.header.places.get(name, len(row.cells))
        return row.cells[place] if place < len(row.cells) else None

    @contextmanager
    def at(self, row: Row, name: str) -> Iterator[Any]:
        """Yields a cell, and puts errors down to it."""
        cell = self.cell(row, name)
        try:
            if _SHEET_ERROR.fullmatch(tidy(cell)):
                raise InstanceError(f"the spreadsheet holds no value here: {cell}")
            yield cell
        except PssopError as error:
            shown = reprlib.repr(tidy(cell)) if tidy(cell) else "empty"
            raise LineError(
                row.line, f"column {self.header.heading(name)!r} is {shown}: {error}"
            ) from None

    def instance(self, name: str) -> Instance:
        drafts: dict[str, _Draft] = {}
        job, operations = None, 0
        for row in self.rows:
            self._check_length(row)
            opening = next(filter(None, map(tidy, row.cells)))
            if not tidy(self.cell(row, "machine")) and _FOOTER.fullmatch(opening):
                self.note(f"Line {row.line} is a total or a comment, and was skipped.")
                continue
            if job is None or tidy(self.cell(row, "job")):
                job = self._name(row, "job")
            else:
                self.note("A row without a job belongs to the job above it.")
            draft = drafts.setdefault(job, _Draft(row.line))
            self._add_window(row, job, draft)
            if any(tidy(self.cell(row, f)) for f in ("machine", "step", "operation", "duration")):
                operations += self._add_option(row, job, draft)
                with self.at(row, "machine"):
                    check_size(operations, len(self.spellings["machine"]))
        if not drafts:
            raise LineError(self.header.row.line, "there are no rows below the header")
        jobs = tuple(self._job(*item) for item in drafts.items())
        machines = tuple(self.spellings["machine"].values())
        return Instance(jobs, machines, name, calendar=self.calendar, notes=tuple(self.notes))

    def _time_unit(self, options: ReadOptions) -> str | None:
        units = {
            f"column {self.header.heading(name)!r}": self.header.units[name]
            for name in ("duration", *self.window_fields)
            if name in self.header.units
        } | ({"--time-unit": options.time_unit} if options.time_unit else {})
        if len(set(units.values())) > 1:
            clash = ", ".join(f"{what} is in {unit}" for what, unit in units.items())
            raise LineError(self.header.row.line, f"times need one unit, but {clash}")
        return next(iter(units.values()), None)

    def _step_field(self) -> str | None:
        """The column that numbers the steps. Without one, the order of the rows does."""
        if "step" in self.header.places:
            return "step"
        if "operation" in self.header.places:
            cells = (tidy(self.cell(row, "operation")) for row in self.rows)
            if any(_step_number(cell) is not None for cell in cells):
                return "operation"
            self.note("Steps follow the rows; neighbouring rows of one operation are alternatives.")
        elif self.header.ignored:
            raise LineError(
                self.header.row.line, "the header has no step column; give --column step=HEADING"
            )
        else:
            self.note("There is no step column, so each row is its job's next operation.")
        return None

    def _check_length(self, row: Row) -> None:
        width = len(self.header.row.cells)
        if self.delimiter and any(map(tidy, row.cells[width:])):
            raise LineError(
                row.line,
                f"the row has {len(row.cells)} cells but the header {width}; "
                f"quote any cell that holds {self.delimiter!r}",
            )

    def _name(self, row: Row, kind: str) -> str:
        with self.at(row, kind) as cell:
            name = check_name(f"a {kind}'s name", tidy(cell))
        first = self.spellings[kind].setdefault(name.casefold(), name)
        if first != name:
            self.note(f"The {kind} {name!r} was taken to be {first!r}.")
        return first

    def _add_option(self, row: Row, job: str, draft: _Draft) -> bool:
        """Returns whether the row began a new operation."""
        label = ""
        if self.step_field != "operation":
            with self.at(row, "operation") as cell:
                label = check_name("an operation's name", tidy(cell), may_be_empty=True)
        if self.step_field:
            with self.at(row, self.step_field) as cell:
                if (step := _step_number(tidy(cell))) is None:
                    raise InstanceError("expected a step number, such as 1, 2, 3 or 10, 20, 30")
        else:
            step = len(draft.steps) + (not label or label != draft.names.get(len(draft.steps)))
        machine = self._name(row, "machine")
        with self.at(row, "duration") as cell:
            duration = number("a duration", self._duration(cell), 0, MAX_TIME)
        options = draft.steps.setdefault(step, {})
        if machine in options:
            raise LineError(
                row.line,
                f"job {job!r}, step {step:g} lists machine {machine!r} twice, "
                f"on lines {options[machine][1]} and {row.line}",
            )
        options[machine] = (duration, row.line)
        draft.names[step] = draft.names.get(step) or label
        return len(options) == 1

    def _duration(self, cell: Any) -> float:
        if (value := self.numbers.read(cell)) is not None:
            return value
        if (seconds := clock_seconds(cell)) is None:
            raise InstanceError("expected a number")
        if self.unit is None:
            raise InstanceError("hours and minutes need --time-unit, the unit to convert them to")
        return seconds / SECONDS_PER_UNIT[self.unit]

    def _add_window(self, row: Row, job: str, draft: _Draft) -> None:
        for name in self.window_fields:
            with self.at(row, name) as cell:
                if tidy(cell).lower() in _NO_WINDOW:
                    continue
                value = number("a due time", self._moment(cell), -MAX_TIME, MAX_TIME)
                if value < 0 and self.numbers.read(cell) is not None:
                    raise InstanceError("a due time cannot be negative")
            before, line = draft.window.setdefault(name, (value, row.line))
            if before != value:
                raise LineError(
                    row.line,
                    f"job {job!r} has two windows, on lines {line} and {row.line}: "
                    f"{self.header.heading(name)!r} is {before:g} and {value:g}",
                )

    def _moment(self, cell: Any) -> float:
        calendar = self.calendar
        if (date := self.dates.read(cell)) is not None:
            if calendar is None:
                raise InstanceError("dates need --start (the date of time 0) and --time-unit")
            return (date - calendar.start).total_seconds() / SECONDS_PER_UNIT[calendar.unit]
        if (value := self.numbers.read(cell)) is None:
            raise InstanceError("expected a number, or a date such as 2027-03-04 14:00")
        coarse = calendar and SECONDS_PER_UNIT[calendar.unit] >= SECONDS_PER_UNIT["hours"]
        if calendar and coarse and abs(value - (calendar.start - _SERIAL_EPOCH).days) < 1000:
            raise InstanceError("this looks like a spreadsheet's day count; format it as a date")
        return value

    def _job(self, name: str, draft: _Draft) -> Job:
        bounds = {field: value for field, (value, _) in draft.window.items()}
        earliest, latest, due = map(bounds.get, _WINDOW)
        latest = due if latest is None else latest
        if earliest is None and latest is not None:
            if due is None:
                self.note("A job with only a latest time is never early.")
            earliest = min(0.0, latest) if due is None else due
        operations = tuple(
            Operation({m: t for m, (t, _) in options.items()}, draft.names[step])
            for step, options in sorted(draft.steps.items())
        )
        try:
            return Job(name, operations, None if earliest is None else (earliest, latest))
        except InstanceError as error:
            line = max((line for _, line in draft.window.values()), default=draft.line)
            raise LineError(line, str(error)) from None


def _step_number(text: str) -> float | None:
    match = re.fullmatch(r"(?:op|step)?[ .-]*?(?<!^-)(\d{1,15})(?:[.,]0*)?", text, re.I | re.ASCII)
    return match and float(match[1])
