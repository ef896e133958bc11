"""Plots of one run. Each takes matplotlib axes, or makes its own, and returns them."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pssop_gym.checks.arguments import one_of
from pssop_gym.output.figures import EARLY, LATE, WINDOW, axes, colour, legend, shorten
from pssop_gym.output.summaries import deviations, offered
from pssop_gym.output.tables import show
from pssop_gym.search.fronts import known_front
from pssop_gym.search.result import Result
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import Schedule

_MOST_LABELS = 150


def plot_front(result: Result, ax: Axes | None = None) -> Axes:
    """Penalty against makespan, beside the exact front if that is known.

    Returns:
        The axes: `ax`, or new ones.
    """
    ax = axes(ax, (6, 4))
    points = np.array([(s.makespan, s.penalty) for s in offered(result)])
    label = result.algorithm if result.feasible else "closest schedule (over the limit)"
    if (exact := known_front(result.instance)) is not None:
        ax.step(*exact.T, where="post", color="black", linewidth=1, label="exact front")
    ax.plot(*points.T, "o" if result.feasible else "X", markersize=5, label=label)
    if not result.feasible:
        ax.axhline(result.instance.arrays.limit, color=LATE, linestyle="--", label="penalty limit")
    ax.set(xlabel="makespan", ylabel="penalty")
    ax.set_title(shorten(result.instance.name, 50), parse_math=False)
    legend(ax, *ax.get_legend_handles_labels())
    return ax


def plot_gantt(
    instance: Instance, schedule: Schedule, ax: Axes | None = None, by: str = "job"
) -> Axes:
    """A row for each job, with its window and its earliness or lateness; or `by="machine"`.

    Returns:
        The axes: `ax`, or new ones.

    Raises:
        PssopError: If `by` is neither "job" nor "machine".
    """
    by_job = one_of("Gantt rows", by, ("job", "machine")) == "job"
    jobs, machines = [job.name for job in instance.jobs], list(instance.machines)
    rows, tints = (jobs, machines) if by_job else (machines, jobs)
    ax = axes(ax, gantt_size(len(rows)))
    row_of, tint_of = ({name: k for k, name in enumerate(names)} for names in (rows, tints))
    pairs = [(o.job, o.machine) if by_job else (o.machine, o.job) for o in schedule.operations]
    spans = [(row_of[row], *o[3:5]) for (row, _), o in zip(pairs, schedule.operations, strict=True)]
    colours = [colour(tint_of[tint]) for _, tint in pairs]
    _bars(ax, spans, 0.3, facecolors=colours, edgecolors="white", linewidths=0.3, zorder=3)
    keys = {name: colour(k) for k, name in enumerate(tints)} if len(tints) <= 20 else {}
    names = [shorten(name, 24) for name in keys]
    handles: list[Any] = [Patch(color=tint) for tint in keys.values()]
    right = schedule.makespan
    if by_job:
        right = _windows(ax, instance, schedule)
        names += ["due window", "early", "late"]
        handles += [Patch(color=WINDOW), *(Line2D([], [], color=c) for c in (EARLY, LATE))]
    stride = math.ceil(len(rows) / _MOST_LABELS)
    labels = list(map(shorten, rows[::stride]))
    ax.set_yticks(range(0, len(rows), stride), labels, parse_math=False, fontsize=8)
    ax.set(xlim=(0, 1.02 * right or 1), ylim=(len(rows) - 0.4, -0.6))
    calendar = instance.calendar
    ax.set_xlabel(f"{calendar.unit} from {show(calendar.start)}" if calendar else "time")
    ax.set_title(f"makespan {show(schedule.makespan)}, penalty {show(schedule.penalty)}")
    if names:
        legend(ax, handles, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return ax


def gantt_size(rows: int) -> tuple[float, float]:
    return 11, min(max(4.5, 1.2 + 0.17 * rows), 28)


def _windows(ax: Axes, instance: Instance, schedule: Schedule) -> float:
    """Draw the due windows and the misses. Returns how far to the right they reach."""
    right = max(schedule.makespan, *(job.window[0] for job in instance.jobs if job.window), 0)
    spans = [
        (row, job.window[0], 2 * right if job.window[1] is None else job.window[1])
        for row, job in enumerate(instance.jobs)
        if job.window
    ]
    _bars(ax, spans, 0.46, facecolors=WINDOW, edgecolors="#7fb77f", linewidths=0.5)
    misses = zip(schedule.completions.values(), deviations(instance, schedule), strict=True)
    ends = [(row, end, *miss) for row, (end, miss) in enumerate(misses)]
    _bars(ax, [(r + 0.38, e, e + early) for r, e, early, _ in ends if early], 0.07, color=EARLY)
    _bars(ax, [(r + 0.38, e - late, e) for r, e, _, late in ends if late], 0.07, color=LATE)
    return min(max([right, *(end for _, _, end in spans)]), 1.15 * right)


def _bars(ax: Axes, spans: list[Any], half: float, **style: Any) -> None:
    corners = [[(a, y - half), (b, y - half), (b, y + half), (a, y + half)] for y, a, b in spans]
    ax.add_collection(PolyCollection(corners, **style))
