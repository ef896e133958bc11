"""`SearchVecEnv` beside SB3's own `DummyVecEnv`."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

from pssop_agents import SearchVecEnv
from pssop_agents.generators import borrowed_generators
from pssop_gym import PssopError
from tests.support import SMALL

PAPER = "PSSOP/Granularity-v0"


def both(**options):
    options |= SMALL
    return SearchVecEnv(PAPER, 3, **options), DummyVecEnv([lambda: gym.make(PAPER, **options)] * 3)


@pytest.mark.parametrize("limit", [None, 4])
@pytest.mark.parametrize("observation", ["raw", lambda now: {"a": now.state, "b": now.progress}])
@pytest.mark.parametrize("options", [{"instance": "PSSOP4"}, [{}, {"instance": "PSSOP2"}, {}]])
def test_an_episode_is_that_of_the_reference(limit, observation, options):
    ours, theirs = both(max_episode_steps=limit, observation=observation)
    theirs._seeds = ours.seed(5)
    for env in (ours, theirs):
        env.set_options(options)
    seen = [env.reset() for env in (ours, theirs)]
    np.testing.assert_equal(*seen)
    assert data_equivalence(ours.reset_infos, theirs.reset_infos, exact=True)
    done = [False]
    while not done[0]:
        (_, rewards, done, infos), (_, *expected) = (e.step(np.arange(3)) for e in (ours, theirs))
        infos = [{k: v for k, v in info.items() if k != "episode"} for info in infos]
        np.testing.assert_equal([rewards, done, infos], expected)
    assert infos[0]["TimeLimit.truncated"] == bool(limit)
    for env in (ours, theirs):
        assert [info["evaluations"] for info in env.reset_infos] == [24] * 3
        env.reset()
        assert {shop.name for shop in env.get_attr("instance")} == {"PSSOP1"}


@pytest.mark.parametrize("name", ["instance", "episode", "interface", "action_masks"])
def test_has_attr_answers_before_a_reset(name):
    assert [env.has_attr(name) for env in both()] == [name == "interface"] * 2


def test_without_a_seed_no_two_give_the_same_episodes():
    first, second = (SearchVecEnv(PAPER, 3, **SMALL) for _ in range(2))
    starts = [first.reset(), second.reset()]
    for seed in (None, None, 7):
        assert len(set(first.seed(seed))) == 3
        starts.append(first.reset())
    assert len(set(map(bytes, np.concatenate(starts)))) == 15
    assert (SearchVecEnv(PAPER, 3, 7, **SMALL).reset() == starts[-1]).all()


def test_a_given_seed_holds_against_a_models_but_not_against_the_users(tmp_path):
    def fresh(seed=None):
        return SearchVecEnv(PAPER, 2, seed, **SMALL)

    def start(env):
        return env.reset().tolist()

    with borrowed_generators():
        assert start(PPO("MlpPolicy", fresh(), seed=1).get_env()) == start(fresh(1))
        model = PPO("MlpPolicy", fresh(2), seed=1)
        assert start(model.get_env()) == start(fresh(2))
        model.save(tmp_path / "model.zip")
        env = PPO.load(tmp_path / "model.zip", VecMonitor(fresh(3))).get_env()
        assert start(env) == start(fresh(3))
        env.seed(4)
        assert start(PPO.load(tmp_path / "model.zip", env).get_env()) == start(fresh(4))


def test_infos_name_the_instance_and_settings_are_checked():
    env = SearchVecEnv(PAPER, 2, 0, population=10, evaluations=40)
    env.reset()
    env.set_attr("instances", "PSSOP2", indices=1)
    env.set_attr("evaluations", 60)
    assert [info["instance"] for info in env.step(np.zeros(2, int))[3]] == ["PSSOP1"] * 2
    assert [info["instance"] for info in env.reset_infos] == ["PSSOP1", "PSSOP2"]
    assert not env.step(np.zeros(2, int))[2].any()
    with pytest.raises(PssopError, match="observation space"):
        env.set_attr("progress", True)
