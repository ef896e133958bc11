"""Measuring and storing our results on a track of the standard benchmark."""

from pathlib import Path
from typing import Any

from common import Experiment
from pssop_gym.files.documents import compact, dump_document
from pssop_gym.files.writing import write_atomically
from pssop_gym.output.progress import Meter
from pssop_gym.output.tables import Table
from pssop_gym.study import statistics as st
from pssop_gym.study.standard import measure
from pssop_gym.study.standings import Entry, Standings
from pssop_gym.study.tracks import Track


def run_track(
    run: Experiment, track: Track, contenders: Any, folder: Path, **options: Any
) -> dict[str, Entry]:
    with Meter() as meter:
        where = {"jobs": run.jobs, "scheduler": run.scheduler, "callback": meter.watch_study}
        return measure(track, contenders, folder, **where, **options)


def store(run: Experiment, track: Track, entries: dict[str, Entry]) -> Table:
    """Write them into the experiment's folder, and return their table."""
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
    return Standings(entries, track).table()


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
