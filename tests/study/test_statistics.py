"""Each figure against SciPy where it has one, and each promised rate by simulation."""

import numpy as np
import pytest
from scipy import stats

from pssop_gym import solve
from pssop_gym.study import statistics as st
from pssop_gym.study.ranking import Ranking

TRIALS = 400
# A rate of 5% shows as more than this in about one simulation of a hundred.
MOST = 0.05 + 2.4 * np.sqrt(0.05 * 0.95 / TRIALS)
# Training seeds of the two sides, instances, seeds; the spread of training seeds; shared noise.
DESIGNS = [
    ((1, 1), 4, 30, 0, 0),
    ((1, 1), 4, 5, 0, 3),
    ((5, 1), 4, 30, 0.3, 0),
    ((5, 1), 4, 30, 1, 1),
    ((5, 1), 4, 10, 0, 1),
    ((2, 1), 4, 30, 0.2, 0),
    ((5, 3), 1, 5, 0.3, 1),
]


def sample(seed, shape, shift=0.0):
    return np.random.default_rng(seed).beta(8, 2, shape).round(2) + shift


def studies(design, shift=0.0):
    """Pairs of skewed scores whose true means differ by `shift`."""
    sides, instances, seeds, between, shared = design
    rng = np.random.default_rng(0)

    def noise(*shape):
        return 1 - rng.gamma(4, 0.25, shape)

    def side(n):
        policies = rng.normal(0, between, (n, 1, 1)) + rng.normal(0, between / 2, (n, instances, 1))
        return noise(n, instances, seeds) + policies * (n > 1)

    for _ in range(TRIALS):
        common = shared * (noise(1, instances, seeds) + noise(1, 1, seeds) / 3)
        yield common + side(sides[0]) + shift, common + side(sides[1])


def misses(estimates, truth):
    return np.mean([not low <= truth <= high for _, low, high in estimates])


def test_the_paired_test_agrees_with_scipy():
    a, b = sample(0, (1, 4, 30), 0.03), sample(1, (1, 4, 30))
    paired, difference = stats.ttest_rel(a[0].mean(axis=0), b[0].mean(axis=0)), st.difference(a, b)
    assert difference.p == pytest.approx(paired.pvalue)
    assert difference.estimate()[1:] == pytest.approx(paired.confidence_interval())


def test_with_training_seeds_the_p_value_is_where_the_interval_reaches_zero():
    difference = st.difference(sample(0, (4, 2, 9), 0.08), sample(1, (3, 2, 9)))
    assert difference.quantile(1 - difference.p / 2) == pytest.approx(difference.value, rel=1e-3)


def test_only_seeds_that_both_have_are_paired():
    a, b = sample(0, (3, 2, 8)), sample(1, (1, 2, 8))
    whole = st.difference(a[:2, :, 1:7], b[:, :, 1:7])
    a[2], a[0, 1, 0], b[0, 0, 7] = np.nan, np.nan, np.nan
    assert st.difference(a, b) == whole
    assert np.isnan(st.difference(a, b * np.nan).p) and st.marks([a], b * np.nan) == [["", ""]]


def test_pairing_removes_the_noise_that_runs_share():
    opening = "schedule:3,3,3,3,3,3,3,3,3,"
    a, b = (
        np.array([[[solve("PSSOP1", "ncsea", p, 3000, s).hypervolume for s in range(30)]]])
        for p in (opening + "0", opening + "4")
    )
    assert st.difference(a, b).error < np.hypot(st.mean(a).error, st.mean(b).error) / 3


def test_a_few_seeds_that_agree_prove_nothing():
    low = np.arange(5.0).reshape(1, 1, 5)
    assert st.difference(low + 9, low).p == pytest.approx(stats.binomtest(5, 5).pvalue)
    sweep = st.probability_of_improvement(low + 9, low)
    assert sweep == pytest.approx((1, *stats.binomtest(5, 5).proportion_ci(method="wilson")))


def test_holms_correction():
    adjusted = st.holm([[0.01, 0.04], [np.nan, 0.03], [0.005, 0.9]])
    assert adjusted == pytest.approx(
        np.array([[0.04, 0.09], [np.nan, 0.09], [0.025, 0.9]]), nan_ok=True
    )


def test_the_robust_figures_agree_with_scipys_bootstrap():
    a, b = sample(0, (1, 3, 90), 0.04), sample(1, (1, 3, 90))

    def iqm(seeds):
        return stats.trim_mean(a[0][:, seeds], 0.25, axis=None)

    def chance(seeds):
        return np.sign(a[0][:, seeds, None] - b[0][:, None, seeds]).mean() / 2 + 0.5

    for ours, statistic in [
        (st.interquartile_mean(a), iqm),
        (st.probability_of_improvement(a, b), chance),
    ]:
        low, high = stats.bootstrap(
            [np.arange(90)], statistic, n_resamples=2000, method="percentile", random_state=0
        ).confidence_interval
        assert ours.value == pytest.approx(statistic(np.arange(90)))
        assert ours[1:] == pytest.approx((low, high), abs=0.1 * (high - low))


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_equal_contenders_are_told_apart_at_most_one_time_in_twenty(design):
    pairs = list(studies(design))
    assert np.mean([set(st.marks([a], b)[0]) != {"="} for a, b in pairs]) < MOST
    assert misses([st.difference(a, b).estimate() for a, b in pairs], 0) < MOST
    assert (
        misses([st.mean(a).estimate() for a, _ in pairs], 0) < MOST + 0.015
    )  # skew costs a little


def test_a_ranking_of_equals_finds_a_difference_at_most_one_time_in_twenty():
    scores = np.random.default_rng(0).beta(8, 2, (TRIALS, 4, 1, 2, 10))
    groups = (Ranking(dict(zip("abcdefghij", each, strict=False))).groups for each in scores)
    assert 0.02 < np.mean([set(letters.values()) != {"a"} for letters in groups]) < MOST


@pytest.mark.parametrize(("design", "shift"), [(0, 0), (1, 0.3), (1, 1.8), (2, 1.5), (6, 0.5)])
def test_the_robust_intervals_cover(design, shift, monkeypatch):
    monkeypatch.setattr(st, "_RESAMPLES", 800)
    pairs = list(studies(DESIGNS[design], shift))
    a, b = (np.array(side) for side in zip(*pairs, strict=True))
    chance = np.mean([a[:, 0] > np.roll(b[:, 0], k, axis=0) for k in range(1, 40)])
    assert misses([st.probability_of_improvement(*pair) for pair in pairs], chance) < MOST
    assert misses(map(st.interquartile_mean, a), stats.trim_mean(a, 0.25, axis=None)) < MOST


@pytest.mark.parametrize(("design", "most"), [(0, 0.85), (2, 0.95)])
def test_the_detectable_difference_is_found_four_times_in_five(design, most):
    shift = np.mean([st.difference(a, b).detectable(3) for a, b in studies(DESIGNS[design])])
    found = [st.difference(a, b).p < 0.05 / 3 for a, b in studies(DESIGNS[design], shift)]
    assert 0.74 < np.mean(found) < most
