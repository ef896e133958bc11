"""Making the initial population and each generation's children. Each is scored exactly once.

A child is a repair of one parent, as crossover added nothing on validation shops:

1. It inherits the parent's times and machines. Parents unlike the others are favoured.
2. Its operations slide into idle gaps, earlier or later (packing.py).
3. A few jobs are removed and reinserted (removal.py, reinsertion.py). The child aims to end every
   job when the parent did, but perhaps with a shorter makespan, or nearer to its window. Each
   removed operation goes to the machine and place that leave the most room for those aims. If none
   has room, it ejects an operation in its way, which is put back in turn. With rules, a place
   counts for less if it adds changeovers.
4. A job that would end early waits for its window, usually no longer than about the parent's
   makespan (waiting.py). Heavier jobs mostly wait first.

Most of the first members come from a noisy rule: the job with the most work left goes first,
shifted by due dates.
"""

from typing import NamedTuple

import numpy as np

from pssop_gym.kernels.jit import Indices, inline, inner, kernel
from pssop_gym.kernels.rng import Rng, below, uniform
from pssop_gym.kernels.sorting import argsort
from pssop_gym.search.niches import Niche
from pssop_gym.search.pool import Pool, PopulationStats, survive
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.plus.draft import BLOCKS, FREE, Draft, inherit, operations_of, order_by_time
from pssop_gym.shop.plus.graph import Graph
from pssop_gym.shop.plus.operators import Design, Operator
from pssop_gym.shop.plus.packing import repack
from pssop_gym.shop.plus.reinsertion import reinsert
from pssop_gym.shop.plus.removal import raise_aims, remove, set_aims
from pssop_gym.shop.plus.waiting import start_early, store, wait
from pssop_gym.shop.rules import Rules
from pssop_gym.shop.timing import ScheduleBuffer, write_score

UNLIMITED = 2**56  # as a horizon or a tolerance

# The values below were set on validation shops, and are part of Operator-v0's dynamics.
# A horizon is the time until which jobs may wait, and a tolerance how late that may make others.
# First members vary widely in both, so that they cover the front. Times are shares of `span`.
_SEED_BOUNDED = 0.75  # the share with a horizon; the rest reach windows that lie far out
_SEED_HORIZON = 0.6  # a horizon lies up to this far beyond the makespan's bound
_SEED_STRICT = 0.5  # the share whose waiting may make no job late
_SEED_WAITS = 0.8  # the share that are packed with regard to the windows
_DUE_WEIGHT = 1.2  # due dates weigh up to this, cut at 1, so that a sixth follow them alone
_QUEUEING = 3  # remaining work counts up to this many times extra, for its time in queues
_END_NOISE = 0.1  # noise on each job's end, so that no two members are alike
_LATEST_DUE = 1.3  # a window counts up to here, so that an open end does not put a job last
# Children stay near their parents.
_STEP_OF_FRONT = 0.5  # a horizon's random step, as a share of the front's range of makespans
_LEAST_STEP = 0.02  # the least step, as a share of the makespan, so that a narrow front can grow
_STEP_BIAS = 0.5  # standard deviations towards a shorter makespan, which is harder to reach
_CHILD_BOUNDED = 0.93  # the share of moved horizons that stay bounded
_LOOSEST_AIM = 1.1  # times the parent's makespan; with more slack, any place would look good
_PLACE_NOISE = 0.018  # of the makespan at most, added to each place's slack to break near ties
_NEW_TOLERANCE = 0.1  # the share that draw a tolerance anew: none, unlimited or a small one
_SMALL_TOLERANCE = 0.05  # the largest small tolerance
_BY_WEIGHT = 0.7  # the share that, with a tolerance, weigh who waits against who is made late
_LEAST_MISFIT = 0.2  # keeps urgency in play among operations that have always fitted
_ORDER_NOISE = 0.15  # varies the order in which operations are put back


