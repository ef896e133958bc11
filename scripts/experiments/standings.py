"""Measuring and storing our results on a track of the standard benchmark."""

import dataclasses
from pathlib import Path
from typing import Any

from common import Experiment
from pssop_gym.control.agents import (
    PRESETS,
    VALIDATION_RUNS,
    validation_instances,
    validation_score,
    validation_source,
)
from pssop_gym.files.documents import compact, dump_document
from pssop_gym.files.writing import write_atomically
from pssop_gym.output.progress import Meter
from pssop_gym.output.tables import Table
from pssop_gym.problems.loading import load_source
from pssop_gym.study import statistics as st
from pssop_gym.study.standard import measure
from pssop_gym.study.standings import Entry
from pssop_gym.study.tracks import Track


def run_track(
    run: Experiment, track: Track, contenders: Any, folder: Path, **options: Any
) -> dict[str, Entry]:
    with Meter() as meter:
        where = {"jobs": run.jobs, "scheduler": run.scheduler, "callback": meter.watch_study}
        return measure(track, contenders, folder, **where, **options)


def measure_track(
    run: Experiment,
    track: Track,
    baselines: dict[str, Any],
    others: dict[str, Any],
    folder: Path,
    validation_runs: int = VALIDATION_RUNS,
    preset: str = PRESETS[-1],
) -> dict[str, Entry]:
    """Run these contenders and the shipped policy, and write their entries into --out.

    Each baseline is also scored on the very runs that the agents' learning curves are from.
    """
    entries = run_track(run, track, baselines | others | {"shipped policy": "shipped"}, folder)
    # It is trained on other instances and for longer, so its curve does not belong beside theirs.
    entries["shipped policy"] = dataclasses.replace(entries["shipped policy"], curves=[])
    for name, given in baselines.items():
        policy = (entries[name].choice or {"policy": given})["policy"]
        level = validation_level(track, policy, validation_runs, preset)
        entries[name] = dataclasses.replace(entries[name], level=level)
    _store(run, track, entries)
    return entries


def validation_level(
    track: Track,
    policy: Any,
    runs: int = VALIDATION_RUNS,
    preset: str = PRESETS[-1],
    threads: int | None = None,
) -> float:
    """A policy's score on the runs that `train` validates on."""
    source = validation_source(load_source(track.protocol["train_on"]))
    instances, algorithm = validation_instances(source, runs, preset), track.protocol["algorithm"]
    return round(validation_score(instances, runs, threads, algorithm=algorithm, policy=policy), 5)


def _store(run: Experiment, track: Track, entries: dict[str, Entry]) -> None:
    lines = []
    for name, entry in entries.items():
        fields = (
            {"name": name}
            | vars(entry)
            | {"scores": entry.scores.round(4 if track.samples_instances else 5).tolist()}
        )
        lines.append(compact(fields).replace(", 0.", ",0."))
    file = run.out / track.stored.name
    write_atomically(file, dump_document({"protocol": track.protocol}, "entries", lines))
    print(f"To store these, copy {file} to {track.stored}.")


def against_baselines(agent: str, entries: dict[str, Entry]) -> Table:
    """An agent against each baseline, over all its training seeds and for each alone."""
    rows, scores = [], entries[agent].scores
    baselines = [name for name, entry in entries.items() if entry.steps is None]
    for name in baselines:
        base = entries[name].scores
        leads = [st.difference(row[None], base) for row in scores]
        gains = [lead.value / base.mean() for lead in leads]
        p = st.holm([lead.p for lead in leads])
        each = f"{min(gains):+.1%} to {max(gains):+.1%}"
        rows.append((name, gain(st.difference(scores, base), base.mean()), each, f"{p.max():.1g}"))
    return Table(
        f"{agent} against each baseline",
        (f"{agent} over", "gain", "by training seed", "largest p"),
        rows,
    )


def gain(lead: st.Mean, level: float) -> str:
    return lead.share_of(level).text("+.1%")
