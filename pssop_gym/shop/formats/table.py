"""An instance from a routing table, and from the other sheets of its workbook."""

import difflib
import reprlib

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_CHANGEOVERS, MAX_OPTIONS
from pssop_gym.files.reading import LineError
from pssop_gym.shop.fields import check_count
from pssop_gym.shop.formats.columns import REQUIRED, Header, Row, best_header, read_header, tidy
from pssop_gym.shop.formats.grid import WINDOW, ColumnError, Grid
from pssop_gym.shop.formats.headings import UNITS, suspicion
from pssop_gym.shop.formats.job_columns import read_links, read_release, read_weights, read_window
from pssop_gym.shop.formats.layouts import Sheets, filled, from_machine_columns, with_job_sheet
from pssop_gym.shop.formats.machines import Machines, Names
from pssop_gym.shop.formats.notes import Notes
from pssop_gym.shop.formats.options import ReadOptions
from pssop_gym.shop.formats.progress import take_progress
from pssop_gym.shop.formats.routes import Draft, Step, read_routes
from pssop_gym.shop.formats.side_sheets import Changeovers, SideSheets
from pssop_gym.shop.formats.working_hours import AROUND_THE_CLOCK, read_now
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
    where = f"line {error.line}: " * (error.line != header.row.line)
    reason = error.message.replace(f"column {heading!r} is", "it is")
    if "--" not in reason and not where:
        field = {"started": "release", "finished": "due", "changeover": "setup"}.get(field, field)
        reason += f'. If it is the {field}, give --column "{field}={heading}"'
    return (
        f"The plan ignores the column {heading!r}: {where}{reason}. "
        f'{"Correct that line, or else " * bool(where)}--ignore "{heading}" says that it does not '
        "matter."
    )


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
    changeovers = _changeovers(grid, drafts, machines, side.changeovers(names, grid.unit), notes)
    facts = {d.name: (read_window(grid, d, notes), read_release(grid, d, notes)) for d in drafts}
    weights, parts = read_weights(grid, drafts, notes), read_links(grid, drafts, notes)
    routed = {draft.name for draft in drafts if draft.steps}

    def worked(machine: str, start: float, end: float) -> float:
        return open_time(shifts.get(machine), closed.get(machine, ()), start, end)

    steps = [step for draft in drafts for step in draft.steps]
    now = take_progress(grid, drafts, machines, read_now(options, calendar), worked, notes)
    _warn_of_last_families(steps, drafts, machines, changeovers, notes)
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


def _changeovers(
    grid: Grid, drafts: list[Draft], machines: Machines, tables: Changeovers, notes: Notes
) -> Changeovers:
    """Give each step its family. A row's changeover is the time to change to it from any other."""
    line = grid.header.row.line
    if not grid.has("family"):
        if grid.has("changeover"):
            raise ColumnError.of(
                "changeover", line, "no column gives the families to change between"
            )
        if tables:
            notes.warn(
                "The plan ignores the changeovers, as no column gives the families. --column "
                "family=HEADING names it."
            )
        return {}
    heading, name = grid.header.heading("family"), Names("family", notes)
    if not (tables or grid.has("changeover")):
        if suspicion(heading) and not all(grid.is_blank(row, "family") for row in grid.rows):
            notes.warn(
                f"The plan ignores the column {heading!r}, as nothing gives the changeover times. "
                "--column changeover=HEADING names them."
            )
        return {}
    into: dict[str, dict[str, float]] = {}  # by machine and family
    for draft in drafts:
        given = {grid.text(row, "family") for row in draft.rows} - {""}
        usual = given.pop() if len(given) == 1 else ""  # once for a job is enough
        for step in draft.steps:
            for row in step.rows:
                with grid.at(row, "family") as cell:
                    step.family = step.family or (
                        name(text) if (text := tidy(cell) or usual) else ""
                    )
            for row in (row for row in step.rows if step.family):
                with grid.at(row, "changeover") as cell:
                    time = (
                        0.0 if grid.is_blank(row, "changeover") else grid.length(cell, "changeover")
                    )
                for machine in (m for m, (_, own) in step.options.items() if own is row):
                    times = into.setdefault(machine, {})
                    if time and times.get(step.family, 0) not in (0, time):
                        notes.warn(
                            f"Changing {machine!r} to {step.family!r} has different times. The "
                            "plan takes the longest.",
                            "such changeovers",
                        )
                    times[step.family] = max(time, times.get(step.family, 0))
    into = {machine: times for machine, times in into.items() if any(times.values())}
    check_count(
        "changeover times",
        sum(len(t) ** 2 * len(machines.copies(m)) for m, t in into.items()),
        MAX_CHANGEOVERS,
    )
    found: Changeovers = {}
    for machine, times in into.items():
        for copy in machines.copies(machine):
            found[copy] = {a: {b: time for b, time in times.items() if b != a} for a in times}
    steps = (step for draft in drafts for step in draft.steps if step.family)
    used = {
        s.family.casefold()
        for s in steps
        if any(c in tables for m in s.options for c in machines.copies(m))
    }
    for machine, table in tables.items():
        for before, row_times in table.items():
            spelt = {name(after): time for after, time in row_times.items()}
            found.setdefault(machine, {}).setdefault(name(before), {}).update(spelt)
    listed = {
        f.casefold() for t in tables.values() for a, row_times in t.items() for f in (a, *row_times)
    }
    pairs = {(a.casefold(), b.casefold()) for t in tables.values() for a in t for b in t[a]}
    for unknown in sorted(listed - used)[:100]:
        for meant in difflib.get_close_matches(unknown, sorted(used)[:1000], 1, 0.7):
            mended = ({unknown: meant}.get(a, a) for pair in pairs for a in pair)
            if any(a != b and (a, b) not in pairs for a, b in zip(mended, mended, strict=True)):
                notes.warn(
                    f"The changeovers name the family {unknown!r}, which no job has. If that is "
                    f"{name(meant)!r}, correct it.",
                    "such unknown families",
                )
    for family in sorted(used - listed) if tables and not into else ():
        notes.warn(
            f"The family {name(family)!r} has no changeover times, so changing to or from it "
            "takes none.",
            "such families",
        )
    return found


def _warn_of_last_families(
    steps: list[Step], drafts: list[Draft], machines: Machines, tables: Changeovers, notes: Notes
) -> None:
    """`steps` has the finished ones too. Only work under way tells what a machine is set up for."""
    left = {id(step) for draft in drafts for step in draft.steps}
    busy = {m for step in steps if step.start is not None for m in step.options}
    done = (step for step in steps if step.family and id(step) not in left)
    used = {copy for step in done for m in step.options for copy in machines.copies(m)}
    for machine in sorted((used - busy) & tables.keys()):
        notes.warn(
            f"The plan has no changeover before its first operation on {machine!r}. To count one, "
            "mark the last step there as running.",
            "such machines with finished work",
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
        use = f'--column "{field}={heading}" reads it, and ' * bool(field and not grid.has(field))
        notes.warn(
            f"The column {heading!r} is not used, so the plan may ignore {what}. "
            f'{use}--ignore "{heading}" says that it does not matter.'
        )
    if harmless:
        notes.add(f"Columns not used: {', '.join(harmless[:20])}.")
