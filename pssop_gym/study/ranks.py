"""The tests by rank that this field uses. Scores are as in `statistics`, and more is better."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from pssop_gym.kernels.jit import Floats
from pssop_gym.study.statistics import complete


class RankSum(NamedTuple):
    lead: float  # positive where the first contender tends to score more
    p: float


def rank_sum(a: Floats, b: Floats) -> RankSum:
    """Wilcoxon's rank-sum test on one instance, which needs values that are independent.

    The runs of one trained policy are not independent, as they share its training. Nor are the
    means of several policies, which share the runs' seeds. So where a side has training seeds, both
    kinds of seed are split into groups, and each value is the mean of one group's policies on its
    own seeds.
    """
    if len(a) == len(b) == 1:
        x, y = (each[~np.isnan(each)] for each in (a, b))
    else:
        sides = complete(a, b)
        trainings = [len(kept) for kept, all_ in zip(sides, (a, b), strict=True) if len(all_) > 1]
        groups = min(*trainings, sides[0].shape[2])
        x, y = (_group_means(side[:, 0], groups) for side in sides)
    if min(len(x), len(y)) < 2:
        return RankSum(math.nan, math.nan)
    if np.ptp(np.concatenate([x, y])) == 0:
        return RankSum(0.0, 1.0)
    statistic, p = stats.mannwhitneyu(x, y)
    return RankSum(float(statistic - len(x) * len(y) / 2), float(p))


def _group_means(scores: Floats, groups: int) -> Floats:
    """Average scores by (training seed, seed) in groups that share no seed of either kind."""
    if groups < 2:
        return np.empty(0)
    policies = np.array_split(scores, groups) if len(scores) > 1 else [scores] * groups
    return np.array(
        [np.array_split(own, groups, axis=1)[k].mean() for k, own in enumerate(policies)]
    )


def friedman(means: Floats) -> tuple[Floats, float]:
    """Return each contender's mean rank, where 1 is the best, and Friedman's p-value.

    `means` is indexed by (instance, contender). The p-value is NaN with fewer than two instances or
    three contenders.
    """
    ranks = stats.rankdata(-means, axis=1).mean(axis=0)
    if len(means) < 2 or means.shape[1] < 3:
        return ranks, math.nan
    if not np.ptp(means, axis=1).any():
        return ranks, 1.0
    return ranks, float(stats.friedmanchisquare(*means.T).pvalue)
