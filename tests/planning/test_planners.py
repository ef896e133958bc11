"""Files as planners bring them, and other spellings of the same kinds."""

import re
from datetime import date, datetime, time

import openpyxl
import pytest

from pssop_gym import InstanceError, Shifts, load_instance, solve
from pssop_gym.planning.template import write_template
from tests.support import BENCHMARKS, FIXTURES, check_result, needs_benchmarks

FILES = FIXTURES / "planners"
MONDAY, FRIDAY = {"start": "2027-05-03 06:00"}, {"start": "2027-05-07 08:00"}


def given(name, **options):
    return load_instance(f"{FILES}/{name}", invent_windows=False, **options)


def shortest(instance):
    result = solve(instance, evaluations=1000)
    check_result(result)
    return result.schedules[0]


def routes(instance):
    return [[dict(o.machines) for o in job.operations] for job in instance.jobs]


# A file and its options; jobs, operations and machines; the shortest makespan; a warning.
RIGHT = [
    ("machine-list.csv", {}, (3, 6, 3), 14, None),
    ("bracket-list-same-sequence.csv", {}, (2, 4, 3), 19, "as its step 1"),
    ("same-step-two-operations.csv", {}, (1, 3, 3), 16, "'Cut top' and 'Turn legs'.*lines 2 and 3"),
    ("same-step-two-operations.csv", {"rows": "alternatives"}, (1, 2, 3), 7, None),
    ("machine-near-twin.csv", {}, (3, 3, 2), 8, r"'Welder' and 'Welder\.'"),
    ("quantity-setup.csv", {}, (2, 4, 2), 250, "'Run Time' is taken as the time for one piece"),
    ("quantity-setup.csv", {"duration_per": "piece"}, (2, 4, 2), 250, None),
    ("per-piece-heading.csv", {}, (2, 3, 2), 160, None),
    ("release.csv", {}, (2, 4, 2), 25, None),
    ("earliest-start.csv", {}, (2, 4, 2), 25, None),
    ("not-before.csv", {}, (2, 4, 2), 25, None),
    ("predecessor.csv", {}, (3, 3, 3), 11, None),
    ("priority.csv", {}, (2, 2, 1), 8, None),
    ("changeover.csv", {}, (3, 3, 1), 14, None),
    ("capacity.csv", {}, (3, 3, 3), 6, None),
    ("started.csv", {}, (2, 3, 2), 14, None),
    ("due-date-only.csv", MONDAY | {"shifts": "0-24"}, (2, 4, 2), 9, None),
    ("weekend.csv", FRIDAY, (2, 3, 2), 21, "around the clock.*--shifts"),
    ("weekend.csv", FRIDAY | {"shifts": "Mon-Fri 06:00-14:00"}, (2, 3, 2), 101, None),
    ("due-unknown-heading.csv", {}, (2, 4, 2), 11, "'Need Date'.*--start"),
    ("no-step-alternatives.csv", {}, (2, 4, 2), 95, "--rows alternatives"),
    ("no-step-alternatives.csv", {"rows": "alternatives"}, (2, 2, 2), 30, None),
    ("operation-ids-by-machine.csv", {}, (2, 4, 3), 13, None),
    ("operation-ids-text.csv", {}, (2, 4, 3), 13, None),
    ("zero-duration.csv", {}, (2, 4, 3), 23, "no length.*still waits"),
    ("no-step-extra-column.csv", {"rows": "route"}, (2, 4, 2), 11, None),
    ("operation-id-column.csv", {}, (2, 4, 2), 13, None),
    ("wide-matrix.csv", {}, (2, 4, 3), 9, None),
    ("two-sheets.xlsx", {}, (2, 6, 3), 21, "'priority'.*--urgent"),
    ("due-per-operation.csv", {}, (2, 4, 2), 11, None),
    ("matrices.json", {}, (2, 4, 2), 9, None),
    ("records.json", {}, (2, 4, 2), 9, None),
    ("nested.json", {}, (2, 3, 2), 9, None),
    ("taillard-bare.txt", {}, (3, 9, 3), 26, None),
    ("named-instances.txt#beta", {}, (2, 4, 2), 15, None),
    ("setup-matrix.fjs", {}, (2, 2, 2), 9, None),
    ("revisit.csv", {}, (2, 5, 2), 12, None),
    ("ragged.txt", {"format": "jsp"}, (3, 8, 3), 16, None),
    ("order-and-part.csv", {"columns": {"job": "Work Order"}}, (2, 4, 2), 12, None),
]
REFUSED = ["route-in-cell.csv", "printed-table.txt", "times-only.txt", "assembly-graph.txt"]


