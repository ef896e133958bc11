"""NCSEA's two populations, and the selection that renews them."""

from typing import NamedTuple

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, inline, inner
from pssop_gym.kernels.rng import Rng
from pssop_gym.kernels.sorting import argsort, sort_space
from pssop_gym.search.hypervolume import dominated_share
from pssop_gym.search.niches import Niche, demote_followers
from pssop_gym.search.problem import Rectangle
from pssop_gym.search.selection import add_crowding, pareto_ranks

# How a population selects. The paper's first is by constrained dominance and crowding. Its second
# takes the smallest penalties: by violation, and then by the second objective.
PARETO, PENALTY = 0, 1
VIOLATION = -1  # the column of a score that follows its objectives


class PopulationStats(NamedTuple):
    """The statistics of population 1 after a selection."""

    hypervolume: float
    convergence: float
    diversity: float
    feasibility: float
    newcomers: float  # children among the survivors


class Pool(NamedTuple):
    """The populations' arrays. Individuals never leave their slots; a population lists slots."""

    genes: Floats  # a row for each slot
    scores: Floats  # for each slot: the objectives, and the sum of the violations
    front: Indices  # for each slot: its front number in the Pareto population
    members: Indices  # a row of slots for each population
    selections: Indices  # for each population: PARETO or PENALTY
    children: Indices  # the free slots
    rng: Rng
    box: Rectangle
    # The rows of `Scratch`. Each array that Python passes to a kernel costs time, so they are two.
    floats: Floats
    indices: Indices
    work: Indices  # for sorting


class Scratch(NamedTuple):
    """Scratch space for a selection. The *candidates* are a population and its possible joiners."""

    slots: Indices  # each candidate's slot
    f1: Floats  # each candidate's first objective
    f2: Floats
    violation: Floats
    crowding: Floats
    rank: Indices  # each candidate's front number
    keep: Indices  # whether each candidate survives
    order: Indices  # candidates, sorted
    last_front: Indices  # the candidates of the front that is cut
    spare: Indices  # for a step that needs a row only while it runs


@inline
def _scratch(pool: Pool) -> Scratch:
    f, i = pool.floats, pool.indices
    return Scratch(i[0], f[0], f[1], f[2], f[3], i[1], i[2], i[3], i[4], i[5])


def new_pool(selections: tuple[int, ...], size: int, n_var: int, box: Rectangle, rng: Rng) -> Pool:
    """Return a pool whose members are yet to be filled in and scored."""
    living = len(selections) * size
    slots = np.arange(2 * living, dtype=np.uint32)
    return Pool(
        genes=np.zeros((2 * living, n_var)),
        scores=np.zeros((2 * living, 3)),
        front=np.zeros(2 * living, np.uint32),
        members=slots[:living].reshape(len(selections), size).copy(),
        selections=np.array(selections, np.uint32),
        children=slots[living:].copy(),
        rng=rng,
        box=Rectangle(*map(float, box)),
        floats=np.zeros((4, 2 * living)),
        indices=np.zeros((6, 2 * living), np.uint32),
        work=sort_space(2 * living),
    )


@inner
def survive(pool: Pool, count: int, prefer_younger: bool, niche: Niche | None) -> PopulationStats:
    """Merge each population with the first `count` children and select.

    Ties go to the older individual, as in the paper. With `prefer_younger` they go to the
    younger, and a repeat of a point ranks behind it, which keeps clones from filling a population.
    With a `niche`, the Pareto population takes the best of each niche before any others.
    """
    hypervolume = 0.0
    for k in range(len(pool.selections)):
        n = _gather(pool, k, count, prefer_younger)
        if pool.selections[k] == PARETO:
            hypervolume = _keep_pareto(pool, pool.members[k], n, prefer_younger, niche)
        else:
            hypervolume += _keep_cheapest(pool, pool.members[k], n, prefer_younger, k == 0)
    return first_population_stats(pool, hypervolume, _free_slots(pool, count))


