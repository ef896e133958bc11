"""Making the first members, and a generation's children. Each is scored exactly once."""

from typing import NamedTuple

import numpy as np

from pssop_gym.jit import Indices, inner, kernel
from pssop_gym.rng import Rng, below, uniform
from pssop_gym.search.niches import Niche
from pssop_gym.search.plus.draft import BLOCKS, FREE, Draft, inherit, operations_of, order_by_time
from pssop_gym.search.plus.graph import Graph
from pssop_gym.search.plus.operators import Design, Operator
from pssop_gym.search.plus.packing import repack
from pssop_gym.search.plus.reinsertion import reinsert
from pssop_gym.search.plus.removal import raise_aims, remove, set_aims
from pssop_gym.search.plus.waiting import start_early, store, wait
from pssop_gym.search.pool import Figures, Pool, survive
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.timing import Desk, objectives
from pssop_gym.sorting import argsort

UNLIMITED = 2**56  # as a horizon or a tolerance


class Workshop(NamedTuple):
    """All that the kernels need besides the pool."""

    shop: ShopArrays
    desk: Desk
    draft: Draft
    graph: Graph
    design: Design
    waiting: bool
    span: float  # the makespan's lower bound, in ticks


@kernel
def generation(
    w: Workshop, pool: Pool, slots: Indices, operator: Operator, first_members: bool
) -> Figures:
    """Fill the slots with first members, or with children by the operator, and select."""
    shop, scores = w.shop, pool.scores
    shortest, longest = np.inf, 0.0
    for slot in pool.members[0]:
        if pool.front[slot] == 0:
            shortest, longest = min(shortest, scores[slot, 0]), max(longest, scores[slot, 0])
    parent = slots[0]
    for c in range(len(slots)):
        if first_members:
            horizon, tolerance = _seed(w, pool.rng)
        else:
            if operator.walk == 0 or c % operator.walk == 0:
                parent = _parent(w, pool, operator, operator.walk > 0)
            elif scores[slots[c - 1], 0] <= scores[parent, 0]:
                parent = slots[c - 1]
            horizon, tolerance = _child(w, pool, operator, parent, longest - shortest)
        if w.design.tolerance >= 0:
            tolerance = w.design.tolerance
        makespan = start_early(shop, w.desk, w.draft)
        if w.waiting and shop.alpha > 0:
            wait(shop, w.desk, w.draft, max(horizon, makespan), tolerance)
        scores[slots[c], 0], scores[slots[c], 1] = objectives(shop, w.desk.job_free)
        store(shop, w.desk, w.draft, tolerance, pool.genes[slots[c]])
    niche = Niche(len(shop.job_of), operator.niche * w.span)  # the first genes are the end times
    return survive(pool, 0 if first_members else len(slots), w.design.clones_last, niche)


@inner
def _seed(w: Workshop, rng: Rng) -> tuple[int, int]:
    """Leave a first member's order on the desk. Returns its horizon and its tolerance."""
    shop, desk, graph = w.shop, w.desk, w.graph
    horizon = int(w.span * (1 + 0.6 * uniform(rng))) if uniform(rng) < 0.75 else UNLIMITED
    tolerance = 0 if uniform(rng) < 0.5 else UNLIMITED
    # The rule: most work remaining first, shifted by each job's due date to a random degree.
    by_rule = uniform(rng) < w.design.rule_seeds
    by_due, flow, blur = min(1.0, 1.2 * uniform(rng)), 1 + 3 * uniform(rng), 0.1 * uniform(rng)
    for job in range(len(shop.windows)):
        opens = shop.windows[job, 0]
        due = opens + uniform(rng) * max(0.0, min(shop.windows[job, 1], 1.3 * w.span) - opens)
        end = by_due * due + (1 - by_due + blur * _bell(rng)) * w.span
        for o in range(*operations_of(shop, job)):
            time = end - flow * graph.nodes[o].tail - graph.nodes[o].shortest / 2
            w.draft.times[o] = time if by_rule else uniform(rng) * w.span
            desk.option[o] = FREE
    _repack(w, rng, horizon if uniform(rng) < 0.8 else 0)
    return horizon, tolerance


