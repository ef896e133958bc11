"""The standard benchmark: a study whose every setting is fixed, beside our stored results."""

import dataclasses
import json
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.setup import loaded
from pssop_gym.files.writing import PathLike, check_folder
from pssop_gym.problems.loading import load_list
from pssop_gym.study.contenders import Contender
from pssop_gym.study.folder import StudyFolder
from pssop_gym.study.lineup import Lineup
from pssop_gym.study.running import NO_EFFECT, compare
from pssop_gym.study.specifications import as_list
from pssop_gym.study.standings import Entry, Standings
from pssop_gym.study.study import Study, load_study
from pssop_gym.study.tracks import TRACKS, Track
from pssop_gym.study.work import Watcher

_ROUNDING_OF_STEPS = 1.05  # a training is rounded up to whole rollouts


def benchmark(
    contenders: Iterable[Any] | Mapping[str, Any] = (),
    *,
    track: str = "wide",
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    feedback: bool = False,
    accept_changes: bool = False,
    callback: Watcher | None = None,
) -> Standings:
    """Run contenders on the standard benchmark, and rank them beside its stored results.

    The stored contenders are not run again.

    Args:
        contenders: Your contenders, written as in `compare`. A contender that names no algorithm
            runs on the track's. Without contenders, the result has the stored ones and any that
            `out` already holds.
        track: "wide", which is "ncsea-wide" on shops; "general", which is "ncsea-general" on
            generated problems; or "general-long", which trains for 400,000 steps, tests on problems
            with two to five objectives, and is the one that tells agents apart.
        out: A folder for the study of these contenders, which can be resumed and extended, and
            for the table and the learning curves.
        jobs: Processes on this machine; by default, one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        feedback: Whether to run the feedback check of `compare`, which also runs each of your
            contenders blind: with actions replayed from other runs.
        accept_changes: Continue the study in `out` although your code, problems or training files
            have changed.
        callback: Called with the stage, how many tasks are done, and of how many, as in `compare`.

    Returns:
        The standings of the stored contenders and yours. The names of yours end in " (yours)". A
        policy of yours that was trained for more steps than the track allows is listed last, and
        not ranked. On "general-long", so is a contender that broke any other rule.

    Raises:
        PssopError: If a contender is bad or has a run that fails, or if `out` belongs to another
            track. On "wide" and "general", also if a contender learned from test instances, or
            sets something that the benchmark fixes.
    """
    chosen = TRACKS[one_of("track", track, TRACKS)]
    entries = stored_entries(chosen)
    if out is not None:
        out = check_folder(out).absolute()  # a run may change the working folder
        _check_track(StudyFolder(out / "study"), chosen)
    if not isinstance(contenders, Mapping):
        contenders = as_list(contenders)
    if feedback and not contenders:
        raise PssopError("the feedback check needs a contender, such as a policy file or shipped")
    yours: dict[str, Entry] = {}
    if contenders:
        with tempfile.TemporaryDirectory() as scratch:
            yours = measure(
                chosen,
                contenders,
                scratch if out is None else out,
                jobs=jobs,
                scheduler=scheduler,
                feedback=feedback,
                accept_changes=accept_changes,
                callback=callback,
            )
    elif out is not None and StudyFolder(Path(out, "study")).file.exists():
        yours = _entries_of(load_study(Path(out, "study")), chosen)
    for name, entry in yours.items():
        blind_of = entry.blind_of and f"{entry.blind_of} (yours)"
        entries[f"{name} (yours)"] = dataclasses.replace(entry, blind_of=blind_of)
    standings = Standings(entries, chosen)
    if out is not None:
        standings.save(Path(out, "standings"), overwrite=True)
    return standings


