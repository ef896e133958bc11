"""Every algorithm on shops with random mixes of the rules, against a checker and brute force."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pssop_gym import ALGORITHMS, PssopError, decode, evaluate, hypervolume, solve
from pssop_gym.control.environments import ENVIRONMENTS
from pssop_gym.shop.plus.engine import PlusEngine
from pssop_gym.shop.plus.operators import OPERATORS
from tests.support import (
    brute_force_front,
    check_result,
    check_schedule,
    ruled_shops,
    search_of,
    shop,
)

TINY = {"jobs": 3, "steps": 2, "machines": 2, "durations": st.integers(1, 3), "latest": 10}


@settings(max_examples=200)
@given(ruled_shops(jobs=7), st.integers(0, 99))
def test_any_keys_decode_to_a_schedule_that_keeps_the_rules_and_the_bound(instance, seed):
    for keys in np.random.default_rng(seed).random((3, instance.operation_count)):
        schedule = decode(instance, keys)
        check_schedule(instance, schedule)
        assert evaluate(instance, keys).tolist() == [schedule.makespan, schedule.penalty]
        assert schedule.makespan >= instance.box.lower_bound


@settings(max_examples=150)
@given(ruled_shops(jobs=7), st.sampled_from(["waiting", "earliest"]), st.integers(0, 99))
def test_every_child_of_every_operator_is_valid_and_truly_scored(instance, timing, seed):
    engine = PlusEngine(timing)
    search = search_of(instance, engine, 2, seed)
    for action in range(len(OPERATORS)):
        search.step(action)
        for genes, scores in zip(engine.pool.genes, engine.pool.scores, strict=True):
            schedule = engine.decoder(search.problem)(instance, genes)
            check_schedule(instance, schedule)
            assert [schedule.makespan, schedule.penalty] == scores[:2].tolist()
            assert scores[2] == max(schedule.penalty - instance.arrays.limit, 0)


@pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name != "exact"])
@settings(max_examples=12)
@given(instance=ruled_shops())
def test_every_algorithm_keeps_the_rules(algorithm, instance):
    check_result(solve(instance, algorithm, evaluations=120, population=12))


@pytest.mark.parametrize("name", ENVIRONMENTS.values())
@settings(max_examples=10)
@given(instance=ruled_shops())
def test_every_environment_keeps_the_rules(name, instance):
    env = gym.make(name, instance=instance, population=4, evaluations=40)
    assert env.reset(seed=0)[0] in env.observation_space
    env.action_space.seed(0)
    assert env.step(env.action_space.sample())[0] in env.observation_space
    check_result(env.unwrapped.result())


@settings(max_examples=120)
@given(ruled_shops(**TINY))
def test_on_tiny_shops_ncsea_plus_finds_what_brute_force_does(instance):
    front, result = brute_force_front(instance), solve(instance)
    assert result.objectives == pytest.approx(np.reshape(front, (-1, 2)))
    # The box holds the whole front.
    assert all(instance.box.lower_bound <= m < instance.box.makespan for m, _ in front)
    assert not front or hypervolume(instance, front) > 0


@settings(max_examples=50)
@given(ruled_shops(**TINY, leave_out=("closed", "shifts")))
def test_exact_proves_what_brute_force_finds(instance):
    result = solve(instance, "exact", threads=1)
    check_result(result)
    assert result.proved
    assert result.objectives == pytest.approx(np.reshape(brute_force_front(instance), (-1, 2)))


def test_exact_refuses_closed_periods_by_name():
    with pytest.raises(PssopError, match="cannot honour the closed periods"):
        solve(shop([{"A": 1}], closed={"A": [(1, 2)]}), "exact")
