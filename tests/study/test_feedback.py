import zlib

import numpy as np
import pytest
from scipy import stats

from pssop_gym import PssopError, compare, load_study, solve
from pssop_gym.search.paper import PaperEngine
from pssop_gym.study.feedback import OTHER_SEEDS, checks, sentence
from tests.support import SMALL

QUICK = SMALL | {"jobs": 1, "report": False, "feedback": True}
SHOP = "test-0-jobs9-classical"


def test_a_timetable_scores_just_the_same_blind():
    contenders = ["ncsea-wide/schedule:4,2,0", "ncsea-plus/cycle:1,2,3", "ncsea/fixed:1", "nsga2"]
    contenders += [{"policy": lambda seen: 1 - 2 * seen[3], "actions": "continuous"}]
    contenders += [{"policy": "best-timetable", "decisions": 2, "validation_runs": 1}]
    options = QUICK | {"algorithm": "ncsea-wide", "evaluations": 250, "train_on": "PSSOP1"}
    study = compare(contenders, ["PSSOP1", SHOP], 3, **options)
    assert not study.failures and len(study.contenders) == 10
    assert study.feedback.gain.tolist() == [0] * 4 and study.feedback.p.min() == 1
    assert study.finding.count("replayed blind, it scores just the same") == 4


def test_false_findings_come_at_the_promised_rate():
    """Random choice takes other actions in every run, and looks at nothing."""
    study = compare(["ncsea-wide/random"], SHOP, 1000, **QUICK)
    seeing, blind = (np.split(study.scores(name), 200, axis=2) for name in study.contenders)
    p = np.array([checks({"it": pair})[0].p for pair in zip(seeing, blind, strict=True)])
    assert stats.binomtest(int((p < 0.05).sum()), 200, 0.05).pvalue > 0.01
    assert stats.kstest(p, "uniform").pvalue > 0.01
    assert "made no significant difference" in study.finding and "could have seen" in study.finding


def test_a_policy_that_provably_needs_its_observation_is_found(monkeypatch):
    """Here a step breeds only if its action is a coin's, which no other run can foretell."""
    advance = PaperEngine.generations

    def coin(objectives, evaluations):
        return zlib.crc32(objectives.tobytes() + bytes(evaluations)) % 2

    def locked(engine, action, count):
        if action is None or action == coin(engine.population()[1], engine.spent):
            engine.latest = advance(engine, action, count)
        engine.spent = getattr(engine, "spent", 0) + count
        return engine.latest

    monkeypatch.setattr(PaperEngine, "generations", locked)
    rules = {"observation": lambda now: [coin(now.objectives, now.evaluations)]}
    contenders = {
        "right": {"policy": lambda seen: int(seen[0])} | rules,
        "wrong": {"policy": lambda seen: 1 - int(seen[0])} | rules,
    }
    study = compare(contenders, SHOP, 60, algorithm="ncsea", **QUICK)
    assert "Looking at the run helped right: +" in study.finding
    assert "Looking at the run hurt wrong: -" in study.finding
    seeing, blind = (study.scores(name).ravel() for name in ("right", "right (blind)"))
    found, oracle = study.feedback.loc["right"], stats.ttest_rel(seeing, blind)
    assert found.gain == pytest.approx(seeing.mean() / blind.mean() - 1)
    assert found.gain_low == pytest.approx(oracle.confidence_interval().low / blind.mean())


def test_a_blind_run_replays_the_same_policy_on_another_seed(tmp_path):
    compare(["ncsea/bandit"], "PSSOP1", 2, out=tmp_path, **QUICK | {"feedback": False})
    study = compare(["ncsea/bandit"], "PSSOP1", [7], out=tmp_path, **QUICK | {"report": True})
    other = solve("PSSOP1", "ncsea", "bandit", seed=OTHER_SEEDS + 7, **SMALL)
    replayed = study.finished("ncsea/bandit (blind)")[-1]
    assert replayed["actions"] == [generation.action for generation in other.history[1:]]
    assert replayed["actions"] != study.finished("ncsea/bandit")[-1]["actions"]
    assert load_study(tmp_path).summary.runs.tolist() == [3, 3]
    for file in ("report.html", "tables.md"):
        assert "Looking at the run" in (tmp_path / file).read_text("utf-8")


def test_an_agent_is_trained_once_for_itself_and_its_blind_twin():
    agent = {"agent": "paper-dqn", "steps": 2, "envs": 1, "validations": 1, "validation_runs": 1}
    calls = []
    options = QUICK | {"training_seeds": 2, "train_on": SHOP, "algorithm": "ncsea"}
    study = compare({"it": agent}, SHOP, 2, callback=lambda *said: calls.append(said), **options)
    assert ("training", 2, 2) in calls and len(study.rows) == 8 and not study.failures
    assert study.scores("it (blind)").shape == (2, 1, 2) and list(study.curves) == ["it"]


def test_under_a_time_limit_the_replay_goes_by_the_clock():
    options = QUICK | {"evaluations": None, "time_limit": 0.05}
    study = compare(["ncsea/schedule:1,3"], "PSSOP1", 2, **options)
    for row in study.finished("ncsea/schedule:1,3 (blind)"):
        assert row["actions"] == sorted(row["actions"]) and set(row["actions"]) <= {1, 3}


def test_one_seed_and_missing_runs_are_said():
    one, none = np.full((1, 1, 1), 0.5), np.full((1, 1, 1), np.nan)
    found = checks({"a": (one, 0.8 * one), "b": (one, none)})
    assert "+25.00%" in sentence(found[0]) and "too few" in sentence(found[0])
    assert "no finished runs" in sentence(found[1])


def test_without_a_policy_to_check_it_is_refused():
    with pytest.raises(PssopError, match="needs a contender whose policy is no fixed action"):
        compare(["nsga2", "ncsea"], **QUICK)
