"""The random numbers of the kernels: SplitMix64, whose whole state is one word in an array."""

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats, inline, kernel

Rng = NDArray[np.uint64]


def seeded(seed: int) -> Rng:
    """A generator whose stream is unrelated to that of any other seed."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inline
def bits(rng: Rng) -> np.uint64:
    """64 random bits."""
    z = rng[0] + np.uint64(0x9E3779B97F4A7C15)
    rng[0] = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def uniform(rng: Rng) -> float:
    """A number in [0, 1)."""
    return np.int64(bits(rng) >> np.uint64(11)) * 2.0**-53


@inline
def below(rng: Rng, n: int) -> int:
    """A whole number in [0, n)."""
    return int(uniform(rng) * n)


@kernel
def fill_uniform(rng: Rng, out: Floats) -> None:
    """Fill a matrix with numbers in [0, 1)."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = uniform(rng)
