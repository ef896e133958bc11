"""An `Algorithm` of the user's, and pymoo's, in studies and in the commands."""

import json
import re
import shutil

import pytest
from gymnasium import spaces
from pymoo.algorithms.moo.sms import SMSEMOA

from pssop_cli.main import app
from pssop_gym import NCSEA, PssopError, compare, load_result, load_study, solve
from tests.own_algorithms import Ladder, Split, Unsteered, Walk
from tests.support import ROOT, python

SMALL = {"population": 6, "evaluations": 150}
QUICK = SMALL | {"jobs": 1, "report": False}


def test_each_kind_of_algorithm_gives_the_runs_of_solve_on_workers(tmp_path):
    contenders = [{"algorithm": Split, "policy": "random"}, Walk(), Unsteered, SMSEMOA(8), "ncsea"]
    study = compare(contenders, "pymoo:bnh", 2, evaluations=250, jobs=2, out=tmp_path)
    assert study.contenders == ["Split/random", "Walk", "Unsteered", "SMSEMOA", "ncsea"]
    calls = [(Split, "random"), (Walk, None), (Unsteered, None), (SMSEMOA(8), None)]
    for name, call in zip(study.contenders, calls, strict=False):
        fronts = [solve("pymoo:bnh", *call, 250, seed).objectives.tolist() for seed in range(2)]
        assert [row["front"] for row in study.finished(name)] == fronts
    assert [row[3] for row in study.tables()["contenders"].rows] == [
        *["100", "40", "40"],
        "its own",
        "100",
    ]
    assert load_study(tmp_path).rows == study.rows


def test_a_study_of_pymoo_goes_on_in_another_process_and_notices_another_setting(tmp_path):
    code = (
        "from pymoo.algorithms.moo.sms import SMSEMOA; from pssop_gym import *; print(len(compare("
        "{{'sms': SMSEMOA(8)}}, 'PSSOP1', {}, evaluations=40, jobs=1, out='s', report=False).rows))"
    )
    assert [python(code.format(n), cwd=tmp_path).stdout for n in (1, 2)] == ["1\n", "2\n"]
    with pytest.raises(PssopError, match="SMSEMOA has changed"):
        compare({"sms": SMSEMOA(9)}, "PSSOP1", 3, evaluations=40, jobs=1, out=tmp_path / "s")


@pytest.mark.parametrize("algorithm", [Split, Walk])
def test_baselines_agents_and_the_feedback_check_follow_its_actions(algorithm):
    tuned = {"train_on": "PSSOP2", "validation_runs": 1, "evaluations": 40}
    contenders = {
        "ppo": {"agent": "ppo", "steps": 20, "envs": 2, "validation_runs": 1, "train_on": "PSSOP2"},
        "fixed": {"policy": "best-fixed"} | tuned,
        "timetable": {"policy": "best-timetable"} | tuned,
    }
    options = {"algorithm": algorithm, "feedback": True, "training_seeds": 1}
    study = compare(contenders, "PSSOP1", 2, **options, **QUICK)
    assert not study.failures and set(study.algorithms.values()) == {algorithm.__name__}
    assert list(study.feedback.index) == ["ppo", "timetable"]
    assert study.scores("timetable").tolist() == study.scores("timetable (blind)").tolist()
    for name, choice in study.choices.items():
        again = solve("PSSOP1", algorithm, choice["policy"], 40, population=6)
        assert again.history[-1].hypervolume == study.finished(name)[0]["hypervolume"]


def test_fixed_all_lists_a_small_space_and_refuses_a_box():
    assert len(compare("fixed:all", "PSSOP1", 1, algorithm=Split, **QUICK).contenders) == 9
    with pytest.raises(PssopError, match="best-fixed races a sample"):
        compare("fixed:all", "PSSOP1", 1, algorithm=Walk, **QUICK)


def test_the_studys_algorithm_takes_the_policy_files_too():
    study = compare(
        ["shipped:wide", "random", "nsga2"],
        "PSSOP1",
        1,
        algorithm=Ladder,
        **QUICK | {"population": 12},
    )
    assert list(study.algorithms.values()) == ["Ladder", "Ladder", "nsga2"]
    played = solve("PSSOP1", Ladder, "shipped:wide", 150, population=12)
    assert study.finished("shipped:wide")[0]["front"] == played.objectives.tolist()
    with pytest.raises(PssopError, match="the action_space of Split"):
        compare(["shipped:wide"], "PSSOP1", 1, algorithm=Split, **QUICK)


