"""Due windows and penalty limits for shops that come without them."""

import dataclasses
import math
import random

import numpy as np

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import InstanceError
from pssop_gym.shop.bounds import earliest_completions, makespan_bound
from pssop_gym.shop.box import probe_keys
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.timing import score_keys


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
    jobs = []
    for job, length in zip(instance.jobs, lengths.tolist(), strict=True):
        low, high = (max(length, share * bound) for share in span)
        centre = low + (high - low) * rng.random()
        window = (max(0, round(centre - half, digits)), round(centre + half, digits))
        jobs.append(dataclasses.replace(job, window=window))
    return instance.replace(jobs=tuple(jobs))


def with_tightness(instance: Instance, tightness: float) -> Instance:
    """Set the penalty limit that this share of 1,000 fixed random schedules exceed.

    The limit is the penalty of one of them, so even a tightness of 1 can be met.
    """
    tightness = number("tightness", tightness, 0, 1, InstanceError)
    shop = instance.arrays
    penalties = [score_keys(shop, keys)[:, 1] for keys in probe_keys(shop, 10, batch=100)]
    ranked = np.sort(np.concatenate(penalties))
    return instance.replace(penalty_limit=float(ranked[round((1 - tightness) * (len(ranked) - 1))]))
