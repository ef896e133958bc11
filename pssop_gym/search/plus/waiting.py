"""Timing a given order on given machines, with waiting on purpose."""

import numpy as np

from pssop_gym.kernels.jit import Floats, Ticks, inner
from pssop_gym.search.plus.draft import BLOCKS, END, LATE, OPTION, Draft, operations_of
from pssop_gym.shop.arrays import NEVER, ShopArrays
from pssop_gym.shop.rules import earliest_start, latest_end
from pssop_gym.shop.timing import ScheduleBuffer


@inner
def start_early(shop: ShopArrays, buffer: ScheduleBuffer, draft: Draft) -> int:
    """Start each operation as soon as its job and its machine are free. Returns the last end."""
    for o in range(len(buffer.order)):
        draft.late[o] = 0
    return _forward(shop, buffer, draft.late)


@inner
def wait(
    shop: ShopArrays, buffer: ScheduleBuffer, draft: Draft, horizon: int, tolerance: int
) -> None:
    """After `start_early`, let each early job wait for its window.

    Nothing ends after the horizon, and no job is made late by more than the tolerance.
    """
    for job in range(len(buffer.job_free)):
        due = max(buffer.job_free[job], shop.windows[job, 1])
        buffer.job_free[job] = min(horizon, due + tolerance)
    _backward(shop, buffer, draft.late)
    for job in range(len(buffer.job_free)):
        first, stop = operations_of(shop, job)
        last = stop - 1
        for o in range(first, last):
            draft.late[o] = 0
        draft.late[last] = min(draft.late[last], shop.windows[job, 0])
    _forward(shop, buffer, draft.late)


@inner
def store(
    shop: ShopArrays, buffer: ScheduleBuffer, draft: Draft, tolerance: int, genes: Floats
) -> None:
    """Write the schedule in the buffer into an individual's genes."""
    d = len(buffer.order)
    _backward(shop, buffer, draft.late)
    for o in range(d):
        genes[END * d + o] = buffer.end[o]
        genes[LATE * d + o] = draft.late[o]
        genes[OPTION * d + o] = buffer.option[o]
    genes[BLOCKS * d] = tolerance


@inner
def _forward(shop: ShopArrays, buffer: ScheduleBuffer, not_before: Ticks) -> int:
    for job in range(len(buffer.job_free)):
        buffer.job_free[job] = 0
    for m in range(shop.machine_count):
        buffer.machine_free[m] = 0
    latest = 0
    for t in range(len(buffer.order)):
        job, o = buffer.jobs[t], buffer.order[t]
        machine = shop.machine[buffer.option[o]]
        start = earliest_start(buffer.job_free[job], buffer.machine_free[machine])
        end = max(start + shop.duration[buffer.option[o]], not_before[o])
        buffer.job_free[job] = buffer.machine_free[machine] = buffer.end[o] = end
        latest = max(latest, end)
    return latest


@inner
def _backward(shop: ShopArrays, buffer: ScheduleBuffer, late: Ticks) -> None:
    """The latest end of each operation, given the jobs' deadlines in `buffer.job_free`."""
    for m in range(shop.machine_count):
        buffer.machine_free[m] = NEVER
    for place in range(len(buffer.order)):
        t = np.uint64(len(buffer.order) - 1 - place)
        job, o = buffer.jobs[t], buffer.order[t]
        machine = shop.machine[buffer.option[o]]
        late[o] = end = latest_end(buffer.job_free[job], buffer.machine_free[machine])
        buffer.job_free[job] = buffer.machine_free[machine] = end - shop.duration[buffer.option[o]]