@pytest.mark.parametrize(("name", "options", "counts", "makespan", "warning"), RIGHT)
def test_each_file_gives_its_right_result(name, options, counts, makespan, warning):
    instance = given(name, **options)
    assert (len(instance.jobs), instance.operation_count, len(instance.machines)) == counts
    assert shortest(instance).makespan == makespan
    assert [bool(re.search(warning, w)) for w in instance.warnings] == [True] * bool(warning)


@pytest.mark.parametrize("name", REFUSED)
def test_an_unknown_layout_is_shown_a_known_one(name):
    with pytest.raises(InstanceError, match=r"no known layout fits.*job,step,machine,duration"):
        given(name)


def test_the_details_of_those_files():
    def windows(name, **options):
        return [job.window for job in given(name, **options).jobs]

    assert {row[0].split("#")[0] for row in RIGHT} | {*REFUSED} == {f.name for f in FILES.iterdir()}
    assert shortest(given("priority.csv")).completions["Rush"] == 6
    assert shortest(given("started.csv")).operations[0][:5] == ("Axle", 1, "Mill", 5, 11)
    assert windows("due-date-only.csv", **MONDAY)[0] == (-6, 18)
    assert windows("due-unknown-heading.csv", **MONDAY, time_unit="h") == [(18, 42), (66, 90)]
    assert windows("due-per-operation.csv") == [(12, 12), (15, 15)]
    assert windows("two-sheets.xlsx") == [(25, 25), (22, 22)]
    assert routes(given("wide-matrix.csv"))[0] == [{"M1": 4, "M3": 6}, {"M2": 5}]
    assert given("setup-matrix.fjs").changeovers == {
        "M1": {"J1.1": {"J2.1": 3}, "J2.1": {"J1.1": 2}}
    }
    with pytest.raises(InstanceError, match=r"#1 alpha \(2 jobs.*#2 beta"):
        given("named-instances.txt")


@pytest.mark.parametrize(
    "cell",
    ["M1;M2", "M1 | M2", '"M1, M2"', "M1/M2", "M1 or M2", "[M1 M2]", "\"['M1', 'M2']\"", "{M1;M2}"],
)
def test_lists_of_machines(load, cell):
    assert routes(load("job,step,machine,time", f"A,1,{cell},3")) == [[{"M1": 3, "M2": 3}]]


def test_a_cell_that_may_be_one_machine_stays_one_with_a_warning(load):
    lines = "job,step,machines,time", "A,1,Cut/Drill,3", "A,2,M1;M2,4;6"
    assert "--separator /" in load(*lines).warnings[0]
    assert routes(load(*lines)) == [[{"Cut/Drill": 3}, {"M1": 4, "M2": 6}]]
    assert routes(load(*lines[:2], separator="/")) == [[{"Cut": 3, "Drill": 3}]]
    assert not load(*lines[:2], separator="none").warnings


@pytest.mark.parametrize(
    ("names", "alike"),
    [
        ("M1 M01", 1),
        ("Lathe-1 Lathe_1", 1),
        ("Grinder Grindr", 1),
        ("M1 M10 M11 M1.1", 0),
        ("Lathe LatheB", 0),
    ],
)
def test_machines_that_look_alike(load, names, alike):
    rows = (f"A,{k},{name},1" for k, name in enumerate(names.split()))
    assert len(load("job,step,machine,time", *rows).warnings) == alike


@pytest.mark.parametrize(
    ("headings", "options", "duration", "warning"),
    [
        ("Quantity,Set-up,Time per piece", {}, 50, None),
        ("Lot size,Setup (min),Run (h/pc)", {}, 20.5, None),
        ("Menge,Rüstzeit,Stückzeit", {}, 50, None),
        ("qty,setup_time,processing_time", {}, 50, "--duration-per lot"),
        ("qty,setup_time,processing_time", {"duration_per": "lot"}, 32, None),
        ("qty,note,min/pc", {}, 20, None),
        ("qty,setup,total time", {}, 32, None),
        ("qty,note,duration", {}, 2, "--duration-per piece"),
        ("qty,note,duration", {"duration_per": "piece"}, 20, None),
        ("qty,note,duration", {"duration_per": "lot"}, 2, None),
        ("how many,note,time per piece", {}, 2, "--column quantity="),
        ("how many,note,time", {"columns": {"quantity": "how many"}}, 20, None),
    ],
)
def test_quantities_and_set_ups(load, headings, options, duration, warning):
    instance = load(f"job,step,machine,{headings}", "A,1,M,10,30,2", "A,2,M,,30,2", **options)
    assert routes(instance) == [[{"M": duration}] * 2]
    assert [warning in w for w in instance.warnings] == [True] * bool(warning)


