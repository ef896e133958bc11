"""NCSEA's two populations, and the selection that renews them."""

from typing import NamedTuple

import numpy as np

from pssop_gym.jit import Floats, Indices, inner
from pssop_gym.rng import Rng
from pssop_gym.search.hypervolume import dominated_share
from pssop_gym.search.niches import Niche, demote_followers
from pssop_gym.search.selection import add_crowding, pareto_ranks
from pssop_gym.sorting import argsort, sort_space

PARETO, PENALTY = 0, 1  # what a population selects by: the paper's populations 1 and 2


class Report(NamedTuple):
    """The first population after a selection."""

    hypervolume: float
    convergence: float
    diversity: float
    feasibility: float
    newcomers: int  # children among the survivors


Figures = tuple[float, float, float, float, int]  # a `Report`, as kernels return it


class Pool(NamedTuple):
    """Individuals live in slots and are never copied; a population is a list of slots."""

    genes: Floats  # by slot
    scores: Floats  # by slot: makespan, penalty
    front: Indices  # by slot: the front number in the Pareto population
    members: Indices  # a row of slots for each population
    rules: Indices  # by population: PARETO or PENALTY
    children: Indices  # the free slots
    rng: Rng
    bounds: Floats  # the penalty limit, then the hypervolume's box
    floats: Floats  # scratch rows
    indices: Indices
    work: Indices


def new_pool(
    rules: tuple[int, ...], size: int, width: int, bounds: tuple[float, ...], rng: Rng
) -> Pool:
    """A pool whose members are yet to be filled in and scored."""
    living = len(rules) * size
    slots = np.arange(2 * living, dtype=np.uint32)
    return Pool(
        genes=np.zeros((2 * living, width)),
        scores=np.zeros((2 * living, 2)),
        front=np.zeros(2 * living, np.uint32),
        members=slots[:living].reshape(len(rules), size).copy(),
        rules=np.array(rules, np.uint32),
        children=slots[living:].copy(),
        rng=rng,
        bounds=np.array(bounds, np.float64),
        floats=np.zeros((3, 2 * living)),
        indices=np.zeros((6, 2 * living), np.uint32),
        work=sort_space(2 * living),
    )


@inner
def survive(pool: Pool, count: int, fresh: bool, niche: Niche | None) -> Figures:
    """Merge each population with the first `count` children and select.

    Ties go to the older individual, as in the paper. With `fresh` they go to the younger, and
    a repeat of a point ranks behind it, which keeps clones from filling a population. With a
    `niche`, the Pareto population takes the best of each niche before any others.
    """
    hypervolume = 0.0
    for k in range(len(pool.rules)):
        n = _gather(pool, k, count, fresh)
        if pool.rules[k] == PARETO:
            hypervolume = _keep_pareto(pool, pool.members[k], n, fresh, niche)
        else:
            best = _keep_cheapest(pool, pool.members[k], n, fresh, k == 0)
            hypervolume = best if k == 0 else hypervolume
    newcomers = _free_slots(pool, count)
    first = pool.members[0]
    sum1 = sum2 = spread = violation = 0.0
    for slot in first:
        sum1 += pool.scores[slot, 0]
        sum2 += pool.scores[slot, 1]
        violation += max(0.0, pool.scores[slot, 1] - pool.bounds[0])
    mean1, mean2 = sum1 / len(first), sum2 / len(first)
    for slot in first:
        spread += (pool.scores[slot, 0] - mean1) ** 2 + (pool.scores[slot, 1] - mean2) ** 2
    return hypervolume, sum1 + sum2, spread, violation, newcomers


@inner
def _gather(pool: Pool, k: int, count: int, fresh: bool) -> int:
    """List population k and the children that stand a chance, with their objectives."""
    members, slots = pool.members[k], pool.indices[0]
    worst = pool.bounds[0] if pool.rules[k] == PARETO else 0.0
    for slot in members:
        worst = max(worst, pool.scores[slot, 1])
    if fresh:
        worst = np.inf  # any child may displace a clone
    n = 0 if fresh else len(members)
    for c in range(count):
        slots[n] = pool.children[c]
        n += pool.scores[pool.children[c], 1] <= worst
    offset = n if fresh else 0
    for i in range(len(members)):
        slots[offset + i] = members[i]
    n += len(members) if fresh else 0
    for i in range(n):
        pool.floats[0, i], pool.floats[1, i] = pool.scores[slots[i], 0], pool.scores[slots[i], 1]
    return n


