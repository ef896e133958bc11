"""Pictures of population 1 and its front."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.control.observation import Snapshot
from pssop_gym.kernels.jit import Floats
from pssop_gym.problems.loading import as_problem
from pssop_gym.search.hypervolume import front_of
from pssop_gym.search.problem import FAILED

_COLUMNS, _ROWS = 60, 14


def front_text(run: Snapshot) -> str:
    """Draw the population as a character plot, followed by the front's points."""
    points, violations = _scored(run)
    if not len(points):
        return f"{_title(run)}\nno candidate could be scored\n"
    front, labels = _front(run), as_problem(run.instance).labels(points.shape[1])
    listed = ", ".join(f"({', '.join(f'{value:g}' for value in point)})" for point in front)
    if len(labels) > 2:  # which no plot of characters could show
        return f"{_title(run)}\nfront of ({', '.join(labels)}): {listed or 'nothing feasible'}\n"
    low, high = points.min(axis=0), points.max(axis=0)
    grid = np.full((_ROWS, _COLUMNS), " ")
    for mark, group in (("x", points), (".", points[violations == 0]), ("O", front)):
        cells = np.rint((group - low) / np.maximum(high - low, 1e-300) * (_COLUMNS - 1, _ROWS - 1))
        grid[cells[:, 1].astype(int), cells[:, 0].astype(int)] = mark
    across, up = labels
    labels = [f"{high[1]:g}", *[""] * (_ROWS - 2), f"{low[1]:g}"]
    return "\n".join(
        [
            _title(run),
            f"{up:>9}   O front   . feasible   x {as_problem(run.instance).infeasible}",
            *(f"{label:>9} |{''.join(row)}" for label, row in zip(labels, grid[::-1], strict=True)),
            f"{'':>9} +{'-' * _COLUMNS}",
            f"{'':>11}{low[0]:<20g}{across:^20}{high[0]:>20g}",
            f"front: {listed or 'nothing feasible'}\n",
        ]
    )


def front_image(run: Snapshot) -> NDArray[np.uint8]:
    """Draw the population and its front as an RGB frame."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from pssop_gym.output.fronts import draw_fronts

    figure, points = Figure(figsize=(6.4, 4.8), dpi=100), _scored(run)[0]
    ax = figure.add_subplot()
    if points.shape[1] == 2:
        _draw_plane(run, ax)
    else:
        groups = (points, {"color": "0.7", "marker": "."}), (_front(run), {"color": "C0"})
        labels = as_problem(run.instance).labels(points.shape[1])
        ax = draw_fronts(ax, [group for group in groups if len(group[0])], labels)[0]
    ax.set_title(_title(run), parse_math=False, fontsize=11)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def _draw_plane(run: Snapshot, ax: Any) -> None:
    """Plot two objectives on fixed axes, and shade the area that the hypervolume measures."""
    problem, (points, _), front = as_problem(run.instance), _scored(run), _front(run)
    (left, bottom), (right, top) = ideal, reference = np.reshape(problem.box, (2, 2))
    inside = front[((front - ideal) / (reference - ideal) < 1).all(axis=1)]
    if len(inside):
        x, y = np.vstack([inside, (right, inside[-1, 1])]).T
        ax.fill_between(x, y, top, step="post", alpha=0.15, label="hypervolume")
    ax.plot(*points.T, ".", color="0.6", label="population")
    ax.plot(*front.T, "o", label="front")
    if (limit := getattr(run.instance, "penalty_limit", None)) is not None:
        ax.axhline(limit, color="C3", linestyle="--", linewidth=1, label="penalty limit")
    width, height = reference - ideal
    ax.set_xlim(sorted((left, right + 0.5 * width)))
    ax.set_ylim(sorted((bottom - 0.03 * height, top + height)))
    ax.set_xlabel(problem.labels(2)[0], parse_math=False)
    ax.set_ylabel(problem.labels(2)[1], parse_math=False)
    ax.legend(loc="upper left")


def _front(run: Snapshot) -> Floats:
    points, violations = _scored(run)
    return points[front_of(as_problem(run.instance).flipped(points), violations)]


def _scored(run: Snapshot) -> tuple[Floats, Floats]:
    """Return the objectives and violations of the members whose evaluation did not fail."""
    kept = run.violations < FAILED
    return run.objectives[kept], run.violations[kept]


def _title(run: Snapshot) -> str:
    return (
        f"{run.instance.name}: {run.evaluations:,} evaluations, hypervolume {run.hypervolume:.4f}"
    )
