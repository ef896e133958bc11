"""Every way of making a policy records the shops that it was fitted to."""

import dataclasses
from functools import partial

import gymnasium as gym
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor
from torch import nn

from pssop_agents import SearchVecEnv, export_policy, train
from pssop_agents.generators import borrowed_generators
from pssop_agents.models import BoundModel
from pssop_gym import InstanceStream, load_instance
from tests.support import SMALL

WIDE = "PSSOP/WideGranularity-v0"
TINY = SMALL | {"steps": 2, "envs": 1, "validation_runs": 1, "threads": 1}


@pytest.fixture(autouse=True)
def _own_generators():
    with borrowed_generators():
        yield


def make(instance):
    return gym.make(WIDE, instance=instance, **SMALL)


def fingerprints(*names):
    return [load_instance(name).fingerprint for name in names]


def test_train_records_what_it_validated_on():
    usual = train(**TINY).provenance
    assert usual["validated_on"] == usual["trained_on"] | {"split": "validation"}
    assert "shop_fingerprints" not in usual
    renamed = dataclasses.replace(load_instance("test-0"), name="mine")
    own = train(instance="PSSOP1", validation=[renamed], **TINY).provenance
    assert (own["trained_on"], own["validated_on"]) == (["PSSOP1"], ["mine"])
    assert own["shop_fingerprints"] == fingerprints("PSSOP1", "test-0")


@pytest.mark.parametrize(
    "vector",
    [
        DummyVecEnv,
        partial(SubprocVecEnv, start_method="fork"),
        gym.vector.SyncVectorEnv,
        partial(gym.vector.AsyncVectorEnv, context="fork"),
    ],
)
def test_an_export_records_the_shops_of_every_environment(vector):
    env = vector([partial(make, shops) for shops in ("PSSOP1", "test-3", "test-jobs28", "PSSOP1")])
    provenance = export_policy(nn.Linear(12, 5), env=env).provenance
    env.close()
    assert provenance["trained_on"] == ["PSSOP1", "test-3", vars(InstanceStream("test", jobs=28))]
    assert provenance["shop_fingerprints"] == fingerprints("PSSOP1", "test-3")
    assert {name: provenance[name] for name in SMALL} == SMALL


def test_a_model_knows_its_shops_when_played_exported_or_loaded(tmp_path):
    env = VecMonitor(SearchVecEnv("wide", 2, instance="test", **SMALL))
    model = PPO("MlpPolicy", env, n_steps=4, batch_size=8, n_epochs=1).learn(8)
    model.save(tmp_path / "model.zip")
    expected = SMALL | {"steps": 8, "trained_on": vars(InstanceStream("test"))}
    assert BoundModel(model).provenance == expected
    assert BoundModel(PPO.load(tmp_path / "model.zip")).provenance == expected
    assert export_policy(model).provenance.items() >= expected.items()
    moved = PPO.load(tmp_path / "model.zip", make("PSSOP1"))
    assert BoundModel(moved).provenance["trained_on"] == [expected["trained_on"], "PSSOP1"]


def test_a_curriculum_records_its_earlier_shops_too():
    env = SearchVecEnv("wide", 2, instance="PSSOP1", **SMALL)
    model = PPO("MlpPolicy", env)
    env.set_attr("instances", "test-1", indices=1)
    env.set_attr("instances", "PSSOP2")
    env.set_options({"instance": "PSSOP3"})
    env.reset()
    assert BoundModel(model).provenance["trained_on"] == ["PSSOP1", "test-1", "PSSOP2", "PSSOP3"]


def test_shops_with_budgets_of_their_own_record_no_single_one():
    env = gym.make(WIDE, instance="train-evaluations200+400")
    assert export_policy(nn.Linear(12, 5), env=env).provenance["evaluations"] is None
