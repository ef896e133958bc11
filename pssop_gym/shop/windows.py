"""Changing a shop's due windows: making them up, opening them, and limiting their penalty."""

import dataclasses
import functools
import math
import random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import InstanceError
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.bounds import earliest_completions, makespan_bound
from pssop_gym.shop.box import probe_keys
from pssop_gym.shop.instance import MADE_UP, Instance
from pssop_gym.shop.timing import new_buffer, score_keys, score_orders

# The first words of a reader's note that windows open at a due date, and not at a stated start.
OPENS_WHEN_DUE = "A job that ends before its "
ASAP = "All work is planned as early as possible, and only lateness counts (--asap)."
WIDTH = 0.2  # of a window, as a share of the makespan lower bound
_BATCHES, _BATCH = 10, 100  # of the random schedules
_MOST_KEPT = 600  # the most operations for which the probe orders are cached for the next shop


def with_windows(instance: Instance, rng: random.Random, **rule: Any) -> Instance:
    """Give every job a window, by `draw_windows`."""
    pairs = zip(instance.jobs, draw_windows(instance.arrays, rng, **rule), strict=True)
    return instance.replace(jobs=[dataclasses.replace(job, window=w) for job, w in pairs])


def with_deadlines_only(instance: Instance) -> Instance:
    """Return the shop with no job ever early, without made-up windows, and with the note `ASAP`."""
    made_up, jobs = instance.has_made_up_windows, []
    for job in instance.jobs:
        deadline = job.window[1] if job.window and not made_up else None
        window = None if deadline is None else (min(0.0, deadline), deadline)
        jobs.append(dataclasses.replace(job, window=window))
    notes = [n for n in instance.notes if not n.startswith((MADE_UP, OPENS_WHEN_DUE, ASAP))]
    return instance.replace(jobs=tuple(jobs), notes=(*notes, ASAP))


def draw_windows(
    shop: ShopArrays,
    rng: random.Random,
    span: tuple[float, float] = (0.6, 1.4),
    width: float = WIDTH,
) -> list[tuple[float, float]]:
    """Draw a due window for each job. L stands for the makespan lower bound.

    A window's centre is uniform over `span` times L, but no sooner than its job could end alone.
    It is `width` times L wide. The bounds are rounded to whole numbers if L is at least 10, and
    else to the decimal place of L's second digit.
    """
    bound = makespan_bound(shop)
    digits = max(0, 1 - math.floor(math.log10(bound))) if bound else 0
    half, windows = width * bound / 2, []
    for length in (earliest_completions(shop) / shop.time_scale).tolist():
        low, high = max(length, span[0] * bound), max(length, span[1] * bound)
        centre = low + (high - low) * rng.random()
        opens, closes = centre - half, centre + half
        if digits:
            windows.append((max(0, round(opens, digits)), round(closes, digits)))
        else:  # the same, and several times as fast
            windows.append((max(0, round(opens)), round(closes)))
    return windows


def with_tightness(instance: Instance, tightness: float) -> Instance:
    """Return the shop with the `tight_limit` of this tightness as its penalty limit."""
    tightness = number("tightness", tightness, 0, 1, InstanceError)
    return instance.replace(penalty_limit=tight_limit(instance.arrays, tightness))


def tight_limit(shop: ShopArrays, tightness: float) -> float:
    """Return the penalty that the share `tightness` of 1,000 fixed random schedules exceed.

    The limit is the penalty of one of those schedules, so even a tightness of 1 can be met.
    """
    d = len(shop.job_of)
    if shop.rules is None and d <= _MOST_KEPT:
        scores = np.empty((_BATCHES * _BATCH, 2))
        score_orders(shop, new_buffer(shop), _probe_orders(shop.job_of.tobytes()), scores)
    else:
        scores = np.concatenate([score_keys(shop, k) for k in probe_keys(d, _BATCHES, _BATCH)])
    return float(np.sort(scores[:, 1])[round((1 - tightness) * (len(scores) - 1))])


@functools.lru_cache(8)
def _probe_orders(job_of: bytes) -> NDArray[np.uint16]:
    """Return the probes' orders. They depend only on job lengths, which a stream's shops share."""
    jobs = np.frombuffer(job_of, np.uint32)
    (keys,) = probe_keys(len(jobs), 1, _BATCHES * _BATCH)
    turns = jobs[keys.argsort(kind="stable")]
    return np.stack([turns, turns.argsort(kind="stable").argsort()], axis=1).astype(np.uint16)
