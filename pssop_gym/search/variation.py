"""Simulated binary crossover and polynomial mutation, both with distribution index 20."""

import math

import numpy as np

from pssop_gym.kernels.intrinsics import trailing_zeros
from pssop_gym.kernels.jit import Floats, Indices, inline, inner, signed
from pssop_gym.kernels.rng import Rng, bits, uniform

_POWER = 21  # the distribution index plus one


def _root_tables() -> tuple[Floats, Floats]:
    """Tables for x^(1/21) and x^(-1/21): a factor per binary exponent, a parabola per mantissa."""
    power = np.array([1.0, -1.0])[:, None] / _POWER
    middle = 1 + (np.arange(128) + 0.5) / 128
    value = middle**power
    slope = value * power / middle
    curve = slope * (power - 1) / (2 * middle)
    taylor = np.stack([value, slope, curve, np.broadcast_to(middle, value.shape)], axis=-1)
    return 2.0 ** (-np.arange(64) * power), taylor


_EXPONENTS, _MANTISSAS = _root_tables()


@inline
def root(x: float, inverse: np.uint64) -> float:
    """x^(1/21), or its reciprocal, for x in [2^-63, 1], to nine digits; `pow` is much slower."""
    word = np.float64(x).view(np.uint64)
    cell = (word >> np.uint64(45)) & np.uint64(127)
    exponent = (np.uint64(1023) - (word >> np.uint64(52))) & np.uint64(63)
    mantissa = np.uint64((word & np.uint64(2**52 - 1)) | np.uint64(1023 << 52)).view(np.float64)
    t = _MANTISSAS
    offset = mantissa - t[inverse, cell, 3]
    parabola = t[inverse, cell, 0] + offset * (t[inverse, cell, 1] + offset * t[inverse, cell, 2])
    return _EXPONENTS[inverse, exponent] * parabola


@inner
def crossover(rng: Rng, p: Floats, q: Floats, first: Floats, second: Floats) -> None:
    """Write the two SBX children of `p` and `q`, clipped to [0, 1]."""
    d = len(p)
    for i in range(d):
        first[i] = p[i]
    for i in range(d):
        second[i] = q[i]
    # One random bit per key says whether it crosses; walking the set bits needs no branch.
    for block in range(0, d, 64):
        crossing = bits(rng) >> np.uint64(max(0, block + 64 - d))
        while crossing:
            i = np.uint64(block) + trailing_zeros(crossing)
            crossing &= crossing - np.uint64(1)
            word = bits(rng)
            # 2u for u <= 1/2 and 2 - 2u above it are both uniform on (0, 1].
            v = (np.int64(word >> np.uint64(11)) + 1) * 2.0**-53
            beta = root(v, word & np.uint64(1))
            half = (np.int64(word & np.uint64(2)) - 1) * 0.5 * beta * (p[i] - q[i])
            middle = 0.5 * (p[i] + q[i])
            first[i] = min(max(middle + half, 0.0), 1.0)
            second[i] = min(max(middle - half, 0.0), 1.0)


@inner
def mutate(rng: Rng, keys: Floats, rows: Indices, probability: float) -> None:
    """Mutate each key in the given rows with the given probability, in place."""
    if probability <= 1e-300:
        return
    # The gap to the next mutated key is geometric, so only mutated keys cost a draw.
    scale = 1.0 / math.log1p(-probability) if probability < 1.0 else 0.0
    d = keys.shape[1]
    place = _gap(rng, scale)
    for row in rows:
        while place < d:
            i = np.uint64(place)
            keys[row, i] = _mutated(keys[row, i], uniform(rng))
            place += 1 + _gap(rng, scale)
        place -= d


@inline
def _gap(rng: Rng, scale: float) -> int:
    """How many keys to pass over."""
    u = uniform(rng)
    return signed(min(math.log(1.0 - u) * scale, 2.0**62)) if scale else 0


@inline
def _mutated(x: float, u: float) -> float:
    sign = np.copysign(1.0, u - 0.5)
    v = 2.0 * min(u, 1.0 - u)
    room = 0.5 + sign * (x - 0.5)  # 1 - x on the way down, x on the way up
    step = 1.0 - root(max(v + (1.0 - v) * room**_POWER, 2.0**-63), np.uint64(0))
    return min(max(x + sign * step, 0.0), 1.0)