@inline
def first_population_stats(pool: Pool, hypervolume: float, newcomers: int) -> PopulationStats:
    first = pool.members[0]
    sum1 = sum2 = spread = violation = 0.0
    for slot in first:
        sum1 += pool.scores[slot, 0]
        sum2 += pool.scores[slot, 1]
        violation += pool.scores[slot, VIOLATION]
    mean1, mean2 = sum1 / len(first), sum2 / len(first)
    for slot in first:
        spread += (pool.scores[slot, 0] - mean1) ** 2 + (pool.scores[slot, 1] - mean2) ** 2
    return PopulationStats(hypervolume, sum1 + sum2, spread, violation, float(newcomers))


@inner
def stats_of_many(scores: Floats, members: Indices, newcomers: int) -> PopulationStats:
    """Return `first_population_stats` for any number of objectives, without the hypervolume."""
    total = spread = violation = 0.0
    for o in range(scores.shape[1] - 1):
        column = 0.0
        for slot in members:
            column += scores[slot, o]
        for slot in members:
            spread += (scores[slot, o] - column / len(members)) ** 2
        total += column
    for slot in members:
        violation += scores[slot, VIOLATION]
    return PopulationStats(np.nan, total, spread, violation, float(newcomers))


@inner
def _gather(pool: Pool, k: int, count: int, prefer_younger: bool) -> int:
    """List population k and the children that stand a chance, with their objectives."""
    scratch = _scratch(pool)
    members, slots = pool.members[k], scratch.slots
    scores, worst, highest = pool.scores, 0.0, -np.inf
    for slot in members:
        worst, highest = max(worst, scores[slot, VIOLATION]), max(highest, scores[slot, 1])
    if pool.selections[k] == PARETO:
        highest = np.inf
    n, offset = len(members), 0
    if prefer_younger:  # all children come first, as any may displace a clone
        n, offset, worst, highest = 0, count, np.inf, np.inf
    for c in range(count):
        child = slots[n] = pool.children[c]
        violation = scores[child, VIOLATION]
        n += (violation < worst) | ((violation == worst) & (scores[child, 1] <= highest))
    for i in range(len(members)):
        slots[offset + i] = members[i]
    n = max(n, offset + len(members))
    for i in range(n):
        scratch.f1[i], scratch.f2[i] = scores[slots[i], 0], scores[slots[i], 1]
        scratch.violation[i] = scores[slots[i], VIOLATION]
    return n


@inner
def _keep_pareto(
    pool: Pool, members: Indices, n: int, prefer_younger: bool, niche: Niche | None
) -> float:
    """Select by constrained dominance, then crowding. Returns the survivors' hypervolume."""
    scratch = _scratch(pool)
    f1, f2 = scratch.f1, scratch.f2
    slots, order, rank, keep = scratch.slots, scratch.order, scratch.rank, scratch.keep
    feasible = 0
    for i in range(n):
        order[feasible] = i
        feasible += scratch.violation[i] == 0
        rank[i] = n
    pareto_ranks(f1, f2, order[:feasible], rank, pool.work, prefer_younger)
    if niche is not None:
        demote_followers(
            niche, pool.genes, slots, f1, f2, order[:feasible], rank, scratch.spare, pool.work
        )
    if feasible < len(members):
        _rank_infeasible(pool, n, feasible, prefer_younger)
    _mark_survivors(pool, n, len(members))
    kept = 0
    for i in range(n):
        if keep[i]:
            members[kept] = slots[i]
            pool.front[slots[i]] = rank[i]
            kept += 1
    kept = 0
    for place in range(feasible):
        i = order[place]
        order[kept] = slots[i]
        kept += keep[i]
    return dominated_share(pool.scores, order[:kept], pool.box)


