"""Progress on standard error."""

import sys
import time
from typing import Any

_QUIET_SECONDS, _LINE_SECONDS = 1.5, 5.0


class Meter:
    """A progress display for long jobs: a bar on a terminal, or else a line now and then."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _QUIET_SECONDS
        self._bar: Any = None

    def __enter__(self) -> "Meter":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def watch_study(self, stage: str, done: int, total: int) -> None:
        """Show the progress of a study. This is a callback for `compare`."""
        self.update(done / max(total, 1), f"{stage}: {done:,} of {total:,}")

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    def update(self, share: float, text: str) -> None:
        if not self.is_due():
            return
        now = time.monotonic()
        if not sys.stderr.isatty():
            self._due = now + _LINE_SECONDS
            print(f"{min(share, 1):4.0%}  {text}", file=sys.stderr)
            return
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
