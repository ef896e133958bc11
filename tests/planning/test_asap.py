"""Work that is held back is warned of, and `asap` holds none back."""

import itertools
import shlex

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pssop_cli.main import main
from pssop_gym import Instance, Job, Operation, decode, load_instance, load_result, solve
from pssop_gym.planning.outcome import compromise, holding_warning
from pssop_gym.planning.template import write_template
from pssop_gym.shop.advancing import advanced
from tests.support import FIXTURES, check_result, check_schedule, open_between, ruled_shops

DATED = '--start "2027-03-01 06:00" --shifts "Mon-Fri 6-14"'
DUE_SUNDAY = "job,step,machine,hours,due date\nA,10,Saw,2,2027-03-07\nB,10,Mill,50,2027-03-09\n"
NEVER_DUE = "job,step,machine,hours\nA,10,Saw,2\nB,10,Mill,30\nC,10,Lathe,3\n"


@pytest.fixture
def plan(capsys, tmp_path, monkeypatch):
    """Runs `pssop solve`. Returns what it prints, its warnings and its result."""
    monkeypatch.chdir(tmp_path)

    def run(table, flags=""):
        if isinstance(table, str):
            (tmp_path / "shop.csv").write_text(table)
            table = "shop.csv"
        with pytest.raises(SystemExit) as stop:
            main(
                ["solve", str(table), "--out", "plan", "--evaluations", "500", *shlex.split(flags)]
            )
        printed = capsys.readouterr()
        assert stop.value.code == 0, printed.err
        warnings = [line for line in printed.err.splitlines() if line.startswith("warning:")]
        return printed.out, warnings, load_result("plan")

    return run


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (DUE_SUNDAY, ["Work is held back", "A by 6 days 23 hours", "A is even late", "--asap"]),
        (NEVER_DUE, ["held back for made-up ones", "A by 3 days", "--asap"]),
    ],
)
def test_work_that_is_held_back_is_warned_of_everywhere(plan, table, words, tmp_path, open_page):
    _, (in_terminal,), _ = plan(table, DATED)
    (on_page,) = open_page(tmp_path / "plan" / "plan.html").locator(".warning").all_inner_texts()
    _, (in_workbook,) = openpyxl.load_workbook("plan/schedule-001.xlsx")["Warnings"].values
    assert all(word in in_workbook for word in words), in_workbook
    assert in_terminal.endswith(in_workbook) and on_page.endswith(in_workbook)


@pytest.mark.parametrize("table", [DUE_SUNDAY, NEVER_DUE])
def test_with_asap_nothing_waits_and_nothing_is_late(plan, table):
    _, warnings, result = plan(table, f"{DATED} --asap")
    (schedule,) = result.schedules
    assert (warnings, schedule.penalty) == ([], 0)
    assert {operation.start for operation in schedule.operations} == {0}


def test_a_clean_table_draws_no_warning(plan):
    assert plan(FIXTURES / "tables" / "clean.csv")[1] == []


def test_the_template_draws_no_warning_and_its_headline_is_printed(plan, tmp_path):
    write_template(tmp_path / "shop.xlsx")
    printed, warnings, _ = plan(tmp_path / "shop.xlsx")
    assert warnings == []
    assert "done by Thu 2027-03-04 09:30, after 3 days 3.5 hours. No job is late." in printed


def test_waiting_for_a_stated_window_draws_no_warning(tmp_path):
    (tmp_path / "shop.csv").write_text("job,machine,time,earliest,latest\nA,M,1,5,9\n")
    instance = load_instance(tmp_path / "shop.csv")
    schedule = solve(instance, evaluations=500).schedules[-1]
    assert advanced(instance, schedule) != schedule
    assert holding_warning(instance, schedule) is None


