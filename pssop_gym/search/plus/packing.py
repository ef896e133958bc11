"""Sliding operations into idle gaps, from the start of the schedule or from its end."""

import numpy as np

from pssop_gym.kernels.jit import inline, inner, signed
from pssop_gym.search.plus.draft import FREE, Draft, options_of
from pssop_gym.shop.arrays import NEVER, ShopArrays
from pssop_gym.shop.rules import earliest_start
from pssop_gym.shop.timing import ScheduleBuffer


@inner
def repack(
    shop: ShopArrays, buffer: ScheduleBuffer, draft: Draft, horizon: int, backward: bool, reach: int
) -> None:
    """Put each operation of `buffer.order` into the first gap that fits, and update its time.

    Forwards, a job's last operation waits for its window. Backwards is the same in mirrored
    time, where a job is ready at its deadline. A horizon of 0 sets the windows aside.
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
    for place in range(d):
        t = np.uint64(d - 1 - place if backward else place)
        job, o = buffer.jobs[t], buffer.order[t]
        first, stop = options_of(shop, buffer, o, buffer.option[o] == FREE)
        waits = not backward and o + 1 == shop.first_operation[job + 1]
        end, best, slot = NEVER, first, 0
        for option in range(first, stop):
            duration, ready = shop.duration[option], buffer.job_free[job]
            if waits:
                ready = max(ready, not_before[job] - duration)
            start, gap = _first_gap(draft, shop.machine[option], ready, duration, reach)
            if start + duration < end:
                end, best, slot = start + duration, option, gap
        start = end - shop.duration[best]
        _insert(draft, shop.machine[best], slot, start, end)
        buffer.job_free[job], buffer.option[o] = end, best
        draft.times[o] = (start + end) * (-0.5 if backward else 0.5)


@inline
def _first_gap(
    draft: Draft, machine: int, ready: int, duration: int, reach: int
) -> tuple[int, int]:
    """The earliest start, ahead of at most `reach` operations of the lane, and its place there."""
    base = signed(draft.lane_first[machine])
    slot = k = base + draft.lane_size[machine]
    if k == base:
        return ready, slot
    start = earliest_start(ready, draft.lane_end[np.uint64(k - 1)])
    stop = max(base, k - reach)
    while k > stop and draft.lane_start[np.uint64(k - 1)] >= ready + duration:
        k -= 1
        opens = earliest_start(ready, draft.lane_end[np.uint64(k - 1)]) if k > base else ready
        if opens + duration <= draft.lane_start[np.uint64(k)]:
            start, slot = opens, k
    return start, slot


@inline
def _insert(draft: Draft, machine: int, slot: int, start: int, end: int) -> None:
    k = signed(draft.lane_first[machine]) + draft.lane_size[machine]
    while k > slot:
        draft.lane_start[np.uint64(k)] = draft.lane_start[np.uint64(k - 1)]
        draft.lane_end[np.uint64(k)] = draft.lane_end[np.uint64(k - 1)]
        k -= 1
    draft.lane_start[np.uint64(slot)], draft.lane_end[np.uint64(slot)] = start, end
    draft.lane_size[machine] += 1
