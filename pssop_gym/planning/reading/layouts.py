"""Tables of other shapes, turned into one with a row for each machine of an operation."""

import re
from collections import Counter
from collections.abc import Collection, Mapping

from pssop_gym.checks.errors import InstanceError
from pssop_gym.files.reading import LineError
from pssop_gym.planning.reading.cells import Numbers
from pssop_gym.planning.reading.columns import (
    NO_LAYOUT,
    Row,
    best_header,
    fields_in,
    supplying,
    tidy,
)
from pssop_gym.planning.reading.grid import WINDOW, ignoring
from pssop_gym.planning.reading.headings import meaning, squeeze, suspicion
from pssop_gym.planning.reading.machines import Names
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.planning.reading.routes import FOOTER
from pssop_gym.shop.fields import check_size
from pssop_gym.shop.formats.notes import Notes

Sheets = Mapping[str, list[Row]]

OF_ORDERS = re.compile("order|auftr|demand", re.IGNORECASE)  # in a sheet's title
_NOT_ELIGIBLE = {"", "-", "\u2013", "\u2014", "x", "n/a", "na", "nan", "inf", "0"}
_NO_MACHINE = re.compile(
    r"(o|op|operation|step|task|stage|p|t|dur\w*|.*time)[ _]?\d+", re.IGNORECASE
)
_NUMBERED_MACHINE = re.compile(r"(m|ma?ch\w*|masch\w*|wc|station)[ _.#-]?\d+", re.IGNORECASE)
_ORDER = re.compile(r"(.*(order|job|auftrag)s?|[wms]o)(id|no|nr|number|nummer|name)?")
_PRODUCT = re.compile("product(?!ion)|part|item|component|article|artikel|teil", re.IGNORECASE)
_JOB_FIELDS = {*WINDOW, "release", "weight", "priority", "after", "before", "quantity", "family"}


def filled(rows: list[Row]) -> list[Row]:
    return [row for row in rows if any(map(tidy, row.cells))]


def record_sheet(title: str, taken_for: str, header: Row, notes: Notes) -> None:
    """Record a sheet in the notes. Its columns count as not used until a reader says otherwise."""
    if title:
        notes.took(title, "", taken_for)
    for heading in filter(None, map(tidy, header.cells[:1000])):
        notes.took(title, heading)


def with_joined_job(rows: list[Row], options: ReadOptions) -> list[Row]:
    """Join the columns that --column job=order+line names into one column with that heading."""
    for k, header in enumerate(rows[:100]):
        if places := _listed(header, options.columns.get("job", "")):
            made, fields = rows[:k], fields_in(header, {})
            used_up = [place for place in places if fields[place] in (None, "job")]
            columns = zip(*(_filled_down(rows[k:], place) for place in places), strict=True)
            for row, parts in zip(rows[k:], columns, strict=True):
                others = (cell for place, cell in enumerate(row.cells) if place not in used_up)
                name = options.columns["job"] if row is header else " ".join(parts)
                made.append(Row(row.line, [name, *others]))
            return made
    return rows


def _listed(header: Row, choice: str) -> list[int]:
    """Return the positions of the headings in a choice like Saw+Mill, if the row has them all."""
    headings = [tidy(cell).casefold() for cell in header.cells[:1000]]
    wanted = [tidy(part).casefold() for part in choice.split("+")]
    return list(map(headings.index, wanted)) if len(wanted) > 1 and {*wanted} <= {*headings} else []


def _filled_down(rows: list[Row], place: int) -> list[str]:
    """Return a column's texts, with each empty cell filled from the cell above."""
    above = ""
    return [above := row.text(place) or above for row in rows]


