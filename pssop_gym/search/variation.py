"""Simulated binary crossover and polynomial mutation, both with distribution index 20."""

import math

import numpy as np

from pssop_gym.kernels.intrinsics import LANES, count_ones, local_floats, trailing_zeros
from pssop_gym.kernels.jit import Floats, Indices, inline, inner, signed, unsigned
from pssop_gym.kernels.rng import Rng, bits, fraction, peek, skip, uniform

_VECTOR = 8  # the numbers in one SIMD vector
_POWER = 21  # the distribution index plus one


def _root_tables() -> tuple[Floats, Floats]:
    """Return tables for x^(1/21) and x^(-1/21): a factor per exponent, a parabola per mantissa."""
    power = np.array([1.0, -1.0])[:, None] / _POWER
    middle = 1 + (np.arange(128) + 0.5) / 128
    value = middle**power
    slope = value * power / middle
    curve = slope * (power - 1) / (2 * middle)
    taylor = np.stack([value, slope, curve], axis=-1)
    return (2.0 ** (-np.arange(64) * power)).ravel(), taylor.ravel()


_EXPONENTS, _MANTISSAS = _root_tables()


@inline
def root(x: float, inverse: np.uint64) -> float:
    """Return x^(1/21), or its reciprocal, to nine digits for x in [2^-63, 1]. `pow` is slow."""
    word = np.float64(x).view(np.uint64)
    cell = np.uint64(3) * ((word >> np.uint64(45)) & np.uint64(127) | inverse << np.uint64(7))
    exponent = (np.uint64(1023) - (word >> np.uint64(52))) & np.uint64(63) | inverse << np.uint64(6)
    mantissa = np.uint64((word & np.uint64(2**52 - 1)) | np.uint64(1023 << 52))
    middle = np.uint64((mantissa & np.uint64(2**64 - 2**45)) | np.uint64(2**44))  # of its cell
    offset, t = mantissa.view(np.float64) - middle.view(np.float64), _MANTISSAS
    parabola = t[cell] + offset * (t[cell + np.uint64(1)] + offset * t[cell + np.uint64(2)])
    return _EXPONENTS[exponent] * parabola


@inner
def crossover(rng: Rng, p: Floats, q: Floats, first: Floats, second: Floats) -> None:
    """Write the two SBX children of `p` and `q`, clipped to [0, 1]."""
    d = len(p)
    for i in range(d):
        first[i] = p[i]
    for i in range(d):
        second[i] = q[i]
    # One random bit per key says whether it crosses; walking the set bits needs no branch.
    spreads = local_floats()
    for block in range(0, d, LANES):
        crossing = bits(rng) >> np.uint64(max(0, block + LANES - d))
        count = signed(count_ones(crossing))
        state = skip(rng, count)
        for k in range(_whole_vectors(count)):
            spreads[k] = _spread(peek(state, k + 1))
        for k in range(count):
            i = np.uint64(block) + trailing_zeros(crossing)
            crossing &= crossing - np.uint64(1)
            half, middle = spreads[k] * (p[i] - q[i]), 0.5 * (p[i] + q[i])
            first[i] = min(max(middle + half, 0.0), 1.0)
            second[i] = min(max(middle - half, 0.0), 1.0)


@inline
def _spread(word: np.uint64) -> float:
    """Return half of SBX's spread factor beta, with a random sign."""
    # 2u for u <= 1/2 and 2 - 2u above it are both uniform on (0, 1].
    v = (np.int64(word >> np.uint64(11)) + 1) * 2.0**-53
    return (np.int64(word & np.uint64(2)) - 1) * 0.5 * root(v, word & np.uint64(1))


@inner
def mutate(rng: Rng, keys: Floats, rows: Indices, probability: float) -> None:
    """Mutate each key in the given rows with the given probability, in place."""
    if probability <= 1e-300:
        return
    # The gap to the next mutated key is geometric, so only mutated keys cost draws: one for the
    # change, and one for the next gap. They are collected, and then changed side by side.
    scale = 1.0 / math.log1p(-probability) if probability < 1.0 else 0.0
    values, in_row, in_column = local_floats(), local_floats(), local_floats()
    d, r, column = keys.shape[1], 0, _gap(uniform(rng), scale)
    while r < len(rows):
        count, state = 0, rng[0]
        while r < len(rows) and count < LANES:
            if column >= d:
                r, column = r + 1, column - d
                continue
            row = rows[np.uint64(r)]
            values[count], in_row[count], in_column[count] = (
                keys[row, np.uint64(column)],
                row,
                column,
            )
            count += 1
            column += 1 + _gap(fraction(peek(state, 2 * count)), scale)
        skip(rng, 2 * count)
        for k in range(_whole_vectors(count)):
            values[k] = mutated(values[k], fraction(peek(state, 2 * k + 1)))
        for k in range(count):
            keys[unsigned(in_row[k]), unsigned(in_column[k])] = values[k]


@inline
def _whole_vectors(count: int) -> int:
    """Round `count` up to whole vectors, which cost less than taking the remainder one by one."""
    return (count + _VECTOR - 1) & -_VECTOR


@inline
def _gap(u: float, scale: float) -> int:
    """Return how many keys to pass over before the next one that mutates."""
    return signed(min(math.log(1.0 - u) * scale, 2.0**62)) if scale else 0


@inline
def mutated(x: float, u: float) -> float:
    """Return the key `x` after polynomial mutation, given a uniform random number `u`."""
    sign = np.copysign(1.0, u - 0.5)
    v = 2.0 * min(u, 1.0 - u)
    room = 0.5 + sign * (x - 0.5)  # 1 - x on the way down, x on the way up
    step = 1.0 - root(max(v + (1.0 - v) * room**_POWER, 2.0**-63), np.uint64(0))
    return min(max(x + sign * step, 0.0), 1.0)