def test_the_commands_and_a_toml_file_take_it_by_its_file(tmp_path, monkeypatch, capsys):
    def pssop(words):
        app(f"{words} --population 6 --evaluations 150".split(), standalone_mode=False)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "sub").mkdir()
    mine = shutil.copy(ROOT / "tests" / "own_algorithms.py", tmp_path / "sub" / "mine.py")
    pssop("train PSSOP2 --algorithm sub/mine.py:Split --steps 20 --envs 2 --validation-runs 1")
    assert "best.policy --algorithm sub/mine.py:Split" in capsys.readouterr().out
    app(["show", "runs/ppo"], standalone_mode=False)
    assert "2 whole numbers from 0 to 2, for your own Split" in capsys.readouterr().out
    pssop("solve PSSOP1 --algorithm sub/mine.py:Split --policy runs/ppo/best.policy --out result")
    expected = solve("PSSOP1", Split, "runs/ppo/best.policy", **SMALL)
    assert load_result("result").history == expected.history
    (tmp_path / "sub" / "s.toml").write_text(
        'algorithm = "mine.py:Split"\n'
        'contenders = ["../runs/ppo/best.policy", "fixed:0,2", '
        '"mine.py:Walk/random", "mine.py:Unsteered"]'
    )
    study = "compare sub/s.toml -i PSSOP1 --jobs 1 --out study --seeds"
    pssop(f"{study} 1")
    stored = load_study("study")
    assert stored.contenders == ["best.policy", "Split/fixed:0,2", "Walk/random", "Unsteered"]
    assert stored.runs.hypervolume[0] == expected.hypervolume
    mine.write_text(mine.read_text().replace("(0.01, 0.1, 1.0)", "(0.02, 0.1, 1.0)"))
    with pytest.raises(PssopError, match="Split has changed"):
        pssop(f"{study} 2")
    settings = json.loads((file := tmp_path / "study" / "study.json").read_text())
    settings["contenders"][0]["options"]["algorithm"] = "sub/mine.py:Split"
    file.write_text(json.dumps(settings))
    with pytest.raises(PssopError, match="damaged"):
        load_study("study")


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_class_is_the_same_algorithm_by_its_file_and_name(tmp_path):
    for seeds, algorithm in ((1, Split), (2, f"{ROOT}/tests/own_algorithms.py:Split")):
        study = compare([algorithm], "PSSOP1", seeds, out=tmp_path, **QUICK)
    assert len(study.rows) == 2


def test_a_failed_run_says_where_in_the_users_code():
    class Broken(Walk):
        def tell(self, *scored):
            raise KeyError("oops")

    (failure,) = compare([Broken], "PSSOP1", 1, **QUICK).failures
    assert re.search(r"oops.*Broken.tell, line \d+ of test_own_algorithms.py", failure["error"])


def test_a_timetable_of_discrete_actions_may_have_semicolons():
    first, second = (solve("PSSOP1", Ladder, f"schedule:4{mark}0", **SMALL) for mark in ",;")
    assert first.history == second.history


def test_the_class_of_a_pymoo_algorithm_is_a_contender_too():
    study = compare([SMSEMOA], "PSSOP1", 1, evaluations=150, jobs=1)
    assert study.contenders == ["SMSEMOA"] and not study.failures


def test_actions_that_no_method_reads_are_warned_of():
    class Misnamed(NCSEA):
        action_space = spaces.Discrete(2)

        def variation(self, parents, action, k):
            return parents

    with pytest.warns(UserWarning, match="Misnamed has its own action_space, but inherits"):
        solve("PSSOP1", Misnamed, **SMALL)


def test_the_table_of_contenders_names_the_default_instances_of_a_tuning():
    tuned = {"policy": "best-fixed", "validation_runs": 1}
    study = compare([tuned], "pymoo:bnh", 1, algorithm=Ladder, **QUICK)
    mixed = compare([tuned], ["PSSOP1", "pymoo:bnh"], 1, algorithm=Ladder, **QUICK)
    assert "train_on general-train" in study.tables()["contenders"].rows[0][-1]
    assert "train_on train-jobs28" in mixed.tables()["contenders"].rows[0][-1]
