"""Damage and failure: each is reported in our words, and loses nothing."""

import dataclasses
import os
import shutil

import gymnasium as gym
import numpy as np
import pytest
import torch

from pssop_agents import train
from pssop_gym import Layer, PolicyError, PssopError, Scaling, compare, load_policy, load_study
from pssop_gym.files.writing import write_atomically
from pssop_gym.runtime.threads import ThreadPool
from pssop_gym.study.config import read_config
from tests.support import FIXTURES, SMALL

FROZEN = FIXTURES / "frozen"


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "file", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(PssopError, match="No space left"):
        write_atomically(tmp_path / "file", "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_damaged_or_later_checkpoint_is_refused_and_left_alone(tmp_path):
    file = tmp_path / "checkpoint.pt"
    torch.save({"format": 99}, file)
    for content, cause in ((file.read_bytes(), "format 99; upgrade"), (b"PK", "is damaged")):
        file.write_bytes(content)
        with pytest.raises(PssopError, match=cause):
            train(out=tmp_path, resume=True)
        assert file.read_bytes() == content


@pytest.mark.parametrize(
    ("pattern", "content", "cause"),
    [
        ("runs/*.jsonl", "{", "is damaged; delete it"),
        ("study.json", '{"study_format": 99}', "upgrade"),
        ("inputs/tuned-*", "{}", "lacks the key 'policy'"),
        ("inputs/*.policy", None, "has lost the policy of 'two'"),
    ],
)
def test_a_damaged_study_names_the_file(tmp_path, pattern, content, cause):
    folder = shutil.copytree(FROZEN / "study-2", tmp_path / "study")
    shops = list(load_study(folder).instances.values())
    for file in folder.glob(pattern):
        file.write_text(content) if content else file.unlink()
    with pytest.raises(PssopError, match=cause):
        compare(["ncsea"], shops, 3, out=folder, population=3, jobs=1)


def test_a_training_or_a_tuning_that_fails_is_reported_and_the_others_run():
    contenders = {
        "fine": "ncsea",
        "agent": {"agent": "ppo", "hyperparameters": {"gama": 1}, "envs": 1},
        "tuned": {"policy": "best-fixed", "populations": [500]},
    }
    study = compare(contenders, "PSSOP1", 2, algorithm="ncsea", training_seeds=1, jobs=1, **SMALL)
    assert study.summary.runs.tolist() == [2, 0, 0]
    assert "training failed" in study.warnings[0] and "tuning failed" in study.warnings[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seeds = ", "not valid TOML"),
        ("sedes = 3", "did you mean 'seeds'"),
        ("out = 3", "cannot be 3"),
    ],
)
def test_a_bad_study_file_names_itself(tmp_path, text, cause):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(PssopError, match=rf"study\.toml.*{cause}"):
        read_config(tmp_path / "study.toml", compare)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"observation": lambda run: [np.nan]}, "must give finite numbers"),
        ({"observation": lambda run: np.ones(run.evaluations)}, "gave shape"),
        ({"reward": lambda before, after: None}, "must give a number"),
    ],
)
def test_a_users_function_that_gives_nonsense_is_named(options, cause):
    with pytest.raises(PssopError, match=cause):
        env = gym.make("PSSOP/Granularity-v0", **SMALL, **options)
        env.reset(seed=0)
        env.step(0)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"layers": [Layer(np.ones((1, 3)), np.ones(1))]}, "layer 1 has weights"),
        ({"layers": [Layer(np.ones((1, 4)), np.full(1, np.inf))]}, "not finite"),
        ({"action_codes": np.ones(4)}, "one code for each"),
        ({"layers": [Layer(np.ones((4, 3)), np.ones(4))], "action_codes": None}, "4 outputs"),
        ({"scaling": Scaling(np.zeros(3), np.zeros(3), 5)}, "positive deviation"),
    ],
)
def test_a_network_that_does_not_fit_is_no_policy(change, cause):
    with pytest.raises(PolicyError, match=cause):
        dataclasses.replace(load_policy(FROZEN / "policy-1.policy"), **change)


@pytest.mark.parametrize("failing", range(4))
def test_an_error_on_any_thread_reaches_the_caller_after_the_other_tasks(failing):
    threads, done = ThreadPool(2), []
    with pytest.raises(ZeroDivisionError):
        threads.run(lambda k: done.append(1 / (k - failing)), 4)
    assert len(done) == 3
    threads.close()
