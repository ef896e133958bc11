"""Measure speed and memory, all in one run. Run it on an idle machine."""

import itertools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import psutil

import pssop_gym
from common import Experiment, Tables
from pssop_gym.control.environments import describe
from pssop_gym.control.episode import Episode
from pssop_gym.control.interface import Interface
from pssop_gym.kernels.jit import kernel
from pssop_gym.output.tables import Table
from pssop_gym.search.budget import Budget
from pssop_gym.search.paper import vary
from pssop_gym.search.pool import survive
from pssop_gym.shop.timing import new_buffer, score_rows
from pymoo_peer import pymoo_nsga2
from ruled_shops import RULES, with_rules
from timing import laps, ratio, timed

GRANULARITY, OPERATOR = "PSSOP/Granularity-v0", "PSSOP/Operator-v0"
WIDE, _EPISODES = "PSSOP/WideGranularity-v0", 3
PSSOP = [sys.executable, "-m", "pssop_cli"]
SOLVE = [*PSSOP, "solve", "PSSOP1", "--algorithm", "ncsea", "--policy", "fixed:0"]
BARE = "import gymnasium, numba\n@numba.njit(cache=True)\ndef f(x):\n    return x + 1\nf(1)\n"
PEAK = """
import psutil, resource, sys, pssop_gym
shop = pssop_gym.InstanceStream("validation", int(sys.argv[1]))[0]
seconds = pssop_gym.solve(shop, sys.argv[2]).seconds
status = open("/proc/self/status").read() if psutil.LINUX else ""
high = status.partition("VmHWM:")[2].split()  # on Linux, getrusage counts the parent too
peak = int(high[0]) * 1024 if high else resource.getrusage(0).ru_maxrss
print(seconds, peak / 1e6)
"""
SIZES = (14, 23, 140, 226, 1400, 2258)  # jobs: 62, 101, 620, 1,003, 6,200 and 10,000 operations
KEYS: dict[str, Callable[[Any], Any]] = {
    "spread": lambda u: u,
    "clustered": lambda u: (u * 1e4 % 1).round(1) * 0.9 + u * 1e-9,
    "tied": lambda u: u.round(1),
}


def solving(run: Experiment) -> Tables:
    """One thread, 62 operations, population 100 and 10,000 evaluations.

    pymoo gets our compiled `evaluate`, SBX and polynomial mutation, and no duplicate elimination.
    """
    rows = []
    for name in ("PSSOP1", "PSSOP3"):
        shop = pssop_gym.load_instance(name)
        ncsea, plus = (partial(pssop_gym.solve, shop, a) for a in ("ncsea", "ncsea-plus"))
        peer, ours, better = laps(run.either(21, 1), partial(pymoo_nsga2, shop, 0), ncsea, plus)
        rows.append(
            (
                name,
                f"{np.median(peer) * 1e3:.0f} ms",
                f"{np.median(ours) * 1e3:.1f} ms",
                f"{ratio(peer, ours):.0f}×",
                f"{np.median(better) * 1e3:.0f} ms",
            )
        )
    yield Table(
        "A whole solve, on one thread",
        ("instance", "pymoo NSGA-II", "ncsea", "ratio", "ncsea-plus"),
        rows,
    )


def phases(run: Experiment) -> Tables:
    """Where the time of a generation of `ncsea` goes."""
    vary_alone, survive_alone, rows = kernel(vary), kernel(survive), []
    for name, size in itertools.product(("PSSOP1", "validation-0-jobs28"), (100, 40)):
        shop, spent = pssop_gym.load_instance(name), np.zeros((run.either(40, 1), 3))
        for seed, total in enumerate(spent):
            search: Any = Episode(shop, Interface.of(GRANULARITY), Budget(size), seed)
            pool = search.engine.pool
            buffer = new_buffer(shop.arrays)
            steps = (
                partial(vary_alone, pool, 1 / shop.operation_count),
                partial(score_rows, shop.arrays, buffer, pool.genes, pool.children, pool.scores),
                partial(survive_alone, pool, 2 * size, False, None),
            )
            for _ in range(49):
                total += [timed(step) for step in steps]
        times = (f"{t / 49 * 1e6:.0f} µs" for t in np.median(spent, axis=0))
        rows.append((shop.operation_count, size, *times))
    header = ("operations", "population", "variation", "evaluation", "selection and hypervolume")
    yield Table("A generation by phase", header, rows)


