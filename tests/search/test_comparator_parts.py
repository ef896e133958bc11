"""The rank blend, TriP's archive and CMOSMA's map, against their definitions written out."""

import math

import numpy as np
import pytest

from pssop_gym.search.comparators import blend, cmosma, trip
from pssop_gym.search.comparators.run import Population

SEEDS = range(25)


def random_pool(seed, size):
    """Points in general position. Half the pools lie on a front, so that truncation matters."""
    rng = np.random.default_rng(seed)
    f = rng.uniform(1, 9, (size, 2))
    f[:, 1] = 10 - f[:, 0] if seed % 2 else f[:, 1]
    cv = rng.uniform(-3, 1, (size, 1)).clip(0) * (seed % 5 > 0)
    return Population(np.arange(size)[:, None], f, cv)


def plain_raw_fitness(f, cv):
    def beats(i, j):
        return cv[i] < cv[j] or (cv[i] == cv[j] and all(f[i] <= f[j]) and any(f[i] < f[j]))

    everyone = range(len(f))
    strength = [sum(beats(i, j) for j in everyone) for i in everyone]
    return [sum(strength[i] for i in everyone if beats(i, j)) for j in everyone]


def plain_truncation(f, members, size):
    left = list(members)
    while len(left) > size:
        left.remove(min(left, key=lambda i: sorted(math.dist(f[i], f[j]) for j in left)))
    return left


def plain_blend(pool, size, alpha, gamma=None, rho=None):
    f, cv, n = pool.f, pool.cv, len(pool)
    weights = [np.maximum([t, 1 - t], 1e-6) for t in np.linspace(0, 1, size)]

    def region_of(v):
        angles = [abs(math.atan2(*v) - math.atan2(*w)) for w in weights]
        return int(np.argmin(angles)) if v.any() else 0

    low, high, moved = f.min(axis=0), f.max(axis=0), f.copy()
    region = np.array([region_of(point - low) for point in f])
    for i in np.flatnonzero(cv):
        if gamma is None:
            w = weights[region_of(high - low)]
            moved[i] = high + cv[i] * w / math.hypot(*w)
        else:
            worst = f[region == region[i]].max(axis=0)
            moved[i] += (cv[i] / cv.max()) ** (math.exp(rho) / gamma) * (worst - f[i])
    raw = plain_raw_fitness(f, cv) if gamma is None else plain_raw_fitness(moved, np.zeros(n))
    kept = plain_truncation(f, [i for i in range(n) if raw[i] == 0], size)
    sigma = np.sort(np.sqrt(((f[:, None] - f) ** 2).sum(axis=2)))[:, math.isqrt(n)]

    def number(i):
        along = {
            j: (moved[j] - low) @ weights[region[i]] for j in np.flatnonzero(region == region[i])
        }
        return sorted(along, key=along.get).index(i) + n * (gamma is None and cv[i] > 0)

    converged = sorted(range(n), key=lambda i: (raw[i], i not in kept, -sigma[i]))
    diverse = sorted(range(n), key=lambda i: (number(i), -sigma[i]))
    return sorted(
        range(n), key=lambda i: alpha * converged.index(i) + (1 - alpha) * diverse.index(i)
    )[:size]


@pytest.mark.parametrize("alpha", [0.0, 0.37, 1.0])
def test_both_blends_agree_with_their_plain_twin(alpha):
    for pool in (random_pool(seed, 20) for seed in SEEDS):
        assert blend.blend_constrained(pool, 8, alpha).places.tolist() == plain_blend(
            pool, 8, alpha
        )
        penalised = blend.blend_penalised(pool, 8, alpha, 0.6, -0.5)
        assert penalised.places.tolist() == plain_blend(pool, 8, alpha, 0.6, -0.5)


def test_the_blends_weights():
    pool = random_pool(0, 8)
    assert (blend.novelty(pool[:4], pool[3:]), blend.ramp(0)) == (0.75, 0)
    assert blend.ramp(1.4) == pytest.approx(math.tanh(0.7))


@pytest.mark.parametrize("size", [4, 14, 20])
def test_trips_archive_drops_the_infeasible_and_only_when_full_the_dominated(size):
    for pool in (random_pool(seed, 20) for seed in SEEDS):
        expected = np.flatnonzero(pool.cv == 0).tolist()
        if len(expected) > size:
            raw = plain_raw_fitness(pool.f, pool.cv)
            expected = plain_truncation(pool.f, [i for i in expected if raw[i] == 0], size)
        assert trip._archive(pool, size).x.ravel().tolist() == expected


@pytest.mark.parametrize("spent", [0, 60, 97])
def test_cmosmas_map_learns_by_its_formula(spent):
    neurons, vectors = np.random.default_rng(spent).random((2, 10, 3))
    expected = neurons.copy()
    for s, x in enumerate(vectors, 1):
        left = 1 - (spent + s) / 100
        apart = np.abs(np.arange(10) - np.linalg.norm(expected - x, axis=1).argmin())[:, None]
        expected += (apart < left * 5) * 0.7 * left * np.exp(-apart) * (x - expected)
    assert not np.allclose(neurons, expected)
    cmosma._train(neurons, vectors, spent, 100.0)
    assert neurons == pytest.approx(expected)


def test_each_member_takes_the_nearest_neuron_that_is_still_free():
    neurons, members = np.array([[0.0], [0.5], [1.0]]), np.array([[0.45], [0.55], [0.6]])
    for order, holders in (([0, 1, 2], [2, 0, 1]), ([2, 0, 1], [0, 2, 1])):
        cmosma._settle(neurons, members, np.array(order), found := np.full(3, -1))
        assert found.tolist() == holders
