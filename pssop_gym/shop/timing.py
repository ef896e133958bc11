"""The paper's decoding: keys to an order, the order to earliest times, times to objectives."""

from typing import NamedTuple

import numpy as np

from pssop_gym.intrinsics import choose
from pssop_gym.jit import Floats, Indices, Ticks, inline, inner, kernel
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.sorting import sort_keys, sort_space


class Desk(NamedTuple):
    """Where one schedule is worked out. After decoding it holds that schedule."""

    order: Indices  # the operations, in the order in which they are placed
    jobs: Indices  # their jobs
    option: Indices  # by operation: the option chosen
    end: Ticks  # by operation
    next_operation: Indices  # by job
    job_free: Ticks  # by job; in the end, its completion time
    machine_free: Ticks
    work: Indices


def new_desk(shop: ShopArrays) -> Desk:
    operations, jobs = len(shop.job_of), len(shop.windows)
    return Desk(
        order=np.zeros(operations, np.uint32),
        jobs=np.zeros(operations, np.uint32),
        option=np.zeros(operations, np.uint32),
        end=np.zeros(operations, np.int64),
        next_operation=np.zeros(jobs, np.uint32),
        job_free=np.zeros(jobs, np.int64),
        machine_free=np.zeros(shop.machine_count, np.int64),
        work=sort_space(operations),
    )


def score_keys(shop: ShopArrays, keys: Floats, desk: Desk | None = None) -> Floats:
    """The objectives of each row of checked keys. The last row's schedule stays on `desk`."""
    scores = np.empty((len(keys), 2))
    score_rows(shop, desk or new_desk(shop), keys, np.arange(len(keys), dtype=np.uint32), scores)
    return scores


@kernel
def score_rows(shop: ShopArrays, desk: Desk, keys: Floats, rows: Indices, scores: Floats) -> None:
    """Decode the given rows of `keys` with earliest timing, into the same rows of `scores`."""
    for row in rows:
        sequence(shop, desk, keys[row])
        # A width known at compile time unrolls the choice of machine.
        if shop.width == 1:
            _place(shop, desk, 1)
        elif shop.width == 2:
            _place(shop, desk, 2)
        elif shop.width == 3:
            _place(shop, desk, 3)
        else:
            _place(shop, desk, 0)
        scores[row, 0], scores[row, 1] = objectives(shop, desk.job_free)


@inline
def sequence(shop: ShopArrays, desk: Desk, keys: Floats) -> None:
    """Fill `desk.jobs` and `desk.order` from keys, and free every job and machine."""
    sort_keys(keys, desk.order, desk.work)
    for j in range(len(desk.job_free)):
        desk.job_free[j] = 0
        desk.next_operation[j] = shop.first_operation[j]
    for m in range(len(desk.machine_free)):
        desk.machine_free[m] = 0
    # Separate passes: a store whose address takes several loads to find holds up later loads.
    for t in range(len(desk.order)):
        desk.jobs[t] = shop.job_of[desk.order[t]]
    for t in range(len(desk.order)):
        job = desk.jobs[t]
        operation = desk.next_operation[job]
        desk.next_operation[job] = operation + 1
        desk.order[t] = operation


@inline
def _place(shop: ShopArrays, desk: Desk, width: int) -> None:
    """Start each operation when it can, on the machine where it ends first."""
    free = desk.machine_free
    for t in range(len(desk.order)):
        job, operation = desk.jobs[t], desk.order[t]
        first = operation * width if width else shop.first_option[operation]
        count = width if width else shop.first_option[operation + 1] - first
        ready = desk.job_free[job]
        best = np.uint64(first)
        end = max(ready, free[shop.machine[best]]) + shop.duration[best]
        for k in range(1, count):
            option = np.uint64(first + k)
            other = max(ready, free[shop.machine[option]]) + shop.duration[option]
            best = choose(other < end, option, best)
            end = min(end, other)
        if width > 1:
            # Every eligible machine is written, so that no address waits for the choice.
            for k in range(width):
                option = np.uint64(first + width - 1 - k)
                machine = shop.machine[option]
                free[machine] = choose(option == best, end, free[machine])
        else:
            free[shop.machine[best]] = end
        desk.job_free[job] = desk.end[operation] = end
        desk.option[operation] = best


@inner
def objectives(shop: ShopArrays, completions: Ticks) -> tuple[float, float]:
    """The makespan and the penalty of the jobs' completion times."""
    makespan, early, late = 0, 0.0, 0.0
    for job in range(len(completions)):
        makespan = max(makespan, completions[job])
        early += max(0, shop.windows[job, 0] - completions[job])
        late += max(0, completions[job] - shop.windows[job, 1])
    penalty = (shop.alpha * early + shop.beta * late) / shop.time_scale
    # Rounding lets equal penalties compare equal, with each other and with the limit.
    return makespan / shop.time_scale, np.rint(penalty * shop.penalty_scale) / shop.penalty_scale
