"""Taking operations out of a schedule, and putting each back where it has the most slack.

What remains is held as a graph, with each operation's earliest end and latest start. A gap is
therefore as wide as its neighbours can be pushed, not as wide as it happened to be.
"""

from typing import NamedTuple

import numpy as np

from pssop_gym.jit import Floats, Indices, Ticks, inline, inner, signed
from pssop_gym.rng import Rng, uniform
from pssop_gym.shop.arrays import (
    NEVER,
    ShopArrays,
    first_machines,
    heads,
    job_lengths,
    shortest_durations,
)
from pssop_gym.shop.timing import Desk

# The columns of `Graph.links`: the neighbours in the job and on the machine; the place in order.
JOB_BEFORE, JOB_AFTER, BEFORE, AFTER, PLACE = range(5)
# The columns of `Graph.ticks`. A lag is the least time for absent operations of the same job.
EARLY_END, LATE_START, DURATION, LAG_BEFORE, LAG_AFTER, RELEASE, DEADLINE = range(7)
HEAD, SHORTEST, TAIL = range(7, 10)  # constants: the least time before, for, and after it


class Graph(NamedTuple):
    """Rows are operations, and one more that stands for none."""

    links: Indices
    ticks: Ticks
    lane: Indices  # by machine: its first operation
    aims: Ticks  # by job: it should end no sooner than this, and no later than that
    removed: Indices  # a list of operations
    is_out: Indices  # by operation
    urgency: Floats  # by operation: the higher, the sooner it is put back


def new_graph(shop: ShopArrays) -> Graph:
    d, shortest = len(shop.job_of), shortest_durations(shop)
    ticks = np.zeros((d + 1, 10), np.int64)
    ticks[:d, HEAD], ticks[:d, SHORTEST] = heads(shop), shortest
    ticks[:d, TAIL] = job_lengths(shop)[shop.job_of] - ticks[:d, HEAD] - shortest
    ticks[d, LATE_START] = NEVER
    # Hardest to place are long operations on busy machines, with no other machine to go to.
    options = np.diff(shop.first_option)
    load = np.bincount(shop.machine, shop.duration / np.repeat(options, options))
    machine, tied = first_machines(shop)
    urgency = np.where(tied, 1.0, 0.3) * shortest * load[machine]
    return Graph(
        links=np.zeros((d + 1, 5), np.uint32),
        ticks=ticks,
        lane=np.zeros(shop.machine_count, np.uint32),
        aims=np.zeros((len(shop.windows), 2), np.int64),
        removed=np.zeros(d, np.uint32),
        is_out=np.zeros(d, np.uint32),
        urgency=urgency.astype(np.float64),
    )


@inner
def reinsert(
    shop: ShopArrays,
    desk: Desk,
    graph: Graph,
    rng: Rng,
    count: int,
    noise: float,
    any_machine: bool,
) -> None:
    """Put the first `count` of `graph.removed` back into `desk.order`, in that sequence."""
    order = desk.order
    size = _link_remaining(shop, desk, graph)
    _update(graph, order, 0, size - 1, size)
    for k in range(count):
        o = signed(graph.removed[k])
        _join_job(shop, graph, o)
        before, after = _best_gap(shop, desk, graph, rng, o, size, noise, any_machine)
        _join_machine(shop, desk, graph, o, before, after)
        place = _place_in_order(graph, order, o, size)
        size += 1
        if k + 1 < count:
            _update(graph, order, place, place, size)
    for t in range(size):
        desk.jobs[t] = shop.job_of[order[t]]


@inline
def _link_remaining(shop: ShopArrays, desk: Desk, graph: Graph) -> int:
    """Drop the removed operations from the order, and link the rest. Returns how many remain."""
    links, ticks, order, none = graph.links, graph.ticks, desk.order, len(desk.order)
    size = 0
    for t in range(none):
        order[size] = order[t]
        size += 1 - graph.is_out[order[t]]
    for m in range(shop.machine_count):
        graph.lane[m] = none
    for t in range(size - 1, -1, -1):
        o = order[t]
        machine = shop.machine[desk.option[o]]
        links[o, BEFORE], links[o, AFTER] = none, graph.lane[machine]
        links[graph.lane[machine], BEFORE] = o
        graph.lane[machine] = o
    for job in range(len(graph.aims)):
        previous, stop = none, signed(shop.first_operation[job + 1])
        for o in range(signed(shop.first_operation[job]), stop):
            ticks[o, RELEASE] = graph.aims[job, 0] if o == stop - 1 else 0
            ticks[o, DEADLINE] = graph.aims[job, 1] - ticks[o, TAIL]
            if not graph.is_out[o]:
                ticks[o, DURATION] = shop.duration[desk.option[o]]
                _chain(graph, previous, o)
                previous = o
        _chain(graph, previous, none)
    return size


@inline
def _chain(graph: Graph, first: int, second: int) -> None:
    """Make two operations neighbours in their job."""
    links, ticks = graph.links, graph.ticks
    links[first, JOB_AFTER], links[second, JOB_BEFORE] = second, first
    lag = ticks[second, HEAD] - ticks[first, HEAD] - ticks[first, SHORTEST]
    ticks[first, LAG_AFTER] = ticks[second, LAG_BEFORE] = max(lag, 0)


