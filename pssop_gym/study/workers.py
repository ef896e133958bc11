"""Running tasks on this machine's cores, or on a Dask cluster."""

import logging
import os
import pickle
import queue
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from pssop_gym.checks.errors import MissingExtraError, PssopError
from pssop_gym.own.packing import pack
from pssop_gym.runtime.threads import thread_count

Task = Callable[[], Any]
Runner = Callable[[Sequence[Task]], Iterator[tuple[Any, Any]]]

LOST = "its worker died each time that it was tried"  # the result of such a task

_CONNECT_SECONDS, _RETRIES = 10, 2
_RESUME = "What is finished is kept, and the same command goes on from there"


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Runner]:
    """Yields a function from tasks to (task, result), in the order in which they finish."""
    if scheduler is None:
        yield partial(_locally, thread_count(jobs))
        return
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise MissingExtraError.of("dask", "running on a cluster") from error
    with _without_logs("distributed", "tornado"):
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "(?s).*Mismatched versions")  # the study says so
                client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise PssopError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
        try:
            yield partial(_remotely, client, scheduler)
        finally:
            with suppress(OSError):
                client.close(timeout=_CONNECT_SECONDS)


def _locally(count: int, tasks: Sequence[Task]) -> Iterator[tuple[Task, Any]]:
    """A dead worker takes all running tasks with it. Each is tried again, alone."""
    import joblib

    # joblib takes one process to mean this one, which a lone task must not be able to kill.
    processes = min(count, max(len(tasks), 2))
    waiting = iter(range(len(tasks)))
    running: set[int] = set()

    def start(number: int) -> Any:
        running.add(number)
        return joblib.delayed(_run)(number, pack(tasks[number]))

    def attempt(numbers: Iterator[int]) -> Iterator[tuple[Task, Any]]:
        parallel = joblib.Parallel(
            processes,
            backend="loky",
            return_as="generator_unordered",
            batch_size=1,
            initializer=_end_with_parent,
            initargs=(os.getpid(),),
        )
        with suppress(BrokenExecutor):
            for number, result in parallel(map(start, numbers)):
                running.remove(number)
                yield tasks[number], result

    while tasks:
        yield from attempt(waiting)
        if not running:
            return
        for number in sorted(running):
            for _ in range(_RETRIES):
                if number in running:
                    yield from attempt(iter([number]))
            if number in running:
                running.remove(number)
                yield tasks[number], LOST


def _end_with_parent(parent: int) -> None:
    """Run in each new worker. A study that is killed cannot end its workers, so they watch it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":  # where an orphan gets another parent
        threading.Thread(target=watch, daemon=True).start()


def _run(number: int, packed: bytes) -> tuple[int, Any]:
    return number, pickle.loads(packed)()


def _remotely(client: Any, address: str, tasks: Sequence[Task]) -> Iterator[tuple[Task, Any]]:
    import dask
    from distributed import KilledWorker

    def run(packed: bytes) -> Any:  # travels by value, so that the scheduler needs no package
        return pickle.loads(packed)()

    patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def next_finished() -> Any:
        staffed = time.monotonic()
        while time.monotonic() - staffed <= patience:
            with suppress(queue.Empty):
                return finished.get(timeout=1)
            staffed = time.monotonic() if client.nthreads() else staffed
        raise PssopError(
            f"the Dask scheduler at {address} has had no workers for {patience:g} s; start some, "
            "or raise DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT to wait longer"
        )

    try:
        futures = {client.submit(run, pack(task), pure=False): task for task in tasks}
        for future in futures:
            future.add_done_callback(finished.put)
        while futures:
            future = next_finished()
            if (error := future.exception()) is None or isinstance(error, KilledWorker):
                yield futures.pop(future), LOST if error else future.result()
            elif isinstance(error, PssopError) or future.cancelled():
                raise error
            else:
                raise PssopError(
                    f"a worker of {address} could not run its task ({error!r}); each needs this "
                    "version of pssop-gym, and the packages that your own code uses"
                )
    except PssopError:
        raise
    except Exception as error:  # Dask reports a lost connection in many ways
        raise PssopError(f"the Dask cluster at {address} was lost. {_RESUME}") from error


@contextmanager
def _without_logs(*names: str) -> Iterator[None]:
    """Dask logs a traceback for each step of a failure that we report in a line."""
    known = logging.root.manager.loggerDict
    loggers = [logging.getLogger(name) for name in list(known) if name.startswith(names)]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
