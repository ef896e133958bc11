"""How the two populations of `ncsea-general` select. Nothing here depends on any unit."""

import numpy as np

from pssop_gym.general.state import FEASIBLE, KEPT_BY_FIRST, LENIENCY, MADE, SIZE, SURVIVED, State
from pssop_gym.kernels.jit import Floats, Indices, inline, inner, signed
from pssop_gym.kernels.sorting import argsort
from pssop_gym.search.hypervolume import dominated_share
from pssop_gym.search.pool import VIOLATION, Pool, PopulationStats, first_population_stats
from pssop_gym.search.problem import FAILED
from pssop_gym.search.selection import pareto_ranks


@inner
def take_scores(
    pool: Pool, state: State, x: Floats, objectives: Floats, violations: Floats
) -> None:
    """Put the children and their scores into the free slots.

    A constraint's unit is its mean violation in the first generation that violates it.
    """
    for j in range(len(state.units)):
        if state.units[j] == 0:
            total, count = 0.0, 0
            for c in range(len(objectives)):
                if 0 < violations[c, j] < FAILED:
                    total, count = total + violations[c, j], count + 1
            state.units[j] = total / max(count, 1)
    for c in range(len(objectives)):
        total = 0.0
        for j in range(len(state.units)):
            violation = violations[c, j]
            total += violation / state.units[j] if 0 < violation < FAILED else violation
        slot = pool.children[c]
        for i in range(x.shape[1]):
            pool.genes[slot, i] = x[c, i]
        for o in range(objectives.shape[1]):
            pool.scores[slot, o] = objectives[c, o]
        pool.scores[slot, VIOLATION] = total


@inner
def select(pool: Pool, state: State, count: int) -> PopulationStats:
    """Offer the first `count` children to both populations."""
    _renew(pool, state, 0, count, pool.members.shape[1], 0.0)
    _renew(pool, state, 1, count, signed(state.settings[SIZE]), state.settings[LENIENCY])
    newcomers, found = hand_over(pool, state, count), 0
    for slot in pool.members[0]:
        pool.work[found] = slot
        found += pool.scores[slot, VIOLATION] == 0
    hypervolume = dominated_share(pool.scores, pool.work[:found], pool.box)
    return first_population_stats(pool, hypervolume, newcomers)


@inner
def hand_over(pool: Pool, state: State, count: int) -> int:
    """Tally the children, and free the slots of the dead. Returns how many joined population 1."""
    holders = pool.indices[0]  # for each slot: bit k says that population k holds it
    for slot in range(len(holders)):
        holders[slot] = 0
    for k in range(2):
        for slot in pool.members[k, : state.sizes[k]]:
            holders[slot] |= 1 << k
    newcomers = 0
    for c in range(count):
        slot, origin = pool.children[c], state.origins[c]
        held = holders[slot]
        state.tally[MADE, origin] += 1
        state.tally[SURVIVED, origin] += held > 0
        state.tally[KEPT_BY_FIRST, origin] += held & 1
        state.tally[FEASIBLE, origin] += pool.scores[slot, VIOLATION] == 0
        newcomers += held & 1
    found = 0
    for slot in range(len(holders)):
        pool.work[found] = slot
        found += holders[slot] == 0
    for c in range(len(pool.children)):
        pool.children[c] = pool.work[c]
    return newcomers


