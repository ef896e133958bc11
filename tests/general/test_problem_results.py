"""A problem's results: saved, loaded, plotted, and on the command line."""

import json
import pickle

import numpy as np
import pytest

import pssop_gym
from pssop_gym import PssopError, load_result, plot_front, save_result, solve
from tests.general.functions import problem_of
from tests.support import FIXTURES

FROZEN = FIXTURES / "frozen" / "result-2.json"
MINE = """
import numpy as np
from pssop_gym import Problem

def beam(x):
    return np.column_stack([x[:, 0], 10 / x[:, 0] + x[:, 1]]), 2 - x[:, 0]

def broken(x):
    return open("missing")

problem = Problem(beam, [1, 0], [5, 0], integers=[0])
hopeless = Problem(lambda x: (x, np.where(x[:, 0] > 0.5, np.nan, 1)), 0, [1, 1], name="hopeless")
failing = Problem(broken, [0], [1])
"""


@pytest.fixture
def pssop(pssop, tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return pssop


@pytest.mark.filterwarnings("ignore:.*no feasible point")
@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (problem_of(name="=$x^$"), {"policy": "random"}),
        (problem_of(lambda x: (x, 1 + x)), {"algorithm": "nsga2"}),
        ("general-test-1", {"algorithm": "ncsea"}),
    ],
)
def test_a_saved_result_comes_back_whole(problem, options, tmp_path):
    result = solve(problem, evaluations=1000, **options)
    save_result(result, tmp_path)
    loaded = pickle.loads(pickle.dumps(load_result(tmp_path)))
    for name in ("variables", "objectives", "closest", "hypervolume", "history", "actions", "seed"):
        np.testing.assert_equal(getattr(loaded, name), getattr(result, name))
    assert repr(loaded) == repr(result)
    _, *rows = (tmp_path / "front.csv").read_text().splitlines()
    table = [[float(cell) for cell in row.split(",")[1:]] for row in rows]
    assert table == np.hstack([result.objectives, result.variables]).tolist()


def test_a_long_history_is_thinned_so_that_its_file_still_opens(tmp_path, monkeypatch):
    monkeypatch.setattr("pssop_gym.problems.front_file.MOST_GENERATIONS", 4)
    save_result(solve(problem_of()), tmp_path)
    assert [each.evaluations for each in load_result(tmp_path).history] == [80, 720, 1360, 2000]


def test_result_format_2():
    result = load_result(FROZEN)
    width, height = result.variables.T
    assert width.tolist() == [5, 5, 15, 50]
    assert pytest.approx(np.array([width * height, 1e4 / width / height**2])) == result.objectives.T
    assert (result.instance.name, result.instance.box) == ("beam", (0, 0, 4000, 2))
    assert (result.failures, result.evaluations, len(result.history[1].action)) == (5, 40, 9)
    (line,) = plot_front(result).lines
    assert (line.get_xydata() == result.objectives).all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"result_format": 2', '"result_format": 4', "upgrade pssop-gym"),
        ('"width": 2', '"width": 3', "damaged: each point needs"),
        ('"failures"', '"failure"', "damaged: it lacks 'failures'"),
        ('"history"', '"story"', "not a result saved with --out"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "result.json").write_text(FROZEN.read_text().replace(old, new))
    with pytest.raises(PssopError, match=message):
        load_result(tmp_path)


def test_solve_and_show_give_the_front_and_need_no_code_afterwards(pssop, tmp_path):
    front = [[2, 5, 2, 0], [3, 3.33333, 3, 0], [4, 2.5, 4, 0], [5, 2, 5, 0]]
    assert "integer" in pssop("show mine.py:problem").out
    answer = json.loads(pssop("solve mine.py:problem --json").out)
    assert [point["variables"] for point in answer["front"]] == [row[2:] for row in front]
    solved = pssop("solve mine.py:problem --out r").out
    (tmp_path / "mine.py").unlink()
    for text in (solved, pssop("show r").out):
        rows = [line.split()[1:] for line in text.splitlines() if line.strip()[:1].isdigit()]
        assert np.array(rows, float).tolist() == front and "hypervolume" not in text
    assert "fits only shops" in pssop("show r --schedule 1", 1).err


def test_failures_and_an_empty_front_are_said(pssop):
    printed = pssop("solve mine.py:hopeless --out r")
    for text in (printed.out + printed.err, pssop("show r").out):
        assert "No feasible point was found." in text and "gave NaN or infinity" in text


def test_an_empty_front_shows_the_nearest_miss(pssop, tmp_path):
    with pytest.warns(UserWarning, match="no feasible point"):
        result = solve(problem_of(lambda x: (x, 7 - x.sum(axis=1))), policy="fixed:0")
    save_result(result, tmp_path / "missed")
    shown = pssop("show missed").out
    assert "Nearest miss" in shown and ["1", "5"] in map(str.split, shown.splitlines())


def test_a_front_that_passes_the_ideal_point_is_remarked():
    with pytest.warns(UserWarning, match="passes the ideal point"):
        solve(problem_of(ideal=[0.6, 0], reference=[1, 10]), policy="fixed:0")


def test_an_error_in_the_function_is_not_cut_to_one_line(pssop):
    with pytest.raises(FileNotFoundError, match="raised in the problem broken"):
        pssop("solve mine.py:failing")


def test_a_shops_flag_is_refused(pssop):
    assert "the option alpha fits only shops" in pssop("solve mine.py:problem --alpha 1", 1).err


@pytest.mark.parametrize(
    "call",
    [
        lambda problem, _: pssop_gym.load_instance(problem),
        lambda problem, _: pssop_gym.load_instance("pymoo:mw1"),
        lambda problem, _: pssop_gym.hypervolume(problem, [[1, 1]]),
        lambda problem, _: pssop_gym.plot_gantt(problem, None),
        lambda problem, folder: pssop_gym.save_instance(problem, folder / "a.json"),
    ],
)
def test_a_shops_function_refuses_a_problem(call, tmp_path):
    with pytest.raises(PssopError, match="fits only shops"):
        call(problem_of(), tmp_path)
