"""Learning on PSSOP/WideGranularity-v0."""

import numpy as np
import pytest
from scipy import stats

from pssop_agents import train
from pssop_gym import InstanceStream, PssopError, compare, load_policy, solve
from pssop_gym.control.environments import describe

TINY = {"environment": "wide", "evaluations": 300, "population": 6, "envs": 2, "threads": 1}


@pytest.mark.slow
def test_a_short_training_beats_every_fixed_action():
    policy = train("ppo", environment="wide", steps=6_400, validations=2, seed=0)
    shops = InstanceStream("validation", 28, seed=7).take(60)

    def scores(policy):
        return [solve(s, "ncsea-wide", policy, seed=k).hypervolume for k, s in enumerate(shops)]

    ours = scores(policy)
    for action in range(5):
        assert stats.ttest_rel(ours, scores(f"fixed:{action}"), alternative="greater").pvalue < 0.01


@pytest.mark.parametrize(
    ("agent", "actions", "continuous"),
    [("ppo", None, False), ("ppo", "continuous", True), ("sac", None, True), ("td3", None, True)],
)
def test_a_policy_file_brings_its_actions_decisions_and_population(
    agent, actions, continuous, tmp_path
):
    options = {"actions": actions, "decisions": None, "steps": 100, "validation_runs": 1}
    trained = train(agent, out=tmp_path, **TINY | options | {"population": None})
    policy = load_policy(tmp_path / "best.policy")
    assert policy.provenance["hyperparameters"]["gamma"] == 1
    assert (policy.provenance["population"], policy.provenance["trained_on"]["jobs"]) == (40, 28)
    assert policy.options["actions"] == ("continuous" if continuous else "discrete")
    assert policy.options["decisions"] is None
    result = solve("PSSOP1", policy=policy, evaluations=800)
    assert (result.algorithm, result.history[0].evaluations) == ("ncsea-wide", 80)
    assert isinstance(result.history[1].action, float) == continuous
    assert result.history == solve("PSSOP1", policy=trained, evaluations=800).history
    with pytest.raises(PssopError, match="trained with decisions=None, not 10"):
        solve("PSSOP1", policy=policy, decisions=10)
    study = compare([policy, "random"], "PSSOP1", 2, evaluations=800, jobs=1)
    assert study.runs.hypervolume[0] == result.hypervolume
    assert set(study.finished("best.policy")[0]["actions"]) <= set(range(5))


@pytest.mark.parametrize("environment", ["wide", "granularity"])
def test_training_on_a_mix_validates_each_shop_on_its_own_budget(environment):
    stream = InstanceStream(
        "validation", [2, 4], kind=["long", "classical"], evaluations=[200, 500]
    )
    options = {"environment": environment, "evaluations": None, "validation_runs": 20, "steps": 50}
    policy = train(instance="train-jobs2+4-long+classical-evaluations200+500", **TINY | options)
    runs = [solve(stream[k], policy=policy, population=6, seed=2**32 + k) for k in range(20)]
    assert {run.evaluations for run in runs} == {200, 500}
    best = max(score for _, score in policy.provenance["curve"])
    assert np.mean([run.hypervolume for run in runs]) == pytest.approx(best, abs=1e-5)


def test_a_run_resumes_with_its_own_settings_when_the_presets_have_changed(tmp_path, monkeypatch):
    first = train(out=tmp_path, steps=20, validation_runs=1, **TINY)
    monkeypatch.setitem(describe("PSSOP/WideGranularity-v0").presets, "ppo", {"net_arch": [3]})
    second = train(out=tmp_path, resume=True, steps=40, decisions=10, instance="train-jobs28")
    assert second.provenance["hyperparameters"] == first.provenance["hyperparameters"]
    assert [steps for steps, _ in second.provenance["curve"]] == [20, 40]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"agent": "sac", "environment": "granularity"}, "--env wide has them"),
        ({"agent": "td3", "actions": "discrete"}, "td3 takes continuous actions"),
        ({"agent": "dqn", "actions": "continuous"}, "dqn takes discrete actions"),
        ({"environment": "wdie"}, "did you mean 'wide'"),
    ],
)
def test_an_agent_that_does_not_fit_is_refused(options, cause):
    with pytest.raises(PssopError, match=cause):
        train(**TINY | options)
