"""The paper's decoding: keys to an order, the order to earliest times, times to objectives."""

from typing import NamedTuple

import numpy as np

from pssop_gym.kernels.intrinsics import choose
from pssop_gym.kernels.jit import Floats, Indices, Ticks, inline, inner, kernel, unsigned
from pssop_gym.kernels.sorting import sort_keys, sort_space
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.rules import (
    ASSEMBLIES,
    PARTS,
    Rules,
    changeover,
    deviations,
    earliest_start,
    finish,
    links,
    weight,
)


class ScheduleBuffer(NamedTuple):
    """Where one schedule is worked out. After decoding it holds that schedule."""

    order: Indices  # the operations, in the order in which they are placed
    jobs: Indices  # their jobs
    option: Indices  # by operation: the option chosen
    end: Ticks  # by operation
    next_operation: Indices  # by job
    job_free: Ticks  # by job; in the end, its completion time
    machine_free: Ticks  # on each machine's own clock
    neighbour: Indices  # by machine: the option that was placed there last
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
        neighbour=np.zeros(shop.machine_count, np.uint32),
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
        sequence(shop, shop.rules, buffer, keys[row])
        _place_all(shop, shop.rules, buffer)
        scores[row, 0], scores[row, 1] = objectives(shop, buffer.job_free)


@inline
def sequence(shop: ShopArrays, rules: Rules | None, buffer: ScheduleBuffer, keys: Floats) -> None:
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
    if rules is not None:
        if len(rules.linked):
            _parts_first(shop, rules, buffer)
            return
    for t in range(len(buffer.order)):
        job = buffer.jobs[t]
        operation = buffer.next_operation[job]
        buffer.next_operation[job] = operation + 1
        buffer.order[t] = operation


@inner
def _parts_first(shop: ShopArrays, rules: Rules, buffer: ScheduleBuffer) -> None:
    """A job whose parts have not all had their turns keeps its own until they have."""
    n, placed = len(buffer.job_free), 0
    missing, owed, stack = buffer.work[:n], buffer.work[n : 2 * n], buffer.work[2 * n :]
    for j in range(n):
        missing[j], owed[j] = len(links(rules, PARTS, shop.first_operation[j])), 0
    for t in range(len(buffer.order)):
        job, top = buffer.jobs[t], 0
        if missing[job]:
            owed[job] += 1
            continue
        while True:
            operation = buffer.next_operation[job]
            buffer.jobs[placed], buffer.order[placed] = job, operation
            buffer.next_operation[job] = operation + 1
            placed += 1
            for link in links(rules, ASSEMBLIES, operation):
                assembly = stack[top] = rules.linked[link]
                missing[assembly] -= 1
                top += (missing[assembly] == 0) & (owed[assembly] > 0)
            if top == 0:
                break
            job = stack[top - 1]
            owed[job] -= 1
            top -= owed[job] == 0


@inline
def _place_all(shop: ShopArrays, rules: Rules | None, buffer: ScheduleBuffer) -> None:
    if rules is not None:
        _place_by_rules(shop, rules, buffer)
    elif shop.width == 1:  # a width known at compile time unrolls the choice of machine
        _place(shop, buffer, 1)
    elif shop.width == 2:
        _place(shop, buffer, 2)
    elif shop.width == 3:
        _place(shop, buffer, 3)
    else:
        _place(shop, buffer, 0)


@inner
def _place_by_rules(shop: ShopArrays, rules: Rules, buffer: ScheduleBuffer) -> None:
    """`_place`, for a shop with rules."""
    open_shop(rules, buffer)
    for t in range(len(buffer.order)):
        job, operation = buffer.jobs[t], buffer.order[t]
        best, stop = shop.first_option[operation], shop.first_option[operation + 1]
        first, (end, reading) = best, finish_next(shop, rules, buffer, job, best)
        if first + 1 == stop:
            book_machine(shop, buffer, first, reading)
        else:
            for option in range(first + 1, stop):
                other, its_reading = finish_next(shop, rules, buffer, job, unsigned(option))
                best = choose(other < end, unsigned(option), best)
                end, reading = min(end, other), choose(other < end, its_reading, reading)
            for option in range(first, stop):  # as in `_place`, no address waits for the choice
                m = shop.machine[unsigned(option)]
                buffer.machine_free[m] = choose(option == best, reading, buffer.machine_free[m])
                buffer.neighbour[m] = choose(option == best, best, buffer.neighbour[m])
        buffer.option[operation] = best
        book_job(rules, buffer, job, operation, end)


@inline
def open_shop(rules: Rules, buffer: ScheduleBuffer) -> None:
    """Before the first operation is placed: jobs are ready at their release, on idle machines."""
    for job in range(len(buffer.job_free)):
        buffer.job_free[job] = rules.release[job]
    for m in range(len(buffer.machine_free)):
        buffer.machine_free[m], buffer.neighbour[m] = 0, len(rules.family) - 1


@inline
def finish_next(
    shop: ShopArrays, rules: Rules, buffer: ScheduleBuffer, job: int, option: int
) -> tuple[int, int]:
    """`finish`, for the job's next operation behind all that its machine has been given."""
    machine = shop.machine[option]
    free = buffer.machine_free[machine] + changeover(rules, buffer.neighbour[machine], option)
    return finish(rules, option, shop.duration[option], buffer.job_free[job], free)


@inline
def book_machine(shop: ShopArrays, buffer: ScheduleBuffer, option: int, reading: int) -> None:
    """Let an option end at a reading of its machine's clock."""
    machine = shop.machine[option]
    buffer.machine_free[machine], buffer.neighbour[machine] = reading, option


@inline
def book_job(rules: Rules, buffer: ScheduleBuffer, job: int, operation: int, end: int) -> None:
    """Let an operation end at a time, before which no assembly of it can start."""
    buffer.job_free[job] = buffer.end[operation] = end
    for link in links(rules, ASSEMBLIES, operation):
        assembly = rules.linked[link]
        buffer.job_free[assembly] = max(buffer.job_free[assembly], end)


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
        factor = weight(shop.rules, job)
        early, late = early + factor * ahead, late + factor * behind
    penalty = (shop.alpha * early + shop.beta * late) / shop.time_scale
    # Rounding lets equal penalties compare equal, with each other and with the limit.
    return makespan / shop.time_scale, np.rint(penalty * shop.penalty_scale) / shop.penalty_scale
