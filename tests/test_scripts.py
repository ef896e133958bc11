"""A tiny run of the demo, the speed benchmark and each experiment, so that none rots unseen."""

import importlib
import json
import os
import re
import shutil

import numpy as np
import pytest

from pssop_gym import load_policy
from tests.support import FIXTURES, ROOT, python

pytestmark = pytest.mark.slow

EXPERIMENTS = ROOT / "scripts" / "experiments"
MEASURE = "evaluate_general.py --quick --jobs 1 --only"
RUN = """
import os, runpy, sys
sys.argv.pop(0)
sys.path[0] = os.path.dirname(sys.argv[0])
runpy.run_path(sys.argv[0], run_name="__main__")
"""


@pytest.fixture
def script(tmp_path):
    """Runs a script where the public benchmark files are stood in for by our own small ones."""
    names = [*(f"jsp/{name}.txt" for name in ("la21", "ta01", "ta41", "ta71")), "fjsp/Mk08.fjs"]
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        sample = "small.fjs" if name.endswith("fjs") else "small.jsp.txt"
        shutil.copy(FIXTURES / "benchmarks" / sample, tmp_path / name)
    (tmp_path / "optima.csv").write_text("file,upper_bound\n" + ",9\n".join([*names, ""]))
    kinds = ("assembly", "changeovers", "taillard", "brandimarte")
    for kind in kinds:
        shutil.copy(FIXTURES / "benchmarks/small.jsp.txt", tmp_path / f"{kind}.txt")
    (tmp_path / "best-known.csv").write_text("file,upper_bound\n" + ".txt,9\n".join([*kinds, ""]))
    folders = dict.fromkeys(
        ("PSSOP_BENCHMARKS", "PSSOP_PUBLISHED", "PSSOP_PROBLEMS"), str(tmp_path)
    )
    env = os.environ | folders | {"PYTHONUTF8": "1"}

    def run(command, before=""):
        name, *arguments = command.split()
        return python(before + RUN, EXPERIMENTS / name, *arguments, cwd=tmp_path, env=env).stdout

    return run


def written(folder):
    """The result files of a quick run, which are kept away from the manual's."""
    return {file.stem: file.read_text("utf-8") for file in folder.glob("runs/measured/*.md")}


@pytest.mark.parametrize(
    ("name", "files", "row"),
    [
        ("reproduce_paper.py", 3, r"\| 2 \| 0\.\d+ \| 0\.\d+ \|"),
        ("evaluate_plus.py", 7, r"two cores \| exact \| 0\.\d+"),
        ("tune_wide.py", 2, r"td3, rate 0\.004, n\\_steps 10 \| 0\.\d+"),
        ("measure_wide.py", 6, r"(?s)\| all \| 0\.\d+ .*%.*Against the best fixed action: [+-]\d"),
        ("measure_general.py", 3, r"(?s)\| group-ppo timetable \| 0\.\d+.*\| training 2 \| 0\."),
        ("tune_general.py", 1, r"ppo \| group\\_size=4 \| [+-]\d"),
        ("measure_rules.py", 2, r"changeovers \| \d of \d \| [01]\.\d+"),
        ("measure_algorithms.py", 4, r"(?s)shipped:wide \| [+-]\d.*Custom-v0 with NCSEA \| \d"),
        ("ablate_plus.py", 1, r"ranking clones last \| [+-]\d"),
    ],
)
def test_an_experiment_writes_its_result_files(script, tmp_path, name, files, row):
    assert re.search(row, script(f"{name} --quick --jobs 1"))
    assert len(written(tmp_path)) == files
    for text in written(tmp_path).values():
        assert f"{name} --only" in text and "\n| --- |" in text and "\nNone\n" not in text
    if name == "measure_wide.py":  # one of its parts is the demo
        assert (tmp_path / "studies/wide/demo/learning.png").read_bytes().startswith(b"\x89PNG")


def test_many_objectives_and_costly_functions_are_measured(script, tmp_path):
    pytest.importorskip("cmo", reason="it is in the peers extra")
    (tmp_path / "published-igd-3.csv").write_text("problem,variables,A\nCF8,10,0.1\nCF9,10,0.4\n")
    printed = script("measure_many.py --quick --jobs 1")
    assert len(written(tmp_path)) == 5 and re.search(r"A, as published \|.* 0\.2000", printed)


def test_the_solvers_are_measured_side_by_side(script, tmp_path):
    pytest.importorskip("pyjobshop", reason="it is in the dev extra")
    assert script("measure_solvers.py --quick").count(": 11, best known 9") == 4
    assert "| taillard | 22.22 | 22.22 |" in written(tmp_path)["solvers-taillard"]


def test_the_speed_benchmark_writes_its_result_files(script, tmp_path):
    script("benchmark.py --quick")
    files = written(tmp_path)
    assert len(files) == 9 and re.search(r"PSSOP3 \| \d+ ms", files["speed-solving"])


def test_retraining_moves_the_policy_from_its_start(script, tmp_path):
    script("retrain_policy.py --rounds 1 --evaluations 400 --jobs 1 --out new.policy")
    policy = load_policy(tmp_path / "new.policy")
    assert policy.provenance["episodes"] == 144 and policy.layers[1].weight[:, -6:].any()


def test_the_public_suites_are_measured(script, tmp_path):
    pytest.importorskip("cmo", reason="it is in the peers extra")
    (tmp_path / "fronts").mkdir()
    for name in ("CF1", "CF4"):
        (tmp_path / f"fronts/{name}.csv").write_text("0,9\n9,0\n")
    (tmp_path / "published-igd.csv").write_text("problem,variables,A\nCF1,10,0.1\nCF4,10,0.4\n")
    printed = script(f"{MEASURE} suites igd")
    assert printed.count("\n| --- |") == 6 and len(written(tmp_path)) == 2
    assert re.search(r"A, as published \|.* 0\.2000", printed)


def test_general_problems_are_timed_beside_the_peers(script):
    for package in ("fcmaes", "pymoors"):
        pytest.importorskip(package, reason="it is in the peers extra")
    printed = script(f"{MEASURE} speed")
    assert printed.count("\n| --- |") == 3 and re.search(r"\| 3000 \| \d", printed)


def test_the_measures_of_a_front_agree_with_moocore(monkeypatch):
    moocore = pytest.importorskip("moocore", reason="it is in the test extra")
    monkeypatch.syspath_prepend(EXPERIMENTS)
    measure = importlib.import_module("evaluate_general")
    points = np.random.default_rng(0).dirichlet([3, 3, 1], 60)[:, :2] * [1e4, 1e-3] - [5e3, 0]
    best, front = moocore.filter_dominated(points), points[:20]
    corner = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    share = moocore.hypervolume(front, ref=corner) / moocore.hypervolume(best, ref=corner)
    assert 0 < share < 1
    assert measure.hypervolume_shares([front, front[:0]], points) == pytest.approx([share, 0])
    assert measure.igd_of(front, best) == pytest.approx(moocore.igd(front, ref=best))


def test_proving_adds_a_front_to_those_stored(script, tmp_path):
    (tmp_path / "fronts.json").write_text('{"fronts": []}')
    elsewhere = "import pathlib, pssop_gym.shop.fronts as f; f.FRONTS = pathlib.Path('fronts.json')"
    assert "proved after" in script("prove_fronts.py test-0-jobs3", elsewhere)
    assert json.loads((tmp_path / "fronts.json").read_text())["fronts"][0]["front"]


def test_every_dependency_has_a_lowest_version_to_test(script):
    assert {"typer==0.18", "torch==2.13.0"} < set(script("../lowest_versions.py").split())
