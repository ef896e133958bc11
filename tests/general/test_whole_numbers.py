"""`unique`, and the population of a small budget."""

import json

import gymnasium as gym
import moocore
import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling

from pssop_agents import train
from pssop_gym import Problem, compare, load_policy, load_study, solve
from pssop_gym.control.solver import solve_quietly

RNG = np.random.default_rng(0)
PROFITS, WEIGHTS = RNG.integers(10, 100, (100, 2)), RNG.integers(10, 100, 100)


def knapsack(x):
    return -(x @ PROFITS), x @ WEIGHTS - WEIGHTS.sum() / 2


def spied(lower, upper, integers=True):
    seen = []

    def function(x):
        seen.extend(map(tuple, x.tolist()))
        return np.column_stack([x.sum(axis=1), ((x - 2) ** 2).sum(axis=1)])

    return Problem(
        function, lower, upper, integers=integers, ideal=[-99, 0], reference=[999, 9999]
    ), seen


@pytest.mark.parametrize(("upper", "integers"), [([1] * 100, True), ([9] * 5, True), ([4, 4], [0])])
def test_no_design_is_paid_for_twice(upper, integers):
    problem, seen = spied(0, upper, integers)
    result = solve(problem, evaluations=3000)
    assert len(set(seen)) == len(seen) == result.evaluations == 3000
    assert set(map(tuple, result.variables.tolist())) <= set(seen)
    seen.clear()
    solve(problem, evaluations=3000, unique=False)
    assert len(set(seen)) < len(seen)


@pytest.mark.parametrize(
    ("lower", "upper", "designs"),
    [(0, [1] * 10, 1024), (-1, [1, 2], 12), (3, [3], 1), ([0, 0.5], [6, 0.5], 7)],
)
def test_a_run_ends_once_it_has_seen_every_design(lower, upper, designs):
    problem, seen = spied(lower, upper, [0] if designs == 7 else True)
    result = solve(problem)
    assert len(set(seen)) == len(seen) == result.evaluations == designs
    every = problem.function(np.array(seen))
    assert result.objectives.tolist() == np.unique(moocore.filter_dominated(every), axis=0).tolist()


@pytest.mark.filterwarnings("ignore:.*on trust")
def test_known_designs_and_a_journal_neither_repeat_nor_hide_a_design(tmp_path):
    problem, seen = spied(0, [1] * 7)
    options = {"journal": tmp_path / "run.csv", "initial": np.eye(7)}
    solve(problem, evaluations=90, population=40, **options)
    assert solve(problem, seed=1, **options).evaluations == len(set(seen)) == len(seen) == 128


def test_it_changes_nothing_without_whole_numbers():
    problem, _ = spied(0, [4] * 3, None)
    assert solve(problem).history == solve(problem, unique=False).history


def test_environments_take_it_and_policy_files_carry_it(tmp_path):
    problem, small = spied(0, [3] * 6)[0], {"population": 4, "evaluations": 200}
    for unique in (None, True):
        policy = train(
            instance=problem, steps=20, envs=1, validation_runs=1, unique=unique, **small
        )
        policy.save(file := tmp_path / f"{unique}.policy")
        assert load_policy(file).options["unique"] is bool(unique)
        env = gym.make("PSSOP/General-v0", instance=problem, unique=unique, **small)
        (seen, _), done = env.reset(seed=0), False
        while not done:
            seen, _, done, _, _ = env.step(policy(seen))
        assert solve(problem, policy=file, **small).history == env.unwrapped.result().history


def test_a_knapsack_is_packed_about_as_well_as_by_bit_operators():
    problem = Problem(knapsack, [0] * 100, 1, integers=True)
    operators = {"crossover": UniformCrossover(), "mutation": BitflipMutation()}
    ours, theirs = (
        [solve_quietly(problem, each, None, 2000, seed).objectives for seed in range(4)]
        for each in (None, NSGA2(40, sampling=BinaryRandomSampling(), **operators))
    )
    reference = np.vstack(ours + theirs).max(axis=0) + 50
    volumes = [np.mean([moocore.hypervolume(f, ref=reference) for f in r]) for r in (ours, theirs)]
    assert volumes[0] > 0.95 * volumes[1]


