"""Tests and intervals for scores of shape (training seeds, instances, seeds).

A contender that is not trained has one row. For a trained one, the training seed is a unit too:
more runs of the same few policies say little about the next policy that the agent would learn.
All contenders run on the same seeds, so two are compared seed by seed. NaN is a missing run.

The figures in a study's tables come from these methods:

- The difference from the reference has a paired t test, with Holm's correction over the contenders.
  Seeds and training seeds each have their own degrees of freedom (Cochran and Cox). Where all seeds
  give the same difference, a sign test is used instead.
- The marks +, - and = by problem use the same test by default, corrected over the whole table. The
  ranking uses it too, corrected over all pairs. The study's finding says where the ranking's
  stricter correction does not bear out a verdict.
- The interquartile mean has a t interval from 2,000 bootstrap resamples of both kinds of seed.
- P(improvement), the probability of improvement, has Wilson's interval, with DeLong's variance.
- "Could see" is the minimum detectable effect: a true difference that the study would find four
  times in five.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from pssop_gym.kernels.jit import Floats

ALPHA, POWER = 0.05, 0.8
_RESAMPLES, _CHUNK = 2000, 100
_ROUNDING = 1e-12  # as a share of the scores' size

Part = tuple[float, float]  # a component of a variance, with its degrees of freedom


class Estimate(NamedTuple):
    """A value with its 95% interval."""

    value: float
    low: float
    high: float

    def text(self, form: str) -> str:
        """Format the estimate as "value [low, high]", leaving out what is not known."""
        if math.isnan(self.low):
            return text(self.value, form)
        return f"{self.value:{form}} [{self.low:{form}}, {self.high:{form}}]"

    def within(self, low: float, high: float) -> "Estimate":
        """Return the estimate with its interval clipped to the possible values."""
        ends = np.clip(self[1:], min(low, self.value), max(high, self.value))
        return Estimate(self.value, *ends.tolist())

    def columns(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


UNKNOWN = Estimate(math.nan, math.nan, math.nan)


class Mean(NamedTuple):
    """A mean, or a difference of two, with its variance components. The seeds' comes first."""

    value: float
    parts: tuple[Part, ...]

    @property
    def error(self) -> float:
        return math.sqrt(sum(variance for variance, _ in self.parts))

    def quantile(self, level: float) -> float:
        """Return the standard error times the quantile of the t distribution at `level`.

        Each part counts with its own degrees of freedom (Cochran and Cox). Satterthwaite's pooled
        ones find too much when a part rests on a few training seeds, and happens to be small.
        """
        if not self.error > 0:
            return self.error
        variances, freedoms = np.transpose(self.parts)
        return float(variances @ stats.t.ppf(level, freedoms)) / self.error

    @property
    def p(self) -> float:
        """The p-value of the test against zero: the level at which the interval reaches zero."""
        if math.isnan(self.error):
            return math.nan
        if self.value == 0:
            return 1.0
        if self.error == 0:  # every seed gives the same, which a t test would take for a proof
            return float(0.5 ** self.parts[0][1])
        variances, freedoms = np.transpose([part for part in self.parts if part[0]])
        tails = stats.t.sf(abs(self.value) / self.error, freedoms).clip(1e-100)
        low, high = np.log([tails.min(), tails.max()])
        while high - low > 1e-3:
            tried = np.linspace(low, high, 33)
            reach = stats.t.isf(np.exp(tried)[:, None], freedoms) @ variances / self.error
            k = min(max(int((reach > abs(self.value)).sum()), 1), 32)
            low, high = tried[k - 1 : k + 1]
        return 2 * math.exp(high)

    def estimate(self) -> Estimate:
        margin = self.quantile(1 - ALPHA / 2)
        return Estimate(self.value, self.value - margin, self.value + margin)

    def share_of(self, whole: float) -> Estimate:
        return Estimate(*(value / whole for value in self.estimate()))

    def detectable(self, tests: int = 1) -> float:
        """Return the minimum detectable effect, which the tables call "could see".

        That is the smallest true difference that one of `tests` tests finds four times in five.
        """
        if not self.error > 0:
            return self.error
        variances, freedoms = np.transpose(self.parts)
        critical = stats.t.isf(ALPHA / 2 / tests, freedoms)
        # An error from few units is itself uncertain, and on average this share of the true one.
        share = stats.chi.mean(freedoms) / np.sqrt(freedoms)
        spread = np.sqrt(1 + critical**2 * (1 - share**2)) / share
        return float(variances @ (critical + stats.norm.ppf(POWER) * spread)) / self.error


def text(value: float, form: str) -> str:
    """Format a number, or return "" if it is NaN."""
    return "" if math.isnan(value) else format(value, form)


def complete(*scores: Floats) -> list[Floats]:
    """Drop from each array its training seeds without runs, and the seeds that any array lacks."""
    made = [each[~np.isnan(each).all(axis=(1, 2))] for each in scores]
    gaps = np.any([np.isnan(each).any(axis=(0, 1)) | (not len(each)) for each in made], axis=0)
    return [each[:, :, ~gaps] for each in made]


def mean(scores: Floats) -> Mean:
    """The mean over all instances."""
    return difference(scores, np.zeros((1, *scores.shape[1:])))


