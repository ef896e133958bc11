"""Checks of a reading against what it left unused, and against common sense."""

import re
import reprlib
from typing import Any

from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.cells import Numbers, clock_seconds
from pssop_gym.planning.reading.columns import Row, tidy
from pssop_gym.planning.reading.grid import WINDOW, Grid, ignoring
from pssop_gym.planning.reading.headings import UNITS, meaning, suspicion
from pssop_gym.planning.reading.progress import STATES
from pssop_gym.planning.reading.routes import Draft, step_number
from pssop_gym.shop.hours import SECONDS_PER_UNIT

# What may well differ between the machines that one step can run on.
_OF_A_MACHINE = re.compile("note|comment|remark|cost|energy|machine|resource|altern|option", re.I)
_OF_AN_ORDER = re.compile("seq|step|order|pos|folge", re.IGNORECASE)
_DATE_SIZED = 40_000  # a date that is written as a number is at least this
_FIVE_YEARS = 260 * SECONDS_PER_UNIT["weeks"]


def check_alternatives(grid: Grid, drafts: list[Draft]) -> None:
    """Rows that became a choice of machines may be different work, if a column tells them apart."""
    header = grid.header
    choices = [(d, step.rows) for d in drafts for step in d.steps if len(step.rows) > 1]
    places = [k for k in header.unused if not _OF_A_MACHINE.search(tidy(header.row.cell(k)))]
    places += [header.places[field] for field in filter(grid.has, ("quantity", "family", *WINDOW))]
    if grid.options.rows or not choices:
        return
    for place in sorted(places, key=lambda place: len(set(_texts(grid.rows, place)))):
        for draft, rows in choices:
            if len({text.casefold() for text in _texts(rows, place)} - {""}) > 1:
                heading = tidy(header.row.cell(place))
                grid.notes.warn(
                    f"Lines {rows[0].line} and {rows[-1].line} differ in {heading!r}, but are "
                    f"planned as a choice for one step of job {draft.name!r}, so only one is done. "
                    f'If both are to be, give --column "job={header.heading("job")}+{heading}"; if '
                    "not, --rows alternatives."
                )
                return


def check_order(grid: Grid, drafts: list[Draft]) -> None:
    """An unused column may number the steps."""
    routes = [[row for step in d.steps for row in step.rows] for d in drafts if d.steps]
    has_key = grid.has("step") or grid.has("operation")
    if (
        grid.options.rows == "route"
        or "step" in grid.options.columns
        or max(map(len, routes), default=0) < 2
    ):
        return
    for place in grid.header.unused:
        heading = tidy(grid.header.row.cell(place))
        lists: list[Any] = [list(map(step_number, _texts(rows, place))) for rows in routes]
        if any(None in numbers for numbers in lists) or max(len(set(n)) for n in lists) < 2:
            continue
        in_order = all(numbers == sorted(numbers) for numbers in lists)
        if not in_order and (_OF_AN_ORDER.search(heading) or _count_up(lists)):
            grid.notes.warn(
                f"The column {heading!r} is not used, but may number the steps, in another order "
                f'than the plan has. --column "step={heading}" reads it, and {ignoring(heading)}'
            )
        elif in_order and not (has_key or grid.options.rows) and len({n[0] for n in lists}) == 1:
            raise LineError(
                grid.header.row.line,
                f"the header has no step column. If that is {heading!r}, give --column "
                "step=HEADING; if the rows are in order, --rows route",
            )
    if not (has_key or grid.options.rows):
        grid.notes.warn(
            "There is no step column, so each row is its job's next operation. If a job's rows are "
            "machines of which any one will do, give --rows alternatives; if not, --rows route."
        )


def _count_up(lists: list[list[float]]) -> bool:
    """Whether each, once sorted, goes 1, 2, 3, or each 10, 20, 30, or each 0, 1, 2."""
    return any(
        all(own == {first + k * gap for k in range(len(own))} for own in map(set, lists))
        for first, gap in ((1, 1), (10, 10), (0, 1))
    )


def check_times(grid: Grid, drafts: list[Draft]) -> None:
    """A time that lies absurdly far beyond all the work is likely a misread date."""
    work = sum(max(time for time, _ in s.options.values()) for d in drafts for s in d.steps)
    for field in filter(grid.has, (*WINDOW, "release", "started", "finished")):
        for row in grid.rows:
            if not (moment := grid.moment(row, field)) or moment[0] <= 20 * work:
                continue
            if grid.is_date(grid.cell(row, field)):
                is_far = moment[0] * SECONDS_PER_UNIT[str(grid.unit)] > _FIVE_YEARS
            else:
                is_far = moment[0] > _DATE_SIZED * (60 if grid.unit == "seconds" else 1)
            if is_far:
                grid.notes.warn(
                    f"On line {row.line}, {grid.header.heading(field)!r} is "
                    f"{grid.text(row, field)!r}, which lies far beyond all the work. If it is a "
                    "date, write it like 2027-03-04, and check --start."
                )
                break


def check_unused(grid: Grid, drafts: list[Draft]) -> None:
    """Warn of the unused columns that look as if they matter."""
    harmless, jobs = [], {draft.name.casefold() for draft in drafts}
    for place in grid.header.unused:
        heading = tidy(grid.header.row.cells[place])
        cells = [cell for row in grid.rows if tidy(cell := row.cell(place))]
        doubt, named = suspicion(heading) if cells else None, meaning(heading, {}).field
        if cells and doubt is None and all(map(grid.is_date, cells[:100])):
            doubt = ("those dates, if they are due dates or releases", "due")
        units = {UNITS.get(cell.lower()) for cell in map(tidy, cells)}
        if units and None not in units and units != {grid.unit}:
            doubt = ("those units: all times need the same one, which --time-unit names", None)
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


def _fits(grid: Grid, cell: Any, field: str, jobs: set[str]) -> bool:
    """Whether a cell could be one of that field."""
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
    return [tidy(row.cell(place)) for row in rows]
