import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import pssop_gym
from pssop_gym import PssopError
from tests.support import SMALL, python, shop

PAPER, PLUS = "PSSOP/Granularity-v0", "PSSOP/Operator-v0"
both = pytest.mark.parametrize("name", [PAPER, PLUS])


def choose(observation):
    return int(observation.sum() * 1e4) % 5


def play(env, observation):
    steps, done = [], False
    while not done:
        observation, reward, done, truncated, info = env.step(choose(observation))
        assert observation in env.observation_space and not truncated
        steps.append((observation.tolist(), reward, info["hypervolume"], info["evaluations"]))
    return steps


@both
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"instance": "train", "progress": True, "reward": "relative"},
        {"instance": ["PSSOP1", "PSSOP4"], "observation": "raw"},
        {"observation": lambda run: run.objectives.min(axis=0)},
    ],
)
def test_both_checkers_pass_without_warnings(name, options):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(name, **options).unwrapped, skip_render_check=bool(options))
        check_for_sb3(gym.make(name, **options))


def test_the_defaults_are_the_papers():
    env = gym.make(PAPER)
    observation, start = env.reset(seed=0)
    assert (observation.shape, env.action_space.n, start["evaluations"]) == ((3,), 5, 200)
    steps = play(env, observation)
    assert (len(steps), steps[-1][3]) == (49, 10_000)
    assert sum(step[1] for step in steps) == pytest.approx(steps[-1][2] - start["hypervolume"])


@pytest.mark.parametrize(("name", "algorithm"), [(PAPER, "ncsea"), (PLUS, "ncsea-plus")])
def test_the_environment_and_solve_give_the_same_run(name, algorithm):
    env = gym.make(name, instance="PSSOP3", evaluations=3050)
    play(env, env.reset(seed=7)[0])
    result = pssop_gym.solve("PSSOP3", algorithm, choose, 3050, seed=7)
    assert env.unwrapped.result().history == result.history
    assert env.unwrapped.result().schedules == result.schedules


@both
def test_a_copy_or_a_pickle_goes_on_identically(name, tmp_path):
    env = gym.make(name, instance="train", **SMALL)
    env.reset(seed=3)
    observation = env.step(1)[0]
    (tmp_path / "env").write_bytes(pickle.dumps((env, observation)))
    twin = copy.deepcopy(env)
    steps = play(env, observation) + play(env, env.reset()[0])
    assert play(twin, observation) + play(twin, twin.reset()[0]) == steps
    code = f"""
import pickle, sys
env, observation = pickle.load(open(sys.argv[1], "rb"))
observation = env.step({choose(observation)})[0]
print(observation.tolist(), {{"torch", "stable_baselines3"}} & set(sys.modules))
"""
    assert python(code, tmp_path / "env").stdout.strip() == f"{steps[0][0]} set()"


def test_the_observation_does_not_depend_on_the_time_unit():
    def run(unit):
        routes = [
            [{"AB"[(j + k) % 2]: unit * (1 + (3 * j + k) % 7)} for k in range(3)] for j in range(6)
        ]
        instance = shop(
            *routes,
            windows=[(unit * 6 * j, unit * 7 * j) for j in range(6)],
            penalty_limit=unit * 9,
        )
        env = gym.make(PAPER, instance=instance, **SMALL)
        return np.array([env.reset(seed=0)[0], *(env.step(0)[0] for _ in range(5))])

    assert run(1) == pytest.approx(run(64), abs=1e-6)
    assert run(1)[0].min() > 0


def test_raw_observations_and_own_functions_see_population_one():
    def reward(before, after):
        return after.evaluations - before.evaluations

    raw = gym.make(PAPER, observation="raw", reward="relative")
    own = gym.make(PAPER, observation=lambda run: run.objectives, reward=reward)
    start = raw.reset(seed=0)[1]["hypervolume"]
    own.reset(seed=0)
    (state, relative, _, _, info), (f, earned, *_) = raw.step(0), own.step(0)
    violations = np.maximum(f[:, 1] - own.unwrapped.instance.penalty_limit, 0)
    assert state == pytest.approx(
        [f.sum(), ((f - f.mean(axis=0)) ** 2).sum(), violations.sum()], rel=1e-4
    )
    assert state == pytest.approx(info["state"])
    assert (earned, relative) == (200, pytest.approx(1 - start / info["hypervolume"]))


def test_episodes_draw_from_all_instances_unless_one_is_given():
    env = gym.make(PAPER, instance=["PSSOP1", "PSSOP2"], **SMALL).unwrapped
    assert {env.reset(seed=seed) and env.instance.name for seed in range(12)} == {
        "PSSOP1",
        "PSSOP2",
    }
    env.reset(options={"instance": "PSSOP5"})
    assert env.instance.name == "PSSOP5"


def test_rendering_shows_the_front():
    frames = {}
    for mode in ("ansi", "rgb_array"):
        env = gym.make(PAPER, render_mode=mode)
        observation, _ = env.reset(seed=0)
        first = env.render()
        play(env, observation)
        frames[mode] = first, env.render()
    makespan, penalty = env.unwrapped.result().objectives[0]
    assert f"({makespan:g}, {penalty:g})" in frames["ansi"][1]
    assert frames["rgb_array"][1].shape == (480, 640, 3)
    assert (frames["rgb_array"][0] != frames["rgb_array"][1]).any()


@both
def test_misuse_names_the_cause(name):
    env = gym.make(name, **SMALL).unwrapped
    with pytest.raises(ResetNeeded, match="call reset"):
        env.step(0)
    observation, _ = env.reset(seed=0)
    for action in (-1, 99, 1.0, "1", None, True, [1]):
        with pytest.raises(PssopError, match="an action is a whole number"):
            env.step(action)
    play(env, observation)
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(0)
    with pytest.raises(PssopError, match="too small"):
        gym.make(name, evaluations=200)
