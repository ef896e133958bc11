"""Tables of other shapes, turned into one with a row for each machine of an operation."""

import re
from collections.abc import Mapping

from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.cells import Numbers
from pssop_gym.planning.reading.columns import NO_LAYOUT, Row, best_header, fields_in, tidy
from pssop_gym.planning.reading.headings import suspicion
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.shop.formats.notes import Notes

Sheets = Mapping[str, list[Row]]

_NOT_ELIGIBLE = {"", "-", "\u2013", "\u2014", "x", "n/a", "na", "nan", "inf", "0"}
_NO_MACHINE = re.compile(
    r"(o|op|operation|step|task|stage|p|t|dur\w*|.*time)[ _]?\d+", re.IGNORECASE
)
_JOB_FIELDS = {
    "earliest",
    "latest",
    "due",
    "release",
    "weight",
    "priority",
    "after",
    "before",
    "quantity",
    "family",
}


def filled(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(map(tidy, row.cells))]


def from_machine_columns(
    header: Row, rows: list[Row], options: ReadOptions, notes: Notes
) -> tuple[Row, list[Row]]:
    """A table with a column of durations for each machine. Any other is left as it is."""
    fields, numbers = fields_in(header, options.columns), Numbers([], None, None)
    if "job" not in fields or {"machine", "duration"} & {*fields, *options.columns}:
        return header, rows

    def is_machine(place: int) -> bool:
        heading, texts = tidy(header.cells[place]), (tidy(row.cell(place)).lower() for row in rows)
        listed = [text for text in texts if text not in _NOT_ELIGIBLE]
        if not heading or fields[place] or heading.casefold() in options.ignore:
            return False
        if suspicion(heading) and not _NO_MACHINE.fullmatch(heading):
            return False
        return bool(listed) and 2 * sum(map(numbers.could_read, listed)) >= len(listed)

    machines = list(filter(is_machine, range(len(fields))))
    if len(machines) < 2:
        return header, rows
    if any(_NO_MACHINE.fullmatch(tidy(header.cells[place])) for place in machines):
        raise LineError(header.line, NO_LAYOUT)
    job = fields.index("job")
    has_steps = "step" in fields or "operation" in fields
    is_flow_shop = len({tidy(row.cell(job)) for row in rows}) == len(rows)  # a row for each job
    adds_steps = not has_steps and not is_flow_shop
    kept = [place for place in range(len(fields)) if place not in machines]
    made = []
    for k, row in enumerate(rows):
        eligible = [
            place for place in machines if tidy(row.cell(place)).lower() not in _NOT_ELIGIBLE
        ]
        for place in eligible or machines[:1]:  # with none, the empty duration is reported
            own = [header.cells[place], row.cell(place) if eligible else ""]
            if adds_steps:
                own.append(k + 1)
            made.append(Row(row.line, [*map(row.cell, kept), *own]))
    notes.add(
        f"Each of {len(machines)} columns, from {tidy(header.cells[machines[0]])!r} on, is a "
        "machine with its durations."
    )
    headings = ["machine", "duration"]
    if adds_steps:
        headings.append("step")
    return Row(header.line, [*(header.cells[place] for place in kept), *headings]), made


def from_two_matrices(sheets: Sheets) -> tuple[list[Row], set[str]] | None:
    """A sheet of machines and a sheet of times, each by job and step; and those sheets' titles."""
    times = _titles_like("time|duration", sheets)
    machines = [t for t in _titles_like("machine|sequence|rout", sheets) if t not in times]
    if len(machines) != 1 or len(times) != 1:
        return None
    head, *machine_rows = filled(sheets[machines[0]])
    time_head, *time_rows = filled(sheets[times[0]])
    by_job = {tidy(row.cells[0]): row for row in time_rows}
    same_steps = list(map(tidy, head.cells[1:])) == list(map(tidy, time_head.cells[1:]))
    same_jobs = list(by_job) == [tidy(row.cells[0]) for row in machine_rows]
    if not (same_steps and same_jobs):
        return None
    rows = [Row(head.line, ["job", "step", "machine", "duration"])]
    for row in machine_rows:
        pairs = (
            (row.cell(k), by_job[tidy(row.cells[0])].cell(k)) for k in range(1, len(head.cells))
        )
        rows += [
            Row(row.line, [row.cells[0], k, *pair])
            for k, pair in enumerate(pairs, 1)
            if any(map(tidy, pair))
        ]
    return rows, {*machines, *times}


def _titles_like(pattern: str, sheets: Sheets) -> list[str]:
    """Empty sheets are left out."""
    return [t for t in sheets if re.search(pattern, t, re.IGNORECASE) and filled(sheets[t])]


def with_job_sheet(
    header: Row, rows: list[Row], title: str, sheet: list[Row], options: ReadOptions, notes: Notes
) -> tuple[Row, list[Row]] | None:
    """The table, with the columns of a sheet that has a row for each job. None if it is no such."""
    own, theirs = fields_in(header, options.columns), best_header(sheet, options.columns)[1]
    fields = fields_in(theirs, options.columns)
    if (
        "job" not in own
        or fields.count("job") != 1
        or not _JOB_FIELDS.intersection(fields)
        or "machine" in fields
    ):
        return None
    job, their_job = own.index("job"), fields.index("job")
    listed = [row for row in sheet if row.line > theirs.line]
    by_job = {tidy(row.cell(their_job)).casefold(): row for row in listed}
    routed = {tidy(row.cell(job)).casefold() for row in rows}
    if len(by_job) < len(listed) or routed.isdisjoint(by_job):
        return None
    for row in (row for name, row in by_job.items() if name not in routed):
        notes.warn(
            f"Job {tidy(row.cell(their_job))!r} of the sheet {title!r} has no operations, and is "
            "not planned.",
            "such jobs without operations",
        )
    added = [
        k
        for k, field in enumerate(fields)
        if field is None or (field in _JOB_FIELDS and field not in own)
    ]
    for k in (k for k, field in enumerate(fields) if k not in added and k != their_job):
        notes.warn(
            f"The plan ignores the column {tidy(theirs.cells[k])!r} of the sheet {title!r}, in "
            "favour of the routing's own."
        )

    def widened(row: Row, other: Row | None) -> Row:
        cells = [row.cell(k) for k in range(len(header.cells))]
        cells += [other.cell(k) if other else None for k in added]
        return Row(row.line, cells)

    body = [widened(row, by_job.get(tidy(row.cell(job)).casefold())) for row in rows]
    return widened(header, theirs), body
