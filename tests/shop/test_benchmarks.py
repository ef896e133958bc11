import math

import numpy as np
import pytest

from pssop_gym import InstanceError, evaluate, load_instance, solve
from tests.support import FIXTURES, PUBLIC, check_schedule, needs_public, public_rows

FILES = FIXTURES / "benchmarks"


def routes(instance):
    return [[dict(o.machines) for o in job.operations] for job in instance.jobs]


def test_or_library_and_taillard_give_the_same_shop():
    instance = load_instance(FILES / "small.jsp.txt")
    assert routes(instance)[1] == [{"M1": 2}, {"M3": 1}, {"M2": 4}]
    assert instance == load_instance(f"{FILES}/two.taillard.txt#1")
    assert routes(load_instance(f"{FILES}/two.taillard.txt#2"))[1] == [{"M2": 2}, {"M1": 6}]


def test_flexible_files_give_the_same_shop_from_either_numbering():
    instance = load_instance(FILES / "small.fjs")
    assert routes(instance)[0] == [{"M1": 4, "M3": 5}, {"M2": 3}]
    assert instance == load_instance(FILES / "small.fjsp.txt")


def test_jit_jobs_are_due_with_their_last_operation():
    instance = load_instance(FILES / "small.jit.txt")
    assert [job.window for job in instance.jobs] == [(14, 14), (11, 11)]
    assert routes(instance)[1] == [{"M2": 4}, {"M1": 2}]
    assert instance.penalty_limit is None


@pytest.mark.parametrize("pick", ["", "#3", "#0", "#x"])
def test_a_file_of_many_lists_what_it_holds(pick):
    with pytest.raises(InstanceError, match="#1 3 jobs, 3 machines; #2 2 jobs, 2 machines"):
        load_instance(f"{FILES}/two.taillard.txt{pick}")


def test_invented_windows_are_seeded_and_announced():
    file = FILES / "small.jsp.txt"
    instance = load_instance(file)
    assert "seeded rule" in instance.notes[0]
    assert instance.penalty_limit is None
    assert instance == load_instance(file) != load_instance(file, window_seed=1)
    assert {job.window for job in load_instance(file, invent_windows=False).jobs} == {None}


def test_a_limit_is_a_number_or_a_tightness():
    assert load_instance("PSSOP1", penalty_limit=math.inf).penalty_limit is None
    assert load_instance("PSSOP1", penalty_limit=50).box.penalty == 55
    instance = load_instance("PSSOP1", tightness=0.7)
    penalties = evaluate(instance, np.random.default_rng(0).random((4000, 62)))[:, 1]
    assert (penalties > instance.penalty_limit).mean() == pytest.approx(0.7, abs=0.05)


def test_overrides_settle_format_and_numbering(tmp_path):
    file = tmp_path / "shop"
    file.write_text("1 4\n1 2 1 2 3 1\n")
    with pytest.raises(InstanceError, match="both as jsp and as fjsp"):
        load_instance(file)
    assert routes(load_instance(file, format="fjsp")) == [[{"M2": 2, "M4": 1}]]
    assert routes(load_instance(file, format="jsp", first_machine=1)) == [
        [{"M1": 2}, {"M1": 2}, {"M3": 1}]
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 2\n0 1 1 2\n", "line 2: the file ends after 1 of 2"),
        ("2 2\n0 1 1 2\n0 1 1 -2\n", "line 3: a duration"),
        ("2 2\n0 1 1 2\n0 1 7 2\n", "line 3: machine 7"),
        ("2 2\n0 1 1 2\n0 1 2 2\n", "line 3: machine 2"),
        ("3 2\n0 1 1 2\n0 1 1 2\n0 1", "line 4: this job has 1 operations"),
        ("1 2\n0 1 1 2\n0 1 1 2\n", "line 3: there are more job lines"),
        ("999999999 5\n", "line 1: .* limit"),
    ],
)
def test_faults_name_the_file_and_line(tmp_path, text, message):
    (tmp_path / "bad.txt").write_text(text)
    with pytest.raises(InstanceError, match=f"bad.txt, {message}"):
        load_instance(tmp_path / "bad.txt")


@needs_public
@pytest.mark.parametrize("row", public_rows(), ids=lambda row: row["file"])
def test_public_files_load_and_no_schedule_beats_their_bound(row):
    instance = load_instance(f"{PUBLIC}/{row['file']}")
    counts = [len(instance.jobs), len(instance.machines), instance.operation_count]
    assert counts == [int(row[key]) for key in ("jobs", "machines", "operations")]
    assert instance.box.lower_bound <= int(row["upper_bound"])
    for algorithm in ("ncsea", "ncsea-plus"):
        best = solve(instance, algorithm, population=20, evaluations=400).schedules[0]
        check_schedule(instance, best)
        assert best.makespan >= int(row["lower_bound"])


@needs_public
@pytest.mark.parametrize(
    "twins",
    [
        "jsp/ta01.txt taillard/tai015_15.txt#1",
        "jsp/ta41.txt taillard/tai030_20.txt#1",
        "fjsp/Mk01.fjs fjsp/mk01.txt",
        "fjsp/Kacem1.fjs fjsp/k1.txt",
        "fjsp/edata-la01.fjs fjsp/edata-la01.txt",
    ],
)
def test_public_twins_give_the_same_shop(twins):
    a, b = (load_instance(f"{PUBLIC}/{name}") for name in twins.split())
    assert (a, a.box) == (b, b.box)
