"""Plots of a `Study`. Each takes matplotlib axes, or makes its own, and returns them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.environments import CUSTOM, describe
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.figures import axes, colour, legend, shorten
from pssop_gym.output.fronts import Drawn, draw_fronts
from pssop_gym.study.data import StudyData
from pssop_gym.study.settings import Key
from pssop_gym.study.statistics import Estimate

_MARKERS = "osD^v<>PX"
_MOST_REFERENCE_POINTS = 400


def plot_convergence(
    study: StudyData, instance: str, ax: Axes | None = None, *, by: str = "evaluations"
) -> Axes:
    """Plot each contender's median hypervolume over the run, in a band between the quartiles.

    The plot shows the hypervolume whatever the study's metric is, as a run keeps only its last
    front.

    Args:
        study: The `Study` to plot.
        instance: The name of one of the study's instances.
        ax: The matplotlib axes to draw on; by default, new ones.
        by: The horizontal axis: "evaluations" or "seconds".

    Returns:
        The axes.

    Raises:
        PssopError: If the study has no such instance.
    """
    timed = one_of("axis", by, ("evaluations", "seconds")) == "seconds"
    ax = axes(ax, (7, 4))
    lines, names = [], []
    for k, name in enumerate(study.contenders):
        rows = study.finished(name, one_of("instance", instance, study.instances))
        if not rows or rows[0]["proved"] is not None:  # CP-SAT has no evaluations to speak of
            continue
        spent = [_elapsed(row) if timed else row["spent"] for row in rows]
        grid = np.unique(max(spent, key=lambda x: x[-1]))
        if timed:  # one run that was held up must not decide where the curve lies
            first, last = np.median([(x[0], x[-1]) for x in spent], axis=0).clip(1e-5)
            grid = np.geomspace(first, last, 100)
        curves = np.array(
            [np.interp(grid, x, row["curve"]) for x, row in zip(spent, rows, strict=True)]
        )
        low, middle, high = np.quantile(curves / study.units[instance], [0.25, 0.5, 0.75], axis=0)
        ax.fill_between(grid, low, high, color=colour(k), alpha=0.13, linewidth=0)
        marker = "o" if grid[0] == grid[-1] else ""  # runs that ended with their first population
        lines += ax.plot(grid, middle, color=colour(k), linewidth=1.4, marker=marker)
        names.append(name)
    label = "share of exact hypervolume" if study._has_shares else "hypervolume"
    if timed and lines:
        _time_axis(ax)
    return _finish(ax, instance, by, label, lines, names)


def _time_axis(ax: Axes) -> None:
    """Make the x axis logarithmic, with at most five ticks, as more do not fit a panel."""
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    decades = math.log10(high / low)
    if decades < 1:
        ticks = MaxNLocator(3).tick_values(low, high)
    else:
        subs = (1, 3) if decades < 2 else (1,)
        ticks = LogLocator(subs=subs, numticks=99).tick_values(low, high)
    shown = [tick for tick in ticks if low <= tick <= high]
    ax.set_xticks(shown[:: math.ceil(len(shown) / 5) or 1])
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_locator(NullLocator())


def _elapsed(row: dict[str, Any]) -> Any:
    """Return a run's times. A run that kept only its total is taken to have had an even pace."""
    return row.get("elapsed") or np.multiply(row["spent"], row["seconds"] / row["spent"][-1])


