"""Studies on problems that are no shops."""

import json
import re
import threading

import moocore
import numpy as np
import pytest

from pssop_gym import (
    InstanceError,
    PssopError,
    compare,
    load_study,
    plot_actions,
    plot_median_fronts,
    solve,
)
from pssop_gym.control.solver import solve_quietly
from pssop_gym.problems import pilot
from pssop_gym.study.config import read_config
from tests.own_problems import FILE, bracket, noisy, patchy, problem

SMALL = {"population": 12, "evaluations": 240}
QUIET = SMALL | {"jobs": 1, "report": False}
TUNED = {"policy": "best-fixed", "validation_runs": 1}


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(FILE)
    return f"{tmp_path}/mine.py:problem"


def test_all_runs_are_measured_in_one_box_that_a_resumed_study_keeps(tmp_path, monkeypatch):
    first = compare(["random", "nsga2"], problem(noisy), 2, out=tmp_path, **QUIET)
    monkeypatch.setattr(pilot, "pilot_box", None)  # no pilot may run
    study = compare(["ncsea"], problem(noisy), 3, out=tmp_path, **QUIET)
    left, bottom, right, top = box = study.instances["noisy"].box
    assert box == first.instances["noisy"].box and len(study.rows) == 9
    assert study.contenders[0] == "ncsea-general/random"
    for row in study.rows.values():
        area = moocore.hypervolume(np.maximum(row["front"], [left, bottom]), ref=[right, top])
        assert row["hypervolume"] == pytest.approx(area / (right - left) / (top - bottom))


def test_workers_make_the_same_runs_even_of_a_noisy_function(mine):
    instances = [mine, problem(noisy, ideal=[0, 0], reference=[1200, 11]), "general-test-0"]
    one, two = (compare(["survival"], instances, 2, **QUIET | {"jobs": n}) for n in (1, 2))
    assert not two.failures and (one.runs.hypervolume == two.runs.hypervolume).all()


def test_an_edited_function_is_noticed_and_the_study_opens_without_it(mine, tmp_path):
    options, file = QUIET | {"out": tmp_path / "study"}, tmp_path / "mine.py"
    box = compare(["nsga2"], mine, 1, **options).instances["bracket"].box
    file.write_text(FILE + "# only a comment\n")
    assert not compare(["nsga2"], mine, 2, **options).settings.accepted
    file.write_text(FILE.replace("1000", "1001"))
    with pytest.raises(PssopError, match=r"different problem named 'bracket'.*--accept-changes"):
        compare(["nsga2"], mine, 3, **options)
    compare(["nsga2"], mine, 3, accept_changes=True, **options)
    compare(["nsga2"], mine, 4, **options)
    file.unlink()
    study = load_study(options["out"])
    assert (len(study.rows), study.instances["bracket"].box) == (4, box)
    assert "accepted in the problem bracket" in study.warnings[0]
    files = [file for file in options["out"].rglob("*") if file.is_file()]
    assert not any(b"column_stack" in file.read_bytes() for file in files)


def test_a_function_that_counts_its_calls_is_left_as_it_was(tmp_path):
    calls = []

    def counted(x):
        calls.append(len(x))
        return bracket(x)

    for seeds in (1, 2):
        study = compare(
            [TUNED], problem(counted), seeds, train_on=problem(counted), out=tmp_path, **QUIET
        )
    assert len(study.rows) == 2 and not study.failures and not calls


def test_what_it_learns_from_is_code_too_and_is_never_run_by_a_stored_name(mine, tmp_path):
    options = QUIET | {"out": tmp_path / "study", "train_on": [mine]}
    compare([TUNED], "general-test-0", 1, **options)
    (tmp_path / "mine.py").write_text(FILE.replace("1000", "1001"))
    with pytest.raises(PssopError, match="different problem named 'bracket'"):
        compare([TUNED], "general-test-0", 2, **options)
    file = tmp_path / "study" / "study.json"
    stored = json.loads(file.read_text())
    stored["contenders"][0]["training"]["train_on"] = mine
    file.write_text(json.dumps(stored))
    (tmp_path / "mine.py").write_text("raise SystemExit")
    with pytest.raises(InstanceError, match="runs no code that only its folder names"):
        compare(["nsga2"], "general-test-0", 2, **QUIET | {"out": tmp_path / "study"})


