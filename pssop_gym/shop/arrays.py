"""An instance as flat arrays, which is how the kernels read it.

Times are whole numbers of ticks, so sums are exact: 0.1 + 0.2 ties with 0.3.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Floats, Indices, Ticks
from pssop_gym.shop.rules import NEVER, Rules

Route = Sequence[Sequence[tuple[int, float]]]

_PADDED_UP_TO = 3
_FINEST_GRID = 1_000_000


class ShopArrays(NamedTuple):
    """A shop as flat arrays, with its operations numbered job by job.

    An *option* is an eligible machine of an operation.
    """

    job_of: Indices  # by operation
    first_operation: Indices  # by job, and one more
    first_option: Indices  # by operation, and one more
    machine: Indices  # by option
    duration: Ticks  # by option
    windows: Ticks  # by job: earliest, latest
    width: int  # the number of options of every operation, or 0 if it varies
    machine_count: int
    alpha: float
    beta: float
    limit: float  # infinite if there is none
    time_scale: float  # ticks per unit of time
    penalty_scale: float  # penalties are rounded to multiples of 1 / penalty_scale
    rules: Rules | None = None


class Reach(NamedTuple):
    """What a shop's rules add to the range and the grid of its numbers."""

    times: Floats
    horizon: float
    weight: float


class Routes(NamedTuple):
    """The part of `ShopArrays` that windows do not change. Durations are not yet in ticks."""

    job_of: Indices
    first_operation: Indices
    first_option: Indices
    machine: Indices
    duration: Floats
    width: int


def flatten(routes: Sequence[Route], may_pad: bool) -> Routes:
    """Flatten routes, which list each operation's (machine, duration) pairs in tie-break order."""
    operations = [*chain.from_iterable(routes)]
    counts = np.fromiter(map(len, operations), np.int64, len(operations))
    numbers = chain.from_iterable(chain.from_iterable(operations))
    machine, duration = np.fromiter(numbers, np.float64).reshape(-1, 2).T
    first_option, widest = _firsts(counts), int(counts.max())
    width = 0
    if may_pad and widest <= _PADDED_UP_TO:
        width = widest
        # Repeating an option changes no choice, and a loop of fixed length is never mispredicted.
        taken = (first_option[:-1, None] + np.minimum(range(widest), counts[:, None] - 1)).ravel()
        machine, duration = machine[taken], duration[taken]
        first_option = np.arange(0, len(taken) + 1, widest, dtype=np.uint32)
    lengths = np.fromiter(map(len, routes), np.int64, len(routes))
    job_of = np.arange(len(routes), dtype=np.uint32).repeat(lengths)
    numbered = machine.astype(np.uint32)
    return Routes(job_of, _firsts(lengths), first_option, numbered, duration, width)


def _firsts(counts: Ticks) -> Indices:
    firsts = np.zeros(len(counts) + 1, np.uint32)
    firsts[1:] = counts.cumsum()
    return firsts


def pack(
    routes: Routes,
    windows: Sequence[tuple[float, float | None] | None],
    machine_count: int,
    alpha: float,
    beta: float,
    limit: float | None,
    reach: Reach | None = None,
) -> ShopArrays:
    job_of, first_operation, first_option, machine, duration, width = routes
    pairs = (window or (0.0, None) for window in windows)
    edges = (math.inf if edge is None else edge for edge in chain.from_iterable(pairs))
    bounds = np.fromiter(edges, np.float64).reshape(-1, 2)
    work = np.maximum.reduceat(duration, first_option[:-1]).sum()
    reach = reach or Reach(np.zeros(0), 0.0, 1.0)
    horizon = float(max(work, np.abs(bounds[:, 0]).max(), reach.horizon))
    scale = _time_scale(
        np.concatenate([duration, bounds[np.isfinite(bounds)], reach.times]), horizon
    )
    return ShopArrays(
        job_of=job_of,
        first_operation=first_operation,
        first_option=first_option,
        machine=machine,
        duration=np.rint(duration * scale).astype(np.int64),
        windows=np.rint(np.minimum(bounds * scale, NEVER)).astype(np.int64),
        width=width,
        machine_count=machine_count,
        alpha=alpha,
        beta=beta,
        limit=math.inf if limit is None else limit,
        time_scale=scale,
        penalty_scale=_power_of_ten(horizon * max(alpha, beta) * reach.weight, digits=14),
    )


def shortest_durations(shop: ShopArrays) -> Ticks:
    """Return each operation's duration on its fastest machine."""
    return np.minimum.reduceat(shop.duration, shop.first_option[:-1])


def total_work(shop: ShopArrays) -> int:
    """Return the time of all operations one after another, each on its slowest machine."""
    return int(np.maximum.reduceat(shop.duration, shop.first_option[:-1]).sum())


def job_lengths(shop: ShopArrays) -> Ticks:
    """Return the least time in which each job could be done alone."""
    return np.add.reduceat(shortest_durations(shop), shop.first_operation[:-1])


def heads(shop: ShopArrays) -> Ticks:
    """Return, for each operation, the least time that the earlier operations of its job take."""
    shortest = shortest_durations(shop)
    before = np.cumsum(shortest) - shortest
    return before - before[shop.first_operation[shop.job_of]]


def tails(shop: ShopArrays) -> Ticks:
    """Return, for each operation, the least time that the later operations of its job take."""
    return job_lengths(shop)[shop.job_of] - heads(shop) - shortest_durations(shop)


def first_machines(shop: ShopArrays) -> tuple[Indices, NDArray[np.bool_]]:
    """Return each operation's first eligible machine, and whether it has no other machine."""
    machine = shop.machine[shop.first_option[:-1]]
    return machine, machine == shop.machine[shop.first_option[1:] - 1]


def _time_scale(times: Floats, horizon: float) -> float:
    """Return the least k such that all times are multiples of 1/k, or else a 15-digit scale."""
    finest = _power_of_ten(horizon, digits=15)
    k = 1
    for time in set(times[times != np.rint(times)].tolist()):
        fraction = Fraction(time).limit_denominator(_FINEST_GRID)
        k = math.lcm(k, fraction.denominator)
        if k > min(_FINEST_GRID, finest) or not math.isclose(fraction, time, rel_tol=1e-14):
            return finest
    return float(k)


def _power_of_ten(largest: float, digits: int) -> float:
    """Return the factor that brings `digits` digits of `largest` before the decimal point."""
    shift = digits - math.ceil(math.log10(largest)) if largest > 0 else 0
    return 10.0 ** min(max(shift, 0), 200)
