"""The paper's decoding: keys to an order, the order to earliest times, times to objectives."""

from typing import Any, NamedTuple

import numpy as np

from pssop_gym.kernels.intrinsics import choose
from pssop_gym.kernels.jit import Floats, Indices, Ticks, apart, inline, inner, kernel, unsigned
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

_SCORE = 3  # numbers: see `write_score`


class ScheduleBuffer(NamedTuple):
    """The scratch arrays in which a schedule is worked out. After decoding, they hold it."""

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
        next_operation=apart(jobs, np.uint32),
        job_free=apart(jobs, np.int64),
        machine_free=apart(shop.machine_count, np.int64),
        neighbour=apart(shop.machine_count, np.uint32),
        work=sort_space(operations),
    )


def score_keys(shop: ShopArrays, keys: Floats, buffer: ScheduleBuffer | None = None) -> Floats:
    """Return the objectives of each row of checked keys. `buffer` keeps the last row's schedule."""
    return _scored(shop, keys, buffer, _SCORE)[:, :2].copy()


def job_ends(shop: ShopArrays, keys: Floats) -> Floats:
    """Return when each job ends, for each row of checked keys."""
    return _scored(shop, keys, None, _SCORE + len(shop.windows))[:, _SCORE:]


def _scored(shop: ShopArrays, keys: Floats, buffer: ScheduleBuffer | None, columns: int) -> Floats:
    scores, rows = np.empty((len(keys), columns)), np.arange(len(keys), dtype=np.uint32)
    score_rows(shop, buffer or new_buffer(shop), keys, rows, scores)
    return scores


@kernel
def score_rows(
    shop: ShopArrays, buffer: ScheduleBuffer, keys: Floats, rows: Indices, scores: Floats
) -> None:
    """Decode the given rows of `keys` with earliest timing, into the same rows of `scores`.

    Columns beyond the objectives and the violation get the jobs' ends.
    """
    for k in range(len(rows)):
        sequence(shop, shop.rules, buffer, keys[rows[k]])
        _place_all(shop, shop.rules, buffer, k == len(rows) - 1)
        write_score(shop, buffer.job_free, scores, rows[k])
        for job in range(scores.shape[1] - _SCORE):
            scores[rows[k], _SCORE + job] = buffer.job_free[job] / shop.time_scale


@kernel
def score_orders(shop: ShopArrays, buffer: ScheduleBuffer, orders: Any, scores: Floats) -> None:
    """Score orders on a plain shop. Each is decoded already, to a row of jobs and of operations."""
    for row in range(len(orders)):
        for t in range(len(buffer.order)):
            buffer.jobs[t] = orders[row, 0, t]
        for t in range(len(buffer.order)):
            buffer.order[t] = orders[row, 1, t]
        _free_all(buffer)
        _place_all(shop, None, buffer, False)
        scores[row, 0], scores[row, 1] = objectives(shop, buffer.job_free)


@inline
def _free_all(buffer: ScheduleBuffer) -> None:
    for j in range(len(buffer.job_free)):
        buffer.job_free[j] = 0
    for m in range(len(buffer.machine_free)):
        buffer.machine_free[m] = 0


@inline
def sequence(shop: ShopArrays, rules: Rules | None, buffer: ScheduleBuffer, keys: Floats) -> None:
    """Fill `buffer.jobs` and `buffer.order` from keys, and free every job and machine."""
    sort_keys(keys, buffer.order, buffer.work)
    _free_all(buffer)
    for j in range(len(buffer.job_free)):
        buffer.next_operation[j] = shop.first_operation[j]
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


@inline
def _parts_first(shop: ShopArrays, rules: Rules, buffer: ScheduleBuffer) -> None:
    """Order the operations, putting off each job's turns until its parts have had all theirs."""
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
def _place_all(shop: ShopArrays, rules: Rules | None, buffer: ScheduleBuffer, whole: bool) -> None:
    """Find when each job ends. If the `whole` schedule is wanted, also each operation's place."""
    if rules is not None:
        _place_by_rules(shop, rules, buffer)
    elif whole or shop.width == 0:
        _place(shop, buffer)
    elif shop.width == 1:  # a width known at compile time leaves no loop over the machines
        _complete(shop, buffer, 1)
    elif shop.width == 2:
        _complete(shop, buffer, 2)
    else:
        _complete(shop, buffer, 3)


@inline
def _place_by_rules(shop: ShopArrays, rules: Rules, buffer: ScheduleBuffer) -> None:
    """Place each operation as `_place` does, in a shop with rules."""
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
            for option in range(first, stop):  # as in `_complete`, no address waits for the choice
                m = shop.machine[unsigned(option)]
                buffer.machine_free[m] = choose(option == best, reading, buffer.machine_free[m])
                buffer.neighbour[m] = choose(option == best, best, buffer.neighbour[m])
        buffer.option[operation] = best
        book_job(rules, buffer, job, operation, end)