def from_machine_columns(
    header: Row, rows: list[Row], title: str, options: ReadOptions, notes: Notes
) -> tuple[Row, list[Row]]:
    """Turn a column of durations for each machine into rows. Other tables are left as they are."""
    chosen = _listed(header, options.columns.get("machine", ""))
    fields = [None if k in chosen else f for k, f in enumerate(fields_in(header, options.columns))]
    if chosen and "job" not in fields:
        heading = options.columns.get("job", "job")
        raise LineError(header.line, f"the header has no {heading!r} column; {supplying('job')}")
    if "job" not in fields or (
        {"machine", "duration"} & {*fields, *options.columns} and not chosen
    ):
        return header, rows

    def is_machine(place: int) -> bool:
        heading, texts = header.text(place), (row.text(place).lower() for row in rows)
        listed = [text for text in texts if text not in _NOT_ELIGIBLE]
        if not heading or fields[place] or heading.casefold() in options.ignore:
            return False
        if suspicion(heading) and not _NO_MACHINE.fullmatch(heading):
            return False
        has_numbers = 2 * sum(map(Numbers.could_read, listed)) >= len(listed)
        return bool(listed and (has_numbers or _NUMBERED_MACHINE.fullmatch(heading)))

    machines = chosen or list(filter(is_machine, range(len(fields))))
    if len(machines) < 2:
        return header, rows
    names = [header.text(place) for place in machines]
    if not chosen and any(map(_NO_MACHINE.fullmatch, names)):
        raise LineError(header.line, NO_LAYOUT)
    job = fields.index("job")
    has_steps = "step" in fields or "operation" in fields
    is_flow_shop = len({row.text(job) for row in rows}) == len(rows)  # a row for each job
    adds_steps = not has_steps and not is_flow_shop
    kept = [place for place in range(len(fields)) if place not in machines]
    made = []
    for k, row in enumerate(rows):
        eligible = [place for place in machines if row.text(place).lower() not in _NOT_ELIGIBLE]
        for place in eligible or machines[:1]:  # with none, the empty duration is reported
            own = [header.cells[place], row.cell(place) if eligible else ""]
            if adds_steps:
                own.append(k + 1)
            made.append(Row(row.line, [*map(row.cell, kept), *own]))
    for name in names:
        notes.took(title, name, "a machine, with its durations")
    if not chosen and not all(map(_NUMBERED_MACHINE.fullmatch, names)):
        listed, doubt = "+".join(names), ""
        if not meaning(named := header.text(job), options.columns).sure:
            doubt = f" Jobs are named by {named!r}; if it is a machine, give --column job=HEADING."
        notes.warn(
            "No column names the machines, so columns of numbers were taken for machines, with "
            f'their durations. If that is right, give --column "machine={listed}". If not, '
            "--column machine=HEADING and --column duration=HEADING name the right ones." + doubt
        )
    headings = [options.columns.get("machine", "machine"), "duration"]
    if adds_steps:
        headings.append("step")
    return Row(header.line, [*(header.cells[place] for place in kept), *headings]), made


def from_two_matrices(sheets: Sheets, ignore: Collection[str]) -> tuple[list[Row], str, str] | None:
    """Join a sheet of machines and a sheet of times, each by job and step, into one table.

    Returns the table's rows and the two sheets' titles, or None if there are no such sheets.
    """
    alike: dict[tuple[tuple[str, ...], ...], tuple[list[str], list[str]]] = {}  # by steps and jobs
    for title, sheet in sheets.items():
        jobs = tuple(row.text(0) for row in sheet[1:])
        if jobs and len(set(jobs)) == len(jobs) and title.casefold() not in ignore:
            steps = tuple(map(tidy, sheet[0].cells[1:]))
            machines, times = alike.setdefault((steps, jobs), ([], []))
            if re.search("time|duration", title, re.IGNORECASE):
                times.append(title)
            elif re.search("machine|sequence|rout", title, re.IGNORECASE):
                machines.append(title)
    titles = [title for pair in alike.values() if all(pair) for kind in pair for title in kind]
    if not titles:
        return None
    if len(titles) > 2:
        raise InstanceError(
            f"the sheets {', '.join(map(repr, titles[:12]))} could each hold the machines or the "
            "durations; leave out all but two with --ignore SHEET"
        )
    (head, *machine_rows), (_, *time_rows) = (sheets[title] for title in titles)
    rows = [Row(head.line, ["job", "step", "machine", "duration"])]
    for row, timed in zip(machine_rows, time_rows, strict=True):
        for k in range(1, max(len(row.cells), len(timed.cells))):
            pair = row.cell(k), timed.cell(k)
            # Beyond the headings, a cell on one sheet alone is a remark or a total.
            if (any if k < len(head.cells) else all)(map(tidy, pair)):
                rows.append(Row(row.line, [row.cells[0], k, *pair]))
    return rows, titles[0], titles[1]


