"""Training on an `Algorithm` of the user's, and on networks that no policy file can hold."""

import json

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import spaces
from pymoo.algorithms.moo.nsga2 import NSGA2
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from pssop_agents import SearchVecEnv, export_policy, train
from pssop_gym import PolicyError, PssopError, compare, from_pymoo, load_policy, solve
from tests.own_algorithms import Split, Walk, set_rate, walk_in

SMALL = {"population": 6, "evaluations": 150}
QUICK = SMALL | {"instance": "PSSOP1", "steps": 40, "envs": 2, "validation_runs": 1}
SHIFTED = walk_in(spaces.Discrete(3, start=1))


def played_in_the_environment(policy, **options):
    env = gym.make(policy.environment, instance="PSSOP1", **policy.options | SMALL | options)
    (seen, _), done = env.reset(seed=0), False
    while not done:
        action = policy(seen)
        assert action in env.action_space
        seen, _, done, _, _ = env.step(action)
    return env.unwrapped.result().history


@pytest.mark.parametrize(
    ("agent", "algorithm"),
    [
        ("ppo", Split),
        ("group-ppo", Split),
        ("a2c", Walk),
        ("sac", Walk),
        ("td3", Walk),
        ("dqn", SHIFTED),
        ("paper-dqn", SHIFTED),
    ],
)
def test_its_policy_plays_from_memory_and_from_a_file(agent, algorithm, tmp_path):
    policy = train(agent, algorithm=algorithm, out=tmp_path, **QUICK)
    file = tmp_path / "best.policy"
    history = played_in_the_environment(policy)
    assert solve("PSSOP1", policy=policy, **SMALL).history == history
    assert solve("PSSOP1", algorithm, file, **SMALL).history == history
    assert played_in_the_environment(load_policy(file), algorithm=algorithm) == history
    with pytest.raises(PolicyError, match=f"--algorithm FILE.py:{algorithm.__name__}"):
        solve("PSSOP1", policy=file)
    with pytest.raises(PolicyError, match="ncsea-wide needs one from"):
        solve("PSSOP1", "ncsea-wide", file)


def test_a_policy_file_runs_no_code_and_needs_the_features_that_it_knew(tmp_path):
    fields = json.loads(train(algorithm=Walk, **QUICK).to_json())
    assert fields["policy_format"] == 3 and fields["features"][-1] == "success"
    (file := tmp_path / "p.policy").write_text(json.dumps(fields))
    richer = type("Richer", (Walk,), {"features": lambda s: {"x": 1, "success": s.success}})
    assert (
        solve("PSSOP1", richer, file, **SMALL).history
        == solve("PSSOP1", Walk, file, **SMALL).history
    )
    with pytest.raises(PolicyError, match=r"'success'.*Poorer\.features"):
        solve("PSSOP1", type("Poorer", (Walk,), {"features": lambda s: {}}), file, **SMALL)
    fields["options"]["algorithm"] = "tests/own_algorithms.py:Walk"
    file.write_text(json.dumps(fields))
    with pytest.raises(PolicyError, match="name, actions and features"):
        load_policy(file)


def test_a_run_resumes_as_if_it_had_not_stopped(tmp_path):
    whole = train("sac", algorithm=Walk, **QUICK)
    train("sac", algorithm=Walk, out=tmp_path, callback=lambda *_: True, **QUICK)
    with pytest.raises(PssopError, match="your own Walk is needed again"):
        train(out=tmp_path, resume=True)
    resumed = train(out=tmp_path, resume=True, algorithm=Walk)
    assert resumed.provenance["curve"] == whole.provenance["curve"]


def test_an_agent_that_cannot_take_its_actions_is_refused():
    with pytest.raises(PssopError, match="dqn cannot take the multi-discrete actions of Split"):
        train("dqn", algorithm=Split)


def test_a_pymoo_algorithm_keeps_its_population_in_training():
    steered = from_pymoo(NSGA2(8), action_space=spaces.Discrete(5), apply=set_rate)
    policy = train(algorithm=steered, **QUICK | {"population": None})
    assert solve("PSSOP1", policy=policy, evaluations=50).history[0].evaluations == 8


@pytest.mark.parametrize(("kind", "algorithm"), [(PPO, Split), (PPO, Walk), (SAC, Walk)])
def test_an_sb3_model_plays_as_it_is_and_as_a_file(kind, algorithm):
    env = SearchVecEnv("custom", 2, algorithm=algorithm, instance="PSSOP1", **SMALL)
    model = kind("MlpPolicy", env, seed=0, batch_size=8, n_steps=8 if kind is PPO else 1).learn(16)
    history = solve("PSSOP1", policy=model, **SMALL).history
    exported = solve("PSSOP1", policy=export_policy(model), **SMALL).history
    assert np.allclose(history[1].action, exported[1].action, rtol=2e-3)


def members(now):
    return {"members": now.objectives / 300, "others": now.objectives_2 / 300, "at": now.progress}


class Attention(BaseFeaturesExtractor):
    def __init__(self, space):
        super().__init__(space, 5)
        self.embed = torch.nn.Linear(space["members"].shape[1], 4)
        self.attend = torch.nn.MultiheadAttention(4, 1, batch_first=True)

    def forward(self, seen):
        first, second = self.embed(seen["members"]), self.embed(seen["others"])
        return torch.cat([self.attend(first, second, second)[0].mean(1), seen["at"]], 1)


ATTENDING = {
    "observation": members,
    "hyperparameters": {"policy_kwargs": {"features_extractor_class": Attention}},
}


@pytest.mark.parametrize("agent", ["ppo", "dqn", "sac"])
def test_a_network_that_attends_over_the_population_is_plugged_back(agent, tmp_path):
    options = QUICK | ATTENDING | {"environment": "wide", "out": tmp_path}
    with pytest.warns(UserWarning, match="will give no policy file") as said:
        policy = train(agent, callback=lambda *_: said[0] and None, **options)
    history = played_in_the_environment(policy)
    assert solve("PSSOP1", policy=policy, **SMALL).history == history
    with pytest.raises(PolicyError, match="no policy file can hold"):
        policy.save(tmp_path / "best.policy")
    assert not (tmp_path / "best.policy").exists()
    with pytest.warns(UserWarning, match="will give no policy file"):
        again = train(out=tmp_path, resume=True, **ATTENDING)
    for each in (policy, again):  # the study knows it again
        study = compare(
            {"it": each}, "PSSOP1", 1, out=tmp_path / "s", jobs=1, report=False, **SMALL
        )
        assert study.runs.hypervolume.tolist() == [history[-1].hypervolume]


def test_a_study_says_before_training_that_it_cannot_keep_such_a_network():
    contender = {"agent": "ppo", "algorithm": "ncsea-wide", "steps": 10**9} | ATTENDING
    study = compare([contender], "PSSOP1", 1, training_seeds=1, jobs=1, **SMALL)
    assert "no policy file" in study.failures[0]["error"]
