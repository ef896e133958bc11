"""What a controller sees of `ncsea-general`: numbers from 0 to 1 that need no unit and no box."""

import math

import numpy as np

from pssop_gym.general.state import (
    COUNT,
    FEASIBLE,
    KEPT_BY_FIRST,
    LENIENCY,
    MADE,
    OPERATORS,
    SHARE,
    SURVIVED,
    State,
)
from pssop_gym.kernels.jit import Floats, inline, inner, kernel
from pssop_gym.search.pool import VIOLATION, Pool
from pssop_gym.search.problem import FAILED

_OF_EACH = (
    "feasible",
    "front",
    "spread",
    "newcomers",
    "survival",
    "movement",
    "violation change",
    "kept by first",
    "feasible children",
)
NAMES = (
    *(f"success of {operator}" for operator in OPERATORS),
    *(f"{name} {k}" for k in (1, 2) for name in _OF_EACH),
    *("widest spread", "gap", "extent ratio", "leniency", "share of children"),
)
# The rows of a population's summary, which has a column for each column of the scores.
_MEAN, _EXTENT = range(2)


@kernel
def read_features(pool: Pool, state: State, before: Floats, now: Floats, features: Floats) -> None:
    """Write the features that `NAMES` lists into `features`.

    `before` has each population's summary as the step began, and `now` gets the current summaries.
    """
    made, survived = state.tally[MADE], state.tally[SURVIVED]
    total = 0.0
    for o in range(COUNT):
        features[o] = (survived[o] + survived[COUNT + o] + 0.1) / (made[o] + made[COUNT + o] + 1)
        total += features[o]
    for o in range(COUNT):
        features[o] /= total
    for k in range(2):
        _summarise(pool, state, k, now[k])
    widest = 0.0
    for k in range(2):
        own = features[COUNT + k * len(_OF_EACH) :]
        members = pool.members[k, : state.sizes[k]]
        feasible = first = new = children = survivors = kept = feasible_children = 0.0
        for place in range(len(members)):
            feasible += pool.scores[members[place], VIOLATION] == 0
            first += state.ranks[k, place] == 0
            new += state.is_new[members[place]]
        for o in range(k * COUNT, (k + 1) * COUNT):
            children, survivors = children + made[o], survivors + survived[o]
            kept += state.tally[KEPT_BY_FIRST, o]
            feasible_children += state.tally[FEASIBLE, o]
        spread, most = _spreads(pool, state, k)
        widest = most if k == 0 else widest
        moved = _in_extents(before[k, _MEAN], now[k, _MEAN], 1.0, now)
        own[0], own[1], own[3] = feasible / len(members), first / len(members), new / len(members)
        own[2] = _log_scale(spread, 1e-3, 0.3)
        own[4] = _log_scale(survivors / max(children, 1.0), 0.02, 1.0)
        own[5] = _signed_scale(moved, 1e-3, 30.0)
        was, violation = before[k, _MEAN, VIOLATION], now[k, _MEAN, VIOLATION]
        own[6] = violation / (violation + was) if violation + was > 0 else 0.5
        own[7] = _log_scale(kept / max(children, 1.0), 0.02, 1.0)
        own[8] = feasible_children / max(children, 1.0)
    gap = _in_extents(now[0, _MEAN], now[1, _MEAN], 1.0, now)
    ratio = _in_extents(now[1, _EXTENT], now[1, _EXTENT], 0.0, now) / 2
    rest = features[COUNT + 2 * len(_OF_EACH) :]
    rest[0], rest[1] = _log_scale(widest, 0.01, 0.5), _signed_scale(gap, 0.03, 30.0)
    rest[2] = min(ratio, 1e6) / (min(ratio, 1e6) + 1)
    rest[3], rest[4] = min(state.settings[LENIENCY], 1.0), state.settings[SHARE]


@inner
def _in_extents(a: Floats, b: Floats, weight: float, now: Floats) -> float:
    """Return twice the mean over the objectives of `a - weight * b`, in extents of population 1.

    Where that population has no extent, a small part of the other's stands in.
    """
    objectives, total = len(a) - 1, 0.0
    for o in range(objectives):
        total += (a[o] - weight * b[o]) / max(now[0, _EXTENT, o], 0.01 * now[1, _EXTENT, o], 1e-300)
    return total * (2 / objectives)


@inner
def _summarise(pool: Pool, state: State, k: int, summary: Floats) -> None:
    members = pool.members[k, : state.sizes[k]]
    for column in range(pool.scores.shape[1]):
        total, low, high = 0.0, np.inf, -np.inf
        for slot in members:
            value = min(pool.scores[slot, column], FAILED)
            total, low, high = total + value, min(low, value), max(high, value)
        summary[_MEAN, column], summary[_EXTENT, column] = total / len(members), high - low


@inner
def _spreads(pool: Pool, state: State, k: int) -> tuple[float, float]:
    """Return the mean and the largest of the variables' standard deviations in population `k`."""
    members, total, most = pool.members[k, : state.sizes[k]], 0.0, 0.0
    for i in range(pool.genes.shape[1]):
        values = squares = 0.0
        for slot in members:
            values, squares = values + pool.genes[slot, i], squares + pool.genes[slot, i] ** 2
        deviation = math.sqrt(max(squares / len(members) - (values / len(members)) ** 2, 0.0))
        total, most = total + deviation, max(most, deviation)
    return total / pool.genes.shape[1], most


@inline
def _log_scale(value: float, small: float, large: float) -> float:
    return min(1.0, math.log1p(value / small) / math.log1p(large / small))


@inline
def _signed_scale(value: float, small: float, large: float) -> float:
    """Map a signed value to [0, 1] on a logarithmic scale, with 0 mapped to 0.5."""
    size = _log_scale(min(abs(value), large), small, large)
    return 0.5 + 0.5 * size if value > 0 else 0.5 - 0.5 * size
