"""What `solve` does for someone who waits for a run."""

import logging
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pssop_gym.output.progress import Meter
from pssop_gym.runtime.interrupts import STOPPING
from pssop_gym.search.calls import Calls
from pssop_gym.search.result import Result


@contextmanager
def attended(calls: Calls, evaluations: int, seconds: float, with_bar: bool) -> Iterator[None]:
    """Ctrl-C ends the run with what it has, and a long run shows its progress to a person."""
    began = time.monotonic()
    with Meter() as meter, _ctrl_c_ends(calls):

        def report(scored: int) -> None:
            if meter.is_due():
                share = max(scored / evaluations, (time.monotonic() - began) / seconds)
                meter.update(share, f"{scored:,} evaluations")

        if with_bar and ("ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())):
            calls.report = report
        yield


def warn_of(result: Result) -> None:
    """What could otherwise pass for the outcome of an ordinary run."""
    from pssop_gym.general.summaries import cautions

    for line in cautions(result):
        warnings.warn(f"{result.instance.name}: {line}", stacklevel=3)


@contextmanager
def _ctrl_c_ends(calls: Calls) -> Iterator[None]:
    """It breaks into the user's function, but lets the engine finish. A second acts at once."""
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    calls.survives_ctrl_c = True
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return

    def note(*_: Any) -> None:
        calls.survives_ctrl_c = not calls.interrupted
        calls.interrupted = True
        if calls.is_calling or not calls.survives_ctrl_c:
            raise KeyboardInterrupt
        logging.getLogger("pssop_gym").warning(STOPPING)

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
