"""The fast operators against the paper's formulas, written out."""

import numpy as np
import pytest
from scipy import stats

from pssop_gym.kernels.jit import kernel
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.variation import crossover, mutate, root

ROWS, KEYS = 3000, 70


@kernel
def cross_rows(rng, p, q, first, second):
    for row in range(len(first)):
        crossover(rng, p, q, first[row], second[row])


@kernel
def mutate_rows(rng, keys, rows, probability):
    mutate(rng, keys, rows, probability)


def mutated(x, probability):
    keys = np.full((ROWS, KEYS), x)
    mutate_rows(seeded(1), keys, np.arange(ROWS, dtype=np.uint32), probability)
    return keys


def test_the_tabulated_root_has_eight_digits():
    for x in [1.0, 2.0**-63, *2.0 ** np.random.default_rng(0).uniform(-63, 0, 2000)]:
        assert root(x, np.uint64(0)) == pytest.approx(x ** (1 / 21), rel=3e-9)
        assert root(x, np.uint64(1)) == pytest.approx(x ** (-1 / 21), rel=3e-9)


@pytest.mark.parametrize(("p", "q"), [(0.4, 0.6), (0.99, 0.02)])
def test_sbx_has_the_papers_distribution(p, q):
    first, second = np.empty((2, ROWS, KEYS))
    cross_rows(seeded(0), np.full(KEYS, p), np.full(KEYS, q), first, second)
    u, sign, keep = np.random.default_rng(0).random((3, first.size))
    beta = np.where(u <= 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / 21) * np.where(sign < 0.5, -1, 1)
    for child, own, side in ((first, p, 1), (second, q, -1)):
        formula = np.where(keep < 0.5, own, np.clip((p + q) / 2 + side * beta * (p - q) / 2, 0, 1))
        assert stats.ks_2samp(child.ravel(), formula).pvalue > 0.001
    inside = (first % 1 > 0) & (second % 1 > 0)
    assert np.allclose((first + second)[inside], p + q)
    assert np.abs((first != p).mean(axis=0) - 0.5).max() < 0.04
    assert np.abs(np.corrcoef(first.T) - np.eye(KEYS)).max() < 0.09


@pytest.mark.parametrize("x", [0.0, 0.03, 0.5, 0.9, 1.0])
def test_mutation_has_the_papers_distribution(x):
    u = np.random.default_rng(0).random(ROWS * KEYS)
    down = np.abs(2 * u + (1 - 2 * u) * (1 - x) ** 21) ** (1 / 21) - 1
    up = 1 - np.abs(2 * (1 - u) + (2 * u - 1) * x**21) ** (1 / 21)
    formula = np.clip(x + np.where(u <= 0.5, down, up), 0, 1)
    assert stats.ks_2samp(mutated(x, 1.0).ravel().round(7), formula.round(7)).pvalue > 0.001


@pytest.mark.parametrize("probability", [0.2 / KEYS, 2 / KEYS, 0.5])
def test_each_key_mutates_independently(probability):
    changed = mutated(0.5, probability) != 0.5
    assert stats.binomtest(int(changed.sum()), changed.size, probability).pvalue > 0.001
    assert stats.chisquare(changed.sum(axis=0)).pvalue > 0.001
    assert changed.sum(axis=1).var() == pytest.approx(
        KEYS * probability * (1 - probability), rel=0.15
    )


def test_a_granularity_of_zero_mutates_nothing():
    assert (mutated(0.5, 0.0) == 0.5).all()
