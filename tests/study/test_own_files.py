"""How the user's files are imported, copied for each run, and known again."""

import gc
import os
import random
import shutil
import subprocess
import sys
import textwrap
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest
import torch

from pssop_agents import train
from pssop_gym import InstanceStream, PssopError, compare, save_instance, solve
from pssop_gym.own.definitions import definition
from pssop_gym.own.identity import fingerprint
from pssop_gym.own.importing import Importer
from pssop_gym.own.packing import copied, pack
from tests.support import SMALL, generators, python

QUICK = SMALL | {"jobs": 1, "report": False, "algorithm": "ncsea-wide"}
ACTION = "ACTION = {0}\ndef pick():\n    return {0}\n"
# Ways to a helper that chooses the action: the code of mine.py, and where the helper is.
WAYS = {
    "module": ("import helper\nrule = lambda _: helper.ACTION", "helper.py"),
    "name": ("from helper import pick\nrule = lambda _: pick()", "helper.py"),
    "in the function": ("def rule(_):\n import helper\n return helper.pick()", "helper.py"),
    "package": ("import lab.rules\nrule = lambda _: lab.rules.pick()", "lab/rules.py"),
    "package, in the function": (
        "import lab\ndef rule(_):\n import lab.rules\n return lab.rules.ACTION",
        "lab/rules.py",
    ),
    "relative, in a helper's function": ("from lab.door import rule", "lab/rules.py"),
    "by a computed name": (
        "import helper\nrule = lambda _: getattr(helper, 'pi' 'ck')()",
        "helper.py",
    ),
    "through globals": (
        "from helper import pick\nrule = lambda _: globals()['pick']()",
        "helper.py",
    ),
    "importlib": (
        "import importlib\nh = importlib.import_module('helper')\nrule = lambda _: h.ACTION",
        "helper.py",
    ),
    "its own search path": (
        "import sys, pathlib\nsys.path.append(str(pathlib.Path(__file__).with_name('lab')))\n"
        "import rules\nrule = lambda _: rules.ACTION",
        "lab/rules.py",
    ),
    "cached": (
        "import functools, helper\n@functools.lru_cache(9)\n"
        "def level(k):\n return level(k - 1) if k else helper.ACTION\nrule = lambda _: level(2)",
        "helper.py",
    ),
    "a cached property": (
        "import functools, helper\nclass rule:\n @functools.cached_property\n"
        " def level(self):\n  return helper.ACTION\n def __call__(self, _):\n  return self.level",
        "helper.py",
    ),
    "a dataclass": (
        "import dataclasses, helper\n@dataclasses.dataclass(frozen=True)\nclass rule:\n"
        " level: int = helper.ACTION\n def __call__(self, _):\n  return self.level",
        "helper.py",
    ),
}


def agent(folder, way, action):
    code, helper = WAYS[way]
    (folder / "lab").mkdir(parents=True, exist_ok=True)
    (folder / "lab/door.py").write_text("def rule(_):\n from . import rules\n return rules.ACTION")
    (folder / helper).write_text(ACTION.format(action))
    (folder / "mine.py").write_text(code)
    return f"{folder}/mine.py:rule"


@pytest.mark.parametrize("jobs", [1, 2])
def test_agents_in_two_folders_each_use_their_own_helper_however_they_reach_it(tmp_path, jobs):
    contenders = {str(action): f"fixed:{action}" for action in (0, 4)}
    for k, way in enumerate(WAYS):
        contenders |= {f"{a} {way}": agent(tmp_path / f"{k}-{a}", way, a) for a in (0, 4)}
    path, modules = list(sys.path), {"helper", "lab", "rules"}
    study = compare(contenders, "test-0-jobs9-classical", 2, **QUICK | {"jobs": jobs})
    assert not study.warnings
    means = study.summary["mean"]
    assert means["0"] != means["4"]
    assert {name: mean for name, mean in means.items() if mean != means[name[0]]} == {}
    assert sys.path == path and not modules & sys.modules.keys()


