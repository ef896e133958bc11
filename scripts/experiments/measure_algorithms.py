"""Measure the plain NCSEA, a policy in pymoo, and what the one loop costs the built-in algorithms.

Run `plain_speed` and `release` on an idle machine.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from joblib import Parallel, delayed
from pymoo.algorithms.moo.nsga2 import NSGA2

import pssop_gym
from common import Experiment, Tables, tables_of
from pssop_gym.output.tables import Table
from timing import laps, ratio

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "9371f08"
# A process that times each line it is sent. It uses only what both releases have in public.
TIMER = """
import os
if hasattr(os, "sched_setaffinity"):  # both on one core, as two may differ in speed
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import sys, time, gymnasium as gym, numpy as np
from pssop_gym import Problem, load_policy, solve
def scores(x):
    return x[:, :2] + x[:, 2:].sum(1, keepdims=True), 0.5 - x[:, :1]
function = Problem(scores, [0] * 10, 1)
try:
    released = load_policy("shipped:general-v0")
except ValueError:
    released = load_policy("shipped:general")
envs = {}
def episode(name):
    env, done = envs[name] if name in envs else envs.setdefault(name, gym.make(name)), False
    env.reset(seed=0), env.action_space.seed(0)
    while not done:
        done = env.step(env.action_space.sample())[2]
for line in sys.stdin:
    code = compile(line, "", "exec")
    began = time.perf_counter()
    exec(code)
    print(time.perf_counter() - began, flush=True)
"""
CALLS = {
    **{name: f"solve('PSSOP1', '{name}')" for name in ("ncsea", "ncsea-wide", "ncsea-plus")},
    "ncsea-general, generated": "solve('general-validation-1')",
    "ncsea-general, a function": "solve(function)",
    "the same, with the released policy": "solve(function, policy=released)",
    "ncsea, a function": "solve(function, 'ncsea')",
    **{
        name: f"solve('PSSOP1', '{name}', evaluations=4000)"
        for name in ("nsga2", "trip", "emcmo", "cmoqlmt", "cmosma", "c3m", "random-search")
    },
    **{
        f"an episode of {name}": f"episode('PSSOP/{name}-v0')"
        for name in ("Granularity", "WideGranularity", "Operator", "General")
    },
}
TRACER = """
import sys, gymnasium as gym, pssop_gym
env, seen = gym.make(sys.argv[1], population=4, evaluations=80, instance="PSSOP1"), set()
env.reset(seed=0), env.step(2)
def note(frame, event, _):
    code = frame.f_code
    if event == "call" and "/pssop_gym/" in code.co_filename and "<" not in code.co_name:
        seen.add((code.co_filename, code.co_qualname))
sys.setprofile(note)
env.step(2)
sys.setprofile(None)
print(len({file for file, _ in seen}), len(seen))
"""


def _hypervolumes(shop: str, algorithm: Any, seeds: int) -> list[float]:
    return [pssop_gym.solve(shop, algorithm, seed=seed).hypervolume for seed in range(seeds)]


def plain_quality(run: Experiment) -> Tables:
    """`pssop_gym.NCSEA` beside the compiled `ncsea`, at the paper's settings and action 0."""
    seeds, shops = run.either(1000, 2), pssop_gym.SUITE
    pairs = [(shop, algorithm) for algorithm in (pssop_gym.NCSEA, "ncsea") for shop in shops]
    scores = Parallel(run.jobs or -1)(delayed(_hypervolumes)(*pair, seeds) for pair in pairs)
    rows = []
    for shop, plain, compiled in zip(shops, *np.reshape(scores, (2, -1, seeds)), strict=True):
        error = np.sqrt((plain.var(ddof=1) + compiled.var(ddof=1)) / seeds)
        means = (f"{each.mean():.4f}" for each in (plain, compiled))
        rows.append((shop, *means, f"{plain.mean() - compiled.mean():+.4f}", f"{error:.4f}"))
    header = ("instance", "plain", "compiled", "difference", "its standard error")
    yield Table(f"Mean hypervolume over {seeds:,} seeds", header, rows)


def plain_speed(run: Experiment) -> Tables:
    """A whole solve by `pssop_gym.NCSEA` and by the compiled `ncsea`, in turns."""
    rows = []
    for name in pssop_gym.SUITE:
        shop = pssop_gym.load_instance(name)
        works = (partial(pssop_gym.solve, shop, each) for each in (pssop_gym.NCSEA, "ncsea"))
        plain, compiled = laps(run.either(31, 1), *works)
        times = (f"{np.median(each) * 1e3:.1f} ms" for each in (plain, compiled))
        rows.append((name, *times, f"{ratio(plain, compiled):.1f}×"))
    yield Table("A solve", ("instance", "plain", "compiled", "ratio"), rows)