class Workspace(NamedTuple):
    """All that the kernels need besides the pool."""

    shop: ShopArrays
    buffer: ScheduleBuffer
    draft: Draft
    graph: Graph
    design: Design
    waiting: bool
    span: float  # the makespan's lower bound, in ticks


@kernel
def breed(w: Workspace, pool: Pool, slots: Indices, operator: Operator, first: bool) -> None:
    """Fill the slots with members of the initial population if `first`, or else with children."""
    _breed(w, pool, slots, operator, first)  # which gets the tuples by reference


@kernel
def select(pool: Pool, count: int, clones_last: bool, niche: Niche) -> PopulationStats:
    return survive(pool, count, clones_last, niche)


@inner
def _breed(w: Workspace, pool: Pool, slots: Indices, operator: Operator, first: bool) -> None:
    shop, scores = w.shop, pool.scores
    shortest, longest = np.inf, 0.0
    for slot in pool.members[0]:
        if pool.front[slot] == 0:
            shortest, longest = min(shortest, scores[slot, 0]), max(longest, scores[slot, 0])
    parent = pool.members[0, 0]
    for c in range(len(slots)):
        if first:
            horizon, tolerance = _seed(w, shop.rules, pool.rng)
        else:
            if operator.walk == 0 or c % operator.walk == 0:
                parent = _parent(w, pool, operator, operator.walk > 0)
            elif scores[slots[c - 1], 0] <= scores[parent, 0]:
                parent = slots[c - 1]
            horizon, tolerance = _child(w, pool, operator, parent, longest - shortest)
        if w.design.tolerance >= 0:
            tolerance = w.design.tolerance
        makespan = start_early(shop, w.buffer, w.draft)
        if w.waiting and shop.alpha > 0:
            _wait(w, shop.rules, pool.rng, max(horizon, makespan), tolerance)
        write_score(shop, w.buffer.job_free, scores, slots[c])
        store(shop, w.buffer, w.draft, tolerance, pool.genes[slots[c]])


@inner
def _seed(w: Workspace, rules: Rules | None, rng: Rng) -> tuple[int, int]:
    """Put an initial member's order in the buffer. Returns its horizon and its tolerance."""
    shop, buffer, graph = w.shop, w.buffer, w.graph
    horizon = (
        int(w.span * (1 + _SEED_HORIZON * uniform(rng)))
        if uniform(rng) < _SEED_BOUNDED
        else UNLIMITED
    )
    tolerance = 0 if uniform(rng) < _SEED_STRICT else UNLIMITED
    # The rule: most work remaining first, shifted by each job's due date to a random degree.
    by_rule = uniform(rng) < w.design.rule_seeds
    by_due = min(1.0, _DUE_WEIGHT * uniform(rng))
    flow_factor = 1 + _QUEUEING * uniform(rng)
    noise = _END_NOISE * uniform(rng)
    for job in range(len(shop.windows)):
        opens = shop.windows[job, 0]
        due = opens + uniform(rng) * max(
            0.0, min(shop.windows[job, 1], _LATEST_DUE * w.span) - opens
        )
        end = by_due * due + (1 - by_due + noise * _bell(rng)) * w.span
        if rules is not None:
            end -= flow_factor * rules.ahead[job]
        for o in range(*operations_of(shop, job)):
            time = end - flow_factor * graph.nodes[o].tail - graph.nodes[o].shortest / 2
            w.draft.times[o] = time if by_rule else uniform(rng) * w.span
            buffer.option[o] = FREE
    _repack(w, rng, horizon if uniform(rng) < _SEED_WAITS else 0)
    return horizon, tolerance


