"""How results are shown and saved where a solution is a shop's schedule. See `presenter`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import WARNING
from pssop_gym.files.writing import Content
from pssop_gym.output.tables import Table
from pssop_gym.planning import descriptions, summaries
from pssop_gym.search.result import Result
from pssop_gym.shop.generator import RECONSTRUCTION
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.result_file import offered, schedules_json

to_json = schedules_json


def files(result: Result) -> Iterator[tuple[str, Content]]:
    from pssop_gym.planning.saving import plan_files

    return plan_files(result)


def draw(result: Result, ax: Any) -> Any:
    from pssop_gym.shop.plots import draw_schedules

    draw_schedules(result, ax)
    return ax


def of_instance(shop: Instance) -> tuple[list[str], list[Table]]:
    return list(shop.notes), descriptions.instance_tables(shop)


def notes(shop: Instance) -> list[str]:
    """Return what the reader of a shop's file assumed, except the note that it is generated."""
    assumed = (n for n in shop.notes if RECONSTRUCTION not in n and not n.startswith(WARNING))
    return [
        *(f"warning: {shop.name}: {warning}" for warning in shop.warnings),
        *(f"note: {shop.name}: {note}" for note in assumed),
    ]


def of_result(result: Result, schedule: int | None = None) -> tuple[list[str], list[Table]]:
    warnings = (*result.instance.warnings, *summaries.holding_warnings(result))
    if schedule is None:
        place, tables = None, [summaries.front_table(result)]
    else:
        schedules = offered(result)
        place = whole("--schedule", schedule, 1, len(schedules)) - 1
        tables = summaries.schedule_tables(result.instance, schedules[place])[::-1]
    return [*summaries.verdict(result, place), *(WARNING + each for each in warnings)], tables


def after_solving(result: Result, is_shown: bool) -> list[str]:
    """Return the lines that the command prints on standard error after solving."""
    lines = [] if is_shown or result.feasible else summaries.verdict(result)[1:]
    if result.interrupted:
        lines.append("Stopped early by Ctrl-C. These are the best schedules found so far.")
    held = summaries.holding_warnings(result)
    return [*lines, *(f"warning: {result.instance.name}: {line}" for line in held)]


def where_saved(result: Result, folder: Path) -> str:
    return f"Saved in {folder}; open {folder / 'plan.html'} in a browser."
