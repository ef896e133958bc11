"""From a table's rows to each job's operations, in their order."""

import itertools
import re
from dataclasses import dataclass, field

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.names import check_name
from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.columns import Row, tidy
from pssop_gym.planning.reading.grid import Grid
from pssop_gym.planning.reading.headings import UNITS
from pssop_gym.planning.reading.machines import Machines, Names
from pssop_gym.shop.fields import check_size, check_time

FOOTER = re.compile(r"#.*|(grand )?(totals?|sum|summe)\b.*", re.IGNORECASE)
_RATE = re.compile(
    r"(/ ?|(?<![a-z])(p[aeo]r|pro|je)[ _]|per(?=hour|min|sec))"
    rf"({'|'.join(UNITS)}|shift|std|\d\d+ ?[^\W\d]*)\b"
    r"|(?<![a-z])(rate|speed|throughput|output|[pu]ph)(?![a-z]|.*(/|per))",
    re.IGNORECASE,
)
_STEP = re.compile(r"(?:op|step)?[ .-]*?(?<!^-)(\d{1,15})(?:[.,](\d\d?|0*))?", re.I | re.ASCII)
_ROUTE_FIELDS = ("machine", "step", "operation", "duration")


@dataclass
class Step:
    """An operation while it is being read."""

    label: str  # the user's own number for it
    name: str
    rows: list[Row] = field(default_factory=list)
    options: dict[str, tuple[float, Row]] = field(default_factory=dict)  # a duration, and its row
    family: str = ""
    start: float | None = None
    quantity: float | None = None

    def machines_in(self, row: Row) -> list[str]:
        """Return the machines that one of the step's rows gives."""
        return [machine for machine, (_, own) in self.options.items() if own is row]


@dataclass
class Draft:
    """A job while it is being read. Some of its rows may hold no operation."""

    name: str
    rows: list[Row] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    def in_order(self) -> list[Row]:
        """Return the job's rows: first those without an operation, and then step by step."""
        own = dict.fromkeys(row for step in self.steps for row in step.rows)
        return [row for row in self.rows if row not in own] + [*own]


def read_routes(grid: Grid, machines: Machines) -> list[Draft]:
    drafts = _group_by_job(grid)
    reader, operations, options = _Steps(grid, drafts, machines), 0, 0
    for draft in drafts:
        draft.steps = reader.read(draft)
        operations += len(draft.steps)
        options += sum(machines.count(m) for step in draft.steps for m in step.options)
        with grid.at(draft.rows[-1], "machine"):
            check_size(operations, 0, options)
    return drafts


def _group_by_job(grid: Grid) -> list[Draft]:
    drafts: dict[str, Draft] = {}
    job, name, width = None, Names("job", grid.notes), len(grid.header.row.cells)
    for row in grid.rows:
        if grid.delimiter and any(map(tidy, row.cells[width:])):
            raise LineError(
                row.line,
                f"the row has {len(row.cells)} cells but the header {width}; "
                f"quote any cell that holds {grid.delimiter!r}",
            )
        opening = next(filter(None, map(tidy, row.cells)))
        if not grid.text(row, "machine") and FOOTER.fullmatch(opening):
            grid.notes.add(f"Line {row.line} is a total or a comment, and was skipped.")
            continue
        if job is None or grid.text(row, "job"):
            with grid.at(row, "job") as cell:
                if not tidy(cell):
                    raise InstanceError(
                        "the first row needs a job's name; if another column has the names, give "
                        "--column job=HEADING"
                    )
                job = name(tidy(cell))
        else:
            grid.notes.add("A row without a job belongs to the job above it.")
        drafts.setdefault(job, Draft(job)).rows.append(row)
    if not drafts:
        raise LineError(grid.header.row.line, "there are no rows below the header")
    name.warn_of_lookalikes()
    return list(drafts.values())


