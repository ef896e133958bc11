"""Running tasks on this machine's cores, or on a Dask cluster."""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pssop_gym.checks.errors import MissingExtraError, PssopError
from pssop_gym.runtime.threads import thread_count

Runner = Callable[[Sequence[Callable[[], Any]]], Iterator[Any]]

_CONNECT_SECONDS = 10


@contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Runner]:
    """Yields a function from tasks to their results, in the order in which they finish."""
    if scheduler is None:
        import joblib

        count = thread_count(jobs)

        def locally(tasks: Sequence[Callable[[], Any]]) -> Iterator[Any]:
            parallel = joblib.Parallel(
                min(count, len(tasks)) or 1,
                return_as="generator_unordered",
                batch_size=1,
                max_nbytes=None,
            )
            return parallel(joblib.delayed(operator.call)(task) for task in tasks)

        yield locally
        return
    try:
        from distributed import Client, as_completed
    except ModuleNotFoundError as error:
        raise MissingExtraError.of("dask", "running on a cluster") from error
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PssopError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None

    def remotely(tasks: Sequence[Callable[[], Any]]) -> Iterator[Any]:
        futures = (client.submit(operator.call, task, pure=False) for task in tasks)
        return (future.result() for future in as_completed(futures, loop=client.loop))

    with client:
        yield remotely
