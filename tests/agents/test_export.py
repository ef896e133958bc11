import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import QRDQN
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from pssop_agents import export_policy
from pssop_agents.generators import borrowed_generators
from pssop_gym import PolicyError, load_policy, solve
from tests.support import SMALL, python

PAPER = "PSSOP/Granularity-v0"
OPTIONS = SMALL | {"observation": "raw", "progress": True, "granularities": [1, 3, 9]}


@pytest.fixture(autouse=True)
def _own_generators():
    with borrowed_generators():
        yield


@pytest.mark.parametrize("agent", [DQN, QRDQN, PPO, A2C])
def test_an_exported_policy_acts_as_its_model(agent, tmp_path):
    env = VecNormalize(make_vec_env(PAPER, 2, seed=0, env_kwargs=OPTIONS))
    model = agent("MlpPolicy", env, seed=1, **({"n_steps": 32} if agent is PPO else {})).learn(120)
    export_policy(model, tmp_path / "my.policy")
    policy = load_policy(tmp_path / "my.policy")

    observations = env.unnormalize_obs(np.random.default_rng(0).normal(0, 5, (300, 4))).astype(
        np.float32
    )
    actions = model.predict(env.normalize_obs(observations), deterministic=True)[0]
    assert list(map(policy, observations)) == actions.tolist()
    assert len(set(actions)) > 1
    assert (
        solve("PSSOP2", policy=model, **SMALL).history
        == solve("PSSOP2", policy=policy, **SMALL).history
    )


@pytest.mark.parametrize("agent", [PPO, A2C, SAC, TD3])
def test_an_exported_continuous_policy_acts_as_its_model(agent):
    env = gym.make("PSSOP/WideGranularity-v0", actions="continuous", **SMALL)
    model = agent("MlpPolicy", env, seed=1, policy_kwargs={"net_arch": [8]})
    for weights in model.policy.parameters():
        weights.data.normal_(0, 0.6)
    policy = export_policy(model)
    observations = np.random.default_rng(0).normal(0, 1, (300, *env.observation_space.shape))
    actions = model.predict(observations.astype(np.float32), deterministic=True)[0]
    assert np.array(list(map(policy, observations))) == pytest.approx(actions, abs=1e-5)
    assert np.ptp(actions) > 0.5 and policy(observations[0]) in env.action_space
    runs = [solve("PSSOP2", policy=each, **SMALL).history for each in (model, policy)]
    assert runs[0] == runs[1]


def test_a_loaded_model_needs_its_environment_and_the_file_needs_no_torch(tmp_path):
    env = gym.make(PAPER)
    PPO("MlpPolicy", env, seed=0).save(tmp_path / "model.zip")
    model = PPO.load(tmp_path / "model.zip")
    with pytest.raises(PolicyError, match="env="):
        export_policy(model)
    with pytest.raises(PolicyError, match="progress=False"):
        export_policy(model, env=gym.make(PAPER, progress=True))
    with pytest.raises(PolicyError, match="export_policy"):
        load_policy(tmp_path / "model.zip")
    with pytest.raises(PolicyError, match="Operator"):
        solve("PSSOP1", "ncsea-plus", model)
    export_policy(model, tmp_path / "my.policy", env=env)
    code = """
import sys, pssop_gym
print(pssop_gym.solve("PSSOP1", policy=sys.argv[1]).hypervolume, "torch" in sys.modules)
"""
    expected = solve("PSSOP1", policy=PPO.load(tmp_path / "model.zip", env)).hypervolume
    assert python(code, tmp_path / "my.policy").stdout == f"{expected} False\n"
    with pytest.raises(PolicyError, match=r"my\.policy was trained with granularities"):
        solve("PSSOP1", policy=tmp_path / "my.policy", granularities=[5, 4, 3, 2, 1])