class _Steps:
    """The reader of steps: it tells alternative machines from operations that follow each other."""

    def __init__(self, grid: Grid, drafts: list[Draft], machines: Machines) -> None:
        self.grid, self.notes, self.together = grid, grid.notes, grid.options.rows
        self.routed = {
            d.name: [r for r in d.rows if any(grid.text(r, f) for f in _ROUTE_FIELDS)]
            for d in drafts
        }
        rows = sorted(itertools.chain(*self.routed.values()), key=lambda row: row.line)
        self.machines = {row: machines.of(row) for row in rows}
        self.key = next(filter(grid.has, ("step", "operation")), None)  # the column that tells
        labels = {grid.text(row, self.key or "") for row in rows}
        decimals = {label.partition(".")[2] for label in labels}
        has_substeps = "10" in decimals and not decimals.isdisjoint("123456789")  # 1.9, then 1.10
        self.numbered = not has_substeps and any(step_number(text) is not None for text in labels)
        self.per_piece = grid.per_piece = self._is_per_piece()
        if self.key and not self.numbered:
            self.notes.add(
                "Steps follow the rows; neighbouring rows of one operation are alternatives."
            )

    def read(self, draft: Draft) -> list[Step]:
        rows = self.routed[draft.name]
        steps = self._by_number(draft, rows) if self.numbered else self._by_label(draft, rows)
        quantities = [self.grid.number(row, "quantity") for row in draft.rows]
        usual = next((quantity for quantity in quantities if quantity is not None), None)
        if self.per_piece and usual is None:
            self.notes.warn(f"Job {draft.name!r} has no quantity, and is planned as one piece.")
        for step in steps:
            for row in step.rows:
                own = self.grid.number(row, "quantity")
                step.quantity = usual if own is None else own
                self._add_options(draft, step, row)
        return steps

    def _by_number(self, draft: Draft, rows: list[Row]) -> list[Step]:
        found: dict[float, list[Step]] = {}
        for row in rows:
            with self.grid.at(row, str(self.key)) as cell:
                if (number := step_number(tidy(cell))) is None:
                    raise InstanceError("expected a step number, such as 1, 2, 3 or 10, 20, 30")
            name, same = self._name(row), found.setdefault(number, [])
            step = next((s for s in same if self._is_same(s, name)), None)
            if step is None:
                if same and self.together is None:
                    self.notes.warn(
                        f"Job {draft.name!r} has {same[0].name!r} and {name!r} as its step "
                        f"{number:g} (lines {same[0].rows[0].line} and {row.line}). They are "
                        "planned one after the other; if either will do, give --rows alternatives."
                    )
                same.append(step := Step(re.sub(r"[.,]0*$", "", tidy(cell)), name))
            step.rows.append(row)
            step.name = step.name or name
        return [step for number in sorted(found) for step in found[number]]

    def _is_same(self, step: Step, name: str) -> bool:
        if self.together:
            return self.together == "alternatives"
        return not (step.name and name) or step.name.casefold() == name.casefold()

    def _by_label(self, draft: Draft, rows: list[Row]) -> list[Step]:
        """Group rows into steps by their labels.

        A label with a digit, such as O2, is one operation wherever it stands. A name is not.
        """
        steps: list[Step] = []
        latest: dict[str, Step] = {}
        for row in rows:
            with self.grid.at(row, self.key or "machine"):
                label = check_name("a step", self.grid.text(row, self.key or ""), may_be_empty=True)
            step, is_id = latest.get(label), bool(re.search(r"\d", label))
            if step and self.together is None and not (label and step is steps[-1]):
                visited = {m for other in step.rows for m in self.machines[other]}
                revisit = not label or not visited.isdisjoint(self.machines[row])
                if not (revisit or is_id):
                    self.notes.warn(
                        f"Job {draft.name!r} has {label!r} on lines {step.rows[0].line} and "
                        f"{row.line}, and does it twice. If either machine will do, give --rows "
                        "alternatives."
                    )
                step = step if is_id and not revisit else None
            if step is None or self.together == "route":
                if self.key == "operation" or not is_id:  # the label is a name
                    step = Step("", self._name(row) or label)
                else:
                    step = Step(label, self._name(row))
                steps.append(step)
            latest[label] = step
            step.rows.append(row)
        # O1, O2, O3 follow their numbers, as steps do.
        ids = [
            m for step in steps if (m := re.fullmatch(r"(.*?)(\d{1,15})", step.label or step.name))
        ]
        all_numbered = len(ids) == len(steps)
        all_distinct = len(latest) == len(steps)
        if all_numbered and all_distinct and len({match[1] for match in ids}) == 1:
            return [steps[k] for k in sorted(range(len(steps)), key=lambda k: int(ids[k][2]))]
        return steps

    def _name(self, row: Row) -> str:
        if self.key == "operation":
            return ""
        with self.grid.at(row, "operation") as cell:
            return check_name("an operation's name", tidy(cell), may_be_empty=True)

    def _add_options(self, draft: Draft, step: Step, row: Row) -> None:
        grid, names = self.grid, self.machines[row]
        with grid.at(row, "duration") as cell:
            listed = re.split(r" ?[;|/] ?|, | or ", tidy(cell).strip("[]"))
            one_for_each = len(names) > 1 and len(listed) == len(names)
            cells = listed if one_for_each else [cell] * len(names)
            times = [grid.length(each, "duration") for each in cells]
        pieces = step.quantity if self.per_piece and step.quantity is not None else 1
        times = [time * pieces + grid.time(row, "setup") for time in times]
        with grid.at(row, "duration"):
            check_time("the whole operation's time", max(times))
        if max(times) == 0:
            self.notes.warn(
                f"Job {draft.name!r} has a step of no length on line {row.line}. It still waits "
                f"for {names[0]!r} to be free; if it needs no machine, delete its row."
            )
        for machine, time in zip(names, times, strict=True):
            if machine in step.options and step.options[machine][1] is not row:
                raise LineError(
                    row.line,
                    f"job {draft.name!r}, step {step.label or step.name or 1} lists machine "
                    f"{machine!r} twice, on lines {step.options[machine][1].line} and {row.line}. "
                    'If two columns tell the jobs apart, give --column "job=ONE+OTHER"',
                )
            exact = self.per_piece or grid.has("setup")  # 3 * 0.1 is not 0.3 to a computer
            step.options[machine] = (float(f"{time:.15g}") if exact else time, row)

    def _is_per_piece(self) -> bool:
        grid, said = self.grid, self.grid.options.duration_per
        heading = grid.header.heading("duration")
        per_piece = grid.header.meanings["duration"].per_piece
        if _RATE.search(heading):
            grid.notes.warn(
                f"{heading!r} looks like a speed, or a time for many pieces, but is planned as "
                "the time of one piece or lot. Put that time in a column, and name it by --column "
                "duration=HEADING."
            )
        if not grid.has("quantity"):
            if said == "piece" or (
                said is None and per_piece and re.search("/|per|piece|each", heading.lower())
            ):
                self.notes.warn(
                    f"{heading!r} is a time for each piece, but no quantity is read, so each job "
                    "is planned as one piece. --column quantity=HEADING names the column."
                )
            return False
        quantity = grid.header.heading("quantity")
        if said is not None:
            per_piece = said == "piece"
        elif per_piece is None:
            # In a routing, a run time, or any time beside a set-up, is usually that of one piece.
            is_whole, is_chosen = "duration" in heading.lower(), "quantity" in grid.options.columns
            per_piece = (
                is_chosen or "run" in heading.lower() or (grid.has("setup") and not is_whole)
            )
            if per_piece and not (is_chosen or _RATE.search(heading)):
                grid.notes.warn(
                    f"{heading!r} is taken as the time for one piece, and multiplied by "
                    f"{quantity!r}. Give --duration-per piece if that is right, or --duration-per "
                    "lot."
                )
            elif not (per_piece or _RATE.search(heading)):
                grid.notes.warn(
                    f"The plan ignores the column {quantity!r}: {heading!r} is taken as the time "
                    "for the whole lot. Give --duration-per piece to multiply them, or "
                    "--duration-per lot."
                )
        if per_piece:
            setup = f"{grid.header.heading('setup')!r} + " if grid.has("setup") else ""
            self.notes.add(
                f"An operation takes {setup}{quantity!r} times {heading!r} (see --duration-per)."
            )
        return per_piece


def step_number(text: str) -> float | None:
    match = _STEP.fullmatch(text)
    return float(f"{match[1]}.{match[2] or 0}") if match else None