@inner
def _rank_infeasible(pool: Pool, n: int, feasible: int, prefer_younger: bool) -> None:
    """Rank each distinct infeasible point as its own front, by violation, then first objective."""
    scratch = _scratch(pool)
    f1, f2, violation, rank = scratch.f1, scratch.f2, scratch.violation, scratch.rank
    order = scratch.order[feasible:n]
    found = 0
    for i in range(n):
        if violation[i] > 0:
            order[found] = i
            found += 1
    argsort(f1, order, pool.work)
    argsort(violation, order, pool.work)
    for place in range(len(order)):
        i, previous = order[place], order[max(place - 1, 0)]
        same = f1[i] == f1[previous] and f2[i] == f2[previous]
        twin = place > 0 and not prefer_younger and same and violation[i] == violation[previous]
        rank[i] = rank[previous] if twin else feasible + place


@inner
def _mark_survivors(pool: Pool, n: int, size: int) -> None:
    """Keep whole fronts, then the least crowded members of the next."""
    scratch = _scratch(pool)
    rank, keep, front = scratch.rank, scratch.keep, scratch.last_front
    distance, sizes = scratch.crowding, pool.work
    for r in range(n + 1):
        sizes[r] = 0
    for i in range(n):
        sizes[rank[i]] += 1
    last, room = 0, size
    while sizes[last] < room:
        room -= sizes[last]
        last += 1
    found = 0
    for i in range(n):
        keep[i] = rank[i] < last
        distance[i] = 0.0
        front[found] = i
        found += rank[i] == last
    front = front[:found]
    if found > room:
        add_crowding(scratch.f1, front, distance, scratch.spare, pool.work)
        add_crowding(scratch.f2, front, distance, scratch.spare, pool.work)
        for i in front:
            distance[i] = -distance[i]
        argsort(distance, front, pool.work)
    for i in front[:room]:
        keep[i] = 1


@inner
def _keep_cheapest(
    pool: Pool, members: Indices, n: int, prefer_younger: bool, measure: bool
) -> float:
    """Select the smallest penalties. Returns the survivors' hypervolume, if asked to `measure`."""
    scratch = _scratch(pool)
    f1, f2 = scratch.f1, scratch.f2
    slots, order, repeats = scratch.slots, scratch.order[:n], scratch.spare
    for i in range(n):
        order[i] = i
    if prefer_younger:
        argsort(f1, order, pool.work)
    argsort(f2, order, pool.work)
    argsort(scratch.violation, order, pool.work)
    if prefer_younger:
        kept = skipped = 0
        for place in range(n):
            i, previous = order[place], order[max(kept - 1, 0)]
            if kept and f1[i] == f1[previous] and f2[i] == f2[previous]:
                repeats[skipped] = i
                skipped += 1
            else:
                order[kept] = i
                kept += 1
        for place in range(skipped):
            order[kept + place] = repeats[place]
    feasible = 0
    for place in range(len(members)):
        members[place] = slots[order[place]]
        feasible += scratch.violation[order[place]] == 0
    if not measure:
        return 0.0
    order = order[:feasible]
    argsort(f1, order, pool.work)
    for place in range(feasible):
        order[place] = slots[order[place]]
    return dominated_share(pool.scores, order, pool.box)


@inner
def _free_slots(pool: Pool, count: int) -> int:
    """Hand unused slots to the next children. Returns how many joined the first population."""
    used = _scratch(pool).spare  # whether each slot is in use
    for slot in range(len(used)):
        used[slot] = 0
    for slot in pool.members[0]:
        used[slot] = 1
    newcomers = 0
    for c in range(count):
        newcomers += used[pool.children[c]]
    for slot in pool.members[-1]:  # there are at most two populations
        used[slot] = 1
    found = 0
    free = pool.work
    for slot in range(len(used)):
        free[found] = slot
        found += 1 - used[slot]
    for c in range(len(pool.children)):
        pool.children[c] = free[c]
    return newcomers