def test_work_that_waits_behind_a_later_job_is_held_back_too(tmp_path):
    (tmp_path / "shop.csv").write_text("job,machine,time,release,due\nA,M,1,0,9\nB,M,1,7,8\n")
    instance = load_instance(tmp_path / "shop.csv")
    assert "A by 8." in holding_warning(instance, decode(instance, [0.9, 0.1]))
    assert holding_warning(instance, decode(instance, [0.1, 0.9])) is None


def test_asap_keeps_only_real_deadlines():
    windows = [(3, 5), (4, None), None, (-4, -2)]
    jobs = [Job(f"J{k}", [Operation({"M": 1})], window) for k, window in enumerate(windows)]
    opened = load_instance(Instance(jobs), asap=True)
    assert [job.window for job in opened.jobs] == [(0, 5), None, None, (-2, -2)]
    assert load_instance(opened, asap=True).notes == opened.notes


@pytest.mark.parametrize("algorithm", ["ncsea-plus", "random-search"])
def test_asap_fills_idle_time_that_neither_objective_minds(algorithm):
    short = [Job(f"J{k}", [Operation({"M": 1})]) for k in range(8)]
    shop = [
        *short,
        Job("waits", [Operation({"M": 1})], release=50),
        Job("L", [Operation({"N": 99})]),
    ]
    result = solve(load_instance(Instance(shop), asap=True), algorithm, evaluations=200)
    check_result(result)
    assert sorted(result.schedules[0].completions.values()) == [*range(1, 9), 51, 99]


def test_with_asap_the_least_late_schedule_is_shown_first():
    urgent = Job("urgent", [Operation({"M": 5})], (0, 5), weight=1e-3)
    long = Job("long", [Operation({"M": 1}), Operation({"N": 9})])
    result = solve(load_instance(Instance([urgent, long]), asap=True), evaluations=300)
    assert result.objectives[:, 0].tolist() == [10, 15]
    assert result.schedules[compromise(result)].penalty == 0


def test_work_stays_between_two_families_that_it_bridges():
    steps = [("a", 5), ("b", 0), ("c", 0)]
    jobs = [Job(f, [Operation({"M": 1}, family=f)], release=release) for f, release in steps]
    instance = Instance(jobs, changeovers={"M": {"a": {"c": 9}, "c": {"a": 9}}})
    schedule = decode(instance, [0.1, 0.2, 0.3])
    assert advanced(instance, schedule) == schedule


def could_end_sooner(instance, schedule, k):
    """By trying every start on the grid of halves, on every machine that needs no changeover."""
    own = schedule.operations[k]
    job, operation = [(j, o) for j in instance.jobs for o in j.operations][k]
    parts = [schedule.completions[part] for part in job.after]
    ready = schedule.operations[k - 1].end if own.step > 1 else max([job.release, *parts])
    if operation.start is not None or own.machine in instance.changeovers:
        return False
    under_way = {j.name for j in instance.jobs if j.operations[0].start is not None}
    for machine, duration in operation.machines.items():
        if machine in instance.changeovers or not duration:
            continue
        others = [o for o in schedule.operations if o.machine == machine and o is not own]
        running = [o.end for o in others if o.step == 1 and o.job in under_way]
        times = np.arange(max([ready, *running]), own.end, 0.5)
        for start, end in itertools.combinations(times[:40], 2):
            is_free = all(o.end <= start or end <= o.start for o in others)
            if is_free and open_between(instance, machine, start, end) >= duration:
                return True
    return False


@settings(max_examples=60)
@given(ruled_shops(), st.integers(0, 99))
def test_advanced_work_keeps_the_rules_ends_no_later_and_leaves_no_gap_that_fits(instance, seed):
    before = decode(instance, np.random.default_rng(seed).random(instance.operation_count))
    after = advanced(instance, before)
    check_schedule(instance, after)
    assert all(a.end <= b.end for a, b in zip(after.operations, before.operations, strict=True))
    assert not any(could_end_sooner(instance, after, k) for k in range(instance.operation_count))
