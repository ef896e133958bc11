"""Keeping torch and SB3 away from the user's global state."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np
import torch

from pssop_gym.runtime import generators


@contextmanager
def one_thread() -> Iterator[None]:
    """Run torch on one thread, which is fastest for small networks and fixes the order of sums."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def borrowed_generators(seed: int | None = None) -> Iterator[None]:
    """Let SB3 seed and use the global generators, on one thread, and restore them afterwards."""
    with generators.borrowed_generators(seed), one_thread():
        yield


def seeded_generators(seed: int) -> AbstractContextManager[None]:
    """Borrow the global generators, seeded so that `seed` decides what a model draws."""
    return borrowed_generators(derived_seed(seed, 4))


def derived_seed(seed: int, *path: int) -> int:
    """A seed for one purpose, unrelated to those of other purposes and of neighbouring runs."""
    word = np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)[0]
    return int(word) >> 2
