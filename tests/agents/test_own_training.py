"""`train` with the user's own functions, classes and callbacks."""

import numpy as np
import pytest
import torch
from stable_baselines3.common.callbacks import BaseCallback, EvalCallback
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, FlattenExtractor
from stable_baselines3.common.utils import ConstantSchedule

from pssop_agents import SearchVecEnv, train
from pssop_gym import PolicyError, PssopError, compare, load_policy, solve
from tests.support import SMALL

TINY = SMALL | {"instance": "PSSOP1", "steps": 72, "envs": 2, "validation_runs": 1, "threads": 1}


def features(now):
    return {"spent": now.progress, "best": now.objectives.min(axis=0) / 100}


def gained(before, after):
    return float(after.hypervolume > before.hypervolume)


@pytest.mark.parametrize("agent", ["ppo", "paper-dqn"])
def test_own_functions_train_resume_and_are_asked_for_by_name(agent, tmp_path):
    own = {"observation": features, "reward": gained}
    whole = train(agent, validations=4, **own, **TINY)
    train(agent, out=tmp_path, validations=4, callback=lambda n, *_: n >= 36, **own, **TINY)
    with pytest.raises(PssopError, match="your own gained is needed again as reward"):
        train(out=tmp_path, resume=True, observation=features)
    with pytest.raises(PssopError, match="another reward"):
        train(out=tmp_path, resume=True, observation=features, reward=lambda *_: 0)
    assert train(out=tmp_path, resume=True, **own).to_json() == whole.to_json()

    file, expected = tmp_path / "best.policy", solve("PSSOP2", policy=whole, **SMALL)
    for options in (
        {"policy": file, "observation": features},
        {"policy": load_policy(file, observation=features)},
    ):
        assert solve("PSSOP2", **options, **SMALL).history == expected.history
        assert compare([options], "PSSOP2", 1, **SMALL).runs.hypervolume[0] == expected.hypervolume
    for call in (lambda: solve("PSSOP2", policy=file), lambda: compare([file])):
        with pytest.raises(PolicyError, match="again as observation=features"):
            call()
    with pytest.raises(PolicyError, match="observation=features, not <lambda>"):
        solve("PSSOP2", policy=file, observation=lambda now: now.state)


def test_a_function_that_has_changed_under_its_name_gets_a_warning():
    def edited(now):
        return now.state

    edited.__name__ = "features"
    with pytest.warns(UserWarning, match="features has changed"):
        solve("PSSOP2", policy=train(observation=features, **TINY), observation=edited, **SMALL)


@pytest.mark.parametrize("agent", ["ppo", "dqn", "paper-dqn"])
def test_a_schedule_sets_the_learning_rate(agent):
    def weights(rate):
        policy = train(agent, validations=1, hyperparameters={"learning_rate": rate}, **TINY)
        return policy.layers[0].weight.tolist()

    assert weights(lambda remaining: 0.01 * max(remaining, 0)) == weights(0.01)
    assert weights(ConstantSchedule(0.01)) != weights(0.01)


@pytest.mark.parametrize(
    "settings",
    [
        {"activation_fn": torch.nn.SiLU},
        {"activation_fn": "silu"},
        {"policy_kwargs": {"activation_fn": torch.nn.SiLU}},
    ],
)
def test_an_activation_reaches_the_file(settings, tmp_path):
    train(out=tmp_path, hyperparameters=settings, **TINY)
    layers = load_policy(tmp_path / "best.policy").layers
    assert [layer.activation for layer in layers] == ["silu", "silu", "none"]


class StopAt(BaseCallback):
    ended = False

    def _on_step(self):
        return self.num_timesteps < 25

    def _on_training_end(self):
        self.ended = True


@pytest.mark.parametrize("callback", [StopAt(), lambda steps, *_: np.int64(steps) > 25])
def test_a_callback_stops_the_training_with_its_best_policy(callback, tmp_path):
    policy = train(out=tmp_path, validations=1, callback=[callback], **TINY | {"steps": 10**6})
    assert policy.provenance["curve"] == [
        [36, pytest.approx(policy.provenance["validation_hypervolume"], abs=1e-5)]
    ]
    assert (tmp_path / "best.policy").read_text() == policy.to_json()
    assert getattr(callback, "ended", True)


def test_an_eval_callback_sees_what_the_learner_sees():
    env = SearchVecEnv(num_envs=1, seed=0, **SMALL)
    callback = EvalCallback(env, n_eval_episodes=1, eval_freq=27, warn=False, verbose=0)
    shown = []

    def listen(steps, *_):
        predict = callback.model.predict
        callback.model.predict = lambda x, **options: shown.append(x) or predict(x, **options)

    train(callback=[callback, listen], **TINY)
    assert np.min(shown) < -0.1 and callback.eval_env is env


@pytest.mark.parametrize("where", ["callback", "sb3", "reward"])
def test_the_users_own_error_reaches_them(where):
    calls = []

    def fail(*_):
        calls.append(1)
        if where != "reward" or len(calls) > 30:
            raise TypeError("mine")
        return 0

    class Failing(BaseCallback):
        _on_step = fail

    options = {"callback": Failing()} if where == "sb3" else {where: fail}
    with pytest.raises(TypeError, match=r"^mine$"):
        train(**options, **TINY)


class Pooled(BaseFeaturesExtractor):
    def __init__(self, space):
        super().__init__(space, 2)

    def forward(self, seen):
        return (seen["members"] if isinstance(seen, dict) else seen)[:, :, :2].mean(1)


@pytest.mark.parametrize(
    "observation", [lambda now: {"members": now.objectives}, lambda now: now.objectives]
)
def test_an_extractor_that_needs_the_unflattened_observation_gets_it(observation):
    def train_with(extractor):
        settings = {"policy_kwargs": {"features_extractor_class": extractor}}
        return train(observation=observation, hyperparameters=settings, **TINY)

    with pytest.warns(UserWarning, match="no policy file.*features extractor"):
        assert train_with(Pooled).provenance["validation_hypervolume"] >= 0
    assert train_with(FlattenExtractor).layers[0].weight.shape[1] == 24
