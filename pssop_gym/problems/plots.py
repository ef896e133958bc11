"""The plot of a front of any kind. It takes matplotlib axes, or makes its own."""

from matplotlib.axes import Axes

from pssop_gym.output.figures import axes, legend, shorten
from pssop_gym.search.problem import SearchProblem
from pssop_gym.search.result import Result


def plot_front(result: Result, ax: Axes | None = None) -> Axes:
    """The second objective against the first, beside a shop's exact front if that is known.

    Returns:
        The axes: `ax`, or new ones.
    """
    ax = axes(ax, (6, 4))
    if isinstance(result.instance, SearchProblem):
        _draw_points(result, ax)
    else:
        from pssop_gym.shop.plots import draw_schedules

        draw_schedules(result, ax)
    ax.set_title(shorten(result.instance.name, 50), parse_math=False)
    return ax


def _draw_points(result: Result, ax: Axes) -> None:
    first, second = result.instance.objective_names
    ax.set_xlabel(first, parse_math=False)
    ax.set_ylabel(second, parse_math=False)
    if result.feasible:
        legend(ax, ax.plot(*result.objectives.T, "o", markersize=5), [result.algorithm])
    else:
        ax.set(xticks=[], yticks=[])
        ax.text(0.5, 0.5, "No feasible point was found", ha="center", transform=ax.transAxes)