@inner
def by_violation(pool: Pool, state: State, k: int, count: int, size: int, quantile: float) -> int:
    """List population k and the children as candidates, and order them by their violations.

    Violations up to that quantile of them count as none, and those candidates pass. They come
    first in the order; if they are fewer than `size`, the least violating follow, each as a front
    of its own. Returns how many have passed.
    """
    violation = pool.floats[2]
    slots, rank, order, rest = pool.indices[0], pool.indices[1], pool.indices[2], pool.indices[3]
    n = count + signed(state.sizes[k])
    for i in range(n):  # the children come first, so that they win ties and can cross a plateau
        slot = slots[i] = pool.children[i] if i < count else pool.members[k, i - count]
        violation[i], order[i] = pool.scores[slot, VIOLATION], i
    allowed = FAILED / 2 if quantile >= 1 else 0.0
    if 0 < quantile < 1:
        argsort(violation, order[:n], pool.work)
        allowed = min(violation[order[signed(quantile * n)]], FAILED / 2)
    passed = missed = 0
    for i in range(n):
        order[passed], rest[missed] = i, i
        passed += violation[i] <= allowed
        missed += violation[i] > allowed
    if passed < size:
        argsort(violation, rest[:missed], pool.work)
        for place in range(passed, size):
            order[place] = rest[place - passed]
            rank[order[place]] = place
    return passed


@inner
def _renew(pool: Pool, state: State, k: int, count: int, size: int, quantile: float) -> None:
    """Select population `k`: keep `size` of its members and the children."""
    f1, f2, worth = pool.floats[0], pool.floats[1], pool.floats[3]
    slots, rank, order = pool.indices[0], pool.indices[1], pool.indices[2]
    n = count + signed(state.sizes[k])
    size = min(size, n)
    passed = by_violation(pool, state, k, count, size, quantile)
    for i in range(n):
        f1[i], f2[i] = pool.scores[slots[i], 0], pool.scores[slots[i], 1]
    pareto_ranks(f1, f2, order[:passed], rank, pool.work, True)
    if passed >= size:
        _keep_best_fronts(f1, f2, order[:passed], rank, size, worth, pool.indices[3:])
    else:
        argsort(f1, order[:size], pool.work)
    state.sizes[k] = size
    for place in range(size):
        pool.members[k, place], state.ranks[k, place] = slots[order[place]], rank[order[place]]


@inner
def _keep_best_fronts(
    f1: Floats, f2: Floats, order: Indices, rank: Indices, size: int, worth: Floats, room: Indices
) -> None:
    """Move `size` survivors to the front of `order`, which stays sorted by the first objective."""
    front = room[0]
    for r in range(len(order)):
        front[r] = 0
    for i in order:
        front[rank[i]] += 1
    last, places = 0, size
    while front[last] < places:
        places -= front[last]
        last += 1
    found = 0
    for i in order:
        front[found] = i
        found += rank[i] == last
    _thin_out(f1, f2, front[:found], found - places, rank, worth, room[1], room[2])
    found = 0
    for i in order:
        order[found] = i
        found += rank[i] <= last


@inner
def _thin_out(
    f1: Floats,
    f2: Floats,
    front: Indices,
    surplus: int,
    rank: Indices,
    worth: Floats,
    before: Indices,
    after: Indices,
) -> None:
    """Demote, one by one, the member that alone adds least hypervolume. The ends go last."""
    n = len(front)
    for p in range(n):
        before[p], after[p] = max(p - 1, 0), min(p + 1, n - 1)
    for p in range(n):
        worth[p] = _contribution(f1, f2, front, p, before[p], after[p])
    for _ in range(surplus):
        least, lowest = 0, np.inf
        for p in range(n):
            if worth[p] < lowest:
                least, lowest = p, worth[p]
        rank[front[least]] += 1
        worth[least] = np.inf
        left, right = before[least], after[least]
        if signed(left) != least and signed(right) != least:
            after[left], before[right] = right, left
            worth[left] = _contribution(f1, f2, front, signed(left), before[left], right)
            worth[right] = _contribution(f1, f2, front, signed(right), left, after[right])


@inline
def _contribution(f1: Floats, f2: Floats, front: Indices, p: int, left: int, right: int) -> float:
    if signed(left) == p or signed(right) == p:
        return 1.5e308
    own = front[p]
    return min((f1[front[right]] - f1[own]) * (f2[front[left]] - f2[own]), 1e308)
