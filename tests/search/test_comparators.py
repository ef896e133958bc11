import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pssop_gym import PolicyError, Problem, PssopError, load_instance, solve
from pssop_gym.search.archive import thinned
from pssop_gym.search.comparators import spea2
from pssop_gym.search.comparators.indicator import select_by_indicator
from pssop_gym.search.comparators.names import COMPARATORS
from pssop_gym.search.comparators.run import Population
from scripts.experiments.pymoo_peer import pymoo_nsga2
from tests.support import SMALL, check_result
from tests.toy import Constr

REAL = [name for name in COMPARATORS if name not in ("random-search", "dp-pps")]
POINTS = st.lists(
    st.tuples(st.integers(0, 6), st.integers(0, 6), st.integers(-3, 2)), min_size=4, max_size=30
)


def population(rows):
    rows = np.array(rows, float)
    return Population(np.arange(len(rows))[:, None], rows[:, :2].copy(), rows[:, 2:].clip(0))


@pytest.mark.parametrize(
    ("name", "start", "generations"),
    [
        ("trip", 300, [49]),
        ("emcmo", 200, [98]),
        ("cmoqlmt", 400, range(19 + 33, 19 + 50)),
        ("cmosma", 200, [25]),
        ("c3m", 100, range(90, 100)),
        ("nsga2", 100, [99]),
    ],
)
def test_generation_counts_and_beating_random_search(name, start, generations):
    results = [solve("PSSOP1", name, seed=seed) for seed in range(2)]
    for result in results:
        check_result(result)
        assert (result.history[0].evaluations, result.evaluations) == (start, 10_000)
        assert len(result.history) - 1 in generations
    chance = [solve("PSSOP1", "random-search", seed=seed).hypervolume for seed in range(8)]
    assert min(result.hypervolume for result in results) > max(chance)
    if name == "cmoqlmt":
        costs = np.diff([generation.evaluations for generation in results[0].history])
        assert (costs[:19] == 250).all() and set(costs[19:-1]) <= {100, 150}


@pytest.mark.parametrize(
    ("name", "use_de"),
    [(n, False) for n in REAL] + [(n, True) for n in REAL if COMPARATORS[n].offers_de],
)
def test_convergence_on_a_constrained_problem_with_a_known_front(name, use_de):
    final = solve(Constr(), name, None, 6000, population=40, variation="de" if use_de else None)
    f1 = np.linspace(7 / 18, 1, 2000)
    best = moocore.hypervolume(np.column_stack([f1, np.maximum(7 / f1 - 9, 1 / f1)]), ref=[1.1, 10])
    assert 0.96 < moocore.hypervolume(final.objectives, ref=[1.1, 10]) / best <= 1


@pytest.mark.slow
def test_our_nsga2_is_within_five_percent_of_pymoos():
    """Two one-sided tests: noise, or too few runs, would fail this, not pass it."""
    instance, budget = load_instance("PSSOP1"), {"population": 40, "evaluations": 1600}
    ours = np.array([solve(instance, "nsga2", seed=s, **budget).hypervolume for s in range(300)])
    theirs = np.array([pymoo_nsga2(instance, seed, **budget) for seed in range(80)])
    for factor, side in ((0.95, "greater"), (1.05, "less")):
        test = stats.ttest_ind(ours, factor * theirs, equal_var=False, alternative=side)
        assert test.pvalue < 0.05


@pytest.mark.parametrize("name", COMPARATORS)
def test_any_budget_is_met_exactly_and_runs_repeat_with_nothing_feasible(name):
    instance = load_instance("PSSOP2", penalty_limit=0)
    for evaluations in (48, 49, 55, 67, 131):
        a, b = (solve(instance, name, evaluations=evaluations, population=12) for _ in "ab")
        check_result(a)
        assert (a.evaluations, a.hypervolume, a.closest) == (evaluations, 0, b.closest)


@pytest.mark.parametrize("name", COMPARATORS)
def test_policies_and_odd_populations_are_refused(name):
    with pytest.raises(PolicyError, match=f"{name} takes no policy"):
        solve("PSSOP1", name, "fixed:0")
    with pytest.raises(PssopError, match="even population"):
        solve("PSSOP1", name, population=13)


def test_dp_pps_is_trip():
    assert solve("PSSOP1", "dp-pps", **SMALL).history == solve("PSSOP1", "trip", **SMALL).history


@given(POINTS)
def test_spea2_fitness_agrees_with_its_plain_twin(rows):
    pool = population(rows)
    f, cv, n = pool.f, pool.cv, len(pool)
    pareto = (f[:, None] <= f).all(axis=2) & (f[:, None] < f).any(axis=2)
    beats = (cv[:, None] < cv) | ((cv[:, None] == cv) & pareto)
    sigma = np.sort(np.linalg.norm(f[:, None] - f, axis=2))[:, int(n**0.5)]
    assert spea2.rate(pool, spea2.ALL).fitness == pytest.approx(
        beats.sum(axis=1) @ beats + 1 / (sigma + 2)
    )


@given(POINTS, st.integers(1, 4))
def test_truncation_agrees_with_its_plain_twin(rows, size):
    f, left = population(rows).f, list(range(len(rows)))
    while len(left) > size:
        left.remove(min(left, key=lambda i: sorted(((f[i] - f[j]) ** 2).sum() for j in left)))
    assert np.flatnonzero(spea2.truncate(f, size)).tolist() == left


def test_indicator_selection_drops_the_dominated_then_thins_the_fullest_region():
    pool = population([(1, 9, 0), (9, 1, 0), (5, 5, 0), (5.1, 4.99, 0), (8, 8, 0)])
    assert select_by_indicator(pool, 4, np.zeros(2)).x.max() == 3
    assert select_by_indicator(pool, 3, np.zeros(2)).x.ravel().tolist() == [0, 1, 2]


def test_random_search_returns_a_population_at_most_with_both_ends_of_its_front():
    seen = []

    def line(x):
        seen.extend(x[:, 0])
        return np.column_stack([x[:, 0], 1 - x[:, 0]])

    result = solve(
        Problem(line, [0], [1], ideal=(0, 0), reference=(1, 1)), "random-search", **SMALL
    )
    assert len(result.objectives) == 12 and len(seen) == 240
    assert result.objectives[[0, -1], 0].tolist() == [min(seen), max(seen)]
    assert result.hypervolume == result.history[-1].hypervolume > 0.44  # 0.4545 if evenly spread


def test_random_search_drops_the_point_that_adds_the_least_hypervolume():
    for first, second in np.sort(np.random.default_rng(0).random((20, 2, 9))):
        front = population(np.column_stack([first, second[::-1], np.zeros(9)]))
        rests = [np.delete(front.f, k, axis=0) for k in range(1, 8)]
        best = max(rests, key=lambda rest: moocore.hypervolume(rest, ref=[2, 2]))
        assert np.array_equal(front.f[thinned(front.f, 8)], best)
