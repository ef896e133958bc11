"""Workers that die, differ, or are not there. Every server here is our own, on 127.0.0.1."""

import logging
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial

import psutil
import pytest

from pssop_gym import PssopError, compare, load_study
from pssop_gym.own.workers import LOST, workers
from pssop_gym.runtime.threads import thread_count
from pssop_gym.study import tasks
from tests.support import SMALL

QUICK = SMALL | {"report": False, "algorithm": "ncsea"}
# A scheduler that cannot import the package, and if asked for, a worker that cannot either.
CLUSTER = """
import asyncio, sys
from distributed import Scheduler, Worker
sys.modules["pssop_gym"] = None

async def main():
    local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Scheduler(port=0, **local) as scheduler:
        if sys.argv[1] == "worker":
            await Worker(scheduler.address, nthreads=1, **local)
        print(scheduler.address, flush=True)
        await scheduler.finished()

asyncio.run(main())
"""


@pytest.mark.skipif(os.name != "posix", reason="uses SIGKILL")
@pytest.mark.slow
def test_a_killed_worker_costs_a_retry_and_a_run_that_always_kills_it_only_fails(tmp_path):
    class Deadly:
        act, learn = lambda *_: 0, lambda *_: None

        def start(self, observation_size, action_count, seed):
            first_time = seed == 12 and not (tmp_path / "once").exists()
            if first_time:
                (tmp_path / "once").touch()
            if first_time or seed == 11:
                os.kill(os.getpid(), signal.SIGKILL)

    study = compare([Deadly(), "fixed:0"], "PSSOP1", 13, jobs=2, **QUICK)
    assert [(row["seed"], "worker died" in row["error"]) for row in study.failures] == [(11, True)]
    assert study.summary.runs.tolist() == [12, 13]
    assert study.summary.difference["ncsea/fixed:0"] == 0


@pytest.mark.parametrize(("jobs", "cause"), [(2, "worker died"), (1, "own process")])
def test_the_one_run_that_a_study_lacks_gets_a_worker_unless_jobs_is_one(tmp_path, jobs, cause):
    study_process = os.getpid()

    class Deadly:
        act, learn = lambda *_: 0, lambda *_: None

        def start(self, observation_size, action_count, seed):
            if seed == 2:
                assert os.getpid() != study_process, "ran in the study's own process"
                os._exit(70)

    assert not compare([Deadly()], "PSSOP1", 2, jobs=1, out=tmp_path, **QUICK).failures
    (failure,) = compare([Deadly()], "PSSOP1", 3, jobs=jobs, out=tmp_path, **QUICK).failures
    assert failure["seed"] == 2 and cause in failure["error"]


ENDLESS = """
import time
from pssop_gym.own.workers import workers

with workers(2, None) as run:
    list(run([lambda: print("begun", flush=True) or time.sleep(600)]))
"""


@pytest.mark.skipif(os.name != "posix", reason="uses SIGKILL")
def test_busy_and_idle_workers_end_with_a_killed_study():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", ENDLESS], **pipes) as study:
        assert study.stdout.readline() == b"begun\n"
        children = psutil.Process(study.pid).children()
        study.kill()

    def alive():
        found = []
        for child in children:
            with suppress(psutil.NoSuchProcess):
                if child.status() != psutil.STATUS_ZOMBIE:
                    found.append(child)
        return found

    for _ in range(600):  # without their watch they would stay for five minutes or more
        if not alive():
            break
        time.sleep(0.1)
    left = alive()
    for child in left:
        child.kill()
    assert len(children) >= 2 and not left


