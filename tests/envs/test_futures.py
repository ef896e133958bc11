"""Giving a copy of an environment another future."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from numpy.random import default_rng

from pssop_gym import PssopError
from pssop_gym.control.environments import ENVIRONMENTS
from tests.support import SMALL

WIDE = "PSSOP/WideGranularity-v0"


def begun(name=WIDE):
    env = gym.make(name, **SMALL)
    env.reset(seed=0)
    env.action_space.seed(0)
    env.step(env.action_space.sample())
    return env


def future(env, generator=None):
    """The population of a copy, two steps later."""
    branch = copy.deepcopy(env)
    if generator is not None:
        branch.np_random = generator
    for _ in range(2):
        branch.step(branch.action_space.sample())
    return branch.unwrapped.episode.snapshot().variables.tobytes()


@pytest.mark.parametrize("name", ENVIRONMENTS.values())
def test_each_generator_gives_its_own_future_and_leaves_the_original_alone(name):
    env = begun(name)
    real = future(env)
    futures = [future(env, default_rng(seed)) for seed in range(3)]
    assert len({real, *futures}) == 4
    assert future(env, default_rng(1)) == futures[1]
    assert future(env) == real


def test_one_generator_gives_each_copy_another_future():
    env, generator = begun(), default_rng(0)
    assert future(env, generator) != future(env, generator)


def test_a_new_generator_is_set_in_any_way_and_survives_a_pickle():
    expected = future(begun(), default_rng(5))
    inner, wrapped = begun(), begun()
    inner.unwrapped.np_random = default_rng(5)
    wrapped.set_wrapper_attr("np_random", default_rng(5))
    assert future(inner) == future(pickle.loads(pickle.dumps(wrapped))) == expected


def test_a_generator_that_is_set_before_a_reset_acts_as_its_seed_would():
    seeded, given = begun(), begun()
    seeded.unwrapped._np_random = default_rng(5)
    given.np_random = default_rng(5)
    assert data_equivalence(seeded.reset(), given.reset(), exact=True)
    assert future(seeded) == future(given)


def test_a_seed_is_no_generator():
    with pytest.raises(PssopError, match="np_random must be a generator"):
        begun().np_random = 5


@pytest.mark.parametrize("generators", [default_rng(1), default_rng(1).spawn(4)])
def test_a_vector_environment_takes_generators_as_the_sync_mode_does(generators):
    native, sync = gym.make_vec(WIDE, 4, threads=2, **SMALL), gym.make_vec(WIDE, 4, "sync", **SMALL)
    for envs in (native, sync):
        envs.reset(seed=[0] * 4)
    native.np_random = copy.deepcopy(generators)
    sync.set_attr("np_random", copy.deepcopy(generators))
    for _ in range(12):  # into the next episode
        outcome = native.step(np.full(4, 2))
        assert data_equivalence(outcome, sync.step(np.full(4, 2)), exact=True)
        assert len(np.unique(outcome[0], axis=0)) == 4
    native.close()