def with_job_sheet(
    header: Row,
    rows: list[Row],
    routing: str,
    title: str,
    sheet: list[Row],
    options: ReadOptions,
    notes: Notes,
) -> tuple[Row, list[Row]] | None:
    """Add the columns of a sheet with a row for each job to the table. Other sheets give None.

    If the sheet lists orders for what the routing makes, each order becomes a job.
    """
    own, theirs = fields_in(header, options.columns), best_header(sheet, options.columns)[1]
    fields, usual = fields_in(theirs, options.columns), fields_in(theirs, {})
    keys = [k for k in range(len(fields)) if "job" in (fields[k], usual[k])]
    if "job" not in own or not keys or not _JOB_FIELDS.intersection(fields) or "machine" in fields:
        return None
    job, routed = own.index("job"), _filled_down(rows, own.index("job"))
    routes: dict[str, list[Row]] = {}
    for row, name in zip(rows, routed, strict=True):
        routes.setdefault(name.casefold(), []).append(row)
    listed = [row for row in sheet if row.line > theirs.line]
    key = max(keys, key=lambda k: sum(row.text(k).casefold() in routes for row in listed))
    by_job = {row.text(key).casefold(): row for row in listed}
    repeats = len(by_job) < len(listed)  # then a heading such as "Sales order" will do too
    naming = (k for k, field in enumerate(fields) if k in keys or (repeats and field is None))
    orders = [k for k in naming if _ORDER.fullmatch(squeeze(theirs.text(k)))]
    is_by_product = bool(orders) and key not in orders
    if routes.keys().isdisjoint(by_job) or (repeats and not is_by_product):
        return None
    record_sheet(title, "orders" if is_by_product else "a row for each job", theirs, notes)
    notes.took(title, theirs.text(key), "which rows of the routing it joins")
    for row in (row for row in listed if row.text(key).casefold() not in routes):
        if not FOOTER.fullmatch(next(filter(None, map(tidy, row.cells)))):
            notes.warn(
                f"Job {row.text(key)!r} of the sheet {title!r} has no operations, and is "
                "not planned."
            )
    wanted = (k for k in keys if k != key and theirs.text(k).casefold() not in options.ignore)
    made = next((k for k in wanted if _PRODUCT.match(theirs.text(k))), None)
    if is_by_product:
        made = key
    elif made is not None:
        notes.took(title, theirs.text(made), "product")
    others = [k for k in range(len(fields)) if k not in (*keys, *orders)]
    added = [k for k in others if fields[k] is None or fields[k] in _JOB_FIELDS - {*own}]
    for heading in (theirs.text(k) for k in others if k not in added):
        if heading.casefold() not in options.ignore:
            notes.warn(
                f"The plan ignores the column {heading!r} of the sheet {title!r}, and takes that "
                f"from the routing alone. {ignoring(heading)}"
            )

    def widened(row: Row, other: Row | None, name: str | None = None) -> Row:
        cells = [row.cell(k) for k in range(len(header.cells))]
        cells[job] = name or cells[job]
        joined = (*row.joined, (len(cells), title, other.line if other else row.line))
        cells += [other.cell(k) if other else None for k in added]
        product = other.text(made) if other and made is not None else row.product
        return Row(row.line, cells, joined, product)

    if not is_by_product:
        unlisted = [n for n in routed if n.casefold() not in by_job and not FOOTER.fullmatch(n)]
        if unlisted and not orders and OF_ORDERS.search(title):
            notes.warn(
                f"{unlisted[0]!r} is planned, but has no row on the sheet {title!r}. To plan only "
                "that sheet's rows, give it the headings 'order' and 'product'."
            )
        body = [widened(row, by_job.get(row.text(job).casefold())) for row in rows]
        return widened(header, theirs), body
    notes.took(title, theirs.text(orders[0]), "job")
    notes.took(routing, header.text(job), "product")
    notes.add(f"Each row of the sheet {title!r} is a job. A product without one is not planned.")
    spelt = Names("product", notes)  # a misspelt row would drop out of its product's routing
    spelt.spellings = {name.casefold(): name for name in routed}
    spelt.warn_of_lookalikes(misspelt=True)
    products = [row.text(key) for row in listed]
    check_size(0, 0, sum(len(routes.get(product.casefold(), ())) for product in products))
    names = _filled_down(listed, orders[0])
    for details in (products, [f"(line {row.line})" for row in listed]):  # tell its rows apart
        counts = Counter(name.casefold() for name in names)
        names = [
            name if name and counts[name.casefold()] == 1 else f"{name} {detail}"
            for name, detail in zip(names, details, strict=True)
        ]
    return widened(header, theirs), [
        widened(row, order, name)
        for order, name, product in zip(listed, names, products, strict=True)
        for row in routes.get(product.casefold(), ())
    ]
