"""The plot of a shop's front."""

import numpy as np
from matplotlib.axes import Axes

from pssop_gym.output.figures import LATE, legend
from pssop_gym.search.result import Result
from pssop_gym.shop.fronts import known_front
from pssop_gym.shop.result_file import offered


def draw_schedules(result: Result, ax: Axes) -> None:
    """Plot penalty against makespan, beside the exact front if that is known."""
    points = np.array([(s.makespan, s.penalty) for s in offered(result)])
    label = result.algorithm if result.feasible else "closest schedule (over the limit)"
    if (exact := known_front(result.instance)) is not None:
        ax.step(*exact.T, where="post", color="black", linewidth=1, label="exact front")
    ax.plot(*points.T, "o" if result.feasible else "X", markersize=5, label=label)
    if not result.feasible:
        ax.axhline(result.instance.arrays.limit, color=LATE, linestyle="--", label="penalty limit")
    made_up = result.instance.has_made_up_windows
    ax.set(xlabel="makespan", ylabel="penalty, for made-up windows" if made_up else "penalty")
    legend(ax, *ax.get_legend_handles_labels())
