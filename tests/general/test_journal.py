"""A function that is costly to call: the journal, workers, known designs, and the command."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem

from pssop_gym import NCSEA, Problem, PssopError, load_result, solve
from pssop_gym.own.records import name_of
from tests.support import FIXTURES

pytestmark = pytest.mark.filterwarnings("ignore:.*(on trust|NaN)")
SMALL = {"evaluations": 120, "population": 12}


def scores(x):
    if x[0] > 4.8:
        return [np.nan, 0], [0]
    return [x[0] + 0.1 * x[2], (5 - x[0]) ** 2 + x[1] ** 2], [1 - x[0]]


class Model:
    """It keeps what it was asked, and raises once it has answered so often."""

    def __init__(self, fails_after=np.inf):
        self.paid, self.fails_after = [], fails_after

    def __call__(self, x):
        if len(self.paid) >= self.fails_after:
            raise RuntimeError("the mesher gave up")
        self.paid.append(x.tolist())
        return scores(x)


def problem_of(function, **changes):
    settings = {"name": "beam", "upper": [5, 0.7, 9], "integers": [2], "elementwise": True}
    return Problem(function, [0.1, -3, 0], **settings | changes)


def same(a, b):
    fields = ("evaluations", "failures", "objectives", "variables")
    states = [[(g.evaluations, g.action, g.state) for g in r.history] for r in (a, b)]
    return (
        all(np.array_equal(getattr(a, f), getattr(b, f)) for f in fields) and states[0] == states[1]
    )


@pytest.mark.parametrize("algorithm", [None, "ncsea", "trip", NCSEA, NSGA2(12)], ids=name_of)
def test_a_run_that_breaks_again_and_again_pays_once_and_ends_unbroken(algorithm, tmp_path):
    options = {"evaluations": 120} if isinstance(algorithm, NSGA2) else SMALL
    whole, file, paid = Model(), tmp_path / "run.csv", []
    unbroken = solve(problem_of(whole), algorithm, **options)
    for count in (0, 1, 23, 40):
        with pytest.raises(RuntimeError, match="mesher"):
            solve(problem_of(model := Model(count)), algorithm, journal=file, **options)
        paid += model.paid
        assert file.exists() == bool(paid)
    with pytest.warns(UserWarning, match="beam: 64 evaluations were taken on trust"):
        resumed = solve(problem_of(model := Model()), algorithm, journal=file, **options)
    assert same(resumed, unbroken) and paid + model.paid == whole.paid
    assert same(solve(problem_of(Model(0)), algorithm, journal=file, **options), unbroken)


def test_it_is_a_table_with_the_users_names_and_signs(tmp_path):
    names = {"objectives": ["=mass", "life, years"], "maximize": [1]}
    for model in (Model(), Model(0)):
        solve(problem_of(model, **names), journal=tmp_path / "run.csv", **SMALL)
    table = pd.read_csv(tmp_path / "run.csv", index_col=0, float_precision="round_trip")
    assert [table.index.name, *table.columns] == [
        "evaluation of beam (journal 1)",
        *("x[0] from 0.1 to 5", "x[1] from -3 to 0.7", "x[2] from 0 to 9 in whole numbers"),
        *("'=mass", "life, years", "constraint 1"),
    ]
    expected = [np.concatenate([x, *scores(x)]) for x in table.to_numpy()[:, :3]]
    assert list(table.index) == list(range(1, 121))
    assert np.array_equal(table.to_numpy(), expected, equal_nan=True)


def test_a_torn_line_is_made_again_wherever_it_tore(tmp_path):
    file = tmp_path / "run.csv"
    unbroken, data = solve(problem_of(scores), journal=file, **SMALL), file.read_bytes()
    for end in (0, 9, data.index(b"\n"), *range(len(data) // 2, len(data) // 2 + 90, 9), -1):
        file.write_bytes(data[:end])
        assert same(solve(problem_of(model := Model()), journal=file, **SMALL), unbroken)
        assert file.read_bytes() == data
        assert len(model.paid) == 120 - max(data[:end].count(b"\n") - 1, 0)


@pytest.mark.parametrize("other", [{"evaluations": 300}, {"evaluations": 2100, "seed": 5}])
def test_another_course_takes_in_all_that_was_paid_for(other, tmp_path):
    file = tmp_path / "run.csv"
    first = solve(problem_of(old := Model()), evaluations=100, journal=file)
    other = other | {"initial": [[3, 0.5, 2]]}
    longer = solve(problem_of(new := Model()), journal=file, **other)
    assert new.paid[0] == [3, 0.5, 2]
    assert longer.evaluations == other["evaluations"] == 100 + len(new.paid)
    assert len({*map(tuple, old.paid + new.paid)}) == longer.evaluations
    assert (longer.objectives.min(axis=0) <= first.objectives.min(axis=0)).all()
    assert all(x in old.paid + new.paid for x in longer.variables.tolist())
    assert same(solve(problem_of(Model(0)), journal=file, **other), longer)


@pytest.mark.parametrize(
    ("changes", "edit", "words"),
    [
        ({"name": "plate"}, bytes, "belongs to the problem 'beam'"),
        ({"upper": [6, 0.7, 9]}, bytes, r"'x\[0\] from 0.1 to 5' where this problem has"),
        ({"integers": None}, bytes, "in whole numbers"),
        ({"objectives": ["a", "b"]}, bytes, "'objective 1' where this problem has 'a'"),
        ({"function": lambda x: x[:2]}, lambda b: b[:900], "1 constraints, and the function"),
        ({}, lambda b: b.replace(b"\n3,", b"\n3,x"), "line 4 is damaged"),
        ({}, lambda b: b.replace(b"\n3,", b"\n3,9"), "outside its bounds"),
        ({}, lambda b: b.replace(b"\n3,", b"\n"), "6 cells, not 7"),
        ({}, lambda b: b.replace(b"(journal 1)", b"(journal 2)"), "upgrade"),
        ({}, lambda b: b.replace(b",", b";"), "no journal"),
        ({}, lambda b: b.decode().encode("utf-16"), "UTF-8"),
        ({}, lambda b: b"my notes", "no journal"),
    ],
)
def test_another_problems_journal_is_refused_and_left_whole(changes, edit, words, tmp_path):
    file = tmp_path / "run.csv"
    solve(problem_of(scores), journal=file, **SMALL)
    file.write_bytes(data := edit(file.read_bytes()))
    with pytest.raises(PssopError, match=words):
        solve(problem_of(**{"function": scores} | changes), journal=file, **SMALL)
    assert file.read_bytes() == data


def test_a_journal_of_format_1_goes_on(tmp_path):
    (file := tmp_path / "run.csv").write_bytes((FIXTURES / "frozen" / "journal-1.csv").read_bytes())
    solve(problem_of(model := Model()), evaluations=20, journal=file)
    assert len(model.paid) == 12


def test_two_runs_cannot_share_a_journal_and_a_misread_answer_stays_out(tmp_path):
    file = tmp_path / "run.csv"

    def second(_):
        solve(problem_of(scores), journal=file)

    with pytest.raises(PssopError, match="another run is writing"):
        solve(problem_of(scores), journal=file, callback=second)
    with pytest.raises(PssopError, match="a column for each objective"):
        solve(Problem(np.transpose, [0, 0, 0], 1), journal=tmp_path / "other.csv")
    assert not (tmp_path / "other.csv").exists()
    with pytest.raises(PssopError, match="PSSOP1 is none"):
        solve("PSSOP1", journal=tmp_path / "other.csv")


def test_an_elementwise_problem_of_pymoos_is_journalled_row_by_row(tmp_path):
    class Beam(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = model(x)

    model, beam = Model(17), Beam(n_var=3, n_obj=2, n_ieq_constr=1, xl=0, xu=4)
    with pytest.raises(RuntimeError, match="mesher"):
        solve(beam, journal=tmp_path / "run.csv", **SMALL)
    assert len(pd.read_csv(tmp_path / "run.csv")) == 17
    model.fails_after = np.inf
    assert same(solve(beam, journal=tmp_path / "run.csv", **SMALL), solve(beam, **SMALL))


def in_rows(x):
    return tuple(map(np.array, zip(*map(scores, x), strict=True)))


@pytest.mark.parametrize("elementwise", [True, False])
def test_workers_give_the_same_run_and_lose_nothing_to_an_error(elementwise, tmp_path):
    def remote(x):
        assert os.getpid() != parent
        return (scores if elementwise else in_rows)(x)

    def failing(x):
        if (x[..., 0] == doomed).any():
            raise RuntimeError("the mesher gave up")
        return remote(x)

    parent, file = os.getpid(), tmp_path / "run.csv"
    alone = solve(problem_of(model := Model()), **SMALL)
    doomed = model.paid[30][0]
    with pytest.raises(RuntimeError, match="mesher") as caught:
        solve(problem_of(failing, elementwise=elementwise), jobs=2, journal=file, **SMALL)
    assert "in failing" in "".join(caught.value.__notes__)
    assert len(pd.read_csv(file)) >= 24 + 12 or model.paid[30][0] in np.array(model.paid)[:24]
    shared = solve(problem_of(remote, elementwise=elementwise), jobs=2, journal=file, **SMALL)
    assert same(shared, alone) and len(pd.read_csv(file)) == 120


@pytest.mark.parametrize("algorithm", [None, "ncsea", "nsga2", NCSEA, NSGA2(12)], ids=name_of)
def test_known_designs_are_scored_first_and_exactly(algorithm):
    known = [[1.0, 1e-20, 0], [1.0, 1e-20, 0], *([2 + k / 30, 0.3, 1] for k in range(30))]
    options = {"evaluations": 120} if isinstance(algorithm, NSGA2) else SMALL
    result = solve(problem_of(model := Model()), algorithm, initial=known, **options)
    assert model.paid[:31] == known[1:] and len(model.paid) == 120
    assert result.variables[0].tolist() == known[0]


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        ([[1, 0]], "a row of 3 variables"),
        ([[9, 0, 0]], r"initial\[0\] has 9 for x\[0\]"),
        ([1, 0, 0.5], "a whole number"),
        ([[1, np.nan, 0]], "nan"),
        ("best", "a row of 3"),
        ([[1 + k / 200, 0, 0] for k in range(121)], "121 designs"),
    ],
)
def test_a_bad_known_design_is_refused(initial, words):
    with pytest.raises(PssopError, match=words):
        solve(problem_of(Model(0)), initial=initial, **SMALL)


def test_labels_pair_bounds_designs_and_objectives():
    def labelled(x):
        return pd.Series({"cost": x[1], "mass": x[0]})

    lower, upper = pd.Series({"width": 0, "length": 0}), pd.Series({"length": 100, "width": 1})
    whole = pd.Series({"length": True, "width": False})
    options = {"objectives": ["mass", "cost"], "elementwise": True}
    problem = Problem(labelled, lower + 0.25, upper, integers=whole, **options)
    assert (problem.lower.tolist(), problem.upper.tolist()) == ([0.25, 1], [1, 100])
    for known in (pd.DataFrame({"length": [1], "width": [0.25]}), [upper * 0 + [1, 0.25]]):
        result = solve(problem, evaluations=1e1, initial=known)
        assert result.objectives.tolist() == result.variables.tolist() == [[0.25, 1]]
    with pytest.raises(PssopError, match="upper has the labels"):
        Problem(labelled, lower, upper.rename({"width": "height"}))


def test_ctrl_c_keeps_the_part_of_a_batch_that_is_scored():
    def interrupted(x):
        if len(model.paid) == 30:
            signal.raise_signal(signal.SIGINT)
        return [-len(model.paid), -len(model.paid)] if model(x) else None

    model = Model()
    with pytest.warns(UserWarning, match="Ctrl-C"):
        result = solve(problem_of(interrupted), **SMALL)
    assert (result.evaluations, result.variables.tolist()) == (30, model.paid[-1:])


MODEL = """
import os, time, pssop_gym
calls = 0
def model(x):
    global calls
    calls += 1
    time.sleep(float(os.environ.get("PAUSE", 0)))
    if calls == int(os.environ["AT"]):
        os.kill(os.getpid(), int(os.environ["SIGNAL"])) if os.environ["SIGNAL"] else 1 / 0
    with open("paid.txt", "a") as file:
        print(x.tolist(), file=file)
    return x[0], 1 - x[0] + x[1], x[2]
