"""Sliding operations into idle gaps, from the start of the schedule or from its end."""

import numpy as np

from pssop_gym.kernels.jit import inline, inner, signed, unsigned
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.plus.draft import FREE, Draft, options_of
from pssop_gym.shop.rules import (
    ASSEMBLIES,
    NEVER,
    PARTS,
    Rules,
    changeover,
    clock,
    earliest_start,
    end_time,
    links,
    start_time,
)
from pssop_gym.shop.timing import ScheduleBuffer


@inline
def repack(
    shop: ShopArrays,
    rules: Rules | None,
    buffer: ScheduleBuffer,
    draft: Draft,
    horizon: int,
    backward: bool,
    reach: int,
) -> None:
    """Put each operation of `buffer.order` into the first gap that fits, and update its time.

    Forwards, a job's last operation waits for its window. Backwards is the same in mirrored
    time, where a job is ready at its deadline. A horizon of 0 sets the windows aside.
    Lanes are kept on their machines' clocks.
    """
    d = len(buffer.order)
    not_before = draft.late
    for m in range(shop.machine_count):
        draft.lane_size[m] = 0
    for job in range(len(buffer.job_free)):
        last = shop.first_operation[job + 1] - 1
        option = shop.first_option[last] if buffer.option[last] == FREE else buffer.option[last]
        wish = signed(draft.times[last] + shop.duration[option] / 2)
        buffer.job_free[job] = -min(horizon, max(wish, shop.windows[job, 1])) if backward else 0
        not_before[job] = min(wish, shop.windows[job, 0], horizon)
    if rules is not None:
        _set_ready(rules, buffer, draft, backward, horizon)
    for place in range(d):
        t = np.uint64(d - 1 - place if backward else place)
        job, o = buffer.jobs[t], buffer.order[t]
        first, stop = options_of(shop, buffer, o, buffer.option[o] == FREE)
        waits = not backward and o + 1 == shop.first_operation[job + 1]
        end, reading, best, slot = NEVER, 0, first, 0
        for option in range(first, stop):
            duration, ready = shop.duration[option], buffer.job_free[job]
            free = ready
            if rules is not None:
                free = -clock(rules, option, -ready) if backward else clock(rules, option, ready)
            if waits:
                free = max(free, clock(rules, option, not_before[job]) - duration)
            start, gap = _first_gap(
                rules, draft, shop.machine[option], option, free, duration, reach, backward
            )
            time = start + duration
            if rules is not None:
                time = max(
                    ready,
                    -start_time(rules, option, -time)
                    if backward
                    else end_time(rules, option, time),
                )
            if time < end:
                end, reading, best, slot = time, start + duration, option, gap
        _insert(
            rules, draft, shop.machine[best], best, slot, reading - shop.duration[best], reading
        )
        buffer.job_free[job], buffer.option[o] = end, best
        draft.times[o] = (2 * end - shop.duration[best]) * (-0.5 if backward else 0.5)
        if rules is not None:
            for link in links(rules, PARTS if backward else ASSEMBLIES, o):
                other = rules.linked[link]
                buffer.job_free[other] = max(buffer.job_free[other], end)


@inner
def _set_ready(
    rules: Rules, buffer: ScheduleBuffer, draft: Draft, backward: bool, horizon: int
) -> None:
    """Set when each job is ready for packing. Forwards, that is at its release.

    Backwards without a horizon, all jobs end together, and at a time near the true end, since
    closed periods differ from one time to another.
    """
    last = buffer.order[len(buffer.order) - 1]
    for job in range(len(buffer.job_free)):
        if not backward:
            buffer.job_free[job] = rules.release[job]
        elif horizon == 0:
            buffer.job_free[job] = -max(signed(draft.times[last]), 0)


@inline
def _first_gap(
    rules: Rules | None,
    draft: Draft,
    machine: int,
    option: int,
    ready: int,
    duration: int,
    reach: int,
    backward: bool,
) -> tuple[int, int]:
    """Return the earliest start, ahead of at most `reach` operations of the lane, and its slot."""
    base = signed(draft.lane_first[machine])
    slot = k = base + draft.lane_size[machine]
    if rules is not None:
        if not backward:
            ready = max(ready, changeover(rules, len(rules.family) - 1, option))
    if k == base:
        return ready, slot
    start = earliest_start(
        ready, draft.lane_end[np.uint64(k - 1)] + _between(rules, draft, k - 1, option, backward)
    )
    stop = max(base, k - reach)
    while k > stop and draft.lane_start[np.uint64(k - 1)] >= ready + duration:
        k -= 1
        opens = ready
        if k > base:
            if draft.lane_start[np.uint64(k)] - draft.lane_end[np.uint64(k - 1)] < duration:
                continue  # as most are, even without a changeover
            opens = earliest_start(
                ready,
                draft.lane_end[np.uint64(k - 1)] + _between(rules, draft, k - 1, option, backward),
            )
        if (
            opens + duration + _between(rules, draft, k, option, not backward)
            <= draft.lane_start[np.uint64(k)]
        ):
            start, slot = opens, k
    return start, slot


@inline
def _between(rules: Rules | None, draft: Draft, slot: int, option: int, option_first: bool) -> int:
    """Return the changeover time between an option and the operation in a slot."""
    if rules is None:
        return 0
    held, own = draft.lane_option[np.uint64(slot)], unsigned(option)
    return changeover(rules, own if option_first else held, held if option_first else own)


@inline
def _insert(
    rules: Rules | None, draft: Draft, machine: int, option: int, slot: int, start: int, end: int
) -> None:
    k = signed(draft.lane_first[machine]) + draft.lane_size[machine]
    while k > slot:
        draft.lane_start[np.uint64(k)] = draft.lane_start[np.uint64(k - 1)]
        draft.lane_end[np.uint64(k)] = draft.lane_end[np.uint64(k - 1)]
        if rules is not None:
            draft.lane_option[np.uint64(k)] = draft.lane_option[np.uint64(k - 1)]
        k -= 1
    draft.lane_start[np.uint64(slot)], draft.lane_end[np.uint64(slot)] = start, end
    draft.lane_option[np.uint64(slot)] = option
    draft.lane_size[machine] += 1
