"""Arguments that are set later, that pass through JSON, and what a run shows of itself."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from pssop_gym import InstanceError, InstanceStream, PssopError, Snapshot, load_instance
from tests.support import FIXTURES, SMALL

PAPER, PLUS, WIDE = "PSSOP/Granularity-v0", "PSSOP/Operator-v0", "PSSOP/WideGranularity-v0"
BASE = SMALL | {"instance": "PSSOP1"}
# How each kind of environment is made, and how an argument is set on it.
WAYS = {
    "wrapper": (gym.make, lambda env, *setting: env.set_wrapper_attr(*setting)),
    "unwrapped": (gym.make, lambda env, *setting: setattr(env.unwrapped, *setting)),
    "native": (
        lambda name, **options: gym.make_vec(name, 2, threads=1, **options),
        lambda env, name, value: env.set_attr(name, [value] * 2),
    ),
    "native unwrapped": (
        lambda name, **options: gym.make_vec(name, 2, threads=1, **options),
        lambda env, *setting: setattr(env.unwrapped, *setting),
    ),
    "sync": (
        lambda name, **options: gym.make_vec(name, 2, "sync", **options),
        lambda env, name, value: env.set_attr(name, [value] * 2),
    ),
}
each_way = pytest.mark.parametrize(("make", "change"), WAYS.values(), ids=WAYS)


def play(env):
    action = [1] * env.num_envs if isinstance(env, gym.vector.VectorEnv) else 1
    return [env.reset(seed=3), *(env.step(action) for _ in range(3))]


def same(one, other):
    return data_equivalence(tuple(one), tuple(other), exact=True)


@each_way
@pytest.mark.parametrize(
    ("environment", "name", "value"),
    [
        (WIDE, "evaluations", 500),
        (WIDE, "population", 6),
        (WIDE, "decisions", 3),
        (WIDE, "instance", "train-jobs5"),
        (WIDE, "instance", ["PSSOP2", "PSSOP3"]),
        (WIDE, "reward", lambda before, after: after.evaluations),
        (PAPER, "granularities", [9, 8, 7, 6, 5]),
        (PAPER, "observation", ["progress", "hypervolume", "stall"]),
        (PLUS, "timing", "earliest"),
    ],
)
def test_a_later_argument_acts_like_a_first_one(make, change, environment, name, value):
    env = make(environment, **BASE)
    change(env, name, value)
    played = play(env)
    assert same(played, play(make(environment, **BASE | {name: value})))
    assert not same(played, play(make(environment, **BASE)))


def test_the_running_episode_keeps_its_settings():
    env, twin = (gym.make(WIDE, **BASE).unwrapped for _ in range(2))
    for each in (env, twin):
        each.reset(seed=0)
    env.evaluations, env.population, env.decisions, env.instance = 900, 4, 2, "PSSOP2"
    assert same(env.step(0), twin.step(0)) and env.instance.name == "PSSOP1"
    assert (env.evaluations, env.population, env.decisions, env.episode_length) == (900, 4, 2, 2)
    assert env.reset()[1]["instance"] == "PSSOP2"


@each_way
@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("actions", "continuous", "would change the action space"),
        ("progress", False, "would change the observation space"),
        ("observation", "raw", "would change the observation space"),
        ("observation", lambda now: now.state, "would change the observation space"),
        ("environment", "operator", "would change the observation space"),
        ("timing", "waiting", "belongs to"),
        ("evaluations", 24, "too small"),
        ("population", 1.5, "whole number"),
        ("episode_length", 3, "follows from"),
    ],
)
def test_a_refused_change_says_why_and_changes_nothing(make, change, name, value, cause):
    env = make(WIDE, **BASE)
    with pytest.raises(PssopError, match=cause):
        change(env, name, value)
    assert same(play(env), play(make(WIDE, **BASE)))


def test_the_spaces_and_a_vector_environments_own_arguments_are_fixed():
    envs = gym.make_vec(WIDE, 2, observation=lambda now: now.objectives, **BASE)
    for name, value in (("population", 8), ("observation_space", gym.spaces.Box(0, 1))):
        with pytest.raises(PssopError, match="would change the observation space"):
            envs.set_attr(name, value)
    with pytest.raises(PssopError, match="max_episode_steps is fixed"):
        envs.set_attr("max_episode_steps", 2)


@each_way
@pytest.mark.filterwarnings("error")
def test_a_near_miss_is_warned_of_and_other_attributes_are_free(make, change):
    env = make(WIDE, **BASE)
    change(env, "level", 2)
    with pytest.warns(UserWarning, match="did you mean 'evaluations'"):
        change(env, "evaluation", 500)


@pytest.mark.parametrize("environment", [WIDE, PLUS])
def test_a_snapshot_has_the_last_action_and_its_own_copy_of_the_variables(environment):
    seen = []

    def observe(now):
        seen.append((now.action, len(now.variables), now.variables.any()))
        now.variables[:] = 0
        return now.state

    env = gym.make(environment, observation=observe, **BASE)
    infos = [step[-1] for step in play(env)]
    assert seen[-4:] == [(None, 12, True), *[(1, 12, True)] * 3]
    assert same(infos, [step[-1] for step in play(gym.make(environment, **BASE))])
    assert Snapshot(*[None] * 7).action is None


RULES = FIXTURES / "frozen" / "instance-2-rules.json"
SHOPS = {
    "stream": InstanceStream("validation", (4, 6), kind=["long", "narrow"], evaluations=300),
    "generated": InstanceStream(jobs=5)[7],
    "rules": load_instance(RULES),
    "calendar": load_instance("PSSOP1", start="2027-03-01", time_unit="hours"),
    "list": [load_instance("PSSOP2"), "PSSOP3", InstanceStream(jobs=3)],
    "path": RULES,
    "paths": (Path(RULES), "PSSOP1"),
}


@pytest.mark.parametrize("shops", SHOPS.values(), ids=SHOPS)
@pytest.mark.parametrize("vector", [False, True])
def test_an_environment_is_rebuilt_from_the_json_of_its_spec(shops, vector):
    options = {"instance": shops, "population": np.int64(4), "decisions": ...}
    make = gym.make_vec if vector else gym.make
    if vector:
        options |= {"num_envs": 2, "autoreset_mode": AutoresetMode.SAME_STEP}
    env = make(WIDE, **options)
    again = make(EnvSpec.from_json(env.spec.to_json()))
    assert same(play(env), play(again))
    first, second = (getattr(e.unwrapped, "envs", [e.unwrapped])[0] for e in (env, again))
    assert first.instances == second.instances


def test_sync_mode_is_rebuilt_too_and_another_dictionary_is_refused():
    envs = gym.make_vec(WIDE, 2, "sync", instance=SHOPS["list"], **SMALL)
    assert same(play(envs), play(gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))))
    with pytest.raises(InstanceError, match="a dictionary stands for an instance only"):
        gym.make(WIDE, instance={"shop": 1})
