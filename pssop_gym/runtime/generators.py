"""The global random generators, from which SB3 and the user's own code may draw."""

import random
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

_LOCK = threading.RLock()


@contextmanager
def borrowed_generators(seed: int | None = None) -> Iterator[None]:
    """Seed the global generators for this block, if given a `seed`, and restore them after it."""
    torch: Any = sys.modules.get("torch")
    with _LOCK, ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        if torch:
            stack.enter_context(torch.random.fork_rng(devices=[]))
        if seed is not None:
            random.seed(seed)
            np.random.seed(seed % 2**32)  # noqa: NPY002
            if torch:
                torch.manual_seed(seed % 2**64)
        yield
