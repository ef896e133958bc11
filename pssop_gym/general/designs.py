"""Whole numbers in `ncsea-general`: children are rounded, and no design is made twice.

A *design* is a row of variables. A whole number's gene lies in the middle of its part of the range.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats, inline, inner, kernel
from pssop_gym.kernels.rng import Rng, below, peek, uniform

_EXCHANGES = 0.5  # the share of changes to a yes/no variable that flip another the other way
_NEAR_TRIES = 30  # changes to a child that is a repeat, before new ones are drawn from anywhere
_FAR_TRIES = 20_000  # random draws, before the run is taken to have no new design left


class Designs(NamedTuple):
    """The designs that a run has scored, as 64-bit hashes in an open table. 0 is a free place."""

    values: Floats  # for each variable: how many whole numbers it can take, or 0 if it is real
    table: NDArray[np.uint64]
    batch: NDArray[np.uint64]  # a second table, of the designs that are about to be scored


def new_designs(values: Floats, batch: int) -> Designs:
    return Designs(values, np.zeros(2, np.uint64), np.zeros(4 << batch.bit_length(), np.uint64))


def with_room(designs: Designs, count: int) -> Designs:
    """Return the same designs, in a table that `count` designs fill at most by half."""
    if 2 * count <= len(designs.table):
        return designs
    larger = designs._replace(table=np.zeros(4 << count.bit_length(), np.uint64))
    _add_all(larger.table, designs.table[designs.table > 0])
    return larger


@kernel
def make_new(designs: Designs, rng: Rng, candidates: Floats) -> int:
    """Round each candidate, and change it until it is a new design. Return how many are new."""
    for place in range(len(designs.batch)):
        designs.batch[place] = 0
    for c in range(len(candidates)):
        child = candidates[c]
        _round(designs.values, rng, child)
        tries = 0
        while _has(designs.table, _hash(child)) or not _add(designs.batch, _hash(child)):
            if tries == _NEAR_TRIES + _FAR_TRIES:
                return c
            if tries < _NEAR_TRIES:
                _change_one(designs.values, rng, child)
            else:
                for i in range(len(child)):
                    child[i] = uniform(rng)
                _round(designs.values, rng, child)
            tries += 1
    return len(candidates)


@kernel
def note(designs: Designs, candidates: Floats) -> None:
    """Add the candidates that have been scored to the table of known designs."""
    for c in range(len(candidates)):
        _add(designs.table, _hash(candidates[c]))


@inner
def _round(values: Floats, rng: Rng, child: Floats) -> None:
    """Round up or down by chance, so that steps of less than one still count on average."""
    for i in range(len(child)):
        if values[i]:
            place = child[i] * values[i] - 0.5
            whole = math.floor(place + uniform(rng))
            child[i] = (min(max(whole, 0), values[i] - 1) + 0.5) / values[i]


@inline
def _change_one(values: Floats, rng: Rng, child: Floats) -> None:
    """Move one variable a little. A whole number moves by at least one, if it can."""
    i = below(rng, len(child))
    sign = 1.0 if uniform(rng) < 0.5 else -1.0
    if not values[i]:
        child[i] = min(max(child[i] + sign * 0.1 * uniform(rng) ** 3, 0.0), 1.0)
        return
    whole = math.floor(child[i] * values[i])
    step = sign * max(math.floor((0.5 * values[i]) ** (uniform(rng) ** 2)), 1)
    moved = whole + step if 0 <= whole + step < values[i] else whole - step
    child[i] = (min(max(moved, 0), values[i] - 1) + 0.5) / values[i]
    if values[i] == 2 and uniform(rng) < _EXCHANGES:
        for _ in range(len(child)):
            other = below(rng, len(child))
            if other != i and values[other] == 2 and child[other] == child[i]:
                child[other] = 1 - child[other]
                return


@inline
def _hash(child: Floats) -> np.uint64:
    mixed = np.uint64(0)
    for gene in child:
        mixed = peek(mixed ^ np.float64(gene).view(np.uint64), 1)
    return mixed | np.uint64(1)


@inner
def _place(table: NDArray[np.uint64], key: np.uint64) -> np.uint64:
    """Return the position of `key` in the table, or else the free position where it belongs."""
    last = np.uint64(len(table) - 1)
    place = (key >> np.uint64(1)) & last
    while table[place] and table[place] != key:
        place = (place + np.uint64(1)) & last
    return place


@inline
def _has(table: NDArray[np.uint64], key: np.uint64) -> bool:
    return table[_place(table, key)] == key


@inline
def _add(table: NDArray[np.uint64], key: np.uint64) -> bool:
    """Add `key` to the table, and return whether it was new."""
    place = _place(table, key)
    is_new = table[place] == 0
    table[place] = key
    return is_new


@kernel
def _add_all(table: NDArray[np.uint64], keys: NDArray[np.uint64]) -> None:
    for key in keys:
        _add(table, key)
