"""Loading a shop from a name or a file, and saving it."""

import dataclasses
import math
import os
import random
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.files.reading import located
from pssop_gym.files.writing import PathLike, check_output, write_atomically
from pssop_gym.planning.reading.options import ReadOptions
from pssop_gym.problems.shop_files import read_file, with_options
from pssop_gym.search.problem import SPLITS, taken
from pssop_gym.shop.formats.instance_json import write_json
from pssop_gym.shop.instance import MADE_UP, Instance
from pssop_gym.shop.only import only_for_shops
from pssop_gym.shop.streams import InstanceStream, StreamName, read_stream_name
from pssop_gym.shop.windows import with_deadlines_only, with_tightness, with_windows

Source = Instance | PathLike
Instances = Source | Sequence[Source] | InstanceStream

SUITE = tuple(f"PSSOP{k}" for k in range(1, 7))
"""The names of the six shops of the suite, "PSSOP1" to "PSSOP6", as `load_instance` takes them."""

SUITE_FOLDER = Path(__file__).parents[1] / "shop" / "suite"
_NO_SHOP = re.compile(r"(?i)\.|~\$|readme|licen[cs]e|.*\.md$")  # files that a folder may also hold


def load_instance(
    source: Source,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    penalty_limit: float | None = None,
    tightness: float | None = None,
    asap: bool = False,
    **options: Any,
) -> Instance:
    """Load a suite instance ("PSSOP1"), a generated one ("test-3-jobs28"), or a file.

    A file's format is recognised by its content. "file#3" picks the third instance of a file,
    or the third sheet of a workbook. Whatever was assumed is said in the instance's `notes`;
    read its `warnings` before you trust a plan.

    The public benchmark layouts are these:

    - "jsp" is OR-Library's: `n m`, then a line of machine and duration pairs for each job.
      Machines count from 0.
    - "taillard" has a block of times and a block of machines, which count from 1.
    - "fjsp" is flexible: each operation has a count, and that many pairs. A matrix of changeovers
      between all operations may follow for each machine.
    - "jit" gives each operation a machine, a duration, a due date and two costs. A job's window is
      its last operation's due date. The costs are not used, so published results do not apply.

    Such files have no penalty limit, unless you set one. The JSON of job_shop_lib, ScheduleOpt and
    SchedulingLab is read too. Where its operations form a graph, each unbranched chain becomes a
    job, which comes after the jobs that lead into it.

    A file without due windows gets them by a seeded rule. With L the makespan's lower bound, each
    window is 0.2 L wide. Its centre is uniform from 0.6 L to 1.4 L, but no sooner than the job
    could end alone. The draws are Python's `random.Random(window_seed).random()`, one for each
    job. Bounds are rounded to whole numbers, or to L's second digit if L is below 10.

    Args:
        source: A name, a path, or an `Instance` to change.
        alpha: A new penalty per time unit early.
        beta: A new penalty per time unit late.
        penalty_limit: A new penalty limit; `math.inf` removes the limit.
        tightness: Set the limit so that this share of random schedules exceed it.
        asap: Plan as a factory expects: all work as early as possible, with only lateness
            counting. No job can be early, and no windows are made up.

    Keyword Args:
        format: "json", "table", "jsp", "taillard", "fjsp" or "jit".
        first_machine: Whether a benchmark file counts machines from 0 or 1.
        window_seed: The seed of the rule that gives windows to a file without any.
        invent_windows: Whether a file without windows gets made-up windows. True by default.
        encoding: The code page of a text file that is neither Unicode nor Windows-1252.
        decimal: "point" or "comma", for a table whose numbers do not show which.
        date_order: "dmy" or "mdy", for a table whose dates do not show which.
        start: The date of time 0, for windows that are dates.
        time_unit: The unit of durations, such as "hours".
        columns: Headings that are not recognised, as in {"job": "Drawing"}. "order+line" names a
            job by two columns, and {"machine": "Saw+Mill"} says which columns are machines.
        ignore: Headings and sheets that are not to be read.
        rows: "route" or "alternatives": whether rows that no step number tells apart are
            consecutive operations, or a choice of machines for one operation.
        separator: The sign between several machines in one cell, or "none".
        duration_per: "piece" or "lot": what a duration is for, in a table with quantities.
        urgent: "low" or "high": which numbers of a priority column are the urgent ones.
        shifts: Working hours, such as "Mon-Fri 06:00-22:00" or "Saw=Mon-Sat 6-14"; or a list.
        closed: A closed period, such as "2027-12-24" or "Saw=2027-05-10 08:00..2027-05-10 12:00";
            or a list.
        now: The time or date before which no new work can start.

    Returns:
        The shop.

    Raises:
        InstanceError: If there is no such instance, or its file is malformed or leaves
            something open. The message names the line, and the option that settles it.
        PssopError: If an option is bad.
    """
    only_for_shops("load_instance", source)
    for key in options:
        one_of(
            "reading option", key, [f.name for f in dataclasses.fields(ReadOptions)], InstanceError
        )
    reading = ReadOptions(**options)
    instance = (
        with_options(source, reading) if isinstance(source, Instance) else _find(source, reading)
    )
    if asap:
        if alpha:
            raise InstanceError("with asap no job is early, so give asap or alpha, not both")
        instance = with_deadlines_only(instance)
    changes: dict[str, Any] = {k: v for k, v in (("alpha", alpha), ("beta", beta)) if v is not None}
    if penalty_limit is not None:
        if tightness is not None:
            raise InstanceError("give a penalty limit or a tightness, not both")
        changes["penalty_limit"] = None if penalty_limit == math.inf else penalty_limit
    instance = instance.replace(**changes) if changes else instance
    if instance.rules:
        instance.arrays  # noqa: B018 - refuses now the rules that are too large to lay out
    return instance if tightness is None else with_tightness(instance, tightness)


