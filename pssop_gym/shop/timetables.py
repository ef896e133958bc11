"""When machines are open, laid out so that a kernel finds its place in constant time."""

import numpy as np

from pssop_gym.checks.limits import MAX_ALL_PERIODS
from pssop_gym.kernels.jit import Ticks
from pssop_gym.shop.fields import check_count
from pssop_gym.shop.hours import Periods, Shifts, open_periods
from pssop_gym.shop.rules import CLOCK, HEAD, NEVER, OPENING, TIME

_BUCKETS_PER_OPENING = 2  # at least; rounding their width down to a power of two adds more
_LAID_OUT = 10_000  # shifts past the last closed period. Beyond them a lookup costs a division.
_ALL_LAID_OUT = 100_000  # over all timetables


def lay_out(hours: list[tuple[Shifts | None, Periods]], scale: float, horizon: float) -> Ticks:
    """Return the `timetables` array of `Rules`, which begins with two heads for each of `hours`."""
    heads = np.zeros((len(hours), 2, HEAD), np.int64)
    parts, size, laid_out = [heads.ravel()], heads.size, 0
    most = min(_LAID_OUT, _ALL_LAID_OUT // len(hours))
    for head, (shifts, closed) in zip(heads, hours, strict=True):
        marks, periods = _openings(shifts, closed, scale, horizon, most)
        check_count("open periods to lay out", laid_out := laid_out + len(marks), MAX_ALL_PERIODS)
        for axis in (TIME, CLOCK):
            own, other = marks[:, axis], marks[:, 1 - axis]
            openings = np.column_stack([own, other - own, np.roll(other, -1)]).ravel()
            openings = np.append(openings, own[-1])  # a lookup reads two openings ahead
            shift = max((int(own[-2]) // (_BUCKETS_PER_OPENING * len(own))).bit_length() - 1, 0)
            starts = np.arange((int(own[-2]) >> shift) + 2) << shift
            buckets = size + OPENING * (own[:-1].searchsorted(starts, "right") - 1)
            first = size + len(openings)
            head[axis] = (
                own[-1],
                first,
                first + len(starts) - 2,
                shift,
                periods[axis],
                periods[1 - axis],
            )
            parts += [openings, buckets]
            size = first + len(buckets)
    return np.concatenate(parts)


def _openings(
    shifts: Shifts | None, closed: Periods, scale: float, horizon: float, most: int
) -> tuple[Ticks, tuple[int, int]]:
    """Return (time, clock) rows at 0, each opening and the end; and the period on both axes."""
    shut = np.rint(np.reshape(closed, (-1, 2)).clip(0) * scale).astype(np.int64)
    pattern, stop, periods = None, 2 * NEVER, (1, 1)
    if shifts is not None:
        every = max(round(shifts.every * scale), 1)
        hours = np.rint(np.array(shifts.open) * scale).astype(np.int64)
        hours[0, 1] = max(hours[0, 1], hours[0, 0] + 1)  # rounding must not close it for good
        pattern, periods = (every, hours), (every, int(np.diff(hours).sum()))
        repeats = max(1, min(most // len(hours), int(horizon / shifts.every)))
        stop = (-(-int(shut.max(initial=0)) // every) + repeats) * every
    starts, ends = open_periods(pattern, shut, 0, stop).T
    readings = np.concatenate([[0, 0], np.cumsum(ends - starts)])
    return np.column_stack([np.concatenate([[0], starts, [stop]]), readings]), periods
