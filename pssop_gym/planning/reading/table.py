"""An instance from a routing table, and from the other sheets of its workbook."""

from collections.abc import Collection
from typing import Any

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_OPTIONS
from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading import doubts, layouts
from pssop_gym.planning.reading.changeovers import read_changeovers, warn_of_last_families
from pssop_gym.planning.reading.columns import REQUIRED, best_header, read_header, tidy
from pssop_gym.planning.reading.grid import WINDOW, Grid
from pssop_gym.planning.reading.job_columns import (
    read_links,
    read_release,
    read_weights,
    read_window,
)
from pssop_gym.planning.reading.machines import Machines
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.planning.reading.progress import take_progress
from pssop_gym.planning.reading.routes import Draft, read_routes
from pssop_gym.planning.reading.side_sheets import SideSheets
from pssop_gym.planning.reading.working_hours import AROUND_THE_CLOCK, Groups, read_now
from pssop_gym.shop.formats.notes import NOT_USED, Notes
from pssop_gym.shop.hours import open_time
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation

_WORDS = {  # for the fields whose names do not say it
    "operation": "the step's name",
    "setup": "set-up",
    "earliest": "earliest end",
    "latest": "deadline",
    "due": "due date",
    "after": "jobs that must end first",
    "before": "jobs that wait for it",
    "capacity": "number of identical machines",
    "started": "actual start",
    "finished": "actual end",
}


def read_table(
    sheets: layouts.Sheets,
    title: str,
    name: str,
    options: ReadOptions,
    notes: Notes,
    delimiter: str | None = None,
    hidden: Collection[str] = (),
) -> tuple[Instance, bool]:
    """Return the shop whose routing is the sheet `title`, and whether it has a window column."""
    sheets = {t: layouts.with_joined_job(layouts.filled(s), options) for t, s in sheets.items()}
    rows = sheets.pop(title)
    if len(rows) > MAX_OPTIONS:
        raise LineError(rows[MAX_OPTIONS].line, f"the limit is {MAX_OPTIONS:,} rows")
    score, head = best_header(rows, options.columns)
    head = head if score or not rows else rows[0]
    rows = [row for row in rows if row.line > head.line and row.cells != head.cells]
    if title not in notes.meanings or notes.meanings[title][""] == NOT_USED:
        layouts.record_sheet(title, "routing", head, notes)
    side = SideSheets(sheets, options, notes)
    head, rows = layouts.from_machine_columns(head, rows, title, options, notes)
    for other, sheet in list(side.unused.items()):
        if joined := layouts.with_job_sheet(head, rows, title, other, sheet, options, notes):
            head, rows = joined
            del side.unused[other]
    ignored = {k for k, cell in enumerate(head.cells) if tidy(cell).casefold() in options.ignore}
    header = read_header(head, options.columns, ignored)
    doubtful = [
        field
        for field, place in header.places.items()
        if field not in (*REQUIRED, "step", *options.columns)
        and (head.origin(place)[0] or not header.meanings[field].sure)
    ]
    grid = Grid(header, rows, side.options, notes, delimiter, doubtful)
    fields = _shop_fields(grid, side)
    grid.warn_of_faults()
    grid.record_meanings(title, _WORDS)
    side.warn_of_sheets(hidden)
    instance = Instance(name=name, notes=notes.texts(), reading=notes.reading(), **fields)
    return instance, any(map(grid.has, WINDOW))


def _shop_fields(grid: Grid, side: SideSheets) -> dict[str, Any]:
    options, calendar, notes = grid.options, grid.calendar, grid.notes
    if all(map(grid.has, WINDOW)):
        notes.add("The due column counts only for jobs without earliest and latest.")
    machines = Machines(grid, side.counts())
    drafts = read_routes(grid, machines)
    doubts.check_jobs(grid, drafts)
    doubts.check_order(grid, drafts)
    doubts.check_units(grid)
    doubts.check_times(grid, drafts)
    names = machines.all()
    hours = side.hours(named := Groups(names), grid.unit).with_flags(options, calendar)
    hours.warn_of_overlaps(notes)
    if calendar and not hours.shifts:
        notes.add(AROUND_THE_CLOCK)
    if hours.shifts and grid.unit in ("days", "weeks"):
        notes.warn(
            f"Durations are in {grid.unit}, and a day of work is taken as 24 open hours, however "
            "long the shifts are. If you mean working days, give the durations in hours."
        )
    shifts, closed = hours.by_machine(names, calendar)
    listed = side.changeovers(named, grid.unit)
    changeovers = read_changeovers(grid, drafts, machines, named, listed)
    facts = {d.name: (read_window(grid, d), read_release(grid, d)) for d in drafts}
    weights, parts = read_weights(grid, drafts), read_links(grid, drafts)
    routed = {draft.name for draft in drafts if draft.steps}

    def worked(machine: str, start: float, end: float) -> float:
        return open_time(shifts.get(machine), closed.get(machine, ()), start, end)

    steps = [step for draft in drafts for step in draft.steps]
    now = take_progress(grid, drafts, machines, read_now(options, calendar), worked)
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
                f"{after[0]!r}."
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
    doubts.check_unused(grid, drafts)
    rules = {"changeovers": changeovers, "closed": closed, "shifts": shifts}
    return {"jobs": tuple(jobs), "machines": names, "calendar": calendar, "now": now, **rules}


def _operations(draft: Draft, machines: Machines) -> tuple[Operation, ...]:
    """Build a job's operations. An order's are named with its product first, as in "Gate: cut"."""
    product = next((row.product for row in draft.rows if row.product), "")
    return tuple(
        Operation(
            {copy: time for m, (time, _) in step.options.items() for copy in machines.copies(m)},
            ": ".join(filter(None, (product, step.name))),
            step.family,
            step.start,
            "" if step.label == str(k) else step.label,
            step.quantity,
        )
        for k, step in enumerate(draft.steps, 1)
    )
