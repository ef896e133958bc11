"""A user's subclass of `SearchProblem`, whose answers nothing may trust."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

from pssop_gym import InstanceError, load_instance, solve
from pssop_gym.problems.loading import as_problem, load_one
from pssop_gym.search.checking import checked
from pssop_gym.search.problem import NO_BOX
from tests.general.functions import problem_of
from tests.toy import Constr, score

SMALL = {"evaluations": 205, "population": 12}
each_engine = pytest.mark.parametrize("algorithm", ["ncsea", "ncsea-general", "nsga2"])


class Spoilt(Constr):
    def __init__(self, spoil):
        self.spoil = spoil

    def scorer(self):
        return lambda x: self.spoil(*score(x))


@each_engine
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f, v: (np.where(f > 2, np.nan, f), v), "NaN"),
        (lambda f, v: (f, v + np.inf), "infinity"),
        (lambda f, v: (f, v - 1), "a negative violation"),
        (lambda f, v: (f[:, [0, 1, 1]], v), r"objectives of shape \(\d+, 3\)"),
        (lambda f, v: (f, v[:, 0]), "violations of shape"),
        (lambda f, v: (f, v[1:]), "violations of shape"),
        (lambda f, v: (f, v[:, : 1 + len(v) % 2]), "where it had 1"),
        (lambda f, v: f, "not objectives and violations"),
    ],
)
def test_bad_scores_are_refused(algorithm, spoil, message):
    with pytest.raises(InstanceError, match=f"the scorer of constr returned .*{message}"):
        solve(Spoilt(spoil), algorithm, **SMALL)


def test_the_pilot_refuses_them_too():
    problem = Spoilt(lambda f, v: (f * np.nan, v)).replace(box=NO_BOX, identity="all NaN")
    with pytest.raises(InstanceError, match="the scorer of constr returned NaN"):
        gym.make("PSSOP/General-v0", instance=problem).reset(seed=0)


@each_engine
def test_a_scorer_may_overwrite_its_input_and_reuse_its_output(algorithm):
    buffers = np.zeros((2, 24, 2))

    def untidy(x):
        buffers[:, : len(x)] = score(x)
        x[:] = 0
        return buffers[:, : len(x)]

    result = solve(Constr().replace(scorer=lambda: untidy), algorithm, **SMALL)
    assert np.array_equal(result.variables, solve(Constr(), algorithm, **SMALL).variables)
    assert np.array_equal(score(result.variables)[0], result.objectives)


@each_engine
def test_it_needs_no_constraint(algorithm):
    assert solve(Spoilt(lambda f, v: (f, v[:, :0])), algorithm, **SMALL).feasible


@each_engine
@pytest.mark.parametrize("solution", [[1, 2, 3, 4], 1.0, ["a", "b"], [[1], [2, 3]], {"a": 1}])
def test_a_solution_is_width_numbers(algorithm, solution):
    result = solve(Constr().replace(solution=lambda *_: solution), algorithm, **SMALL)
    with pytest.raises(InstanceError, match="a solution of constr must be 2 numbers"):
        _ = result.variables


def test_its_result_can_be_pickled():
    result = solve(Constr(), **SMALL)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).variables, result.variables)


def test_our_own_problems_pay_nothing():
    for problem in (as_problem(load_instance("PSSOP1")), load_one("general-test-0"), problem_of()):
        assert checked(problem) is problem
