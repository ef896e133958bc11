"""A study's figures, and its HTML report."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pssop_gym.output.figures import image, legend
from pssop_gym.output.pages import render
from pssop_gym.output.tables import Table, counted
from pssop_gym.search.hypervolume import ESTIMATED, MOST_EXACT
from pssop_gym.study.cautions import warnings
from pssop_gym.study.data import StudyData
from pssop_gym.study.feedback import can_vary
from pssop_gym.study.metrics import HYPERVOLUME
from pssop_gym.study.plots import (
    plot_actions,
    plot_convergence,
    plot_intervals,
    plot_learning,
    plot_median_fronts,
)
from pssop_gym.study.ranking import ranking_table
from pssop_gym.study.roster import with_algorithms

_MOST_PANELS = 18


def panels(plot: Callable[[Any, str, Axes], Axes], study: Any, subjects: Sequence[str]) -> Figure:
    """Draw one plot for each subject, three to a row, over a single legend."""
    columns = min(len(subjects), 3)
    rows = math.ceil(len(subjects) / columns)
    figure = Figure(
        (11 if columns > 1 else 8, 0.7 + rows * (2.9 if columns > 2 else 4)), layout="constrained"
    )
    entries: dict[str, Any] = {}
    for k, subject in enumerate(subjects, 1):
        if own := plot(study, subject, figure.add_subplot(rows, columns, k)).get_legend():
            entries |= zip(
                (text.get_text() for text in own.get_texts()), own.legend_handles, strict=True
            )
            own.remove()
    if entries:
        across = min(
            len(entries), max(1, int(11 * figure.get_figwidth()) // (8 + max(map(len, entries))))
        )
        legend(
            figure, list(entries.values()), list(entries), loc="outside lower center", ncols=across
        )
    return figure


def learning_panels(curves: Mapping[str, Sequence[Any]], levels: Mapping[str, float]) -> Figure:
    """The learning curves of each agent, all on one scale."""
    figure = panels(
        lambda _, name, ax: plot_learning(name, curves[name], levels, ax), None, [*curves]
    )
    return _on_one_scale(figure)


def _on_one_scale(figure: Figure) -> Figure:
    lows, highs = zip(*(ax.get_ylim() for ax in figure.axes), strict=True)
    for ax in figure.axes:
        ax.set_ylim(min(lows), max(highs))
    return figure


def report_page(study: StudyData, findings: list[str], tables: Sequence[Table]) -> str:
    shown = list(study.instances)[:_MOST_PANELS]
    which = ""
    if len(shown) < len(study.instances):
        which = f" The first {len(shown)} instances are shown."
    not_the_metric = ""
    if study._metric is not HYPERVOLUME:
        not_the_metric = f" The tables are in {study.measure}, which is known only for a run's end."
    if any(len(problem.box) > 2 * MOST_EXACT for problem in study._problems.values()):
        not_the_metric += f" {ESTIMATED.capitalize()}."
    figures = [
        (
            "Convergence",
            "The median hypervolume, in a band from the first to the third quartile."
            f"{not_the_metric}{which}",
            panels(plot_convergence, study, shown),
        ),
        (
            "Convergence by time",
            "The same runs against their seconds, which are as steady as the machine was. Each "
            "curve stops when its median run has ended.",
            panels(functools.partial(plot_convergence, by="seconds"), study, shown),
        ),
        (
            "Fronts",
            "The front of each contender's median run, if that found any. Less is better, unless "
            f"an objective is said to be maximised.{which}",
            panels(plot_median_fronts, study, shown),
        ),
    ]
    if study.curves:
        caption = (
            "The hypervolume of each validation in training. These are not the study's own runs."
        )
        figures.append(("Learning", caption, learning_panels(study.curves, {})))
    by_actions: dict[tuple[str, ...], list[str]] = {}
    with_numbers = []
    for contender in study.settings.contenders:
        rows = study.finished(contender.name)
        if not rows or not can_vary(contender) or contender.blind_of:
            continue
        if "numbers" in rows[0]:
            with_numbers.append(contender.name)
        elif rows[0].get("actions"):
            by_actions.setdefault(tuple(rows[0]["action_names"]), []).append(contender.name)
    for names in by_actions.values():
        caption = (
            "Which action each policy takes when, over all its runs. Fixed policies are left out."
        )
        figures.append(("Actions", caption, panels(plot_actions, study, names)))
    if with_numbers:
        caption = "Each number of the policy's action, as the mean of all its runs."
        own = [c.name for c in study.settings.contenders if c.has_own_algorithm]
        if names := [name for name in with_numbers if name not in own]:
            figures.append(("Continuous actions", caption, panels(plot_actions, study, names)))
        if names := [name for name in with_numbers if name in own]:
            figure = _on_one_scale(panels(plot_actions, study, names))
            figures.append(("Actions of your algorithms", caption, figure))
    return render(
        "study/report.html",
        title="Study" if study.name.lower() == "study" else f"Study: {study.name}",
        findings=findings,
        ranking=with_algorithms(ranking_table(study._ranking), study.algorithms),
        intervals=_inline(_intervals(study)) if study._ranking.order else "",
        description=describe(study),
        warnings=warnings(study),
        tables=tables,
        figures=[(title, caption, _inline(figure)) for title, caption, figure in figures],
        versions=study.versions,
    )


def _intervals(study: StudyData) -> Figure:
    ranking = study._ranking
    figure = Figure((11, 0.9 + 0.28 * len(ranking.order)), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot_intervals({name: ranking.means[name] for name in ranking.order}, study.measure, left)
    behind = {name: ranking.behind(name) for name in ranking.order}
    plot_intervals(behind, "behind the first, seed by seed", right)
    right.axvline(0, color="0.6", linewidth=0.8)
    right.tick_params(labelleft=False)
    return figure


def describe(study: StudyData) -> str:
    settings = study.settings
    budget = f"{settings.evaluations:,} evaluations" if settings.evaluations else "a time limit"
    own_budgets = [instance.evaluations for instance in study.instances.values()]
    if all(own_budgets):
        budget = "each instance's own budget"
    elif any(own_budgets):
        budget += " or an instance's own budget"
    text = (
        f"{counted(len(study.contenders), 'contender')} on "
        f"{counted(len(study.instances), 'instance')}, each with "
        f"{counted(len(settings.seeds), 'seed')} "
        f"and {budget}, but for the options in the table of contenders."
    )
    if settings.training_seeds:
        text += f" Each agent was trained on {counted(len(settings.training_seeds), 'seed')}."
    return text


def _inline(figure: Figure) -> str:
    svg = image(figure, "svg").decode()
    return svg[svg.index("<svg") :]
