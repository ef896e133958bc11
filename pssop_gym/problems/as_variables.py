"""How results are shown and saved where a solution is a row of variables. See `presenter`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pssop_gym.checks.errors import WARNING
from pssop_gym.files.writing import Content
from pssop_gym.general import summaries
from pssop_gym.output.tables import Table
from pssop_gym.problems.front_file import front_json
from pssop_gym.search.problem import SearchProblem
from pssop_gym.search.result import Result

to_json = front_json


def files(result: Result) -> Iterator[tuple[str, Content]]:
    # Rounding could move a point across a constraint that it touches.
    yield "front.csv", summaries.front_table(result).csv(exact=True)


def draw(result: Result, ax: Any) -> Any:
    from pssop_gym.output.figures import legend
    from pssop_gym.output.fronts import draw_fronts

    labels = result.instance.labels(result.objectives.shape[1])
    if not result.feasible:
        ax.set(xticks=[], yticks=[])
        ax.text(0.5, 0.5, "No feasible point was found", ha="center", transform=ax.transAxes)
        return draw_fronts(ax, [], labels)[0] if len(labels) == 2 else ax
    ax, handles = draw_fronts(ax, [(result.objectives, {"markersize": 5})], labels)
    if len(labels) == 2:  # with more objectives, there is no free corner for it
        legend(ax, handles, [result.algorithm])
    return ax


def of_instance(problem: SearchProblem) -> tuple[list[str], list[Table]]:
    return [], summaries.problem_tables(problem)


def notes(problem: SearchProblem) -> list[str]:
    return []


def of_result(result: Result, schedule: int | None = None) -> tuple[list[str], list[Table]]:
    if schedule is not None:
        result.instance.shop("--schedule")
    cautions = (WARNING + line for line in summaries.cautions(result))
    return [*summaries.verdict(result), *cautions], summaries.shown_tables(result)


def after_solving(result: Result, is_shown: bool) -> list[str]:
    """Return no lines, since `solve` itself has given every warning."""
    return []


def where_saved(result: Result, folder: Path) -> str:
    where = ": the front is in front.csv, and plotted in front.png" if result.feasible else ""
    return f"Saved in {folder}{where}."
