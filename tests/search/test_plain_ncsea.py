"""The plain NCSEA is the oracle of the compiled one, and moocore and pymoo are its own."""

import inspect
import types

import moocore
import numpy as np
import pytest
from scipy import stats

from pssop_gym import NCSEA, solve
from pssop_gym.kernels.rng import seeded
from pssop_gym.search import ncsea, paper
from pssop_gym.search.pool import PARETO, PENALTY, new_pool
from pssop_gym.search.problem import Rectangle
from tests.support import check_result


def started(size, n_var=1, seed=0):
    algorithm = NCSEA()
    algorithm.start(types.SimpleNamespace(size=size, n_var=n_var, rng=np.random.default_rng(seed)))
    return algorithm


@pytest.mark.parametrize("seed", range(60))
def test_both_keep_the_same_survivors_even_among_ties(seed):
    rng, size = np.random.default_rng(seed), 2 + seed % 9
    pool = new_pool((PARETO, PENALTY), size, 1, Rectangle(0, 0, 9, 9), seeded(0))
    pool.scores[:, :2] = rng.integers(rng.choice([3, 8, 1000]), size=(4 * size, 2))
    pool.scores[:, 2] = np.maximum(pool.scores[:, 1] - rng.integers(8), 0)  # as on a shop
    offered = [np.concatenate([members, pool.children]) for members in pool.members]
    paper._survive(pool, 2 * size)
    for k, slots in enumerate(offered):
        kept = started(size).survive(pool.scores[slots, :2], pool.scores[slots, 2], k)
        assert sorted(slots[kept]) == sorted(pool.members[k])


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_whole_fronts_survive_first(objectives):
    points = np.random.default_rng(0).integers(9, size=(120, objectives)).astype(float)
    ranks = moocore.pareto_rank(points)
    for size in (1, 17, 60, 120):
        assert sorted(ranks[ncsea.best_fronts(points, size)]) == sorted(ranks)[:size]


@pytest.mark.parametrize("probability", [0.0, 0.3])
def test_both_make_children_of_the_same_distribution(probability):
    parents = np.array([[0.2, 0.97, 0.5], [0.6, 0.9, 0.01]])
    pool = new_pool((PARETO,), 10_000, 3, Rectangle(0, 0, 1, 1), seeded(0))
    pool.genes[:10_000] = np.tile(parents, (5000, 1))
    paper._vary(pool, probability)
    plain = started(10_000, 3)
    plain.populations = [(parents, None, None)]
    children = plain.mutate(plain.crossover(plain.choose_parents(0)), probability)
    for ours, compiled in zip(children.T, pool.genes[pool.children].T, strict=True):
        assert stats.ks_2samp(ours.round(7), compiled.round(7)).pvalue > 1e-3


def test_both_reach_the_same_hypervolume():
    """Two one-sided tests: noise, or too few runs, would fail this, not pass it."""
    budget = {"evaluations": 1200, "population": 30}
    plain, compiled = (
        np.array([solve("PSSOP1", a, seed=s, **budget).hypervolume for s in range(300)])
        for a in (NCSEA, "ncsea")
    )
    assert stats.ttest_ind(plain + 0.04, compiled, alternative="greater").pvalue < 0.05
    assert stats.ttest_ind(plain - 0.04, compiled, alternative="less").pvalue < 0.05


@pytest.mark.parametrize(("population", "evaluations"), [(None, 10_000), (3, 50), (5, 7), (2, 1)])
def test_it_spends_its_budget_in_the_papers_generations(population, evaluations):
    result = solve("PSSOP3", NCSEA, population=population, evaluations=evaluations)
    check_result(result)
    batch = 2 * (population or 100)
    assert [g.evaluations for g in result.history] == [
        *range(batch, evaluations, batch),
        evaluations,
    ]


def test_it_is_short_enough_to_read_beside_the_paper():
    assert len(inspect.getsource(ncsea).splitlines()) <= 160
