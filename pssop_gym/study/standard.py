"""The standard benchmark: a study whose every setting is fixed, beside our stored results."""

import dataclasses
import json
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.files.writing import PathLike, check_folder
from pssop_gym.study.folder import StudyFolder
from pssop_gym.study.running import compare
from pssop_gym.study.specifications import is_single, read_contenders
from pssop_gym.study.standings import Entry, Standings
from pssop_gym.study.work import Watcher

# A change to any of these makes another benchmark, whose results cannot stand beside the stored.
PROTOCOL: dict[str, Any] = {
    "algorithm": "ncsea-wide",
    "train_on": "train-jobs28",
    "steps": 20_000,
    "training_seeds": 5,
    "instances": "test-jobs28:24",
    "seeds": 15,
    "evaluations": 10_000,
}
STORED = Path(__file__).with_name("standard.json")
_FIXED = {"train_on", "steps", "evaluations", "time_limit"}


def benchmark(
    contenders: Iterable[Any] | Mapping[str, Any] = (),
    *,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    callback: Watcher | None = None,
) -> Standings:
    """Put contenders into the standard benchmark's table. Ours are not run again.

    Args:
        contenders: As in `compare`. Those that name no algorithm run on "ncsea-wide". Without
            any, the result is our table.
        out: A folder for the study of these contenders, which can be resumed and extended, and
            for the table and the learning curves.
        jobs: Processes on this machine; by default, one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        callback: As in `compare`.

    Returns:
        Our contenders and yours, whose names end in " (yours)".

    Raises:
        PssopError: If a contender is bad, sets something that the benchmark fixes, or has a run
            that fails.
    """
    entries = stored_entries()
    if out is not None:
        check_folder(out)
    if not isinstance(contenders, Mapping):
        contenders = [contenders] if is_single(contenders) else list(contenders)
    if contenders:
        with tempfile.TemporaryDirectory() as scratch:
            where = {"jobs": jobs, "scheduler": scheduler, "callback": callback}
            yours = measure(contenders, scratch if out is None else out, **where)
        entries |= {f"{name} (yours)": entry for name, entry in yours.items()}
    standings = Standings(entries)
    if out is not None:
        standings.save(Path(out, "standings"), overwrite=True)
    return standings


def measure(contenders: Any, out: PathLike, **where: Any) -> dict[str, Entry]:
    """Run the benchmark's study in `out`/study. Returns all contenders that it holds."""
    entrants, supplied = read_contenders(contenders, {"algorithm": PROTOCOL["algorithm"]})
    for contender in entrants:
        made = (getattr(supplied[key], "provenance", {}) for key in contender.files)
        if any(_saw_test_shops(provenance.get("trained_on")) for provenance in made):
            raise PssopError(f"{contender.name} was trained on test shops, so it cannot be ranked")
        if changed := _FIXED & (contender.options | contender.training).keys():
            raise PssopError(
                f"the benchmark fixes {changed.pop()}, so {contender.name} cannot set it; "
                "compare takes any settings"
            )
    folder = StudyFolder(Path(out, "study"))
    study = compare(contenders, out=folder.path, report=False, **PROTOCOL, **where)
    if study.failures:
        raise PssopError(f"the table takes no contender with failed runs: {study.warnings[0]}")
    entries = {}
    for contender in study.settings.contenders:
        entry = Entry.of(
            study.scores(contender.name), folder.provenances(study.settings, contender)
        )
        if choice := study.choices.get(contender.name):
            entry = dataclasses.replace(entry, choice=choice)
        entries[contender.name] = entry
    return entries


def _saw_test_shops(trained_on: Any) -> bool:
    """`train` records a stream's fields, or the names of the shops."""
    if isinstance(trained_on, list):
        return any(re.match(r"test-\d", str(name)) for name in trained_on)
    return isinstance(trained_on, dict) and trained_on.get("split") == "test"


def stored_entries() -> dict[str, Entry]:
    """Our results, which scripts/experiments/measure_wide.py writes."""
    entries = {}
    for fields in json.loads(STORED.read_bytes())["entries"]:
        name, scores = fields.pop("name"), np.array(fields.pop("scores"))
        entries[name] = Entry(scores, **fields)
    return entries