def stepping(run: Experiment) -> Tables:
    """`Granularity-v0` plays whole episodes, and `Operator-v0` the first ten steps of each."""

    def play(envs: Any, steps: int) -> None:
        envs.reset(seed=0)
        for actions in np.random.default_rng(0).integers(5, size=(steps, envs.num_envs)):
            envs.step(actions)

    def play_one(env: Any, steps: int) -> None:
        for seed in range(16):
            env.reset(seed=seed)
            for step in range(steps):
                env.step(step % 5)

    rows = []
    for name, steps, rounds in ((GRANULARITY, 49, 41), (OPERATOR, run.either(10, 1), 7)):
        vectors = (
            gym.make_vec(name, 16, threads=1),
            gym.make_vec(name, 16, "sync"),
            gym.make_vec(name, 16),
        )
        works = (partial(play, envs, steps) for envs in vectors)
        times = laps(run.either(rounds, 1), partial(play_one, gym.make(name), steps), *works)
        speeds = (f"{16 * steps / np.median(t):,.0f}" for t in times)
        rows.append((name, *speeds, f"{ratio(times[2], times[3]):.2f}×"))
    header = ("environment", "single", "16 native, one thread", "16 sync", "16 native")
    yield Table("Steps per second, resets included", (*header, "native over sync"), rows)


def wide(run: Experiment) -> Tables:
    """Whole episodes on the stream of 28-job shops, whose resets make a shop each."""
    env, resets, episodes = gym.make(WIDE).unwrapped, [], []
    for _ in range(run.either(100, 1) + 1):
        resets.append(timed(env.reset))
        episodes.append(timed(lambda: [env.step(step % 5) for step in range(10)]))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        one, threads, two = laps(
            run.either(25, 1),
            partial(_play_wide, 16, 1),
            partial(_play_wide, 16, 2),
            lambda: [*processes.map(_play_wide, (8, 8), (1, 1))],
        )
    row = (
        f"{np.median(resets) * 1e3:.1f} ms",
        f"{np.median(episodes) * 1e3:.1f} ms",
        f"{ratio(np.array(resets), np.array(episodes)):.2f}",
        f"{16 * 10 * _EPISODES / np.median(one):,.0f}",
        *(f"{ratio(one, each):.2f}×" for each in (threads, two)),
        f"{ratio(two, threads):.2f}",
    )
    header = ("reset", "episode", "their ratio", "steps per second, 16 on one thread")
    yield Table(WIDE, (*header, "two threads", "two processes", "threads over processes"), [row])


@cache
def _wide_envs(count: int, threads: int) -> Any:
    envs = gym.make_vec(WIDE, count, threads=threads, autoreset_mode="SameStep")
    envs.reset(seed=0)
    return envs


def _play_wide(count: int, threads: int) -> None:
    for actions in np.random.default_rng(0).integers(5, size=(10 * _EPISODES, count)):
        _wide_envs(count, threads).step(actions)


def vectorising(run: Experiment) -> Tables:
    """SB3's PPO with the wide preset, on each kind of vector environment. Starting is not timed."""
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

    from pssop_agents import SearchVecEnv
    from pssop_agents.presets import preset

    torch.set_num_threads(1)  # as `train` does: idle ones spin, and take a core from all three
    count, steps = run.either((16, 3200), (2, 20))
    makers: Any = [partial(gym.make, f"pssop_gym:{WIDE}")] * count
    vectors = SearchVecEnv(WIDE, count), DummyVecEnv(makers), SubprocVecEnv(makers, "fork")
    settings = preset("ppo", describe(WIDE), 10, count)
    del settings["reward_scale"]
    network = {"net_arch": settings.pop("net_arch")}
    models = (PPO("MlpPolicy", envs, seed=0, policy_kwargs=network, **settings) for envs in vectors)
    times = laps(run.either(9, 1), *(partial(model.learn, steps) for model in models))
    row = [f"{np.median(t):.1f} s ({ratio(t, times[0]):.2f}×)" for t in times]
    yield Table(
        f"{steps:,} PPO steps on {WIDE}", tuple(type(envs).__name__ for envs in vectors), [row]
    )
    for envs in vectors:
        envs.close()


def scaling(run: Experiment) -> Tables:
    """`ncsea`'s generation by the spread of its keys, and a new process's first solve."""

    def generation(jobs: int, spread: Callable[[Any], Any]) -> Callable[[], float]:
        shop = pssop_gym.InstanceStream("validation", jobs)[0]
        search: Any = Episode(shop, Interface.of(GRANULARITY), Budget(100, 10**9), 0)
        # Parents that are nearly alike pass their clusters and ties on to the children.
        keys = spread(np.random.default_rng(0).random((400, shop.operation_count)))
        if spread is not KEYS["spread"]:
            keys = keys[0]

        def step() -> float:
            search.engine.pool.genes[:] = keys
            return timed(partial(search.step, 0))

        return step

    sizes = run.either(SIZES, SIZES[:1])
    times = {}
    for name, spread in KEYS.items():
        steps = [generation(jobs, spread) for jobs in sizes]
        times[name] = np.array(
            [[min(step(), step()) for step in steps] for _ in range(run.either(15, 1))]
        ).T
    rows = []
    for k, jobs in enumerate(sizes):
        cells = [
            f"{np.median(t[k]) * 1e3:.2f} ms"
            + (f" ({ratio(t[k], t[k - 2]):.1f}×)" if k > 1 else "")
            for t in times.values()
        ]
        for algorithm in ("ncsea", "ncsea-plus"):
            seconds, peak = map(
                float, _run([sys.executable, "-c", PEAK, str(jobs), algorithm]).split()
            )
            cells.append(f"{seconds:.2f} s, {peak:.0f} MB")
        rows.append((f"{pssop_gym.InstanceStream(jobs=jobs)[0].operation_count:,}", *cells))
    header = ("operations", *(f"{name} keys" for name in KEYS), "ncsea solve", "ncsea-plus solve")
    yield Table(
        "A generation (and its ratio to a tenth of the size); a first solve and its peak memory",
        header,
        rows,
    )


