"""group-ppo, and the presets and streams that came with it."""

import numpy as np
import pytest
import torch
from gymnasium import spaces
from stable_baselines3.common.callbacks import CheckpointCallback

from pssop_agents import group_ppo, train
from pssop_gym import PssopError, compare, load_policy, solve
from tests.own_algorithms import walk_in

TINY = {"instance": "PSSOP1", "population": 4, "evaluations": 48, "validation_runs": 1}
TINY |= {"threads": 1, "validations": 1}


def paid_for(wanted):
    return lambda before, after: -float(np.square(np.subtract(after.action, wanted)).sum())


@pytest.mark.parametrize(
    ("space", "wanted"),
    [
        (spaces.Discrete(4, start=1), 3),
        (spaces.MultiDiscrete([3, 4]), [2, 1]),
        (spaces.Box(0, 1, (2,)), [0.35, 0.65]),
    ],
)
def test_it_learns_the_action_that_is_paid_in_each_kind_of_space(space, wanted):
    options = {"algorithm": walk_in(space), "reward": paid_for(wanted), "decisions": 2}
    policy = train("group-ppo", steps=1280, **TINY | options | {"evaluations": 12})
    result = solve("PSSOP1", policy=policy, population=4, evaluations=12)
    assert np.allclose([step.action for step in result.history[1:]], wanted, atol=0.1)


@pytest.fixture
def rounds(monkeypatch):
    """Each round that is played, with its learner."""
    played, learn = [], group_ppo.GroupPPO._learn

    def noted(learner, one):
        played.append((learner, one))
        learn(learner, one)

    monkeypatch.setattr(group_ppo.GroupPPO, "_learn", noted)
    return played


def test_a_group_shares_its_start_even_where_episodes_differ_in_length(rounds):
    stream = "general-train-evaluations100+400"
    train("group-ppo", instance=stream, population="auto", envs=16, steps=1000, validation_runs=1)
    assert len(rounds) > 2
    for _, played in rounds:
        starts, lengths = played.observations[0].reshape(4, 4, -1), played.is_running.sum(0)
        assert (starts == starts[:, :1]).all() and len(starts[:, 0].unique(dim=0)) == 4
        assert set(lengths.tolist()) <= {12, 19}  # populations of 4 and of 10, after the first
        assert (lengths.reshape(4, 4) == lengths[::4, None]).all()


def test_the_critic_is_shown_nothing_of_the_runs_own_future(rounds):
    train("group-ppo", environment="general", envs=4, steps=80, validation_runs=1)
    ((learner, played),) = rounds
    other = played._replace(returns=played.returns + torch.tensor([5.0, 0, 0, 0]))
    is_same = torch.isclose(learner._hints(played, 1), learner._hints(other, 1), atol=1e-5)
    assert is_same.all(0).all(-1).tolist() == [True, False, False, False]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"envs": 1}, "at least 2"),
        ({"envs": 6}, "a multiple of it"),
        ({"hyperparameters": {"reward_scale": 3}}, "unknown hyperparameter of group-ppo"),
        ({"hyperparameters": {"net_arch": 64}}, "list of layer sizes"),
        ({"hyperparameters": {"gae_lambda": 2}}, "gae_lambda"),
        ({"callback": CheckpointCallback(10, "unused")}, "no SB3 model"),
        ({"preset": "v9"}, "unknown preset"),
    ],
)
def test_what_it_cannot_do_is_refused(options, words):
    with pytest.raises(PssopError, match=words):
        train("group-ppo", steps=10, **TINY | options)


def test_the_earlier_preset_can_be_named():
    options = {"environment": "general", "steps": 1, "validation_runs": 1, "evaluations": 160}
    earlier, now = (train("ppo", preset=name, **options).provenance for name in ("v0", None))
    assert (earlier["envs"], earlier["hyperparameters"]["group_size"]) == (16, 4)
    assert (now["envs"], now["hyperparameters"]["group_size"]) == (64, 1)


def test_a_policy_that_learned_on_fitted_populations_plays_with_them(tmp_path, recwarn):
    options = {"instance": "general-train-evaluations200", "envs": 2, "validation_runs": 1}
    train("group-ppo", population="auto", steps=1, out=tmp_path, **options)
    result = solve("general-test-0", policy=load_policy(tmp_path / "best.policy"), evaluations=200)
    assert result.history[0].evaluations == 16 and not recwarn


def test_a_study_trains_it():
    agent = {"agent": "group-ppo", "envs": 4, "validation_runs": 1, "reward": "log-igd+"}
    options = {"steps": 1, "training_seeds": 2, "evaluations": 240, "jobs": 1}
    study = compare({"mine": agent}, "general-test:2", 2, algorithm="ncsea-general", **options)
    assert study.scores("mine").shape == (2, 2, 2) and not len(study.failures)
