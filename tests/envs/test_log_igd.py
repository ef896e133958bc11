"""The reward that still pays outside the box."""

import math

import gymnasium as gym
import moocore
import numpy as np
import pytest

from pssop_gym import Problem, PssopError, known_front, load_instance, solve
from pssop_gym.problems.loading import load_one

LINE = np.column_stack([np.linspace(0, 1, 30), np.linspace(500, 0, 30)])


def far(x):
    distance = 40 * np.square(x[:, 1:] - 0.3).sum(axis=1)
    return np.column_stack([x[:, 0] + distance, 500 * (1 - x[:, 0] + distance)])


def closeness(env, front, signs=1):
    now = env.unwrapped.episode.snapshot()
    points = now.objectives[now.violations == 0] * signs
    sides = np.abs(np.diff(np.reshape(env.unwrapped.episode.box, (2, -1)), axis=0))
    units = np.maximum(np.ptp(front, axis=0), sides / 10)
    distance = moocore.igd_plus(points / units, front * signs / units) if len(points) else math.inf
    return -math.log(0.003 + min(distance, 10))


MANY = load_one("general-test-3-objectives4")
UPSIDE_DOWN = Problem(lambda x: far(x) * [1, -1], [0] * 9, 1, maximize=[1], front=LINE * [1, -1])


@pytest.mark.parametrize(
    ("environment", "instance", "front", "signs"),
    [
        ("General", Problem(far, [0] * 9, 1, front=LINE), LINE, 1),
        ("General", UPSIDE_DOWN, LINE * [1, -1], [1, -1]),
        ("General", MANY, MANY.good_points(), 1),
        ("WideGranularity", "PSSOP1", known_front(load_instance("PSSOP1")), 1),
    ],
)
def test_it_is_the_fall_in_the_logarithm_of_moocores_igd_plus(environment, instance, front, signs):
    env = gym.make(f"PSSOP/{environment}-v0", instance=instance, reward="log-igd+")
    env.reset(seed=0)
    env.action_space.seed(0)
    done, rewards, levels = False, [], [closeness(env, front, signs)]
    while not done:
        _, reward, done, _, _ = env.step(env.action_space.sample())
        rewards.append(reward)
        levels.append(closeness(env, front, signs))
    assert rewards == pytest.approx(np.diff(levels), abs=1e-9) and sum(rewards) > 0


def test_it_pays_while_the_hypervolume_is_still_zero():
    problem = Problem(far, [0] * 9, 1, front=LINE, ideal=[0, 0], reference=[0.01, 5])
    env = gym.make("PSSOP/General-v0", instance=problem, reward="log-igd+")
    env.reset(seed=0)
    _, reward, _, _, info = env.step(np.zeros(9, np.float32))
    assert info["hypervolume"] == 0 < reward


def test_without_a_front_it_is_refused_before_the_function_is_called():
    calls = []
    problem = Problem(lambda x: calls.append(x) or far(x), [0] * 3, 1, name="bare")
    words = "needs a reference front, and bare has none"
    with pytest.raises(PssopError, match=words):
        gym.make("PSSOP/General-v0", instance=problem, reward="log-igd+")
    with pytest.raises(PssopError, match=words):
        solve(problem, policy="bandit", reward="log-igd+")
    assert not calls
    env = gym.make("PSSOP/General-v0", reward="log-igd+")
    with pytest.raises(PssopError, match=words):
        env.reset(options={"instance": problem})
