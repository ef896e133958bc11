"""A workbook's further sheets: shifts, downtime, changeovers, machines and settings."""

import dataclasses
import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.checks.limits import MAX_MACHINES
from pssop_gym.files.documents import plain
from pssop_gym.planning.reading.cells import is_whole_day
from pssop_gym.planning.reading.columns import Header, Row, tidy
from pssop_gym.planning.reading.grid import Grid, ignoring
from pssop_gym.planning.reading.headings import UNITS, meaning, squeeze
from pssop_gym.planning.reading.layouts import OF_ORDERS, Sheets, record_sheet
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.planning.reading.working_hours import Groups, Hours, seconds_of_day
from pssop_gym.shop.formats.notes import NOT_USED, Notes
from pssop_gym.shop.hours import SECONDS_PER_UNIT

Pairs = dict[tuple[str, str], float]  # by the families before and after: the changeover

_FROM, _TO = "(from|start|begin|opens?|von)", "(to|until|end|finish|closes?|bis)"
# By kind: the titles that it goes by, its columns beside the machine, and those that it needs.
_KINDS = {
    "working hours": (
        "shift|working ?(hours|time)|opening|^(?!holiday|maint|down).*calendar|schicht",
        {
            "days": "(week)?days?|tage?",
            "from": f"(shift)?{_FROM}(time)?",
            "to": f"(shift)?{_TO}(time)?",
        },
        ("from", "to"),
    ),
    "closed periods": (
        "downtime|down time|holiday|closed|closure|maintenance|outage|unavailab|wartung|feiertag",
        {
            "day": "date|day|datum",
            "from": f"{_FROM}(date|time)?",
            "to": f"{_TO}(date|time)?",
            "length": "duration|hours|dauer",
        },
        ("from",),
    ),
    "changeovers": (
        "change.?over|set.?up|rüst",
        {
            "from": "(from|before|previous|von)(family|colou?r)?",
            "to": "(to|after|next|nach)(family|colou?r)?",
            "length": ".*(time|duration|changeover|setup|hours|minutes).*",
        },
        ("from", "to", "length"),
    ),
    "identical machines": (
        "machine|work ?cent|resource|maschine",
        {"count": "count|quantity|qty|capacity|(no|number)(ofmachines)?|identicalmachines|anzahl"},
        ("machine", "count"),
    ),
}
_SETTINGS = {"start": "start", "timeunit": "time_unit", "now": "now"}
_ONLY_WORDS = re.compile(
    "reason|name|note|comment|remark|descr|occasion|holiday|grund|^(shift|schicht|id|type)$",
    re.IGNORECASE,
)
_BREAK = re.compile(r"\b(breaks?|pausen?|lunch|closed|off)\b", re.IGNORECASE)
_ONLY_TEXT = re.compile(r"read ?me|notes?|help|info|about|instructions?", re.IGNORECASE)