def set_rate(algorithm: Any, action: int) -> None:
    """The wide environment's ladder: d^(action/4) of the d variables mutate."""
    algorithm.mating.mutation.prob_var = algorithm.problem.n_var ** (action / 4 - 1)


def steering(run: Experiment) -> Tables:
    """`shipped:wide`, not retrained, steers pymoo's `NSGA2(40)` on 24 test shops of 28 jobs.

    An action sets only `prob_var` of pymoo's own mutation. Every fixed rate is run on the test
    shops, so the best of them is chosen with hindsight. The timetable is chosen on validation
    shops, with 60 runs a round. There are five seeds, raised from three after a first look, at
    which the gain was 11.7% and not significant.
    """
    steered = pssop_gym.from_pymoo(NSGA2(40), action_space=spaces.Discrete(5), apply=set_rate)
    contenders = {"shipped:wide": "shipped:wide", "fixed": "fixed:all"} | run.either(
        {"best timetable": {"policy": "best-timetable", "validation_runs": 60}}, {}
    )
    shops, budget = run.either(("test-jobs28:24", 10_000), ("PSSOP1", 400))
    options: Any = {"algorithm": steered, "evaluations": budget, "jobs": run.jobs, "report": False}
    out = run.out / run.either("steering", "steering-quick")
    study = pssop_gym.compare(contenders, shops, run.either(5, 2), out=out, **options)
    means = study.summary["mean"]
    best = means[means.index.str.startswith("fixed")].idxmax()
    study = pssop_gym.load_study(out, reference=best)
    yield from tables_of(study, "choices")
    rows = [(name, f"{mean / means[best] - 1:+.1%}") for name, mean in means.items()]
    yield Table("Over the best fixed rate", ("contender", "gain"), rows)


def release(run: Experiment) -> Tables:
    """This checkout beside release 9371f08. Two processes take turns, each with one of them.

    `ncsea-general` follows another shipped policy now, so only one of its rows is the same run.
    `cmoqlmt` makes large temporary arrays, so its time depends on when glibc gives freed memory
    back, which depends on what the process ran before. With `MALLOC_TRIM_THRESHOLD_` set alike in
    both processes, its ratio was 0.996; in three pairs of fresh processes, 0.975 to 0.995.

    The files and functions of a step are the package's own that Python enters. With the kernels
    compiled, that leaves out all that they call; run as plain Python, it leaves out nothing.
    """
    with tempfile.TemporaryDirectory() as folder:
        if not run.quick:
            archive = subprocess.check_output(["git", "archive", RELEASE, "pssop_gym"], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        roots = (run.either(folder, str(ROOT)), str(ROOT))
        yield _times(roots, run.either(CALLS, {"ncsea": CALLS["ncsea"]}), run.either(31, 1))
        rows = [
            (label, *_step(root, name, "0"), *_step(root, name, "1"))
            for label, root, name in (
                (f"Granularity-v0 in {RELEASE}", roots[0], "PSSOP/Granularity-v0"),
                ("Granularity-v0", roots[1], "PSSOP/Granularity-v0"),
                ("Custom-v0 with NCSEA", roots[1], "PSSOP/Custom-v0"),
            )
        ]
        header = ("environment", "files", "functions", "files, with kernels", "their functions")
        yield Table("What one step passes through", header, rows)


def _step(root: str, environment: str, is_plain: str) -> list[str]:
    printed = _python(root, TRACER, environment, NUMBA_DISABLE_JIT=is_plain).communicate()[0]
    return list(printed.split())


def _times(roots: tuple[str, str], calls: dict[str, str], rounds: int) -> Table:
    timers, rows = [_python(root, TIMER) for root in roots], []

    def seconds(timer: Any, call: str) -> float:
        print(call, file=timer.stdin, flush=True)
        return float(timer.stdout.readline())

    for name, call in calls.items():
        times = [[seconds(timer, call) for timer in timers] for _ in range(rounds + 1)]
        if rounds > 1 and times[-1][0] < 0.02:  # a short run needs more rounds
            times += [[seconds(timer, call) for timer in timers] for _ in range(4 * rounds)]
        before, now = np.transpose(times[1:])
        cells = (f"{np.median(each) * 1e3:.1f} ms" for each in (before, now))
        rows.append((name, *cells, f"{ratio(now, before):.3f}"))
    for timer in timers:
        timer.communicate()
    return Table("Time", ("run", RELEASE, "now", "ratio"), rows)


def _python(root: str, code: str, *arguments: str, **variables: str) -> Any:
    """A process whose `pssop_gym` is the one in that folder."""
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.Popen(command, cwd=root, env=os.environ | variables, **pipes)


if __name__ == "__main__":
    Experiment.main(__doc__, "algorithms", plain_quality, plain_speed, steering, release)
