"""SPEA2's fitness, truncation and selection."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats, Ticks, inline, inner, kernel
from pssop_gym.search.comparators.run import Places, Population

ALL, NONE = slice(None), slice(0)  # which constraints count


class Ranked(NamedTuple):
    """A population with its tournament keys, and each member's place in the pool it came from."""

    population: Population
    fitness: Floats
    places: Places


def rate(population: Population, constraints: slice) -> Ranked:
    """Give a new population its fitness, without reordering it."""
    raw = raw_fitness(population.f, population.violations[:, constraints].sum(axis=1))
    # The density stays below 1, so it only decides between points of equal raw fitness.
    return Ranked(population, raw + 1 / (isolation(population.f) + 2), np.arange(len(population)))


def select(pool: Population, size: int, constraints: slice) -> Ranked:
    """Return the `size` survivors of SPEA2's selection, ordered by rising fitness."""
    fitness = rate(pool, constraints).fitness
    places = np.flatnonzero(fitness < 1)
    places = places[truncate(pool.f[places], size)] if len(places) > size else np.arange(len(pool))
    places = places[np.argsort(fitness[places], kind="stable")[:size]]
    return Ranked(pool[places], fitness[places], places)


def raw_fitness(f: Floats, cv: Floats) -> Floats:
    """Return the raw fitness R: over a point's dominators, the sum of how many each dominates."""
    raw = np.zeros(len(f))
    _add_strengths(f[:, 0].copy(), f[:, 1].copy(), cv, raw)
    return raw


def isolation(f: Floats) -> Floats:
    """Return sigma: each point's distance to its floor(sqrt(n))-th nearest other point."""
    squares = np.empty(len(f))
    _kth_nearest(f, np.argsort(f[:, 0]), np.empty(math.isqrt(len(f))), squares)
    return np.sqrt(squares)


def truncate(f: Floats, size: int) -> NDArray[np.bool_]:
    """Return a mask of the `size` points that remain when the most crowded go, one by one."""
    # Equal points are handled as one group, since converged populations are full of them.
    points, group, counts = np.unique(
        f[:, 0] + 1j * f[:, 1], return_inverse=True, return_counts=True
    )
    gaps = points[:, None] - points
    distances = gaps.real**2 + gaps.imag**2
    neighbours = np.argsort(distances, axis=1)
    distances = np.take_along_axis(distances, neighbours, axis=1)
    keep = np.ones(len(f), bool)
    members = np.argsort(group, kind="stable")
    _remove(distances, neighbours, counts, members, np.cumsum(counts), keep, len(f) - size)
    return keep


@kernel
def _add_strengths(f1: Floats, f2: Floats, cv: Floats, raw: Floats) -> None:
    for i in range(len(cv)):
        strength = 0
        for j in range(len(cv)):
            strength += _dominates(f1, f2, cv, i, j)
        for j in range(len(cv)):
            raw[j] += strength * _dominates(f1, f2, cv, i, j)


@inline
def _dominates(f1: Floats, f2: Floats, cv: Floats, i: int, j: int) -> bool:
    pareto = (f1[i] <= f1[j]) & (f2[i] <= f2[j]) & ((f1[i] < f1[j]) | (f2[i] < f2[j]))
    return (cv[i] < cv[j]) | ((cv[i] == cv[j]) & pareto)


@kernel
def _kth_nearest(f: Floats, order: Places, nearest: Floats, squares: Floats) -> None:
    """Write each point's squared distance to its k-th nearest, where k is `len(nearest)`.

    The search goes outwards along the first objective, until that objective alone is too far.
    """
    last = len(nearest) - 1
    for place in range(len(order)):
        i = order[place]
        for k in range(len(nearest)):
            nearest[k] = np.inf
        for direction in (-1, 1):
            other = place + direction
            while 0 <= other < len(order):
                square = (f[order[other], 0] - f[i, 0]) ** 2
                if square >= nearest[last]:
                    break
                square += (f[order[other], 1] - f[i, 1]) ** 2
                if square < nearest[last]:
                    k = last
                    while k > 0 and nearest[k - 1] > square:
                        nearest[k] = nearest[k - 1]
                        k -= 1
                    nearest[k] = square
                other += direction
        squares[i] = nearest[last]


@kernel
def _remove(
    distances: Floats,
    neighbours: Places,
    counts: Ticks,
    members: Places,
    ends: Ticks,
    keep: NDArray[np.bool_],
    surplus: int,
) -> None:
    for _ in range(surplus):
        worst = -1
        for a in range(len(counts)):
            if counts[a] == 0:
                continue
            verdict = -1 if worst < 0 else _compare(distances, neighbours, counts, a, worst)
            if verdict == 0:
                verdict = members[ends[a] - counts[a]] - members[ends[worst] - counts[worst]]
            if verdict < 0:
                worst = a
        keep[members[ends[worst] - counts[worst]]] = False
        counts[worst] -= 1


@inner
def _compare(distances: Floats, neighbours: Places, counts: Ticks, a: int, b: int) -> int:
    """Compare two groups' ascending lists of distances, which are stored as runs."""
    i = j = -1
    left_a = left_b = 0
    while True:
        while left_a == 0 and i + 1 < len(counts):
            i += 1
            left_a = counts[neighbours[a, i]]
        while left_b == 0 and j + 1 < len(counts):
            j += 1
            left_b = counts[neighbours[b, j]]
        if left_a == 0 or left_b == 0:
            return 0
        if distances[a, i] != distances[b, j]:
            return -1 if distances[a, i] < distances[b, j] else 1
        both = min(left_a, left_b)
        left_a -= both
        left_b -= both
