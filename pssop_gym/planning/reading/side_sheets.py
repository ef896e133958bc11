"""A workbook's further sheets: shifts, downtime, changeovers, machines and settings."""

import dataclasses
import datetime as dt
import re
from collections.abc import Callable, Sequence

from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.checks.limits import MAX_MACHINES
from pssop_gym.files.documents import plain
from pssop_gym.planning.reading.cells import clock_seconds
from pssop_gym.planning.reading.columns import Header, Row, tidy
from pssop_gym.planning.reading.grid import Grid
from pssop_gym.planning.reading.headings import UNITS, meaning, squeeze
from pssop_gym.planning.reading.layouts import Sheets
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.planning.reading.working_hours import Hours, named
from pssop_gym.shop.formats.notes import Notes
from pssop_gym.shop.hours import SECONDS_PER_UNIT

Changeovers = dict[str, dict[str, dict[str, float]]]

_FROM, _TO = "(from|start|begin|opens?|von)", "(to|until|end|finish|closes?|bis)"
# By kind: the titles that it goes by, its columns beside the machine, and those that it needs.
_KINDS = {
    "shifts": (
        "shift|working ?(hours|time)|opening|calendar|schicht",
        {
            "days": "(week)?days?|tage?",
            "from": f"(shift)?{_FROM}(time)?",
            "to": f"(shift)?{_TO}(time)?",
        },
        ("from", "to"),
    ),
    "closed": (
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
    "machines": (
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
_ONLY_TEXT = re.compile(r"read ?me|notes?|help|info|about|instructions?", re.IGNORECASE)


class SideSheets:
    """Each sheet is read when what it needs is known. `unused` has those that are not."""

    def __init__(self, sheets: Sheets, options: ReadOptions, notes: Notes) -> None:
        self.options, self.notes = options, notes
        self.unused = {
            title: rows
            for title, rows in sheets.items()
            if rows
            and not _ONLY_TEXT.fullmatch(title.strip())
            and title.casefold() not in options.ignore
        }
        for title in [title for title in self.unused if squeeze(title) == "settings"]:
            for row in self.unused[title]:
                key = tidy(row.cell(0))
                known = squeeze(key) in _SETTINGS or key.casefold() in options.ignore
                if tidy(row.cell(1)) and not known and tidy(row.cell(1)).casefold() != "value":
                    notes.warn(
                        f"The plan ignores the setting {key!r}: that sheet takes start, time unit "
                        "and now. The others are flags.",
                        "such settings",
                    )
            given = {
                _SETTINGS.get(squeeze(tidy(r.cell(0)))): r.cell(1) for r in self.unused.pop(title)
            }
            changes = {
                key: value
                for key, value in given.items()
                if key and tidy(value) and getattr(options, key) is None
            }
            self.options = dataclasses.replace(self.options, **changes)

    def counts(self) -> dict[str, int]:
        """By work centre: its number of identical machines."""
        counts = {}

        def read(grid: Grid, row: Row) -> None:
            with grid.at(row, "count") as cell:
                counts[grid.text(row, "machine")] = whole(
                    "the count", plain(grid.numbers.read(cell or 1) or 0), 1, MAX_MACHINES
                )

        self._read("machines", read, dataclasses.replace(self.options, start=None))
        return counts

    def hours(self, machines: Sequence[str], unit: str | None) -> Hours:
        hours, options = Hours(), dataclasses.replace(self.options, time_unit=unit)

        def shift(grid: Grid, row: Row) -> None:
            times = "-".join(_time_of_day(grid.cell(row, end)) for end in ("from", "to"))
            if (machine := self._machine(grid, row, machines)) is not None:
                hours.shifts.setdefault(machine, [])  # with no hours on any day, it never opens
                if times != "-" and grid.text(row, "from").lower() != "closed":
                    hours.add_shifts(machine, f"{grid.text(row, 'days')} {times}")

        def closure(grid: Grid, row: Row) -> None:
            day = grid.moment(row, "day")
            if (start := _moment_on(day, grid, row, "from") or day) is None:
                raise InstanceError("it has no start")
            end = (_moment_on(day, grid, row, "to") or start)[1]
            if not grid.is_blank(row, "length") and grid.is_blank(row, "to"):
                with grid.at(row, "length") as cell:
                    end = start[0] + grid.length(cell, "length")
            if end == start[0]:
                raise InstanceError("it has no end")
            if (machine := self._machine(grid, row, machines)) is not None:
                hours.add_closed(machine, start[0], end)

        if options.start is not None:
            self._read("shifts", shift, options)
        self._read("closed", closure, options)
        return hours

    def changeovers(self, machines: Sequence[str], unit: str | None) -> Changeovers:
        """From a list of pairs, or a matrix. A machine's own times win over those for all."""
        entries = []

        def read(grid: Grid, row: Row) -> None:
            with grid.at(row, "length") as cell:
                time = 0.0 if grid.is_blank(row, "length") else grid.length(cell, "length")
            if (machine := self._machine(grid, row, machines)) is not None:
                entries.append((machine, grid.text(row, "from"), grid.text(row, "to"), time))

        for title, rows in self.unused.items():
            if re.search(_KINDS["changeovers"][0], title, re.IGNORECASE) and (
                listed := _matrix_as_list(rows, title, machines)
            ):
                self.unused[title] = listed
        self._read("changeovers", read, dataclasses.replace(self.options, time_unit=unit))
        tables: Changeovers = {}
        groups = {name: named(name, machines) for name in {entry[0] for entry in entries}}
        for name, before, after, time in sorted(entries, key=lambda entry: -len(groups[entry[0]])):
            for machine in groups[name]:
                tables.setdefault(machine, {}).setdefault(before, {})[after] = time
        return tables

    def warn_of_unused(self) -> None:
        for title in self.unused:
            kinds = [
                kind
                for kind, (pattern, *_) in _KINDS.items()
                if re.search(pattern, title, re.IGNORECASE)
            ]
            needs = "`pssop template` shows the sheets that are read"
            if kinds:
                needs = (
                    f"it needs a row of headings, with {', '.join(map(repr, _KINDS[kinds[0]][2]))}"
                )
            if kinds and self.options.start is None and kinds[0] in ("shifts", "closed"):
                needs = "it needs --start (the date of time 0) and --time-unit"
            self.notes.warn(
                f'The plan ignores the sheet {title!r}: {needs}. --ignore "{title}" says that it '
                "does not matter.",
                "such sheets",
            )

    def _read(self, kind: str, read: Callable[[Grid, Row], None], options: ReadOptions) -> None:
        pattern, columns, needed = _KINDS[kind]
        for title in [title for title in self.unused if re.search(pattern, title, re.IGNORECASE)]:
            rows = self.unused[title]
            header = next(
                (h for row in rows[:10] if (h := _header(row, columns)).places.keys() >= {*needed}),
                None,
            )
            if header is None:
                continue
            grid = Grid(header, [row for row in rows if row.line > header.row.line], options, None)
            if (
                kind == "closed"
                and not grid.calendar
                and any(grid.dates.could_read(cell) for row in grid.rows for cell in row.cells)
            ):
                continue
            del self.unused[title]
            self.notes.add(f"The sheet {title!r} was read.")
            for place in header.unused:
                heading = tidy(header.row.cell(place))
                harmless = _ONLY_WORDS.search(heading) or heading.casefold() in options.ignore
                if not harmless and any(tidy(row.cell(place)) for row in grid.rows):
                    self.notes.warn(
                        f"The plan ignores the column {heading!r} of the sheet {title!r}. "
                        f'--ignore "{heading}" says that it does not matter.',
                        "such columns",
                    )
            for row in grid.rows:
                try:
                    read(grid, row)
                except PssopError as error:
                    reason = getattr(error, "message", error)
                    raise InstanceError(
                        f'sheet {title!r}, line {row.line}: {reason} (--ignore "{title}" leaves '
                        "the sheet out)"
                    ) from None

    def _machine(self, grid: Grid, row: Row, machines: Sequence[str]) -> str | None:
        """A machine that has no work may be listed too, but it may as well be a misspelt one."""
        name = grid.text(row, "machine")
        try:
            named(name, machines)
        except InstanceError:
            self.notes.warn(
                f"No operation uses the machine {name!r}, so the plan ignores its entries on "
                "other sheets. If it is misspelt, correct it.",
                "such machines",
            )
            return None
        return name


def _moment_on(
    day: tuple[float, float] | None, grid: Grid, row: Row, field: str
) -> tuple[float, float] | None:
    """A cell's moment. Beside a day, it may be just the time of day."""
    cell = grid.cell(row, field)
    seconds = clock_seconds(_time_of_day(cell)) if day else None
    if day and seconds is not None and grid.unit and not isinstance(cell, dt.date):
        time = day[0] + seconds / SECONDS_PER_UNIT[grid.unit]
        return time, time
    return grid.moment(row, field)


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
    """The same families down the side and along the top. Its corner or title may name a machine."""
    top, *body = rows
    families = [text for text in map(tidy, top.cells[1:]) if text]
    if not body or {tidy(row.cell(0)) for row in body} != set(families):
        return None
    words = f" {tidy(top.cell(0))} {title} ".casefold()
    groups = (re.sub(r" #\d+$", "", machine) for machine in machines)
    machine = max((name for name in groups if f" {name.casefold()} " in words), key=len, default="")
    unit = next((w for w in re.findall(r"[a-z]{3,}", words) if w in UNITS), "")
    return [Row(0, ["machine", "from", "to", f"time {unit}"])] + [
        Row(row.line, [machine, row.cells[0], top.cells[k], row.cell(k)])
        for row in body
        for k in range(1, len(top.cells))
        if tidy(top.cells[k])
    ]


def _time_of_day(cell: object) -> str:
    if isinstance(cell, dt.timedelta):  # how a spreadsheet holds 24:00
        cell = cell.total_seconds() / 3600
    if isinstance(cell, float):
        return "{}:{:02}".format(*divmod(round(min(abs(cell), 99) * 60), 60))
    return f"{cell:%H:%M}" if isinstance(cell, dt.time | dt.datetime) else tidy(cell)
