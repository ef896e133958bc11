"""A schedule with some operations taken out, held as a graph.

Each operation that remains has an earliest end and a latest start. A gap is therefore as wide as
its neighbours can be pushed, not as wide as it happened to be.
"""

from typing import Any, NamedTuple

import numpy as np

from pssop_gym.kernels.intrinsics import choose
from pssop_gym.kernels.jit import Indices, Ticks, inline, inner, rare, signed, unsigned
from pssop_gym.shop.arrays import ShopArrays, first_machines, heads, shortest_durations, tails
from pssop_gym.shop.plus.draft import operations_of
from pssop_gym.shop.rules import (
    ASSEMBLIES,
    NEVER,
    PARTS,
    Rules,
    changeover,
    clock,
    earliest_start,
    end_time,
    latest_end,
    links,
    start_time,
)
from pssop_gym.shop.timing import ScheduleBuffer

_FLEXIBLE_URGENCY = 0.45  # with a choice of machines, an operation is about half as hard to place

_CACHE_LINE = 64  # bytes

# What `update` reads comes first, as fetching the nodes is most of its time.
_FIELDS = [
    # The operation's neighbours in its job and on its machine.
    *((name, np.uint32) for name in ("job_before", "job_after", "before", "after")),
    ("moves", np.uint32),  # how often it has been put back or ejected for this child
    *((name, np.int64) for name in ("early_end", "late_start", "duration")),
    # The least time for absent operations of its job, and the bounds that its aims set.
    *((name, np.int64) for name in ("lag_before", "lag_after", "release", "deadline")),
]
_RULED_FIELDS = [
    *((name, np.uint32) for name in ("option", "has_parts", "has_assemblies")),
    ("soonest", np.int64),
    # On its machine's clock: its early end, its late start, and its release.
    *((name, np.int64) for name in ("end_clock", "start_clock", "release_clock")),
]
_COLD_FIELDS = [
    # The least time that its job takes before it, for it, and after it.
    *((name, np.int64) for name in ("head", "shortest", "tail")),
    ("flexible", np.float64),  # 1 if it has a choice of machines
    ("urgency", np.float64),  # how hard it looks to place
    ("misfit", np.float64),  # how hard it has been: the share of its insertions without slack
]


class Graph(NamedTuple):
    nodes: Any  # a record array: the operations, and one more that stands for none
    lane: Indices  # by machine: its first operation
    aims: Ticks  # by job: it should end no sooner than this, and no later than that
    removed: Indices  # a stack of operations
    is_out: Indices  # by operation
    place: Indices  # by operation: where it stands in the order
    old_end: Indices  # by operation, with rules: whether its early end has to be renewed
    old_start: Indices  # the same flag for its late start
    search: Ticks  # by job, for `beyond`: a queue, each job's lag, and whether it is in the queue


def new_graph(shop: ShopArrays) -> Graph:
    d, shortest = len(shop.job_of), shortest_durations(shop)
    ruled_fields = [] if shop.rules is None else _RULED_FIELDS
    nodes = _aligned(d + 1, _FIELDS + ruled_fields + _COLD_FIELDS)
    nodes["head"][:d], nodes["shortest"][:d] = heads(shop), shortest
    nodes["tail"][:d] = tails(shop)
    nodes["late_start"][d] = NEVER
    # Hardest to place are long operations on busy machines, with no other machine to go to.
    options = np.diff(shop.first_option)
    load = np.bincount(shop.machine, shop.duration / np.repeat(options, options))
    machine, tied = first_machines(shop)
    nodes["urgency"][:d] = (
        np.where(tied, 1.0, _FLEXIBLE_URGENCY) * shortest * np.sqrt(shortest * load[machine])
    )
    nodes["flexible"][:d], nodes["misfit"] = ~tied, 1.0
    if (rules := shop.rules) is not None:
        first, last = shop.first_operation[shop.job_of], shop.first_operation[shop.job_of + 1] - 1
        nodes["soonest"][:d] = rules.soonest
        counts = np.diff(rules.first_link) > 0
        nodes["has_parts"][:d] = counts[PARTS, first]
        nodes["has_assemblies"][:d] = counts[ASSEMBLIES, last]
        nodes["option"][d], nodes["start_clock"][d] = len(shop.machine), NEVER
    return Graph(
        nodes=nodes.view(np.recarray),
        lane=np.zeros(shop.machine_count, np.uint32),
        aims=np.zeros((len(shop.windows), 2), np.int64),
        removed=np.zeros(d, np.uint32),
        is_out=np.zeros(d, np.uint32),
        place=np.zeros(d + 1, np.uint32),
        old_end=np.zeros(d + 1, np.uint32),
        old_start=np.zeros(d + 1, np.uint32),
        search=np.zeros((3, len(shop.windows)), np.int64),
    )


