"""Tables on standard output; notes and progress on standard error."""

import sys
from collections.abc import Iterable
from typing import Any


def print_tables(tables: Iterable[Any]) -> None:
    from rich.console import Console

    console = Console(highlight=False, width=None if sys.stdout.isatty() else 250)
    for table in tables:
        console.print(table)
        if table.caption:
            console.print(
                table.caption + "\n",
                markup=False,
                emoji=False,
                style="dim",
                width=min(console.width, 100),
            )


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
