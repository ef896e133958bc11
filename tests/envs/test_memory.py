"""Reward and observation functions that remember, log, or are changed from outside."""

import functools
import random
import threading

import gymnasium as gym
import numpy as np
import pytest

from pssop_gym import PssopError, load_instance
from tests.support import SMALL

WIDE, RUNS = "PSSOP/WideGranularity-v0", 3
MODES = pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
TOTAL = 0.0


class Tracker:
    def __init__(self):
        self.total, self.calls = 0.0, 0

    def __call__(self, before, after):
        self.total += after.state[0]
        return self.total

    def observe(self, now):
        self.calls += 1
        return [self.calls, self.total]


def add_to(box, before, after):
    box["total"] += after.state[0]
    return box["total"]


def with_nonlocal():
    first = None

    def reward(before, after):
        nonlocal first
        first = first or before.state[0]
        return after.state[0] / first

    return {"reward": reward}


def with_global():
    global TOTAL
    TOTAL = 0.0

    def reward(before, after):
        global TOTAL
        TOTAL += after.state[0]
        return TOTAL

    return {"reward": reward}


def with_default():
    def reward(before, after, box={"total": 0.0}):  # noqa: B006
        return add_to(box, before, after)

    return {"reward": reward}


def with_common_state():
    tracker = Tracker()
    return {"reward": tracker, "observation": tracker.observe}


REMEMBERING = {
    "object": lambda: {"reward": Tracker()},
    "method": lambda: {"observation": Tracker().observe},
    "partial": lambda: {"reward": functools.partial(add_to, {"total": 0.0})},
    "nonlocal": with_nonlocal,
    "global": with_global,
    "default": with_default,
    "common state": with_common_state,
}


def play(env, seed):
    action = [1] * RUNS if isinstance(env, gym.vector.VectorEnv) else 1
    env.reset(seed=seed)
    observations, rewards, *_ = zip(*(env.step(action) for _ in range(4)), strict=True)
    return np.concatenate([observations, np.array(rewards)[..., None]], axis=-1)


def alone(functions):
    runs = [play(gym.make(WIDE, **functions(), **SMALL), seed) for seed in range(RUNS)]
    return np.stack(runs, axis=1)


@MODES
@pytest.mark.parametrize("functions", REMEMBERING.values(), ids=REMEMBERING)
@pytest.mark.filterwarnings("ignore:.*has memory, so each run has its own copy")
def test_each_run_has_its_own_memory(mode, functions):
    expected = alone(functions)
    envs = gym.make_vec(WIDE, RUNS, mode, **functions(), **SMALL)
    assert (play(envs, 0) == expected).all()
    if "observation" not in functions():
        envs.set_attr("reward", functions()["reward"])
        assert (play(envs, 0) == expected).all()


def test_memory_of_a_hypervolume_that_the_trial_never_reaches_is_found():
    class Best:
        def __init__(self):
            self.best = 0.0

        def __call__(self, before, after):
            self.best = max(self.best, after.hypervolume)
            return self.best

    hopeless = load_instance("PSSOP1", penalty_limit=0)
    envs = gym.make_vec(WIDE, RUNS, instance=hopeless, reward=Best(), **SMALL)
    assert len({id(env.reward) for env in envs.envs}) == RUNS


@MODES
def test_a_log_gets_the_real_calls_and_one_warning(mode):
    log = []
    with pytest.warns(UserWarning, match="all runs share it") as said:
        envs = gym.make_vec(WIDE, RUNS, mode, reward=lambda *pair: log.append(pair) or 0, **SMALL)
    play(envs, 0)
    assert (len(log), len(said)) == (4 * RUNS, 1)


@MODES
@pytest.mark.filterwarnings("error")
def test_a_weight_can_be_changed_from_outside(mode):
    weights = {"reward": 1}

    class Observer:
        weight = 1

        def __call__(self, now):
            return [self.weight]

    observer = Observer()
    functions = {"reward": lambda *_: weights["reward"], "observation": observer}
    envs = gym.make_vec(WIDE, RUNS, mode, **functions, **SMALL)
    observer.weight, weights["reward"] = 5, 7
    assert (play(envs, 0) == [5, 7]).all()


def test_environments_that_are_reset_as_they_are_made_are_kept_apart_too():
    tracker = Tracker()

    def make():
        env = gym.make(WIDE, reward=tracker, **SMALL)
        env.reset()
        return env

    envs = gym.vector.SyncVectorEnv([make] * RUNS)
    assert (play(envs, 0) == alone(REMEMBERING["object"])).all()


def test_single_environments_in_turn_call_the_object_itself():
    tracker = Tracker()
    for _ in range(2):
        env = gym.make(WIDE, reward=tracker, **SMALL)
        assert play(env, 0)[-1, -1] == tracker.total
        env.reset()


@MODES
def test_memory_that_cannot_be_copied_is_refused_by_name(mode):
    tracker, lock = Tracker(), threading.Lock()
    tracker.lock = lock
    with pytest.raises(PssopError, match=r"reward function Tracker has memory.*cannot be copied"):
        gym.make_vec(WIDE, RUNS, mode, reward=tracker, **SMALL)
    with pytest.warns(UserWarning, match="cannot be copied, so all runs share it"):
        gym.make_vec(WIDE, RUNS, mode, reward=lambda *_: int(lock.locked()), **SMALL)


@pytest.mark.filterwarnings("error")
def test_the_trial_prints_nothing_and_leaves_the_global_generators(capsys):
    def noisy(before, after):
        print("step")
        return random.random() + np.random.random()

    def states():
        return random.getstate(), np.random.get_state()[2]

    before = states()
    gym.make_vec(WIDE, RUNS, reward=noisy, **SMALL)
    assert states() == before and not capsys.readouterr().out
