"""Running tasks on this machine's cores, or on a Dask cluster."""

import logging
import os
import pickle
import queue
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pssop_gym.checks.errors import MissingExtraError, PssopError
from pssop_gym.own.packing import pack
from pssop_gym.runtime.threads import thread_count

Task = Callable[[], Any]
Runner = Callable[[Sequence[Task]], Iterator[tuple[Any, Any]]]

LOST = "its worker died each time that it was tried"  # the result of such a task

_CONNECT_SECONDS, _RETRIES = 10, 2
_RESUME = "What is finished is kept, and the same command goes on from there"
_NO_CERTIFICATES = (
    "TLS needs certificates; name their files in DASK_DISTRIBUTED__COMM__TLS__CA_FILE, "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY"
)
_interrupted = threading.Event()  # in a worker: whether Ctrl-C has reached it


class Workers(NamedTuple):
    """A runner and its number of processes. `run(tasks)` yields (task, result) as each finishes."""

    run: Runner
    count: int  # type: ignore[assignment]


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Runner]:
    """Yield a function that runs tasks, and yields (task, result) as each task finishes."""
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
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            reason = _NO_CERTIFICATES if "ssl_context" in str(error) else error
            raise PssopError(f"cannot reach a Dask scheduler at {scheduler}: {reason}") from None
        try:
            yield partial(_remotely, client, scheduler)
        finally:
            with suppress(OSError):
                client.close(timeout=_CONNECT_SECONDS)


def _locally(count: int, tasks: Sequence[Task]) -> Iterator[tuple[Task, Any]]:
    """Run tasks in local processes. A dead worker ends all running tasks; each is retried alone."""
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
            initializer=_prepare_worker,
            initargs=(os.getpid(), _surroundings()),
        )
        with suppress(BrokenExecutor):
            results = parallel(map(start, numbers))
            try:
                for number, result in results:
                    running.remove(number)
                    yield tasks[number], result
            finally:
                with warnings.catch_warnings():  # after Ctrl-C, joblib advises on unused tasks
                    warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
                    results.close()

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


def _surroundings() -> int:
    """Return a hash of the working folder and environment, which a worker inherits only once."""
    return hash((Path.cwd(), *sorted(os.environ.items())))


def _prepare_worker(parent: int, surroundings: int) -> None:
    """Make a new worker note Ctrl-C, and exit when its parent does, even if that is killed.

    joblib keeps its workers between studies for as long as these arguments stay the same.
    """

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    def interrupt(*_: object) -> None:
        _interrupted.set()
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    if os.name == "posix":  # where an orphan gets another parent
        threading.Thread(target=watch, daemon=True).start()


def _run(number: int, packed: bytes) -> tuple[int, Any]:
    """Run a task. After Ctrl-C, none is begun, and no result is kept, as it may be cut short."""
    result = None if _interrupted.is_set() else pickle.loads(packed)()
    if _interrupted.is_set():
        raise KeyboardInterrupt
    return number, result


def _remotely(client: Any, address: str, tasks: Sequence[Task]) -> Iterator[tuple[Task, Any]]:
    """Run tasks on Dask. It blames a dead worker on waiting tasks too, so each is retried alone."""
    suspects = []
    for task, result in _on_cluster(client, address, tasks):
        if result is LOST and len(tasks) > 1:
            suspects.append(task)
        else:
            yield task, result
    for task in suspects:
        yield from _on_cluster(client, address, [task])


def _on_cluster(client: Any, address: str, tasks: Sequence[Task]) -> Iterator[tuple[Task, Any]]:
    import dask
    from distributed import KilledWorker

    def run(packed: bytes) -> Any:  # travels by value, so that the scheduler needs no package
        return pickle.loads(packed)()

    patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    async def fetch(future: Any) -> None:
        """Fetch a task's result. Only then is it finished, as a result can die with its worker."""
        try:
            finished.put((future, await client.gather(future, asynchronous=True), None))
        except BaseException as error:  # a task may raise anything, such as SystemExit
            finished.put((future, None, error))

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
            client.loop.add_callback(fetch, future)
        while futures:
            future, result, error = next_finished()
            if error is None or isinstance(error, KilledWorker):
                yield futures.pop(future), LOST if error else result
            elif isinstance(error, PssopError) or future.status != "error":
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
    """Silence these loggers. Dask logs a traceback for each step of a failure that we report."""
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