@pytest.mark.parametrize(("budget", "size"), [(4, 2), (300, 8), (1999, 22), (2000, 40)])
def test_the_default_population_fits_the_budget(budget, size):
    problem, _ = spied(0, [4] * 3, None)
    assert solve(problem, evaluations=budget).history[0].evaluations == 2 * size
    study = compare(["ncsea-general"], problem, 1, evaluations=budget, jobs=1)
    assert study.runs.hypervolume[0] == solve(problem, evaluations=budget).hypervolume


def test_a_small_budget_does_as_well_as_a_small_nsga2():
    def mean(algorithm):
        fronts = (solve("pymoo:dtlz2:n_var=11,n_obj=2", algorithm, None, 300, s) for s in range(8))
        return np.mean([moocore.hypervolume(r.objectives, ref=[1.1, 1.1]) for r in fronts])

    assert mean(None) >= max(mean(NSGA2(10)), mean(NSGA2(20)))


def test_a_stored_study_goes_on_with_the_defaults_that_it_began_with(tmp_path):
    problem, options = spied(0, [3] * 6)[0], {"evaluations": 300, "jobs": 1, "report": False}
    old = {"algorithm": "ncsea-general", "population": 40}
    compare({"ncsea-general": old}, problem, 1, out=tmp_path, **options)
    for run in (tmp_path / "runs").iterdir():
        run.unlink()
    settings = json.loads((tmp_path / "study.json").read_text())
    del settings["defaults"]
    (tmp_path / "study.json").write_text(json.dumps(settings))
    compare(["ncsea-general", "survival"], problem, 2, out=tmp_path, **options)
    policies = {"ncsea-general": "shipped:general-v0", "ncsea-general/survival": "survival"}
    for name, policy in policies.items():
        runs = [solve(problem, None, policy, 300, s, population=40, unique=False) for s in (0, 1)]
        assert load_study(tmp_path).scores(name).ravel().tolist() == [r.hypervolume for r in runs]


def test_a_repair_that_is_ignored_is_warned_of():
    class Blend(PymooProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["X"] = out["F"] = x / x.sum(axis=1, keepdims=True)

    with pytest.warns(UserWarning, match=r'repairs its designs in out\["X"\]'):
        solve(Blend(n_var=2, n_obj=2, xl=0.1, xu=1), evaluations=20)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_small_budget_returns_the_best_of_all_that_was_paid_for(count):
    seen = []

    def sphere(x):
        seen.append((x + 0.01) / np.linalg.norm(x + 0.01, axis=1, keepdims=True) + x[:, :1] / 99)
        return seen[-1], x[:, 1] - 2

    problem = Problem(sphere, [0] * count, 1, ideal=[0] * count, reference=[1.1] * count)
    few = solve(problem, evaluations=300, population=8)
    result, scored = solve(problem, evaluations=300), np.vstack(seen)
    assert result.history[:-1] == few.history[:-1] and len(few.objectives) == 8
    assert len(result.objectives) == 40 and result.history[-1].hypervolume == result.hypervolume
    assert {*map(tuple, result.objectives)} <= {*map(tuple, moocore.filter_dominated(scored))}
    assert sphere(result.variables)[0] == pytest.approx(result.objectives)
    whole = moocore.hypervolume(scored, ref=1.1) / 1.1**count
    assert result.hypervolume > max(few.hypervolume, 0.85 * whole)


def test_a_small_budget_makes_the_same_run_on_a_generated_problem():
    for name in ("general-validation-1", "general-validation-1-objectives3"):
        fitted, fixed = (solve(name, evaluations=300, population=size) for size in (None, 8))
        assert [g.state for g in fitted.history] == [g.state for g in fixed.history]