def difference(a: Floats, b: Floats) -> Mean:
    """Return the mean of `a` minus that of `b`, with the variance from both kinds of seed."""
    a, b = complete(a, b)
    if not a.size:
        return Mean(math.nan, ((math.nan, 0),))
    by_seed = a.mean(axis=(0, 1)) - b.mean(axis=(0, 1))
    trained = [each.mean(axis=(1, 2)) for each in (a, b) if len(each) > 1]
    value, rounding = float(by_seed.mean()), _ROUNDING * max(np.abs(a).max(), np.abs(b).max())
    parts = tuple(_part(units, rounding) for units in (by_seed, *trained))
    return Mean(value if abs(value) > rounding else 0.0, parts)


def holm(p_values: ArrayLike) -> Floats:
    """Holm's adjustment, which bounds the chance of any false finding in the family."""
    p = np.asarray(p_values, np.float64)
    order = np.argsort(p, axis=None)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(p.size, np.nan)
    adjusted[order] = np.maximum.accumulate(p.ravel()[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1).reshape(p.shape)


def false_discovery(p_values: ArrayLike) -> Floats:
    """Benjamini and Hochberg's adjustment, which bounds the expected share of false findings."""
    return np.atleast_1d(stats.false_discovery_control(np.nan_to_num(p_values, nan=1.0)))


def marks(others: Sequence[Floats], reference: Floats) -> list[list[str]]:
    """Mark each contender on each instance "+", "-" or "=", with Holm's correction over all."""
    shape = len(others), reference.shape[1]
    cells = [difference(a[:, [i]], reference[:, [i]]) for a in others for i in range(shape[1])]
    signs = list(map(mark, [cell.value for cell in cells], holm([cell.p for cell in cells])))
    return list(np.reshape(signs, shape).tolist())


def mark(lead: float, p: float) -> str:
    if math.isnan(p):
        return ""
    if p >= ALPHA:
        return "="
    return "+" if lead > 0 else "-"


def interquartile_mean(scores: Floats) -> Estimate:
    """The mean of the middle half of all runs, with a t interval from a stratified bootstrap."""
    (scores,) = complete(scores)
    if not scores.size:
        return UNKNOWN
    order = np.argsort(scores, axis=None)
    ranked, cut = scores.ravel()[order], scores.size // 4
    rng = np.random.default_rng(0)

    def part(axis: int) -> Part:
        """Bootstrap the variance from resampling the seeds, or training seeds, with their runs."""
        n, draws = scores.shape[axis], []
        units = np.indices(scores.shape)[axis].ravel()[order]
        for _ in range(_RESAMPLES // _CHUNK):
            counts = rng.multinomial(n, np.full(n, 1 / n), _CHUNK)[:, units]
            reached = counts.cumsum(axis=1).clip(cut, scores.size - cut)
            draws.append(np.diff(reached, prepend=cut) @ ranked / (scores.size - 2 * cut))
        return (float(np.var(draws)) * n / (n - 1) if n > 1 else math.nan), n - 1

    parts = tuple(map(part, (2, 0) if len(scores) > 1 else (2,)))
    return Mean(float(stats.trim_mean(ranked, 0.25)), parts).estimate()


def probability_of_improvement(a: Floats, b: Floats) -> Estimate:
    """The chance that a run of `a` beats one of `b` on a random instance; a tie counts half.

    The variance is DeLong's, from the share of the other's runs that each run beats. The interval
    is Wilson's, for as many coin tosses as would have that variance.
    """
    a, b = complete(a, b)
    if not a.size:
        return UNKNOWN
    wins = _beaten(a, b)
    value, spread = float(wins.mean()), difference(wins, _beaten(b, a))
    # A clean sweep has no variance. It is worth one toss for each seed, or each training seed.
    units = min(len(each) if len(each) > 1 else a.shape[2] for each in (a, b))
    floor = 1 / max(a.size, b.size)
    z = float(stats.norm.ppf(1 - ALPHA / 2))
    variance = (spread.quantile(1 - ALPHA / 2) / z) ** 2 + floor / units / 4
    share = z**2 * variance / (value * (1 - value) + floor / 4)
    centre, margin = value + share / 2, math.sqrt(share * (value * (1 - value) + share / 4))
    low, high = ((centre + side * margin) / (1 + share) for side in (-1, 1))
    return Estimate(value, float(np.clip(low, 0, value)), float(np.clip(high, value, 1)))


def _beaten(a: Floats, b: Floats) -> Floats:
    """For each run of `a`, the share of `b`'s runs on its instance that it beats."""
    shares = np.empty(a.shape)
    for i in range(a.shape[1]):
        others = np.sort(b[:, i], axis=None)
        below, up_to = (others.searchsorted(a[:, i], side) for side in ("left", "right"))
        shares[:, i] = (below + up_to) / 2 / others.size
    return shares


def _part(units: Floats, rounding: float) -> Part:
    """The variance of the mean of independent values."""
    n = len(units)
    if n < 2:
        return math.nan, 0
    return (float(units.var(ddof=1)) / n if np.ptp(units) > rounding else 0.0), n - 1