def with_column(load, heading, *cells, **options):
    rows = (f"{job},1,M,2,{cell}" for job, cell in zip("ABC", cells, strict=False))
    return load(f"job,step,machine,duration,{heading}", *rows, **options)


@pytest.mark.parametrize(
    ("heading", "cells", "options", "field", "values"),
    [
        *(
            (h, ["", 7], {}, "release", [0, 7])
            for h in ("Release Date", "available_from", "Arrival")
        ),
        (
            "Ready",
            ["2027-05-01", "2027-05-04"],
            MONDAY | {"time_unit": "h", "shifts": "0-24"},
            "release",
            [0, 18],
        ),
        ("Depends on", ["", "a", '"A, B"'], {}, "after", [(), ("A",), ("A", "B")]),
        ("Goes into", ["C", "C", "-"], {}, "after", [(), (), ("A", "B")]),
        ("Priority", ["Low", "", "URGENT"], {}, "weight", [0.5, 1, 4]),
        ("Rank", [1, 2, 3], {"urgent": "low"}, "weight", [3, 2, 1]),
        ("Rank", [1, 2, 3], {"urgent": "high"}, "weight", [1, 2, 3]),
        ("Rank", [5, 2, 3], {"columns": {"weight": "Rank"}}, "weight", [5, 2, 3]),
        ("Weight (kg)", [5, 2], {}, "weight", [1, 1]),
        ("net_weight", [5, 2], {}, "weight", [1, 1]),
        ("weight", [5, 2], {"ignore": "Weight"}, "weight", [1, 1]),
    ],
)
def test_columns_of_a_job(load, heading, cells, options, field, values):
    instance = with_column(load, heading, *cells, **options)
    assert ([getattr(job, field) for job in instance.jobs], instance.warnings) == (values, ())


@pytest.mark.parametrize(
    ("heading", "cells", "advice"),
    [
        ("Priority", [1, 2], "--urgent low"),
        ("Weight", [1250, 80], '--column "weight=Weight"'),
        ("Setup", [1, "tbd"], "line 3"),
        ("Release", ["2027-05-04", ""], "--start"),
        ("Start", [3, 4], '--column "release=Start"'),
        ("Status", ["on hold", "open"], "done, running and open"),
        ("Status", ["done", "done"], "all work is done"),
        ("Changeover", [1, 1], "families"),
        ("Family", ["a", "b"], "--column changeover="),
        ("Capacity", [2, 2], '--ignore "Capacity"'),
        ("Wanted", ["2027-05-04", "2027-05-05"], '--column "due=Wanted"'),
        ("TransportTime", [1, 2], "time between operations"),
        ("Operator", ["x", "y"], "people and tools"),
        ("Parent", ["B", ""], '--column "before=Parent"'),
        ("Predecessor", [77, 78], "is no job"),
    ],
)
def test_a_column_that_may_change_the_plan_still_loads_and_is_warned_of(
    load, heading, cells, advice
):
    (warning,) = with_column(load, heading, *cells).warnings
    assert advice in warning
    assert not with_column(load, heading, *cells, ignore=[heading]).warnings


def test_a_column_that_the_user_chose_must_be_readable(load):
    with pytest.raises(InstanceError, match="line 3: column 'Setup' is 'tbd'"):
        with_column(load, "Setup", 1, "tbd", columns={"setup": "Setup"})


def test_beside_not_after_not_before_is_a_window(load):
    (job,) = with_column(load, "not before,not after", "5,9").jobs
    assert (job.window, job.release) == ((5, 9), 0)


