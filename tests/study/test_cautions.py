"""What a study says, or refuses, where its numbers would mislead."""

import dataclasses
import json
import warnings

import gymnasium as gym
import numpy as np
import pytest

from pssop_gym import InstanceStream, Layer, Policy, PssopError, compare, load_instance, load_study
from pssop_gym.study import statistics as st
from pssop_gym.study.lineup import Lineup
from pssop_gym.study.ranking import Ranking, finding
from tests.own_problems import problem
from tests.support import SMALL

QUIET = SMALL | {"jobs": 1, "report": False}


def first_action(environment, provenance=None, **options):
    """A policy file that always takes action 0."""
    env = gym.make(environment, **options)
    bias = np.eye(env.action_space.n, dtype="f4")[0]
    layer = Layer(np.zeros((len(bias), *env.observation_space.shape), "f4"), bias)
    return dataclasses.replace(
        Policy(env.unwrapped.interface, [layer]), provenance=provenance or {}
    )


@pytest.mark.parametrize(
    ("environment", "options"),
    [
        ("PSSOP/Granularity-v0", {"granularities": [6.0, 12.0]}),
        ("PSSOP/WideGranularity-v0", {"decisions": 3}),
        ("PSSOP/WideGranularity-v0", {"decisions": None}),
        ("PSSOP/Operator-v0", {"timing": "earliest"}),
    ],
)
def test_baselines_with_other_actions_are_named_with_a_remedy_that_works(environment, options):
    contenders = {"mine": first_action(environment, **options), "held": "fixed:0"}
    ((option, value),) = options.items()
    study = compare(contenders, "PSSOP1", 2, **QUIET)
    (warning,) = study.warnings
    assert "held with another setting" in warning and f"{option}={value!r}" in warning
    assert option in study.tables()["contenders"].rows[0][-1]
    study = compare(contenders, "PSSOP1", 2, **options, **QUIET)
    assert not study.warnings and (study.scores("mine") == study.scores("held")).all()


def test_so_are_those_beside_a_model(tmp_path):
    from stable_baselines3 import A2C

    model = A2C("MlpPolicy", gym.make("PSSOP/Granularity-v0", granularities=[6, 12], **SMALL))
    compare({"mine": model, "held": "fixed:0"}, "PSSOP1", 1, out=tmp_path, **QUIET)
    actions, training = load_study(tmp_path).warnings
    assert "granularities [6.0, 12.0]" in actions and "trained or chosen on PSSOP1" in training


@pytest.mark.parametrize(
    ("provenance", "seen"),
    [
        ({"shop_fingerprints": [load_instance("PSSOP1").fingerprint]}, "PSSOP1,"),
        ({"trained_on": vars(InstanceStream("train", 3))}, "train-1-jobs3,"),
        ({"validated_on": ["bracket"]}, "bracket,"),
        ({"trained_on": vars(InstanceStream("train", 4)), "validated_on": {"split": 3}}, None),
    ],
)
def test_a_test_on_the_training_instances_is_noted(provenance, seen):
    policy = first_action("PSSOP/Granularity-v0", provenance)
    study = compare({"mine": policy}, ["PSSOP1", "train-1-jobs3", problem()], 1, **QUIET)
    notes = [line for line in study.warnings if line.startswith("mine was trained or chosen on")]
    assert [line.split()[6] for line in notes] == ([seen] if seen else [])


@pytest.mark.parametrize(
    ("contenders", "is_warned"),
    [
        (["ncsea", "random"], True),
        (["online-dqn"], True),
        (["ncsea", "ncsea/random"], False),
        (["ncsea", "ncsea-plus", "random"], False),
        (["nsga2", "random"], False),
    ],
)
def test_a_baseline_that_does_not_follow_the_papers_algorithm_says_so(contenders, is_warned):
    with warnings.catch_warnings(record=True, action="always") as caught:
        Lineup(contenders, {})
    assert any("not on the paper's ncsea" in str(each.message) for each in caught) == is_warned


def test_another_budget_is_refused_as_such(tmp_path):
    options = {"jobs": 1, "report": False}
    own, given = options | {"out": tmp_path / "own"}, options | {"out": tmp_path / "given"}
    compare(["nsga2"], problem(name="a"), 1, **own)
    compare(["nsga2"], problem(name="a"), 1, evaluations=10_000, **given)
    for name in "ab":
        with pytest.raises(PssopError, match="begun with each instance's own budget"):
            compare(["nsga2"], problem(name=name), 1, evaluations=10_000, **own)
        with pytest.raises(PssopError, match="begun with evaluations=10000, not each"):
            compare(["nsga2"], problem(name=name), 1, **given)


def test_the_finding_denies_nothing_that_the_table_says():
    own, other = np.random.default_rng(0).normal(0, 1, (2, 1, 1, 10))
    for lead in np.linspace(0, 3, 300):
        ranking = Ranking({"a": own + lead, "b": other, "c": other})
        p = st.holm([ranking.lead("a", other).p for other in "bc"])
        if (p < 0.05).all() and not ranking.is_beaten("b") and not ranking.is_beaten("c"):
            text = finding(ranking, "score", [{"a", "b"}, {"a", "c"}])
            assert "no significant" not in text and "by the tests against the reference" in text
            return
    pytest.fail("no lead is significant against the reference alone")


def test_a_shares_interval_stays_within_what_can_be(tmp_path):
    study = compare(["ncsea-plus"], "PSSOP1", 2, jobs=1, out=tmp_path, evaluations=3000)
    row = study.summary.iloc[0]
    assert st.mean(study.scores("ncsea-plus")).estimate().high > 1 == row.mean_high == row.iqm_high
    assert "1 contender on 1 instance, each with 2 seeds" in (tmp_path / "report.html").read_text()


def test_a_damaged_study_is_refused_or_opens_whole(tmp_path):
    """Each field of each file is given values of the wrong kinds, and is left out."""
    out = tmp_path / "study"
    given = problem(front=[[400, 9], [999, 1]])
    tuned = {"policy": "best-fixed", "validation_runs": 1}
    compare(["ncsea/random", tuned], given, 1, out=out, **QUIET)
    refused = 0
    for file in [out / "study.json", *out.glob("inputs/*.json"), min(out.glob("runs/*"))]:
        was = file.read_text()
        fields = json.loads(was)
        for key in fields:
            left_out = {name: value for name, value in fields.items() if name != key}
            for edited in (
                *(fields | {key: x} for x in (None, "x", [], [[1]], {"a": 1})),
                left_out,
            ):
                file.write_text(json.dumps(edited))
                try:
                    str(load_study(out, metric="igd"))
                except PssopError:
                    refused += 1
        file.write_text(was)
    assert refused > 150