@inline
def open_shop(rules: Rules, buffer: ScheduleBuffer) -> None:
    """Reset the buffer for placing: jobs are ready at their release, and machines are idle."""
    for job in range(len(buffer.job_free)):
        buffer.job_free[job] = rules.release[job]
    for m in range(len(buffer.machine_free)):
        buffer.machine_free[m], buffer.neighbour[m] = 0, len(rules.family) - 1


@inline
def finish_next(
    shop: ShopArrays, rules: Rules, buffer: ScheduleBuffer, job: int, option: int
) -> tuple[int, int]:
    """Return the `finish` of a job's next operation, placed last on the option's machine."""
    machine = shop.machine[option]
    free = buffer.machine_free[machine] + changeover(rules, buffer.neighbour[machine], option)
    return finish(rules, option, shop.duration[option], buffer.job_free[job], free)


@inline
def book_machine(shop: ShopArrays, buffer: ScheduleBuffer, option: int, reading: int) -> None:
    """Record that an option ends at a reading of its machine's clock."""
    machine = shop.machine[option]
    buffer.machine_free[machine], buffer.neighbour[machine] = reading, option


@inline
def book_job(rules: Rules, buffer: ScheduleBuffer, job: int, operation: int, end: int) -> None:
    """Record an operation's end, before which no assembly of its job can start."""
    buffer.job_free[job] = buffer.end[operation] = end
    for link in links(rules, ASSEMBLIES, operation):
        assembly = rules.linked[link]
        buffer.job_free[assembly] = max(buffer.job_free[assembly], end)


@inline
def _place(shop: ShopArrays, buffer: ScheduleBuffer) -> None:
    """Start each operation when it can, on the machine where it ends first (equation 2)."""
    free = buffer.machine_free
    for t in range(len(buffer.order)):
        job, operation = buffer.jobs[t], buffer.order[t]
        ready, best = buffer.job_free[job], shop.first_option[operation]
        end = earliest_start(ready, free[shop.machine[best]]) + shop.duration[best]
        for k in range(best + 1, shop.first_option[operation + 1]):
            option = unsigned(k)
            other = earliest_start(ready, free[shop.machine[option]]) + shop.duration[option]
            best = choose(other < end, option, best)
            end = min(end, other)
        free[shop.machine[best]] = buffer.job_free[job] = buffer.end[operation] = end
        buffer.option[operation] = best


@inline
def _complete(shop: ShopArrays, buffer: ScheduleBuffer, width: int) -> None:
    """Find just the jobs' ends, like `_place`, if each operation has `width` (1 to 3) options."""
    free = buffer.machine_free
    for t in range(len(buffer.order)):
        job, a = buffer.jobs[t], np.uint64(buffer.order[t]) * np.uint64(width)
        b, c = a + np.uint64(width // 2), a + np.uint64(width - 1)
        ready, on_a, on_b, on_c = (
            buffer.job_free[job],
            shop.machine[a],
            shop.machine[b],
            shop.machine[c],
        )
        free_a, free_b, free_c = free[on_a], free[on_b], free[on_c]
        end_a = earliest_start(ready, free_a) + shop.duration[a]
        end_b = earliest_start(ready, free_b) + shop.duration[b]
        end_c = earliest_start(ready, free_c) + shop.duration[c]
        takes_b, end = end_b < end_a, min(end_a, end_b)
        takes_c = width == 3 and end_c < end
        # Every eligible machine is written, so that no address waits for the choice.
        if width == 3:
            free[on_c] = choose(takes_c, end_c, free_c)
        if width > 1:
            free[on_b] = choose(takes_c, free_b, choose(takes_b, end_b, free_b))
        free[on_a] = choose(takes_b | takes_c, free_a, end_a)
        buffer.job_free[job] = choose(takes_c, end_c, end)


@inline
def write_score(shop: ShopArrays, completions: Ticks, scores: Floats, row: int) -> None:
    """Write the makespan, the penalty, and its excess over the limit (equations 6 and 7)."""
    makespan, penalty = objectives(shop, completions)
    scores[row, 0], scores[row, 1] = makespan, penalty
    scores[row, 2] = max(penalty - shop.limit, 0.0)


@inner
def objectives(shop: ShopArrays, completions: Ticks) -> tuple[float, float]:
    """Return the makespan and the penalty, from the jobs' completion times (equations 3 and 5)."""
    makespan, early, late = 0, 0.0, 0.0
    for job in range(len(completions)):
        makespan = max(makespan, completions[job])
        ahead, behind = deviations(shop.windows[job, 0], shop.windows[job, 1], completions[job])
        factor = weight(shop.rules, job)
        early, late = early + factor * ahead, late + factor * behind
    penalty = (shop.alpha * early + shop.beta * late) / shop.time_scale
    # Rounding lets equal penalties compare equal, with each other and with the limit.
    return makespan / shop.time_scale, np.rint(penalty * shop.penalty_scale) / shop.penalty_scale
