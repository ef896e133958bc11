"""The Gantt chart of a schedule. It takes matplotlib axes, or makes its own, and returns them."""

import bisect
import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.output.figures import CLOSED, INK, LATE, axes, is_dark, job_colours, legend, shorten
from pssop_gym.output.tables import show
from pssop_gym.planning.floor import closed_periods, downtime, works
from pssop_gym.planning.outcome import deviations, real_windows
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.only import only_for_shops
from pssop_gym.shop.schedule import Schedule

_MOST_LABELS, _MOST_NAMED = 150, 1_000  # rows, and bars
_LETTERS_PER_INCH = 18
_DOWNTIME = "#7b838b"


def plot_gantt(
    instance: Instance, schedule: Schedule, ax: Axes | None = None, by: str = "job"
) -> Axes:
    """Draw a schedule as a Gantt chart.

    Each job has a colour. Time outside shifts is light grey, downtime dark grey, and changeovers
    are hatched. A plan that was made again starts at a line for "now".

    Args:
        instance: The shop.
        schedule: A schedule of that shop.
        ax: The matplotlib axes to draw on. By default, a new figure is made.
        by: "job" for a row for each job, with its window and its earliness or lateness; or
            "machine" for a row for each machine.

    Returns:
        The axes that were drawn on.

    Raises:
        PssopError: If `by` is neither "job" nor "machine".
    """
    only_for_shops("a Gantt chart", instance)
    if not isinstance(instance, Instance):
        raise PssopError(f"expected an Instance (see load_instance), not {type(instance).__name__}")
    by_job = one_of("Gantt rows", by, ("job", "machine")) == "job"
    jobs = [job.name for job in instance.jobs]
    rows = jobs if by_job else list(instance.machines)
    ax = axes(ax, gantt_size(len(rows)))
    row_of = {name: k for k, name in enumerate(rows)}
    tint_of = dict(zip(jobs, job_colours(len(jobs)), strict=True))
    spans = [(row_of[o.job if by_job else o.machine], o.start, o.end) for o in schedule.operations]
    tints = [tint_of[o.job] for o in schedule.operations]
    _bars(ax, spans, 0.32, facecolors=tints, edgecolors=INK, linewidths=0.3, zorder=3)
    keys: list[tuple[Any, str]] = []
    if by_job:
        right = _windows(ax, instance, schedule, keys)
    else:
        right = schedule.makespan
        if len(set(tint_of.values())) == len(jobs):
            keys += [(Patch(color=tint), shorten(job, 24)) for job, tint in tint_of.items()]
    span = right - instance.now or 1
    left, right = max(0, instance.now - 0.02 * span), right + 0.02 * span
    if instance.now:
        keys.append((ax.axvline(instance.now, color=INK, zorder=6), "now"))
    pauses = _closed_and_changeovers(ax, instance, schedule, spans, by_job, right, keys)
    if len(spans) <= _MOST_NAMED:
        # How many letters fit in a unit of time.
        letters = _LETTERS_PER_INCH * 0.75 * ax.bbox.width / ax.figure.dpi / (right - left)
        for o, (row, *_), tint, paused in zip(
            schedule.operations, spans, tints, pauses, strict=True
        ):
            edges = [o.start, *(time for pause in paused for time in pause), o.end]
            edges = [max(edge, left) for edge in edges]
            start, end = max(zip(edges[::2], edges[1::2], strict=True), key=lambda p: p[1] - p[0])
            name = o.machine if by_job else o.job
            room = int((end - start) * letters)
            if room >= min(len(name), 3):
                style: Any = {"ha": "center", "va": "center", "fontsize": 6.5, "parse_math": False}
                ax.text(
                    (start + end) / 2,
                    row,
                    shorten(name, room),
                    color="white" if is_dark(tint) else INK,
                    zorder=5,
                    **style,
                )
    stride = math.ceil(len(rows) / _MOST_LABELS)
    labels = list(map(shorten, rows[::stride]))
    ax.set_yticks(range(0, len(rows), stride), labels, parse_math=False, fontsize=8)
    ax.set(xlim=(left, right), ylim=(len(rows) - 0.4, -0.6))
    calendar = instance.calendar
    ax.set_xlabel(f"{calendar.unit} from {show(calendar.start)}" if calendar else "time")
    title = f"makespan {show(schedule.makespan)}"
    if any(real_windows(instance)):
        title += f", penalty {show(schedule.penalty)}"
    ax.set_title(title)
    if keys:
        legend(
            ax,
            [handle for handle, _ in keys],
            [name for _, name in keys],
            loc="upper left",
            bbox_to_anchor=(1, 1),
            fontsize=8,
        )
    return ax


