"""Drawing fronts in a plane, in three dimensions, or as parallel coordinates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pssop_gym.kernels.jit import Floats
from pssop_gym.output.figures import shorten

# The points of a front, and matplotlib's keywords for them.
Drawn = tuple[Floats, dict[str, Any]]


def draw_fronts(ax: Axes, fronts: Sequence[Drawn], names: Sequence[str]) -> tuple[Axes, list[Any]]:
    """Draw fronts, and return the axes and the legend's handles. 3D axes may replace `ax`."""
    if len(names) == 3 and ax.name != "3d" and (place := ax.get_subplotspec()):
        figure: Any = ax.figure
        ax.remove()
        ax = figure.add_subplot(place, projection="3d")
        ax.set_box_aspect(None, zoom=0.85)  # type: ignore[call-arg]
        ax.view_init(25, 45)  # type: ignore[attr-defined]  # this angle faces a front
    if len(names) > 2 and ax.name != "3d":
        return ax, _in_parallel(ax, fronts, names)
    for axis, name in zip("xyz", names, strict=False):
        getattr(ax, f"set_{axis}label")(name if len(names) == 2 else _short(name), parse_math=False)
    if len(names) == 3:
        ax.locator_params(nbins=4)
        ax.tick_params(labelsize=8)
        for letter, name in zip("xyz", names, strict=True):
            axis = getattr(ax, f"{letter}axis")
            axis.set_major_formatter("{x:g}")  # a common factor would be printed over the label
            axis.labelpad = 16 if " (" in name else 8
            if name.endswith("(maximised)"):  # so that the best corner is always the far one
                getattr(ax, f"invert_{letter}axis")()
    plain: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 4}
    return ax, [ax.plot(*points.T, **plain | style)[0] for points, style in fronts]


def _short(label: str) -> str:
    """Shorten a label. A closing remark in brackets, such as "(maximised)", gets its own line."""
    name, bracket, remark = label.rpartition(" (")
    return f"{shorten(name, 24)}\n({shorten(remark, 24)}" if bracket else shorten(label, 24)


def _in_parallel(ax: Axes, fronts: Sequence[Drawn], names: Sequence[str]) -> list[Any]:
    """Draw parallel coordinates: a point is a line across the axes, each with its own range."""
    places, handles = np.arange(len(names)), []
    ax.set_xticks(places, [_short(name) for name in names], parse_math=False, fontsize=8)
    ax.tick_params("x", rotation=30 if len(names) > 5 else 0)
    ax.set(yticks=[], xlim=(-0.4, len(names) - 0.6), ylim=(-0.1, 1.1))
    if not fronts:
        return []
    every = np.vstack([points for points, _ in fronts])
    low, high = every.min(axis=0), every.max(axis=0)
    for points, style in fronts:
        heights = np.where(high > low, (points - low) / np.where(high > low, high - low, 1), 0.5)
        line = {"color": style.get("color", "C0"), "zorder": style.get("zorder", 2)}
        handles.append(ax.plot(places, heights.T, linewidth=0.7, alpha=0.6, **line)[0])
    ax.vlines(places, 0, 1, color="0.3", linewidth=0.8)
    for place in range(len(names)):
        ax.text(place, -0.02, f"{low[place]:.4g}", ha="center", va="top", fontsize=7)
        ax.text(place, 1.02, f"{high[place]:.4g}", ha="center", va="bottom", fontsize=7)
    return handles
