"""Tests and intervals for scores of shape (training seeds, instances, seeds).

A contender that is not trained has one row. For one that is, the training seed is the unit:
more runs of the same few policies say little about the next policy that the agent would learn.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from pssop_gym.kernels.jit import Floats

ALPHA, POWER = 0.05, 0.8
_RESAMPLES, _CHUNK, _BLOCKS = 2000, 100, 10


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float


class Mean(NamedTuple):
    """A mean, or a difference of two, with its standard error."""

    value: float
    parts: tuple[tuple[float, int], ...]  # of its variance, each with its degrees of freedom

    @property
    def error(self) -> float:
        return math.sqrt(sum(variance for variance, _ in self.parts))

    @property
    def freedom(self) -> float:
        """By Satterthwaite's approximation."""
        spread = sum(variance**2 / max(freedom, 1) for variance, freedom in self.parts)
        return self.error**4 / spread if spread else math.inf

    @property
    def p(self) -> float:
        """Of Welch's test that the value is zero."""
        if self.error == 0:
            return float(abs(self.value) < 1e-12)
        return float(2 * stats.t.sf(abs(self.value) / self.error, self.freedom))

    def estimate(self) -> Estimate:
        margin = float(stats.t.ppf(1 - ALPHA / 2, self.freedom)) * self.error
        return Estimate(self.value, self.value - margin, self.value + margin)

    def detectable(self, tests: int = 1) -> float:
        """The smallest true difference that one of so many tests would find four times in five."""
        return float(stats.t.ppf([1 - ALPHA / 2 / tests, POWER], self.freedom).sum()) * self.error

    def minus(self, other: "Mean") -> "Mean":
        return Mean(self.value - other.value, self.parts + other.parts)


def mean(scores: Floats) -> Mean:
    """The mean over all instances. Its error comes from the seeds, and the training seeds."""
    groups = [scores.mean(axis=(0, 1))] + [scores.mean(axis=(1, 2))] * (len(scores) > 1)
    parts = tuple((_variance(unit) / len(unit), len(unit) - 1) for unit in groups)
    return Mean(float(scores.mean()), parts)


def rank_sum(a: Floats, b: Floats) -> tuple[float, float]:
    """Wilcoxon's rank-sum test on one instance's (training seeds, seeds) scores.

    Returns the p-value, and the probability that `a` beats `b`. A trained agent counts once per
    training seed, by its mean. The other side's runs are then averaged in blocks, since single
    runs are skewed where means are not, and the test would see that as a difference.
    """
    x, y = (units(scores, blocks=len(a) > 1 or len(b) > 1) for scores in (a, b))
    if not len(x) or not len(y):
        return math.nan, math.nan
    if np.ptp(np.concatenate([x, y])) == 0:
        return 1.0, 0.5
    test = stats.mannwhitneyu(x, y)
    return float(test.pvalue), float(test.statistic) / (len(x) * len(y))


def holm(p_values: ArrayLike) -> Floats:
    """Holm's adjustment, which bounds the chance of any false finding in the family."""
    p = np.asarray(p_values, np.float64)
    order = np.argsort(p, axis=None)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(p.size, np.nan)
    adjusted[order] = np.maximum.accumulate(p.ravel()[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).reshape(p.shape)


def interquartile_mean(scores: Floats) -> Estimate:
    """The mean of the middle half of all runs, with a stratified bootstrap interval."""
    order = np.argsort(scores, axis=None)
    ranked, cut = scores.ravel()[order], scores.size // 4
    draws = []
    for counts in _resamples(scores, 0):
        reached = counts.reshape(_CHUNK, -1)[:, order].cumsum(axis=1).clip(cut, scores.size - cut)
        draws.append(np.diff(reached, prepend=cut) @ ranked / (scores.size - 2 * cut))
    return _interval(float(stats.trim_mean(ranked, 0.25)), draws, scores)


def probability_of_improvement(a: Floats, b: Floats) -> Estimate:
    """The chance that a run of `a` beats one of `b` on a random instance; a tie counts half."""
    strata = []
    for x, y in zip(a.swapaxes(0, 1), b.swapaxes(0, 1), strict=True):
        order = np.argsort(y, axis=None)
        places = (np.searchsorted(y.ravel()[order], x.ravel(), side) for side in ("left", "right"))
        strata.append((order, *places))

    def chance(count_a: NDArray[np.int64], count_b: NDArray[np.int64]) -> Floats:
        wins = np.zeros(len(count_a))
        for i, (order, below, up_to) in enumerate(strata):
            weights = count_b[:, :, i].reshape(len(wins), -1)[:, order]
            beaten = np.pad(weights.cumsum(axis=1), ((0, 0), (1, 0)))
            halves = beaten[:, below] + beaten[:, up_to]
            wins += (count_a[:, :, i].reshape(len(wins), -1) * halves).sum(axis=1) / 2
        return wins * len(strata) / (a.size * b.size)

    value = float(chance(np.ones((1, *a.shape), np.int64), np.ones((1, *b.shape), np.int64))[0])
    return _interval(value, list(map(chance, _resamples(a, 0), _resamples(b, 1))), a, b)


def _variance(values: Floats) -> float:
    if len(values) < 2:
        return math.nan
    return float(values.var(ddof=1)) if np.ptp(values) else 0.0


def units(scores: Floats, blocks: bool = False) -> Floats:
    """One instance's independent values: runs, or the mean of each training seed or block."""
    rows = [row[~np.isnan(row)] for row in scores]
    if len(rows) == 1 and len(rows[0]):
        if not blocks:
            return rows[0]
        rows = np.array_split(rows[0], min(_BLOCKS, len(rows[0])))
    return np.array([row.mean() for row in rows if len(row)])


def _resamples(scores: Floats, seed: int) -> Iterator[NDArray[np.int64]]:
    """How often each run is drawn: training seeds as wholes, and seeds within each instance."""
    rng = np.random.default_rng(seed)
    rows, instances, seeds = scores.shape
    for _ in range(_RESAMPLES // _CHUNK):
        trained = rng.multinomial(rows, np.full(rows, 1 / rows), _CHUNK)
        runs = rng.multinomial(seeds, np.full(seeds, 1 / seeds), (_CHUNK, instances))
        yield trained[:, :, None, None] * runs[:, None]


def _interval(value: float, draws: list[Floats], *scores: Floats) -> Estimate:
    """Percentiles, widened as a t-interval is, since the bootstrap is too narrow for few units."""
    n = min(len(s) if len(s) > 1 else s.shape[2] for s in scores)
    if n < 2:
        return Estimate(value, math.nan, math.nan)
    tail = stats.norm.cdf(math.sqrt(n / (n - 1)) * stats.t.ppf(ALPHA / 2, n - 1))
    return Estimate(value, *np.quantile(np.concatenate(draws), [tail, 1 - tail]).tolist())
