"""Files as each format version wrote them. Never regenerate these: add new ones beside them."""

import functools
import json
import shutil
import sys
from datetime import datetime

import pytest

from pssop_agents import train
from pssop_gym import (
    PolicyError,
    PssopError,
    compare,
    load_instance,
    load_policy,
    load_result,
    load_study,
    solve,
)
from pssop_gym.own.importing import imported
from pssop_gym.own.records import is_same_thing, key_of
from pssop_gym.study.folder import StudyFolder
from pssop_gym.study.lineup import Lineup
from tests.support import FIXTURES, check_result

FROZEN = FIXTURES / "frozen"


def test_instance_format_1():
    instance = load_instance(FROZEN / "instance-1.json")
    assert [job.window for job in instance.jobs] == [(40, 60), (45, None), None]
    assert instance.jobs[0].operations[0].machines == {"Säge": 12, "Laser": 9.5}
    assert (instance.penalty_limit, instance.box) == (40, (55.25, 68.475, 10.6386281588))
    assert (instance.calendar.start, instance.calendar.unit) == (datetime(2027, 3, 1, 6), "hours")
    assert instance.notes == ("A sample of format 1.",)


def test_instance_format_2():
    instance = load_instance(FROZEN / "instance-2.json")
    assert (instance.evaluations, instance.jobs[1].window) == (60, (119, 141))


def test_instance_format_2_with_every_rule_alone_and_in_a_result():
    result = load_result(FROZEN / "result-1-rules.json")
    check_result(result)
    for instance in (result.instance, load_instance(FROZEN / "instance-2-rules.json")):
        frame, wheels, cart, gate = instance.jobs
        assert (cart.after, cart.weight, gate.release) == (("Frame", "Wheels"), 3, 18)
        assert (wheels.operations[0].start, frame.operations[0].step) == (0, "20")
        assert instance.changeovers["Booth"] == {"black": {"white": 2}, "white": {"black": 1}}
        assert instance.closed["Saw"] == ((24, 27), (162, 186))
        assert (instance.shifts["Booth"].every, instance.shifts["Booth"].open[1]) == (168, (24, 40))


def test_policy_format_1_with_a_continuous_action_and_named_features():
    policy = load_policy(FROZEN / "policy-1-continuous.policy")
    assert policy([0.3, 0.6, 0.4]) == pytest.approx([0.87108], abs=1e-4)
    assert policy.interface.features == ("progress", "key spread", "generations")


def test_study_format_2_opens_and_goes_on_with_its_choice_and_its_policies(tmp_path):
    shutil.copytree(FROZEN / "study-2", tmp_path / "study")
    study = load_study(tmp_path / "study")
    assert study.choices == {"tuned": {"policy": "fixed:1", "population": 3}}
    assert study.runs.hypervolume[:3].tolist() == pytest.approx([0, 0.93540573, 0.08430286])
    shops, options = list(study.instances.values()), {"population": 3, "jobs": 1, "report": False}
    longer = compare(["ncsea-wide/fixed:1"], shops, 3, out=tmp_path / "study", **options)
    assert longer.scores("two").shape == (2, 1, 3)
    assert (longer.scores("tuned") == longer.scores("ncsea-wide/fixed:1")).all()


def test_a_released_study_still_knows_the_shipped_policy():
    (contender,) = Lineup(["shipped"], {}).contenders
    assert contender.policy == "file:0b4494ef045ca8d7"


def test_a_released_study_goes_on_with_the_general_policy_and_the_presets_of_its_time(tmp_path):
    options = {"evaluations": 400, "population": 40, "jobs": 1, "report": False, "out": tmp_path}
    compare(["survival"], "general-test-3", 1, **options)
    settings = json.loads((tmp_path / "study.json").read_text())
    del settings["defaults"]  # which no released study has
    (tmp_path / "study.json").write_text(json.dumps(settings))
    agent = {"agent": "ppo", "algorithm": "ncsea-general", "validation_runs": 1}
    contenders = ["ncsea-general", "shipped:general", agent]
    study = compare(contenders, "general-test-3", 1, steps=1, training_seeds=1, **options)
    earlier, now = (
        solve("general-test-3", None, policy, 400, population=40).objectives.tolist()
        for policy in ("shipped:general-v0", None)
    )
    assert earlier != now
    assert [row["front"] for row in StudyFolder(tmp_path).rows().values()].count(earlier) == 2
    assert study._provenances["ncsea-general/train:ppo"][0]["envs"] == 16
    assert study.settings.contenders[2].policy == "file:a000cf7ca9fbcfbd"


def test_policy_format_1():
    policy = load_policy(FROZEN / "policy-1.policy")
    expected = [0.7709, 0.7501, 0.8113, 0.8628, 0.8842]
    assert policy.scores([0.3, 0.6, 0.4]) == pytest.approx(expected, abs=1e-4)
    assert policy.provenance["agent"] == "paper-dqn"


