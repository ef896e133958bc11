"""Pictures of population 1 and its front."""

import numpy as np
from numpy.typing import NDArray

from pssop_gym.control.observation import Snapshot
from pssop_gym.search.hypervolume import front_of

_COLUMNS, _ROWS = 60, 14


def front_text(run: Snapshot) -> str:
    """A character plot, followed by the front's points."""
    points = run.objectives
    front = points[front_of(points, run.instance.arrays.limit)]
    low, high = points.min(axis=0), points.max(axis=0)
    grid = np.full((_ROWS, _COLUMNS), " ")
    for mark, group in (("x", points), (".", points[run.violations == 0]), ("O", front)):
        cells = np.rint((group - low) / np.maximum(high - low, 1e-300) * (_COLUMNS - 1, _ROWS - 1))
        grid[cells[:, 1].astype(int), cells[:, 0].astype(int)] = mark
    labels = [f"{high[1]:g}", *[""] * (_ROWS - 2), f"{low[1]:g}"]
    listed = ", ".join(f"({makespan:g}, {penalty:g})" for makespan, penalty in front)
    return "\n".join(
        [
            _title(run),
            f"{'penalty':>9}   O front   . feasible   x over the limit",
            *(f"{label:>9} |{''.join(row)}" for label, row in zip(labels, grid[::-1], strict=True)),
            f"{'':>9} +{'-' * _COLUMNS}",
            f"{'':>11}{low[0]:<20g}{'makespan':^20}{high[0]:>20g}",
            f"front: {listed or 'nothing feasible'}\n",
        ]
    )


def front_image(run: Snapshot) -> NDArray[np.uint8]:
    """A frame with axes that stay put, showing the area that the hypervolume measures."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    points, box = run.objectives, run.instance.box
    front = points[front_of(points, run.instance.arrays.limit)]
    figure = Figure(figsize=(6.4, 4.8), dpi=100)
    ax = figure.add_subplot()
    inside = front[(front[:, 0] < box.makespan) & (front[:, 1] < box.penalty)]
    if len(inside):
        x, y = np.vstack([inside, (box.makespan, inside[-1, 1])]).T
        ax.fill_between(x, y, box.penalty, step="post", alpha=0.15, label="hypervolume")
    ax.plot(*points.T, ".", color="0.6", label="population")
    ax.plot(*front.T, "o", label="front")
    if (limit := run.instance.penalty_limit) is not None:
        ax.axhline(limit, color="C3", linestyle="--", linewidth=1, label="penalty limit")
    ax.set_xlim(box.lower_bound, 1.5 * box.makespan - 0.5 * box.lower_bound)
    ax.set(ylim=(-0.03 * box.penalty, 2 * box.penalty), xlabel="makespan", ylabel="penalty")
    ax.set_title(_title(run), parse_math=False, fontsize=11)
    ax.legend(loc="upper left")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def _title(run: Snapshot) -> str:
    return (
        f"{run.instance.name}: {run.evaluations:,} evaluations, hypervolume {run.hypervolume:.4f}"
    )