@inline
def _update(graph: Graph, order: Indices, first: int, last: int, size: int) -> None:
    """Renew the earliest ends from place `first` on, and the latest starts up to place `last`."""
    links, ticks = graph.links, graph.ticks
    for t in range(first, size):
        o = order[np.uint64(t)]
        start = max(_ready(graph, o), ticks[links[o, BEFORE], EARLY_END])
        ticks[o, EARLY_END] = max(start + ticks[o, DURATION], ticks[o, RELEASE])
        links[o, PLACE] = t
    for t in range(last, -1, -1):
        o = order[np.uint64(t)]
        end = min(_due(graph, o), ticks[links[o, AFTER], LATE_START])
        ticks[o, LATE_START] = end - ticks[o, DURATION]


@inline
def _ready(graph: Graph, o: int) -> int:
    """The earliest start that the operation's job allows."""
    return graph.ticks[graph.links[o, JOB_BEFORE], EARLY_END] + graph.ticks[o, LAG_BEFORE]


@inline
def _due(graph: Graph, o: int) -> int:
    """The latest end that the operation's job allows."""
    following = graph.ticks[graph.links[o, JOB_AFTER], LATE_START] - graph.ticks[o, LAG_AFTER]
    return min(following, graph.ticks[o, DEADLINE])


@inline
def _places(graph: Graph, before: int, after: int, size: int) -> tuple[int, int]:
    none = len(graph.is_out)
    low = -1 if before == none else signed(graph.links[before, PLACE])
    return low, size if after == none else signed(graph.links[after, PLACE])


@inline
def _join_job(shop: ShopArrays, graph: Graph, o: int) -> None:
    job, none = shop.job_of[o], len(graph.is_out)
    before = after = none
    for other in range(o - 1, signed(shop.first_operation[job]) - 1, -1):
        if not graph.is_out[other]:
            before = other
            break
    for other in range(o + 1, signed(shop.first_operation[job + 1])):
        if not graph.is_out[other]:
            after = other
            break
    _chain(graph, before, o)
    _chain(graph, o, after)
    graph.is_out[o] = 0


@inline
def _best_gap(
    shop: ShopArrays,
    desk: Desk,
    graph: Graph,
    rng: Rng,
    o: int,
    size: int,
    noise: float,
    any_machine: bool,
) -> tuple[int, int]:
    """Set the operation's option, and return its neighbours on that machine.

    Only gaps that the order allows between its job's neighbours count, so no cycle can form.
    """
    links, ticks, none = graph.links, graph.ticks, len(graph.is_out)
    low, high = _places(graph, links[o, JOB_BEFORE], links[o, JOB_AFTER], size)
    ready, due = _ready(graph, o), _due(graph, o)
    first, stop = signed(shop.first_option[o]), signed(shop.first_option[o + 1])
    if not any_machine:
        first, stop = signed(desk.option[o]), signed(desk.option[o]) + 1
    most, gap = -np.inf, (none, none)
    for option in range(first, stop):
        if option > first and shop.machine[option] == shop.machine[option - 1]:
            break  # padding
        duration = shop.duration[option]
        waste = 0.5 * (duration - ticks[o, SHORTEST])  # a slower machine takes room from others
        before, after = none, signed(graph.lane[shop.machine[option]])
        while True:
            if after == none or links[after, PLACE] > low:
                end = max(max(ready, ticks[before, EARLY_END]) + duration, ticks[o, RELEASE])
                slack = min(due, ticks[after, LATE_START]) - end - waste + noise * uniform(rng)
                if slack > most:
                    most, gap, desk.option[o] = slack, (before, after), option
            if after == none or links[after, PLACE] >= high:
                break
            before, after = after, signed(links[after, AFTER])
    return gap


@inline
def _join_machine(
    shop: ShopArrays, desk: Desk, graph: Graph, o: int, before: int, after: int
) -> None:
    links = graph.links
    graph.ticks[o, DURATION] = shop.duration[desk.option[o]]
    links[o, BEFORE], links[o, AFTER] = before, after
    links[before, AFTER] = links[after, BEFORE] = o
    if before == len(graph.is_out):
        graph.lane[shop.machine[desk.option[o]]] = o


@inline
def _place_in_order(graph: Graph, order: Indices, o: int, size: int) -> int:
    """Insert it between its neighbours, among operations whose times are like its own."""
    links, ticks = graph.links, graph.ticks
    job_low, job_high = _places(graph, links[o, JOB_BEFORE], links[o, JOB_AFTER], size)
    low, high = _places(graph, links[o, BEFORE], links[o, AFTER], size)
    start = max(_ready(graph, o), ticks[links[o, BEFORE], EARLY_END])
    end = min(_due(graph, o), ticks[links[o, AFTER], LATE_START])
    middle = max(start, ticks[o, RELEASE] - ticks[o, DURATION]) + end
    place, stop = max(low, job_low) + 1, min(high, job_high)
    while (
        place < stop and ticks[order[place], EARLY_END] + ticks[order[place], LATE_START] < middle
    ):
        place += 1
    for t in range(size, place, -1):
        order[np.uint64(t)] = order[np.uint64(t - 1)]
    order[place] = o
    return place
