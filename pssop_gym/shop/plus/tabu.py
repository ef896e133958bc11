"""Tabu search for the shortest makespan of a plain shop.

A move takes one operation of a longest path to the edge of its block (a run of that path on one
machine), from the edge into the block, or to another machine. The move with the best estimate is
made, even if it is worse, and undoing it is *tabu* for a while. The moves are those of Balas and
Vazacopoulos (1998), Zhang et al. (2007), and Mastrolilli and Gambardella (2000).

Everything has two mirrored sides, BEFORE and AFTER, so each step is written once.
"""

from typing import NamedTuple

import numpy as np

from pssop_gym.kernels.jit import (
    Floats,
    Indices,
    Ticks,
    apart,
    inline,
    inner,
    kernel,
    signed,
    unsigned,
)
from pssop_gym.kernels.rng import Rng, below, uniform
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.rules import NEVER, earliest_start

BEFORE, AFTER = 0, 1
MOVES, IMPROVED, SHORTEST = range(3)  # counters: all moves, those up to the best, and its makespan
_MERIT, _OPERATION, _OPTION, _LEFT, _RIGHT = range(5)  # of the move that is chosen
_TENURE = 5  # a ban lasts from this many moves to twice as many
_TABLE_BITS = 14  # few bans are in force at once, so hashes seldom collide
_BANNED = 2.0**52  # the merit of a tabu move, which is made only if there is no other


class Walk(NamedTuple):
    """A tabu walk's schedule, as a graph. Arrays by operation have an extra entry for "none"."""

    order: Indices  # the operations, each behind all that it waits for
    place: Indices  # by operation: where it stands in the order
    option: Indices
    duration: Ticks
    in_job: Indices  # by side and operation: its neighbour
    on_machine: Indices
    length: Ticks  # by side and operation: the longest path on that side, with the operation itself
    lane: Indices  # by machine: its first operation
    lasts: Indices  # by job: its last operation
    banned_until: Ticks  # by the hash of a pair
    counters: Ticks
    best_end: Ticks  # by operation, in the shortest schedule so far
    best_option: Indices
    move: Floats
    path: Indices
    marked: Indices


def new_walk(shop: ShopArrays, ends: Floats, options: Floats) -> Walk:
    """Start a walk with these options, in the order of `ends`, which must rise along each job."""
    d = len(shop.job_of)
    order, option = ends.argsort(kind="stable"), options.astype(np.uint32)
    machine, lane = shop.machine[option], np.full(shop.machine_count, d, np.uint32)
    by_machine = order[machine[order].argsort(kind="stable")]
    on_machine = _neighbours(by_machine, machine)
    firsts = np.flatnonzero(on_machine[BEFORE, :d] == d)
    lane[machine[firsts]] = firsts
    return Walk(
        order=order.astype(np.uint32),
        place=np.append(order.argsort(), 0).astype(np.uint32),
        option=option,
        duration=np.append(shop.duration[option], 0),
        in_job=_neighbours(np.arange(d), shop.job_of),
        on_machine=on_machine,
        length=np.zeros((2, d + 1), np.int64),
        lane=lane,
        lasts=shop.first_operation[1:] - np.uint32(1),
        banned_until=np.zeros(2**_TABLE_BITS, np.int64),
        counters=np.array([0, 0, NEVER], np.int64),
        best_end=np.zeros(d, np.int64),
        best_option=option.copy(),
        move=apart(5, np.float64),
        path=np.zeros(d, np.uint32),
        marked=np.zeros(d + 1, np.uint32),
    )


def _neighbours(listed: Ticks, group: Indices) -> Indices:
    """Return each operation's neighbours in its group. A group stands together in `listed`."""
    links = np.full((2, len(listed) + 1), len(listed), np.uint32)
    together = group[listed[:-1]] == group[listed[1:]]
    first, second = listed[:-1][together], listed[1:][together]
    links[AFTER, first], links[BEFORE, second] = second, first
    return links


@kernel
def advance(shop: ShopArrays, walk: Walk, rng: Rng, work: int, patience: int) -> bool:
    """Move until about `work` operations have been looked at. Returns whether the walk can go on.

    The walk ends after `patience` moves without a new best, or if no move is possible.
    """
    d, counters = len(walk.order), walk.counters
    low, high = 0, d - 1
    while True:
        for t in range(low, d):
            _measure(walk, BEFORE, walk.order[np.uint64(t)])
        for t in range(high, -1, -1):
            _measure(walk, AFTER, walk.order[np.uint64(t)])
        makespan, size = _longest_path(walk, rng)
        if makespan < counters[SHORTEST]:
            counters[IMPROVED], counters[SHORTEST] = counters[MOVES], makespan
            for o in range(d):
                walk.best_end[o], walk.best_option[o] = walk.length[BEFORE, o], walk.option[o]
        if counters[MOVES] - counters[IMPROVED] >= patience:
            return False
        if work <= 0:
            return True
        walk.move[_MERIT] = np.inf
        _offer_shifts(walk, rng, size)
        work -= d + _offer_machines(shop, walk, rng, size)
        if walk.move[_MERIT] == np.inf:
            return False
        counters[MOVES] += 1
        low, high = _make_move(shop, walk, rng)


