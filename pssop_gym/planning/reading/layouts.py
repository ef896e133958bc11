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
        return (not suspicion(heading) or bool(_NO_MACHINE.fullmatch(heading))) and 2 * sum(
            map(numbers.could_read, listed)
        ) >= max(len(listed), 1)

    machines = list(filter(is_machine, range(len(fields))))
    if len(machines) < 2:
        return header, rows
    if any(_NO_MACHINE.fullmatch(tidy(header.cells[place])) for place in machines):
        raise LineError(header.line, NO_LAYOUT)
    job, counts = fields.index("job"), "step" not in fields and "operation" not in fields
    is_flow = counts and len({tidy(row.cell(job)) for row in rows}) == len(rows)
    kept = [place for place in range(len(fields)) if place not in machines]
    made = []
    for k, row in enumerate(rows):
        eligible = [
            place for place in machines if tidy(row.cell(place)).lower() not in _NOT_ELIGIBLE
        ]
        for place in eligible or machines[:1]:  # with none, the empty duration is reported
            own = [
                header.cells[place],
                row.cell(place) if eligible else "",
                *[k + 1] * (counts and not is_flow),
            ]
            made.append(Row(row.line, [*map(row.cell, kept), *own]))
    notes.add(
        f"Each of {len(machines)} columns, from {tidy(header.cells[machines[0]])!r} on, is a "
        "machine with its durations."
    )
    headings = ["machine", "duration", *["step"] * (counts and not is_flow)]
    return Row(header.line, [*(header.cells[place] for place in kept), *headings]), made


def from_two_matrices(sheets: Sheets) -> tuple[list[Row], set[str]] | None:
    """A sheet of machines and a sheet of times, each by job and step; and those sheets' titles."""
    machines, times = (
        [
            title
            for title in sheets
            if re.search(pattern, title, re.IGNORECASE) and filled(sheets[title])
        ]
        for pattern in ("machine|sequence|rout", "time|duration")
    )
    machines = [title for title in machines if title not in times]
    if len(machines) != 1 or len(times) != 1:
        return None
    (head, *where), (other, *long) = (filled(sheets[title[0]]) for title in (machines, times))
    by_job = {tidy(row.cells[0]): row for row in long}
    if list(map(tidy, head.cells[1:])) != list(map(tidy, other.cells[1:])) or [*by_job] != [
        tidy(r.cells[0]) for r in where
    ]:
        return None
    rows = [Row(head.line, ["job", "step", "machine", "duration"])]
    for row in where:
        pairs = (
            (row.cell(k), by_job[tidy(row.cells[0])].cell(k)) for k in range(1, len(head.cells))
        )
        rows += [
            Row(row.line, [row.cells[0], k, *pair])
            for k, pair in enumerate(pairs, 1)
            if any(map(tidy, pair))
        ]
    return rows, {*machines, *times}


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
        return Row(
            row.line,
            [*map(row.cell, range(len(header.cells))), *(other and other.cell(k) for k in added)],
        )

    return widened(header, theirs), [
        widened(row, by_job.get(tidy(row.cell(job)).casefold())) for row in rows
    ]
