"""From a name or a file to an instance, and back."""

import math
import os
import random
import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.files.documents import Document
from pssop_gym.files.reading import decode_text, located, read_bytes
from pssop_gym.files.writing import PathLike, check_output, write_atomically
from pssop_gym.shop.formats.benchmarks import LAYOUTS, looks_like_benchmark, read_blocks
from pssop_gym.shop.formats.columns import best_header, tidy
from pssop_gym.shop.formats.instance_json import read_json, write_json
from pssop_gym.shop.formats.options import ReadOptions
from pssop_gym.shop.formats.sheets import find_delimiter, text_rows, workbook_sheets
from pssop_gym.shop.formats.table import read_calendar, read_table
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.streams import SPLITS, InstanceStream, StreamName, read_stream_name, values_of
from pssop_gym.shop.windows import with_tightness, with_windows

Source = Instance | PathLike
Instances = Source | Sequence[Source] | InstanceStream
T = TypeVar("T")

SUITE = tuple(f"PSSOP{k}" for k in range(1, 7))
SUITE_FOLDER = Path(__file__).with_name("suite")
_USUALLY_TAKEN, _MOST_TAKEN = 20, 10_000
_NO_SHOP = re.compile(r"(?i)\.|~\$|readme|licen[cs]e|.*\.md$")  # files that a folder may also hold


def load_instance(
    source: Source,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    penalty_limit: float | None = None,
    tightness: float | None = None,
    **options: Any,
) -> Instance:
    """Load a suite instance ("PSSOP1"), a generated one ("test-3-jobs28"), or a file.

    A file's format is recognised by its content. "file#3" picks the third instance of a file,
    or the third sheet of a workbook. Whatever was assumed is said in the instance's `notes`.

    Args:
        source: A name, a path, or an `Instance` to change.
        alpha: Replace the penalty per time unit early.
        beta: Replace the penalty per time unit late.
        penalty_limit: Replace the limit; `math.inf` removes it.
        tightness: Set the limit so that this share of random schedules exceed it.

    Keyword Args:
        format: "json", "table", "jsp", "taillard", "fjsp" or "jit".
        first_machine: Whether a benchmark file counts machines from 0 or 1.
        window_seed: The seed of the rule that gives windows to a file without any.
        invent_windows: False leaves such a file without windows.
        encoding: The code page of a text file that is neither Unicode nor Windows-1252.
        decimal: "point" or "comma", for a table whose numbers do not show which.
        date_order: "dmy" or "mdy", for a table whose dates do not show which.
        start: The date of time 0, for windows that are dates.
        time_unit: The unit of durations, such as "hours".
        columns: Headings that are not recognised, as in {"job": "Drawing"}.

    Returns:
        The instance.

    Raises:
        InstanceError: If there is no such instance, or its file is malformed or leaves
            something open. The message names the line, and the option that settles it.
        PssopError: If an option is bad.
    """
    for key in options:
        one_of("reading option", key, [f.name for f in fields(ReadOptions)], InstanceError)
    reading = ReadOptions(**options)
    instance = source if isinstance(source, Instance) else _find(source, reading)
    changes: dict[str, Any] = {k: v for k, v in (("alpha", alpha), ("beta", beta)) if v is not None}
    if penalty_limit is not None:
        if tightness is not None:
            raise InstanceError("give a penalty limit or a tightness, not both")
        changes["penalty_limit"] = None if penalty_limit == math.inf else penalty_limit
    if reading.start is not None:
        changes["calendar"] = read_calendar(reading, getattr(instance.calendar, "unit", None))
    instance = instance.replace(**changes) if changes else instance
    return instance if tightness is None else with_tightness(instance, tightness)


def load_instances(sources: Instances, **options: Any) -> list[Instance]:
    """Like `load_instance` for several.

    "suite" is all six, and a folder the files in it. "test:30" is a stream's first 30 shops, and
    a stream without a count its first 20.
    """
    expanded: list[Source] = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if (named := _stream_named(source)) and named.at is None:
            count = _USUALLY_TAKEN if named.first is None else named.first
            if count > _MOST_TAKEN:
                raise InstanceError(f"{source}: the limit is {_MOST_TAKEN:,} instances")
            expanded += named.stream.take(count)
        elif source == "suite":
            expanded += SUITE
        else:
            expanded += _files_in(source) or [source]  # type: ignore[list-item]
    if not expanded:
        raise InstanceError("at least one instance is needed")
    return [load_instance(source, **options) for source in expanded]


def instance_source(instance: Instances, **reading: Any) -> list[Instance] | InstanceStream:
    """Load what episodes are drawn from: a stream, by itself or by name, or a list of shops."""
    alone = instance[0] if isinstance(instance, list | tuple) and len(instance) == 1 else instance
    if (named := _stream_named(alone)) and named.at is None and named.first is None:
        return named.stream
    return load_instances(instance, **reading)


def own_budgets(source: list[Instance] | InstanceStream) -> set[int | None]:
    """The budgets that the shops carry; None for those that carry none."""
    if isinstance(source, InstanceStream):
        return set(values_of(source.evaluations))
    return {instance.evaluations for instance in source}


