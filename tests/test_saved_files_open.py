"""What is saved must open again, or else saving has to say so."""

import dataclasses
import json

import numpy as np
import pytest

from pssop_agents import train
from pssop_gym import (
    PolicyError,
    Problem,
    PssopError,
    load_instance,
    load_policy,
    load_result,
    save_instance,
    save_result,
    solve,
)
from pssop_gym.checks.limits import MAX_FILE_BYTES
from tests.support import SMALL


@pytest.fixture
def low_limit(monkeypatch):
    monkeypatch.setattr("pssop_gym.files.reading.MAX_FILE_BYTES", 1000)


@pytest.mark.slow
def test_a_result_may_be_larger_than_other_files(tmp_path):
    line = Problem(lambda x: np.column_stack([x[:, 0], 1 - x[:, 0]]), [0] * 10_000, 1)
    result = solve(line, population=400, evaluations=800)
    save_result(result, tmp_path)
    assert (tmp_path / "result.json").stat().st_size > MAX_FILE_BYTES
    assert np.array_equal(load_result(tmp_path).variables, result.variables)


def test_a_result_that_is_too_large_to_open_is_kept_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr("pssop_gym.problems.results._MAX_RESULT_BYTES", 100)
    with pytest.warns(UserWarning, match="larger than .* load_result opens"):
        save_result(solve("general-test-0", **SMALL), tmp_path)
    assert json.loads((tmp_path / "result.json").read_text())["evaluations"] == 240


def test_a_shop_or_policy_that_is_too_large_to_open_is_not_saved(tmp_path, low_limit):
    with pytest.raises(PssopError, match="could not be opened again"):
        save_instance(load_instance("PSSOP1"), tmp_path / "shop.json")
    with pytest.raises(PolicyError, match="could not be opened again"):
        load_policy("shipped:wide").save(tmp_path / "mine.policy")
    with pytest.raises(PolicyError, match="could not be opened again"):
        train(instance="PSSOP1", envs=2, out=tmp_path, callback=pytest.fail, **SMALL)
    assert not list(tmp_path.iterdir())


def test_a_policy_that_loading_would_refuse_is_not_saved(tmp_path):
    policy = load_policy("shipped:wide")
    huge = [layer._replace(bias=layer.bias + np.float32(1e35)) for layer in policy.layers]
    for change in ({"layers": huge}, {"provenance": {"score": float("nan")}}):
        with pytest.raises(PolicyError, match="cannot be saved"):
            dataclasses.replace(policy, **change).save(tmp_path / "mine.policy")
