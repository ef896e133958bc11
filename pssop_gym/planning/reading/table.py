"""An instance from a routing table, and from the other sheets of its workbook."""

import reprlib

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_OPTIONS
from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.changeovers import read_changeovers, warn_of_last_families
from pssop_gym.planning.reading.columns import REQUIRED, Header, Row, best_header, read_header, tidy
from pssop_gym.planning.reading.grid import WINDOW, ColumnError, Grid
from pssop_gym.planning.reading.headings import UNITS, suspicion
from pssop_gym.planning.reading.job_columns import (
    read_links,
    read_release,
    read_weights,
    read_window,
)
from pssop_gym.planning.reading.layouts import Sheets, filled, from_machine_columns, with_job_sheet
from pssop_gym.planning.reading.machines import Machines
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.planning.reading.progress import take_progress
from pssop_gym.planning.reading.routes import Draft, read_routes
from pssop_gym.planning.reading.side_sheets import SideSheets
from pssop_gym.planning.reading.working_hours import AROUND_THE_CLOCK, read_now
from pssop_gym.shop.formats.notes import Notes
from pssop_gym.shop.hours import open_time
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation


def read_table(
    rows: list[Row], name: str, options: ReadOptions, delimiter: str | None, sheets: Sheets
) -> tuple[Instance, bool]:
    """The instance, and whether the table has a column for windows.

    A column whose meaning is only likely may hold something else. If it cannot be read, the table
    is read again without it, and a warning says why.
    """
    rows = filled(rows)
    if len(rows) > MAX_OPTIONS:
        raise LineError(rows[MAX_OPTIONS].line, f"the limit is {MAX_OPTIONS:,} rows")
    score, top = best_header(rows, options.columns)
    top = top if score or not rows else rows[0]
    body = [row for row in rows if row.line > top.line and row.cells != top.cells]
    given_up: dict[int, str] = {}  # by place: the warning
    while True:
        notes = Notes()
        side = SideSheets({title: filled(sheet) for title, sheet in sheets.items()}, options, notes)
        head, lines = from_machine_columns(top, body, options, notes)
        own_columns = len(head.cells)
        for title, sheet in list(side.unused.items()):
            if joined := with_job_sheet(head, lines, title, sheet, options, notes):
                head, lines = joined
                del side.unused[title]
        ignored = {
            k for k, cell in enumerate(head.cells) if tidy(cell).casefold() in options.ignore
        }
        header = read_header(head, options.columns, ignored | given_up.keys())
        grid = Grid(header, lines, side.options, delimiter)
        for warning in filter(None, given_up.values()):
            notes.warn(warning)
        try:
            return _instance(grid, side, name, notes), any(map(grid.has, WINDOW))
        except ColumnError as error:
            place, meant = header.places[error.field], header.meanings[error.field]
            if error.field in (*REQUIRED, *options.columns) or (meant.sure and place < own_columns):
                raise
            given_up[place] = _given_up(header, error)
            if error.field == "status":  # they would tell a part of the same story
                given_up |= {
                    p: "" for f, p in header.places.items() if f in ("started", "finished")
                }


def _given_up(header: Header, error: ColumnError) -> str:
    heading, field = header.heading(error.field), error.field
    reason = error.message.replace(f"column {heading!r} is", "it is")
    advice = f'--ignore "{heading}" says that it does not matter.'
    if error.line != header.row.line:
        reason = f"line {error.line}: {reason}"
        advice = f"Correct that line, or else {advice}"
    elif "--" not in reason:
        field = {"started": "release", "finished": "due", "changeover": "setup"}.get(field, field)
        reason += f'. If it is the {field}, give --column "{field}={heading}"'
    return f"The plan ignores the column {heading!r}: {reason}. {advice}"


