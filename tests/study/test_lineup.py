"""A study runs what was asked for, and says what that was."""

import csv
import dataclasses
import warnings

import gymnasium as gym
import numpy as np
import pytest

from pssop_gym import PssopError, benchmark, compare, load_policy, solve
from pssop_gym.study import tuning
from pssop_gym.study.lineup import Lineup
from tests.support import FIXTURES, SMALL

QUICK = SMALL | {"jobs": 1, "report": False}
WIDE = dataclasses.replace(load_policy("shipped:wide"), name="mine", provenance={})
PAPER = FIXTURES / "frozen" / "policy-1.policy"


def algorithms(contenders, **shared):
    return [contender.algorithm for contender in Lineup(contenders, shared).contenders]


@pytest.mark.parametrize("others", [[WIDE], ["ncsea-wide/random"], ["nsga2"], [PAPER], ["ncsea"]])
def test_shipped_moves_no_other_contender(others):
    listed = [*others, "table=schedule:4,3,2,1"]
    if others != [PAPER]:
        assert algorithms([*listed, "shipped"]) == [*algorithms(listed), algorithms(listed)[-1]]
    else:  # for which none ships
        assert algorithms([*listed, "shipped"]) == ["ncsea", "ncsea", "ncsea-plus"]


def test_between_two_algorithms_the_guess_is_said():
    with pytest.warns(UserWarning, match="policies for ncsea and ncsea-wide, so those that name"):
        assert algorithms([WIDE, PAPER, "random"])[-1] == "ncsea-plus"
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert algorithms([WIDE, "shipped:operator", "random"], algorithm="ncsea")[-1] == "ncsea"


def test_a_contender_keeps_its_algorithm_when_the_study_goes_on_without_the_others(tmp_path):
    compare([WIDE, "table=schedule:4,1"], "PSSOP1", 1, out=tmp_path, **QUICK)
    study = compare(["table=schedule:4,1"], "PSSOP1", 2, out=tmp_path, **QUICK)
    assert study.algorithms == {"mine": "ncsea-wide", "table": "ncsea-wide"}


def test_a_policy_is_the_same_contender_whatever_it_says_of_its_making(tmp_path):
    compare([WIDE], "PSSOP1", 1, out=tmp_path, **QUICK)
    again = dataclasses.replace(WIDE, provenance={"exported": "again"})
    assert compare([again], "PSSOP1", 2, out=tmp_path, **QUICK).summary.runs.tolist() == [2]
    with pytest.raises(PssopError, match="a different contender named 'mine'"):
        compare([dataclasses.replace(WIDE, scaling=None)], "PSSOP1", 2, out=tmp_path, **QUICK)


def test_every_table_and_file_names_the_algorithms(tmp_path):
    contenders = {"first": "ncsea-wide/fixed:2", "second": "ncsea-plus"}
    study = compare(contenders, "PSSOP1", 2, out=tmp_path, **QUICK | {"report": True})
    for text in (study.finding, *(table.markdown() for table in study.tables().values())):
        assert "ncsea-wide" in text and "ncsea-plus" in text
    assert "designed" in study.tables()["contenders"].rows[1][2]
    for file in {*tmp_path.glob("*.csv")} - {tmp_path / "comparison.csv"}:  # that has no such row
        rows = csv.DictReader(file.read_text().splitlines())
        assert {row["contender"]: row["algorithm"] for row in rows} == study.algorithms
    assert "the paper's NCSEA on ncsea" in benchmark().table().caption


def test_studies_and_standings_show_as_tables_in_a_notebook():
    study = compare({"<b>$x$": "ncsea", "other": "nsga2"}, "PSSOP1", 2, **QUICK)
    shown = study._repr_html_()
    assert shown.count("<table>") == 2 and "&lt;b&gt;" in shown and "$x$" not in shown
    assert "<td>best timetable</td>" in benchmark()._repr_html_()