def test_links(load):
    assert not load(
        "job,step,machine,time,predecessor", "1,1,M,1,", "1,2,M,1,1", "2,1,M,1,0", "2,2,M,1,1"
    ).rules
    by_id = load("job,op id,machine,time,pred", "A,A1,M,1,", "A,A2,M,1,A1", "B,B1,M,1,A2")
    assert [job.after for job in by_id.jobs] == [(), ("A",)]
    later = load("job,step,machine,time,after", "A,1,M,1,", "B,1,M,1,", "B,2,M,1,A")
    assert "links whole jobs" in later.warnings[0]
    for cells, cause in (
        (["C", "A", "B"], "cycle: '.' -> '.' -> '.' -> '.'"),
        (["", "Ghost"], "line 3.*'Ghost'"),
    ):
        with pytest.raises(InstanceError, match=cause):
            with_column(load, "predecessor", *cells)


def test_mondays_plan_is_made_again_on_wednesday(load):
    instance = load(
        "job,step,machine,hours,actual start,actual end,predecessor",
        "Axle,10,Saw,2,2027-05-03 06:00,2027-05-03 08:00,",
        "Axle,20,Mill,9,2027-05-04 10:00,,",
        "Bush,10,Saw,1,2027-05-03 08:00,2027-05-03 09:00,",
        "Cart,10,Mill,1,,,Bush",
        start="2027-05-05 06:00",
        shifts="Mon-Fri 6-14",
    )
    # Four of the nine hours were worked on Tuesday.
    assert [o[:5] for o in shortest(instance).operations] == [
        ("Axle", 1, "Mill", 0, 5),
        ("Cart", 1, "Mill", 5, 6),
    ]
    assert instance.jobs[0].operations[0].step == "20"


def test_now_holds_new_work_back_and_running_work_that_is_overdue(load):
    lines = "job,step,machine,time,status,start", "A,1,M,2,In Progress,1", "B,1,N,1,,"
    instance = load(*lines, now=8)
    assert [o[3:5] for o in shortest(instance).operations] == [(1, 8), (8, 9)]
    assert "past its time" in instance.warnings[0]
    assert {job.release for job in load_instance("PSSOP1", now=8).jobs} == {8}


def test_identical_machines_share_their_changeovers_hours_and_running_work(load):
    instance = load(
        "job,step,machine,time,number of machines,colour,changeover time,status,start",
        *(
            f"{job},1,Booth,3,2,{colour},4,{status}"
            for job, colour, status in [
                ("A", "red", "running,0"),
                ("B", "blue", "running,0"),
                ("C", "Red", ","),
            ]
        ),
        closed="booth=1..2",
    )
    assert instance.closed == dict.fromkeys(("Booth #1", "Booth #2"), ((1, 2),))
    assert shortest(instance).operations[2][2:5] == ("Booth #1", 4, 7)


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Mon-Tue 06:00-14:00", [(0, 8), (24, 32)]),
        (
            "mo, mi 6-10 and 10:30-12; Sat 7am to 1pm",
            [(0, 4), (4.5, 6), (48, 52), (52.5, 54), (121, 127)],
        ),
        ("Sunday 22:00\u201307:00", [(0, 1), (160, 168)]),
        ("weekends 0-24", [(114, 162)]),
    ],
)
def test_shifts_as_text(text, hours):
    instance = given("weekend.csv", **MONDAY, shifts=[text, "Weld=Fri 6-7"])
    assert instance.shifts == {"Roll": Shifts(168, hours), "Weld": Shifts(168, [(96, 97)])}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shifts": "Mon-Fri"}, "expected days and hours"),
        ({"shifts": "Mon-Fry 6-14"}, "'Fry' is no day"),
        ({"shifts": "6-25"}, "no time of day"),
        ({"shifts": "Saw=6-14"}, "no machine 'Saw'; the shop has Roll, Weld"),
        ({"closed": "12"}, "START..END"),
        ({"closed": "9..3"}, "before it starts"),
        ({"now": "soon"}, "--now is 'soon'"),
        ({"shifts": 5}, "takes text"),
    ],
)
def test_bad_hours_name_the_flag(options, cause):
    with pytest.raises(InstanceError, match=cause):
        given("weekend.csv", **MONDAY, **options)


ROUTING = [
    ("Job", "Step", "Machine", "Hours", "Colour"),
    ("A", 1, "Booth", 2, "red"),
    ("B", 1, "Booth", 2, "blue"),
    ("B", 2, "Saw", 1, "blue"),
]
SHEETS = {
    "Orders": [("Order", "Due date", "Customer"), ("A", date(2027, 5, 4), "x"), ("C", None, "y")],
    "Plan": ROUTING,
    "Working hours": [
        ("Day", "Start", "End"),
        ("Monday", time(6), time(14)),
        ("Tuesday", None, None),
    ],
    "Holidays": [("Date", "Name"), (date(2027, 5, 10), "a holiday")],
    "Maintenance": [("Machine", "Start", "Duration (min)"), ("saw", datetime(2027, 5, 3, 7), 90)],
    "Setups Booth": [("from/to", "red", "blue"), ("red", 0, 3), ("blue", 1, None)],
    "Machines": [("Machine", "Count"), ("Saw", 2)],
}


