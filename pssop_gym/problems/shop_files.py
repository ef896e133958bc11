"""Recognising a shop file's format, and passing the file to the reader of that format."""

import dataclasses
import re
from pathlib import Path
from typing import Any, TypeVar

from pssop_gym.checks.errors import InstanceError
from pssop_gym.files.documents import Document
from pssop_gym.files.reading import decode_text, read_bytes
from pssop_gym.planning.reading.columns import REQUIRED, best_header, fields_in, tidy
from pssop_gym.planning.reading.grid import read_calendar
from pssop_gym.planning.reading.layouts import from_two_matrices
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.planning.reading.sheets import find_delimiter, text_rows, workbook_sheets
from pssop_gym.planning.reading.table import read_table
from pssop_gym.planning.reading.working_hours import AROUND_THE_CLOCK, Hours, read_now
from pssop_gym.shop.formats.benchmarks import LAYOUTS, looks_like_benchmark, read_blocks
from pssop_gym.shop.formats.instance_json import read_json
from pssop_gym.shop.formats.notes import Notes
from pssop_gym.shop.formats.other_json import read_other_json, shops_in
from pssop_gym.shop.instance import Instance

T = TypeVar("T")


def read_file(path: Path, pick: str | None, options: ReadOptions) -> tuple[Instance, bool]:
    """Return a file's shop, with the options' dates and hours, and whether the file has windows."""
    data = read_bytes(path)
    label = tidy(path.stem + (f"#{pick}" if pick else ""))
    name = "".join(filter(str.isprintable, label)) or "shop"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InstanceError("this is an old or encrypted Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _read_workbook(data, path, pick, name, options)
    notes: list[str] = []
    text = decode_text(data, options.encoding, notes)
    layout = options.format or _recognise(text, path, options)
    if layout == "json":
        document = Document(text)
        shops = shops_in(document.root)
        root = _pick(path, pick, [(key, key, shop, True) for key, shop in shops.items()])
        foreign = read_other_json(root, name)
        instance, has_windows = (foreign, False) if foreign else read_json(document, name)
    elif layout == "table":
        delimiter = find_delimiter(text, options.columns)[1]
        rows = _pick(path, pick, [("", "", list(text_rows(text, delimiter)), True)])
        instance, has_windows = read_table({"": rows}, "", name, options, Notes(), delimiter)
    else:
        blocks = read_blocks(text, layout if layout in LAYOUTS else None)
        block = _pick(path, pick, [(each.title, str(each), each, True) for each in blocks])
        instance, has_windows = block.instance(name, options.first_machine), block.layout == "jit"
    if layout != "table":
        instance = with_options(instance, options)
    if notes:
        instance = instance.replace(notes=(*instance.notes, *notes))
    return instance, has_windows


def with_options(instance: Instance, options: ReadOptions) -> Instance:
    """Return the instance with the start, the hours and the present time that the options give."""
    calendar = read_calendar(options, getattr(instance.calendar, "unit", None)) or instance.calendar
    changes: dict[str, Any] = {"calendar": calendar} if options.start is not None else {}
    if options.start is not None or options.shifts:
        notes = tuple(note for note in instance.notes if note != AROUND_THE_CLOCK)
        if not (options.shifts or instance.shifts):
            notes = (AROUND_THE_CLOCK, *notes)
        changes["notes"] = notes
    if options.shifts or options.closed:
        shifts, closed = (
            Hours().with_flags(options, calendar).by_machine(instance.machines, calendar)
        )
        closed = {
            machine: (*instance.closed.get(machine, ()), *own) for machine, own in closed.items()
        }
        changes |= {
            "shifts": {**instance.shifts, **shifts},
            "closed": {**instance.closed, **closed},
        }
    if now := read_now(options, calendar):
        changes["now"] = now
        changes["jobs"] = tuple(
            job
            if job.operations[0].start is not None
            else dataclasses.replace(job, release=max(job.release, now))
            for job in instance.jobs
        )
    return instance.replace(**changes) if changes else instance


def _read_workbook(
    data: bytes, path: Path, pick: str | None, name: str, options: ReadOptions
) -> tuple[Instance, bool]:
    (sheets, hidden), notes = workbook_sheets(data), Notes()
    for title in sheets:
        notes.took(title, "")
    scores = {title: best_header(rows, options.columns)[0] for title, rows in sheets.items()}
    best = max((scores[t] for t in sheets if t.casefold() not in options.ignore), default=0)
    may_be_paired = best < len(REQUIRED) and pick is None
    if may_be_paired and (paired := from_two_matrices(sheets, options.ignore)):
        rows, title, times = paired
        notes.took(title, "", "the machines, by job and step")
        notes.took(times, "", "the durations, by job and step")
        taken = {times}
    else:
        # A routing with a column for each machine has a job, where other sheets have a machine.
        has_job = {
            title: "job" in fields_in(best_header(rows, options.columns)[1], options.columns)
            for title, rows in sheets.items()
        }
        rank = {t: (t.casefold() not in options.ignore, has_job[t], scores[t]) for t in sheets}
        title = _pick(path, pick, [(t, t, t, rank[t] == max(rank.values())) for t in sheets])
        rows, taken = sheets[title], {t for t in sheets if scores[t] == len(REQUIRED)}
    sheets = {t: sheet for t, sheet in sheets.items() if t not in taken} | {title: rows}
    return read_table(sheets, title, name, options, notes, hidden=hidden)


def _recognise(text: str, path: Path, options: ReadOptions) -> str:
    if re.match(r'\s*(\{|\[\s*[\[{"])', text) or path.suffix.lower() == ".json":
        return "json"
    score, _ = find_delimiter(text, options.columns)
    if score < 3 and looks_like_benchmark(text):
        return "benchmark"
    return "table" if score or path.suffix.lower() in (".csv", ".tsv") else "benchmark"


def _pick(path: Path, pick: str | None, held: list[tuple[str, str, T, bool]]) -> T:
    """Choose among a file's (name, description, content, whether it looks like an instance)."""
    if pick is None:
        matches = [content for *_, content, likely in held if likely]
    else:
        matches = [item[2] for k, item in enumerate(held, 1) if pick in (str(k), item[0])]
    if len(matches) == 1:
        return matches[0]
    listing = "; ".join(f"#{k} {item[1]}".strip() for k, item in enumerate(held[:30], 1))
    lead = ""
    if pick is not None:
        lead = f"#{pick} fits more than one: " if matches else f"there is no #{pick}: "
    raise InstanceError(
        f"{lead}the file holds {len(held)} instance(s); pick one, as in {path.name}#1: {listing}"
    )