@pytest.mark.parametrize(
    ("contenders", "setting"),
    [
        (["nsga2", "ncsea"], {"timing": "waiting"}),
        (["ncsea-plus/random"], {"granularities": [1, 2]}),
        ([WIDE], {"decisions": 5}),
        (["ncsea/random"], {"reward": "relative"}),
        (["ncsea-wide"], {"actions": "continuous"}),
    ],
)
def test_a_setting_that_no_contender_takes_is_refused(contenders, setting):
    with pytest.raises(PssopError, match=f"no contender can take {next(iter(setting))}"):
        compare(contenders, **setting)


def test_a_setting_that_holds_anyway_is_taken_and_one_for_no_training_is_warned_of():
    assert algorithms([WIDE, "ncsea"], decisions=10, timing="earliest") == ["ncsea-wide", "ncsea"]
    for setting in ({"steps": 10}, {"training_seeds": 2}, {"algorithm": "ncsea-wide"}):
        with pytest.warns(UserWarning, match=f"{next(iter(setting))} has no effect"):
            compare(["ncsea"], "PSSOP1", 1, **setting, **QUICK)
    with pytest.warns(UserWarning, match="reward has no effect"):
        solve("PSSOP1", "ncsea", "random", reward="relative", **SMALL)


def test_an_observation_and_a_reward_go_to_the_contenders_that_can_use_them():
    shared = {"algorithm": "ncsea", "observation": ["progress"], "reward": "relative"}
    listed = ["bandit", max, "train:ppo", "random", WIDE]
    bandit, rule, agent, *others = Lineup(listed, shared).contenders
    assert bandit.options == agent.options | agent.training == rule.options | {"reward": "relative"}
    assert list(rule.options) == ["observation"] and not any(
        shared.keys() & c.options for c in others
    )


def test_another_population_than_in_training_is_said():
    policy = dataclasses.replace(WIDE, provenance={"population": 10})
    with pytest.warns(UserWarning, match="trained with 10, and plays with 40"):
        solve("PSSOP1", policy=policy, evaluations=200)
    with pytest.warns(UserWarning, match="trained with 10, and plays with 12") as said:
        study = compare([policy], "PSSOP1", 3, **QUICK)
    assert len(said) == 1 and study.tables()["contenders"].rows[0][3] == "12 (trained with 10)"
    with warnings.catch_warnings(action="error"):
        solve("PSSOP1", policy=policy, evaluations=200, population=10)
        solve("PSSOP1", "ncsea-wide", **SMALL)


def test_baselines_are_tuned_on_one_thread_as_they_are_run(monkeypatch):
    threads = set()

    def watched(*arguments, **options):
        threads.add(options.get("threads"))
        return solve(*arguments, **options)

    monkeypatch.setattr(tuning, "solve_quietly", watched)
    tuned = {"policy": "best-fixed", "validation_runs": 1, "train_on": "PSSOP1"}
    compare([tuned], "PSSOP1", 1, time_limit=1e-3, **QUICK | {"evaluations": None})
    assert threads == {1}


@pytest.mark.parametrize(
    "file", ["policy-1.policy", "policy-1-continuous.policy", "policy-2.policy"]
)
def test_a_policy_takes_a_batch(file):
    policy = load_policy(FIXTURES / "frozen" / file)
    size = len(policy.interface.features or "ab")
    batch = np.random.default_rng(0).random((7, size), np.float32)
    assert policy.scores(batch) == pytest.approx(np.array([*map(policy.scores, batch)]), abs=1e-5)
    assert policy(batch) == pytest.approx(np.array([*map(policy, batch)]), abs=1e-5)
    if not policy.interface.features:
        assert (policy({"b": batch[:, 1], "a": batch[:, :1]}) == policy(batch)).all()
    with pytest.raises(PssopError, match="numbers in"):
        policy(np.zeros((7, size + 1)))


def test_a_batch_of_actions_steps_a_vector_environment():
    envs = gym.make_vec(WIDE.environment, 3, threads=1, **SMALL)
    assert envs.action_space.contains(WIDE(envs.reset(seed=0)[0]))
