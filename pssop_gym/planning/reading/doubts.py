"""Checks of a reading against what it left unused, and against common sense."""

import re
import reprlib
from contextlib import suppress
from typing import Any

from pssop_gym.checks.errors import InstanceError
from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.cells import Numbers, clock_seconds
from pssop_gym.planning.reading.columns import Row, tidy
from pssop_gym.planning.reading.grid import LENGTHS, WINDOW, Grid, ignoring
from pssop_gym.planning.reading.headings import MOMENTS, UNITS, meaning, squeeze, suspicion
from pssop_gym.planning.reading.progress import STATES
from pssop_gym.planning.reading.routes import Draft, step_number

# Headings of columns that may well differ between the machines that one step can run on.
_OF_A_MACHINE = re.compile("note|comment|remark|cost|energy|machine|resource|altern|option", re.I)
_OF_AN_ORDER = re.compile("seq|step|order|pos|folge", re.IGNORECASE)
_OF_A_LINE = re.compile("(order)?(line|pos|position|item|part|product|lot|batch)(no|nr|id|number)?")
_BRACKET = re.compile(r"[(\[](?!per |lot|total|piece|each)", re.IGNORECASE)
_WEEK = re.compile(r"(\b|_)(week|wk)$", re.IGNORECASE)
_DATE_SIZED = 40_000  # a date that is written as a number is at least this


def check_jobs(grid: Grid, drafts: list[Draft]) -> None:
    """Warn if a column tells apart rows that became one step or one job: they may be other work."""
    header, job = grid.header, grid.header.heading("job")
    choices = [(d, step.rows) for d in drafts for step in d.steps if len(step.rows) > 1]
    if grid.options.rows:
        choices = []
    places = [k for k in header.unused if not _OF_A_MACHINE.search(header.row.text(k))]
    places += [header.places[field] for field in filter(grid.has, ("quantity", "family", *WINDOW))]
    has_routes = any(len(draft.steps) > 1 for draft in drafts)
    row_numbers = [str(k) for k in range(1, len(grid.rows) + 1)]
    for place in sorted(places, key=lambda place: _variety(grid.rows, place)):
        heading = header.row.text(place)
        if has_routes and _texts(grid.rows, place) == row_numbers:
            continue
        apart = f'--column "job={job}+{heading}"'
        if choice := next((each for each in choices if _variety(each[1], place) > 1), None):
            draft, rows = choice
            if has_routes and _variety(grid.rows, place) == len(grid.rows):
                apart = "--rows route"  # that column would make a job of each row
            grid.notes.warn(
                f"Lines {rows[0].line} and {rows[-1].line} differ in {heading!r}, but are planned "
                f"as a choice for one step of job {draft.name!r}, so only one is done. If both are "
                f"to be, give {apart}; if not, --rows alternatives."
            )
        elif _OF_A_LINE.fullmatch(squeeze(heading)) and (
            mixed := [d.name for d in drafts if 1 < _variety(d.rows, place) < len(d.steps)]
        ):
            grid.notes.warn(
                f"The rows of job {mixed[0]!r} differ in {heading!r}, but are planned one after "
                f"another. If they are different jobs, give {apart}; else {ignoring(heading)}"
            )
        else:
            continue
        if place in header.unused:
            header.unused.remove(place)  # one warning for a column will do
        return


def check_order(grid: Grid, drafts: list[Draft]) -> None:
    """Check for an unused column that may number the steps, and warn if the order is a guess."""
    routes = [[row for step in d.steps for row in step.rows] for d in drafts if d.steps]
    is_settled = grid.options.rows == "route" or "step" in grid.options.columns
    if is_settled or all(len(rows) < 2 for rows in routes):
        return
    is_guess = not (grid.has("step") or grid.has("operation") or grid.options.rows)
    is_numbered = (  # by a column that leaves little doubt
        grid.has("step")
        and not re.search("code|id$", grid.header.heading("step"), re.IGNORECASE)
        and step_number(grid.text(routes[0][0], "step")) is not None
    )
    for place in grid.header.unused:
        heading = grid.header.row.text(place)
        lists: list[Any] = [list(map(step_number, _texts(rows, place))) for rows in routes]
        if any(None in numbers for numbers in lists) or max(len(set(n)) for n in lists) < 2:
            continue
        in_order = all(numbers == sorted(numbers) for numbers in lists)
        fits = _OF_AN_ORDER.search(heading) or (_count_up(lists) and not is_numbered)
        if fits and not in_order:
            grid.notes.warn(
                f"The column {heading!r} is not used, but may number the steps, in another order "
                f'than the plan has. --column "step={heading}" reads it, and {ignoring(heading)}'
            )
        elif in_order and is_guess and len({n[0] for n in lists}) == 1:
            raise LineError(
                grid.header.row.line,
                f"the header has no step column. If that is {heading!r}, give --column "
                "step=HEADING; if the rows are in order, --rows route",
            )
    if is_guess:
        grid.notes.warn(
            "There is no step column, so each row is its job's next operation. If a job's rows are "
            "machines of which any one will do, give --rows alternatives; if not, --rows route."
        )


def _count_up(lists: list[list[float]]) -> bool:
    """Return whether all lists, once sorted, go 1, 2, 3, or all 10, 20, 30, or all 0, 1, 2."""
    return any(
        all(own == {first + k * gap for k in range(len(own))} for own in map(set, lists))
        for first, gap in ((1, 1), (10, 10), (0, 1))
    )


