"""How `ncsea-plus` encodes an individual, and the draft from which a child is built."""

from typing import NamedTuple

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, Ticks, inline, inner, signed
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.timing import ScheduleBuffer, sequence

# An individual is a whole schedule. Its genes are three blocks of d numbers, then its tolerance.
END = 0  # when each operation ends, in ticks
LATE = 1  # how late each operation could end without delaying any job
OPTION = 2  # each operation's option, which gives its machine
BLOCKS = 3

FREE = 2**32 - 1  # in place of an option: the machine is yet to be chosen
_LARGEST_KEY = 0.999  # below 1, so that rounding cannot take a key out of [0, 1]


class Draft(NamedTuple):
    """A child's desired times, which need not make a valid schedule, and scratch arrays."""

    times: Floats  # by operation: when its middle should be. These are the keys, in ticks.
    keys: Floats
    late: Ticks
    lane_first: Indices  # by machine: where its lane begins in the next three
    lane_start: Ticks
    lane_end: Ticks
    lane_option: Indices
    lane_size: Indices


def new_draft(shop: ShopArrays) -> Draft:
    d, options = len(shop.job_of), len(shop.machine)
    sizes = np.bincount(shop.machine, minlength=shop.machine_count)
    return Draft(
        times=np.zeros(d),
        keys=np.zeros(d),
        late=np.zeros(d, np.int64),
        lane_first=(np.cumsum(sizes) - sizes).astype(np.uint32),
        lane_start=np.zeros(options, np.int64),
        lane_end=np.zeros(options, np.int64),
        lane_option=np.zeros(options, np.uint32),
        lane_size=np.zeros(shop.machine_count, np.uint32),
    )


@inline
def operations_of(shop: ShopArrays, job: int) -> tuple[int, int]:
    """Return the first index and the stop index of a job's operations."""
    return signed(shop.first_operation[job]), signed(shop.first_operation[job + 1])


@inline
def options_of(
    shop: ShopArrays, buffer: ScheduleBuffer, o: int, any_machine: bool
) -> tuple[int, int]:
    """Return the range of an operation's options; without `any_machine`, of its current option."""
    if any_machine:
        return signed(shop.first_option[o]), signed(shop.first_option[o + 1])
    return signed(buffer.option[o]), signed(buffer.option[o]) + 1


@inner
def inherit(
    shop: ShopArrays, buffer: ScheduleBuffer, draft: Draft, genes: Floats, slide: float
) -> None:
    """Copy a parent's operations, each `slide` of the way to its latest time."""
    d = len(shop.job_of)
    for o in range(d):
        buffer.option[o] = np.uint32(genes[OPTION * d + o])
        end = genes[END * d + o] + slide * (genes[LATE * d + o] - genes[END * d + o])
        draft.times[o] = end - 0.5 * shop.duration[buffer.option[o]]


@inner
def order_by_time(shop: ShopArrays, buffer: ScheduleBuffer, draft: Draft) -> None:
    """Decode the draft's times into an order, as the paper decodes keys."""
    times = draft.times
    low = high = times[len(times) - 1]
    for o in range(0, len(times) - 1, 2):  # by pairs, which halves the chain of comparisons
        a, b = times[np.uint64(o)], times[np.uint64(o + 1)]
        low, high = min(low, min(a, b)), max(high, max(a, b))
    scale = _LARGEST_KEY / max(high - low, 1.0)
    for o in range(len(draft.times)):
        draft.keys[o] = (draft.times[o] - low) * scale
    sequence(shop, shop.rules, buffer, draft.keys)
