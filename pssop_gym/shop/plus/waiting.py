"""Timing a given order on given machines, with waiting on purpose."""

import numpy as np

from pssop_gym.kernels.jit import Floats, Ticks, inline, inner
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.plus.draft import BLOCKS, END, LATE, OPTION, Draft, operations_of
from pssop_gym.shop.rules import (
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
from pssop_gym.shop.timing import ScheduleBuffer, book_job, book_machine, finish_next, open_shop


@inner
def start_early(shop: ShopArrays, buffer: ScheduleBuffer, draft: Draft) -> int:
    """Start each operation as soon as its job and its machine are free. Returns the last end."""
    for o in range(len(buffer.order)):
        draft.late[o] = 0
    return _forward(shop, shop.rules, buffer, draft.late)


@inline
def wait(
    shop: ShopArrays,
    rules: Rules | None,
    buffer: ScheduleBuffer,
    draft: Draft,
    horizon: int,
    tolerance: int,
    lightest: float,
) -> None:
    """After `start_early`, let each early job wait for its window.

    Nothing ends after the horizon, and no job is made late by more than the tolerance.
    With weights, only jobs of at least the `lightest` weight wait, and only at the cost of jobs
    whose lateness weighs less than that earliness.
    """
    for job in range(len(buffer.job_free)):
        due = max(buffer.job_free[job], shop.windows[job, 1])
        buffer.job_free[job] = min(horizon, due + tolerance)
        if rules is not None:
            if shop.beta * rules.weight[job] > shop.alpha * lightest > 0:
                buffer.job_free[job] = min(horizon, due)
    _backward(shop, rules, buffer, draft.late)
    for job in range(len(buffer.job_free)):
        first, stop = operations_of(shop, job)
        last = stop - 1
        for o in range(first, last):
            draft.late[o] = 0
        if rules is None:
            draft.late[last] = min(draft.late[last], shop.windows[job, 0])
        elif rules.running[last] or rules.weight[job] < lightest or rules.weight[job] == 0:
            draft.late[last] = 0
        else:
            draft.late[last] = _best_end(shop, rules, job, buffer.option[last], draft.late[last])
    _forward(shop, rules, buffer, draft.late)


@inline
def _best_end(shop: ShopArrays, rules: Rules, job: int, option: int, latest: int) -> int:
    """Return a job's best end. If its machine is closed as its window opens: before or after."""
    opens, closes = shop.windows[job, 0], shop.windows[job, 1]
    if latest <= opens or shop.duration[option] == 0:
        return min(latest, opens)
    reading = clock(rules, option, opens - 1)
    before, after = end_time(rules, option, reading), end_time(rules, option, reading + 1)
    pays = shop.beta * max(after - closes, 0) < shop.alpha * (opens - before)
    return after if after <= latest and (pays or after == opens) else before


@inner
def store(
    shop: ShopArrays, buffer: ScheduleBuffer, draft: Draft, tolerance: int, genes: Floats
) -> None:
    """Write the schedule in the buffer into an individual's genes."""
    d = len(buffer.order)
    _backward(shop, shop.rules, buffer, draft.late)
    for o in range(d):
        genes[END * d + o] = buffer.end[o]
        genes[LATE * d + o] = draft.late[o]
        genes[OPTION * d + o] = buffer.option[o]
    genes[BLOCKS * d] = tolerance


@inner
def _forward(
    shop: ShopArrays, rules: Rules | None, buffer: ScheduleBuffer, not_before: Ticks
) -> int:
    if rules is None:
        for job in range(len(buffer.job_free)):
            buffer.job_free[job] = 0
        for m in range(shop.machine_count):
            buffer.machine_free[m] = 0
    else:
        open_shop(rules, buffer)
    latest = 0
    for t in range(len(buffer.order)):
        job, o = buffer.jobs[t], buffer.order[t]
        option = buffer.option[o]
        if rules is None:
            machine = shop.machine[option]
            start = earliest_start(buffer.job_free[job], buffer.machine_free[machine])
            end = max(start + shop.duration[option], not_before[o])
            buffer.job_free[job] = buffer.machine_free[machine] = buffer.end[o] = end
        else:
            end, reading = finish_next(shop, rules, buffer, job, option)
            if not_before[o] > end:
                end, reading = not_before[o], clock(rules, option, not_before[o])
            book_machine(shop, buffer, option, reading)
            book_job(rules, buffer, job, o, end)
        latest = max(latest, end)
    return latest


@inner
def _backward(shop: ShopArrays, rules: Rules | None, buffer: ScheduleBuffer, late: Ticks) -> None:
    """Write each operation's latest end into `late`, given the deadlines in `buffer.job_free`."""
    for m in range(shop.machine_count):
        buffer.machine_free[m], buffer.neighbour[m] = NEVER, len(shop.machine)
    for place in range(len(buffer.order)):
        t = np.uint64(len(buffer.order) - 1 - place)
        job, o = buffer.jobs[t], buffer.order[t]
        option = buffer.option[o]
        machine, duration, due = shop.machine[option], shop.duration[option], buffer.job_free[job]
        if rules is None:
            late[o] = end = latest_end(due, buffer.machine_free[machine])
            buffer.job_free[job] = buffer.machine_free[machine] = end - duration
        else:
            needed = buffer.machine_free[machine] - changeover(
                rules, option, buffer.neighbour[machine]
            )
            reading = latest_end(clock(rules, option, due), needed)
            buffer.job_free[job] = start = min(due, start_time(rules, option, reading - duration))
            late[o] = start + duration  # any pause aside, which will do for sliding it
            if o + 1 == shop.first_operation[job + 1]:
                late[o] = max(start, end_time(rules, option, reading))
            buffer.machine_free[machine], buffer.neighbour[machine] = reading - duration, option
            for link in links(rules, PARTS, o):
                part = rules.linked[link]
                buffer.job_free[part] = min(buffer.job_free[part], start)
