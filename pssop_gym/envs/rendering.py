"""Pictures of population 1 and its front."""

import numpy as np
from numpy.typing import NDArray

from pssop_gym.control.observation import Snapshot
from pssop_gym.kernels.jit import Floats
from pssop_gym.problems.loading import as_problem
from pssop_gym.search.hypervolume import front_of
from pssop_gym.search.problem import FAILED

_COLUMNS, _ROWS = 60, 14


def front_text(run: Snapshot) -> str:
    """A character plot, followed by the front's points."""
    points, violations = _scored(run)
    if not len(points):
        return f"{_title(run)}\nno candidate could be scored\n"
    front = points[front_of(points, violations)]
    low, high = points.min(axis=0), points.max(axis=0)
    grid = np.full((_ROWS, _COLUMNS), " ")
    for mark, group in (("x", points), (".", points[violations == 0]), ("O", front)):
        cells = np.rint((group - low) / np.maximum(high - low, 1e-300) * (_COLUMNS - 1, _ROWS - 1))
        grid[cells[:, 1].astype(int), cells[:, 0].astype(int)] = mark
    across, up = as_problem(run.instance).objective_names
    labels = [f"{high[1]:g}", *[""] * (_ROWS - 2), f"{low[1]:g}"]
    listed = ", ".join(f"({x:g}, {y:g})" for x, y in front)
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
    """A frame with axes that stay put, showing the area that the hypervolume measures."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    problem = as_problem(run.instance)
    (points, violations), (left, bottom, right, top) = _scored(run), problem.box
    front = points[front_of(points, violations)]
    figure = Figure(figsize=(6.4, 4.8), dpi=100)
    ax = figure.add_subplot()
    inside = front[(front[:, 0] < right) & (front[:, 1] < top)]
    if len(inside):
        x, y = np.vstack([inside, (right, inside[-1, 1])]).T
        ax.fill_between(x, y, top, step="post", alpha=0.15, label="hypervolume")
    ax.plot(*points.T, ".", color="0.6", label="population")
    ax.plot(*front.T, "o", label="front")
    if (limit := getattr(run.instance, "penalty_limit", None)) is not None:
        ax.axhline(limit, color="C3", linestyle="--", linewidth=1, label="penalty limit")
    width, height = right - left, top - bottom
    ax.set(xlim=(left, right + 0.5 * width), ylim=(bottom - 0.03 * height, top + height))
    ax.set_xlabel(problem.objective_names[0], parse_math=False)
    ax.set_ylabel(problem.objective_names[1], parse_math=False)
    ax.set_title(_title(run), parse_math=False, fontsize=11)
    ax.legend(loc="upper left")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def _scored(run: Snapshot) -> tuple[Floats, Floats]:
    """The objectives and violations of the members that have any."""
    kept = run.violations < FAILED
    return run.objectives[kept], run.violations[kept]


def _title(run: Snapshot) -> str:
    return (
        f"{run.instance.name}: {run.evaluations:,} evaluations, hypervolume {run.hypervolume:.4f}"
    )