def measure(track: Track, contenders: Any, out: PathLike, **options: Any) -> dict[str, Entry]:
    """Run a track's study in `out`/study, and return the entries of all its contenders."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `compare` gives these warnings itself
        if not track.samples_instances:
            _check_rules(Lineup(contenders, {"algorithm": track.protocol["algorithm"]}), track)
    folder = StudyFolder(Path(out, "study"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{NO_EFFECT}")
        options |= track.protocol | {"_watched": not track.samples_instances}
        study = compare(contenders, out=folder.path, report=False, **options)
    return _entries_of(study, track)


def _entries_of(study: Study, track: Track) -> dict[str, Entry]:
    if study.failures:
        raise PssopError(f"the table takes no contender with failed runs: {study.warnings[0]}")
    entries: dict[str, Entry] = {}
    most_steps, tests = track.protocol["steps"], _test_fingerprints(track)
    for contender in study.settings.contenders:
        name, original = contender.name, entries.get(contender.blind_of or "")
        provenances = study._provenances.get(name, [])
        if contender.follows_shipped and track.samples_instances:
            provenances = [loaded("shipped", contender.algorithm).provenance]
        entry = Entry.of(study.scores(name), provenances)
        broken_rule = (
            _broken_rule(contender, provenances, track, tests) if track.samples_instances else None
        )
        # An agent that the study trained has the track's steps.
        if not contender.agent and (entry.steps or 0) > _ROUNDING_OF_STEPS * most_steps:
            broken_rule = f"trained for more than the track's {most_steps:,} steps"
        entries[name] = dataclasses.replace(
            entry,
            choice=study.choices.get(name),
            algorithm=contender.algorithm,
            blind_of=contender.blind_of,
            broken_rule=original.broken_rule if original else broken_rule,
        )
    return entries


def _check_track(folder: StudyFolder, track: Track) -> None:
    if folder.file.exists():
        names = [instance.name for instance in load_list(track.protocol["instances"])]
        if list(folder.settings().instances) != names:
            raise PssopError(
                f"{folder.path} has other instances than {track.protocol['instances']}, so it "
                "belongs to another track; name that with --track, or choose another folder"
            )


def _check_rules(lineup: Lineup, track: Track) -> None:
    tests = _test_fingerprints(track)
    for contender in lineup.contenders:
        provenances = [
            getattr(lineup.own_objects[key], "provenance", {}) for key in contender.files
        ]
        if rule := _broken_rule(contender, provenances, track, tests):
            raise PssopError(
                f"{contender.name} was {rule}, so it cannot be ranked; compare takes any settings"
            )


def _broken_rule(
    contender: Contender, provenances: Iterable[Mapping[str, Any]], track: Track, tests: set[str]
) -> str | None:
    """Say how a contender broke the track's rules, in words that follow "it was", or None.

    A contender breaks them if it learned from test instances, or changed a fixed setting.
    """
    for provenance in provenances:
        if how := _use_of_tests(provenance, tests):
            return f"{how} on test {track.things}"
    given = contender.options | contender.training
    for name in track.fixed:
        if name in given and given[name] != track.protocol.get(name):
            return f"given its own {name}, where the benchmark fixes {name}"
    return None


def _test_fingerprints(track: Track) -> set[str]:
    return {instance.fingerprint for instance in load_list(track.protocol["instances"])}


def _use_of_tests(provenance: Mapping[str, Any], tests: set[str]) -> str | None:
    for how in ("trained", "validated"):
        if _names_tests(provenance.get(f"{how}_on")):
            return how
    known = provenance.get("shop_fingerprints")
    if isinstance(known, list) and any(each in tests for each in map(str, known)):
        return "trained or validated"
    return None


def _names_tests(source: Any) -> bool:
    """Whether a provenance's source, a stream's fields or names, includes the test split."""
    if isinstance(source, list):
        return any(map(_names_tests, source))
    if isinstance(source, dict):
        return source.get("split") == "test"
    return bool(re.match(r"test-(\d|jobs|mix)|general-test\b", str(source)))


def stored_entries(track: Track) -> dict[str, Entry]:
    entries = {}
    for fields in json.loads(track.stored.read_bytes())["entries"]:
        name, scores = fields.pop("name"), np.array(fields.pop("scores"))
        entries[name] = Entry(scores, **fields)
    return entries