@pytest.mark.parametrize("way", WAYS)
def test_an_edited_helper_is_refused_and_a_copy_needs_no_file(tmp_path, way):
    rule, options = agent(tmp_path / "agent", way, 1), QUICK | {"out": tmp_path / "study"}
    compare([rule], "PSSOP1", 1, **options)
    assert compare([rule], "PSSOP1", 2, **options).summary.runs.tolist() == [2]
    agent(tmp_path / "agent", way, 2)
    with pytest.raises(PssopError, match="has changed"):
        compare([rule], "PSSOP1", 2, **options)
    original = Importer()(rule)
    digest, twice = fingerprint(original), copied(copied(original))
    shutil.rmtree(tmp_path / "agent")
    assert (fingerprint(twice), twice(None)) == (digest, 2)


def test_a_worker_without_the_files_gives_the_same_digest(tmp_path):
    rule = Importer()(agent(tmp_path / "agent", "package, in the function", 3))
    (tmp_path / "packed").write_bytes(pack(rule))
    shutil.rmtree(tmp_path / "agent")
    code = "import pickle, sys\nfrom pssop_gym.own.identity import fingerprint\n"
    code += "rule = pickle.load(open(sys.argv[1], 'rb'))\nprint(fingerprint(rule), rule(None))"
    assert python(code, tmp_path / "packed").stdout.split() == [fingerprint(rule), "3"]


def test_what_one_contender_does_to_a_helper_does_not_reach_another(tmp_path):
    first = agent(tmp_path, "module", 0)
    (tmp_path / "other.py").write_text(WAYS["module"][0] + "\nhelper.ACTION = 4")
    contenders = {"a": first, "b": f"{tmp_path}/other.py:rule", "c": "fixed:0", "d": "fixed:4"}
    means = compare(contenders, "test-0-jobs9-classical", 1, **QUICK).summary["mean"]
    assert means["a"] == means["c"] != means["b"] == means["d"]


def test_the_programs_own_module_of_that_name_is_neither_used_nor_lost(tmp_path, monkeypatch):
    agent(tmp_path / "program", "module", 1)
    monkeypatch.syspath_prepend(tmp_path / "program")
    try:
        import helper

        assert Importer()(agent(tmp_path / "agent", "in the function", 2))(None) == 2
        assert sys.modules["helper"] is helper
        helper.ACTION = 3  # the program's own file is shared with it
        assert Importer()(f"{tmp_path}/program/mine.py:rule")(None) == 3
    finally:
        del sys.modules["helper"]


def test_a_module_that_is_imported_by_its_name_counts(tmp_path):
    code = "import importlib\nrule = lambda _: importlib.import_module('helper').ACTION"
    digests = set()
    for action in (1, 2):
        rule = agent(tmp_path, "module", action)
        (tmp_path / "mine.py").write_text(code)
        digests.add(fingerprint(Importer()(rule)))
    assert len(digests) == 2


def test_each_run_draws_from_global_generators_of_its_own():
    def drawing(_):
        return (random.randrange(5) + np.random.randint(5) + int(torch.randint(5, ()))) % 5

    before = generators()
    studies = [compare([drawing], "PSSOP1", seeds, **QUICK) for seeds in ([0, 1], [1])]
    first, second, alone = (row["actions"] for s in studies for row in s.rows.values())
    assert first != second == alone and generators() == before


def test_a_copy_shares_its_state_within_itself_and_not_with_the_original(tmp_path):
    (tmp_path / "helper.py").write_text("count = 0\ndef read():\n    return count")
    (tmp_path / "mine.py").write_text(
        "import helper, xml.dom.minidom\ndef rule():\n    helper.count += 1\n"
        "    return helper.read(), xml.dom.minidom.__name__"
    )
    rule, total = Importer()(f"{tmp_path}/mine.py:rule"), 0

    def add():
        nonlocal total
        total += 1

    copy, (add_copy, read_copy) = copied(rule), copied((add, lambda: total))
    add_copy()
    assert [copy()[0], copy()[0], rule()[0], read_copy(), total] == [1, 2, 1, 1, 0]


