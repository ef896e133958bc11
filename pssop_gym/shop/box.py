"""The rectangle in which an instance's hypervolume is measured."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.kernels.rng import fill_uniform
from pssop_gym.shop.arrays import ShopArrays, heads, job_lengths
from pssop_gym.shop.bounds import completions_in_window, serial_end
from pssop_gym.shop.rules import deviations, weight
from pssop_gym.shop.timing import job_ends

_PROBES = 32
_MARGIN = 1.1
_TINY = 16  # operations


class Box(NamedTuple):
    """The rectangle in which a shop's hypervolume is measured.

    It spans from the ideal point (`lower_bound`, 0) to the reference point (`makespan`, `penalty`).

    Attributes:
        lower_bound: A makespan that no schedule can beat.
        makespan: The makespan of the reference point.
        penalty: The penalty of the reference point.
    """

    lower_bound: float
    makespan: float
    penalty: float


def default_reference(shop: ShopArrays, bound: float) -> tuple[float, float]:
    """Return a reference point a tenth beyond probe schedules that depend only on the shop.

    The probes are 32 random schedules from a fixed seed, and one in due-date order. They keep the
    shop's rules, and their penalties are weighted. The comments below give each step's reason.
    """
    keys = np.concatenate([due_order(shop), *probe_keys(len(shop.job_of), 1, _PROBES)])
    ends = job_ends(shop, keys)
    opens, closes = shop.windows.T / shop.time_scale

    weights = weight(shop.rules, np.s_[:])

    def penalties(ends: Floats) -> Floats:
        early, late = deviations(opens, closes, ends)
        return ((shop.alpha * early + shop.beta * late) * weights).sum(axis=1)

    # Windows may lie far out, so each probe is also delayed until no job is early. The box
    # holds the probe of least penalty, the shortest delayed one and the shortest random one.
    delayed = ends
    if shop.alpha > 0:
        delayed = ends + deviations(opens, closes, ends)[0].max(axis=1, keepdims=True)
    plain, waiting = ends.max(axis=1), delayed.max(axis=1)
    both = np.concatenate([plain, waiting])
    costs = penalties(np.concatenate([ends, delayed]))
    cheapest = np.lexsort((both, costs))[0]
    longest = max(both[cheapest], waiting.min(), plain[1:].min())
    if shop.rules is not None and shop.alpha > 0:  # a delayed job may find its machine closed
        longest = max(longest, completions_in_window(shop).max() / shop.time_scale)
    if len(shop.job_of) <= _TINY:
        # Here one job's place can double the makespan. No optimal schedule passes this bound.
        longest = serial_end(shop)
    makespan = _MARGIN * longest or 1.0

    # Short schedules finish earlier than probes do, so probes are also shrunk to the bound.
    shrunk = ends * (bound / np.maximum(plain, 1e-300))[:, None]
    least = 0.01 * makespan * max(shop.alpha, shop.beta) * np.max(weights)
    penalty = max(costs[: len(ends)].max(), penalties(shrunk).max(), least) or 1.0
    if shop.limit > 0:
        penalty = min(penalty, shop.limit)
    return float(f"{makespan:.12g}"), float(f"{_MARGIN * penalty:.12g}")


def probe_keys(width: int, count: int, batch: int) -> Iterator[Floats]:
    """Yield `count` batches of uniformly random keys, the same on every call."""
    state = np.zeros(1, np.uint64)
    for _ in range(count):
        keys = np.empty((batch, width))
        fill_uniform(state, keys)
        yield keys


def due_order(shop: ShopArrays) -> Floats:
    """Return keys in the order that operations must start for jobs to end as their windows open."""
    starts = (shop.windows[:, 0] - job_lengths(shop))[shop.job_of] + heads(shop)
    if shop.rules is not None:
        starts = np.maximum(starts, shop.rules.soonest)
    return (starts.argsort(kind="stable").argsort() / len(starts))[None]
