"""Training on problems that are no shops, and actions of several numbers."""

import json

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import VecNormalize

from pssop_agents import SearchVecEnv, export_policy, train
from pssop_agents.scaled_env import ScaledVecEnv
from pssop_gym import InstanceError, PssopError, load_policy, solve
from pssop_gym.control.agents import AGENTS
from pssop_gym.problems import loading
from tests.own_problems import main_thread_only, noisy, patchy, problem

SMALL = {"population": 12, "evaluations": 240}
TINY = SMALL | {"decisions": 4, "envs": 2, "steps": 24, "validations": 3, "validation_runs": 2}


def stop(steps, total, measures):
    return True


@pytest.mark.parametrize("agent", AGENTS)
def test_every_agent_trains_and_resumes_exactly(agent, tmp_path):
    options = TINY | {"instance": [problem(main_thread_only), "general-train-1"], "threads": 2}
    whole = train(agent, **options)
    train(agent, out=tmp_path, callback=stop, **options)
    train(out=tmp_path, resume=True, instance=options["instance"])
    policy = load_policy(tmp_path / "best.policy")
    assert policy.to_json() == whole.to_json()
    assert policy.environment == "PSSOP/General-v0"
    assert policy.interface.continuous == ("continuous" in AGENTS[agent])
    assert policy.provenance["trained_on"] == ["main_thread_only", "general-train-1"]
    assert 0 < policy.provenance["validation_hypervolume"] <= 1
    assert solve(problem(), policy=policy, **SMALL).feasible


@pytest.mark.parametrize("environment", ["general", "granularity"])
def test_a_stream_is_validated_on_its_own_split_and_resumes_alone(environment, tmp_path):
    options = TINY | {"decisions": None, "environment": environment, "instance": "general-train"}
    train("a2c", out=tmp_path, callback=stop, **options)
    provenance = train(out=tmp_path, resume=True).provenance
    assert provenance["validated_on"] == {"split": "validation", "family": "general"}
    assert len(provenance["curve"]) == 2


def test_a_checkpoint_holds_the_box_and_no_code(tmp_path, monkeypatch):
    def recipe():
        return torch.load(tmp_path / "checkpoint.pt", weights_only=True)["recipe"]

    train(instance=problem(noisy), validation=problem(), out=tmp_path, callback=stop, **TINY)
    before = recipe()
    assert len(before["boxes"]) == 2 and "column_stack" not in json.dumps(before)
    with pytest.raises(PssopError, match="your own noisy is needed again as instance"):
        train(out=tmp_path, resume=True)
    with pytest.raises(PssopError, match="your own bracket is needed again as validation"):
        train(out=tmp_path, resume=True, instance=problem(noisy))
    edited = {"instance": problem(patchy, name="noisy"), "validation": problem()}
    with pytest.raises(PssopError, match="your own noisy has changed"):
        train(out=tmp_path, resume=True, **edited)
    monkeypatch.setattr(loading, "_pilot_boxes", None)  # no pilot may run
    train(out=tmp_path, resume=True, accept_changes=True, **edited)
    assert recipe()["boxes"] == before["boxes"]


@pytest.mark.parametrize("decisions", [4, None])
def test_a_group_shares_its_episodes_and_each_is_paid_for_its_final_lead(decisions):
    instances = [problem(), problem().replace(evaluations=3000)]
    env = SearchVecEnv("general", 5, 1, instance=instances, decisions=decisions)
    scaled, rng = ScaledVecEnv(env, 100.0, 0, 3), np.random.default_rng(0)
    scaled.reset()
    seeds = [run.episode.seed for run in env.native.envs]
    assert seeds == [seeds[0]] * 3 + [seeds[3]] * 2 and seeds[0] != seeds[3]
    paid, done = np.zeros(3), [False]
    while not done[0]:
        _, rewards, done, infos = scaled.step(rng.uniform(-1, 1, env.native.action_space.shape))
        paid += rewards[:3]
    a, b, c = (info["episode"]["r"] for info in infos[:3])
    leads = np.array([a - (b + c) / 2, b - (a + c) / 2, c - (a + b) / 2])
    assert leads.any() and paid == pytest.approx(np.arcsinh(100 * leads), abs=1e-4)


def test_an_environment_for_shops_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InstanceError, match="ncsea-plus fits only shops, and bracket is none"):
        train(environment="operator", instance=problem(), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["PSSOP/General-v0", "PSSOP/Granularity-v0"])
def test_sb3s_checker_passes(name):
    env = gym.make(name, instance=problem(patchy), **SMALL)
    check_env(env)
    assert env.unwrapped.result().failures


@pytest.mark.filterwarnings("ignore:variables hardly varied")
@pytest.mark.parametrize("agent", [PPO, SAC])
def test_an_exported_model_makes_the_models_run(agent, tmp_path):
    env = VecNormalize(SearchVecEnv("general", 2, 0, instance=problem(), **SMALL))
    settings = {"n_steps": 8} if agent is PPO else {"buffer_size": 64, "learning_starts": 8}
    model = agent(
        "MlpPolicy", env, seed=0, batch_size=8, policy_kwargs={"net_arch": [8]}, **settings
    )
    export_policy(model.learn(16), tmp_path / "mine.policy")
    policy = load_policy(tmp_path / "mine.policy")
    assert policy.provenance["trained_on"] == ["bracket"]
    ours, theirs = (solve(problem(), policy=each, **SMALL) for each in (policy, model))
    first = [run.history[1].action for run in (ours, theirs)]
    assert len(first[0]) == env.action_space.shape[0] > 1
    assert np.allclose(*first, atol=2e-3)