def test_result_format_1():
    result = load_result(FROZEN / "result-1.json")
    check_result(result)
    assert result.objectives.tolist() == [[57.75, 3.6], [60.25, 1.6]]


def test_study_format_1_opens_and_its_runs_repeat(tmp_path):
    shutil.copytree(FROZEN / "study-1", tmp_path / "study")
    study = load_study(tmp_path / "study")
    assert study.runs.hypervolume.tolist() == pytest.approx([0.65346122, 0.56788656] * 2)
    instance, budget = study.instances["frozen"], {"evaluations": 12, "population": 3, "jobs": 1}
    longer = compare(["again=ncsea"], instance, 3, out=tmp_path / "study", **budget)
    assert longer.summary.runs.tolist() == [3, 3, 3]
    assert (longer.scores("again") == longer.scores("ncsea")).all()


@pytest.mark.parametrize("run", sorted(FROZEN.glob("checkpoint-*/*")), ids=lambda run: run.name)
def test_a_checkpoint_resumes_with_the_settings_that_it_began_with(run, tmp_path):
    """Each was stopped halfway. `finished.policy` is where its own release took it from there."""
    shutil.copytree(run, tmp_path / "run")
    resumed = train(out=tmp_path / "run", resume=True)
    expected = load_policy(tmp_path / "run" / "finished.policy")
    assert resumed.provenance["hyperparameters"] == expected.provenance["hyperparameters"]
    for ours, theirs in zip(resumed.layers, expected.layers, strict=True):
        assert ours.weight == pytest.approx(theirs.weight, abs=1e-4)


def test_policy_format_2_names_its_observation():
    policy = load_policy(FROZEN / "policy-2.policy")
    assert policy.scores([0.3, 0.6])[:3] == pytest.approx([-0.01737, -0.00577, 0.04475], abs=1e-4)
    with pytest.raises(PolicyError, match="observation=features"):
        solve("PSSOP1", policy=policy)


@pytest.fixture
def released(tmp_path, monkeypatch):
    """A study and a training run of format 2, beside the user's code that they name."""
    if sys.version_info[:2] != (3, 11):
        pytest.skip("the digests of format 2 hold for one version of Python")
    shutil.copytree(FROZEN / "own-25fd006", tmp_path / "own")
    monkeypatch.chdir(tmp_path / "own")
    return tmp_path / "own"


def released_study(seeds, **options):
    shop = load_instance(FROZEN / "instance-1.json")
    training = {"steps": 8, "envs": 2, "validations": 1, "validation_runs": 1, "train_on": [shop]}
    training |= {"hyperparameters": {"net_arch": [3]}}
    contenders = {
        "rule": "mine.py:rule",
        "turn": "mine.py:Turn",
        "seeing": {"policy": "run/best.policy", "observation": "mine.py:features"},
        "loaded": load_policy("run/best.policy", observation=imported("mine.py:features")),
        "trained": {"agent": "a2c", "reward": "mine.py:gained"} | training,
    }
    options |= {"algorithm": "ncsea", "population": 3, "evaluations": 30, "training_seeds": 1}
    return compare(contenders, shop, seeds, out="study", jobs=1, report=False, **options)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_study_with_the_digests_of_format_2_goes_on(released):
    stages = set()
    assert released_study(2, callback=lambda stage, *_: stages.add(stage)).summary.runs.min() == 2
    assert stages == {"runs"}
    assert not released_study(3).failures


@pytest.mark.filterwarnings("ignore:features has changed")
def test_the_digests_of_format_2_still_tell_a_change(released):
    (released / "helper.py").write_text("SCALE = 3\nlevel = lambda x: 0")
    with pytest.raises(PssopError, match="your own rule has changed"):
        released_study(2)
    assert released_study(2, accept_changes=True).summary.runs.min() == 2


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_checkpoint_with_the_digests_of_format_2_resumes(released):
    def resume(**options):
        own = {"observation": imported("mine.py:features"), "reward": imported("mine.py:gained")}
        return train(out="run", resume=True, **own, **options)

    expected = load_policy("run/finished.policy").layers[0].weight
    assert resume().layers[0].weight == pytest.approx(expected, abs=1e-4)
    (released / "helper.py").write_text("SCALE = 3")
    with pytest.raises(PssopError, match="your own features has changed"):
        resume(steps=40)
    resume(steps=40, accept_changes=True)
    assert resume(steps=48).provenance["curve"][-1][0] == 48


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="it holds for one version of Python")
def test_a_partial_keeps_its_digest_of_format_2():
    rule = functools.partial(lambda observation, action: action, action=2)
    assert is_same_thing("@6c9c708bcad3f9e5", key_of(rule), rule)
    assert not is_same_thing("@6c9c708bcad3f9e6", key_of(rule), rule)