def test_only_what_the_code_does_counts(tmp_path):
    def digest(code):
        (tmp_path / "mine.py").write_text(textwrap.dedent(code))
        return fingerprint(Importer()(f"{tmp_path}/mine.py:rule"))

    plain = digest("class rule:\n def __call__(self, x): return (x + 1)")
    assert plain == digest('''
        """A module."""
        unused = 3

        class rule:
            """A class."""

            def __call__(self, x: int) -> int:
                """A method."""
                return x + 1  # a comment
        ''')
    assert plain != digest("class rule:\n def __call__(self, x): return x + 1.0")
    assert len({digest(f"n = {n}\ndef rule(x): return x.n") for n in (1, 2)}) == 1
    pair = "rule = [lambda a, b: a < b, lambda a, b: a > b][{}]"
    assert digest(pair.format(0)) != digest(pair.format(1))
    assert digest("def rule(x, k=1): return k") != digest("def rule(x, k=2): return k")


def test_code_that_was_edited_after_its_import_is_not_taken_for_the_new_code(tmp_path):
    (tmp_path / "mine.py").write_text("def rule(x): return x < 71")
    stale = Importer()(f"{tmp_path}/mine.py:rule")
    (tmp_path / "mine.py").write_text("def rule(x): return x > 71")
    assert fingerprint(stale) != fingerprint(Importer()(f"{tmp_path}/mine.py:rule"))


def test_a_definition_is_the_same_in_every_python(tmp_path):
    """Frozen, so that it holds on whichever Python runs the tests."""
    (tmp_path / "mine.py").write_text(
        "def rule(x, *, k=2):\n    def inner(y):\n        return [v**k for v in y if v]\n"
        "    return max(inner(x), default=None)"
    )
    rule = Importer()(f"{tmp_path}/mine.py:rule")
    assert "ListComp" in definition(rule.__code__)
    assert fingerprint(rule).startswith("4eec70e173db97da9f6e")


class Network(torch.nn.Module):
    def __init__(self, part):
        super().__init__()
        self.part = part


def hooked(factor):
    layer = torch.nn.Identity()
    layer.register_forward_hook(lambda _, __, output: factor * output)
    return layer


def decorated(action):
    return torch.no_grad()(lambda _: action)


@pytest.mark.parametrize(
    "make",
    [
        lambda k: Network(torch.full((2,), k)),
        lambda k: Network(torch.full((2,), k, dtype=torch.bfloat16)),
        lambda k: Network([torch.tanh, torch.relu][k]),
        lambda k: Network({"sizes": [np.array([k])]}),
        lambda k: torch.nn.Dropout().train(bool(k)),
        lambda k: [np.minimum, np.maximum][k],
        lambda k: [min, max][k],
        lambda k: [[0], (0,)][k],
        lambda k: np.ma.masked_array([1, 2], [0, k]),
        lambda k: np.random.default_rng(k).random,
        lambda k: {"b", "a", str(k)},
        lambda k: Path(str(k)),
        hooked,
        decorated,
    ],
)
def test_values_and_weights_count(make):
    assert fingerprint(make(0)) == fingerprint(make(0)) != fingerprint(make(1))


def test_mere_use_is_no_change():
    network, used = torch.nn.Linear(2, 2), [random.choice, threading.Lock()]
    before = fingerprint([network, used])
    network.eval()(torch.ones(2)).sum().backward()
    state = random.getstate()
    random.random()
    after = fingerprint([network, used])
    random.setstate(state)
    assert after == before


class Learner:
    def __init__(self, carries):
        self.carries, self.total = carries, 0

    def start(self, observation_size, action_count, seed):
        self.forget(seed)

    def forget(self, seed):
        self.seen, self.rng = [], np.random.default_rng(seed)

    def act(self, observation, progress):
        self.seen.append(observation)
        return self.rng.integers(5)

    def learn(self, *transition):
        self.total += self.carries