def test_a_workbooks_further_sheets(load):
    instance = load(sheets=SHEETS, **MONDAY)
    assert [job.window for job in instance.jobs] == [(18, 42), None]
    assert instance.shifts == dict.fromkeys(("Booth", "Saw #1", "Saw #2"), Shifts(168, [(0, 8)]))
    assert (instance.closed["Booth"], instance.closed["Saw #2"]) == (
        ((162, 186),),
        ((1, 2.5), (162, 186)),
    )
    assert instance.changeovers == {"Booth": {"red": {"blue": 3}, "blue": {"red": 1}}}
    assert instance.warnings == (
        "Job 'C' of the sheet 'Orders' has no operations, and is not planned.",
    )


def test_sheets_that_cannot_be_used_are_warned_of_and_a_wrong_one_is_refused(load):
    undated = " ".join(load(sheets=SHEETS | {"Costs": [("a",), (1,)]}).warnings)
    assert all(
        f"'{name}'" in undated for name in ("Working hours", "Holidays", "Due date", "Costs")
    )
    for rows, cause in [
        (
            [("Machine", "Days", "From", "To"), ("Saw", "Mon-Sun", None, None)],
            "Saw has no shift, so it never opens",
        ),
        ([("Days", "From", "To"), ("Mon", "six", "14:00")], "sheet 'Shifts', line 2"),
    ]:
        with pytest.raises(InstanceError, match=cause):
            load(sheets={"Plan": ROUTING, "Shifts": rows}, **MONDAY)


DATED = {"start": "2027-05-03", "shifts": "Mon-Fri 6-14"}


@pytest.mark.parametrize(
    ("table", "options", "warning"),
    [
        ("job,step,machine,time,Unit/A,1,Saw,30,MIN/A,2,Mill,2,H", {}, "'Unit'.*those units"),
        ("job,step,machine,duration (days)/A,1,Saw,2", DATED, "24 open hours"),
        ("job,step,machine,time,Part/W,1,Saw,2,Axle/W,1,Mill,3,Hub", {}, "differ in 'Part'"),
        ("job,step,machine,time,status/A,1,Saw,2,open/A,2,Mill,3,done", {}, "finished step behind"),
        (
            "job,step,machine,time,colour,changeover,status/A,1,B,2,red,3,done/C,1,B,2,tan,3,open",
            {},
            "no changeover before its first operation on 'B'",
        ),
        ("job,machine,hours,deadline/A,Saw,2,2020-01-02", DATED, "before the plan's start, 2027"),
        ("job,machine,time,Material ETA/A,Saw,2,5", {}, "release=Material ETA"),
        ("job,machine,time per piece,qty,Base qty/A,Saw,2,5,100", {}, r"quantities\. --ignore"),
        ("job,machine,time,% complete/A,Saw,2,50", {}, r"partly done\. --ignore"),
        ("job,machine,Pcs per hour/A,Saw,5", {"columns": {"duration": "Pcs per hour"}}, "a speed"),
        (
            "job,machine,time,status,started/A,M,2,running,0/B,M,2,running,1",
            {},
            "line 3.*another job holds",
        ),
    ],
)
def test_what_would_make_the_plan_wrong_is_warned_of_once(load, table, options, warning):
    (said,) = load(*table.split("/"), **options).warnings
    assert re.search(warning, said)


def test_empty_columns_go_unremarked_and_a_due_date_says_how_to_become_a_deadline(load):
    table = "job,machine,time,weight,colour,Due date", "A,Saw,2,,,9"
    (note,) = load(*table).notes
    assert "--asap" in note
    assert load(*table, columns={"latest": "Due date"}).jobs[0].window == (0, 9)


