"""Studies of the user's own code."""

import os
import subprocess
import sys

import pytest

from pssop_gym import InstanceStream, PssopError, compare, load_instance, load_study, solve
from pssop_gym.own.identity import fingerprint
from pssop_gym.own.importing import imported
from tests.support import SMALL

QUICK = SMALL | {"jobs": 1, "report": False, "algorithm": "ncsea"}
MINE = """
import numpy as np
from helper import LIMIT
import helper

ACTIONS = {"low": 3, "high": 0}

def kind(x):
    return "low" if x < LIMIT else "high"

def rule(observation):
    return ACTIONS[kind(np.abs(observation[1]) * helper.SCALE)] if "a" in {"a", "b", "c"} else 0

class Counter:
    calls = 0
    def start(self, observation_size, action_count, seed): pass
    def learn(self, *transition): pass
    def act(self, observation, progress):
        self.calls += 1
        return rule(observation) + self.calls % 2
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "helper.py").write_text("LIMIT, SCALE = 0.3, 1\n")
    (tmp_path / "mine.py").write_text(MINE)
    return tmp_path / "mine.py"


def test_functions_and_controllers_give_their_own_runs_on_other_processes(mine):
    calls = []

    def counting(observation):
        calls.append(1)
        return len(calls) % 5

    contenders = [
        "mine.py:rule",
        "ncsea/mine.py:Counter",
        {"name": "two", "policy": [counting] * 2},
    ]
    study = compare(contenders, "PSSOP1", 3, **QUICK | {"jobs": 2})
    assert not calls
    for name, policy in zip(
        study.contenders, ["mine.py:rule", "mine.py:Counter", counting], strict=True
    ):
        expected = solve("PSSOP1", "ncsea", imported(policy), seed=2, **SMALL).hypervolume
        assert study.scores(name)[-1, 0, 2] * study.units["PSSOP1"] == pytest.approx(expected)
    assert study.contenders == ["ncsea/rule", "ncsea/Counter", "two"]


def test_a_study_resumes_in_another_process_and_notices_a_change(mine):
    options = QUICK | {"out": "study"}
    compare(["mine.py:rule", "mine.py:Counter"], "PSSOP1", 1, **options)
    mine.write_text("# A comment changes nothing.\n" + MINE)
    words = "compare ncsea/mine.py:rule ncsea/mine.py:Counter -i PSSOP1 --seeds 2 --jobs 1"
    words += " --out study --population 12 --evaluations 240"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    subprocess.run([sys.executable, "-m", "pssop_cli", *words.split()], check=True, env=environment)
    mine.write_text("raise SystemExit('opening a study ran this')")
    assert load_study("study").summary.runs.tolist() == [2, 2]
    with pytest.raises(PssopError, match=r"'ncsea/rule' has runs to make.*your own rule is needed"):
        compare(["random"], "PSSOP1", 3, **options)
    assert compare(["random"], "PSSOP1", 2, **options).summary.runs.tolist() == [2, 2, 2]
    mine.write_text(MINE.replace('"low": 3', '"low": 2'))
    with pytest.raises(PssopError, match="a different contender named 'ncsea/rule'"):
        compare(["mine.py:rule"], "PSSOP1", 3, **options)


@pytest.mark.parametrize("name", ["rule", "Counter"])
def test_a_fingerprint_follows_all_that_the_code_uses(mine, name):
    def digest(old="", new=""):
        mine.write_text(MINE.replace(old, new))
        return fingerprint(imported(f"mine.py:{name}"))

    first = digest()
    assert digest("\n\n", "\n\n\n") == digest("import helper", "import helper; unused = 1") == first
    assert (
        len({first, digest("x < LIMIT", "x > LIMIT"), digest("[1]", "[2]"), digest("abs", "exp")})
        == 4
    )
    mine.with_name("helper.py").write_text("LIMIT, SCALE = 0.3, 2\n")
    assert digest() != first


def test_a_study_leaves_the_users_classes_as_they_are():
    chosen = [0]

    class Mine:
        start = learn = lambda *_: None

        def act(self, observation, progress):
            return chosen[0]

    compare([Mine()], "PSSOP1", 1, **QUICK)
    chosen[0] = 4
    assert Mine().act(None, 0) == 4


@pytest.mark.parametrize(
    ("text", "contender", "cause"),
    [
        (MINE, "mine.py:rul", "did you mean 'rule'"),
        (MINE, "yours.py:rule", "yours.py: no such file"),
        ("\n\n1 / 0", "mine.py:rule", "mine.py, line 3: ZeroDivisionError"),
        ("def rule(:", "mine.py:rule", "SyntaxError"),
        (
            "import threading\nlock = threading.Lock()\nrule = lambda _: lock",
            "mine.py:rule",
            "cannot be copied",
        ),
    ],
)
def test_bad_code_is_refused_in_a_line(mine, text, contender, cause):
    mine.write_text(text)
    with pytest.raises(PssopError, match=cause):
        compare([contender], "PSSOP1", 1, **QUICK)


def test_a_stored_study_cannot_name_code_to_run(mine, tmp_path):
    compare(["mine=random"], "PSSOP1", 1, out="study", **QUICK)
    mine.write_text("open('ran', 'w')\ndef rule(observation): return 0")
    file = tmp_path / "study" / "study.json"
    file.write_text(file.read_text().replace('"random"', '"mine.py:rule"'))
    assert len(compare(["fixed:0"], "PSSOP1", 2, out="study", **QUICK).failures) == 1
    assert not (tmp_path / "ran").exists()


def test_an_agent_trains_with_own_functions_and_the_study_keeps_its_logs_and_curves(tmp_path):
    agent = {"name": "../mine", "agent": "a2c", "envs": 2, "validations": 2, "validation_runs": 1}
    agent |= {"observation": lambda now: [now.progress], "reward": lambda _, now: now.hypervolume}
    training = {"training_seeds": 2, "steps": 36, "train_on": [load_instance("PSSOP2")]}
    study = compare([agent], "PSSOP1", 2, out=tmp_path, **training, **QUICK | {"report": True})
    assert not study.warnings
    assert [[steps for steps, _ in curve] for curve in study.curves["../mine"]] == [[18, 36]] * 2
    assert len(list(tmp_path.glob("logs/mine-*/seed-[01]/events.*"))) == 2
    assert "training steps" in (tmp_path / "report.html").read_text("utf-8")


def test_a_reward_of_ones_own_pays_a_controller_that_learns():
    paid = []

    class Listener:
        start, act = lambda *_: None, lambda *_: 0

        def learn(self, observation, action, reward, after, done):
            paid.append(reward)

    solve("PSSOP1", "ncsea", Listener(), reward=lambda a, b: b.evaluations + a.evaluations, **SMALL)
    assert paid[:2] == [24 + 48, 48 + 72]
    lazy = {"policy": "bandit", "reward": lambda *_: 0}
    expected = solve("PSSOP1", "ncsea", **lazy, **SMALL).hypervolume
    assert compare([lazy], "PSSOP1", 1, **QUICK).runs.hypervolume[0] == expected


def test_a_folder_and_a_stream_stand_for_their_shops(tmp_path):
    for name in ("shop-10.txt", "shop-2.txt", "README.md", ".hidden"):
        (tmp_path / name).write_text("1 1\n0 5\n" if name[0] == "s" else "no shop")
    study = compare(["random"], [tmp_path, InstanceStream("test", 2)], 1, **QUICK)
    assert list(study.instances)[:3] == ["shop-2", "shop-10", "test-0-jobs2"]
    assert len(study.instances) == 22
    (tmp_path / "empty").mkdir()
    with pytest.raises(PssopError, match="no instance in it"):
        compare(["random"], tmp_path / "empty")
