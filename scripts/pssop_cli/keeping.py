"""Saving what `pssop solve --out` has found, however its run ends."""

import contextlib
import re
import signal
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pssop_cli.terminal import say
from pssop_gym.checks.errors import PssopError
from pssop_gym.files.writing import files_in_the_way, write_atomically
from pssop_gym.problems.loading import as_problem
from pssop_gym.problems.results import RESULT_FILES, load_result, presenter, save_result
from pssop_gym.search.calls import Calls
from pssop_gym.search.result import Result

_SECONDS = 2.0  # between two saves at least; and they take at most a twentieth of the time


class Keeper:
    """Its `calls` are the run's, and tell it what the run has found so far.

    With a `journal`, the folder may hold the result of a run that was cut short.
    """

    def __init__(self, out: Path | None, force: bool, journal: Path | None) -> None:
        self.out = out and out.absolute()  # a simulator may change the working folder
        self.calls, self.was_terminated = Calls(keeps_result=bool(out)), False
        self._due = float("inf")
        if out is None:
            return
        is_inside = journal and journal.resolve().parent == out.resolve()
        if journal and is_inside and re.fullmatch(RESULT_FILES, journal.name.lower()):
            raise PssopError(f"the result would replace the journal {journal}; name another file")
        goes_on = journal is not None and _is_cut_short(out)
        files_in_the_way(out, RESULT_FILES, overwrite=force or goes_on)

    def save(self, result: Result) -> None:
        if self.out is not None:
            save_result(result, self.out, overwrite=True)

    def save_now_and_then(self) -> None:
        """Nothing can be saved at a kill -9, so a slow function's front is saved along the way."""
        if self.out and (began := time.monotonic()) >= self._due and (result := self._so_far()):
            shown = presenter(result.instance)
            write_atomically(self.out / "result.json", shown.to_json(result, whole_run=True))
            for name, content in shown.files(result):
                write_atomically(self.out / name, content)
            self._due = began + max(_SECONDS, 20 * (time.monotonic() - began))

    @contextlib.contextmanager
    def guarding(self, instance: Any) -> Iterator[None]:
        """Inside, SIGTERM acts as Ctrl-C does, and any error has the front so far saved."""
        if as_problem(instance).runs_user_code:
            self._due = time.monotonic() + _SECONDS
        is_main = threading.current_thread() is threading.main_thread()
        usual = signal.signal(signal.SIGTERM, self._terminate) if is_main and self.out else None
        try:
            yield
        except BaseException:
            with contextlib.suppress(Exception):  # the run's own error is the one to show
                if result := self._so_far():
                    self.save(as_problem(instance).finished(result))
                    say(f"What the run had found is saved in {self.out}.")
            raise
        finally:
            if usual is not None:
                signal.signal(signal.SIGTERM, usual)

    def _so_far(self) -> Result | None:
        return self.calls.result_so_far() if self.calls.result_so_far else None

    def _terminate(self, number: int, frame: Any) -> None:
        self.was_terminated = True
        self.calls.interrupt("SIGTERM")


def _is_cut_short(out: Path) -> bool:
    try:
        return load_result(out).interrupted
    except PssopError:
        return False