def check_units(grid: Grid) -> None:
    """Warn of a heading whose unit is not understood, or that may give calendar weeks."""
    for field in filter(grid.has, (*LENGTHS, *MOMENTS)):
        heading, unit = grid.header.heading(field), grid.header.meanings[field].unit
        is_known = unit or (field == "duration" and grid.options.time_unit)
        is_odd = _BRACKET.search(heading) or (field == "duration" and grid.unit == "days")
        is_unclear = _WEEK.search(heading) or (is_odd and not is_known)
        cells = (grid.cell(row, field) for row in grid.rows)
        if grid.unit and is_unclear and any(map(grid.is_number, cells)):
            grid.notes.warn(
                f"The numbers of {heading!r} are taken as so many {unit or grid.unit}. If that "
                "is wrong, convert them, or end the heading in their unit, such as (hours)."
            )


def check_times(grid: Grid, drafts: list[Draft]) -> None:
    """Warn of a time that lies absurdly far from all the work, and so is likely a misread date."""
    work = sum(max(time for time, _ in s.options.values()) for d in drafts for s in d.steps)
    rows = [row for draft in drafts for row in draft.rows]
    date_sized = _DATE_SIZED * (60 if grid.unit == "seconds" else 1)
    for field in filter(grid.has, MOMENTS):
        times = {row: moment[0] for row in rows if (moment := grid.moment(row, field))}
        numbers = {row for row in times if grid.is_number(grid.cell(row, field))}
        low, high = min(times.values(), default=0), max(times.values(), default=0)
        are_bunched = _DATE_SIZED < low < high < 1.02 * low  # as 46447 to 46460 are
        has_due_dates = field in WINDOW and len(numbers) < len(times)
        for row, time in times.items():
            if time > max(20 * work, date_sized if row in numbers else grid.far_off):
                doubt = "lies far beyond all the work"
            elif has_due_dates and time < -grid.far_off and high > 0:
                doubt = "lies years before the others"
            elif row in numbers and (are_bunched or has_due_dates):
                doubt = f"is taken as so many {grid.unit or 'time units'} from the start"
            else:
                continue
            grid.notes.warn(
                f"On line {row.line}, {grid.header.heading(field)!r} is {grid.text(row, field)!r}, "
                f"which {doubt}. If it is a date, write it like 2027-03-04, and check --start; if "
                "it stands for none, empty the cell."
            )
            break


def check_unused(grid: Grid, drafts: list[Draft]) -> None:
    """Warn of the unused columns that look as if they matter."""
    harmless, jobs = [], {draft.name.casefold() for draft in drafts}
    for place in grid.header.unused:
        heading = grid.header.row.text(place)
        cells = [cell for row in grid.rows if tidy(cell := row.cell(place))]
        doubt, named = suspicion(heading) if cells else None, meaning(heading, {}).field
        if cells and doubt is None and all(map(grid.is_date, cells[:100])):
            doubt = ("those dates, if they are due dates or releases", "due")
        units = {UNITS.get(cell.lower()) for cell in map(tidy, cells)}
        if units and None not in units and units != {grid.unit}:
            doubt = ("those units: all times need the same one, which --time-unit names", None)
        if doubt and doubt[1] == "due" and _is_a_record(grid, cells) and named is None:
            doubt = None
        if doubt is None or named in grid.options.columns:  # the user chose another in its place
            harmless.append(reprlib.repr(heading))
            continue
        what, field = doubt
        use = ""
        if field and (field == named or not grid.has(field)):
            fitting = [_fits(grid, cell, field, jobs) for cell in cells[:100]]
            if 2 * sum(fitting) > len(fitting):
                instead = f" in place of {grid.header.heading(field)!r}" if grid.has(field) else ""
                use = f'--column "{field}={heading}" reads it{instead}, and '
        grid.notes.warn(
            f"The column {heading!r} is not used, so the plan may ignore {what}. "
            f"{use}{ignoring(heading)}"
        )
    if harmless:
        grid.notes.add(f"Columns not used: {', '.join(harmless[:20])}.")


def _is_a_record(grid: Grid, cells: list[Any]) -> bool:
    """Return whether cells are past dates beside the due dates, such as order dates: harmless."""
    if not (grid.calendar and any(map(grid.has, WINDOW))):
        return False
    start = grid.calendar.start.replace(tzinfo=None)
    with suppress(InstanceError):
        return all((date := grid.dates.read(cell)) and date <= start for cell in cells)
    return False


def _fits(grid: Grid, cell: Any, field: str, jobs: set[str]) -> bool:
    """Return whether a cell could be a value of the field."""
    text, is_number = tidy(cell).casefold(), Numbers.could_read(cell)
    if field in ("quantity", "capacity"):
        return is_number and not re.search(r"[.,](?!0*$|\d{3}$)", text)  # a whole one
    if field in ("due", "release"):
        return is_number or grid.is_date(cell)
    if field in ("after", "before"):
        return not jobs.isdisjoint([text, *re.split(r" ?[;,|] ?", text)])
    if field == "status":
        return text in STATES
    return field == "family" or is_number or clock_seconds(cell) is not None


def _texts(rows: list[Row], place: int) -> list[str]:
    return [row.text(place) for row in rows]


def _variety(rows: list[Row], place: int) -> int:
    """Return the number of different texts that a column has in these rows."""
    return len({text.casefold() for text in _texts(rows, place)} - {""})
