"""Tables on standard output; notes and progress on standard error."""

import sys
import time
from collections.abc import Iterable
from typing import Any

_QUIET_SECONDS, _LINE_SECONDS = 1.5, 5.0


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
    """What the readers assumed. That a shop is generated needs no repeating."""
    from pssop_gym.shop.generator import RECONSTRUCTION
    from pssop_gym.shop.instance import WARNING

    for instance in instances:
        say(*(f"warning: {instance.name}: {warning}" for warning in instance.warnings))
        notes = (n for n in instance.notes if RECONSTRUCTION not in n and not n.startswith(WARNING))
        say(*(f"note: {instance.name}: {note}" for note in notes))


class Meter:
    """Progress, once a job has proved long: a bar on a terminal, else a line now and then."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS
        self._bar: Any = None

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def watch_study(self, stage: str, done: int, total: int) -> None:
        """A callback for `compare`."""
        self.update(done / max(total, 1), f"{stage}: {done:,} of {total:,}")

    def update(self, share: float, text: str) -> None:
        if (now := time.monotonic()) < self._due:
            return
        if not sys.stderr.isatty():
            self._due = now + _LINE_SECONDS
            return say(f"{min(share, 1):4.0%}  {text}")
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(
                progress.BarColumn(20),
                progress.TaskProgressColumn(),
                progress.TimeRemainingColumn(),
                progress.TextColumn("{task.description}", markup=False),
                console=console.Console(stderr=True),
                transient=True,
            )
            self._task = self._bar.add_task(text, total=1)
            self._bar.start()
        self._due = now + 0.1
        self._bar.update(self._task, completed=share, description=text)
