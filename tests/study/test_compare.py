import os
import signal
import subprocess
import sys
import time

import pytest

from pssop_gym import PssopError, compare, load_instance, load_policy, load_study, solve
from pssop_gym.study import tasks
from tests.support import FIXTURES, SMALL, shop

POLICY = FIXTURES / "frozen" / "policy-1.policy"
QUICK = SMALL | {"jobs": 1, "report": False}


def outcome(study):
    return {key: row | {"seconds": 0, "elapsed": 0} for key, row in study.rows.items()}


def test_every_kind_of_contender_gets_the_same_seeds_and_its_own_runs(tmp_path):
    contenders = ["nsga2", f"mine={POLICY}", "fixed:all", "random", "online-dqn", "train:paper-dqn"]
    study = compare(
        contenders,
        "PSSOP1",
        [3, 8],
        out=tmp_path,
        training_seeds=2,
        steps=100,
        train_on="PSSOP2",
        **QUICK,
    )
    assert not study.warnings
    runs = study.runs.set_index(["contender", "seed"]).sort_index()
    for name, policy in [
        ("mine", load_policy(POLICY)),
        ("ncsea/fixed:4", "fixed:4"),
        ("ncsea/online-dqn", "online-dqn"),
    ]:
        assert (
            runs.hypervolume[name, 8].item()
            == solve("PSSOP1", "ncsea", policy, seed=8, **SMALL).hypervolume
        )
    assert study.scores("ncsea/train:paper-dqn").shape == (2, 1, 2)
    assert study.summary.runs.tolist() == [2] * 9 + [4]
    assert "could see" in str(study)


def test_a_clear_difference_is_marked_and_infeasible_runs_are_counted():
    strict = load_instance("PSSOP2", penalty_limit=60)
    study = compare(["ncsea-plus", "random-search"], ["PSSOP1", strict], 8, **QUICK)
    assert study.tables()["instances"].rows[1][-1] == "0/2/0"
    assert study.summary.verdict["random-search"] == "worse"
    assert study.summary.infeasible["random-search"] >= 8
    assert study.measure == "hypervolume"


def test_exact_as_a_contender_gives_the_scale():
    study = compare(
        ["exact", "ncsea"], shop([{"A": 2}], [{"A": 3}], windows=[(8, 9), (1, 2)]), 2, **QUICK
    )
    assert study.scores("exact").tolist() == [[[1, 1]]]
    assert study.scores("ncsea").max() < 1


def test_a_study_extends_but_never_mixes(tmp_path):
    compare(["ncsea"], "PSSOP1", 2, out=tmp_path, **QUICK)
    totals = []
    study = compare(
        ["nsga2"], "PSSOP2", 3, out=tmp_path, callback=lambda *a: totals.append(a[2]), **QUICK
    )
    assert set(totals) == {12 - 2}
    assert outcome(study) == outcome(compare(["ncsea", "nsga2"], ["PSSOP1", "PSSOP2"], 3, **QUICK))
    for change, cause in [
        ({"evaluations": 300}, "evaluations 240, not 300"),
        ({"callback": 3}, "callback must be a function"),
        ({"instances": load_instance("PSSOP1", alpha=1)}, "a different instance named 'PSSOP1'"),
        ({"contenders": ["ncsea=ncsea/random"]}, "a different contender named 'ncsea'"),
        ({"out": tmp_path / "runs"}, "is not a study"),
    ]:
        with pytest.raises(PssopError, match=cause):
            compare(
                **(
                    {"contenders": ["ncsea"], "instances": "PSSOP1", "out": tmp_path}
                    | QUICK
                    | change
                )
            )
    assert outcome(load_study(tmp_path)) == outcome(study)


def test_one_failing_run_is_reported_and_tried_again(tmp_path, monkeypatch):
    def flaky(*arguments, **options):
        if options.get("seed") == 1:
            raise RuntimeError("out of luck")
        return solve(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "solve_quietly", flaky)
        study = compare(["ncsea", "nsga2"], "PSSOP1", 4, out=tmp_path, **QUICK | {"report": True})
    assert study.summary.runs.tolist() == [3, 3]
    assert "RuntimeError: out of luck" in (tmp_path / "report.html").read_text()
    assert compare(["ncsea"], "PSSOP1", 4, out=tmp_path, **QUICK).summary.runs.tolist() == [4, 4]


@pytest.mark.parametrize(
    ("contenders", "cause"),
    [
        ([], "at least one"),
        (["nsga"], "did you mean 'nsga2'"),
        (["nsga2/random"], "takes no policy"),
        (["ncsea", "ncsea"], "two contenders"),
        (["train:ddpg"], "unknown agent"),
        ([3], "a policy is"),
        ([{"algoritm": "ncsea"}], "did you mean 'algorithm'"),
    ],
)
def test_bad_contenders_are_refused_before_anything_is_written(tmp_path, contenders, cause):
    with pytest.raises(PssopError, match=cause):
        compare(contenders, out=tmp_path / "study")
    assert not (tmp_path / "study").exists()


@pytest.mark.skipif(os.name != "posix", reason="kills a process group")
@pytest.mark.slow
def test_a_killed_study_resumes_to_the_same_table(tmp_path):
    command = [
        sys.executable,
        "-m",
        "pssop_cli",
        "compare",
        "ncsea",
        "ncsea/random",
        "-i",
        "PSSOP1",
        "--seeds",
        "150",
        "--jobs",
        "2",
        "--out",
        tmp_path,
    ]
    process = subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL)
    while not list(tmp_path.glob("runs/*.jsonl")):
        assert process.poll() is None
        time.sleep(0.005)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    kept = len(load_study(tmp_path).rows)
    assert 0 < kept < 300
    subprocess.run(command, check=True, capture_output=True)
    assert sum(len(file.read_text().splitlines()) for file in tmp_path.glob("runs/*.jsonl")) == 300
    unbroken = compare(["ncsea", "ncsea/random"], "PSSOP1", 150, jobs=1)
    assert outcome(load_study(tmp_path)) == outcome(unbroken)
    assert unbroken.tables()["comparison"].markdown() in (tmp_path / "tables.md").read_text()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results_without_a_shared_disk(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(
        **options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False}
    ) as cluster:
        # Relative paths, from a folder that the workers, already started, are not in.
        monkeypatch.chdir(tmp_path)
        (tmp_path / "my.policy").write_bytes(POLICY.read_bytes())
        (tmp_path / "shop.csv").write_bytes((FIXTURES / "tables" / "clean.csv").read_bytes())
        study = (["my.policy", "c3m", "train:paper-dqn"], ["shop.csv", "PSSOP1"], 12)
        settings = QUICK | {"training_seeds": 1, "steps": 100, "train_on": "shop.csv"}
        remote = compare(*study, out="study", scheduler=cluster.scheduler_address, **settings)
        with Client(cluster, set_as_default=False) as client:
            counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(counts) == 2 and min(counts.values()) > 0
    assert not remote.failures
    assert outcome(remote) == outcome(compare(*study, **settings))


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(PssopError, match=r"pssop-gym\[dask\]"):
        compare(["ncsea"], scheduler="tcp://127.0.0.1:1")
