"""The random numbers of the kernels: SplitMix64, whose whole state is one word in an array."""

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats, apart, inline, kernel

Rng = NDArray[np.uint64]
_STEP = 0x9E3779B97F4A7C15


def seeded(seed: int) -> Rng:
    """Return a random generator whose stream is unrelated to the stream of any other seed."""
    rng: Rng = apart(1, np.uint64)
    rng[:] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return rng


@inline
def peek(state: np.uint64, ahead: int) -> np.uint64:
    """Return the 64 bits that come `ahead` draws after `state`, without the draws between."""
    z = state + np.uint64(ahead) * np.uint64(_STEP)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def skip(rng: Rng, draws: int) -> np.uint64:
    """Advance the generator by `draws`, and return its earlier state, to `peek` from."""
    state = rng[0]
    rng[0] = state + np.uint64(draws) * np.uint64(_STEP)
    return np.uint64(state)


@inline
def bits(rng: Rng) -> np.uint64:
    """Draw 64 random bits."""
    return peek(skip(rng, 1), 1)


@inline
def fraction(word: np.uint64) -> float:
    """Turn random bits into a number in [0, 1)."""
    return np.int64(word >> np.uint64(11)) * 2.0**-53


@inline
def uniform(rng: Rng) -> float:
    """Draw a uniform number in [0, 1)."""
    return fraction(bits(rng))


@inline
def below(rng: Rng, n: int) -> int:
    """Draw a whole number in [0, n)."""
    return int(uniform(rng) * n)


@kernel
def fill_uniform(rng: Rng, out: Floats) -> None:
    """Fill a matrix with numbers in [0, 1)."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = uniform(rng)
