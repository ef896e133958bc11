"""Networks, wrappers and statistics as other libraries hand them over."""

import threading
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize
from torch import nn

from pssop_agents import SearchVecEnv, export_policy
from pssop_agents.generators import borrowed_generators
from pssop_gym import PolicyError, Scaling, load_policy, solve
from pssop_gym.study.standings import Entry
from tests.support import SMALL

WIDE = "PSSOP/WideGranularity-v0"
MEAN, DEVIATION = np.linspace(0, 1, 12), np.linspace(0.1, 0.5, 12)


@pytest.fixture(autouse=True)
def _own_generators():
    with borrowed_generators():
        torch.manual_seed(0)
        yield


def make():
    return gym.make(WIDE, instance="PSSOP1", **SMALL)


class Remembering(nn.Linear):
    def __init__(self):
        super().__init__(12, 5)
        self.chances = []

    def forward(self, x):
        scores = super().forward(x)
        self.chances.append({"log": scores.log_softmax(-1)})
        return scores


def test_a_network_that_keeps_its_results_exports_and_is_left_alone():
    network, seen = Remembering(), torch.rand(12)
    expected = network(seen).tolist()
    assert export_policy(network, env=make()).scores(seen.numpy()) == pytest.approx(expected, 1e-4)
    assert len(network.chances) == 1 and network.chances[0]["log"].requires_grad


class WantsDictionary(nn.Linear):
    def forward(self, inputs):
        return super().forward(inputs.get("states"))


class LookAlike:
    def __init__(self, env):
        self.env = env

    def __getattr__(self, name):
        return getattr(self.env, name)


class Forwarding(gym.Wrapper):
    __getattr__ = LookAlike.__getattr__


def test_what_cannot_be_exported_says_what_to_give_instead():
    locked = nn.Linear(12, 5)
    locked.lock = threading.Lock()
    for network, env, advice in [
        (locked, make(), "give its layers alone"),
        (WantsDictionary(12, 5), make(), "give the actor"),
        (nn.Linear(12, 5), LookAlike(make()), "LookAlike is no .* give the one inside"),
        (nn.Linear(12, 5), LookAlike(gym.make_vec(WIDE, 2)), "give the one inside"),
        (nn.Linear(12, 5), gym.wrappers.NormalizeObservation(make()), "statistics as scaling="),
        (PPO, make(), "not the class"),
    ]:
        with pytest.raises(PolicyError, match=advice):
            export_policy(network, env=env)
    assert export_policy(nn.Linear(12, 5), env=Forwarding(make())).environment == WIDE


@pytest.mark.parametrize(
    ("scaling", "clip"),
    [
        (Scaling(MEAN, DEVIATION, 2.0), 2),
        ((MEAN.tolist(), DEVIATION[None]), np.inf),
        ([torch.tensor(MEAN, requires_grad=True), torch.tensor(DEVIATION), torch.tensor(1)], 1),
        ((MEAN, DEVIATION, np.inf), np.inf),
    ],
)
def test_a_given_scaling_steps_and_curve_reach_the_file_and_the_standings(scaling, clip, tmp_path):
    network, curve = nn.Linear(12, 5), np.array([[100, 0.25], [200, 0.5]])
    export_policy(network, tmp_path / "p", env=make(), scaling=scaling, steps=250, curve=curve)
    policy, seen = load_policy(tmp_path / "p"), np.linspace(3, -3, 12)
    shown = torch.tensor(((seen - MEAN) / DEVIATION).clip(-clip, clip)).float()
    assert policy.scores(seen) == pytest.approx(network(shown).tolist(), abs=1e-4)
    entry = Entry.of(np.zeros((1, 1, 1)), [policy.provenance])
    assert (entry.steps, entry.curves) == (250, [curve.tolist()])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scaling": MEAN}, r"\(mean, deviation\)"),
        ({"scaling": (MEAN[:3], DEVIATION)}, "mean must be 12 finite"),
        ({"scaling": (MEAN, DEVIATION * np.nan)}, "deviation must be 12 finite"),
        ({"scaling": (MEAN, DEVIATION * 0)}, "must be positive"),
        ({"scaling": (MEAN, DEVIATION, (-5, 5))}, "one positive number"),
        ({"scaling": ("mean", "deviation")}, "arrays of numbers"),
        ({"steps": -1}, "whole number"),
        ({"curve": [0.1, 0.2]}, "pairs"),
        ({"curve": [(0.5, 100)]}, "begin with a whole number"),
        ({"curve": [(20, 0.1), (10, 0.2)]}, "increase"),
        ({"curve": [(10, 31.0)]}, "from 0 to 1"),
        ({"curve": [(10, 0.5)], "steps": 5}, "goes on to 10"),
    ],
)
def test_bad_scalings_steps_and_curves_are_refused(options, cause):
    with pytest.raises(PolicyError, match=cause):
        export_policy(nn.Linear(12, 5), env=make(), **options)


def test_a_scaling_does_not_replace_that_of_the_wrappers():
    env = gym.wrappers.NormalizeObservation(make())
    env.reset(seed=0)
    for model in (nn.Linear(12, 5), PPO("MlpPolicy", env)):
        with pytest.raises(PolicyError, match="scaling="):
            export_policy(model, env=env, scaling=(MEAN, DEVIATION))


def learned(env):
    return PPO("MlpPolicy", env, n_steps=20, batch_size=20, n_epochs=1, seed=0).learn(40)


@pytest.mark.parametrize(
    ("env", "exports"),
    [
        (lambda: VecNormalize(SearchVecEnv("wide", 2, instance="PSSOP1", **SMALL)), True),
        (lambda: gym.wrappers.NormalizeObservation(make()), True),
        (lambda: VecNormalize(VecFrameStack(DummyVecEnv([make]), 1), clip_obs=3), True),
        (
            lambda: gym.wrappers.NormalizeObservation(
                gym.wrappers.TimeAwareObservation(gym.wrappers.TimeLimit(make(), 50))
            ),
            False,
        ),
    ],
)
def test_a_normaliser_that_saw_one_task_warns_on_another_only(env, exports):
    model = learned(env())
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solve("PSSOP1", policy=model, **SMALL)
    with pytest.warns(UserWarning, match="more than 10 deviations"):
        solve("test-0-jobs56", policy=model, **SMALL)
    if exports:
        with pytest.warns(UserWarning, match="hardly varied in training"):
            export_policy(model)


def test_a_normaliser_that_saw_many_tasks_exports_without_a_warning():
    shops = "train-jobs7+28-machines4+12-long+classical-evaluations200+400"
    model = learned(VecNormalize(SearchVecEnv("wide", 8, instance=shops, population=6)))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert export_policy(model).scaling.deviation[-3:].min() > 0.01
