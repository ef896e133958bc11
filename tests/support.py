"""Slow, obvious twins of the kernels, and what else the tests share."""

import csv
import itertools
import pickle
import random
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from pssop_gym import Instance, Job, Operation

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
PUBLIC = ROOT.parent / "shared" / "instances"
SMALL = {"population": 12, "evaluations": 240}

needs_public = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the public benchmarks are not in ../shared/instances"
)


def public_rows():
    if not PUBLIC.is_dir():
        return []
    return list(csv.DictReader((PUBLIC / "optima.csv").read_text().splitlines()))


def code_blocks(page):
    """The language, file name and code of each block in a page of the manual."""
    block = r'(?ms)^```(python|sh|csv|toml|json|yaml)(?: title="(\S+)")?\n(.*?)^```'
    return re.findall(block, page.read_text("utf-8"))


def python(code, *arguments, **options):
    """Run code in a new process, and return what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=280,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done


def generators():
    """The state of every global generator."""
    import torch

    return pickle.dumps((random.getstate(), np.random.get_state(), torch.get_rng_state().tolist()))


def shop(*routes, windows=None, **fields):
    """An instance from routes, which are lists of {machine: duration}."""
    jobs = [
        Job(f"J{k + 1}", tuple(map(Operation, route)), windows and windows[k])
        for k, route in enumerate(routes)
    ]
    return Instance(tuple(jobs), **fields)


@st.composite
def shops(draw, jobs=6, steps=5, machines=5, durations=None, latest=60):
    names = [f"M{m}" for m in range(draw(st.integers(1, machines)))]
    if durations is None:
        durations = st.integers(0, 9) | st.integers(1, 90).map(lambda t: t / 10)
    widest = draw(st.integers(1, len(names)))
    operation = st.dictionaries(st.sampled_from(names), durations, min_size=1, max_size=widest)
    routes = draw(
        st.lists(st.lists(operation, min_size=1, max_size=steps), min_size=1, max_size=jobs)
    )
    window = st.tuples(st.integers(0, latest), st.integers(0, 6)).map(lambda w: (w[0], sum(w)))
    windows = [draw(window | window | st.sampled_from([None, (3, None)])) for _ in routes]
    alpha, beta = draw(st.sampled_from([(0.8, 0.2), (0.25, 1), (1, 0), (0, 1)]))
    limit = draw(st.none() | st.integers(0, 40))
    return shop(
        *routes, windows=windows, machines=tuple(names), alpha=alpha, beta=beta, penalty_limit=limit
    )


def penalty_of(instance, completions):
    total = 0
    for job, end in zip(instance.jobs, completions, strict=True):
        opens, closes = job.window or (0, None)
        total += instance.alpha * max(0, opens - end)
        total += instance.beta * (0 if closes is None else max(0, end - closes))
    return total


def plain_decode(instance, keys):
    """{(job, step): (machine, start, end)}, in exact fractions."""
    owners = [job for job in instance.jobs for _ in job.operations]
    done, ready, free, placed = {}, {}, {}, {}
    for position in sorted(range(len(keys)), key=lambda position: keys[position]):
        job = owners[position]
        step = done[job.name] = done.get(job.name, 0) + 1
        choices = []
        for machine, duration in job.operations[step - 1].machines.items():
            start = max(ready.get(job.name, 0), free.get(machine, 0))
            choices.append(
                (start + Fraction(str(duration)), instance.machines.index(machine), start)
            )
        end, index, start = min(choices)
        ready[job.name] = free[instance.machines[index]] = end
        placed[job.name, step] = (instance.machines[index], float(start), float(end))
    return placed


def check_schedule(instance, schedule):
    """It is valid, and its objectives follow from its own times."""
    placed, lanes, completions = iter(schedule.operations), {}, []
    for job in instance.jobs:
        ready = 0
        for step, operation in enumerate(job.operations, 1):
            o = next(placed)
            assert (o.job, o.step) == (job.name, step)
            assert o.start >= ready
            assert abs(o.end - o.start - operation.machines[o.machine]) < 1e-7
            lanes.setdefault(o.machine, []).append((o.start, o.end))
            ready = o.end
        completions.append(ready)
    assert next(placed, None) is None
    for lane in lanes.values():
        assert all(a[1] <= b[0] for a, b in itertools.pairwise(sorted(lane)))
    assert schedule.makespan == max(completions)
    assert schedule.penalty == pytest.approx(penalty_of(instance, completions), abs=1e-7)


def check_result(result):
    instance, points = result.instance, result.objectives
    assert [[s.makespan, s.penalty] for s in result.schedules] == points.tolist()
    assert (np.diff(points[:, 0]) > 0).all() and (np.diff(points[:, 1]) < 0).all()
    assert (points[:, 1] <= instance.arrays.limit).all()
    for schedule in result.schedules or [result.closest]:
        check_schedule(instance, schedule)
        assert schedule.makespan >= instance.box.lower_bound
    assert result.feasible or result.closest.penalty > instance.penalty_limit
    assert result.hypervolume == pytest.approx(result.history[-1].hypervolume)


def never_beats(points, front):
    return all((np.asarray(front) <= point + 1e-9).all(axis=1).any() for point in points)


def brute_force_front(instance):
    """Every machine and whole start time of every operation of a tiny shop."""
    steps = [(j, op) for j, job in enumerate(instance.jobs) for op in job.operations]
    horizon = sum(max(op.machines.values()) for _, op in steps)
    horizon = int(horizon + max(job.window[0] if job.window else 0 for job in instance.jobs))
    ends = set()

    def place(k, ready, busy):
        if k == len(steps):
            return ends.add(ready)
        j, operation = steps[k]
        for machine, duration in operation.machines.items():
            for start in range(int(ready[j]), horizon - int(duration) + 1):
                end = start + duration
                if all(m != machine or b <= start or end <= a for m, a, b in busy):
                    place(k + 1, (*ready[:j], end, *ready[j + 1 :]), [*busy, (machine, start, end)])

    place(0, (0,) * len(instance.jobs), [])
    front = []
    for makespan, penalty in sorted({(max(c), round(penalty_of(instance, c), 9)) for c in ends}):
        if penalty <= instance.arrays.limit and (not front or penalty < front[-1][1]):
            front.append([makespan, penalty])
    return front


def mangled(original):
    """Strategy for a file's bytes after truncation, deletion, or hostile replacements."""
    words = rb'-1 nan NaN inf 1e999 99999999999 0 " , [ { } null true [] {} "" 1.5 x "\ud800"'
    poison = st.sampled_from([*words.split(), b"9" * 400, b"\n", b"\x00", b"\xff", b" ", b""])

    @st.composite
    def strategy(draw):
        data = original
        for _ in range(draw(st.integers(1, 3))):
            tokens = [m.span() for m in re.finditer(rb'"[^"\n]*"|[\w.]+|\[[^\[\]]*\]', data)] or [
                (0, 0)
            ]
            a = draw(st.integers(0, len(data)))
            a, b = draw(
                st.sampled_from([(a, a), (a, a + 1), (a, len(data))]) | st.sampled_from(tokens)
            )
            data = data[:a] + draw(poison) + data[b:]
        return data

    def with_digit(place, digit):
        return original[:place] + str(digit).encode() + original[place + 1 :]

    # A mistyped digit often leaves a file valid, which the other changes seldom do.
    digits = [found.start() for found in re.finditer(rb"\d", original)]
    return strategy() | st.builds(with_digit, st.sampled_from(digits), st.integers(0, 9))