def test_the_cores_are_counted_by_joblib_which_heeds_a_quota(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert (thread_count(None), thread_count(3)) == (1, 3)


def test_each_run_records_its_versions_and_a_mix_is_warned_of(tmp_path, monkeypatch):
    assert not compare(["random"], "PSSOP1", 1, out=tmp_path, **QUICK | {"jobs": 1}).warnings
    versions = tasks.package_versions()
    monkeypatch.setattr(tasks, "package_versions", lambda: versions | {"pssop-gym": "0.0"})
    study = compare(["random"], "PSSOP1", 2, out=tmp_path, **QUICK | {"jobs": 1})
    assert study.runs.version.tolist() == [versions["pssop-gym"], "0.0"]
    assert study.warnings == [
        f"The runs were made with different versions: pssop-gym 0.0 and {versions['pssop-gym']}."
    ]


@contextmanager
def cluster(kind):
    command = [sys.executable, "-c", CLUSTER, kind]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            yield process, process.stdout.readline().decode().strip()
        finally:
            process.kill()


def test_no_workers_or_one_without_the_package_is_said_in_a_line():
    import dask.distributed

    for kind, cause in (("none", "no workers for 1 s"), ("worker", "needs this version of pssop")):
        with (
            cluster(kind) as (_, address),
            dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
            pytest.raises(PssopError, match=cause),
        ):
            compare(["random"], "PSSOP1", 1, scheduler=address, **QUICK)


@pytest.mark.slow
def test_the_scheduler_needs_no_package_and_losing_it_is_one_line_that_keeps_the_runs(tmp_path):
    (tmp_path / "mine.py").write_text("import time\nrule = lambda _: time.sleep(0.005) or 0")
    with cluster("none") as (scheduler, address):
        local = "--nthreads 1 --no-nanny --no-dashboard --host 127.0.0.1"
        local += " --dashboard-address 127.0.0.1:0"
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, *local.split()]
        words = f"compare ncsea/mine.py:rule -i PSSOP1 --seeds 2000 --out s --scheduler {address}"
        words += " --population 12 --evaluations 240"
        command = [sys.executable, "-m", "pssop_cli", *words.split()]
        with (
            subprocess.Popen(start, stderr=subprocess.DEVNULL) as worker,
            subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as study,
        ):
            try:
                assert any(re.search("runs: [1-9]", line) for line in study.stderr)
                scheduler.kill()
                said = [line for line in study.stderr if "runs: " not in line]
            finally:
                worker.kill()
    assert len(said) == 1 and re.match("error: the Dask cluster at .* was lost", said[0]), said
    assert 0 < len(load_study(tmp_path / "s").rows) < 2000


def test_a_tls_address_without_certificates_says_how_to_give_them():
    with cluster("none") as (_, address), pytest.raises(PssopError, match="needs certificates"):
        compare(["random"], "PSSOP1", 1, scheduler=address.replace("tcp:", "tls:"), **QUICK)


def test_ctrl_c_between_two_results_brings_no_advice_from_joblib(recwarn):
    with pytest.raises(KeyboardInterrupt), workers(2, None) as run:
        for _ in run([os.getpid, *[partial(time.sleep, 1)] * 3]):
            raise KeyboardInterrupt
    assert not [each for each in recwarn if "joblib" in each.filename]


@pytest.mark.slow
def test_a_result_that_is_lost_with_the_last_worker_is_not_waited_for():
    import dask.distributed

    def task():
        class Fatal:
            def __reduce__(self):  # called when the finished result is fetched
                os._exit(70)

        return Fatal()

    with cluster("none") as (_, address):
        local = "--nthreads 1 --no-nanny --no-dashboard --host 127.0.0.1"
        local += " --dashboard-address 127.0.0.1:0"
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, *local.split()]
        with subprocess.Popen(start, stderr=subprocess.DEVNULL) as worker:
            try:
                with dask.distributed.Client(address, set_as_default=False) as client:
                    client.wait_for_workers(1, timeout=120)
                with (
                    dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
                    ThreadPoolExecutor(1) as thread,
                    workers(None, address) as run,
                    pytest.raises(PssopError, match="no workers for 2 s"),
                ):
                    thread.submit(list, run([task])).result(timeout=120)
                assert worker.wait() == 70
            finally:
                worker.kill()


@pytest.mark.slow
def test_a_task_that_waits_behind_a_deadly_one_on_a_cluster_is_not_lost():
    import dask.distributed

    class Late(str):
        def __reduce__(self):  # Dask keeps the order of tasks that come 100 ms apart
            time.sleep(0.2)
            return str, (str(self),)

    def task(name):
        time.sleep(0.5)
        return os._exit(70) if name == "deadly" else "done"

    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        dask.distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as own,
        workers(None, own.scheduler_address) as run,
    ):
        results = run([partial(task, Late(name)) for name in ("deadly", "sound")])
        found = {each.args[0]: result for each, result in results}
    assert found == {"deadly": LOST, "sound": "done"}


def test_a_worker_that_ctrl_c_has_reached_keeps_no_result_and_begins_no_task(tmp_path):
    def task(number):
        (tmp_path / str(number)).touch()
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    with workers(2, None) as run:
        with pytest.raises(KeyboardInterrupt):
            next(run([partial(task, number) for number in range(8)]))
        assert 1 <= len(list(tmp_path.iterdir())) <= 2
        assert [result for _, result in run([int, int, int])] == [0, 0, 0]