@inner
def _child(
    w: Workspace, pool: Pool, operator: Operator, parent: int, extent: float
) -> tuple[int, int]:
    """Put a child's order in the buffer. Returns its horizon and its tolerance.

    `extent` is the range of makespans on the front.
    """
    shop, buffer, draft, rng = w.shop, w.buffer, w.draft, pool.rng
    genes, d = pool.genes[parent], len(shop.job_of)
    inherit(shop, buffer, draft, genes, uniform(rng))
    horizon = makespan = int(np.rint(pool.scores[parent, 0] * shop.time_scale))
    if uniform(rng) < w.design.retime:
        scale = max(_STEP_OF_FRONT * extent * shop.time_scale, _LEAST_STEP * makespan, 1.0)
        step = (_bell(rng) - _STEP_BIAS) * scale
        horizon = (
            max(0, makespan + int(np.rint(step))) if uniform(rng) < _CHILD_BOUNDED else UNLIMITED
        )
    windows = uniform(rng) < operator.windows
    if uniform(rng) < operator.repack:
        _repack(w, rng, horizon if windows else 0)
    else:
        order_by_time(shop, buffer, draft)

    aim = min(
        horizon, makespan - 1 if uniform(rng) < operator.shrink else int(_LOOSEST_AIM * makespan)
    )
    set_aims(shop, w.graph, genes, makespan, aim, windows)
    if windows:
        raise_aims(shop, w.graph, rng, operator.ambition, aim)
    size = min(d, int(2 * operator.size * uniform(rng)))
    count = remove(shop, w.graph, rng, size)
    _put_back(w, rng, count, _PLACE_NOISE * makespan * uniform(rng))

    tolerance = int(genes[BLOCKS * d])
    if uniform(rng) < _NEW_TOLERANCE:
        kind = below(rng, 3)
        tolerance = (
            0
            if kind == 0
            else UNLIMITED
            if kind == 1
            else int(_SMALL_TOLERANCE * w.span * uniform(rng))
        )
    return 0 if uniform(rng) < operator.no_wait_share else horizon, tolerance


@inline
def _wait(w: Workspace, rules: Rules | None, rng: Rng, horizon: int, tolerance: int) -> None:
    """Let early jobs wait. With weights, heavier jobs wait first; the rest take the room left."""
    if rules is not None:
        if tolerance and uniform(rng) < _BY_WEIGHT:
            lightest = rules.weight[below(rng, len(rules.weight))]
            wait(w.shop, rules, w.buffer, w.draft, horizon, tolerance, lightest)
            tolerance = 0
    wait(w.shop, rules, w.buffer, w.draft, horizon, tolerance, 0.0)


@inline
def _parent(w: Workspace, pool: Pool, operator: Operator, shortest: bool) -> int:
    """Pick a parent by tournament: on front and novelty, or makespan; in population 2, penalty."""
    rng, size, d = pool.rng, pool.members.shape[1], len(w.shop.job_of)
    second = uniform(rng) < operator.population2_share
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
def _repack(w: Workspace, rng: Rng, horizon: int) -> None:
    order_by_time(w.shop, w.buffer, w.draft)
    repack(
        w.shop,
        w.shop.rules,
        w.buffer,
        w.draft,
        horizon,
        uniform(rng) < w.design.backward,
        w.design.reach,
    )
    order_by_time(w.shop, w.buffer, w.draft)


@inner
def _put_back(w: Workspace, rng: Rng, count: int, noise: float) -> None:
    """Reinsert the removed operations, the hardest to place first, while there is still room."""
    if count == 0:
        return
    removed = w.graph.removed[:count]
    for o in removed:
        hardness = w.graph.nodes[o].urgency * (_LEAST_MISFIT + w.graph.nodes[o].misfit)
        w.draft.keys[o] = hardness * (1 + _ORDER_NOISE * _bell(rng))
    argsort(w.draft.keys, removed, w.buffer.work)
    reinsert(w.shop, w.buffer, w.graph, rng, w.design, count, noise)


@inner
def _bell(rng: Rng) -> float:
    """Draw a number whose distribution is nearly standard normal."""
    return 2 * (uniform(rng) + uniform(rng) + uniform(rng) - 1.5)