problem = pssop_gym.Problem(model, [0, 0, 0], 1, elementwise=True)
"""


@pytest.mark.slow
def test_the_command_is_killed_at_several_points_and_ends_as_the_unbroken_one(tmp_path):
    def run(folder, at=0, by="", pause=0):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "model.py").write_text(MODEL)
        words = "solve model.py:problem --evaluations 3e2 --journal run.csv --out out"
        env = os.environ | {"AT": str(at), "SIGNAL": str(by), "PAUSE": str(pause)}
        command = [sys.executable, "-m", "pssop_cli", *words.split()]
        return subprocess.run(
            command, cwd=tmp_path / folder, env=env, capture_output=True
        ).returncode

    assert run("whole") == 0
    assert run("broken", 2, 9) == -9
    assert run("broken", 70, 9, pause=0.05) == -9
    assert load_result(tmp_path / "broken" / "out").evaluations >= 32
    for at, by, status, spent in ((30, 15, 143, 99), (20, "", 1, 118), (9, 2, 0, 126)):
        assert run("broken", at, by) == status
        saved = load_result(tmp_path / "broken" / "out")
        assert saved.interrupted and saved.feasible and saved.evaluations == spent
    assert run("broken") == 0
    for name in ("paid.txt", "run.csv", "out/front.csv", "out/result.json"):
        texts = [(tmp_path / folder / name).read_text() for folder in ("whole", "broken")]
        if name.endswith("json"):
            texts = [json.loads(text) | {"seconds": 0} for text in texts]
        assert texts[0] == texts[1]


def test_a_journal_with_other_line_ends_is_left_whole(tmp_path):
    solve(problem_of(scores), journal=(file := tmp_path / "run.csv"), **SMALL)
    file.write_bytes(saved := file.read_bytes().replace(b"\n", b"\r"))
    with pytest.raises(PssopError, match="carriage return"):
        solve(problem_of(scores), journal=file, **SMALL)
    assert file.read_bytes() == saved


def test_a_failure_without_its_constraints_does_not_blame_the_journal(tmp_path):
    bare = problem_of(lambda x: [np.nan, np.nan] if x[2] == 9 else scores(x))
    with pytest.raises(PssopError, match="return NaN in the place of each"):
        solve(bare, journal=tmp_path / "run.csv", **SMALL)


def test_one_objective_beside_constraints_is_refused_by_name():
    for function in (lambda x: ([x.sum()], [1.0]), lambda x: (x.sum(), [1.0, 2.0])):
        with pytest.raises(PssopError, match="one objective"):
            solve(problem_of(function))


def test_the_result_may_not_replace_the_journal(pssop):
    printed = pssop("solve pymoo:bnh --out o --journal o/front.csv --force", 1)
    assert "would replace the journal" in printed.err


def test_a_function_that_exits_has_its_front_saved(pssop, tmp_path):
    (tmp_path / "rig.py").write_text(
        "import sys, pssop_gym\ncalls = []\n"
        "def f(x):\n    calls.append(x)\n    if len(calls) > 5: sys.exit(7)\n    return x\n"
        "problem = pssop_gym.Problem(f, [0, 0], 1, elementwise=True)"
    )
    pssop("solve rig.py:problem --out o", 7)
    assert load_result(tmp_path / "o").evaluations == 5


@pytest.mark.parametrize("elementwise", [True, False])
def test_an_answer_given_after_swallowing_ctrl_c_is_not_kept(tmp_path, elementwise):
    calls = []

    def careless(x):
        calls.append(x)
        try:
            if len(calls) == 3:
                signal.raise_signal(signal.SIGINT)
            return np.stack([x[..., 0], -x[..., 0]], -1)
        except BaseException:
            return np.full((*x.shape[:-1], 2), -99.0)

    problem = problem_of(careless, elementwise=elementwise)
    for journal in (tmp_path / "run.csv", None):
        calls.clear()
        with pytest.warns(UserWarning, match="Ctrl-C"):
            result = solve(problem, journal=journal, **SMALL)
        assert result.interrupted and result.objectives.min() > -99
    assert "-99" not in (tmp_path / "run.csv").read_text()


def test_an_empty_journal_is_removed_and_not_its_namesake_in_another_folder(tmp_path, monkeypatch):
    (case := tmp_path / "case").mkdir()
    (case / "run.csv").write_text("the simulator's own")
    monkeypatch.chdir(tmp_path)

    def wanders_and_fails(x):
        os.chdir(case)
        raise RuntimeError("the mesher gave up")

    with pytest.raises(RuntimeError, match="mesher"):
        solve(problem_of(wanders_and_fails), journal="run.csv", **SMALL)
    assert (case / "run.csv").exists() and not (tmp_path / "run.csv").exists()