def save_instance(instance: Instance, path: PathLike, *, overwrite: bool = False) -> None:
    """Write an instance as JSON, with its hypervolume reference.

    Raises:
        PssopError: If a file exists and `overwrite` is false, or cannot be written.
    """
    write_atomically(check_output(path, overwrite=overwrite), write_json(instance))


def _stream_named(source: object) -> StreamName | None:
    """What a text says of a stream. A file of that name comes first, except for a bare split."""
    if isinstance(source, str) and (source in SPLITS or not os.path.isfile(source)):  # noqa: PTH113
        try:
            return read_stream_name(source)
        except InstanceError:
            if not Path(source).is_dir():
                raise
    return StreamName(source, None, None) if isinstance(source, InstanceStream) else None


def _files_in(source: object) -> list[Path]:
    """A folder's files, with shop-2 before shop-10. None, if it is no folder."""
    if not isinstance(source, str | os.PathLike) or not Path(source).is_dir():
        return []
    if isinstance(source, str) and (source.upper() in SUITE or not source):
        return []
    files = [f for f in Path(source).iterdir() if f.is_file() and not _NO_SHOP.match(f.name)]
    if not files:
        raise InstanceError(f"{source} is a folder with no instance in it")
    return sorted(files, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(20), f.name))


def _find(source: PathLike, options: ReadOptions) -> Instance:
    if not isinstance(source, str | os.PathLike):
        raise InstanceError(
            f"an instance is a suite name, a path or an Instance, not {type(source).__name__}"
        )
    text = os.fspath(source)
    path, pick = Path(text), None
    if isinstance(source, str) and text.upper() in SUITE:
        path, options = SUITE_FOLDER / f"{text.upper()}.json", ReadOptions()
    elif not os.path.lexists(path):
        if named := read_stream_name(text):
            if named.at is None:
                stream = text.partition(":")[0]
                raise InstanceError(
                    f"{text} is a stream of shops; name one, such as {named.stream.name(0)}, or "
                    f"where several are taken, its first few, such as {stream}:20"
                )
            return named.stream[named.at]
        file, mark, pick = text.rpartition("#")
        path = Path(file)
        if not mark or not os.path.lexists(path):
            raise InstanceError(
                f"{text}: no such file, and no instance of the suite ({SUITE[0]} to {SUITE[-1]})"
            )
    try:
        instance, has_windows = _read(path, pick, options)
    except PssopError as error:
        raise InstanceError(located(path, error)) from None
    if has_windows or not options.invent_windows:
        return instance
    note = (
        "The file has no due windows, so they were drawn by the seeded rule "
        f"(--window-seed {options.window_seed}; --no-windows leaves them out)."
    )
    instance = with_windows(instance, random.Random(options.window_seed))
    return instance.replace(notes=(*instance.notes, note))


def _read(path: Path, pick: str | None, options: ReadOptions) -> tuple[Instance, bool]:
    data = read_bytes(path)
    label = tidy(path.stem + (f"#{pick}" if pick else ""))
    name = "".join(filter(str.isprintable, label)) or "shop"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InstanceError("this is an old or encrypted Excel file; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        sheets = workbook_sheets(data)
        scores = {title: best_header(rows, options.columns)[0] for title, rows in sheets.items()}
        best = max(scores.values(), default=0)
        listed = [(title, sheets[title], scores[title] == best) for title in sheets]
        return read_table(_pick(path, pick, listed), name, options, None)
    notes: list[str] = []
    text = decode_text(data, options.encoding, notes)
    layout = options.format or _recognise(text, path, options)
    if layout == "json":
        instance, has_windows = read_json(_pick(path, pick, [("", Document(text), True)]), name)
    elif layout == "table":
        delimiter = find_delimiter(text, options.columns)[1]
        rows = _pick(path, pick, [("", list(text_rows(text, delimiter)), True)])
        instance, has_windows = read_table(rows, name, options, delimiter)
    else:
        blocks = read_blocks(text, layout if layout in LAYOUTS else None)
        block = _pick(path, pick, [(str(block), block, True) for block in blocks])
        instance, has_windows = block.instance(name, options.first_machine), block.layout == "jit"
    return instance.replace(notes=(*instance.notes, *notes)) if notes else instance, has_windows


def _recognise(text: str, path: Path, options: ReadOptions) -> str:
    if re.match(r'\s*(\{|\[\s*[\[{"])', text) or path.suffix.lower() == ".json":
        return "json"
    score, _ = find_delimiter(text, options.columns)
    if score < 3 and looks_like_benchmark(text):
        return "benchmark"
    return "table" if score or path.suffix.lower() in (".csv", ".tsv") else "benchmark"


def _pick(path: Path, pick: str | None, held: list[tuple[str, T, bool]]) -> T:
    """Choose among a file's (description, content, whether it looks like an instance)."""
    if pick is None:
        matches = [content for _, content, likely in held if likely]
    else:
        matches = [item[1] for k, item in enumerate(held, 1) if pick in (str(k), item[0])]
    if len(matches) == 1:
        return matches[0]
    listing = "; ".join(f"#{k} {item[0]}".strip() for k, item in enumerate(held[:30], 1))
    lead = "" if pick is None else f"there is no #{pick}: "
    raise InstanceError(
        f"{lead}the file holds {len(held)} instance(s); pick one, as in {path.name}#1: {listing}"
    )