def test_study_format_3_opens_with_its_feedback_check_and_what_it_accepted():
    study = load_study(FROZEN / "study-3")
    assert study.contenders == ["rule", "rule (blind)", "tuned"]
    assert list(study.feedback.index) == ["rule"] and study.summary.runs.tolist() == [2, 2, 2]
    assert study.warnings == ["Changes during the study were accepted in the code of rule."]


def test_study_format_2_opens_without_the_code_that_it_names():
    study = load_study(FROZEN / "study-2-own")
    assert study.runs.best_penalty.tolist() == pytest.approx([1.6, 0] * 2)
    assert (list(study.curves), set(study.runs.version)) == (["seeing"], {"0.2.0"})


@pytest.fixture
def third_release(tmp_path, monkeypatch):
    """A study, a training run and a result of 9371f08, beside the problem that they are of."""
    shutil.copytree(FROZEN / "own-9371f08", tmp_path / "own")
    monkeypatch.chdir(tmp_path / "own")
    return tmp_path / "own"


def study_of_the_third_release(seeds, **options):
    contenders = {
        "rule": "ncsea/mine.py:rule",
        "turn": "ncsea/mine.py:Turn",
        "seeing": {"policy": "run/best.policy", "observation": "mine.py:features"},
        "tuned": {"policy": "best-fixed", "validation_runs": 1, "train_on": "mine.py:problem"},
        "usual": "ncsea-general",
    }
    options |= {"population": 4, "evaluations": 40, "jobs": 1, "report": False}
    return compare(contenders, "mine.py:problem", seeds, out="study", **options)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_study_of_format_3_goes_on_with_its_problem_and_its_box(third_release):
    before = load_study("study")
    for seeds in (2, 3):
        study = study_of_the_third_release(seeds)
        assert study.summary.runs.tolist() == [seeds] * 5
    assert study.instances["beam"].box == before.instances["beam"].box
    assert before.rows.items() <= study.rows.items()


def test_the_digests_of_format_3_still_tell_a_change(third_release):
    file = third_release / "mine.py"
    file.write_text(file.read_text().replace("scale = 2", "scale = 3"))
    with pytest.raises(PssopError, match=r"beam.* changed"):
        study_of_the_third_release(2)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_checkpoint_of_format_3_resumes_on_its_problem(third_release):
    own = {"instance": "mine.py:problem", "observation": imported("mine.py:features")}
    expected = load_policy("run/finished.policy").layers[0].weight
    resumed = train(out="run", resume=True, **own)
    assert resumed.layers[0].weight == pytest.approx(expected, abs=1e-4)


def test_a_result_of_format_2_has_the_run_that_solve_still_makes(third_release):
    stored = load_result("result.json")
    again = solve(
        "mine.py:problem", policy="shipped:general-v0", population=4, evaluations=40, unique=False
    )
    assert len(stored.variables) and stored.variables == pytest.approx(again.variables)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_study_of_format_4_keeps_its_front_and_knows_its_problem(tmp_path, monkeypatch):
    def go_on(seeds):
        options = {"population": 4, "evaluations": 40, "jobs": 1, "report": False}
        return compare(["ncsea"], "mine.py:problem", seeds, out="study", metric="igd+", **options)

    shutil.copytree(FROZEN / "study-4", tmp_path / "own")
    monkeypatch.chdir(tmp_path / "own")
    stored = load_study("study", metric="igd+").scores("ncsea")
    assert stored.ravel() == pytest.approx([0.22037136, 0.15231863])
    assert (go_on(3).scores("ncsea")[..., :2] == stored).all()
    file = tmp_path / "own" / "mine.py"
    file.write_text(file.read_text().replace("0.2 - x", "0.3 - x"))
    with pytest.raises(PssopError, match="beam"):
        go_on(4)


@pytest.fixture
def own_algorithm(tmp_path, monkeypatch):
    """Policy 3, checkpoint 4, result 3 and problem description 2, beside their code."""
    shutil.copytree(FROZEN / "own-algorithm", tmp_path / "own")
    monkeypatch.chdir(tmp_path / "own")


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_policy_and_a_checkpoint_of_an_own_algorithm(own_algorithm):
    expected = load_policy("run/finished.policy")
    assert expected.scores([0.5] * 12)[:2] == pytest.approx([-0.010443, 0.005927], abs=1e-5)
    resumed = train(out="run", resume=True, algorithm="mine.py:Split")
    assert resumed.layers[0].weight == pytest.approx(expected.layers[0].weight, abs=1e-4)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_result_and_a_study_with_three_objectives_of_which_one_is_maximised(own_algorithm):
    result = load_result("result.json")
    assert (result.objectives[-1].tolist(), result.instance.maximised) == ([24, 72, 8], (1,))
    assert load_study("study").runs.hypervolume.tolist() == pytest.approx([0.0890348, 0.0840279])
    options = {"population": 4, "evaluations": 40, "jobs": 1, "report": False}
    assert (
        len(compare(["mine.py:Split/random"], "mine.py:problem", 2, out="study", **options).rows)
        == 4
    )
