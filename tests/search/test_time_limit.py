"""No generation starts after the time limit."""

import pytest

from pssop_gym import ALGORITHMS, compare, load_result, save_result, solve
from pssop_gym.search.budget import Clock
from tests.support import check_result

NO_TIME = 1e-6  # which no first population is made in


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("evaluations", [None, 5000])
def test_a_run_ends_with_a_first_population_that_used_up_the_time(algorithm, evaluations):
    result = solve("PSSOP1", algorithm, evaluations=evaluations, time_limit=NO_TIME)
    check_result(result)
    assert len(result.history) == 1


@pytest.mark.parametrize(
    "policy", ["fixed:1", "random", "bandit", "online-dqn", "schedule:1,2", lambda _: 0]
)
def test_no_policy_takes_a_step_then(policy):
    assert len(solve("PSSOP1", "ncsea-wide", policy, time_limit=NO_TIME).history) == 1


def test_time_that_runs_out_while_the_policy_thinks_ends_the_run(monkeypatch):
    asked = []
    monkeypatch.setattr(Clock, "share", lambda _: 0.4 * len(asked))
    result = solve("PSSOP1", "ncsea", lambda seen: asked.append(seen) or 0, time_limit=1e9)
    assert (len(asked), len(result.history)) == (3, 3)


def test_a_history_of_one_entry_is_saved_and_reported(tmp_path):
    save_result(solve("PSSOP1", time_limit=NO_TIME), tmp_path / "plan")
    assert len(load_result(tmp_path / "plan").history) == 1
    contenders = ["ncsea-plus", "ncsea/random", "nsga2"]
    study = compare(contenders, "PSSOP1", 2, time_limit=NO_TIME, jobs=1, out=tmp_path / "study")
    assert not study.failures and (tmp_path / "study" / "report.html").exists()
