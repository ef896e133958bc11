"""Timing a given order on given machines, with waiting on purpose."""

import numpy as np

from pssop_gym.jit import Floats, Ticks, inner
from pssop_gym.search.plus.draft import BLOCKS, END, LATE, OPTION, Draft, operations_of
from pssop_gym.shop.arrays import NEVER, ShopArrays
from pssop_gym.shop.timing import Desk


@inner
def start_early(shop: ShopArrays, desk: Desk, draft: Draft) -> int:
    """Start each operation as soon as its job and its machine are free. Returns the last end."""
    for o in range(len(desk.order)):
        draft.late[o] = 0
    return _forward(shop, desk, draft.late)


@inner
def wait(shop: ShopArrays, desk: Desk, draft: Draft, horizon: int, tolerance: int) -> None:
    """After `start_early`, let each early job wait for its window.

    Nothing ends after the horizon, and no job is made late by more than the tolerance.
    """
    for job in range(len(desk.job_free)):
        due = max(desk.job_free[job], shop.windows[job, 1])
        desk.job_free[job] = min(horizon, due + tolerance)
    _backward(shop, desk, draft.late)
    for job in range(len(desk.job_free)):
        first, stop = operations_of(shop, job)
        last = stop - 1
        for o in range(first, last):
            draft.late[o] = 0
        draft.late[last] = min(draft.late[last], shop.windows[job, 0])
    _forward(shop, desk, draft.late)


@inner
def store(shop: ShopArrays, desk: Desk, draft: Draft, tolerance: int, genes: Floats) -> None:
    """Write the schedule on the desk into an individual's genes."""
    d = len(desk.order)
    _backward(shop, desk, draft.late)
    for o in range(d):
        genes[END * d + o] = desk.end[o]
        genes[LATE * d + o] = draft.late[o]
        genes[OPTION * d + o] = desk.option[o]
    genes[BLOCKS * d] = tolerance


@inner
def _forward(shop: ShopArrays, desk: Desk, not_before: Ticks) -> int:
    for job in range(len(desk.job_free)):
        desk.job_free[job] = 0
    for m in range(shop.machine_count):
        desk.machine_free[m] = 0
    latest = 0
    for t in range(len(desk.order)):
        job, o = desk.jobs[t], desk.order[t]
        machine = shop.machine[desk.option[o]]
        start = max(desk.job_free[job], desk.machine_free[machine])
        end = max(start + shop.duration[desk.option[o]], not_before[o])
        desk.job_free[job] = desk.machine_free[machine] = desk.end[o] = end
        latest = max(latest, end)
    return latest


@inner
def _backward(shop: ShopArrays, desk: Desk, late: Ticks) -> None:
    """The latest end of each operation, given the jobs' deadlines in `desk.job_free`."""
    for m in range(shop.machine_count):
        desk.machine_free[m] = NEVER
    for place in range(len(desk.order)):
        t = np.uint64(len(desk.order) - 1 - place)
        job, o = desk.jobs[t], desk.order[t]
        machine = shop.machine[desk.option[o]]
        late[o] = end = min(desk.job_free[job], desk.machine_free[machine])
        desk.job_free[job] = desk.machine_free[machine] = end - shop.duration[desk.option[o]]