@inline
def _measure(walk: Walk, side: int, o: int) -> None:
    by_job, by_machine = walk.in_job[side, o], walk.on_machine[side, o]
    start = earliest_start(walk.length[side, by_job], walk.length[side, by_machine])
    walk.length[side, o] = start + walk.duration[o]


@inline
def _longest_path(walk: Walk, rng: Rng) -> tuple[int, int]:
    """Write a longest path into `walk.path`, end first. Returns the makespan and its node count."""
    makespan, o, ties, size = -1, unsigned(0), 0, 0
    for last in walk.lasts:
        if walk.length[BEFORE, last] > makespan:
            makespan, o, ties = walk.length[BEFORE, last], last, 1
        elif walk.length[BEFORE, last] == makespan:
            ties += 1
            o = last if below(rng, ties) == 0 else o
    while o != len(walk.order):
        walk.path[size] = o
        size += 1
        by_job, by_machine = walk.in_job[BEFORE, o], walk.on_machine[BEFORE, o]
        lead = walk.length[BEFORE, by_job] - walk.length[BEFORE, by_machine]
        o = by_job if lead > 0 or (lead == 0 and uniform(rng) < 0.5) else by_machine
    return makespan, size


@inline
def _offer_shifts(walk: Walk, rng: Rng, size: int) -> None:
    """Offer the moves within each block, except at the path's two ends, where none gains."""
    path, late = walk.path, 0
    while late < size:
        early = late
        while early + 1 < size and path[early + 1] == walk.on_machine[BEFORE, path[early]]:
            early += 1
        opens, closes = early < size - 1, late > 0
        for k in range(late, early + 1):
            o, first, last = path[np.uint64(k)], opens and k == early, closes and k == late
            if k > late and (closes or first):
                _offer_past(walk, rng, AFTER, o, k - late, first)
            if k < early and (opens or last):
                _offer_past(walk, rng, BEFORE, o, early - k, last)
        late = early + 1


@inline
def _offer_past(walk: Walk, rng: Rng, side: int, o: int, count: int, each: bool) -> None:
    """Offer moving `o` past the next `count` operations on a side; with `each`, past fewer too."""
    back, length = 1 - side, walk.length
    time, longest, other, banned = length[back, walk.on_machine[back, o]], 0, o, False
    for step in range(count):
        other = walk.on_machine[side, other]
        if not _may_pass(walk, side, o, other):
            return
        time = earliest_start(length[back, walk.in_job[back, other]], time) + walk.duration[other]
        longest = max(longest, time + length[side, walk.in_job[side, other]])
        if longest > walk.move[_MERIT]:
            return
        banned |= _is_banned(walk, _pair(side, o, other))
        if each or step == count - 1:
            beyond = walk.on_machine[side, other]
            estimate = max(
                longest,
                earliest_start(length[back, walk.in_job[back, o]], time)
                + walk.duration[o]
                + max(length[side, walk.in_job[side, o]], length[side, beyond]),
            )
            left, right = (other, beyond) if side == AFTER else (beyond, other)
            _offer(walk, rng, estimate, banned, o, walk.option[o], left, right)


@inline
def _offer_machines(shop: ShopArrays, walk: Walk, rng: Rng, size: int) -> int:
    """Offer moves to each gap on another machine. Returns the number of gaps examined."""
    none, length, work = unsigned(len(walk.order)), walk.length, 0
    for k in range(size * (shop.width != 1)):
        o = walk.path[k]
        ready, rest = length[BEFORE, walk.in_job[BEFORE, o]], length[AFTER, walk.in_job[AFTER, o]]
        seen = own = shop.machine[walk.option[o]]
        for option in range(shop.first_option[o], shop.first_option[o + 1]):
            machine, duration = shop.machine[unsigned(option)], shop.duration[unsigned(option)]
            is_new = machine != own and machine != seen  # options may be repeated as padding
            if not is_new or ready + duration + rest > walk.move[_MERIT]:
                continue
            seen, banned = machine, _is_banned(walk, _pair(AFTER, o, none + machine))
            left, right = none, walk.lane[machine]
            while left == none or _may_pass(walk, AFTER, o, left):
                work += 1
                if right == none or _may_pass(walk, BEFORE, o, right):
                    start = earliest_start(ready, length[BEFORE, left])
                    estimate = start + duration + max(rest, length[AFTER, right])
                    _offer(walk, rng, estimate, banned, o, option, left, right)
                if right == none or length[AFTER, right] <= rest:
                    break  # later gaps are no better
                left, right = right, walk.on_machine[AFTER, right]
    return work