def test_minutes_and_seconds_a_task_beside_an_op_and_hours_that_may_mean_two_things(load):
    lines = "job,Op,Task,machine,time (mm:ss)", "A,10,cut,Saw,1:30"
    (operation,) = load(*lines, time_unit="minutes").jobs[0].operations
    assert (operation.machines, operation.name, operation.step) == ({"Saw": 1.5}, "cut", "10")
    with pytest.raises(InstanceError, match="9-5 may end by day or at night"):
        load(*lines, time_unit="minutes", start="2027-05-03", shifts="Mon-Fri 9-5")


def test_further_sheets_keep_their_units_and_say_what_they_leave_out(load):
    routing = [
        ("job", "machine", "hours", "colour"),
        ("A", "Saw", 1, "red"),
        ("B", "Saw", 2, "blue"),
    ]
    sheets = {
        "Plan": routing,
        "Changeovers": [("minutes", "red", "blue"), ("red", 0, 30), ("blue", 45, 0)],
        "Shifts": [("Shift", "From", "To", "Break"), ("Early", "06:00", "14:00", 30)],
        "Maintenance": [("Date", "From", "To"), (date(2027, 5, 4), "08:00", "10:00")],
        "Settings": [("setting", "value"), ("beta", 5)],
    }
    instance = load(sheets=sheets, **MONDAY)
    assert instance.changeovers == {"Saw": {"red": {"blue": 0.5}, "blue": {"red": 0.75}}}
    assert instance.closed == {"Saw": ((26, 28),)}
    assert [warning.split("'")[1] for warning in instance.warnings] == ["beta", "Break"]
    pairs = [("from", "to", "time"), ("red", "bleu", 3), ("blue", "red", 1)]
    assert "'bleu'" in load(sheets={"Plan": routing, "Changeovers": pairs}).warnings[0]


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in [("job", "machine", "time", "deadline"), ("A", "Saw", 1, 9), ("B", "Saw", 2)]:
        book.active.append(row)
    book.active.merge_cells("D2:D5")
    book.save(tmp_path / "shop.xlsx")
    assert [job.window for job in load_instance(tmp_path / "shop.xlsx").jobs] == [(0, 9), (0, 9)]


def test_a_column_for_each_machine_and_a_row_for_each_job(load):
    lines = "job,Saw,Weld,due", "A,1,2,9", "B,3,-,9"
    assert routes(load(*lines)) == [[{"Saw": 1}, {"Weld": 2}], [{"Saw": 3}]]
    assert "--rows alternatives" in load(*lines).warnings[1]
    settled = load(*lines, rows="route", columns={"machine": "Saw+Weld"})
    assert (settled, settled.warnings) == (load(*lines), ())
    with pytest.raises(InstanceError, match="no known layout"):
        load("job,Machine 1,Time 1,Machine 2,Time 2", "A,1,5,2,6")


@pytest.mark.parametrize("name", ["shop.xlsx", "shop.csv"])
def test_the_template_is_a_shop_with_the_rules_and_no_warning(name, tmp_path):
    write_template(tmp_path / name)
    instance = load_instance(tmp_path / name)
    assert (len(instance.rules), instance.warnings) == (7 if "xlsx" in name else 4, ())
    assert shortest(instance).penalty == 0


def test_a_graph_of_operations_becomes_jobs_and_assemblies(load):
    operations = ",".join(f'{{"operation":{k},"machine":0,"duration":{k + 1}}}' for k in range(4))
    arcs = ",".join(f'{{"before":{a},"after":{b}}}' for a, b in ((0, 1), (1, 3), (2, 3)))
    instance = load(f'{{"operations":[{operations}],"precedences":[{arcs}],"release":[0,5]}}')
    assert [(len(job.operations), job.after) for job in instance.jobs] == [
        (2, ()),
        (1, ()),
        (1, ("J1", "J2")),
    ]
    assert "'release'" in instance.warnings[0]


@needs_benchmarks
def test_the_public_layouts_load_and_their_optima_are_within_reach_of_the_bounds():
    rows = [
        line.split(",") for line in (BENCHMARKS / "best-known.csv").read_text().splitlines()[1:]
    ]
    for file, lower, upper in (row for row in rows if not row[0].startswith("taillard")):
        instance = load_instance(BENCHMARKS / file, invent_windows=False)
        assert instance.box.lower_bound <= int(upper) and instance.box.makespan < 20 * int(upper)
        assert int(lower) <= shortest(instance).makespan < 1.25 * int(upper)
    twins = ("json/mk01.json", "brandimarte/mk01.txt")
    assert len({load_instance(BENCHMARKS / file).fingerprint for file in twins}) == 1
