"""Keeping torch and SB3 away from the user's global state."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch

_LOCK = threading.RLock()


@contextmanager
def one_thread() -> Iterator[None]:
    """Networks this small are fastest on one thread, and their sums then have one order."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def borrowed_generators() -> Iterator[None]:
    """SB3 draws from the global generators. Inside, it may seed them; afterwards they are back."""
    with _LOCK, one_thread(), torch.random.fork_rng(devices=[]):
        python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(python)
            np.random.set_state(numpy)  # noqa: NPY002


@contextmanager
def seeded_generators(seed: int) -> Iterator[None]:
    """`borrowed_generators`, in which a model and its wrappers draw what the seed decides."""
    with borrowed_generators():
        own = derived_seed(seed, 4)
        random.seed(own)
        np.random.seed(own % 2**32)  # noqa: NPY002
        torch.manual_seed(own)
        yield


def derived_seed(seed: int, *path: int) -> int:
    """A seed for one purpose, unrelated to those of other purposes and of neighbouring runs."""
    word = np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)[0]
    return int(word) >> 2