@inline
def _may_pass(walk: Walk, side: int, o: int, other: int) -> bool:
    """Return whether `o` can pass `other` without making a cycle.

    It can if no path can lead from its job's neighbour on that side to `other`.
    """
    own = walk.in_job[side, o]
    if own == len(walk.order):
        return True
    return other != own and (
        walk.length[side, other] > walk.length[side, own] - walk.duration[own]
        or (walk.place[other] < walk.place[own]) == (side == AFTER)
    )


@inline
def _offer(
    walk: Walk, rng: Rng, estimate: int, banned: bool, o: int, option: int, left: int, right: int
) -> None:
    """Keep the best move, with ties broken at random. A move promising a new best is never tabu."""
    move = walk.move
    banned = banned and estimate >= walk.counters[SHORTEST]
    merit = _BANNED if banned else float(estimate)
    if merit <= move[_MERIT]:
        merit += uniform(rng) * (_BANNED if banned else 1.0)
        if merit < move[_MERIT]:
            move[_MERIT], move[_OPERATION], move[_OPTION] = merit, o, option
            move[_LEFT], move[_RIGHT] = left, right


@inline
def _make_move(shop: ShopArrays, walk: Walk, rng: Rng) -> tuple[int, int]:
    """Make the chosen move, and ban its reversal.

    Returns the first position whose end may have changed, and the last whose tail may have.
    """
    links, none = walk.on_machine, len(walk.order)
    o, option = unsigned(walk.move[_OPERATION]), unsigned(walk.move[_OPTION])
    left, right = unsigned(walk.move[_LEFT]), unsigned(walk.move[_RIGHT])
    here, old = signed(walk.place[o]), shop.machine[walk.option[o]]
    side = AFTER if left != none and walk.place[left] > here else BEFORE
    goal = left if side == AFTER else right
    until = walk.counters[MOVES] + _TENURE + below(rng, _TENURE + 1)
    if option != walk.option[o]:
        walk.banned_until[_pair(AFTER, o, none + old)] = until
    else:
        other = o
        while other != goal:
            other = links[side, other]
            walk.banned_until[_pair(side, other, o)] = until
    _link(walk, old, links[BEFORE, o], links[AFTER, o])
    _link(walk, shop.machine[option], left, o)
    _link(walk, shop.machine[option], o, right)
    walk.option[o], walk.duration[o] = option, shop.duration[option]
    there = here
    if side == AFTER or (right != none and walk.place[right] < here):
        there = signed(walk.place[goal])
        _reorder(walk, side, here, there)
    return min(here, there), max(here, there)


@inner
def _link(walk: Walk, machine: int, left: int, right: int) -> None:
    walk.on_machine[AFTER, left], walk.on_machine[BEFORE, right] = right, left
    if left == len(walk.order):
        walk.lane[machine] = right


@inline
def _reorder(walk: Walk, side: int, here: int, there: int) -> None:
    """Move the operation at `here` past `there`, with the operations between that depend on it."""
    order, marked, waiting = walk.order, walk.marked, walk.path
    back, step, count, free = 1 - side, 2 * side - 1, 0, here
    for t in range(here, there + step, step):
        o = order[np.uint64(t)]
        follows = marked[walk.in_job[back, o]] | marked[walk.on_machine[back, o]] | (t == here)
        marked[o], waiting[np.uint64(count)] = follows, o
        order[np.uint64(free)], walk.place[o] = o, free
        count, free = count + signed(follows), free + step * (1 - signed(follows))
    for k in range(count):
        o = waiting[k]
        order[np.uint64(free)], walk.place[o], marked[o] = o, free, 0
        free += step


@inline
def _pair(side: int, o: int, other: int) -> int:
    """Return the index of the ban on putting `o` on that side of `other`, or on a machine."""
    a, b = (signed(o), signed(other)) if side == AFTER else (signed(other), signed(o))
    return unsigned((a * 2654435761 + b * 2246822519) >> 18 & (2**_TABLE_BITS - 1))


@inline
def _is_banned(walk: Walk, pair: int) -> bool:
    return bool(walk.banned_until[pair] > walk.counters[MOVES])
