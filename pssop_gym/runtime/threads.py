"""Running kernels in parallel. The threads are Python's, since Numba's do not survive a fork."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from pssop_gym.checks.arguments import whole


def thread_count(threads: int | None) -> int:
    """Return `threads`, or by default the cores that this process and its container may use."""
    if threads is not None:
        return whole("threads", threads, 1, 1024)
    import joblib  # only now, as it takes a twentieth of a second

    return int(joblib.cpu_count())


class ThreadPool:
    """A pool of the calling thread and some helpers, which start when first needed in a process."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._executor: ThreadPoolExecutor | None = None
        self._process = 0

    def run(self, task: Callable[[int], object], count: int) -> None:
        """Call `task` with 0 to count - 1, each thread taking the next when it is free."""
        todo = iter(range(count))

        def work() -> None:
            for index in todo:
                task(index)

        if self.size == 1:
            work()
            return
        if self._executor is None or self._process != os.getpid():
            self._executor = ThreadPoolExecutor(self.size - 1, "pssop")
            self._process = os.getpid()
        helpers = [self._executor.submit(work) for _ in range(self.size - 1)]
        try:
            work()
        except BaseException:
            wait(helpers)
            raise
        for helper in helpers:
            helper.result()

    def close(self) -> None:
        if self._executor is not None and self._process == os.getpid():
            self._executor.shutdown()
        self._executor = None

    def __reduce__(self) -> tuple[Any, ...]:
        return ThreadPool, (self.size,)
