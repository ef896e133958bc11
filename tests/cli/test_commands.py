import json
import os

import pytest

from pssop_cli.terminal import print_tables
from pssop_gym import ALGORITHMS, InstanceStream, Table, load_instance, load_study, solve
from tests.support import FIXTURES, PUBLIC, needs_public, python

CLEAN = FIXTURES / "tables" / "clean.csv"
SMALL = "--population 12 --evaluations 240"


def test_a_search_that_ctrl_c_cuts_short_says_so(pssop, tmp_path, caplog):
    rule = "import signal\nrule = lambda _: signal.raise_signal(signal.SIGINT) or 0"
    (tmp_path / "stopper.py").write_text(rule)
    printed = pssop("solve PSSOP1 --algorithm ncsea --policy stopper.py:rule")
    assert "400 evaluations" in printed.out and "Stopped early by Ctrl-C" in printed.err
    assert "Ctrl-C again" in caplog.text  # at once, as the step may be a compilation


def test_show_gives_the_headline_of_the_schedule_that_it_lists(pssop, tmp_path):
    (tmp_path / "one.csv").write_text("job,machine,hours,earliest,latest\nA,Saw,2,4,5\n")
    pssop(f"solve one.csv --start 2027-03-01 --out plan {SMALL}")
    for number, end in ((1, "02:00"), (3, "04:00")):
        printed = pssop(f"show plan --schedule {number}").out
        assert f"Schedule {number}: All work is done by Mon 2027-03-01 {end}" in printed


def test_json_is_all_that_is_printed_and_is_the_librarys_result(pssop):
    file = FIXTURES / "benchmarks" / "small.fjs"
    printed = pssop(
        f"solve {file} --algorithm ncsea --policy fixed:1 --evaluations 500 --seed 3 --json"
    )
    answer, result = json.loads(printed.out), solve(file, "ncsea", "fixed:1", 500, 3)
    assert (answer["hypervolume"], answer["evaluations"]) == (result.hypervolume, 500)
    assert [tuple(o.values()) for o in answer["front"][0]["operations"]] == [
        o[:5] for o in result.schedules[0].operations
    ]
    assert list(answer["front"][0]["operations"][0]) == ["job", "step", "machine", "start", "end"]
    assert "seeded rule" in printed.err


def test_solve_saves_and_show_reads_it_back(pssop):
    solved = pssop(f"solve {CLEAN} --alpha 2 --out plan {SMALL}").out
    makespan, penalty = solve(
        load_instance(CLEAN, alpha=2), population=12, evaluations=240
    ).objectives[0]
    assert ["1", f"{makespan:g}", f"{penalty:g}"] in [
        line.split()[:3] for line in solved.splitlines()
    ]
    assert set(pssop("show plan").out.splitlines()) <= set(solved.splitlines())
    assert "Löffel" in pssop("show plan --schedule 1").out
    assert "--force" in pssop(f"solve {CLEAN} --out plan --evaluations 99999999999", 1).err


def test_nothing_feasible_is_said_with_the_closest_schedule(pssop):
    command = f"solve PSSOP1 --algorithm ncsea --penalty-limit 1 {SMALL}"
    assert "No schedule found meets the penalty limit of 1" in pssop(command).out
    answer = json.loads(pssop(f"{command} --json").out)
    assert (answer["front"], answer["feasible"], len(answer["closest"]["operations"])) == (
        [],
        False,
        62,
    )


def test_show_summarises_instances_and_policies(pssop, tmp_path):
    (tmp_path / "t.csv").write_text("job,step,machine,duration,due\n[red]$x$<b>:smile:,1,M,2,5\n")
    assert "[red]$x$<b>:smile:" in pssop("show t.csv").out
    assert "reconstruction" in pssop("show PSSOP1").out
    assert "PSSOP/Operator-v0" in pssop("show shipped").out


def test_generate_writes_the_stream(pssop):
    pssop("generate --split test --jobs 5 --count 2 --index 3 --out shops")
    assert load_instance("shops/test-4.json") == InstanceStream("test", jobs=5)[4]
    assert "exists" in pssop("generate --split test --index 4 --out shops", 1).err
    assert len(json.loads(pssop("generate").out)["jobs"]) == 14