class SideSheets:
    """A workbook's other sheets, each read once what it needs is known. `unused` has the unread."""

    def __init__(self, sheets: Sheets, options: ReadOptions, notes: Notes) -> None:
        self.options, self._flags, self.notes = options, options, notes
        self._counts: dict[str, int] = {}
        self._title = ""  # of the sheet that is being read
        self.unused = {
            title: rows
            for title, rows in sheets.items()
            if rows
            and not _ONLY_TEXT.fullmatch(title.strip())
            and title.casefold() not in options.ignore
        }
        for title in [title for title in self.unused if squeeze(title) == "settings"]:
            notes.took(title, "", "settings")
            for row in self.unused.pop(title):
                self._set(title, row.text(0), row.cell(1))

    def _set(self, title: str, key: str, value: Any) -> None:
        if tidy(value).casefold() in ("", "value"):
            return
        self.notes.took(title, key)
        if (option := _SETTINGS.get(squeeze(key))) and getattr(self._flags, option) is None:
            self.options = dataclasses.replace(self.options, **{option: value})
            self.notes.took(title, key, option.replace("_", " "))
        elif not option and key.casefold() not in self.options.ignore:
            self.notes.warn(
                f"The plan ignores the setting {key!r}: that sheet takes start, time unit and "
                "now. The others are flags."
            )

    def counts(self) -> dict[str, int]:
        """Return the number of identical machines of each work centre."""

        def read(grid: Grid, row: Row) -> None:
            if (given := grid.number(row, "count")) == 0:
                self._doubt(row, "has a count of 0, but is planned as one machine")
            count = whole("the count", plain(given or 1), 1, MAX_MACHINES)
            self._put(self._counts, grid.text(row, "machine"), count, row)

        self._read("identical machines", read, dataclasses.replace(self.options, start=None))
        return self._counts

    def hours(self, named: Groups, unit: str | None) -> Hours:
        hours, options = Hours(), dataclasses.replace(self.options, time_unit=unit)
        idle: list[Row] = []  # one warning will do for them all

        def shift(grid: Grid, row: Row) -> None:
            times = "-".join(_time_of_day(grid.cell(row, end)) for end in ("from", "to"))
            if (machine := self._machine(grid, row, named)) is None:
                return
            if times == "-" or grid.text(row, "from").lower() == "closed":
                hours.add_days_off(machine, grid.text(row, "days"))
                return
            hours.add_shifts(machine, f"{grid.text(row, 'days')} {times}")
            words = [*map(row.text, grid.header.unused), self._title.split()[-1]]
            if any(map(_BREAK.fullmatch, words)):
                self._doubt(row, "looks like a break, but is planned as working hours")
            elif not times.strip("0:-"):
                self._doubt(row, "is planned as 24 working hours. Write 24:00, or closed")
            elif grid.is_blank(row, "days") and not grid.is_blank(grid.rows[0], "days"):
                self._doubt(row, "names no days, so it is planned for all seven")

        def closure(grid: Grid, row: Row) -> None:
            start, end = self._closure(grid, row)
            if (machine := self._machine(grid, row, named)) is not None:
                hours.add_closed(machine, start, end)
                if (end <= 0 or start > grid.far_off) and not idle:
                    idle.append(row)
                    when = "ends before" if end <= 0 else "begins years after"
                    self._doubt(row, f"{when} the plan starts, so it never applies")

        if options.start is not None:
            self._read("working hours", shift, options)
        self._read("closed periods", closure, options)
        for machine in (machine for machine, count in self._counts.items() if count > 1):
            self._is_known(machine, named)
        return hours

    def _closure(self, grid: Grid, row: Row) -> tuple[float, float]:
        day, cell = grid.moment(row, "day"), grid.cell(row, "to")
        if (start := _moment_on(day, grid, row, "from") or day) is None:
            raise InstanceError("it has no start")
        last = _moment_on(day, grid, row, "to") or start
        end = last[1]
        if grid.is_blank(row, "to") and not grid.is_blank(row, "length"):
            end = start[0] + grid.time(row, "length")
            if end < start[1]:
                self._doubt(row, "has no time of day, so its hours are counted from 00:00")
        elif day and end < start[0] and not grid.is_date(cell):  # through midnight
            end += day[1] - day[0]
        elif not is_whole_day(cell) and last[0] < end and start[0] < last[0]:
            # The column has only midnights, which may be dates. Beside a time of day, this is none.
            if start[0] == start[1]:
                end = last[0]
            else:
                self._doubt(row, "ends at 00:00, but the whole of that day is taken as closed")
        if end == start[0]:
            raise InstanceError("it has no end")
        return start[0], end

    def changeovers(self, named: Groups, unit: str | None) -> dict[str, Pairs]:
        """Read lists or matrices of changeovers, by the machine that they name ("" for none)."""
        tables: dict[str, Pairs] = {}

        def read(grid: Grid, row: Row) -> None:
            if (machine := self._machine(grid, row, named)) is not None:
                if not all(pair := (grid.text(row, "from"), grid.text(row, "to"))):
                    raise InstanceError("it needs the family before, and the one after")
                self._put(tables.setdefault(machine, {}), pair, grid.time(row, "length"), row)

        for title, rows in self.unused.items():
            if _is_titled(title, "changeovers") and (
                listed := _matrix_as_list(rows, title, named.machines)
            ):
                self.unused[title] = listed
        self._read("changeovers", read, dataclasses.replace(self.options, time_unit=unit))
        return tables

    def warn_of_sheets(self, hidden: Collection[str]) -> None:
        """Warn of visible sheets that are not used, and of hidden sheets that are used."""
        for title in sorted(t for t in hidden if self.notes.meanings[t][""] != NOT_USED):
            self.notes.warn(
                f"The sheet {title!r} is hidden, but the plan uses it. Unhide it if that is right; "
                f"else {ignoring(title)}"
            )
        for title in (title for title in self.unused if title not in hidden):
            needs = "`pssop template` shows the sheets that are read"
            if OF_ORDERS.search(title):
                needs = "it needs the headings 'order', 'product' and 'quantity'"
            if kind := next((kind for kind in _KINDS if _is_titled(title, kind)), None):
                needs = f"it needs a row of headings, with {', '.join(map(repr, _KINDS[kind][2]))}"
            if self.options.start is None and kind in ("working hours", "closed periods"):
                needs = "it needs --start (the date of time 0) and --time-unit"
            self.notes.warn(f"The plan ignores the sheet {title!r}: {needs}. {ignoring(title)}")

    def _put(self, found: dict[Any, Any], key: Any, value: float, row: Row) -> None:
        if found.get(key, value) != value:
            self._doubt(row, f"replaces an earlier row for {key!r}, which so never applies")
        found[key] = value

    def _doubt(self, row: Row, text: str) -> None:
        self.notes.warn(f"Line {row.line} of the sheet {self._title!r} {text}.")

    def _read(self, kind: str, read: Callable[[Grid, Row], None], options: ReadOptions) -> None:
        _, columns, needed = _KINDS[kind]
        for title in [title for title in self.unused if _is_titled(title, kind)]:
            rows = self.unused[title]
            header = next(
                (h for row in rows[:10] if (h := _header(row, columns)).places.keys() >= {*needed}),
                None,
            )
            if header is None:
                continue
            body = [row for row in rows if row.line > header.row.line]
            grid = Grid(header, body, options, self.notes)
            dates = (cell for row in body for cell in row.cells if grid.is_date(cell))
            if kind == "closed periods" and not grid.calendar and any(dates):
                continue
            del self.unused[title]
            self._title, is_matrix = title, header.row.line == 0
            record_sheet(title, kind, Row(0, []) if is_matrix else header.row, self.notes)
            grid.record_meanings(title, {"length": "time", "day": "date"})
            for place in header.unused:
                heading = header.row.text(place)
                harmless = _ONLY_WORDS.search(heading) or heading.casefold() in options.ignore
                if not harmless and any(row.text(place) for row in grid.rows):
                    self.notes.warn(
                        f"The plan ignores the column {heading!r} of the sheet {title!r}. "
                        f"{ignoring(heading)}"
                    )
            for row in grid.rows:
                try:
                    for field in header.places:
                        grid.check_has_value(row, field)
                    read(grid, row)
                except PssopError as error:
                    reason = getattr(error, "message", error)
                    raise InstanceError(
                        f'sheet {title!r}, line {row.line}: {reason} (--ignore "{title}" leaves '
                        "the sheet out)"
                    ) from None

    def _machine(self, grid: Grid, row: Row, named: Groups) -> str | None:
        """Return the machine that a row is for: "" for all, and None if the shop lacks it."""
        machine, others = grid.text(row, "machine"), map(row.text, grid.header.unused)
        if not grid.has("machine") and any(text and named.knows(text) for text in others):
            self._doubt(row, "is planned for every machine, as no column is headed 'machine'")
        return machine if self._is_known(machine, named) else None

    def _is_known(self, machine: str, named: Groups) -> bool:
        """Return whether the shop has a machine, and warn if not: it may be idle, or misspelt."""
        if not named.knows(machine):
            self.notes.warn(
                f"No operation uses the machine {machine!r}, so the plan ignores its entries on "
                "other sheets. If it is misspelt, correct it."
            )
        return named.knows(machine)


