"""The four public benchmark layouts: OR-Library, Taillard, flexible and just-in-time."""

import re
import reprlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_OPERATIONS, MAX_TIME
from pssop_gym.files.reading import LineError
from pssop_gym.shop.fields import check_size
from pssop_gym.shop.formats.notes import NO_LAYOUT
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation

LAYOUTS = ("jsp", "taillard", "fjsp", "jit")

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_HEADER = re.compile(r"^[^\S\n]*\d+[^\S\n]+\d+([^\S\n]+[\d.,]+)?[^\S\n]*(#.*)?$", re.MULTILINE)
_TIMES = re.compile(r"^[^\S\n]*times[^\S\n]*$", re.MULTILINE | re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    words: list[str]

    def fault(self, message: str) -> LineError:
        return LineError(self.number, message)

    def value(self, place: int, what: str) -> float:
        if place >= len(self.words):
            raise self.fault(f"the line ends where {what} should be")
        word = self.words[place]
        if not _NUMBER.fullmatch(word[:400]) or not 0 <= float(word[:400]) <= MAX_TIME:
            raise self.fault(
                f"{what} must be a number from 0 to {MAX_TIME:g}, not {reprlib.repr(word)}"
            )
        return float(word[:400])

    def whole(self, place: int, what: str, low: int = 0) -> int:
        value = self.value(place, what)
        if not value.is_integer() or value < low:
            raise self.fault(f"{what} must be a whole number from {low}, not {self.words[place]}")
        return int(value)

    @property
    def is_text(self) -> bool:
        return not _NUMBER.fullmatch(self.words[0][:400])


class _Route(NamedTuple):
    line: _Line
    operations: list[list[tuple[int, float]]]
    due: float | None = None


@dataclass
class Block:
    """One instance of a benchmark file, with machines still numbered as the file has them."""

    layout: str
    machines: int
    usual_first: int
    routes: list[_Route] = field(default_factory=list)
    title: str = ""
    setups: list[_Line] = field(default_factory=list)  # for each machine, a row for each operation

    def __str__(self) -> str:
        size = f"{len(self.routes)} jobs, {self.machines} machines"
        return f"{self.title} ({size})" if self.title else size

    def instance(self, name: str, first_machine: int | None) -> Instance:
        """Build the instance, with jobs J1, J2, ... and machines M1, M2, ... in every file."""
        notes = []
        used = {m for route in self.routes for options in route.operations for m, _ in options}
        if first_machine is None:
            if 0 in used:
                first_machine = 0
            elif self.machines in used:
                first_machine = 1
            else:
                first_machine = self.usual_first
                notes.append(
                    f"Machines were taken to count from {first_machine} (--first-machine)."
                )
        if self.layout == "jit":
            notes.append("Each job is due at its last operation's due date; costs are not read.")
        names = {m + first_machine: f"M{m + 1}" for m in range(self.machines)}
        jobs = []
        for j, (line, operations, due) in enumerate(self.routes, 1):
            for options in operations:
                if len(dict(options)) < len(options):
                    raise line.fault("an operation lists the same machine twice")
                for machine, _ in options:
                    if machine not in names:
                        raise line.fault(
                            f"machine {machine} is not among the {self.machines} machines, "
                            f"counted from {first_machine} (see --first-machine)"
                        )
            steps = tuple(
                Operation(
                    {names[m]: t for m, t in options}, family=f"J{j}.{k}" if self.setups else ""
                )
                for k, options in enumerate(operations, 1)
            )
            jobs.append(Job(f"J{j}", steps, None if due is None else (due, due)))
        changeovers = self._changeovers(jobs, [*names.values()]) if self.setups else {}
        return Instance(
            tuple(jobs), tuple(names.values()), name, notes=tuple(notes), changeovers=changeovers
        )

    def _changeovers(self, jobs: list[Job], machines: list[str]) -> dict[str, Any]:
        """Return the changeovers, with a family per operation. Impossible pairs are omitted."""
        steps = [(job, operation) for job in jobs for operation in job.operations]
        tables = {}
        for m, machine in enumerate(machines):
            eligible = [(i, *step) for i, step in enumerate(steps) if machine in step[1].machines]
            tables[machine] = {
                before.family: {
                    after.family: self.setups[m * len(steps) + i].value(k, "a changeover")
                    for k, other, after in eligible
                    if k > i or other is not job
                }
                for i, job, before in eligible
            }
        return tables


def looks_like_benchmark(text: str) -> bool:
    head = text[:100_000]
    return bool(_TIMES.search(head) or _HEADER.search(head))


def read_blocks(text: str, layout: str | None) -> list[Block]:
    """Read every instance in the text. Without `layout`, the content decides the layout."""
    lines = deque(
        _Line(number, words)
        for number, line in enumerate(text.split("\n"), 1)
        if (words := line.partition("#")[0].split())
    )
    end = text.rstrip().count("\n") + 1
    taillard = layout == "taillard" or (layout is None and _TIMES.search(text[:100_000]))
    blocks: list[Block] = []
    title = ""
    while lines:
        words = (header := lines.popleft()).words
        # Titles come before a header, and may start with a number: "10 jobs, 5 machines".
        if header.is_text or (not blocks and any(re.fullmatch(r"[^\d]{4,}", w) for w in words)):
            is_labelled = words[0].lower() == "instance"  # as in "instance ft06"
            is_name = len(words) == (2 if is_labelled else 1) and words[-1][0].isalnum()
            if is_name and (is_labelled or not title):
                title = words[-1][:100]
            continue
        bare = layout in (None, "taillard") and _is_bare_taillard(header, lines)
        if not (taillard or bare) and len(words) not in (2, 3):
            raise header.fault(
                f"there are more job lines than the {len(blocks[-1].routes)} declared"
                if blocks
                else NO_LAYOUT
            )
        jobs = header.whole(0, "the number of jobs", 1)
        machines = header.whole(1, "the number of machines", 1)
        _within_limits(header, jobs * machines if taillard else jobs, machines)
        if taillard or bare:
            blocks.append(_taillard(lines, jobs, machines, end, titled=not bare))
        else:
            blocks.append(_by_job(header, _take(lines, jobs, "job lines", end), machines, layout))
            blocks[-1].setups = _setups(blocks[-1], lines, end)
        blocks[-1].title, title = title, ""
    if not blocks:
        raise LineError(1, NO_LAYOUT)
    return blocks


def _is_bare_taillard(header: _Line, lines: deque[_Line]) -> bool:
    """Return whether a table of times follows, then a table where each job visits each machine."""
    if len(header.words) < 2 or not all(
        word.isascii() and word.isdigit() and len(word) < 7 for word in header.words[:2]
    ):
        return False
    jobs, machines = map(int, header.words[:2])
    rows = list(islice(lines, 2 * jobs))
    if (
        machines < 2
        or len(rows) < 2 * jobs
        or any(len(row.words) != machines or row.is_text for row in rows)
    ):
        return False
    orders = [{str(m + first) for m in range(machines)} for first in (0, 1)]
    return any(all(set(row.words) == order for row in rows[jobs:]) for order in orders)


def _setups(block: Block, lines: deque[_Line], end: int) -> list[_Line]:
    """Read the matrices of changeovers that may follow a flexible shop."""
    size = sum(len(route.operations) for route in block.routes)
    count = block.machines * size
    rows = list(islice(lines, 2))
    if block.layout != "fjsp" or not rows or any(len(r.words) != size or r.is_text for r in rows):
        return []
    if size <= 3 and len(lines) != count:  # it may as well be the header of another instance
        return []
    rows = _take(lines, count, "rows of changeovers", end)
    for row in rows:
        if len(row.words) != size:
            raise row.fault(
                f"expected {size} changeovers, one for each operation, not {len(row.words)}"
            )
    return rows


def _within_limits(line: _Line, operations: int, machines: int) -> None:
    try:
        check_size(operations, machines)
    except InstanceError as error:
        raise line.fault(str(error)) from None


def _take(lines: deque[_Line], count: int, what: str, end: int) -> list[_Line]:
    taken = [lines.popleft() for _ in range(min(count, len(lines)))]
    if len(taken) < count:
        raise LineError(end, f"the file ends after {len(taken)} of {count} {what}")
    return taken


def _taillard(lines: deque[_Line], jobs: int, machines: int, end: int, titled: bool) -> Block:
    tables = []
    for title in ("Times", "Machines"):
        count = jobs + 1 if titled else jobs
        rows = _take(lines, count, f"lines of the {title} table", end)
        if titled and " ".join((heading := rows.pop(0)).words).lower() != title.lower():
            raise heading.fault(f"expected the heading {title!r}")
        for row in rows:
            if len(row.words) != machines:
                raise row.fault(f"expected {machines} numbers, found {len(row.words)}")
        tables.append(rows)
    block = Block("taillard", machines, 1)
    for times, places in zip(*tables, strict=True):
        steps = [
            [(places.whole(k, "a machine"), times.value(k, "a duration"))] for k in range(machines)
        ]
        block.routes.append(_Route(places, steps))
    return block


def _by_job(header: _Line, lines: list[_Line], machines: int, layout: str | None) -> Block:
    """Read the job lines in each possible layout, and return the block of the layout that fits."""
    three = len(header.words) == 3
    if layout:
        layouts = [layout]
    elif three:
        layouts = ["fjsp"]
    else:
        layouts = list(_READERS)
    blocks, faults = [], []
    for name in layouts:
        block = Block(name, machines, usual_first=1 if three else 0)
        try:
            operations = 0
            for line in lines:
                block.routes.append(_READERS[name](line, machines))
                operations += len(block.routes[-1].operations)
                _within_limits(line, operations, machines)
        except LineError as error:
            faults.append(error)
            continue
        if name == "jsp" and not layout and _is_classic(block):
            return block
        blocks.append(block)
    if not blocks:
        if (
            not layout
            and len(lines) > 1
            and not any(_reads(n, line, machines) for n in layouts for line in lines[:20])
        ):
            raise header.fault(NO_LAYOUT)
        # The layout that got furthest is the likeliest; a tie goes by the lines' lengths.
        usual = sorted(len(line.words) for line in lines)[len(lines) // 2]
        likely = {2 * machines: "jsp", 5 * machines: "jit"}.get(usual, "fjsp")
        ranked = zip(faults, layouts, strict=True)
        fault, name = max(ranked, key=lambda pair: (pair[0].line, pair[1] == likely))
        raise LineError(fault.line, f"{fault.message} (read as {name}; see --format)")
    if len(blocks) > 1:
        names = " and as ".join(block.layout for block in blocks)
        raise header.fault(f"the file reads both as {names}; choose with --format")
    return blocks[0]


def _reads(layout: str, line: _Line, machines: int) -> bool:
    try:
        return bool(_READERS[layout](line, machines))
    except LineError:
        return False


def _is_classic(block: Block) -> bool:
    """Return whether each job visits each machine once. A lone short job is refused as cut off."""
    odd = [route for route in block.routes if not _visits_each_once(route, block.machines)]
    all_but_one = len(odd) == 1 and len(block.routes) > 2
    if all_but_one and len(odd[0].operations) < block.machines:
        raise odd[0].line.fault(
            f"this job has {len(odd[0].operations)} operations where all others have "
            f"{block.machines}; if that is meant, give --format jsp"
        )
    return not odd


def _visits_each_once(route: _Route, machines: int) -> bool:
    visited = {machine for ((machine, _),) in route.operations}
    return len(route.operations) == machines and len(visited) == machines


def _option(line: _Line, place: int, machines: int) -> tuple[int, float]:
    machine = line.whole(place, "a machine")
    if machine > machines:
        raise line.fault(f"machine {machine} is not among the {machines} machines")
    return machine, line.value(place + 1, "a duration")


def _jsp(line: _Line, machines: int) -> _Route:
    _within_limits(line, len(line.words) // 2, machines)
    return _Route(line, [[_option(line, k, machines)] for k in range(0, len(line.words), 2)])


def _jit(line: _Line, machines: int) -> _Route:
    if len(line.words) != 5 * machines:
        raise line.fault(
            f"expected {machines} groups of 5 numbers, found {len(line.words)} numbers"
        )
    values = [line.value(k, "each entry") for k in range(len(line.words))]
    return _Route(line, [[_option(line, 5 * k, machines)] for k in range(machines)], values[-3])


def _fjsp(line: _Line, machines: int) -> _Route:
    operations, place = [], 1
    count = line.whole(0, "the number of operations", 1)
    _within_limits(line, count if len(line.words) > MAX_OPERATIONS else 0, machines)
    for _ in range(count):
        options = line.whole(place, "the number of eligible machines", 1)
        if options > machines:
            raise line.fault(f"an operation lists {options} machines, but the shop has {machines}")
        operations.append([_option(line, place + 1 + 2 * k, machines) for k in range(options)])
        place += 1 + 2 * options
    if place < len(line.words):
        raise line.fault(f"numbers are left over after the job's {count} operations")
    return _Route(line, operations)


_READERS: dict[str, Callable[[_Line, int], _Route]] = {"jsp": _jsp, "fjsp": _fjsp, "jit": _jit}
