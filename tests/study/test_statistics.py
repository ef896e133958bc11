import numpy as np
import pytest
from scipy import stats

from pssop_gym import solve
from pssop_gym.study import statistics as st


def sample(seed, shape, shift=0.0):
    return np.random.default_rng(seed).beta(8, 2, shape).round(2) + shift


def test_the_tests_agree_with_scipy():
    a, b = sample(0, (1, 4, 30), 0.03), sample(1, (1, 4, 25))
    welch = stats.ttest_ind(a[0].mean(axis=0), b[0].mean(axis=0), equal_var=False)
    difference = st.mean(a).minus(st.mean(b))
    assert difference.p == pytest.approx(welch.pvalue)
    assert difference.estimate()[1:] == pytest.approx(welch.confidence_interval())
    x, y = np.random.default_rng(0).random((2, 1, 30))
    assert st.rank_sum(x, y)[0] == pytest.approx(stats.ranksums(x[0], y[0]).pvalue, abs=0.01)
    assert st.rank_sum(x * 0, y * 0) == (1, 0.5)


def test_holms_correction():
    adjusted = st.holm([[0.01, 0.04], [np.nan, 0.03], [0.005, 0.9]])
    assert adjusted == pytest.approx(
        np.array([[0.04, 0.09], [np.nan, 0.09], [0.025, 0.9]]), nan_ok=True
    )


def test_the_bootstrap_agrees_with_scipys():
    a, b = sample(0, (1, 3, 60), 0.04), sample(1, (1, 3, 60))

    def iqm(*strata):
        return stats.trim_mean(np.concatenate(strata), 0.25)

    def chance(*strata):
        return np.mean(
            [
                np.sign(x[:, None] - y).mean() / 2 + 0.5
                for x, y in zip(strata[:3], strata[3:], strict=True)
            ]
        )

    for ours, statistic, data in [
        (st.interquartile_mean(a), iqm, [*a[0]]),
        (st.probability_of_improvement(a, b), chance, [*a[0], *b[0]]),
    ]:
        low, high = stats.bootstrap(
            data, statistic, n_resamples=2000, method="percentile", random_state=0
        ).confidence_interval
        assert ours.value == pytest.approx(statistic(*data))
        assert ours[1:] == pytest.approx((low, high), abs=0.08 * (high - low))


def test_training_seeds_are_the_unit():
    noise = sample(0, (5, 3, 200)) / 10
    agent = noise + np.array([-0.1, 0.2, 0.1, -0.15, 0.05])[:, None, None]
    assert st.mean(agent).minus(st.mean(noise[:1])).p > 0.5
    assert st.rank_sum(agent[:, 0], noise[:1, 0])[0] > 0.3
    low, high = st.interquartile_mean(agent)[1:]
    assert high - low > 0.2


def test_a_contender_against_itself_is_significant_at_most_one_time_in_twenty():
    runs = np.array(
        [
            [
                solve(name, "ncsea", evaluations=400, population=10, seed=seed).hypervolume
                for seed in range(300)
            ]
            for name in ("PSSOP1", "PSSOP5")
        ]
    )
    rng, alarms = np.random.default_rng(0), []
    for _ in range(800):
        draws = runs[:, rng.permutation(300)[:180]].reshape(2, 6, 30).swapaxes(0, 1)
        a, b, agent = draws[:1], draws[1:2], draws[1:]
        table = st.holm([st.rank_sum(a[:, i], b[:, i])[0] for i in range(2)]).min()
        trained = st.rank_sum(agent[:, 0], a[:, 0])[0]
        alarms.append(
            [table, st.mean(a).minus(st.mean(b)).p, trained, st.mean(agent).minus(st.mean(a)).p]
        )
    rates = (np.array(alarms) < 0.05).mean(axis=0)
    assert rates.max() < 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / 800)
    assert rates[:2].min() > 0.025


def test_the_detectable_difference_is_found_four_times_in_five():
    a, b = np.random.default_rng(0).normal(size=(2, 1000, 1, 1, 30))
    shift = np.mean(
        [st.mean(x).minus(st.mean(y)).detectable() for x, y in zip(a[:100], b, strict=False)]
    )
    assert (stats.ttest_ind(a + shift, b, axis=-1).pvalue < 0.05).mean() == pytest.approx(
        0.8, abs=0.04
    )
