"""Running kernels side by side. Plain threads, since Numba's own do not survive a fork."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from pssop_gym.checks import whole


def thread_count(threads: int | None) -> int:
    """The number asked for; by default, the cores that this process may use."""
    if threads is not None:
        return whole("threads", threads, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    """The calling thread and some helpers, which start when first needed in a process."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._executor: ThreadPoolExecutor | None = None
        self._process = 0

    def run(self, task: Callable[[int], None], count: int) -> None:
        """Call `task` with 0 to count - 1.

        Each thread starts on the same share every time, whose data is then in its core's cache.
        When that is done, it takes from the far end of the others'.
        """
        n = self.size
        shares = [deque(range(k * count // n, (k + 1) * count // n)) for k in range(n)]

        def work(own: int) -> None:
            for k in range(n):
                share = shares[(own + k) % n]
                while share:
                    try:
                        index = share.pop() if k else share.popleft()
                    except IndexError:  # another thread took the last
                        break
                    task(index)

        if n == 1:
            return work(0)
        if self._executor is None or self._process != os.getpid():
            self._executor = ThreadPoolExecutor(self.size - 1, "pssop")
            self._process = os.getpid()
        helpers = [self._executor.submit(work, k) for k in range(1, n)]
        try:
            work(0)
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
        return Crew, (self.size,)
