"""The families of a table's steps, and the times to change between them."""

import difflib

from pssop_gym.checks.limits import MAX_CHANGEOVERS
from pssop_gym.planning.reading.columns import Row, tidy
from pssop_gym.planning.reading.grid import ColumnError, Grid
from pssop_gym.planning.reading.headings import suspicion
from pssop_gym.planning.reading.machines import Machines, Names
from pssop_gym.planning.reading.routes import Draft, Step
from pssop_gym.planning.reading.side_sheets import Changeovers
from pssop_gym.shop.fields import check_count
from pssop_gym.shop.formats.notes import Notes

_TimesInto = dict[str, dict[str, float]]  # by machine and family: the time to change to that family


def read_changeovers(
    grid: Grid, drafts: list[Draft], machines: Machines, tables: Changeovers, notes: Notes
) -> Changeovers:
    """Give each step its family. A row's changeover is the time to change to it from any other."""
    if not _has_families_and_times(grid, tables, notes):
        return {}
    name = Names("family", notes)
    into = _read_rows(grid, drafts, name, notes)
    found = _as_pairs(into, machines)
    _add_tables(found, tables, name)
    used, listed = _used_families(drafts, machines, tables), _listed_families(tables)
    _warn_of_misspelt(listed - used, used, tables, name, notes)
    if tables and not into:
        for family in sorted(used - listed):
            notes.warn(
                f"The family {name(family)!r} has no changeover times, so changing to or from it "
                "takes none.",
                "such families",
            )
    return found


def _has_families_and_times(grid: Grid, tables: Changeovers, notes: Notes) -> bool:
    """Changeovers need both. If only one is given, the user is told."""
    if not grid.has("family"):
        if grid.has("changeover"):
            raise ColumnError.of(
                "changeover", grid.header.row.line, "no column gives the families to change between"
            )
        if tables:
            notes.warn(
                "The plan ignores the changeovers, as no column gives the families. --column "
                "family=HEADING names it."
            )
        return False
    if tables or grid.has("changeover"):
        return True
    heading = grid.header.heading("family")
    if suspicion(heading) and not all(grid.is_blank(row, "family") for row in grid.rows):
        notes.warn(
            f"The plan ignores the column {heading!r}, as nothing gives the changeover times. "
            "--column changeover=HEADING names them."
        )
    return False


def _read_rows(grid: Grid, drafts: list[Draft], name: Names, notes: Notes) -> _TimesInto:
    """Set the steps' families. Returns the rows' times, for the machines that have any."""
    into: _TimesInto = {}
    for draft in drafts:
        given = {grid.text(row, "family") for row in draft.rows} - {""}
        usual = given.pop() if len(given) == 1 else ""  # once for a job is enough
        for step in draft.steps:
            _set_family(grid, step, usual, name)
            if step.family:
                for row in step.rows:
                    _add_row_time(into, grid, step, row, notes)
    return {machine: times for machine, times in into.items() if any(times.values())}


def _set_family(grid: Grid, step: Step, usual: str, name: Names) -> None:
    """The first of its rows that has a family decides. An empty cell stands for `usual`."""
    for row in step.rows:
        with grid.at(row, "family") as cell:
            text = tidy(cell) or usual
            if text and not step.family:
                step.family = name(text)


def _add_row_time(into: _TimesInto, grid: Grid, step: Step, row: Row, notes: Notes) -> None:
    with grid.at(row, "changeover") as cell:
        time = 0.0 if grid.is_blank(row, "changeover") else grid.length(cell, "changeover")
    for machine in step.machines_in(row):
        times = into.setdefault(machine, {})
        known = times.get(step.family, 0)
        if time and known and time != known:
            notes.warn(
                f"Changing {machine!r} to {step.family!r} has different times. The "
                "plan takes the longest.",
                "such changeovers",
            )
        times[step.family] = max(time, known)


def _as_pairs(into: _TimesInto, machines: Machines) -> Changeovers:
    """A time for each pair of families, on each of a work centre's identical machines."""
    count = sum(len(times) ** 2 * len(machines.copies(m)) for m, times in into.items())
    check_count("changeover times", count, MAX_CHANGEOVERS)
    found: Changeovers = {}
    for machine, times in into.items():
        for copy in machines.copies(machine):
            found[copy] = {a: {b: time for b, time in times.items() if b != a} for a in times}
    return found


def _add_tables(found: Changeovers, tables: Changeovers, name: Names) -> None:
    """The times of the other sheets win over those of the rows."""
    for machine, table in tables.items():
        for before, times in table.items():
            spelt = {name(after): time for after, time in times.items()}
            found.setdefault(machine, {}).setdefault(name(before), {}).update(spelt)


def _used_families(drafts: list[Draft], machines: Machines, tables: Changeovers) -> set[str]:
    """Those of the steps that can run on a machine with a table, case-folded."""
    used = set()
    for draft in drafts:
        for step in draft.steps:
            copies = (copy for machine in step.options for copy in machines.copies(machine))
            if step.family and any(copy in tables for copy in copies):
                used.add(step.family.casefold())
    return used


def _listed_families(tables: Changeovers) -> set[str]:
    """Those that the tables name, case-folded."""
    listed: set[str] = set()
    for table in tables.values():
        for before, times in table.items():
            listed.update(family.casefold() for family in (before, *times))
    return listed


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
