"""How the populations of `ncsea-general` select with three or more objectives.

With two, a front lies along a line, and `selection.py` goes by that order. Here every pair of
candidates is compared. A front that does not fit loses its most crowded member, one at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pssop_gym.general.selection import by_violation, hand_over
from pssop_gym.general.state import END, LENIENCY, SCALE, SIZE, State
from pssop_gym.kernels.jit import Floats, Indices, inline, inner, signed
from pssop_gym.search.pool import Pool, PopulationStats, stats_of_many

# These were chosen on generated validation problems.
_PLAIN_SHARE = 0.3  # no distance counts for more than this share of the plain squared distance
_SOFTENING = 1e-4  # added to a squared distance, so that equal points press with a finite force


class Room(NamedTuple):
    """Scratch space for a selection. A *candidate* is a member of a population, or a child."""

    points: Floats  # a row for each objective, and a column for each candidate
    counts: NDArray[np.int32]  # for each candidate: how many remaining candidates dominate it
    crowding: Floats  # each candidate's crowding
    first: Floats  # two rows for the step at hand
    second: Floats


def new_room(population: int, objectives: int) -> Room:
    most = 3 * population
    return Room(np.zeros((objectives, most)), np.zeros(most, np.int32), *np.zeros((3, most)))


@inner
def select_many(pool: Pool, state: State, room: Room, count: int) -> PopulationStats:
    """Offer the first `count` children to both populations."""
    _renew(pool, state, room, 0, count, pool.members.shape[1], 0.0)
    _renew(pool, state, room, 1, count, signed(state.settings[SIZE]), state.settings[LENIENCY])
    for k in range(2):
        _note_ends(pool, state, k)
    return stats_of_many(pool.scores, pool.members[0], hand_over(pool, state, count))


@inner
def _renew(
    pool: Pool, state: State, room: Room, k: int, count: int, size: int, quantile: float
) -> None:
    """Select population `k`. Violations up to that `quantile` of all candidates count as none."""
    slots, rank, order = pool.indices[0], pool.indices[1], pool.indices[2]
    size = min(size, count + signed(state.sizes[k]))
    passed = by_violation(pool, state, k, count, size, quantile)
    for i in range(passed):
        for o in range(len(room.points)):
            room.points[o, i] = pool.scores[slots[order[i]], o]
    _keep_best_fronts(room, order[:passed], rank, min(size, passed), pool.indices[4:])
    state.sizes[k] = size
    for place in range(size):
        pool.members[k, place], state.ranks[k, place] = slots[order[place]], rank[order[place]]


@inner
def _keep_best_fronts(room: Room, order: Indices, rank: Indices, size: int, spare: Indices) -> None:
    """Move `size` survivors to the front of `order`, and give them the numbers of their fronts."""
    n, counts, kept, front = len(order), room.counts, spare[0], spare[1]
    for i in range(n):
        counts[i] = 0
    for i in range(n):
        _count_beaten(room, i, n, 1)
    taken = number = 0
    while taken < size:
        found = 0
        for i in range(n):
            front[found] = i
            found += counts[i] == 0
        if taken + found > size:
            found = _thin_out(room, front[:found], size - taken)
        elif taken + found < size:
            for i in front[:found]:
                _count_beaten(room, signed(i), n, -1)
        for i in front[:found]:
            counts[i], kept[taken], rank[order[i]] = -1, order[i], number
            taken += 1
        number += 1
    for place in range(size):
        order[place] = kept[place]


@inline
def _count_beaten(room: Room, i: int, n: int, change: int) -> None:
    """Add `change` to the count of each candidate that `i` dominates, or that repeats it later."""
    least, most = room.first, room.second  # over a candidate's objectives minus those of `i`
    for j in range(n):
        least[j] = most[j] = room.points[0, j] - room.points[0, i]
    for o in range(1, len(room.points)):
        own = room.points[o, i]
        for j in range(n):
            gap = room.points[o, j] - own
            least[j], most[j] = min(least[j], gap), max(most[j], gap)
    for j in range(n):
        room.counts[j] += change * ((least[j] >= 0) & ((most[j] > 0) | (j > i)))


@inner
def _thin_out(room: Room, front: Indices, places: int) -> int:
    """Drop the most crowded member until `places` are left, at the start of `front`."""
    n, points, crowding = len(front), room.points, room.crowding
    for o in range(len(points)):  # the front moves to the first columns, scaled by its extent
        low, high = np.inf, -np.inf
        for i in front:
            low, high = min(low, points[o, i]), max(high, points[o, i])
        scale = 1 / (high - low) if high - low > 1e-300 else 0.0
        for p in range(n):
            points[o, p] = (points[o, front[p]] - low) * scale
    for p in range(n):
        crowding[p] = 0.0
    for p in range(n):
        _add_pressure(room, p, n, 1.0)
    while n > places:
        worst = 0
        for p in range(n):
            if crowding[p] >= crowding[worst]:
                worst = p
        _add_pressure(room, worst, n, -1.0)
        n -= 1
        front[worst], crowding[worst] = front[n], crowding[n]
        for o in range(len(points)):
            points[o, worst] = points[o, n]
    return n


@inline
def _add_pressure(room: Room, p: int, n: int, sign: float) -> None:
    """Add to each member's crowding what member `p` puts on it, which falls with their distance.

    The distance counts the objectives in which `p` is worse: what would be lost if `p` had to
    stand in for that member. So a member that is nearly dominated goes first. Between true
    trade-offs the plain distance takes over, which spreads them evenly.
    """
    lost, plain = room.first, room.second
    for j in range(n):
        lost[j] = plain[j] = 0.0
    for o in range(len(room.points)):
        own = room.points[o, p]
        for j in range(n):
            gap = own - room.points[o, j]
            lost[j] += max(gap, 0.0) ** 2
            plain[j] += gap * gap
    lost[p] = plain[p] = np.inf
    for j in range(n):
        room.crowding[j] += sign / (min(lost[j], _PLAIN_SHARE * plain[j]) + _SOFTENING) ** 2


@inner
def _note_ends(pool: Pool, state: State, k: int) -> None:
    """Note each objective's best member and the scale of its distances, for the operators."""
    members = pool.members[k, : state.sizes[k]]
    for o in range(pool.scores.shape[1] - 1):
        best, high = 0, -np.inf
        for place in range(len(members)):
            value = pool.scores[members[place], o]
            best = place if value < pool.scores[members[best], o] else best
            high = max(high, value)
        extent = high - pool.scores[members[best], o]
        state.outline[END, k, o] = best
        state.outline[SCALE, k, o] = 1 / extent if extent > 1e-300 else 0.0