def _aligned(count: int, fields: list[Any]) -> Any:
    """Return `count` zeroed records, each of which starts a cache line."""
    padding = -np.dtype(fields, align=True).itemsize % _CACHE_LINE
    if padding:
        fields = [*fields, ("padding", np.int64, padding // 8)]
    record = np.dtype(fields, align=True)
    room = np.zeros(count * record.itemsize + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][: count * record.itemsize].view(record)


@inline
def link_remaining(
    shop: ShopArrays, rules: Rules | None, buffer: ScheduleBuffer, graph: Graph
) -> int:
    """Drop the removed operations from the order, and link the rest. Returns how many remain."""
    nodes, order, none = graph.nodes, buffer.order, len(buffer.order)
    size = 0
    for t in range(none):
        order[size] = order[t]
        size += 1 - signed(graph.is_out[order[t]])
        nodes[t].moves = 0
    for m in range(shop.machine_count):
        graph.lane[m] = none
    for t in range(size - 1, -1, -1):
        o = order[np.uint64(t)]
        machine = shop.machine[buffer.option[o]]
        nodes[o].before, nodes[o].after = none, graph.lane[machine]
        nodes[graph.lane[machine]].before = o
        graph.lane[machine], graph.place[o] = o, t
    if rules is not None:
        _aim_at_assemblies(shop, rules, graph)
    for job in range(len(graph.aims)):
        first, stop = operations_of(shop, job)
        previous = none
        for o in range(first, stop):
            nodes[o].release = graph.aims[job, 0] if o == stop - 1 else 0
            nodes[o].deadline = graph.aims[job, 1] - nodes[o].tail
            if not graph.is_out[o]:
                nodes[o].duration = shop.duration[buffer.option[o]]
                if rules is not None:
                    _set_option(rules, graph, o, buffer.option[o])
                _chain(graph, previous, o)
                previous = o
        _chain(graph, previous, none)
    return size


@inner
def _aim_at_assemblies(shop: ShopArrays, rules: Rules, graph: Graph) -> None:
    """Tighten each part's aim to fit its assembly's, even if the assembly is out of the graph."""
    for k in range(len(rules.jobs_in_order) - 1, -1, -1):
        job = rules.jobs_in_order[k]
        first = shop.first_operation[job]
        start = graph.aims[job, 1] - graph.nodes[first].shortest - graph.nodes[first].tail
        for link in links(rules, PARTS, first):
            part = rules.linked[link]
            graph.aims[part, 1] = min(graph.aims[part, 1], start)


@inline
def _set_option(rules: Rules, graph: Graph, o: int, option: int) -> None:
    nodes = graph.nodes
    nodes[o].option, nodes[o].release_clock = option, nodes[o].release
    if nodes[o].release > 0:
        nodes[o].release_clock = clock(rules, option, nodes[o].release)
    nodes[o].end_clock = nodes[o].start_clock = -2 * NEVER  # unlike any time
    graph.old_end[o] = graph.old_start[o] = 1


@inline
def update(
    shop: ShopArrays,
    rules: Rules | None,
    graph: Graph,
    order: Indices,
    changed: tuple[int, int],
    low: int,
    high: int,
) -> None:
    """Recompute the early ends before position `high`, and the late starts after position `low`.

    A choice between those positions needs no more. `changed` has the first position whose end may
    be stale, and the last whose start may be. Rules make a time costly to compute, so with rules
    only the times next to a change are recomputed.
    """
    for t in range(changed[0], high):
        o = order[np.uint64(t)]
        if rules is None or graph.old_end[o]:
            _renew_end(shop, rules, graph, o)
    for t in range(changed[1], low, -1):
        o = order[np.uint64(t)]
        if rules is None or graph.old_start[o]:
            _renew_start(shop, rules, graph, o)


@inline
def _renew_end(shop: ShopArrays, rules: Rules | None, graph: Graph, o: int) -> None:
    nodes = graph.nodes
    if rules is None:
        start = earliest_start(ready(shop, rules, graph, o)[0], nodes[nodes[o].before].early_end)
        nodes[o].early_end = max(start + nodes[o].duration, nodes[o].release)
    else:
        graph.old_end[o], option = 0, nodes[o].option
        job_free = clock(rules, option, ready(shop, rules, graph, o)[0])
        start = earliest_start(job_free, free_after(rules, graph, nodes[o].before, option))
        reading = max(start + nodes[o].duration, nodes[o].release_clock)
        if reading != nodes[o].end_clock:
            nodes[o].end_clock, nodes[o].early_end = reading, end_time(rules, option, reading)
            _outdate(rules, graph, o, ASSEMBLIES)


@inline
def _renew_start(shop: ShopArrays, rules: Rules | None, graph: Graph, o: int) -> None:
    nodes = graph.nodes
    if rules is None:
        end = latest_end(due(shop, rules, graph, o)[0], nodes[nodes[o].after].late_start)
        nodes[o].late_start = end - nodes[o].duration
    else:
        graph.old_start[o], option = 0, nodes[o].option
        job_needed = clock(rules, option, due(shop, rules, graph, o)[0])
        end = latest_end(job_needed, needed_for(rules, graph, option, nodes[o].after))
        reading = end - nodes[o].duration
        if reading != nodes[o].start_clock:
            nodes[o].start_clock, nodes[o].late_start = reading, start_time(rules, option, reading)
            _outdate(rules, graph, o, PARTS)


@inline
def _outdate(rules: Rules, graph: Graph, o: int, side: int) -> None:
    """Mark as stale the times that depend on an operation: starts before it, or ends after it."""
    node, old = graph.nodes[o], graph.old_start if side == PARTS else graph.old_end
    old[node.before if side == PARTS else node.after] = 1
    old[node.job_before if side == PARTS else node.job_after] = 1
    for link in links(rules, side, o):
        old[rules.linked_operation[link]] = 1


@inline
def ready(shop: ShopArrays, rules: Rules | None, graph: Graph, o: int) -> tuple[int, int]:
    """Return the earliest start that an operation's job allows, and the operation it waits for."""
    nodes, other = graph.nodes, graph.nodes[o].job_before
    time = nodes[other].early_end + nodes[o].lag_before
    if rules is not None:
        if (nodes[o].has_parts > 0) & (other == len(graph.is_out)):
            end, other = _linked(shop, rules, graph, o, PARTS)
            time = end + nodes[o].head
        time = max(time, nodes[o].soonest)
    return time, other


@inline
def due(shop: ShopArrays, rules: Rules | None, graph: Graph, o: int) -> tuple[int, int]:
    """Return the latest end that an operation's job allows, and the operation that waits for it."""
    nodes, other = graph.nodes, graph.nodes[o].job_after
    time = nodes[other].late_start - nodes[o].lag_after
    if rules is not None:
        if (nodes[o].has_assemblies > 0) & (other == len(graph.is_out)):
            start, other = _linked(shop, rules, graph, o, ASSEMBLIES)
            time = -start - nodes[o].tail
    return min(time, nodes[o].deadline), other


@inline
def free_after(rules: Rules | None, graph: Graph, before: int, option: int) -> int:
    """Return when, on its clock, a machine can start an option after the operation `before`."""
    if rules is None:
        return graph.nodes[before].early_end
    return graph.nodes[before].end_clock + changeover(rules, graph.nodes[before].option, option)


@inline
def needed_for(rules: Rules | None, graph: Graph, option: int, after: int) -> int:
    """Return when, on its clock, a machine must end an option ahead of the operation `after`."""
    if rules is None:
        return graph.nodes[after].late_start
    return graph.nodes[after].start_clock - changeover(rules, option, graph.nodes[after].option)


@inline
def _linked(shop: ShopArrays, rules: Rules, graph: Graph, o: int, side: int) -> tuple[int, int]:
    """Return `beyond`'s time and operation, quickly if all linked operations are in the graph."""
    nodes, tightest, cause = graph.nodes, -NEVER, unsigned(0)
    job = shop.job_of[o]
    edge = shop.first_operation[job] if side == PARTS else shop.first_operation[job + 1] - 1
    for link in links(rules, side, unsigned(edge)):
        other = rules.linked_operation[link]
        if graph.is_out[other] or o != edge:
            tightest, cause, _ = beyond(shop, rules, graph, job, side)
            (graph.old_end if side == PARTS else graph.old_start)[o] = 1  # no link would mark it
            break
        time = nodes[other].early_end if side == PARTS else -nodes[other].late_start
        tightest, cause = max(tightest, time), choose(time > tightest, other, cause)
    return tightest, cause


@rare
def beyond(
    shop: ShopArrays, rules: Rules, graph: Graph, job: int, side: int
) -> tuple[int, int, int]:
    """Find the tightest bound that a job's parts, or its assemblies, put on the job.

    The search passes through jobs that are wholly out of the graph. It returns the time, the
    operation that sets it, and the nearest position in the order among all those jobs. For
    assemblies the time and the position are negated, so that more is always tighter.
    """
    nodes, queue, lag, seen = graph.nodes, graph.search[0], graph.search[1], graph.search[2]
    tightest, cause, nearest = -NEVER, unsigned(len(graph.is_out)), -NEVER
    queue[0], lag[job], size, at = job, 0, 1, 0
    while at < size:
        here = np.uint64(queue[at])
        at += 1
        edge = (
            shop.first_operation[here]
            if side == PARTS
            else shop.first_operation[here + np.uint64(1)] - 1
        )
        for link in links(rules, side, unsigned(edge)):
            other = rules.linked[link]
            first, stop = operations_of(shop, other)
            o, step = (stop - 1, -1) if side == PARTS else (first, 1)
            while first <= o < stop and graph.is_out[np.uint64(o)]:
                o += step
            if first <= o < stop:
                node = nodes[np.uint64(o)]
                time = node.early_end + node.tail if side == PARTS else node.head - node.late_start
                nearest = max(nearest, -step * signed(graph.place[np.uint64(o)]))
                if time + lag[here] > tightest:
                    tightest, cause = time + lag[here], unsigned(o)
            elif not seen[other]:
                seen[other], queue[size] = 1, other
                lag[other] = lag[here] + nodes[first].shortest + nodes[first].tail
                size += 1
    for k in range(1, size):
        seen[queue[k]] = 0
    return tightest, cause, nearest


@inline
def job_places(
    shop: ShopArrays, rules: Rules | None, graph: Graph, o: int, size: int
) -> tuple[int, int]:
    """Return the positions between which an operation's job, parts and assemblies allow it."""
    low, high = places(graph, graph.nodes[o].job_before, graph.nodes[o].job_after, size)
    if rules is not None:
        low = max(low, beyond(shop, rules, graph, shop.job_of[o], PARTS)[2])
        high = min(high, -beyond(shop, rules, graph, shop.job_of[o], ASSEMBLIES)[2])
    return low, high


@inline
def places(graph: Graph, before: int, after: int, size: int) -> tuple[int, int]:
    """Return two neighbours' positions in the order. A missing neighbour is just outside it."""
    none = len(graph.is_out)
    low = -1 if before == none else signed(graph.place[before])
    return low, size if after == none else signed(graph.place[after])


@inline
def join_job(shop: ShopArrays, graph: Graph, o: int) -> None:
    first, stop = operations_of(shop, shop.job_of[o])
    before = after = len(graph.is_out)
    for other in range(signed(o) - 1, first - 1, -1):
        if not graph.is_out[other]:
            before = other
            break
    for other in range(signed(o) + 1, stop):
        if not graph.is_out[other]:
            after = other
            break
    _chain(graph, before, o)
    _chain(graph, o, after)
    graph.is_out[o] = 0


@inline
def join_machine(
    shop: ShopArrays,
    rules: Rules | None,
    buffer: ScheduleBuffer,
    graph: Graph,
    o: int,
    before: int,
    after: int,
) -> None:
    nodes = graph.nodes
    nodes[o].duration = shop.duration[buffer.option[o]]
    if rules is not None:
        _set_option(rules, graph, o, buffer.option[o])
    nodes[o].before, nodes[o].after = before, after
    nodes[before].after = nodes[after].before = o
    if before == len(graph.is_out):
        graph.lane[shop.machine[buffer.option[o]]] = o


@inline
def join_order(
    shop: ShopArrays,
    rules: Rules | None,
    graph: Graph,
    order: Indices,
    o: int,
    size: int,
    job_low: int,
    job_high: int,
) -> int:
    """Insert an operation into the order, near others of similar times. Returns its position."""
    nodes = graph.nodes
    low, high = places(graph, nodes[o].before, nodes[o].after, size)
    _renew_end(shop, rules, graph, o)
    _renew_start(shop, rules, graph, o)
    middle = nodes[o].early_end + nodes[o].late_start
    place, stop = max(low, job_low) + 1, min(high, job_high)
    while place < stop:
        other = order[np.uint64(place)]
        if nodes[other].early_end + nodes[other].late_start >= middle:
            break
        place += 1
    for t in range(size, place, -1):
        order[np.uint64(t)] = other = order[np.uint64(t - 1)]
        graph.place[other] = t
    order[place], graph.place[o] = o, place
    return place


@inline
def leave(
    shop: ShopArrays,
    rules: Rules | None,
    buffer: ScheduleBuffer,
    graph: Graph,
    o: int,
    place: int,
    size: int,
) -> None:
    """Take the operation at a place out of its job, its machine and the order."""
    nodes, order = graph.nodes, buffer.order
    _chain(graph, nodes[o].job_before, nodes[o].job_after)
    before, after = nodes[o].before, nodes[o].after
    nodes[before].after, nodes[after].before = after, before
    if rules is not None:
        _outdate(rules, graph, o, PARTS)
        _outdate(rules, graph, o, ASSEMBLIES)
    if before == len(order):
        graph.lane[shop.machine[buffer.option[o]]] = after
    for t in range(place, size - 1):
        order[np.uint64(t)] = other = order[np.uint64(t + 1)]
        graph.place[other] = t
    graph.is_out[o] = 1


@inline
def _chain(graph: Graph, first: int, second: int) -> None:
    """Make two operations neighbours in their job."""
    nodes = graph.nodes
    nodes[first].job_after, nodes[second].job_before = second, first
    lag = nodes[second].head - nodes[first].head - nodes[first].shortest
    nodes[first].lag_after = nodes[second].lag_before = max(lag, 0)
