"""Slow, obvious twins of the kernels, and what else the tests share."""

import csv
import functools
import itertools
import pickle
import random
import re
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st

from pssop_gym import Instance, Job, Operation, Shifts
from pssop_gym.search.budget import Budget
from pssop_gym.search.loop import Search
from pssop_gym.shop.problem import ShopProblem

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
PUBLIC = ROOT.parent / "shared" / "instances"
BENCHMARKS = ROOT.parent / "shared" / "benchmarks"
RULES = ("release", "weight", "after", "running", "changeovers", "closed", "shifts")
SMALL = {"population": 12, "evaluations": 240}

needs_public = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the public benchmarks are not in ../shared/instances"
)
needs_benchmarks = pytest.mark.skipif(
    not BENCHMARKS.is_dir(), reason="the public benchmarks are not in ../shared/benchmarks"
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


@st.composite
def ruled_shops(draw, jobs=5, steps=3, machines=3, durations=None, latest=40, leave_out=()):
    """Shops with a random mix of the rules. All times are whole, or all in halves."""
    unit = 1 if durations is not None else draw(st.sampled_from([1, 1, 0.5]))
    uses = {r: draw(st.booleans()) and r not in leave_out for r in RULES}
    # Changeovers leave the order of two operations of no length open, for a checker.
    if durations is None:
        durations = st.integers(int(uses["changeovers"]), 6).map(lambda t: t * unit)
    plain = draw(shops(jobs, steps, machines, durations, latest))

    def times(most):
        return st.integers(0, most).map(lambda t: t * unit)

    def periods(most):
        spans = st.tuples(times(most - 1), st.integers(1, 4))
        return st.lists(spans.map(lambda s: (s[0], min(s[0] + s[1], most))), min_size=1, max_size=3)

    def by_machine(rule, values):
        return draw(st.dictionaries(st.sampled_from(plain.machines), values)) if uses[rule] else {}

    order, made, held = draw(st.permutations(range(len(plain.jobs)))), [], set()
    for place, j in enumerate(order):
        job, rules = plain.jobs[j], {}
        family = st.sampled_from(["", "a", "b", "c"])
        operations = [replace(o, family=draw(family)) for o in job.operations]
        machine, duration = next(iter(operations[0].machines.items()))
        if uses["running"] and machine not in held and duration and draw(st.booleans()):
            held.add(machine)
            operations[0] = replace(
                operations[0], machines={machine: duration}, start=draw(times(3))
            )
        else:
            rules["release"] = draw(times(latest // 2)) * uses["release"]
            parts = [plain.jobs[k].name for k in order[:place]]
            rules["after"] = [name for name in parts if uses["after"] and draw(st.booleans())]
        rules["weight"] = draw(st.sampled_from([1, 0, 0.5, 3, 10])) if uses["weight"] else 1
        made.append((j, replace(job, operations=operations, **rules)))
    families = st.sampled_from("abc")
    return plain.replace(
        jobs=[job for _, job in sorted(made)],
        changeovers=by_machine(
            "changeovers",
            st.dictionaries(families, st.dictionaries(families, times(4), min_size=2), min_size=2),
        ),
        closed=by_machine("closed", periods(latest)),
        shifts=by_machine("shifts", periods(7).map(lambda open: Shifts(7, open))),
    )


def penalty_of(instance, completions):
    total = 0
    for job, end in zip(instance.jobs, completions, strict=True):
        opens, closes = job.window or (0, None)
        total += job.weight * instance.alpha * max(0, opens - end)
        total += job.weight * instance.beta * (0 if closes is None else max(0, end - closes))
    return total


def open_between(instance, machine, start, end):
    """How long a machine is open, by looking at every stretch between two edges."""
    shifts, closed = instance.shifts.get(machine), instance.closed.get(machine, ())
    if not shifts and not closed:
        return end - start
    hours = [(start, end)]
    if shifts:
        repeats = range(int(start // shifts.every), int(end // shifts.every) + 1)
        hours = [
            (k * shifts.every + a, k * shifts.every + b) for k in repeats for a, b in shifts.open
        ]
    edges = sorted({start, end, *(t for p in (*hours, *closed) for t in p if start < t < end)})
    return sum(
        b - a
        for a, b in itertools.pairwise(edges)
        if any(x <= (a + b) / 2 < y for x, y in hours)
        and not any(x <= (a + b) / 2 < y for x, y in closed)
    )


def changeover_of(instance, machine, before, after):
    return instance.changeovers.get(machine, {}).get(before.family, {}).get(after.family, 0)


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
    """It keeps every rule, and its objectives follow from its own times."""
    placed, lanes, completions = iter(schedule.operations), {}, schedule.completions
    for job in instance.jobs:
        ready = max([job.release, *(completions[part] for part in job.after)])
        for step, operation in enumerate(job.operations, 1):
            o = next(placed)
            duration, works = (
                operation.machines[o.machine],
                partial(open_between, instance, o.machine),
            )
            assert (o.job, o.step) == (job.name, step)
            assert o.end >= o.start >= ready
            assert abs(works(o.start, o.end) - duration) < 1e-7
            if duration:  # its ends are instants of work
                assert works(o.start, o.start + 1e-3) > 0 < works(o.end - 1e-3, o.end)
            else:
                assert o.start == o.end
            if operation.start is not None:
                assert o.start >= operation.start and works(operation.start, o.start) < 1e-7
            lanes.setdefault(o.machine, []).append((o.start, o.end, operation))
            ready = o.end
    assert next(placed, None) is None
    for machine, lane in lanes.items():
        lane.sort(key=lambda entry: (entry[2].start is None, *entry[:2]))
        for (_, end, before), (start, _, after) in itertools.pairwise(lane):
            needed = changeover_of(instance, machine, before, after)
            assert end <= start and open_between(instance, machine, end, start) >= needed - 1e-7
    assert schedule.makespan == max(completions.values())
    assert schedule.penalty == pytest.approx(penalty_of(instance, completions.values()), abs=1e-7)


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
    """Every order, machine and whole start time of every operation of a tiny shop."""
    jobs, works = instance.jobs, functools.cache(partial(open_between, instance))
    place_of = {job.name: j for j, job in enumerate(jobs)}
    # Nothing gains by waiting once all windows are open.
    last_opening = max(job.window[0] if job.window else 0 for job in jobs)
    running = {
        next(iter(j.operations[0].machines)) for j in jobs if j.operations[0].start is not None
    }
    ends = set()

    @functools.cache
    def place(done, ready, lanes):
        if all(k == len(job.operations) for k, job in zip(done, jobs, strict=True)):
            return ends.add(ready)
        for j, job in enumerate(jobs):
            parts = [place_of[name] for name in job.after]
            if done[j] == len(job.operations) or any(
                done[p] < len(jobs[p].operations) for p in parts
            ):
                continue
            operation = job.operations[done[j]]
            for machine, duration in operation.machines.items():
                m = instance.machines.index(machine)
                free, before = lanes[m]
                if machine in running and before is None and operation.start is None:
                    continue
                needed = changeover_of(instance, machine, before, operation) if before else 0
                start = max(
                    ready[j], job.release, free, operation.start or 0, *(ready[p] for p in parts)
                )
                while works(machine, free, start) < needed:
                    start += 1
                while True:
                    end = start
                    while works(machine, start, end) < duration:
                        end += 1
                    place(
                        (*done[:j], done[j] + 1, *done[j + 1 :]),
                        (*ready[:j], end, *ready[j + 1 :]),
                        (*lanes[:m], (end, operation), *lanes[m + 1 :]),
                    )
                    waits = done[j] + 1 == len(job.operations) and operation.start is None
                    if not waits or end >= last_opening:
                        break
                    start += 1

    place((0,) * len(jobs), (0,) * len(jobs), ((0, None),) * len(instance.machines))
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


def search_of(instance, engine, population, seed=0, evaluations=1000):
    """A run of one of the shop's engines, after its first generation."""
    return Search(ShopProblem(instance), engine, Budget(population, evaluations), seed)