def rules(run: Experiment) -> Tables:
    """Shops with all rules, beside the same without them, and beside ones a tenth the size."""
    rows = []
    sizes = run.either([(452, 4000, 7), (4516, 600, 1)], [(10, 400, 1)])
    for (jobs, evaluations, rounds), algorithm in itertools.product(sizes, ("ncsea", "ncsea-plus")):
        plain, tenth = (pssop_gym.InstanceStream("validation", n)[0] for n in (jobs, jobs // 10))
        ruled = (
            with_rules(s, RULES, 0, listed) for listed in (False, True) for s in (plain, tenth)
        )
        runs = (partial(pssop_gym.solve, s, algorithm, None, evaluations) for s in (plain, *ruled))
        base, *times = laps(rounds, *runs)
        cells = (
            f"{ratio(own, base):.1f}× ({ratio(own, small):.0f}×)"
            for own, small in (times[:2], times[2:])
        )
        size = f"{plain.operation_count:,}", f"{evaluations:,}"
        rows.append((*size, algorithm, f"{np.median(base):.2f} s", *cells))
    header = (
        "operations",
        "evaluations",
        "algorithm",
        "plain",
        "shifts without end",
        "a year of them",
    )
    yield Table("All rules, over the plain shop (and over a tenth of the size)", header, rows)


def starting(run: Experiment) -> Tables:
    """Commands in a new process. A first time has an empty cache, and is measured once."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bare.py").write_text(BARE)
        commands = ([sys.executable, f"{folder}/bare.py"], SOLVE, [*PSSOP, "--help"])
        times = laps(run.either(9, 1), *(partial(_run, command) for command in commands))
        bare, warm, usage = np.median(times, axis=1)
        _run([*PSSOP, "template", f"{folder}/shop.xlsx"])
        plan = [*PSSOP, "solve", f"{folder}/shop.xlsx", "--asap", "--out", f"{folder}/plan"]
        cold = [
            timed(partial(_run, c, **run.either({"NUMBA_CACHE_DIR": f"{folder}/{k}"}, {})))
            for k, c in enumerate((SOLVE, SOLVE[:5], plan))
        ]
    rows = [
        ("import numba and gymnasium, one cached call", f"{bare:.2f} s"),
        ("pssop solve with ncsea, warm", f"{warm:.2f} s ({ratio(times[1], times[0]):.2f}×)"),
        ("pssop --help", f"{usage:.2f} s"),
        ("pssop solve with ncsea, first time", f"{cold[0]:.1f} s"),
        ("pssop solve with ncsea-plus, first time", f"{cold[1]:.1f} s"),
        ("the template's plan, first time", f"{cold[2]:.1f} s"),
    ]
    yield Table("Starting", ("command", "time"), rows)


def training(run: Experiment) -> Tables:
    """`train` with its defaults, to see where the time goes, and that memory does not grow."""
    import pssop_agents

    steps = run.either(1_000_000, 784)
    inside, memory, step_wait = [0.0], [], pssop_agents.SearchVecEnv.step_wait

    def counted(self: Any) -> Any:
        began = time.perf_counter()
        outcome = step_wait(self)
        inside[0] += time.perf_counter() - began
        return outcome

    def watch(*_: object) -> None:
        memory.append(psutil.Process().memory_info().rss / 1e6)

    pssop_agents.SearchVecEnv.step_wait = counted  # type: ignore[method-assign]
    with tempfile.TemporaryDirectory() as folder:
        seconds = timed(
            partial(
                pssop_agents.train,
                "ppo",
                instance="PSSOP1",
                steps=steps,
                out=folder,
                callback=watch,
            )
        )
    row = (
        f"{seconds:.0f} s",
        f"{steps / seconds:,.0f}",
        f"{inside[0] / seconds:.0%}",
        *(f"{memory[k]:.0f} MB" for k in (len(memory) // 9, -1)),
    )
    header = (
        "time",
        "steps per second",
        "in the environment",
        "memory after a ninth",
        "at the end",
    )
    yield Table(f"{steps:,} PPO steps on PSSOP1, with validation and logs", header, [row])


def _run(command: list[str], **environment: str) -> str:
    return subprocess.run(
        command, env=os.environ | environment, check=True, capture_output=True, text=True
    ).stdout


if __name__ == "__main__":
    parts = solving, phases, stepping, wide, vectorising, scaling, rules, starting, training
    Experiment.main(__doc__, "speed", *parts)
