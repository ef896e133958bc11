"""pymoo's algorithms as they are, and steered. pymoo's own `minimize` is the oracle."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.dnsga2 import DNSGA2
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.rvea import RVEA
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pssop_gym import Problem, PssopError, compare, from_pymoo, solve
from pssop_gym.search.hypervolume import front_of
from tests.own_algorithms import set_rate
from tests.support import check_result

DIRECTIONS = np.column_stack([np.linspace(0, 1, 10), np.linspace(1, 0, 10)])
MAKERS = {
    "NSGA2": lambda: NSGA2(10),
    "SMSEMOA": lambda: SMSEMOA(10),
    "GDE3": lambda: GDE3(10),
    "RVEA": lambda: RVEA(DIRECTIONS),
    "NSGA3": lambda: NSGA3(DIRECTIONS),
    "CTAEA": lambda: CTAEA(DIRECTIONS),
    "MOEAD": lambda: MOEAD(DIRECTIONS, n_neighbors=4),
}


def as_function(problem):
    """It declares neither its objectives nor its constraints."""
    return Problem(
        lambda x: problem.evaluate(x, return_values_of=["F", "G"]), problem.xl, problem.xu
    )


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.parametrize("is_declared", [True, False])
def test_it_makes_the_run_that_pymoo_makes_from_that_seed(name, is_declared):
    problem = get_problem("kursawe" if name == "MOEAD" else "bnh")
    theirs = minimize(problem, MAKERS[name](), ("n_eval", 120), seed=5)
    algorithm, state = MAKERS[name](), np.random.get_state()[1].copy()
    spent = theirs.algorithm.evaluator.n_eval  # pymoo ends RVEA a generation early
    given = problem if is_declared else as_function(problem)
    ours = solve(given, algorithm, None, 120, 5, callback=lambda g: g.evaluations == spent)
    f, cv = theirs.pop.get("F", "CV")
    assert ours.objectives == pytest.approx(f[front_of(f, cv[:, 0])], rel=1e-9)
    assert (ours.algorithm, ours.evaluations) == (name, spent)
    assert algorithm.pop is None and (np.random.get_state()[1] == state).all()


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.parametrize("evaluations", [7, 33])
def test_a_cut_batch_counts_in_the_result(name, evaluations):
    seen = []

    def improving(x):
        seen.extend(x)
        return -np.arange(len(seen) - len(x), len(seen))[:, None] * [1.0, 1.0]

    result = solve(Problem(improving, [0, 0], [1, 1]), MAKERS[name](), evaluations=evaluations)
    assert len(seen) == evaluations and result.variables.tolist() == [seen[-1].tolist()]


@pytest.mark.parametrize("name", list(MAKERS)[:-1])
def test_it_schedules_a_shop(name):
    check_result(solve("PSSOP1", MAKERS[name](), evaluations=105))


def test_its_operators_see_the_problems_own_variables_and_it_may_run_out_of_them():
    seen = []

    def bits(x):
        seen.extend(x.tolist())
        return np.column_stack([x @ [1, 2, 4], -x @ [1, 2, 4]])

    operators = {"crossover": UniformCrossover(), "mutation": BitflipMutation(prob_var=0.5)}
    algorithm = NSGA2(10, sampling=BinaryRandomSampling(), **operators)
    result = solve(Problem(bits, [0] * 3, 1, integers=True), algorithm)
    assert result.evaluations == len(seen) == len(result.objectives) == 8


def test_a_policy_steers_it_as_the_same_change_by_hand_would():
    def by_hand(algorithm):
        set_rate(algorithm, 3)

    problem = get_problem("zdt1", n_var=8)
    theirs = minimize(problem, NSGA2(10), ("n_eval", 100), seed=0, callback=by_hand).F
    steered = from_pymoo(NSGA2(10), action_space=spaces.Discrete(5), apply=set_rate)
    assert solve(problem, steered, "fixed:3", 100).objectives == pytest.approx(
        theirs[front_of(theirs)]
    )
    env = gym.make("PSSOP/Custom-v0", algorithm=steered, instance="PSSOP1", evaluations=200)
    played = solve("PSSOP1", steered, "shipped:wide", 200)
    env.reset(seed=0)
    for generation in played.history[1::2]:
        env.step(generation.action)
    assert env.unwrapped.result().history == played.history


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solve("PSSOP1", MAKERS["MOEAD"]()), "MOEAD.*constraints"),
        (lambda: solve(as_function(get_problem("bnh")), MAKERS["MOEAD"]()), "MOEAD.*constraints"),
        (lambda: compare([MAKERS["MOEAD"]()], "PSSOP1"), "MOEAD.*constraints"),
        (lambda: solve("PSSOP1", NSGA3(np.eye(3))), "NSGA3.*for 3 objectives"),
        (lambda: solve("PSSOP1", GA(10)), "GA.*single objective"),
        (lambda: solve("PSSOP1", DNSGA2(pop_size=10)), "DNSGA2"),
        (lambda: solve("PSSOP1", MAKERS["RVEA"](), time_limit=1), "RVEA.*evaluations="),
        (lambda: solve("PSSOP1", NSGA2(10), population=10), "NSGA2 keeps its own population"),
        (lambda: compare([NSGA2(10)], "PSSOP1", population=12), "NSGA2 keeps its own population"),
        (lambda: solve("PSSOP1", NSGA2(10), "random"), "from_pymoo"),
        (lambda: from_pymoo(NSGA2(10), apply=set_rate), "both action_space and"),
        (lambda: from_pymoo("nsga2"), "one of pymoo's algorithms"),
        (lambda: from_pymoo(minimize(get_problem("bnh"), NSGA2(4), ("n_gen", 1)).algorithm), "run"),
    ],
)
def test_what_cannot_work_is_refused_by_name(call, words):
    with pytest.raises(PssopError, match=words):
        call()