def test_a_controller_has_changed_only_if_a_run_left_something_that_the_next_one_gets(tmp_path):
    for carries in (0, 1):
        controller, options = Learner(carries), QUICK | {"out": tmp_path / str(carries)}
        compare([controller], "PSSOP1", 1, **options)
        solve("PSSOP1", "ncsea-wide", controller, **SMALL)
        if not carries:
            assert compare([controller], "PSSOP1", 2, **options).summary.runs.tolist() == [2]
    with pytest.raises(PssopError, match="your own Learner has changed"):
        compare([controller], "PSSOP1", 2, **options)


def test_a_change_can_be_accepted_once_and_the_study_says_so(tmp_path):
    rule, options = agent(tmp_path / "agent", "module", 1), QUICK | {"out": tmp_path / "study"}
    compare({"mine": rule}, "PSSOP1", 1, **options)
    agent(tmp_path / "agent", "module", 2)
    words = f"compare mine={rule} -i PSSOP1 --seeds 2 --jobs 1 --out {tmp_path}/study"
    words += " --algorithm ncsea-wide --population 12 --evaluations 240 --accept-changes"
    environment = os.environ | {"PYTHONHASHSEED": "3"}
    subprocess.run([sys.executable, "-m", "pssop_cli", *words.split()], check=True, env=environment)
    study = compare({"mine": rule}, "PSSOP1", 3, **options)
    assert study.warnings == ["Changes during the study were accepted in the code of mine."]
    assert study.summary.runs.tolist() == [3]
    agent(tmp_path / "agent", "module", 3)
    with pytest.raises(PssopError, match="--accept-changes"):
        compare({"mine": rule}, "PSSOP1", 3, **options)


@pytest.mark.parametrize(
    "learner",
    [
        {"policy": "best-fixed", "validation_runs": 1},
        {"agent": "paper-dqn", "steps": 2, "envs": 1, "validations": 1, "validation_runs": 1},
    ],
)
def test_an_edited_training_file_is_refused(tmp_path, learner):
    def study(**more):
        options = QUICK | {"out": tmp_path / "study", "training_seeds": 1} | more
        return compare({"it": learner}, "PSSOP1", 1, train_on=tmp_path / "shops", **options)

    save_instance(InstanceStream("train", 3)[0], tmp_path / "shops" / "a.json")
    study()
    study()
    save_instance(InstanceStream("train", 3)[1], tmp_path / "shops" / "b.json")
    with pytest.raises(PssopError, match="shops has changed since 'it' learned from it"):
        study()
    assert "the training shops of it" in study(accept_changes=True).warnings[0]


class Steps:
    """An observation with memory."""

    count = 0

    def __call__(self, now):
        self.count += 1
        return [self.count / 10]


TINY = {"environment": "wide", "steps": 20, "envs": 2, "validations": 1, "validation_runs": 2}


def test_a_policy_in_memory_knows_its_observation_as_it_was_in_training(tmp_path):
    weights = {"scale": 1}

    def features(now):
        return [now.hypervolume * weights["scale"]]

    policy = train(observation=features, instance="PSSOP1", **TINY, **SMALL)
    with warnings.catch_warnings(action="error"):
        solve("PSSOP1", policy=policy, **SMALL)
    weights["scale"] = 100
    policy.save(tmp_path / "later.policy")
    for played, options in ((policy, {}), (tmp_path / "later.policy", {"observation": features})):
        with pytest.warns(UserWarning, match="features has changed since"):
            solve("PSSOP1", policy=played, **options, **SMALL)


@pytest.mark.filterwarnings("error:.*has changed")
def test_each_run_of_a_policy_has_its_own_observation():
    given = Steps()
    policy = train(observation=given, instance="PSSOP1", **TINY, **SMALL)
    runs = [solve("PSSOP1", policy=policy, **SMALL).history for _ in range(2)]
    assert runs[0] == runs[1] and given.count == 0 == policy.interface.observation.count


def test_equal_code_without_its_file_does_not_change_a_digest(tmp_path):
    gone = Importer()(agent(tmp_path / "gone", "name", 1))
    shutil.rmtree(tmp_path / "gone")
    fingerprint(gone)
    rule = agent(tmp_path / "kept", "name", 1)
    beside_it = fingerprint(Importer()(rule))
    del gone
    gc.collect()
    assert fingerprint(Importer()(rule)) == beside_it