@inner
def _keep_pareto(pool: Pool, members: Indices, n: int, fresh: bool, niche: Niche | None) -> float:
    """Select by constrained dominance, then crowding. Returns the survivors' hypervolume."""
    f1, f2 = pool.floats[0], pool.floats[1]
    slots, order, rank, keep = pool.indices[0], pool.indices[1], pool.indices[2], pool.indices[3]
    feasible = 0
    for i in range(n):
        order[feasible] = i
        feasible += f2[i] <= pool.bounds[0]
        rank[i] = n
    pareto_ranks(f1, f2, order[:feasible], rank, pool.work, fresh)
    if niche is not None:
        demote_followers(niche, pool.genes, slots, f1, f2, order[:feasible], rank, keep, pool.work)
    if feasible < len(members):
        _rank_infeasible(pool, n, feasible, fresh)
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
    return dominated_share(pool.scores, order[:kept], pool.bounds[1:])


@inner
def _rank_infeasible(pool: Pool, n: int, feasible: int, fresh: bool) -> None:
    """Equal violation means equal penalty, so each distinct point is a front of its own."""
    f1, f2, rank = pool.floats[0], pool.floats[1], pool.indices[2]
    order = pool.indices[1][feasible:n]
    found = 0
    for i in range(n):
        if f2[i] > pool.bounds[0]:
            order[found] = i
            found += 1
    argsort(f1, order, pool.work)
    argsort(f2, order, pool.work)
    for place in range(len(order)):
        i, previous = order[place], order[max(place - 1, 0)]
        twin = place > 0 and not fresh and f1[i] == f1[previous] and f2[i] == f2[previous]
        rank[i] = rank[previous] if twin else feasible + place


@inner
def _mark_survivors(pool: Pool, n: int, size: int) -> None:
    """Keep whole fronts, then the least crowded members of the next."""
    rank, keep, front, spare = pool.indices[2], pool.indices[3], pool.indices[4], pool.indices[5]
    distance, sizes = pool.floats[2], pool.work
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
        for objective in range(2):
            add_crowding(pool.floats[objective], front, distance, spare, pool.work)
        for i in front:
            distance[i] = -distance[i]
        argsort(distance, front, pool.work)
    for i in front[:room]:
        keep[i] = 1


@inner
def _keep_cheapest(pool: Pool, members: Indices, n: int, fresh: bool, measure: bool) -> float:
    """Select the smallest penalties. Returns the survivors' hypervolume, if asked to `measure`."""
    f1, f2 = pool.floats[0], pool.floats[1]
    slots, order, repeats = pool.indices[0], pool.indices[1][:n], pool.indices[2]
    for i in range(n):
        order[i] = i
    if fresh:
        argsort(f1, order, pool.work)
    argsort(f2, order, pool.work)
    if fresh:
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
        feasible += f2[order[place]] <= pool.bounds[0]
    if not measure:
        return 0.0
    order = order[:feasible]
    argsort(f1, order, pool.work)
    for place in range(feasible):
        order[place] = slots[order[place]]
    return dominated_share(pool.scores, order, pool.bounds[1:])


@inner
def _free_slots(pool: Pool, count: int) -> int:
    """Hand unused slots to the next children. Returns how many joined the first population."""
    used, free = pool.indices[0], pool.indices[1]
    for slot in range(len(used)):
        used[slot] = 0
    newcomers = 0
    for k in range(len(pool.rules)):
        for slot in pool.members[k]:
            used[slot] = 1
        if k == 0:
            for c in range(count):
                newcomers += used[pool.children[c]]
    found = 0
    for slot in range(len(used)):
        free[found] = slot
        found += 1 - used[slot]
    for c in range(len(pool.children)):
        pool.children[c] = free[c]
    return newcomers
