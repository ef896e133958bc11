"""Tables on standard output; notes and progress on standard error."""

import sys
from collections.abc import Iterable
from typing import Any

_LONGEST_WORD = 12  # characters; a longer one, such as a path, may be folded


def print_tables(tables: Iterable[Any]) -> None:
    from rich.console import Console

    console = Console(highlight=False, width=None if sys.stdout.isatty() else 250)
    for table in tables:
        console.print(*_in_parts(table, console.width) if console.is_terminal else [table])
        if table.caption:
            console.print(
                table.caption + "\n",
                markup=False,
                emoji=False,
                style="dim",
                width=min(console.width, 100),
            )


def _in_parts(table: Any, width: int) -> list[Any]:
    """Split a table that is too wide to keep its numbers whole. Each part has the first column."""
    needs = [
        min(max(map(len, " ".join(column).split()), default=0), _LONGEST_WORD) + 2
        for column in zip(*table.texts(), strict=True)
    ]
    parts = [[0]]
    for k in range(1, len(needs)):
        if len(parts[-1]) > 1 and sum(needs[j] for j in (*parts[-1], k)) >= width:
            parts.append([0])
        parts[-1].append(k)
    return [
        table._replace(
            header=[table.header[k] for k in part],
            rows=[[row[k] for k in part] for row in table.rows],
        )
        for part in parts
    ]


def say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def say_notes(instances: Iterable[Any]) -> None:
    """What the readers of their files assumed."""
    from pssop_gym.problems.results import presenter

    for instance in instances:
        say(*presenter(instance).notes(instance))


def Meter() -> Any:
    """The package's own, which is imported only now, so that --help stays quick."""
    from pssop_gym.output import progress

    return progress.Meter()
