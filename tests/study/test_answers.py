"""A study knows a problem by its answers and its source."""

import itertools
import json
import os
import shutil
import sys
import textwrap

import cloudpickle
import gymnasium as gym
import numpy as np
import pytest

from pssop_gym import Problem, PssopError, compare, solve
from pssop_gym.own.importing import imported
from pssop_gym.study.answers import POINTS
from tests.support import python

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

QUIET = {"population": 12, "evaluations": 60, "jobs": 1, "report": False}
TUNED = {"policy": "best-fixed", "validation_runs": 1}
SOURCE = """
import dataclasses, functools, os, pathlib, time, numba, numpy as np, pssop_gym
{top}
def f(x{defaults}):
    return np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1] + {term}]), x[:, :1] - 9 - {room}
problem = pssop_gym.Problem(f, [0, 0], 1, ideal=[-9, -9], reference=[99, 99])
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cost.txt").write_text("0")
    return tmp_path


def write(top="", term="0", defaults="", room="0"):
    with open("mine.py", "w") as file:  # noqa: PTH123
        file.write(SOURCE.format(top=textwrap.dedent(top), term=term, defaults=defaults, room=room))


def study(seeds, problem="mine.py:problem", **options):
    return compare(["nsga2"], problem, seeds, out="study", **QUIET | options)


@pytest.mark.parametrize(
    "uses",
    [
        {"term": "np.loadtxt('cost.txt')"},
        {"room": "np.loadtxt('cost.txt')"},  # of a constraint that all the points keep
        {"top": "COST = np.loadtxt('cost.txt')", "term": "COST"},
        {"term": "float(os.environ.get('COST', 0))"},
        {"term": "np.loadtxt('cost.txt') + np.random.normal(0, 9, len(x))"},
        {"term": "np.loadtxt('cost.txt') + np.random.default_rng().normal(0, 0.01, len(x))"},
    ],
    ids=str,
)
def test_a_change_that_no_code_shows_is_refused_by_name(here, monkeypatch, uses):
    write(**uses)
    study(1)
    (here / "cost.txt").write_text("1")
    monkeypatch.setenv("COST", "1")
    with pytest.raises(PssopError, match="different problem named 'f': its answers"):
        study(2)
    assert "accepted in the problem f" in study(2, accept_changes=True).warnings[0]


def test_workers_see_an_environment_variable_that_has_changed(monkeypatch):
    write(term="float(os.environ.get('COST', 0))")
    study(2, jobs=2)
    monkeypatch.setenv("COST", "1")
    with pytest.raises(PssopError, match="its answers"):
        study(3, jobs=2)


def test_so_is_a_change_to_what_a_baseline_is_tuned_on(here):
    write(term="np.loadtxt('cost.txt')")
    options = QUIET | {"train_on": "mine.py:problem", "out": "study"}
    compare([TUNED], "general-test-0", 1, **options)
    (here / "cost.txt").write_text("1")
    with pytest.raises(PssopError, match="different problem named 'f'"):
        compare([TUNED], "general-test-0", 2, **options)


@pytest.mark.parametrize(
    "uses",
    [
        {"term": "(x[:, 0] > 0.9999)"},
        {"top": "EDGE = 0.9999", "term": "(x[:, 0] > EDGE)"},
        {"top": "EDGES = np.array([0.9999])", "term": "(x[:, 0] > EDGES[0])"},
        {"defaults": ", edge=0.9999", "term": "(x[:, 0] > edge)"},
        {"top": "class A:\n def g(self, a): return a > 0.9999\nb = A()", "term": "b.g(x[:, 0])"},
    ],
    ids=str,
)
def test_an_edit_that_the_points_miss_is_refused(uses):
    write(**uses)
    study(1)
    write(**{part: text.replace("0.9999", "0.9998") for part, text in uses.items()})
    with pytest.raises(PssopError, match="its code, bounds or box have changed"):
        study(2)


def test_a_loaded_value_that_the_points_miss_is_warned_of(here):
    write("EDGE = 2 + np.loadtxt('cost.txt')", "(x[:, 0] > EDGE)")
    study(1)
    (here / "cost.txt").write_text("1")
    with pytest.warns(UserWarning, match="values that it holds have changed"):
        study(2)


@pytest.mark.parametrize(
    "uses",
    [
        {
            "top": "@dataclasses.dataclass(slots=True)\nclass C:\n a: int = 1\nc = C()",
            "term": "c.a",
        },
        {"top": "D = np.ma.array([1.0, 2.0], mask=[False, True])", "term": "D.sum()"},
        {"top": "@numba.vectorize(['f8(f8)'])\ndef g(a):\n return a", "term": "g(1.0)"},
        {"top": "@np.errstate(divide='ignore')\ndef g(a):\n return 1 / a", "term": "g(x[:, 0])"},
        {"term": "np.random.normal(0, 1, len(x))"},
        {"term": "np.where(x[:, 0] > 0.5, np.nan, 0)"},
    ],
    ids=str,
)
def test_an_unchanged_problem_goes_on_without_a_word(uses):
    write(**uses)
    study(1)
    longer = study(2)
    assert len(longer.rows) == 2 and not longer.failures


@pytest.mark.parametrize(
    ("top", "term", "doubt"),
    [
        ("rng = np.random.default_rng()", "rng.normal(0, 1, len(x))", "it is noisy"),
        ("calls = []", "(calls.append(1) or 0)", "values that it holds"),
    ],
)
def test_noise_and_memory_are_no_change(top, term, doubt):
    write(top, term)
    problem = imported("mine.py:problem")
    study(1, problem)
    solve(problem, population=6, evaluations=30)
    with pytest.warns(UserWarning, match=doubt):
        assert len(study(2, problem).rows) == 2


def test_a_problem_from_an_environment_is_known_by_what_it_does_now():
    cost = [0]
    given = Problem(lambda x: np.column_stack([x[:, 0] + cost[0], 1 - x[:, 0]]), [0, 0], 1)
    env = gym.make("PSSOP/General-v0", instance=given)
    env.reset(seed=0)
    study(1, env.unwrapped.instance)
    cost[0] = 1
    with pytest.raises(PssopError, match="its answers"):
        study(2, env.unwrapped.instance)


def test_it_costs_two_calls_of_a_few_points(here):
    write("def note(x):\n open('calls', 'a').write(f'{len(x)} ')\n return 0", "note(x)")
    study(1)
    (here / "calls").unlink()
    study(1)
    assert (here / "calls").read_text().split() == [str(POINTS)] * 2


def test_a_function_that_fails_is_reported_by_its_runs(here):
    write(term="np.loadtxt('later.txt')")
    assert len(study(1).failures) == 1
    (here / "later.txt").write_text("0")
    with pytest.warns(UserWarning, match="could not be scored when the study began"):
        assert not study(1).failures
    (here / "later.txt").unlink()
    with pytest.raises(PssopError, match="now fails at points"):
        study(2)


def test_a_new_study_has_the_data_and_the_box_of_now(here):
    write("COST = np.loadtxt('cost.txt')", "COST + 100 * np.loadtxt('cost.txt')")
    (here / "mine.py").write_text((here / "mine.py").read_text().split(", ideal")[0] + ")")
    bests = []
    for cost in "01":
        (here / "cost.txt").write_text(cost)
        made = compare(["nsga2"], "mine.py:problem", 1, **QUIET)
        bests.append((made.runs.iloc[0]["best_objective 2"], made.instances["f"].box.top))
    assert np.subtract(*bests[::-1]) == pytest.approx([101, 101])


def test_a_blind_run_and_each_tuning_run_have_their_own_copy():
    rng, counter = np.random.default_rng(0), itertools.count()

    def noisy(x):
        assert next(counter) < 8, "it has been used by another run"
        return np.column_stack([x[:, 0], 1 - x[:, 0]]) + rng.normal(0, 0.05, (len(x), 2))

    given = Problem(noisy, [0, 0], 1, ideal=[-1, -1], reference=[2, 2])
    made = compare(["schedule:0,1", TUNED], given, 3, feedback=True, train_on=given, **QUIET)
    assert not made.failures and "scores just the same" in made.finding


@pytest.fixture
def lab(here, monkeypatch):
    """An installed package with two modules, whose functions and classes have the same names."""
    package = here / "site-packages" / "lab"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("low = lambda _: 0\nhigh = lambda _: 4")
    for name, value in (("light", 0), ("heavy", 4)):
        (package / f"{name}.py").write_text(
            f"def act(_):\n return {value}\nclass Agent:\n def __call__(self, _):\n"
            f"  return {value}\ndef f(x):\n return x[:, :1] * [1, -1] + {value}"
        )
    monkeypatch.syspath_prepend(package.parent)
    yield __import__("lab", fromlist=["light", "heavy"])
    for name in ("lab", "lab.light", "lab.heavy"):
        del sys.modules[name]


def test_namesakes_in_an_installed_package_are_told_apart(lab):
    contenders = {"0": "fixed:0", "4": "fixed:4", "0 lambda": lab.low, "4 lambda": lab.high}
    for k, module in ((0, lab.light), (4, lab.heavy)):
        contenders |= {f"{k} function": module.act, f"{k} object": module.Agent()}
    options = QUIET | {"algorithm": "ncsea-wide", "evaluations": 600, "out": "study"}
    means = compare(contenders, "PSSOP1", 2, **options).summary["mean"]
    assert means["0"] != means["4"] and all(means[name] == means[name[0]] for name in contenders)
    with pytest.raises(PssopError, match="your own act has changed"):
        compare({"0 function": lab.heavy.act}, "PSSOP1", 2, **options)


def test_two_such_problems_share_no_box_and_no_name(lab):
    modules = {"a": lab.light, "b": lab.heavy}
    problems = [Problem(module.f, [0, 0], 1, name=name) for name, module in modules.items()]
    first, second = compare(["nsga2"], problems, 1, **QUIET).instances.values()
    assert second.box.left == pytest.approx(first.box.left + 4)
    with pytest.raises(PssopError, match="two different instances are named 'f'"):
        compare(["nsga2"], [Problem(each.f, [0, 0], 1) for each in modules.values()], 1, **QUIET)


def test_a_library_that_pip_put_into_a_folder_is_not_the_users(here):
    shutil.copytree(os.path.dirname(cloudpickle.__file__), here / "cloudpickle")  # noqa: PTH120
    (here / "tool-1.dist-info").mkdir()
    (here / "tool-1.dist-info/RECORD").write_text("tool.py,sha256=0,0\n")
    for name in ("tool", "helper"):
        (here / f"{name}.py").touch()
    code = f"import sys; sys.path.insert(0, {json.dumps(str(here))})\nimport tool, helper\n"
    code += "from pssop_gym.own.packing import copied, is_own\n"
    code += "print(copied(lambda: 3)(), is_own(tool), is_own(helper))"
    assert python(code).stdout.split() == ["3", "False", "True"]


def test_a_pymoo_problem_runs_without_its_pool_or_names_what_its_copy_lacks():
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.parallelization import StarmapParallelization

    class Mine(ElementwiseProblem):
        def __init__(self, **options):
            super().__init__(n_var=2, n_obj=2, xl=0, xu=1, **options)
            self.model = sum

        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = [x[0], self.model([1, -x[0], x[1]])]

    def scores(**options):
        return compare(["nsga2"], Mine(**options), 1, **QUIET).runs.hypervolume.item()

    pooled = scores(elementwise_runner=StarmapParallelization(itertools.starmap))
    assert scores() == pooled == scores(exclude_from_serialization=["elementwise_runner"])
    with pytest.raises(PssopError, match="a copy of Mine lacks model"):
        scores(exclude_from_serialization=["model"])