def test_generate_takes_a_streams_name_and_then_names_the_files_as_the_shops(pssop):
    pssop("generate test-jobs3-classical:2 --out shops")
    assert load_instance("shops/test-1-jobs3-classical.json") == load_instance(
        "test-1-jobs3-classical"
    )
    assert "or its flags" in pssop("generate test-mix --jobs 3", 2).err


def test_the_wide_environment_goes_through_train_solve_compare_and_benchmark(pssop):
    small = "--evaluations 400 --actions continuous --decisions each"
    pssop(
        f"train train-jobs3+4 --env wide --steps 64 --validation-runs 1 {small} "
        "--observation progress,stall"
    )
    shown = pssop("show runs/ppo").out
    assert "continuous" in shown and "one each generation" in shown and "progress, stall" in shown
    pssop("solve test-0-jobs5 --policy runs/ppo/best.policy --evaluations 400 --out plan")
    assert "ncsea-wide with policy best.policy" in pssop("show plan").out
    printed = pssop(
        "compare runs/ppo/best.policy fixed:1 -i test-jobs3:2 -i test-0-jobs4 --seeds 2 "
        "--decisions 3 --evaluations 400 --jobs 1"
    )
    assert "ncsea-wide/fixed:1" in printed.out and "test-0-jobs4" in printed.out
    assert "best timetable" in pssop("benchmark").out
    assert "PSSOP/WideGranularity-v0" in pssop("show shipped:wide").out


@pytest.mark.parametrize(
    "file",
    [
        CLEAN,
        *(
            pytest.param(PUBLIC / name, marks=needs_public)
            for name in ("jsp/la16.txt", "fjsp/Mk01.fjs")
        ),
    ],
    ids=lambda file: file.name,
)
def test_train_then_solve(pssop, file):
    assert (
        "runs/dqn/best.policy"
        in pssop(
            f"train {file} --agent dqn --steps 200 --set gamma=0.25 --validation-runs 2 {SMALL}"
        ).out
    )
    assert '"gamma": 0.25' in pssop("show runs/dqn").out
    assert "Best on validation" in pssop("train --resume --out runs/dqn --steps 400").out
    answer = json.loads(pssop(f"solve {file} --policy runs/dqn/best.policy --json").out)
    assert (answer["algorithm"], answer["policy"]) == ("ncsea", "best.policy")
    assert answer["hypervolume"] > 0


@pytest.mark.parametrize(
    ("arguments", "notes"),
    [
        ("", 1),
        ("PSSOP1 --env granularity", 1),
        ("PSSOP1 --env PSSOP/Granularity-v0", 1),
        ("PSSOP1 --env wide", 0),
        ("general-test-0", 0),
    ],
)
def test_training_on_the_papers_environment_says_once_where_learning_pays(pssop, arguments, notes):
    command = f"train {arguments} --agent dqn --steps 100 --envs 4 --validation-runs 1 {SMALL}"
    printed = pssop(command)
    assert printed.err.count("learning pays with --env wide") == notes
    assert "--env wide" not in printed.out
    assert "--env wide" not in pssop(command, 1).err  # refused, as its folder is taken


def test_compare_reads_toml_relative_to_itself_and_flags_win(pssop, tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "shop.csv").write_bytes(CLEAN.read_bytes())
    (tmp_path / "work" / "study.toml").write_text(
        'contenders = ["<b>=ncsea", {name = "de", algorithm = "c3m", variation = "de"}]\n'
        'instances = ["shop.csv"]\nseeds = 9\nout = "out"\n[reading]\nalpha = 0.5\n'
    )
    assert "Against <b>" in pssop(f"compare work/study.toml --seeds 2 --jobs 1 {SMALL}").out
    study = load_study(tmp_path / "work" / "out")
    assert (len(study.rows), study.instances["shop"].alpha) == (4, 0.5)
    assert "Run times" in pssop("show work/out").out


