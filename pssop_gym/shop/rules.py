"""The shop's rules, each in one place. Kernels inline them, and Python can call them too.

Each takes the shop's `Rules`, or None for a plain shop. Numba compiles the two cases apart, so a
plain shop pays nothing. `shop/cpsat.py` states the same rules as constraints.

A machine has a *clock*, which stands still while it is closed. On that clock an operation takes
just its duration, and a changeover just its time.

A new rule also needs its data in `Instance`, the JSON format and `rule_arrays.py`, and a constraint
in `cpsat.py` or a refusal in `exact.py`. `bounds.py` must stay valid, and the checker in
`tests/support.py` has to learn the rule independently.
"""

from typing import Any, NamedTuple

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, Ticks, inline, rare, signed, unsigned

NEVER = 2**60  # the end of a window that has none
PARTS, ASSEMBLIES = 0, 1  # the two sides of a job: those that it waits for, and that wait for it
TIME, CLOCK = 0, 1  # the two axes of a timetable
# For each axis, a timetable has a head. From END on, it repeats its last PERIOD, which is GAIN on
# the other axis. Then come its openings, each with the OFFSET to the other axis and its LIMIT
# there. A value >> SHIFT finds the bucket that holds the place of the last opening before it.
END, FIRST_BUCKET, LAST_BUCKET, SHIFT, PERIOD, GAIN = range(HEAD := 6)
START, OFFSET, LIMIT = range(OPENING := 3)


class Rules(NamedTuple):
    """What a shop has beyond routes and windows. All times are in ticks."""

    release: Ticks  # by job
    weight: Floats  # by job
    running: Indices  # by operation: 1 if it is under way, on a machine number of its own
    # By side and operation, and one more: where in `linked` its jobs begin. Only a job's first
    # operation has parts, and only its last has assemblies.
    first_link: Indices
    linked: Indices
    linked_operation: Indices  # the operation of that job which the link starts or ends at
    jobs_in_order: Indices  # parts before their assemblies
    # By option, and one more that stands for none:
    family: Indices
    column: Indices
    timetable: Indices
    changeovers: Ticks  # at the `column` of the later option plus the `family` of the earlier
    closes: bool  # whether any machine ever closes
    timetables: Ticks  # all in one array, which leaves the processor registers for the rest
    # What follows from the rules, for bounds and for dispatching.
    soonest: Ticks  # by operation: its job cannot be ready for it before this
    done: Ticks  # by job: it cannot end before this
    ahead: Ticks  # by job: the least time that its assemblies take after it


@inline
def earliest_start(job_free: int, machine_free: int) -> int:
    """Return when an operation can start, given when its job and its machine are ready for it."""
    return max(job_free, machine_free)


@inline
def latest_end(job_needed: int, machine_needed: int) -> int:
    """Return when an operation must end, given when its job and its machine are needed again."""
    return min(job_needed, machine_needed)


@inline
def deviations(opens: Any, closes: Any, completion: Any) -> tuple[Any, Any]:
    """Return a job's earliness and lateness, for a window from `opens` to `closes` (equation 4)."""
    return np.maximum(opens - completion, 0), np.maximum(completion - closes, 0)


@inline
def weight(rules: Rules | None, job: Any) -> Any:
    """Return the factor that multiplies a job's earliness and lateness."""
    if rules is None:
        return 1
    return rules.weight[job]


@inline
def links(rules: Rules, side: int, operation: int) -> range:
    """Return the range in `linked` of the jobs that an operation waits for, or that wait for it."""
    return range(rules.first_link[side, operation], rules.first_link[side, operation + 1])


@inline
def changeover(rules: Rules, before: int, after: int) -> int:
    """Return the changeover time, on a machine's clock, between two consecutive options.

    Before a machine's first option, the time includes what remains of any work under way on it.
    """
    return rules.changeovers[rules.column[unsigned(after)] + rules.family[unsigned(before)]]


@inline
def clock(rules: Rules | None, option: int, time: int) -> int:
    """Return the reading of the clock of an option's machine at a time."""
    if rules is None:
        return time
    return _convert(rules, option, TIME, time)


@inline
def start_time(rules: Rules, option: int, reading: int) -> int:
    """Return the time at which work that starts at a clock reading begins: after any closure."""
    return _convert(rules, option, CLOCK, reading)


@inline
def end_time(rules: Rules, option: int, reading: int) -> int:
    """Return the time at which work that stops at a clock reading ends: before any closure."""
    return _convert(rules, option, CLOCK, reading - 1) + 1


@inline
def finish(rules: Rules, option: int, duration: int, ready: int, free: int) -> tuple[int, int]:
    """Return the earliest end of an operation, as a time and on its machine's clock.

    Its job is `ready` at that time. Its machine is `free`, changeover done, at that reading.
    """
    reading = earliest_start(clock(rules, option, ready), free) + duration
    return max(ready, end_time(rules, option, reading)), reading  # one of no length never pauses


@inline
def _convert(rules: Rules, option: int, axis: int, value: int) -> int:
    if not rules.closes or value < 0:
        return value
    table, head = rules.timetables, signed(rules.timetable[unsigned(option)]) + axis * HEAD
    if value < table[np.uint64(head + END)]:
        at = table[np.uint64(_bucket(table, head, value))]
        # Nearly every bucket holds one opening at most, which is settled without a branch.
        if table[np.uint64(at + 2 * OPENING + START)] > value:
            first, second = (
                _across(table, at, axis, value),
                _across(table, at + OPENING, axis, value),
            )
            return second if table[np.uint64(at + OPENING + START)] <= value else first
    return _convert_slowly(table, head, value)


@rare
def _convert_slowly(table: Ticks, head: int, value: int) -> int:
    periods = 0
    if value >= table[head + END]:
        periods = (value - table[head + END]) // table[head + PERIOD] + 1
    value -= periods * table[head + PERIOD]
    bucket = _bucket(table, head, value)
    at, last = table[bucket], table[bucket + 1]
    while at < last:
        middle = at + OPENING * (((last - at) // OPENING + 1) // 2)
        if table[middle + START] <= value:
            at = middle
        else:
            last = middle - OPENING
    return min(value + table[at + OFFSET], table[at + LIMIT]) + periods * table[head + GAIN]


@inline
def _across(table: Ticks, at: int, axis: int, value: int) -> int:
    other = value + table[np.uint64(at + OFFSET)]
    return other if axis == CLOCK else min(other, table[np.uint64(at + LIMIT)])


@inline
def _bucket(table: Ticks, head: int, value: int) -> int:
    bucket = table[np.uint64(head + FIRST_BUCKET)] + (value >> table[np.uint64(head + SHIFT)])
    return min(bucket, table[np.uint64(head + LAST_BUCKET)])
