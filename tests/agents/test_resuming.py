"""Training that is stopped, killed or cannot write, and settings that it cannot honour."""

import numpy as np
import pytest
import torch
from stable_baselines3.common.noise import OrnsteinUhlenbeckActionNoise
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from pssop_agents import train
from pssop_gym import InstanceStream, PssopError

TINY = {
    "environment": "wide",
    "instance": "PSSOP1",
    "population": 6,
    "evaluations": 72,  # five steps
    "envs": 2,
    "steps": 60,
    "validation_runs": 1,
    "threads": 1,
}


class Killed(BaseException):
    pass


def kill_at(limit):
    def watch(steps, *_):
        if steps >= limit:
            raise Killed

    return watch


def logged(folder):
    events = EventAccumulator(str(folder / "logs")).Reload().Scalars("episode/return")
    return [(event.step, event.value) for event in events]


def parts(now):
    return {"spent": now.progress, "score": now.hypervolume}


UNEVEN = {"instance": InstanceStream(evaluations=(48, 72)), "evaluations": None}
DRIFT = OrnsteinUhlenbeckActionNoise(np.zeros(1), np.full(1, 3.0))
LEAN = {"n_steps": 1, "replay_buffer_kwargs": {"handle_timeout_termination": False}}


@pytest.mark.parametrize(
    ("agent", "settings", "options"),
    [
        ("ppo", {"n_steps": 7, "batch_size": 7}, {}),
        ("a2c", {"n_steps": 3}, {"observation": parts}),
        ("dqn", {"train_freq": 3}, {}),
        ("dqn", LEAN | {"optimize_memory_usage": True}, {}),
        ("paper-dqn", {}, UNEVEN),
        ("group-ppo", {}, UNEVEN | {"envs": 4, "observation": parts}),
        ("ppo", {"use_sde": True}, {"actions": "continuous"}),
        ("sac", {"use_sde": True, "train_freq": 3, "policy_kwargs": {"clip_mean": 0}}, {}),
        ("td3", {"action_noise": DRIFT, "train_freq": 3}, {}),
    ],
)
def test_a_resumed_run_is_the_unbroken_one_wherever_it_stopped(agent, settings, options, tmp_path):
    own = options | {"hyperparameters": settings}
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    train(agent, out=whole, **TINY | own)
    with pytest.raises(Killed):
        train(agent, out=broken, callback=kill_at(30), **TINY | own)
    train(out=broken, resume=True, threads=1, **own)
    for name in ("best.policy", "checkpoint.pt"):
        assert read(broken / name) == read(whole / name)
    assert logged(broken) == logged(whole)


def read(file):
    """A policy's text, or a checkpoint's latest weights, which need not be the best."""
    if file.suffix == ".policy":
        return file.read_text()
    learner = torch.load(file)["learner"]
    networks = learner.get("networks") or learner.get("parameters", {}).get("policy")
    tensors = learner.get("tensors") or networks.values()
    return [tensor.tolist() for tensor in tensors]


def test_a_run_killed_before_its_first_checkpoint_starts_again(tmp_path):
    options = TINY | {"validations": 1}
    with pytest.raises(Killed):
        train(out=tmp_path, callback=kill_at(30), **options)
    with pytest.raises(PssopError, match="without --resume"):
        train(out=tmp_path, resume=True)
    assert train(out=tmp_path, **options).to_json() == train(**options).to_json()
    assert [step for step, _ in logged(tmp_path)] == [10, 20, 30, 40, 50, 60]


def test_each_half_of_a_folder_gets_the_right_way_on(tmp_path):
    policy = train(out=tmp_path, **TINY)
    (tmp_path / "best.policy").unlink()
    train(out=tmp_path, resume=True)
    assert (tmp_path / "best.policy").read_text() == policy.to_json()
    (tmp_path / "checkpoint.pt").unlink()
    with pytest.raises(PssopError, match="holds a trained policy; replace it with --force"):
        train(out=tmp_path, **TINY)


@pytest.mark.parametrize("midway", [False, True])
def test_logs_that_cannot_be_written_are_named(midway, tmp_path):
    def block(*_):
        (file,) = (tmp_path / "logs").iterdir()
        file.unlink()
        file.mkdir()

    if not midway:
        (tmp_path / "logs").touch()
    with pytest.raises(PssopError, match=r"^cannot write .*logs.events\.out"):
        train(out=tmp_path, callback=block, **TINY)


def test_settings_that_cannot_be_honoured_are_not_passed_over(tmp_path):
    with pytest.warns(UserWarning, match="room for 6 of its 9 validations"):
        train(out=tmp_path, validations=9, **TINY)
    with pytest.raises(PssopError, match="already taken 60"):
        train(out=tmp_path, resume=True, steps=20)
    with pytest.warns(UserWarning, match="has 2 runs"):
        train(validation=["PSSOP2", "PSSOP3"], **TINY)
    with pytest.raises(PssopError, match="net_arch is given twice"):
        train(hyperparameters={"net_arch": [4], "policy_kwargs": {"net_arch": [8]}}, **TINY)
    with pytest.raises(PssopError, match="must be a dictionary"):
        train(hyperparameters=["gamma"], **TINY)
