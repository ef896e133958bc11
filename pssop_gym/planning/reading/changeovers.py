"""The families of a table's steps, and the times to change between them."""

import difflib

from pssop_gym.checks.limits import MAX_CHANGEOVERS
from pssop_gym.planning.reading.columns import tidy
from pssop_gym.planning.reading.grid import ColumnError, Grid
from pssop_gym.planning.reading.headings import suspicion
from pssop_gym.planning.reading.machines import Machines, Names
from pssop_gym.planning.reading.routes import Draft, Step
from pssop_gym.planning.reading.side_sheets import Changeovers
from pssop_gym.shop.fields import check_count
from pssop_gym.shop.formats.notes import Notes


def read_changeovers(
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
    _warn_of_misspelt(listed - used, used, tables, name, notes)
    for family in sorted(used - listed) if tables and not into else ():
        notes.warn(
            f"The family {name(family)!r} has no changeover times, so changing to or from it "
            "takes none.",
            "such families",
        )
    return found


def _warn_of_misspelt(
    unknown: set[str], used: set[str], tables: Changeovers, name: Names, notes: Notes
) -> None:
    """A family that no job has is suspect if a used one, put in its place, would gain a time."""
    pairs = {(a.casefold(), b.casefold()) for t in tables.values() for a in t for b in t[a]}
    candidates = sorted(used)[:1000]
    for family in sorted(unknown)[:100]:
        for meant in difflib.get_close_matches(family, candidates, 1, 0.7):
            mended = ((meant if a == family else a, meant if b == family else b) for a, b in pairs)
            if any(a != b and (a, b) not in pairs for a, b in mended):
                notes.warn(
                    f"The changeovers name the family {family!r}, which no job has. If that is "
                    f"{name(meant)!r}, correct it.",
                    "such unknown families",
                )


def warn_of_last_families(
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
