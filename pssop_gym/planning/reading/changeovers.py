"""The families of a table's steps, and the times to change between them."""

from itertools import permutations

from pssop_gym.checks.limits import MAX_CHANGEOVERS
from pssop_gym.planning.reading.columns import tidy
from pssop_gym.planning.reading.grid import Grid
from pssop_gym.planning.reading.headings import suspicion
from pssop_gym.planning.reading.machines import Machines, Names
from pssop_gym.planning.reading.routes import Draft, Step
from pssop_gym.planning.reading.side_sheets import Pairs
from pssop_gym.planning.reading.working_hours import Groups
from pssop_gym.shop.fields import check_count
from pssop_gym.shop.formats.notes import Notes

Changeovers = dict[str, dict[str, dict[str, float]]]


def read_changeovers(
    grid: Grid, drafts: list[Draft], machines: Machines, named: Groups, listed: dict[str, Pairs]
) -> Changeovers:
    """Give each step its family, and return the changeover times by machine.

    A row's changeover is the time to change to its family from any other. The times that other
    sheets have `listed` win over the rows' times, and a machine's own times over the shop's.
    """
    if not _has_families_and_times(grid, bool(listed)):
        return {}
    name = Names("family", grid.notes)
    into = _read_rows(grid, drafts, name)
    count = sum(len(times) ** 2 * machines.count(m) for m, times in into.items())
    check_count("changeover times", count, MAX_CHANGEOVERS)
    count = sum(sum(map(bool, pairs.values())) * len(named(key)) for key, pairs in listed.items())
    check_count("changeover times", count, MAX_CHANGEOVERS)
    found: Changeovers = {}
    for machine, times in into.items():
        for copy in machines.copies(machine):
            found[copy] = {a: {b: time for b, time in times.items() if b != a} for a in times}
    spelt = {
        key: {(name(a), name(b)): t for (a, b), t in own.items()} for key, own in listed.items()
    }
    for key in sorted(spelt, key=lambda key: -len(named(key))):
        costly = {pair: time for pair, time in spelt[key].items() if time}
        for machine in named(key):  # a time of 0 matters only where it replaces another
            for (before, after), time in (spelt[key] if machine in found else costly).items():
                found.setdefault(machine, {}).setdefault(before, {})[after] = time
    _warn_of_gaps(grid.notes, drafts, machines, named, spelt, bool(into))
    return found


def _has_families_and_times(grid: Grid, has_sheet: bool) -> bool:
    """Return whether both families and changeover times are given. Warns if only one is."""
    if grid.has("family") and (has_sheet or grid.has("changeover")):
        return True
    if grid.has("changeover"):
        grid.give_up("changeover", "no column gives the families to change between", "setup")
    if has_sheet:
        grid.notes.warn(
            "The plan ignores the changeovers, as no column gives the families. --column "
            "family=HEADING names it."
        )
    if grid.has("family"):
        heading = grid.header.heading("family")
        if suspicion(heading) and not all(grid.is_blank(row, "family") for row in grid.rows):
            grid.notes.warn(
                f"The plan ignores the column {heading!r}, as nothing gives the changeover times. "
                "--column changeover=HEADING names them."
            )
        del grid.header.places["family"]
    return False


def _read_rows(grid: Grid, drafts: list[Draft], name: Names) -> dict[str, dict[str, float]]:
    """Set the steps' families. Returns, by machine and family, the time to change to it."""
    into: dict[str, dict[str, float]] = {}
    for draft in drafts:
        given = {grid.text(row, "family") for row in draft.rows} - {""}
        usual = given.pop() if len(given) == 1 else ""  # once for a job is enough
        for step in draft.steps:
            for row in step.rows:  # the first that has a family decides
                with grid.at(row, "family") as cell:
                    if not step.family and (text := tidy(cell) or usual):
                        step.family = name(text)
            for machine, (_, row) in step.options.items() if step.family else ():
                time, times = grid.time(row, "changeover"), into.setdefault(machine, {})
                known = times.get(step.family, 0)
                if time and known and time != known:
                    grid.notes.warn(
                        f"Changing {machine!r} to {step.family!r} has different times. The plan "
                        "takes the longest."
                    )
                times[step.family] = max(time, known)
    return {machine: times for machine, times in into.items() if any(times.values())}


def _warn_of_gaps(
    notes: Notes,
    drafts: list[Draft],
    machines: Machines,
    named: Groups,
    listed: dict[str, Pairs],
    has_row_times: bool,
) -> None:
    """Warn of a family without times, or of an unused family where a pair that meets lacks one."""
    met: dict[str, set[str]] = {}  # by machine
    for step in (step for draft in drafts for step in draft.steps if step.family):
        for copy in (copy for machine in step.options for copy in machines.copies(machine)):
            met.setdefault(copy, set()).add(step.family)
    families = {key: {family for pair in pairs for family in pair} for key, pairs in listed.items()}
    used, named_anywhere = set().union(*met.values()), set().union(*families.values())
    given = {pair for pairs in listed.values() for pair in pairs}
    for key in listed:
        unknown = sorted(families[key] - used)
        groups = sorted({tuple(sorted(met.get(machine, ()))) for machine in named(key)})
        gaps = (pair for own in groups for pair in permutations(own, 2) if pair not in given)
        if unknown and (gap := next(gaps, None)):
            notes.warn(
                f"No job has the family {unknown[0]!r}, so its changeovers never apply, and "
                f"changing from {gap[0]!r} to {gap[1]!r} takes no time. If that is wrong, give "
                "that pair a row."
            )
        elif not has_row_times:
            for family in sorted(set().union(*groups) - named_anywhere):
                notes.warn(
                    f"The family {family!r} has no changeover times, so changing to or from it "
                    "takes none."
                )


def warn_of_last_families(
    steps: list[Step], drafts: list[Draft], machines: Machines, tables: Changeovers, notes: Notes
) -> None:
    """Warn of machines whose last family is lost, since only work under way tells their set-up.

    `steps` includes the finished steps.
    """
    left = {id(step) for draft in drafts for step in draft.steps}
    busy = {m for step in steps if step.start is not None for m in step.options}
    done = (step for step in steps if step.family and id(step) not in left)
    used = {copy for step in done for m in step.options for copy in machines.copies(m)}
    for machine in sorted((used - busy) & tables.keys()):
        notes.warn(
            f"The plan has no changeover before its first operation on {machine!r}. To count one, "
            "mark the last step there as running."
        )
