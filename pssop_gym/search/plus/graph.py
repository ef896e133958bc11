"""A schedule with some operations taken out, held as a graph.

Each operation that remains has an earliest end and a latest start. A gap is therefore as wide as
its neighbours can be pushed, not as wide as it happened to be.
"""

from typing import Any, NamedTuple

import numpy as np

from pssop_gym.kernels.jit import Indices, Ticks, inline, signed
from pssop_gym.search.plus.draft import operations_of
from pssop_gym.shop.arrays import (
    NEVER,
    ShopArrays,
    first_machines,
    heads,
    shortest_durations,
    tails,
)
from pssop_gym.shop.rules import earliest_start, latest_end
from pssop_gym.shop.timing import ScheduleBuffer

_FLEXIBLE_URGENCY = 0.45  # with a choice of machines, an operation is about half as hard to place

NODE = np.dtype(
    [
        # Its neighbours in its job and on its machine, and its place in the order.
        *((name, np.uint32) for name in ("job_before", "job_after", "before", "after", "place")),
        ("moves", np.uint32),  # how often it has been put back or ejected for this child
        *((name, np.int64) for name in ("early_end", "late_start", "duration")),
        # The least time for absent operations of its job, and the bounds that its aims set.
        *((name, np.int64) for name in ("lag_before", "lag_after", "release", "deadline")),
        # The least time that its job takes before it, for it, and after it.
        *((name, np.int64) for name in ("head", "shortest", "tail")),
        ("flexible", np.float64),  # 1 if it has a choice of machines
        ("urgency", np.float64),  # how hard it looks to place
        ("misfit", np.float64),  # how hard it has been: the share of its insertions without slack
    ],
    align=True,
)


class Graph(NamedTuple):
    nodes: Any  # a record array of `NODE`: the operations, and one more that stands for none
    lane: Indices  # by machine: its first operation
    aims: Ticks  # by job: it should end no sooner than this, and no later than that
    removed: Indices  # a stack of operations
    is_out: Indices  # by operation


def new_graph(shop: ShopArrays) -> Graph:
    d, shortest = len(shop.job_of), shortest_durations(shop)
    nodes = np.zeros(d + 1, NODE)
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
    return Graph(
        nodes=nodes.view(np.recarray),
        lane=np.zeros(shop.machine_count, np.uint32),
        aims=np.zeros((len(shop.windows), 2), np.int64),
        removed=np.zeros(d, np.uint32),
        is_out=np.zeros(d, np.uint32),
    )


@inline
def link_remaining(shop: ShopArrays, buffer: ScheduleBuffer, graph: Graph) -> int:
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
        graph.lane[machine] = o
    for job in range(len(graph.aims)):
        first, stop = operations_of(shop, job)
        previous = none
        for o in range(first, stop):
            nodes[o].release = graph.aims[job, 0] if o == stop - 1 else 0
            nodes[o].deadline = graph.aims[job, 1] - nodes[o].tail
            if not graph.is_out[o]:
                nodes[o].duration = shop.duration[buffer.option[o]]
                _chain(graph, previous, o)
                previous = o
        _chain(graph, previous, none)
    return size


@inline
def update(graph: Graph, order: Indices, first: int, last: int, size: int) -> None:
    """Renew the earliest ends from place `first` on, and the latest starts up to place `last`."""
    nodes = graph.nodes
    for t in range(first, size):
        o = order[np.uint64(t)]
        start = _start(graph, o)
        nodes[o].early_end = max(start + nodes[o].duration, nodes[o].release)
        nodes[o].place = t
    for t in range(last, -1, -1):
        o = order[np.uint64(t)]
        end = _end(graph, o)
        nodes[o].late_start = end - nodes[o].duration


@inline
def ready(graph: Graph, o: int) -> int:
    """The earliest start that the operation's job allows."""
    return graph.nodes[graph.nodes[o].job_before].early_end + graph.nodes[o].lag_before


@inline
def due(graph: Graph, o: int) -> int:
    """The latest end that the operation's job allows."""
    following = graph.nodes[graph.nodes[o].job_after].late_start - graph.nodes[o].lag_after
    return min(following, graph.nodes[o].deadline)


@inline
def _start(graph: Graph, o: int) -> int:
    return earliest_start(ready(graph, o), graph.nodes[graph.nodes[o].before].early_end)


@inline
def _end(graph: Graph, o: int) -> int:
    return latest_end(due(graph, o), graph.nodes[graph.nodes[o].after].late_start)


@inline
def places(graph: Graph, before: int, after: int, size: int) -> tuple[int, int]:
    """Where two neighbours stand in the order; none stands just outside it."""
    none = len(graph.is_out)
    low = -1 if before == none else signed(graph.nodes[before].place)
    return low, size if after == none else signed(graph.nodes[after].place)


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
    shop: ShopArrays, buffer: ScheduleBuffer, graph: Graph, o: int, before: int, after: int
) -> None:
    nodes = graph.nodes
    nodes[o].duration = shop.duration[buffer.option[o]]
    nodes[o].before, nodes[o].after = before, after
    nodes[before].after = nodes[after].before = o
    if before == len(graph.is_out):
        graph.lane[shop.machine[buffer.option[o]]] = o


@inline
def join_order(graph: Graph, order: Indices, o: int, size: int) -> int:
    """Insert it between its neighbours, among operations of like times. Returns its place."""
    nodes = graph.nodes
    job_low, job_high = places(graph, nodes[o].job_before, nodes[o].job_after, size)
    low, high = places(graph, nodes[o].before, nodes[o].after, size)
    start = _start(graph, o)
    end = _end(graph, o)
    middle = max(start, nodes[o].release - nodes[o].duration) + end
    place, stop = max(low, job_low) + 1, min(high, job_high)
    while place < stop:
        other = order[np.uint64(place)]
        if nodes[other].early_end + nodes[other].late_start >= middle:
            break
        place += 1
    for t in range(size, place, -1):
        order[np.uint64(t)] = order[np.uint64(t - 1)]
    order[place] = o
    return place


@inline
def leave(
    shop: ShopArrays, buffer: ScheduleBuffer, graph: Graph, o: int, place: int, size: int
) -> None:
    """Take the operation at a place out of its job, its machine and the order."""
    nodes, order = graph.nodes, buffer.order
    _chain(graph, nodes[o].job_before, nodes[o].job_after)
    before, after = nodes[o].before, nodes[o].after
    nodes[before].after, nodes[after].before = after, before
    if before == len(order):
        graph.lane[shop.machine[buffer.option[o]]] = after
    for t in range(place, size - 1):
        order[np.uint64(t)] = order[np.uint64(t + 1)]
    graph.is_out[o] = 1


@inline
def _chain(graph: Graph, first: int, second: int) -> None:
    """Make two operations neighbours in their job."""
    nodes = graph.nodes
    nodes[first].job_after, nodes[second].job_before = second, first
    lag = nodes[second].head - nodes[first].head - nodes[first].shortest
    nodes[first].lag_after = nodes[second].lag_before = max(lag, 0)