def gantt_size(rows: int) -> tuple[float, float]:
    return 11, min(max(4.5, 1.2 + 0.17 * rows), 28)


def _windows(ax: Axes, instance: Instance, schedule: Schedule, keys: list[Any]) -> float:
    """Draw the due windows and the misses. Returns how far to the right they reach."""
    windows = [(row, *window) for row, window in enumerate(real_windows(instance)) if window]
    right = max([schedule.makespan, *(opens for _, opens, _ in windows)])
    spans = [
        (row, opens, 2 * right if closes is None else closes) for row, opens, closes in windows
    ]
    _bars(ax, spans, 0.44, facecolors="none", edgecolors=INK, linewidths=0.8, zorder=4)
    misses = zip(schedule.completions.values(), deviations(instance, schedule), strict=True)
    ends = [(row, end, *miss) for row, (end, miss) in enumerate(misses)]
    ax.add_collection(
        LineCollection(
            [[(e, r), (e + early, r)] for r, e, early, _ in ends if early],
            colors=INK,
            linestyles=":",
        )
    )
    _bars(ax, [(r + 0.4, e - late, e) for r, e, _, late in ends if late], 0.07, color=LATE)
    if windows:
        keys.append((Patch(facecolor="none", edgecolor=INK), "due window"))
        keys += [
            (Line2D([], [], color=INK, linestyle=":"), "early"),
            (Line2D([], [], color=LATE), "late"),
        ]
    return min(max([right, *(end for _, _, end in spans)]), 1.15 * right)


def _closed_and_changeovers(
    ax: Axes,
    instance: Instance,
    schedule: Schedule,
    spans: list[Any],
    by_job: bool,
    right: float,
    keys: list[Any],
) -> list[list[list[float]]]:
    """Draw changeovers, and closed periods over paused bars. Returns each operation's pauses."""
    closed = {machine: closed_periods(instance, machine, right) for machine in instance.machines}
    pauses = [
        closed[o.machine][
            bisect.bisect(closed[o.machine], [o.start]) : bisect.bisect(closed[o.machine], [o.end])
        ]
        for o in schedule.operations
    ]
    shut = [(row, *period) for (row, *_), own in zip(spans, pauses, strict=True) for period in own]
    if not by_job:
        shut = [(row, *period) for row, own in enumerate(closed.values()) for period in own]
    _bars(ax, shut, 0.33 if by_job else 0.5, facecolors=CLOSED, linewidths=0, zorder=3.5)
    if shut:
        keys.append((Patch(color=CLOSED), "closed"))
    if not by_job:
        periods = [downtime(instance, machine, right) for machine in instance.machines]
        if down := [(row, *period) for row, own in enumerate(periods) for period in own]:
            _bars(ax, down, 0.5, facecolors=_DOWNTIME, linewidths=0, zorder=3.6)
            keys.append((Patch(color=_DOWNTIME), "downtime or holiday"))
    if instance.changeovers and not by_job:
        done = zip(spans, works(instance, schedule), strict=True)
        changes = [
            (row, work.changeover_start, start) for (row, start, _), work in done if work.changeover
        ]
        hatched: Any = {"facecolor": "white", "edgecolor": INK, "hatch": "//////", "linewidth": 0.3}
        _bars(ax, changes, 0.2, **hatched)
        keys.append((Patch(**hatched), "changeover"))
    return pauses


def _bars(ax: Axes, spans: list[Any], half: float, **style: Any) -> None:
    corners = [[(a, y - half), (b, y - half), (b, y + half), (a, y + half)] for y, a, b in spans]
    ax.add_collection(PolyCollection(corners, **style))