def test_a_generated_problem_need_not_be_listed_again(tmp_path):
    compare(["nsga2"], "general-test:2", 1, out=tmp_path, **QUIET)
    assert len(compare(["nsga2"], "general-test-0", 2, out=tmp_path, **QUIET).rows) == 4


def test_baselines_are_tuned_on_generated_problems_at_the_studys_budget(monkeypatch):
    seen = set()

    def spy(instance, **options):
        seen.add((instance.name.rpartition("-")[0], options["evaluations"]))
        return solve_quietly(instance, **options)

    monkeypatch.setattr("pssop_gym.study.tuning.solve_quietly", spy)
    study = compare([TUNED, TUNED | {"algorithm": "ncsea"}], problem(), 1, **QUIET)
    assert list(study.choices) == ["ncsea-general/best-fixed", "ncsea/best-fixed"]
    assert seen == {("general-validation", 240)}


def test_each_instance_of_a_mixed_study_has_its_own_budget_and_objectives():
    study = compare(["random"], [problem(), "PSSOP1"], 1, jobs=1)
    assert study.runs.evaluations.tolist() == [2000, 10_000]
    labels = [plot_median_fronts(study, name).get_xlabel() for name in study.instances]
    assert labels == ["objective 1", "makespan"]


@pytest.mark.parametrize("contender", ["ncsea-plus", "shipped:operator", "exact"])
def test_what_fits_only_shops_is_refused_before_any_run(contender, tmp_path):
    with pytest.raises(PssopError, match="fits only shops, and bracket is none"):
        compare([contender], ["PSSOP1", problem()], 1, out=tmp_path / "study", **QUIET)
    assert not (tmp_path / "study").exists()


def test_so_is_a_problem_that_cannot_be_copied():
    lock = threading.Lock()
    with pytest.raises(PssopError, match="own copy of locked, which cannot be copied"):
        compare(["nsga2"], problem(lambda x: lock and bracket(x), name="locked"), 1, **QUIET)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (
            problem(patchy, ideal=[0, 0], reference=[1100, 10]),
            r"patchy gave NaN or infinity for \d+ of 480 candidates",
        ),
        (problem(ideal=[0, 0], reference=[1, 1]), "every front lies outside the box"),
        (problem(ideal=[800, 0], reference=[1100, 10]), "passed the box's ideal point"),
    ],
)
def test_what_would_mislead_is_warned_of(given, words):
    (warning,) = compare(["nsga2"], given, 2, **QUIET).warnings
    assert re.search(words, warning)


def test_a_toml_file_finds_the_problem_beside_it(mine, tmp_path):
    file = tmp_path / "study.toml"
    file.write_text('instances = ["mine.py:problem"]\nseeds = 1\ncontenders = ["fixed:0"]\n')
    assert list(compare(**read_config(file, compare), **QUIET).instances) == ["bracket"]


def test_the_report_and_the_feedback_check_take_actions_of_several_numbers(tmp_path):
    size = len(solve(problem(), policy="survival", **SMALL).history[-1].action)

    def rising(observation):
        return np.linspace(-1, 1, size) * observation[0]

    contenders = ["survival", rising, "schedule:0,1"]
    study = compare(contenders, problem(), 3, out=tmp_path, feedback=True, jobs=1, **SMALL)
    assert not study.failures
    assert study.feedback.gain["ncsea-general/rising"] == 0
    assert study.feedback.gain["ncsea-general/survival"] != 0
    shown = plot_actions(study, "ncsea-general/rising").collections[0].get_array()
    assert [len(shown), shown[0, -1], shown[-1, 0]] == pytest.approx([size, -0.9, 0.1])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Continuous actions" in page and "<h2>Problems" in page
    assert not re.search("(?i)shop|makespan|penalty", page)
