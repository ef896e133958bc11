"""Finished and running work, so that a plan can be made again when part of it is done."""

import itertools
from collections.abc import Callable

from pssop_gym.planning.reading.grid import ColumnError, Grid
from pssop_gym.planning.reading.machines import Machines
from pssop_gym.planning.reading.routes import Draft, Step
from pssop_gym.shop.formats.notes import Notes
from pssop_gym.shop.hours import date_of

_STATES = {
    word: state
    for state, words in {
        "done": "done, finished, complete, completed, closed, yes, y, x, true, 100%, cancelled, "
        "canceled, fertig, erledigt, abgeschlossen",
        "running": "running, started, in progress, in-progress, in process, wip, ongoing, "
        "under way, underway, läuft, in arbeit, begonnen",
        "open": "open, planned, scheduled, released, new, waiting, pending, queued, ready, active, "
        "not started, to do, todo, no, n, false, 0%, offen, geplant",
    }.items()
    for word in words.split(", ")
}
OpenTime = Callable[[str, float, float], float]  # how long a machine works between two times


def take_progress(
    grid: Grid,
    drafts: list[Draft],
    machines: Machines,
    now: float | None,
    worked: OpenTime,
    notes: Notes,
) -> float:
    """Leave out the finished steps, and fix the running ones. Returns the time that it is now."""
    field = _telling_field(grid)
    if field is None:
        return now or 0.0
    running, seen, finished = [], [0.0], 0
    for draft in drafts:
        states = [(step, _state(grid, step, field, notes)) for step in draft.steps]
        draft.steps = [step for step, state in states if state != "done"]
        finished += len(states) - len(draft.steps)
        if any(a[1] != "done" and b[1] == "done" for a, b in itertools.pairwise(states)):
            notes.warn(
                f"Job {draft.name!r} has a finished step behind one that is not. The plan leaves "
                "out the finished one alone.",
                "such jobs with gaps",
            )
        for step, state in states:
            began, ended = _time(grid, step, "started"), _time(grid, step, "finished")
            if state == "done":
                length = min(time for time, _ in step.options.values())
                seen.append(
                    ended if ended is not None else 0.0 if began is None else began + length
                )
            elif state == "running":
                if step is not draft.steps[0]:
                    raise ColumnError.of(
                        field,
                        step.rows[0].line,
                        f"job {draft.name!r} is under way at a step behind one that is not done",
                    )
                running.append((draft, step, began))
    if not any(draft.steps for draft in drafts):
        raise ColumnError.of(field, grid.header.row.line, "it says that all work is done")
    if now is None:
        now = max(seen + [began for *_, began in running if began is not None])
    busy: set[str] = set()
    for draft, step, began in running:
        row = next((row for row in step.rows if not grid.is_blank(row, field)), step.rows[0])
        named = [m for m, (_, own) in step.options.items() if own is row]
        free = [copy for copy in machines.copies(named[0]) if copy not in busy]
        if len(named) > 1 or not free:
            problem = (
                "on a machine that another job holds"
                if len(named) == 1
                else "but not on one machine"
            )
            raise ColumnError.of(field, row.line, f"job {draft.name!r} is under way, {problem}")
        busy.add(free[0])
        duration = step.options[named[0]][0]
        if began is None:
            began = now
            notes.warn(
                f"Job {draft.name!r} is under way, but has no start. It is given its whole time "
                "from now.",
                "such jobs without a start",
            )
        if worked(free[0], began, now) > duration:
            duration = worked(free[0], began, now)
            notes.warn(
                f"Job {draft.name!r} is still under way, past its time. The plan has it end now.",
                "such overdue jobs",
            )
        step.start = max(began, 0.0)
        step.options = {free[0]: (round(max(duration - worked(free[0], began, 0.0), 0.0), 9), row)}
    if finished or running:
        date = date_of(grid.calendar, now)
        when = f"{date:%Y-%m-%d %H:%M}" if date else f"time {now:g}"
        notes.add(
            f"{finished} finished or cancelled step(s) are left out, and {len(running)} under way "
            f"stay where they are. Other work starts from {when} on (see --now)."
        )
    return now


def _telling_field(grid: Grid) -> str | None:
    """A start or an end without a status may be a plan's, unless its heading says otherwise."""
    if grid.has("status"):
        return "status"
    for field in filter(grid.has, ("started", "finished")):
        heading = grid.header.heading(field).lower()
        if not (grid.header.meanings[field].sure or "actual" in heading or field in heading):
            raise ColumnError.of(
                field, grid.header.row.line, "without a status, it may be a plan's time"
            )
    return next(filter(grid.has, ("started", "finished")), None)


def _state(grid: Grid, step: Step, field: str, notes: Notes) -> str:
    if field != "status":
        ended, began = (_time(grid, step, each) is not None for each in ("finished", "started"))
        return "done" if ended else "running" if began else "open"
    states = set()
    for row in (row for row in step.rows if not grid.is_blank(row, field)):
        word = grid.text(row, field)
        if (state := _STATES.get(word.lower().replace("_", " "))) is None:
            notes.warn(
                f"The status {word!r} is not understood, so that work is planned in full. The "
                "words are done, running and open.",
                "such words",
            )
        states.add(state)
    return next((state for state in ("done", "running") if state in states), "open")


def _time(grid: Grid, step: Step, field: str) -> float | None:
    moments = (grid.moment(row, field) for row in step.rows if grid.has(field))
    return next((moment[0] for moment in moments if moment), None)