@pytest.mark.parametrize(
    ("command", "status", "cause"),
    [
        ("solve PSSOP7", 1, "no such file"),
        (f"solve {FIXTURES}/tables/bad-duration.csv", 1, "line 4"),
        ("solve PSSOP1 --evaluations 10", 1, "too small"),
        ("solve PSSOP1 --policy fixed:9", 1, "no action"),
        ("solve PSSOP1 --algorithm c3m --policy random", 1, "takes no policy"),
        (f"solve PSSOP1 --evaluations 99999999999 --out {CLEAN}/plan", 1, "is not a folder"),
        ("solve PSSOP1 --seed x", 2, "--seed"),
        ("solve", 2, "Missing argument"),
        ("frobnicate", 2, "No such command"),
        ("train --resume", 1, "nothing to resume"),
        ("compare", 1, "at least one contender"),
        ("solve PSSOP1 --algorithm ncsea-wide --decisions some", 2, "--decisions"),
        ("benchmark nowhere.policy", 1, "no such policy file"),
        ("show .", 1, "is a folder"),
    ],
)
def test_errors_are_one_line(pssop, command, status, cause):
    printed = pssop(command, status)
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    assert cause in printed.err


def test_a_windows_console_shows_every_table(tmp_path):
    code = """
import contextlib, pssop_gym
from pssop_cli.main import main
study = pssop_gym.compare(["ncsea", "random-search"], "PSSOP1", 8, out="s", jobs=1, report=False)
print(study, pssop_gym.benchmark())
for command in ("show s", "show shipped", "show shipped:wide", "show PSSOP1", "benchmark",
                "solve PSSOP1 --algorithm ncsea", "train --help"):
    with contextlib.suppress(SystemExit):
        main(command.split())
"""
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = python(code, cwd=tmp_path, env=env, encoding="cp1252")
    assert done.stdout.count("+/-/=") == 2 and done.stdout.count(" -> ") >= 4
    assert "\\u" not in done.stdout and not done.stderr


def test_help_names_every_algorithm_and_loads_nothing_heavy(pssop):
    text = "".join(pssop("solve --help").out.split())
    assert all(name in text for name in ALGORITHMS)
    code = """
import sys
from pssop_cli.main import main
try:
    main(["--help"])
finally:
    print({"numba", "torch", "numpy"} & set(sys.modules))
"""
    assert python(code).stdout.endswith("set()\n")


def test_solve_takes_an_automatic_population_as_the_library_does(pssop):
    command = "solve general-validation-0 --evaluations 300 --json --population"
    fitted, usual = (json.loads(pssop(f"{command} {size}").out) for size in ("auto", 40))
    expected = solve("general-validation-0", evaluations=300, population="auto")
    assert fitted["hypervolume"] == expected.hypervolume > 0 and fitted != usual
    assert "--population" in pssop(f"{command} many", 2).err


def test_a_misspelt_generated_problem_is_shown_the_right_form(pssop):
    assert "general-test-3-objectives4" in pssop("solve general-test-objectives3-1", 1).err


WANDERER = """
import os, pssop_gym
def scores(x):
    os.chdir({elsewhere!r})
    return x[:, :2]
problem = pssop_gym.Problem(scores, [0, 0], 1, ideal=[0, 0], reference=[1, 1])
"""


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("solve", "result.json"),
        ("compare ncsea-general --seeds 2 --jobs 1 -i", "report.html"),
        ("train --steps 1 --envs 2 --validation-runs 1", "best.policy"),
    ],
)
def test_output_stays_where_it_was_asked_for_if_a_function_changes_folder(
    pssop, tmp_path, command, file
):
    (elsewhere := tmp_path / "case").mkdir()
    (tmp_path / "wanderer.py").write_text(WANDERER.format(elsewhere=str(elsewhere)))
    pssop(f"{command} wanderer.py:problem --out kept {SMALL}")
    assert (tmp_path / "kept" / file).exists() and not any(elsewhere.iterdir())


def test_a_wide_table_keeps_its_numbers_whole_in_a_narrow_terminal(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    numbers = [f"{k}.0543e-01" for k in range(9)]
    print_tables([Table("Wide", ["problem", *"abcdefghi"], [["PSSOP1", *numbers]])])
    printed = capsys.readouterr().out
    assert all(printed.count(number) == 1 for number in numbers) and printed.count("PSSOP1") == 2


def test_a_trainings_folder_given_as_a_policy_names_its_file(pssop, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run/best.policy").touch()
    assert "best.policy" in pssop("solve PSSOP1 --policy run", 1).err