def _instance(grid: Grid, side: SideSheets, name: str, notes: Notes) -> Instance:
    options, calendar = grid.options, grid.calendar
    if all(map(grid.has, WINDOW)):
        notes.add("The due column counts only for jobs without earliest and latest.")
    machines = Machines(grid, notes, side.counts())
    drafts = read_routes(grid, machines, notes)
    names = machines.all()
    hours = side.hours(names, grid.unit).with_flags(options, calendar)
    if calendar and not hours.shifts:
        notes.add(AROUND_THE_CLOCK)
    if hours.shifts and grid.unit in ("days", "weeks"):
        notes.warn(
            f"Durations are in {grid.unit}, and a day of work is taken as 24 open hours, however "
            "long the shifts are. If you mean working days, give the durations in hours."
        )
    shifts, closed = hours.by_machine(names, calendar)
    changeovers = read_changeovers(
        grid, drafts, machines, side.changeovers(names, grid.unit), notes
    )
    facts = {d.name: (read_window(grid, d, notes), read_release(grid, d, notes)) for d in drafts}
    weights, parts = read_weights(grid, drafts, notes), read_links(grid, drafts, notes)
    routed = {draft.name for draft in drafts if draft.steps}

    def worked(machine: str, start: float, end: float) -> float:
        return open_time(shifts.get(machine), closed.get(machine, ()), start, end)

    steps = [step for draft in drafts for step in draft.steps]
    now = take_progress(grid, drafts, machines, read_now(options, calendar), worked, notes)
    warn_of_last_families(steps, drafts, machines, changeovers, notes)
    finished = routed - {draft.name for draft in drafts if draft.steps}
    jobs = []
    for draft in (draft for draft in drafts if draft.name not in finished):
        window, release = facts[draft.name]
        after = tuple(part for part in parts[draft.name] if part not in finished)
        began = bool(draft.steps) and draft.steps[0].start is not None
        if began and after:
            notes.warn(
                f"Job {draft.name!r} is under way, so the plan ignores that it waits for "
                f"{after[0]!r}.",
                "such jobs under way",
            )
        try:
            jobs.append(
                Job(
                    draft.name,
                    _operations(draft, machines),
                    window,
                    0.0 if began else max(release, now),
                    weights.get(draft.name, 1.0),
                    () if began else after,
                )
            )
        except InstanceError as error:
            raise LineError(draft.rows[0].line, str(error)) from None
    deadlines = [job.window[1] for job in jobs if job.window and job.window[1] is not None]
    if calendar and deadlines and max(deadlines) <= 0:
        notes.warn(
            f"Every due date lies before the plan's start, {calendar.start:%Y-%m-%d %H:%M}. If "
            "that is wrong, give --start, or change it on the Settings sheet."
        )
    _warn_of_unused(grid, notes)
    side.warn_of_unused()
    return Instance(
        tuple(jobs),
        names,
        name,
        calendar=calendar,
        notes=notes.texts(),
        changeovers=changeovers,
        closed=closed,
        shifts=shifts,
        now=now,
    )


def _operations(draft: Draft, machines: Machines) -> tuple[Operation, ...]:
    return tuple(
        Operation(
            {copy: time for m, (time, _) in step.options.items() for copy in machines.copies(m)},
            step.name,
            step.family,
            step.start,
            "" if step.label == str(k) else step.label,
        )
        for k, step in enumerate(draft.steps, 1)
    )


def _warn_of_unused(grid: Grid, notes: Notes) -> None:
    harmless = []
    for place in grid.header.unused:
        heading = tidy(grid.header.row.cells[place])
        cells = [cell for row in grid.rows if tidy(cell := row.cell(place))]
        doubt = suspicion(heading) if cells else None
        if cells and doubt is None and all(map(grid.dates.could_read, cells[:100])):
            doubt = ("those dates, if they are due dates or releases", "due")
        units = {UNITS.get(cell.lower()) for cell in map(tidy, cells)}
        if units and None not in units and units != {grid.unit}:
            doubt = ("those units: all times need the same one, which --time-unit names", None)
        if doubt is None:
            harmless.append(reprlib.repr(heading))
            continue
        what, field = doubt
        use = ""
        if field and not grid.has(field):
            use = f'--column "{field}={heading}" reads it, and '
        notes.warn(
            f"The column {heading!r} is not used, so the plan may ignore {what}. "
            f'{use}--ignore "{heading}" says that it does not matter.'
        )
    if harmless:
        notes.add(f"Columns not used: {', '.join(harmless[:20])}.")
