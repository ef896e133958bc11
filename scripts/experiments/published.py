"""Public benchmarks with their best known makespans, and a check of a schedule from scratch."""

import csv
import itertools
import os
from collections.abc import Iterable
from pathlib import Path

from pssop_gym import Instance, ScheduledOperation

FOLDER = Path(os.environ.get("PSSOP_PUBLISHED", "../shared/benchmarks"))
INSTANCES = Path(os.environ.get("PSSOP_BENCHMARKS", "../shared/instances"))


def best_known(kind: str) -> dict[str, int]:
    """By file, for those in one of the folders."""
    rows = csv.DictReader((FOLDER / "best-known.csv").read_text("utf-8").splitlines())
    return {row["file"]: int(row["upper_bound"]) for row in rows if row["file"].startswith(kind)}


def checked_makespan(shop: Instance, operations: Iterable[ScheduledOperation]) -> float:
    """The last end, once routes, assembly, machines and changeovers are seen to be kept.

    It shares no code with the package.
    """
    placed = {(o.job, o.step): o for o in operations}
    ends = {job.name: placed[job.name, len(job.operations)].end for job in shop.jobs}
    lanes: dict[str, list[tuple[float, float, str]]] = {}
    for job in shop.jobs:
        ready = max([0, *(ends[part] for part in job.after)])
        for step, operation in enumerate(job.operations, 1):
            o = placed[job.name, step]
            assert o.start >= ready and o.end - o.start == operation.machines[o.machine], o
            lanes.setdefault(o.machine, []).append((o.start, o.end, operation.family))
            ready = o.end
    for machine, lane in lanes.items():
        for (_, end, before), (start, _, after) in itertools.pairwise(sorted(lane)):
            assert start >= end + shop.changeovers.get(machine, {}).get(before, {}).get(after, 0)
    return max(ends.values())
