"""The paper's decoding: keys to an order, the order to earliest times, times to objectives."""

from typing import NamedTuple

import numpy as np

from pssop_gym.kernels.intrinsics import choose
from pssop_gym.kernels.jit import Floats, Indices, Ticks, inline, inner, kernel
from pssop_gym.kernels.sorting import sort_keys, sort_space
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.rules import deviations, earliest_start


class ScheduleBuffer(NamedTuple):
    """Where one schedule is worked out. After decoding it holds that schedule."""

    order: Indices  # the operations, in the order in which they are placed
    jobs: Indices  # their jobs
    option: Indices  # by operation: the option chosen
    end: Ticks  # by operation
    next_operation: Indices  # by job
    job_free: Ticks  # by job; in the end, its completion time
    machine_free: Ticks
    work: Indices


def new_buffer(shop: ShopArrays) -> ScheduleBuffer:
    operations, jobs = len(shop.job_of), len(shop.windows)
    return ScheduleBuffer(
        order=np.zeros(operations, np.uint32),
        jobs=np.zeros(operations, np.uint32),
        option=np.zeros(operations, np.uint32),
        end=np.zeros(operations, np.int64),
        next_operation=np.zeros(jobs, np.uint32),
        job_free=np.zeros(jobs, np.int64),
        machine_free=np.zeros(shop.machine_count, np.int64),
        work=sort_space(operations),
    )


def score_keys(shop: ShopArrays, keys: Floats, buffer: ScheduleBuffer | None = None) -> Floats:
    """The objectives of each row of checked keys. The last row's schedule stays in `buffer`."""
    scores = np.empty((len(keys), 2))
    score_rows(
        shop, buffer or new_buffer(shop), keys, np.arange(len(keys), dtype=np.uint32), scores
    )
    return scores


@kernel
def score_rows(
    shop: ShopArrays, buffer: ScheduleBuffer, keys: Floats, rows: Indices, scores: Floats
) -> None:
    """Decode the given rows of `keys` with earliest timing, into the same rows of `scores`."""
    for row in rows:
        sequence(shop, buffer, keys[row])
        # A width known at compile time unrolls the choice of machine.
        if shop.width == 1:
            _place(shop, buffer, 1)
        elif shop.width == 2:
            _place(shop, buffer, 2)
        elif shop.width == 3:
            _place(shop, buffer, 3)
        else:
            _place(shop, buffer, 0)
        scores[row, 0], scores[row, 1] = objectives(shop, buffer.job_free)


@inline
def sequence(shop: ShopArrays, buffer: ScheduleBuffer, keys: Floats) -> None:
    """Fill `buffer.jobs` and `buffer.order` from keys, and free every job and machine."""
    sort_keys(keys, buffer.order, buffer.work)
    for j in range(len(buffer.job_free)):
        buffer.job_free[j] = 0
        buffer.next_operation[j] = shop.first_operation[j]
    for m in range(len(buffer.machine_free)):
        buffer.machine_free[m] = 0
    # Separate passes: a store whose address takes several loads to find holds up later loads.
    for t in range(len(buffer.order)):
        buffer.jobs[t] = shop.job_of[buffer.order[t]]
    for t in range(len(buffer.order)):
        job = buffer.jobs[t]
        operation = buffer.next_operation[job]
        buffer.next_operation[job] = operation + 1
        buffer.order[t] = operation


@inline
def _place(shop: ShopArrays, buffer: ScheduleBuffer, width: int) -> None:
    """Start each operation when it can, on the machine where it ends first."""
    free = buffer.machine_free
    for t in range(len(buffer.order)):
        job, operation = buffer.jobs[t], buffer.order[t]
        first = operation * width if width else shop.first_option[operation]
        count = width if width else shop.first_option[operation + 1] - first
        ready = buffer.job_free[job]
        best = np.uint64(first)
        end = earliest_start(ready, free[shop.machine[best]]) + shop.duration[best]
        for k in range(1, count):
            option = np.uint64(first + k)
            other = earliest_start(ready, free[shop.machine[option]]) + shop.duration[option]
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
        buffer.job_free[job] = buffer.end[operation] = end
        buffer.option[operation] = best


@inner
def objectives(shop: ShopArrays, completions: Ticks) -> tuple[float, float]:
    """The makespan and the penalty of the jobs' completion times."""
    makespan, early, late = 0, 0.0, 0.0
    for job in range(len(completions)):
        makespan = max(makespan, completions[job])
        ahead, behind = deviations(shop.windows[job, 0], shop.windows[job, 1], completions[job])
        early, late = early + ahead, late + behind
    penalty = (shop.alpha * early + shop.beta * late) / shop.time_scale
    # Rounding lets equal penalties compare equal, with each other and with the limit.
    return makespan / shop.time_scale, np.rint(penalty * shop.penalty_scale) / shop.penalty_scale
