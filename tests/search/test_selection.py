import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from pssop_gym import hypervolume
from pssop_gym.kernels.jit import kernel
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.comparators.nsga2 import fronts_and_crowding
from pssop_gym.search.hypervolume import front_of
from pssop_gym.search.niches import Niche
from pssop_gym.search.pool import PARETO, PENALTY, new_pool, survive
from pssop_gym.search.problem import Rectangle
from tests.support import shop

select = kernel(survive)


def points(size):
    value = st.integers(0, 12).map(float) | st.floats(0, 12).map(lambda x: round(x, 6))
    return st.lists(st.tuples(value, value), min_size=size, max_size=size).map(np.array)


def plain_crowding(f):
    distance = np.zeros(len(f))
    for values in f.T:
        order = np.argsort(values, kind="stable")
        distance[order[1:-1]] += (values[order[2:]] - values[order[:-2]]) / (np.ptp(values) or 1)
        distance[order[[0, -1]]] = np.inf
    return distance


def plain_survivors(f, cv, size):
    def beats(i, j):
        return cv[i] < cv[j] or (cv[i] == cv[j] and (f[i] <= f[j]).all() and (f[i] < f[j]).any())

    left, kept = list(range(len(f))), []
    while len(kept) < size:
        front = [j for j in left if not any(beats(i, j) for i in left)]
        left = [j for j in left if j not in front]
        kept += [front[k] for k in np.argsort(-plain_crowding(f[front]), kind="stable")]
    return sorted(kept[:size])


@given(st.integers(1, 60).flatmap(points))
def test_fronts_agree_with_pymoo(f):
    front, crowding = fronts_and_crowding(f)
    assert (front == NonDominatedSorting().do(f, return_rank=True)[1]).all()
    assert crowding[front == 0] == pytest.approx(plain_crowding(f[front == 0]))
    assert f[front_of(f)].tolist() == np.unique(f[front == 0], axis=0).tolist()


@given(st.integers(1, 40).flatmap(points))
def test_hypervolume_agrees_with_moocore(f):
    instance = shop([{"M": 0}], penalty_limit=9, reference=(10, 11))
    feasible, before = f[f[:, 1] <= 9], f.copy()
    expected = moocore.hypervolume(feasible, ref=[10, 11]) / 110 if len(feasible) else 0
    assert hypervolume(instance, f) == pytest.approx(expected)
    assert (f == before).all()


@settings(max_examples=200)
@given(
    st.integers(2, 12).flatmap(lambda n: points(4 * n)),
    st.sampled_from([-1, 2, 7, np.inf]),
    st.integers(0, 5),
)
def test_survival_agrees_with_its_plain_twin(f, limit, cut):
    n = len(f) // 4
    count = max(2 * n - cut, 0)
    pool = new_pool((PARETO, PENALTY), n, 1, Rectangle(0, 0, 10, 11), seeded(0))
    pool.scores[:] = np.column_stack([f, np.maximum(f[:, 1] - limit, 0)])
    first, second = (np.r_[k * n : k * n + n, 2 * n : 2 * n + count] for k in (0, 1))
    report = select(pool, count, False, None)

    survivors = plain_survivors(f[first], pool.scores[first, 2], n)
    assert pool.members[0].tolist() == first[survivors].tolist()
    assert pool.members[1].tolist() == second[np.argsort(f[second, 1], kind="stable")[:n]].tolist()
    assert len(set(pool.children) - set(pool.members.ravel())) == 2 * n
    kept = f[pool.members[0]]
    feasible = kept[kept[:, 1] <= limit]
    assert report[:4] == pytest.approx(
        (
            moocore.hypervolume(feasible, ref=[10, 11]) / 110 if len(feasible) else 0,
            kept.sum(),
            ((kept - kept.mean(axis=0)) ** 2).sum(),
            np.maximum(kept[:, 1] - limit, 0).sum(),
        )
    )


