import itertools

import pytest
from matplotlib.figure import Figure

from pssop_gym.study.plots import _time_axis, plot_learning


@pytest.mark.parametrize(
    "seconds", [(1e-5, 600), (2e-4, 0.3), (1e-4, 4e-3), (2e-4, 9e-4), (1.1, 1.2), (1e-3, 1e-3)]
)
def test_the_ticks_of_time_are_apart_in_a_small_panel(seconds):
    figure = Figure((3.6, 2.9), layout="constrained")
    ax = figure.add_subplot(ylabel="hypervolume")
    ax.plot(seconds, [0, 1])
    _time_axis(ax)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) >= 2 and all(a.x1 + 4 < b.x0 for a, b in itertools.pairwise(boxes))


def test_an_agent_is_the_mean_of_its_seeds_and_looks_unlike_them():
    curves = [[(10, 0.2), (20, 0.4)], [(10, 0.4), (20, 0.8)]]
    *seeds, agent = plot_learning("ppo", curves, {}, Figure().add_subplot()).lines
    assert agent.get_ydata() == pytest.approx([0.3, 0.6])
    assert len(seeds) == 2 and agent.get_color() not in [seed.get_color() for seed in seeds]
    (alone,) = plot_learning("ppo", curves[:1], {}, Figure().add_subplot()).lines
    assert alone.get_color() == agent.get_color()