def plot_median_fronts(study: StudyData, instance: str, ax: Axes | None = None) -> Axes:
    """Plot the front of each contender's median run, and any exact or reference front.

    Args:
        study: The `Study` to plot.
        instance: The name of one of the study's instances.
        ax: The matplotlib axes to draw on; by default, new ones.

    Returns:
        The axes.

    Raises:
        PssopError: If the study has no such instance.
    """
    ax = axes(ax, (7, 4))
    problem = study._problems[one_of("instance", instance, study.instances)]
    labels = problem.labels(len(problem.box) // 2)
    steps = {"drawstyle": "steps-post", "linestyle": "-"} if len(labels) == 2 else {}
    fronts: dict[str, Drawn] = {}
    for k, name in enumerate(study.contenders):
        rows = study.finished(name, instance)
        ranked = sorted(rows, key=lambda row: study._metric.sign * study._scores[Key.of(row)])
        if ranked and (front := ranked[(len(ranked) - 1) // 2]["front"]):
            style = {"marker": _MARKERS[k % len(_MARKERS)], "markersize": 3, "linewidth": 0.7}
            fronts[name] = np.array(front), steps | style | {"color": colour(k)}
    if len(exact := study.exact_fronts.get(instance, np.empty(0))):
        style = {"color": "k", "marker": ".", "linewidth": 1.2, "markersize": 2}
        fronts["exact front"] = exact, steps | style
    elif (given := study._known_fronts.get(instance)) is not None:
        most = _MOST_REFERENCE_POINTS if len(labels) <= 3 else _MOST_REFERENCE_POINTS // 10
        tint = "k" if len(labels) == 2 else "0.7"
        style = {"color": tint, "marker": ".", "markersize": 1.5, "zorder": 1}
        fronts["reference front"] = given[:: math.ceil(len(given) / most)], style
    ax, lines = draw_fronts(ax, list(fronts.values()), labels)
    return _finish(ax, instance, ax.get_xlabel(), ax.get_ylabel(), lines, list(fronts))


def plot_actions(study: StudyData, contender: str, ax: Axes | None = None) -> Axes:
    """Plot the share of a contender's runs that take each action, as the budget is spent.

    If an action is several numbers, the plot shows the mean of each number.

    Args:
        study: The `Study` to plot.
        contender: The name of one of the study's contenders.
        ax: The matplotlib axes to draw on; by default, new ones.

    Returns:
        The axes.

    Raises:
        PssopError: If the study has no such contender, or it takes no actions.
    """
    rows = study.finished(one_of("contender", contender, study.contenders))
    if numbers := [row["numbers"] for row in rows if "numbers" in row]:
        entry = study.settings.contenders[study.contenders.index(contender)]
        labels, means = (
            describe(entry.environment or CUSTOM).action_labels,
            np.mean(numbers, axis=0).T,
        )
        if labels:
            return _plot_numbers(contender, means, labels, axes(ax, (7, 4)))
        ax, shares = axes(ax, (7, 4)), (np.arange(means.shape[1]) + 0.5) / means.shape[1]
        lines = [ax.plot(shares, row, color=colour(k))[0] for k, row in enumerate(means)]
        names = [f"action[{k}]" for k in range(len(means))]
        ax.set_xlim(0, 1)
        return _finish(ax, contender, "share of the generations", "mean value", lines, names)
    if not (rows := [row for row in rows if row.get("actions")]):
        raise PssopError(f"{contender} takes no actions")
    ax = axes(ax, (7, 4))
    names, slots = rows[0]["action_names"], min(len(row["actions"]) for row in rows)
    taken = np.array(
        [np.take(r["actions"], np.arange(slots) * len(r["actions"]) // slots) for r in rows]
    )
    shares = np.array([(taken == k).mean(axis=0) for k in range(len(names))])
    colours = [colour(k) for k in range(len(names))]
    edges, padded = np.linspace(0, 1, slots + 1), np.column_stack([shares, shares[:, -1]])
    bands = ax.stackplot(edges, padded, colors=colours, step="post", linewidth=0)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    return _finish(ax, contender, "share of the generations", "share of runs", list(bands), names)


def _plot_numbers(title: str, means: Floats, labels: Sequence[str], ax: Axes) -> Axes:
    """Draw a strip for each number of the action, whose colour is the number's value."""
    colours = colormaps["RdBu_r"]
    edges = np.linspace(0, 1, means.shape[1] + 1), np.arange(len(means) + 1) - 0.5
    ax.pcolormesh(*edges, means, cmap=colours, vmin=-1, vmax=1)
    ax.set_yticks(range(len(means)), labels, fontsize=8)
    ax.invert_yaxis()
    shown = (1, 0.5, 0, -0.5, -1)
    keys = [Patch(facecolor=colours((value + 1) / 2), edgecolor="0.7") for value in shown]
    return _finish(ax, title, "share of the generations", "", keys, [f"{v:g}" for v in shown])


def plot_intervals(estimates: Mapping[str, Estimate], label: str, ax: Axes) -> Axes:
    """Plot each contender's estimate as a dot in its interval, the first at the top."""
    for k, (value, low, high) in enumerate(estimates.values()):
        ax.hlines(k, low, high, color="0.25")
        ax.plot(value, k, "o", color="0.25", markersize=5)
    ax.set_yticks(
        range(len(estimates)), [shorten(name, 40) for name in estimates], parse_math=False
    )
    ax.set_xlabel(label, parse_math=False)
    ax.set_ylim(len(estimates) - 0.5, -0.5)
    ax.grid(axis="x", color="0.9")
    ax.locator_params("x", nbins=5)
    ax.set_axisbelow(True)
    return ax


def plot_learning(
    title: str, curves: Sequence[Any], levels: Mapping[str, float], ax: Axes | None = None
) -> Axes:
    """Plot the validation scores over training, beside the baselines' levels.

    An agent with several training seeds is drawn as their mean, over a faint line for each seed.
    """
    ax = axes(ax, (7, 4))
    learners = {}
    if len(curves) > 1:
        for curve in curves:
            (learners["a training seed"],) = ax.plot(
                *np.transpose(curve), ".-", color="0.7", linewidth=0.7, markersize=2
            )
    steps = np.unique([step for curve in curves for step, _ in curve])
    # Only where every seed has a score, so that the mean is always of the same seeds.
    scores = [np.interp(steps, x, y, np.nan, np.nan) for x, y in map(np.transpose, curves)]
    mean = np.mean(scores, axis=0)
    size = 4 if np.isfinite(mean).sum() > 1 else 9
    (learners["the agent (mean of its seeds)"],) = ax.plot(
        steps, mean, ".-", color=colour(0), linewidth=1.8, markersize=size
    )
    lines = [
        ax.axhline(level, color=colour(k), linestyle="--", linewidth=1.2)
        for k, level in enumerate(levels.values(), 1)
    ]
    ax.set_xlim(left=0)
    ax.locator_params("x", nbins=4)
    handles, names = [*learners.values(), *lines], [*learners, *levels]
    return _finish(ax, title, "training steps", "hypervolume on validation", handles, names)


def _finish(ax: Axes, title: str, x: str, y: str, handles: list[Any], names: list[str]) -> Axes:
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.set_title(shorten(title, 40), parse_math=False, fontsize=11)
    if handles:
        labels = [shorten(name, 40) for name in names]
        legend(ax, handles, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    return ax
