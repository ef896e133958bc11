"""Calls that look right, and must not pass without a word."""

import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from pssop_agents import SearchVecEnv, train
from pssop_gym import (
    InstanceError,
    Interface,
    Layer,
    Policy,
    PssopError,
    compare,
    hypervolume,
    known_front,
    load_instance,
    solve,
)
from tests.support import SMALL

PAPER = "PSSOP/Granularity-v0"
CALLS = {
    "make": partial(gym.make, PAPER),
    "make_vec": partial(gym.make_vec, PAPER, 2),
    "SearchVecEnv": partial(SearchVecEnv, PAPER, 2),
    "Interface": partial(Interface.of, PAPER),
    "solve": partial(solve, "PSSOP1"),
    "compare": partial(compare, ["random"], "PSSOP1", 1),
    "train": train,
}


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("keyword", ["options", "is_interactive", "arguments", "__class__"])
def test_the_name_of_a_local_variable_is_no_keyword(call, keyword):
    with pytest.raises((PssopError, TypeError), match=f"unknown .*'{keyword}'"):
        CALLS[call](**{keyword: {"decisions": 3}})


@pytest.mark.parametrize("call", CALLS)
def test_only_real_keywords_are_suggested(call):
    with pytest.raises((PssopError, TypeError)) as refusal:
        CALLS[call](option=1)
    assert "choose from" in str(refusal.value)
    assert not any(word in str(refusal.value) for word in ("options", "interactive", "self", "__"))


def linear_policy(**options):
    layer = Layer(np.ones((5, 3), np.float32), np.zeros(5, np.float32))
    return Policy(Interface.of(PAPER, **options), [layer])


def test_a_policy_warns_of_raw_sums_only_where_it_takes_features():
    observation, info = gym.make(PAPER).reset(seed=0)
    for sums in (info["state"], [observation, info["state"]]):
        with pytest.warns(UserWarning, match="features from 0 to 1"):
            linear_policy()(sums)
    with warnings.catch_warnings(action="error"):
        for fitting in (observation, [-10, 0, 10], np.empty((0, 3))):
            linear_policy()(fitting)
        linear_policy(observation="raw")(info["state"])
        linear_policy(observation=lambda now: now.state)(info["state"])


def test_the_papers_controller_warns_unless_the_algorithm_is_named():
    with pytest.warns(UserWarning, match="steers ncsea-plus.*--algorithm ncsea "):
        result = solve("PSSOP1", policy="online-dqn", **SMALL)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert solve("PSSOP1", "ncsea-plus", "online-dqn", **SMALL).history == result.history


def test_the_front_helpers_take_a_name():
    shop = load_instance("PSSOP1")
    front = known_front(shop)
    assert np.array_equal(known_front("PSSOP1"), front)
    assert hypervolume("PSSOP1", front) == hypervolume(shop, front) > 0
    assert known_front("general-test-0") is None
    with pytest.raises(InstanceError, match="fits only shops"):
        hypervolume("general-test-0", front)
    with pytest.raises(InstanceError, match="no such file"):
        known_front("PSSOP9")
    with pytest.raises(PssopError, match="pairs"):
        hypervolume(shop, [(1, 2), (3,)])