@inner
def _child(
    w: Workshop, pool: Pool, operator: Operator, parent: int, extent: float
) -> tuple[int, int]:
    """Like `_seed`, for a child. `extent` is the range of makespans on the front."""
    shop, desk, draft, rng = w.shop, w.desk, w.draft, pool.rng
    genes, d = pool.genes[parent], len(shop.job_of)
    inherit(shop, desk, draft, genes, uniform(rng))
    horizon = makespan = int(np.rint(pool.scores[parent, 0] * shop.time_scale))
    if uniform(rng) < w.design.retime:
        step = (_bell(rng) - 0.5) * max(0.5 * extent * shop.time_scale, 0.02 * makespan, 1.0)
        horizon = max(0, makespan + int(np.rint(step))) if uniform(rng) < 0.93 else UNLIMITED
    windows = uniform(rng) < operator.windows
    if uniform(rng) < operator.repack:
        _repack(w, rng, horizon if windows else 0)
    else:
        order_by_time(shop, desk, draft)

    aim = min(horizon, makespan - 1 if uniform(rng) < operator.shrink else int(1.1 * makespan))
    set_aims(shop, w.graph, genes, makespan, aim, windows)
    if windows:
        raise_aims(shop, w.graph, rng, operator.ambition, aim)
    size = min(d, int(2 * operator.size * uniform(rng)))
    count = remove(shop, w.graph, rng, size)
    _put_back(w, rng, count, 0.018 * makespan * uniform(rng))

    tolerance = int(genes[BLOCKS * d])
    if uniform(rng) < 0.1:
        kind = below(rng, 3)
        tolerance = (
            0 if kind == 0 else UNLIMITED if kind == 1 else int(0.05 * w.span * uniform(rng))
        )
    return 0 if uniform(rng) < operator.hurry else horizon, tolerance


@inner
def _parent(w: Workshop, pool: Pool, operator: Operator, shortest: bool) -> int:
    """The winner of a tournament: by front and novelty, or makespan; in population 2, penalty."""
    rng, size, d = pool.rng, pool.members.shape[1], len(w.shop.job_of)
    second = uniform(rng) < operator.second
    best, least = pool.members[0, 0], np.inf
    typical = pool.genes[pool.members[0, below(rng, size)]]
    for _ in range(max(1, int(operator.pressure + uniform(rng)))):
        slot = pool.members[int(second), below(rng, size)]
        if second or shortest:
            key = pool.scores[slot, int(second)]
        else:
            distance = 0.0
            for o in range(d):
                distance += abs(pool.genes[slot, o] - typical[o])
            key = pool.front[slot] - operator.novelty * distance / (d * max(w.span, 1.0))
        if key < least:
            best, least = slot, key
    return best


@inner
def _repack(w: Workshop, rng: Rng, horizon: int) -> None:
    order_by_time(w.shop, w.desk, w.draft)
    repack(w.shop, w.desk, w.draft, horizon, uniform(rng) < w.design.backward, w.design.reach)
    order_by_time(w.shop, w.desk, w.draft)


@inner
def _put_back(w: Workshop, rng: Rng, count: int, noise: float) -> None:
    """The operations hardest to place go first, while there is still room for them."""
    if count == 0:
        return
    removed = w.graph.removed[:count]
    for o in removed:
        hardness = w.graph.nodes[o].urgency * (0.2 + w.graph.nodes[o].misfit)
        w.draft.keys[o] = hardness * (1 + 0.15 * _bell(rng))
    argsort(w.draft.keys, removed, w.desk.work)
    reinsert(w.shop, w.desk, w.graph, rng, w.design, count, noise)


@inner
def _bell(rng: Rng) -> float:
    """Nearly a standard normal number."""
    return 2 * (uniform(rng) + uniform(rng) + uniform(rng) - 1.5)
