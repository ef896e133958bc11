"""Finished and running work, so that a plan can be made again when part of it is done."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from pssop_gym.checks.errors import InstanceError
from pssop_gym.planning.reading.columns import Row
from pssop_gym.planning.reading.grid import Grid
from pssop_gym.planning.reading.machines import Machines
from pssop_gym.planning.reading.routes import Draft, Step
from pssop_gym.shop.hours import date_of

STATES = {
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


class _Running(NamedTuple):
    """A step that is under way."""

    job: Draft
    step: Step
    began: float | None


def take_progress(
    grid: Grid, drafts: list[Draft], machines: Machines, now: float | None, worked: OpenTime
) -> float:
    """Leave out the finished steps, and pin the running steps. Returns the present time."""
    field = _progress_field(grid)
    if field is None:
        return now or 0.0
    states = [[(step, _state(grid, step, field)) for step in d.steps] for d in drafts]
    if all(state == "done" for own in states for _, state in own):
        grid.give_up(field, "it says that all work is done")
        return now or 0.0
    ends: list[float] = []  # of the finished steps
    running: list[_Running] = []
    for draft, own in zip(drafts, states, strict=True):
        _drop_finished(grid, draft, own)
        for step, state in own:
            began, ended = _time(grid, step, "started"), _time(grid, step, "finished")
            if state == "done":
                ends.append(_end_of_finished(step, began, ended))
            elif state == "running":
                running.append(_Running(draft, step, began))
    if now is None:
        starts = [work.began for work in running if work.began is not None]
        now = max([0.0, *ends, *starts])
    busy: set[str] = set()
    for work in running:
        row = next((r for r in work.step.rows if not grid.is_blank(r, field)), work.step.rows[0])
        with grid.at(row, field):
            machine, duration = _machine_in_use(work, row, machines, busy)
            busy.add(machine)
            work.step.start, left = _start_and_duration(grid, work, machine, duration, now, worked)
            work.step.options = {machine: (left, row)}
    if ends or running:
        _note_progress(grid, len(ends), len(busy), now)
    return now


def _drop_finished(grid: Grid, draft: Draft, states: list[tuple[Step, str]]) -> None:
    draft.steps = [step for step, state in states if state != "done"]
    done = [state == "done" for _, state in states]
    if any(later and not earlier for earlier, later in itertools.pairwise(done)):
        grid.notes.warn(
            f"Job {draft.name!r} has a finished step behind one that is not. The plan leaves "
            "out the finished one alone."
        )


def _end_of_finished(step: Step, began: float | None, ended: float | None) -> float:
    """Return when a finished step ended, as far as the table tells."""
    if ended is not None:
        return ended
    if began is None:
        return 0.0
    return began + min(time for time, _ in step.options.values())


def _machine_in_use(
    work: _Running, row: Row, machines: Machines, busy: set[str]
) -> tuple[str, float]:
    """Return the machine that a row says a step is running on, and the step's duration there."""
    under_way, named = f"job {work.job.name!r} is under way", work.step.machines_in(row)
    if work.step is not work.job.steps[0]:
        raise InstanceError(f"{under_way} at a step behind one that is not done")
    if len(named) > 1:
        raise InstanceError(f"{under_way}, but not on one machine")
    if not (free := [copy for copy in machines.copies(named[0]) if copy not in busy]):
        raise InstanceError(f"{under_way}, on a machine that another job holds")
    return free[0], work.step.options[named[0]][0]


def _start_and_duration(
    grid: Grid, work: _Running, machine: str, duration: float, now: float, worked: OpenTime
) -> tuple[float, float]:
    """Return a running step's start and duration, without the work done before time 0."""
    began = work.began
    if began is None:
        began = now
        grid.notes.warn(
            f"Job {work.job.name!r} is under way, but has no start. It is given its whole time "
            "from now."
        )
    so_far = worked(machine, began, now)
    if so_far > duration:
        duration = so_far
        grid.notes.warn(
            f"Job {work.job.name!r} is still under way, past its time. The plan has it end now."
        )
    left = max(duration - worked(machine, began, 0.0), 0.0)
    return max(began, 0.0), round(left, 9)


def _note_progress(grid: Grid, finished: int, running: int, now: float) -> None:
    date = date_of(grid.calendar, now)
    when = f"{date:%Y-%m-%d %H:%M}" if date else f"time {now:g}"
    grid.notes.add(
        f"{finished} finished or cancelled step(s) are left out, and {running} under way "
        f"stay where they are. Other work starts from {when} on (see --now)."
    )


def _progress_field(grid: Grid) -> str | None:
    """Return the field that tells the progress, if any.

    A start or an end without a status may be a planned time, unless its heading says otherwise.
    """
    if grid.has("status"):
        return "status"
    for field in filter(grid.has, ("started", "finished")):
        heading = grid.header.heading(field).lower()
        if not (grid.header.meanings[field].sure or "actual" in heading or field in heading):
            instead = "release" if field == "started" else "due"
            grid.give_up(field, "without a status, it may be a plan's time", instead)
    return next(filter(grid.has, ("started", "finished")), None)


def _state(grid: Grid, step: Step, field: str) -> str:
    if field != "status":
        ended, began = (_time(grid, step, each) is not None for each in ("finished", "started"))
        if ended:
            return "done"
        return "running" if began else "open"
    states = set()
    for row in (row for row in step.rows if not grid.is_blank(row, field)):
        word = grid.text(row, field)
        if (state := STATES.get(word.lower().replace("_", " "))) is None:
            grid.notes.warn(
                f"The status {word!r} is not understood, so that work is planned in full. The "
                "words are done, running and open."
            )
        states.add(state)
    return next((state for state in ("done", "running") if state in states), "open")


def _time(grid: Grid, step: Step, field: str) -> float | None:
    moments = (grid.moment(row, field) for row in step.rows if grid.has(field))
    return next((moment[0] for moment in moments if moment), None)