def load_instances(sources: Instances, **options: Any) -> list[Instance]:
    """Load several shops, each as `load_instance` does.

    "suite" is all six, and a folder the files in it. "test:30" is a stream's first 30 shops, and
    a stream without a count its first 20.
    """
    expanded: list[Source] = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if (named := _stream_named(source)) and named.at is None:
            expanded += named.stream.take(taken(named.first, source))
        elif source == "suite":
            expanded += SUITE
        else:
            expanded += _files_in(source) or [source]  # type: ignore[list-item]
    if not expanded:
        raise InstanceError("at least one instance is needed")
    return [load_instance(source, **options) for source in expanded]


def whole_stream(source: object) -> InstanceStream | None:
    """Return the stream that `source` is, or names without an index or a count; or else None."""
    named = _stream_named(source)
    return named.stream if named and named.at is None and named.first is None else None


def save_instance(instance: Instance, path: PathLike, *, overwrite: bool = False) -> None:
    """Write an instance as JSON, with the reference point of its hypervolume.

    Args:
        instance: The shop to save.
        path: The file to write, which `load_instance` can read.
        overwrite: Whether to replace the file if it exists.

    Raises:
        PssopError: If the file exists and `overwrite` is false, or cannot be written.
    """
    only_for_shops("save_instance", instance)
    write_atomically(check_output(path, overwrite=overwrite), write_json(load_instance(instance)))


def _stream_named(source: object) -> StreamName | None:
    """Parse `source` as a stream's name. A file of that name wins, except for a bare split."""
    if isinstance(source, str) and (source in SPLITS or not os.path.isfile(source)):  # noqa: PTH113
        try:
            return read_stream_name(source)
        except InstanceError:
            if not Path(source).is_dir():
                raise
    return StreamName(source, None, None) if isinstance(source, InstanceStream) else None


def _files_in(source: object) -> list[Path]:
    """Return a folder's files, with shop-2 before shop-10; an empty list if it is no folder."""
    if not isinstance(source, str | os.PathLike) or not Path(source).is_dir():
        return []
    if isinstance(source, str) and (source.upper() in SUITE or not source):
        return []
    files = [f for f in Path(source).iterdir() if f.is_file() and not _NO_SHOP.match(f.name)]
    if not files:
        raise InstanceError(f"{source} is a folder with no instance in it")
    return sorted(files, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(20), f.name))


def _file_and_pick(text: str) -> tuple[Path, str]:
    """Split "file#pick". Both parts may hold a "#" too, so the longest name of a file wins."""
    file = text
    while file := file.rpartition("#")[0]:
        if os.path.lexists(file) and not Path(file).is_dir():
            return Path(file), text[len(file) + 1 :]
    if text.startswith("general-"):
        raise InstanceError(
            f"{text}: no such file, and no name of generated problems, such as general-test-3, "
            "general-test-3-objectives4 or general-test-objectives4:20"
        )
    raise InstanceError(
        f"{text}: no such file, and no instance of the suite ({SUITE[0]} to {SUITE[-1]})"
    )


def _find(source: PathLike, options: ReadOptions) -> Instance:
    if not isinstance(source, str | os.PathLike):
        raise InstanceError(
            f"an instance is a suite name, a path or an Instance, not {type(source).__name__}"
        )
    text = os.fspath(source)
    path, pick = Path(text), None
    if isinstance(source, str) and text.upper() in SUITE:
        path = SUITE_FOLDER / f"{text.upper()}.json"
        options = dataclasses.replace(options, format=None, encoding=None)
    elif not os.path.lexists(path):
        if named := read_stream_name(text):
            if named.at is None:
                stream = text.partition(":")[0]
                raise InstanceError(
                    f"{text} is a stream of shops; name one, such as {named.stream.name(0)}, or "
                    f"where several are taken, its first few, such as {stream}:20"
                )
            return with_options(named.stream[named.at], options)
        path, pick = _file_and_pick(text)
    try:
        instance, has_windows = read_file(path, pick, options)
    except PssopError as error:
        raise InstanceError(located(path, error)) from None
    if has_windows or not options.invent_windows:
        return instance
    note = (
        f"{MADE_UP} by the seeded rule "
        f"(--window-seed {options.window_seed}; --no-windows leaves them out)."
    )
    instance = with_windows(instance, random.Random(options.window_seed))
    return instance.replace(notes=(*instance.notes, note))
