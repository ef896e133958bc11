"""What `solve` does for a run that takes long: Ctrl-C, progress, a journal and workers."""

import os
import reprlib
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.output.progress import Meter
from pssop_gym.own.packing import check_copy
from pssop_gym.own.workers import Workers, workers
from pssop_gym.search.budget import Budget
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import SearchProblem
from pssop_gym.search.result import Result

_MOST_JOBS = 1024


@contextmanager
def interactive(calls: Calls, evaluations: int, seconds: float, with_bar: bool) -> Iterator[None]:
    """Let Ctrl-C end the run with what it has, and show the progress of a long run."""
    began = time.monotonic()
    with Meter() as meter, _ctrl_c_ends(calls):

        def report(scored: int) -> None:
            if meter.is_due():
                share = max(scored / evaluations, (time.monotonic() - began) / seconds)
                meter.update(share, f"{scored:,} evaluations")

        if with_bar and ("ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())):
            calls.report = report
        yield


@contextmanager
def costly(
    problem: SearchProblem,
    calls: Calls,
    budget: Budget,
    initial: Any,
    journal: Any,
    jobs: int,
    scheduler: str | None,
) -> Iterator[None]:
    """Give a run's `calls` their known designs, their journal and their workers."""
    jobs = whole("jobs", jobs, 1, _MOST_JOBS)
    if not (journal is None or isinstance(journal, str | os.PathLike)):
        raise PssopError(f"journal must be the path of a file, not {reprlib.repr(journal)}")
    with ExitStack() as stack:
        problem.prepare(calls, initial, journal)
        if calls.journal:
            stack.callback(calls.journal.close)
        if calls.initial is not None and len(calls.initial) > budget.evaluations:
            raise PssopError(
                f"initial has {len(calls.initial):,} designs, and the budget is only "
                f"{budget.evaluations:,} evaluations"
            )
        if jobs > 1 or scheduler is not None:
            check_copy(problem.name, problem, "each worker")
            calls.workers = Workers(stack.enter_context(workers(jobs, scheduler)), jobs)
        yield
    if calls.trusted:
        unused = len(calls.journal.rows) - calls.trusted
        warnings.warn(
            f"{problem.name}: {calls.trusted:,} evaluations were taken on trust from {journal}, "
            "and not scored again"
            + (f"; the run had no use for its other {unused:,}" if unused else "")
            + ". If the function has changed since, they are wrong: begin another journal",
            stacklevel=5,
        )


def warn_of(result: Result, cause: str) -> None:
    """Warn of anything in a result that could pass for the outcome of an ordinary run."""
    from pssop_gym.general.summaries import cautions

    for line in cautions(result, cause):
        warnings.warn(f"{result.instance.name}: {line}", stacklevel=3)


@contextmanager
def _ctrl_c_ends(calls: Calls) -> Iterator[None]:
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    calls.survives_ctrl_c = True
    if not is_ours or threading.current_thread() is not threading.main_thread():
        yield
        return

    signal.signal(signal.SIGINT, lambda *_: calls.interrupt())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
