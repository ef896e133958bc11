"""Keeping torch and SB3 away from the user's global state."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np
import torch

from pssop_gym.runtime import generators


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
def borrowed_generators(seed: int | None = None) -> Iterator[None]:
    """SB3 draws from the global generators. Inside, it may seed them; afterwards they are back."""
    with generators.borrowed_generators(seed), one_thread():
        yield


def seeded_generators(seed: int) -> AbstractContextManager[None]:
    """`borrowed_generators`, in which a model and its wrappers draw what the seed decides."""
    return borrowed_generators(derived_seed(seed, 4))


def derived_seed(seed: int, *path: int) -> int:
    """A seed for one purpose, unrelated to those of other purposes and of neighbouring runs."""
    word = np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)[0]
    return int(word) >> 2
