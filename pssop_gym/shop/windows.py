"""Due windows and penalty limits for shops that come without them."""

import functools
import math
import random
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import InstanceError
from pssop_gym.shop.bounds import earliest_completions, makespan_bound
from pssop_gym.shop.box import probe_keys
from pssop_gym.shop.fields import check_time, set_fields, unchecked
from pssop_gym.shop.instance import Instance, with_same_routes
from pssop_gym.shop.timing import new_buffer, score_keys, score_orders

_BATCHES, _BATCH = 10, 100  # of the random schedules
_MOST_KEPT = 600  # operations, up to which their orders are kept for the next shop


def with_windows(
    instance: Instance,
    rng: random.Random,
    *,
    span: tuple[float, float] = (0.6, 1.4),
    width: float = 0.2,
) -> Instance:
    """Give every job a window, with L the makespan lower bound.

    Its centre is uniform over `span` times L, but no sooner than the job could end alone, and
    it is `width` times L wide. The bounds are rounded to whole numbers if L is at least 10, and
    else to the decimal place of L's second digit.
    """
    bound = makespan_bound(instance.arrays)
    digits = max(0, 1 - math.floor(math.log10(bound))) if bound else 0
    half = width * bound / 2
    lengths = earliest_completions(instance.arrays) / instance.arrays.time_scale
    jobs: list[Any] = []
    for job, length in zip(instance.jobs, lengths.tolist(), strict=True):
        low, high = max(length, span[0] * bound), max(length, span[1] * bound)
        centre = low + (high - low) * rng.random()
        window = (max(0.0, round(centre - half, digits)), round(centre + half, digits))
        jobs.append(unchecked(job, window=window))
    check_time("a window", max(job.window[1] for job in jobs))
    return with_same_routes(instance, jobs=tuple(jobs))


def with_tightness(instance: Instance, tightness: float) -> Instance:
    """Set the penalty limit that this share of 1,000 fixed random schedules exceed.

    The limit is the penalty of one of them, so even a tightness of 1 can be met.
    """
    tightness = number("tightness", tightness, 0, 1, InstanceError)
    shop = instance.arrays
    d = len(shop.job_of)
    if shop.rules is None and d <= _MOST_KEPT:
        scores = np.empty((_BATCHES * _BATCH, 2))
        score_orders(shop, new_buffer(shop), _probe_orders(shop.job_of.tobytes()), scores)
    else:
        scores = np.concatenate([score_keys(shop, k) for k in probe_keys(d, _BATCHES, _BATCH)])
    limit = float(np.sort(scores[:, 1])[round((1 - tightness) * (len(scores) - 1))])
    limited = with_same_routes(instance, penalty_limit=limit)
    set_fields(limited, arrays=shop._replace(limit=limit))
    return limited


@functools.lru_cache(8)
def _probe_orders(job_of: bytes) -> NDArray[np.uint16]:
    """They depend only on the lengths of the jobs, which the shops of a stream share."""
    jobs = np.frombuffer(job_of, np.uint32)
    (keys,) = probe_keys(len(jobs), 1, _BATCHES * _BATCH)
    turns = jobs[keys.argsort(kind="stable")]
    return np.stack([turns, turns.argsort(kind="stable").argsort()], axis=1).astype(np.uint16)