def _is_titled(title: str, kind: str) -> bool:
    return bool(re.search(_KINDS[kind][0], title, re.IGNORECASE))


def _moment_on(
    day: tuple[float, float] | None, grid: Grid, row: Row, field: str
) -> tuple[float, float] | None:
    """Return a cell's (start, end). Beside a `day`, the cell may hold just the time of day."""
    if not (day and grid.unit) or grid.is_blank(row, field) or grid.is_date(grid.cell(row, field)):
        return grid.moment(row, field)
    seconds = seconds_of_day(_time_of_day(grid.cell(row, field)))
    time = day[0] + seconds / SECONDS_PER_UNIT[grid.unit]
    return time, time


def _header(row: Row, columns: dict[str, str]) -> Header:
    places, meanings = {}, {}
    for place, heading in enumerate(map(tidy, row.cells)):
        meant, bare = meaning(heading, {}), squeeze(re.sub(r"\(.*\)|\[.*\]", "", heading))
        fields = [field for field, pattern in columns.items() if re.fullmatch(pattern, bare)]
        if not fields and meant.field == "machine":
            fields = ["machine"]
        if fields and fields[0] not in places:
            places[fields[0]], meanings[fields[0]] = place, meant
    if "day" in places and "from" not in places:
        places["from"], meanings["from"] = places.pop("day"), meanings.pop("day")
    unused = [k for k, cell in enumerate(row.cells) if tidy(cell) and k not in places.values()]
    return Header(row, places, meanings, unused)


