"""pymoo's problems, with pymoo's own evaluation as the oracle."""

import sys

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.variable import Choice, Real
from pymoo.problems import get_problem

from pssop_gym import InstanceError, MissingExtraError, Problem, solve
from pssop_gym.problems.loading import load_one, with_box
from tests.general.functions import check_front


@pytest.fixture(autouse=True)
def no_front_is_asked_for(monkeypatch):
    for name in ("pareto_front", "pareto_set", "ideal_point", "nadir_point"):
        monkeypatch.setattr(PymooProblem, name, lambda *_: pytest.fail("that may download"))


class OnALine(ElementwiseProblem):
    def __init__(self, vtype=None):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=9, vtype=vtype)

    def _evaluate(self, x, out):
        assert x.dtype == (self.vtype or float)
        out["F"], out["G"], out["H"] = [x[0], x[1]], 2 - x[0], x[0] + x[1] - 7


@pytest.mark.parametrize(
    ("name", "theirs"),
    [
        ("pymoo:mw3", get_problem("mw3")),
        ("pymoo:MW2:n_var=5", get_problem("mw2", n_var=5)),
        ("pymoo:dascmop1:(0.25, 0, 0)", get_problem("dascmop1", 1)),
    ],
)
def test_a_name_is_the_problem(name, theirs):
    result = solve(name, policy="fixed:0")
    check_front(result, theirs.evaluate)
    assert result.evaluations == 500 * theirs.n_var
    assert (solve(theirs, policy="fixed:0").variables == result.variables).all()


def test_elementwise_with_an_equality_and_integers():
    assert solve(OnALine(int)).variables.tolist() == [[k, 7 - k] for k in range(2, 8)]


def test_an_equality_holds_within_the_tolerance():
    x = solve(OnALine(), policy="fixed:0", evaluations=4000).variables
    assert len(x) and (abs(x.sum(axis=1) - 7) <= 1.000001e-4).all() and (x[:, 0] >= 2).all()


def test_it_takes_a_box_of_the_users_or_of_the_pilot():
    assert solve(Problem(OnALine(int), ideal=[0, 0], reference=[10, 10])).hypervolume == 0.65
    assert with_box(load_one(OnALine(int))).has_box


def test_the_identity_follows_the_arguments():
    problems = [get_problem(*each) for each in [("dascmop1", 5), ("dascmop1", 6), ("dascmop2", 5)]]
    identities = [load_one(problem).identity for problem in problems]
    solve(problems[0], evaluations=4000)
    assert len(set(identities)) == 3 and load_one(problems[0]).identity == identities[0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("pymoo:g1", "2 to 10 objectives are supported, and pymoo:g1 has 1"),
        ("pymoo:nothing", "pymoo:nothing: Problem not found"),
        ("pymoo:dascmop1", "pymoo:dascmop1:difficulty=5"),
        ("pymoo:mw1:n_var=len('abc')", "plain values"),
        ("pymoo:mw1:)+(", "plain values"),
        (
            PymooProblem(n_obj=2, vars={"a": Real(bounds=(0, 1)), "b": Choice(options="xy")}),
            "mixed",
        ),
        (PymooProblem(n_var=2, n_obj=2), "the bounds xl and xu"),
        (PymooProblem(n_var=2, n_obj=2, xl=np.zeros(3), xu=1), "do not fit its n_var"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InstanceError, match=message):
        solve(given)


def test_without_pymoo(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo.problems", None)
    with pytest.raises(MissingExtraError, match=r"pssop-gym\[pymoo\]"):
        solve("pymoo:mw1")
