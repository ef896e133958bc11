"""Putting operations back, each where it has the most slack, and ejecting what is in its way."""

import numpy as np

from pssop_gym.kernels.intrinsics import choose
from pssop_gym.kernels.jit import inline, inner, signed, unsigned
from pssop_gym.kernels.rng import Rng, uniform
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.plus.draft import options_of
from pssop_gym.shop.plus.graph import (
    Graph,
    due,
    free_after,
    job_places,
    join_job,
    join_machine,
    join_order,
    leave,
    link_remaining,
    needed_for,
    ready,
    update,
)
from pssop_gym.shop.plus.operators import Design
from pssop_gym.shop.rules import Rules, changeover, clock, earliest_start, latest_end
from pssop_gym.shop.timing import ScheduleBuffer

_WASTE = 0.35  # how much a slower machine's extra time counts, since it takes room from others
_CHANGEOVER_WASTE = 0.35  # how much the changeovers that an insertion adds count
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

    The last operation ejects nothing, so no whole schedule is looked at and then taken back.
    """
    order, rules = buffer.order, shop.rules
    size = link_remaining(shop, rules, buffer, graph)
    first, last = 0, size - 1  # the places that have changed
    ejections = int(design.ejections * count + uniform(rng))
    while count:
        count -= 1
        o = graph.removed[count]
        join_job(shop, graph, o)
        low, high = job_places(shop, rules, graph, o, size)
        update(shop, rules, graph, order, (first, last), low, high)
        misfit = (
            _take_gap(shop, rules, buffer, graph, rng, o, low, high, noise, design.machine_choice)
            < 0
        )
        first = last = join_order(shop, rules, graph, order, o, size, low, high)
        size += 1
        if count == 0:
            break
        graph.nodes[o].moves += 1
        graph.nodes[o].misfit += design.learning * (misfit - graph.nodes[o].misfit)
        victim = _victim(shop, rules, buffer, graph, rng, o) if misfit and ejections else o
        if victim != o:
            place = signed(graph.place[victim])
            leave(shop, rules, buffer, graph, victim, place, size)
            first, last = min(first, place), max(last, place) - 1
            _queue(graph, victim, count)
            size, count, ejections = size - 1, count + 1, ejections - 1
    for t in range(size):
        buffer.jobs[t] = shop.job_of[order[t]]


@inline
def _take_gap(
    shop: ShopArrays,
    rules: Rules | None,
    buffer: ScheduleBuffer,
    graph: Graph,
    rng: Rng,
    o: int,
    low: int,
    high: int,
    noise: float,
    any_machine: bool,
) -> int:
    """Link the operation into its best gap on any machine, and return its slack there.

    Only gaps between its job's neighbours, at `low` and `high`, count, so no cycle can form.
    """
    nodes, none = graph.nodes, unsigned(len(graph.is_out))
    job_ready, job_due = ready(shop, rules, graph, o)[0], due(shop, rules, graph, o)[0]
    first, stop = options_of(shop, buffer, o, any_machine)
    most, best, left, right, room = -np.inf, first, none, none, 0
    for option in range(first, stop):
        if option > first and shop.machine[option] == shop.machine[option - 1]:
            break  # padding
        duration = shop.duration[option]
        waste = _WASTE * (duration - nodes[o].shortest)
        earliest, latest = clock(rules, option, job_ready), clock(rules, option, job_due)
        aim = clock(rules, option, nodes[o].release)
        before, after = none, graph.lane[shop.machine[option]]
        while after != none and graph.place[after] <= low:
            before, after = after, nodes[after].after
        while True:
            end = max(
                earliest_start(earliest, free_after(rules, graph, before, option)) + duration, aim
            )
            slack = latest_end(latest, needed_for(rules, graph, option, after)) - end
            merit = slack - waste + noise * uniform(rng)
            if rules is not None:
                a, b = nodes[before].option, nodes[after].option
                added = changeover(rules, a, option) + changeover(rules, option, b)
                merit -= _CHANGEOVER_WASTE * (added - changeover(rules, a, b))
            better = merit > most
            most, best = max(most, merit), choose(better, option, best)
            left, right = choose(better, before, left), choose(better, after, right)
            room = choose(better, slack, room)
            if after == none or graph.place[after] >= high:
                break
            before, after = after, nodes[after].after
    buffer.option[o] = best
    join_machine(shop, rules, buffer, graph, o, left, right)
    return room


@inline
def _victim(
    shop: ShopArrays, rules: Rules | None, buffer: ScheduleBuffer, graph: Graph, rng: Rng, o: int
) -> int:
    """Return the operation on the longest path through `o` that is easiest to place elsewhere.

    If `o` is alone on that path, return `o`.
    """
    nodes, none = graph.nodes, unsigned(len(graph.is_out))
    least, victim = np.inf, o
    for upstream in (True, False):
        at = o
        while True:
            option = buffer.option[at]
            if upstream:
                time, other = ready(shop, rules, graph, at)
                by_job, by_machine = (
                    clock(rules, option, time),
                    free_after(rules, graph, nodes[at].before, option),
                )
                if earliest_start(by_job, by_machine) + nodes[at].duration < clock(
                    rules, option, nodes[at].release
                ):
                    break
                at = choose(by_machine >= by_job, nodes[at].before, other)
            else:
                time, other = due(shop, rules, graph, at)
                by_job, by_machine = (
                    clock(rules, option, time),
                    needed_for(rules, graph, option, nodes[at].after),
                )
                if by_machine > by_job and time == nodes[at].deadline:
                    break
                at = choose(by_machine <= by_job, nodes[at].after, other)
            if at == none:
                break
            cost = _MISFIT_COST * nodes[at].misfit + _MOVE_COST * nodes[at].moves
            cost = cost - _CHOICE_BONUS * nodes[at].flexible + uniform(rng)
            least, victim = min(least, cost), choose(cost < least, at, victim)
    return victim


@inline
def _queue(graph: Graph, o: int, count: int) -> None:
    """Push an operation onto the stack, under more urgent operations, but never at the bottom."""
    stack = graph.removed
    while count > 1 and graph.nodes[stack[count - 1]].urgency > graph.nodes[o].urgency:
        stack[count] = stack[count - 1]
        count -= 1
    stack[count] = o
    graph.nodes[o].moves += 1