def _matrix_as_list(rows: list[Row], title: str, machines: Sequence[str]) -> list[Row] | None:
    """Turn a changeover matrix into rows of pairs, or return None if the rows are no matrix.

    A matrix has the same families on both axes. Its corner or its title may name a machine.
    """
    top, *body = rows
    families = [text for text in map(tidy, top.cells[1:]) if text]
    if not body or {row.text(0) for row in body} != set(families):
        return None
    words = f" {top.text(0)} {title} ".casefold()
    groups = (re.sub(r" #\d+$", "", machine) for machine in machines)
    machine = max((name for name in groups if f" {name.casefold()} " in words), key=len, default="")
    unit = next((w for w in re.findall(r"[a-z]{3,}", words) if w in UNITS), "")
    return [Row(0, ["machine", "from", "to", f"time {unit}"])] + [
        Row(row.line, [machine, row.cells[0], top.cells[k], row.cell(k)])
        for row in body
        for k in range(1, len(top.cells))
        if top.text(k)
    ]


def _time_of_day(cell: object) -> str:
    if isinstance(cell, dt.timedelta):  # how a spreadsheet holds 24:00
        minutes = cell.total_seconds() / 60
    elif isinstance(cell, float):
        minutes = min(abs(cell), 99) * 60
        # 6.5 is 06:30. But 6.3 may be that too, and 0.25 is how a spreadsheet holds 06:00.
        if cell < 1 or round(minutes) % 5:
            raise InstanceError(f"the number {cell:g} is no clear time of day; write it like 06:30")
    else:
        return f"{cell:%H:%M}" if isinstance(cell, dt.time | dt.datetime) else tidy(cell)
    return "{}:{:02}".format(*divmod(round(minutes), 60))
