import copy
import os
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

from pssop_gym import InstanceStream, PssopError

PAPER = "PSSOP/Granularity-v0"
OPTIONS = {"instance": ["PSSOP1", InstanceStream(jobs=3)[0]], "population": 10, "evaluations": 95}


@pytest.mark.parametrize("name", [PAPER, "PSSOP/Operator-v0"])
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize(("threads", "seed"), [(1, 3), (2, [9, 1, 1, 4, 0]), (5, 3)])
def test_native_equals_sync_whatever_the_threads(name, mode, threads, seed):
    native = gym.make_vec(name, 5, autoreset_mode=mode, threads=threads, **OPTIONS)
    sync = gym.make_vec(name, 5, "sync", {"autoreset_mode": mode}, **OPTIONS)
    assert native.metadata["autoreset_mode"] is mode
    assert data_equivalence(native.reset(seed=seed), sync.reset(seed=seed), exact=True)
    for step, actions in enumerate(np.random.default_rng(0).integers(5, size=(16, 5))):
        outcome = native.step(actions)
        assert data_equivalence(outcome, sync.step(actions), exact=True)
        mask = outcome[2] if mode is AutoresetMode.DISABLED else np.zeros(5, bool)
        if step == 1:
            mask = mask.copy()
            mask[2] = True  # puts one run out of step
        if mask.any():
            resets = [env.reset(options={"reset_mask": mask}) for env in (native, sync)]
            assert data_equivalence(*resets, exact=True)
    native.close()


def test_a_bad_action_moves_no_run_and_a_copy_goes_on_alike():
    envs = gym.make_vec(PAPER, 3, **OPTIONS)
    with pytest.raises(ResetNeeded):
        envs.step([0, 0, 0])
    envs.reset(seed=0)
    twin = copy.deepcopy(envs)
    for actions in ([0, 0, 5], [0, 0], [0.5, 0, 0]):
        with pytest.raises(PssopError):
            envs.step(actions)
    assert data_equivalence(envs.step([0, 1, 2]), twin.step([0, 1, 2]), exact=True)


WORKERS = """
import multiprocessing, sys
import gymnasium as gym

NAME = "pssop_gym:PSSOP/Granularity-v0"

def step(envs):
    envs.reset(seed=0)
    return envs.step([0, 1])[0].tolist()

def child(envs, expected):
    assert step(envs) == expected

if __name__ == "__main__":
    envs = gym.make_vec(NAME, 2, threads=2)
    expected = step(envs)
    process = multiprocessing.get_context(sys.argv[1]).Process(target=child, args=(envs, expected))
    process.start()
    process.join()
    pooled = gym.make_vec(NAME, 2, "async", {"context": sys.argv[1]})
    print(process.exitcode, step(pooled) == step(envs) == expected)
    pooled.close()
"""


@pytest.mark.skipif(os.name != "posix", reason="fork needs POSIX")
@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
def test_workers_start_after_the_parent_has_stepped(tmp_path, method):
    (tmp_path / "workers.py").write_text(WORKERS)
    done = subprocess.run(
        [sys.executable, tmp_path / "workers.py", method],
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.stdout == "0 True\n", done.stderr


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [3, 4])
def test_limits_attributes_and_dictionaries_are_as_in_sync(mode, limit):
    options = OPTIONS | {"max_episode_steps": limit, "observation": lambda now: {"a": now.state}}
    pair = [
        gym.make_vec(PAPER, 2, autoreset_mode=mode, **options),
        gym.make_vec(PAPER, 2, "sync", {"autoreset_mode": mode}, **options),
    ]
    assert data_equivalence(*(envs.reset(seed=4) for envs in pair), exact=True)
    assert [envs.np_random_seed for envs in pair] == [(4, 5)] * 2
    for envs in pair:
        envs.set_attr("reward", ["relative", lambda before, after: after.evaluations])
        envs.set_attr("instances", "PSSOP3")
    for _ in range(9):
        ours, theirs = (envs.step([0, 1]) for envs in pair)
        assert data_equivalence(ours, theirs, exact=True)
        if mode is AutoresetMode.DISABLED and ours[3].any():
            assert data_equivalence(*(envs.reset() for envs in pair), exact=True)
    assert {shop.name for envs in pair for shop in envs.get_attr("instance")} == {"PSSOP3"}
    for values, cause in (("relativ", "did you mean"), (["gain"], "as many values")):
        with pytest.raises(PssopError, match=cause):
            pair[0].set_attr("reward", values)


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_mistyped_reset_option_is_refused_and_a_foreign_one_warned_of(make):
    env = make(PAPER, **OPTIONS)
    with pytest.raises(PssopError, match="did you mean 'instance'"):
        env.reset(options={"instnace": "PSSOP2"})
    with pytest.warns(UserWarning, match="'level' is ignored"):
        env.reset(options={"level": 2})
