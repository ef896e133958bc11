"""The environments on problems that are no shops."""

import copy
import pickle

import gymnasium as gym
import moocore
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from pssop_gym import InstanceError, solve
from tests.own_problems import FILE, main_thread_only, patchy, problem

GENERAL, PAPER = "PSSOP/General-v0", "PSSOP/Granularity-v0"
SMALL = {"population": 12, "evaluations": 600}
CASES = [
    (GENERAL, {}),
    (GENERAL, {"instance": problem(), "actions": "discrete"}),
    (GENERAL, {"instance": [problem(patchy), "general-train-1", "PSSOP1"]}),
    (PAPER, {"instance": problem(patchy)}),
    (PAPER, {"instance": "general-train"}),
]


def rewards(env, seed=0):
    env.action_space.seed(0)
    env.reset(seed=seed)
    earned = []
    while not env.unwrapped.episode.done:
        observation, reward, *_ = env.step(env.action_space.sample())
        assert observation in env.observation_space
        earned.append(reward)
    return earned


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "options"), CASES)
def test_the_checker_passes_and_copies_run_alike(name, options):
    env = gym.make(name, **options, **SMALL)
    check_env(env.unwrapped, skip_render_check=True)
    earned = rewards(env)
    assert np.isfinite(earned).all()
    front = env.unwrapped.result().objectives
    for other in (pickle.loads(pickle.dumps(env)), copy.deepcopy(env), gym.make(env.spec)):
        assert rewards(other) == earned
        assert np.array_equal(other.unwrapped.result().objectives, front)


def test_a_spec_with_names_survives_json(tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    env = gym.make(GENERAL, instance=[f"{tmp_path}/mine.py:problem", "general-train-2"], **SMALL)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert all(rewards(again, seed) == rewards(env, seed) for seed in range(3))


@pytest.mark.parametrize("box", [{}, {"ideal": [0, 0], "reference": [1100, 10]}])
def test_the_return_is_the_gain_in_the_box_and_the_run_is_that_of_solve(box):
    env = gym.make(GENERAL, instance=problem(**box), actions="discrete", **SMALL)
    total = env.reset(seed=3)[1]["hypervolume"]
    while not env.unwrapped.episode.done:
        total += env.step(2)[1]
    front = solve(problem(**box), policy="fixed:2", seed=3, **SMALL).objectives
    assert (env.unwrapped.result().objectives == front).all()
    left, bottom, right, top = env.unwrapped.instance.box
    assert not box or [left, bottom, right, top] == [0, 0, 1100, 10]
    area = moocore.hypervolume(front, ref=[right, top])
    assert total == pytest.approx(area / (right - left) / (top - bottom))


def test_a_problem_that_is_set_later_gets_its_box_too():
    env, made = gym.make(GENERAL, **SMALL), gym.make(GENERAL, instance=problem(), **SMALL)
    first = made.reset(seed=0)[1]["hypervolume"]
    assert env.reset(seed=0, options={"instance": problem()})[1]["hypervolume"] == first > 0
    env.unwrapped.instance = problem()
    assert env.reset(seed=0)[1]["hypervolume"] == first


@pytest.mark.parametrize("instance", ["general-train", problem(main_thread_only)])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_environment_is_gymnasiums_and_calls_a_user_on_one_thread(instance, mode):
    options = SMALL | {"instance": instance, "decisions": 3}
    ours = gym.make_vec(GENERAL, 4, threads=3, autoreset_mode=mode, **options)
    theirs = gym.make_vec(GENERAL, 4, "sync", {"autoreset_mode": mode}, **options)
    once = {"instance": problem(main_thread_only, name="once")}
    assert (ours.reset(seed=1, options=once)[0] == theirs.reset(seed=1, options=once)[0]).all()
    for _ in range(8):
        actions = ours.action_space.sample()
        for a, b in zip(ours.step(actions)[:4], theirs.step(actions)[:4], strict=True):
            assert (a == b).all()
    ours.close()


@pytest.mark.filterwarnings("error")
def test_rendering_leaves_out_candidates_without_a_score():
    env = gym.make(GENERAL, instance=problem(patchy), render_mode="ansi", **SMALL)
    env.reset(seed=0)
    assert env.unwrapped.result().failures > 12
    text = env.render()
    assert "x infeasible" in text and "e+" not in text and "nan" not in text
    env.unwrapped.render_mode = "rgb_array"
    assert env.render().shape == (480, 640, 3)


@pytest.mark.parametrize("name", ["PSSOP/Operator-v0"])
@pytest.mark.parametrize("instance", [problem(), "general-train"])
def test_those_for_shops_say_so_when_they_are_made(name, instance):
    with pytest.raises(InstanceError, match="fits only shops"):
        gym.make(name, instance=instance)
