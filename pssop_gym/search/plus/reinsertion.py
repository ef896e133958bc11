"""Putting operations back, each where it has the most slack, and ejecting what is in its way."""

import numpy as np

from pssop_gym.kernels.intrinsics import choose
from pssop_gym.kernels.jit import inline, inner, signed, unsigned
from pssop_gym.kernels.rng import Rng, uniform
from pssop_gym.search.plus.draft import options_of
from pssop_gym.search.plus.graph import (
    Graph,
    due,
    join_job,
    join_machine,
    join_order,
    leave,
    link_remaining,
    places,
    ready,
    update,
)
from pssop_gym.search.plus.operators import Design
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.rules import earliest_start, latest_end
from pssop_gym.shop.timing import ScheduleBuffer

_WASTE = 0.35  # how much a slower machine's extra time counts, since it takes room from others
# The cost of ejecting an operation, beside a random number from 0 to 1. The cheapest goes.
_MISFIT_COST = 2  # if it has never fitted: it would only eject another
_MOVE_COST = 0.7  # for each time that it has moved for this child, so that two do not take turns
_CHOICE_BONUS = 1.2  # taken off if it has another machine to go to


@inner
def reinsert(
    shop: ShopArrays,
    buffer: ScheduleBuffer,
    graph: Graph,
    rng: Rng,
    design: Design,
    count: int,
    noise: float,
) -> None:
    """Put the top `count` of `graph.removed` back into `buffer.order`.

    The last one ejects nothing, so no whole schedule is looked at and then taken back.
    """
    order = buffer.order
    size = link_remaining(shop, buffer, graph)
    first, last = 0, size - 1  # the places that have changed
    ejections = int(design.ejections * count + uniform(rng))
    while count:
        update(graph, order, first, last, size)
        count -= 1
        o = graph.removed[count]
        join_job(shop, graph, o)
        misfit = _take_gap(shop, buffer, graph, rng, o, size, noise, design.machine_choice) < 0
        first = last = join_order(graph, order, o, size)
        size += 1
        if count == 0:
            break
        graph.nodes[o].moves += 1
        graph.nodes[o].misfit += design.learning * (misfit - graph.nodes[o].misfit)
        victim = _victim(graph, rng, o) if misfit and ejections else o
        if victim != o:
            place = signed(graph.nodes[victim].place)
            place += place >= first
            leave(shop, buffer, graph, victim, place, size)
            first, last = min(first, place), max(last, place) - 1
            _queue(graph, victim, count)
            size, count, ejections = size - 1, count + 1, ejections - 1
    for t in range(size):
        buffer.jobs[t] = shop.job_of[order[t]]


@inline
def _take_gap(
    shop: ShopArrays,
    buffer: ScheduleBuffer,
    graph: Graph,
    rng: Rng,
    o: int,
    size: int,
    noise: float,
    any_machine: bool,
) -> int:
    """Link the operation into its best gap on any machine, and return its slack there.

    Only gaps that the order allows between its job's neighbours count, so no cycle can form.
    """
    nodes, none = graph.nodes, unsigned(len(graph.is_out))
    low, high = places(graph, nodes[o].job_before, nodes[o].job_after, size)
    earliest, latest = ready(graph, o), due(graph, o)
    first, stop = options_of(shop, buffer, o, any_machine)
    most, best, left, right, room = -np.inf, first, none, none, 0
    for option in range(first, stop):
        if option > first and shop.machine[option] == shop.machine[option - 1]:
            break  # padding
        duration = shop.duration[option]
        waste = _WASTE * (duration - nodes[o].shortest)
        before, after = none, graph.lane[shop.machine[option]]
        while after != none and nodes[after].place <= low:
            before, after = after, nodes[after].after
        while True:
            end = max(
                earliest_start(earliest, nodes[before].early_end) + duration, nodes[o].release
            )
            slack = latest_end(latest, nodes[after].late_start) - end
            merit = slack - waste + noise * uniform(rng)
            better = merit > most
            most, best = max(most, merit), choose(better, option, best)
            left, right = choose(better, before, left), choose(better, after, right)
            room = choose(better, slack, room)
            if after == none or nodes[after].place >= high:
                break
            before, after = after, nodes[after].after
    buffer.option[o] = best
    join_machine(shop, buffer, graph, o, left, right)
    return room


@inline
def _victim(graph: Graph, rng: Rng, o: int) -> int:
    """Of the operations on the longest path through this one, the easiest to place elsewhere.

    If it is alone there, the answer is itself.
    """
    nodes, none = graph.nodes, unsigned(len(graph.is_out))
    least, victim = np.inf, o
    for upstream in (True, False):
        at = o
        while True:
            if upstream:
                by_job, by_machine = ready(graph, at), nodes[nodes[at].before].early_end
                if earliest_start(by_job, by_machine) + nodes[at].duration < nodes[at].release:
                    break
                at = choose(by_machine >= by_job, nodes[at].before, nodes[at].job_before)
            else:
                by_job, by_machine = due(graph, at), nodes[nodes[at].after].late_start
                if by_machine > by_job == nodes[at].deadline:
                    break
                at = choose(by_machine <= by_job, nodes[at].after, nodes[at].job_after)
            if at == none:
                break
            cost = _MISFIT_COST * nodes[at].misfit + _MOVE_COST * nodes[at].moves
            cost = cost - _CHOICE_BONUS * nodes[at].flexible + uniform(rng)
            least, victim = min(least, cost), choose(cost < least, at, victim)
    return victim


@inline
def _queue(graph: Graph, o: int, count: int) -> None:
    """Add it to the stack, under those that are more urgent, but never at the bottom."""
    stack = graph.removed
    while count > 1 and graph.nodes[stack[count - 1]].urgency > graph.nodes[o].urgency:
        stack[count] = stack[count - 1]
        count -= 1
    stack[count] = o
    graph.nodes[o].moves += 1
