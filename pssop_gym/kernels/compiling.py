"""What happens while kernels compile: the user is told, and a second core may help.

While the breeding kernel of `ncsea-plus` compiles, a second process compiles that algorithm's
other kernels into the cache; see `meanwhile`.
"""

import contextlib
import functools
import gc
import logging
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import event

from pssop_gym.runtime.threads import thread_count

_CACHED = "that happens once for each kind of task, and usually takes 10 to 25 seconds"
_SECONDS_BETWEEN_LINES = 4

_log = logging.getLogger("pssop_gym")
_offers = threading.local()  # has a function `start` while this thread is inside `meanwhile`


class Compilation(event.Listener):
    """A reporter of compile time. It is told of each kernel, and by Numba of each compiler pass."""

    def __init__(self) -> None:
        self._depth = 0  # a kernel may call another
        self._earlier = 0.0  # seconds, for the kernels that are done
        self._next_line: float = _SECONDS_BETWEEN_LINES

    def begin(self, why_not_cached: str | None) -> None:
        self._depth += 1
        if self._depth > 1:
            return
        self._began, self._was_collecting = time.monotonic(), gc.isenabled()
        gc.disable()  # Numba makes millions of objects, and looking through them frees few
        _announce(why_not_cached or _CACHED)
        if why_not_cached is None and hasattr(_offers, "start"):
            _offers.start()

    def end(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._earlier += time.monotonic() - self._began
            if self._was_collecting:
                gc.enable()

    def on_start(self, _: Any) -> None:
        if self._depth == 0 or _is_worker():
            return
        seconds = self._earlier + time.monotonic() - self._began
        if seconds >= self._next_line:
            self._next_line = seconds + _SECONDS_BETWEEN_LINES
            _log.warning("Still compiling: %.0f s so far.", seconds)

    on_end = on_start


@contextlib.contextmanager
def meanwhile(work: Callable[[bool], None], argument: bool) -> Iterator[None]:
    """If this block has to compile, another process calls `work(argument)` at the same time.

    That puts the kernels of `work` into the cache. Should it fail, they are compiled when needed.
    Threads would not do, as Numba compiles under one lock.
    """
    helpers: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if helpers or _is_worker() or thread_count(None) < 2 or getattr(sys, "frozen", False):
            return
        code = f"import {work.__module__} as module; module.{work.__name__}({argument})"
        with contextlib.suppress(OSError):
            helpers.append(_python(code))

    _offers.start = start
    try:
        yield
        for helper in helpers:
            helper.wait()
    finally:
        del _offers.start
        for helper in helpers:  # after Ctrl-C, it is still running
            helper.kill()
            helper.wait()


def _python(code: str) -> "subprocess.Popen[bytes]":
    """Start a silent Python that runs `code`, and imports from the same places as this one only."""
    return subprocess.Popen(
        [sys.executable or "", "-P", "-c", code],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _is_worker() -> bool:
    """Return whether this is a worker process.

    A study's workers have taken the cores already, and would all log the same messages.
    """
    return multiprocessing.current_process().name != "MainProcess"


@functools.cache
def _announce(remark: str) -> None:
    _log.warning("Compiling the search; %s.", remark)