@given(st.integers(2, 12), st.floats(0, 1), st.integers(0, 999))
def test_survival_with_a_constraint_that_is_no_objective(n, feasible_share, seed):
    rng = np.random.default_rng(seed)
    f, cv = rng.uniform(-2, 12, (4 * n, 2)), np.maximum(rng.random(4 * n) - feasible_share, 0)
    pool = new_pool((PARETO, PENALTY), n, 1, Rectangle(-1, 1, 10, 11), seeded(0))
    pool.scores[:] = np.column_stack([f, cv])
    first, second = (np.r_[k * n : k * n + n, 2 * n : 4 * n] for k in (0, 1))
    report = select(pool, 2 * n, False, None)

    assert pool.members[0].tolist() == first[plain_survivors(f[first], cv[first], n)].tolist()
    assert pool.members[1].tolist() == second[np.lexsort((f[second, 1], cv[second]))[:n]].tolist()
    kept = np.maximum(f[[slot for slot in pool.members[0] if not cv[slot]]], (-1, 1))
    expected = moocore.hypervolume(kept, ref=[10, 11]) / 110 if len(kept) else 0
    assert report.hypervolume == pytest.approx(expected)


def test_younger_first_survival_ranks_clones_last_and_prefers_the_young():
    pool = new_pool((PARETO, PENALTY), 2, 1, Rectangle(0, 0, 10, 11), seeded(0))
    pool.scores[:, :2] = [(1, 1), (1, 1), (1, 1), (1, 1), (1, 1), (0, 5), (1, 1), (3, 3)]
    select(pool, 4, True, None)
    assert pool.members.tolist() == [[4, 5], [4, 7]]


def plain_niche_fronts(f, genes, radius):
    """Sort keys for distinct points: whether each is a follower, and its front."""
    leaders = []
    for i in np.lexsort(f.T[::-1]):
        near = np.abs(genes[leaders] - genes[i]).mean(axis=1) < radius
        if not (near & (f[leaders] <= f[i]).all(axis=1)).any():
            leaders.append(i)
    keys = [(True, front) for front in NonDominatedSorting().do(f, return_rank=True)[1]]
    fronts = NonDominatedSorting().do(f[leaders], return_rank=True)[1]
    for i, front in zip(leaders, fronts, strict=True):
        keys[i] = (False, front)
    return keys


@given(st.integers(2, 30), st.floats(0, 0.6), st.sampled_from([0.5, np.inf]), st.integers(0, 999))
def test_niches_agree_with_their_plain_twin(n, radius, limit, seed):
    rng = np.random.default_rng(seed)
    pool = new_pool((PARETO,), n, 4, Rectangle(0, 0, 1, 1), seeded(0))
    pool.scores[:, :2], pool.genes[:] = rng.random((2 * n, 2)), rng.random((2 * n, 4))
    pool.scores[0, 1] = 0.25
    pool.scores[:, 2] = np.maximum(pool.scores[:, 1] - limit, 0)
    feasible = np.flatnonzero(pool.scores[:, 1] <= limit)
    keys = plain_niche_fronts(pool.scores[feasible, :2], pool.genes[feasible, :3], radius)
    select(pool, n, True, Niche(3, radius))

    kept = [key for slot, key in zip(feasible, keys, strict=True) if slot in pool.members]
    assert sorted(kept) == sorted(keys)[:n]


@pytest.mark.parametrize("genes", [5, 5000])
def test_a_worse_but_different_schedule_outlives_a_variant_of_the_best(genes):
    def survivors(radius):
        pool = new_pool((PARETO,), 2, genes, Rectangle(0, 0, 10, 11), seeded(0))
        pool.scores[:, :2] = [(1, 1), (2, 2), (3, 3), (4, 4)]
        pool.genes[3, genes // 2 :] = 1
        select(pool, 2, True, Niche(genes, radius))
        return sorted(pool.members[0])

    assert survivors(0.4) == [0, 3]
    assert survivors(0.0) == survivors(0.7) == [0, 1]
