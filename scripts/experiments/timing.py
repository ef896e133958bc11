"""Timing rivals in turns, so that a slow spell of the machine hits them all."""

import time
from collections.abc import Callable

import numpy as np

from pssop_gym.kernels.jit import Floats


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def laps(rounds: int, *works: Callable[[], object]) -> Floats:
    """Seconds by work and round, after one round to warm up."""
    return np.array([[timed(work) for work in works] for _ in range(rounds + 1)])[1:].T


def ratio(slow: Floats, fast: Floats) -> float:
    """The median of the rounds' own ratios."""
    return float(np.median(slow / fast))
