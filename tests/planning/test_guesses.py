"""No wrong plan without a warning: what the reader guesses, it says, and a flag settles it."""

import json
import re
import zipfile
from datetime import date, datetime, time

import numpy as np
import pytest

from pssop_gym import InstanceError, Shifts, load_instance, load_result, save_result, solve
from pssop_gym.planning.descriptions import reading_table
from pssop_gym.planning.summaries import schedule_tables
from pssop_gym.planning.template import write_template
from pssop_gym.shop.hours import open_periods, open_time
from tests.planning.support import (
    ALWAYS,
    DATED,
    HEAD,
    MARCH,
    PAINT,
    ROUTING,
    warns,
    with_shifts,
    work,
)

TIMED = "yyyy-mm-dd hh:mm"


@pytest.mark.parametrize(("heading", "a", "b"), [("line", 1, 2), ("Drawing", "axle", "hub")])
def test_rows_that_a_column_tells_apart(load, heading, a, b):
    lines = (
        f"order,{heading},step,machine,hours",
        *(f"1001,{a},10,Saw,4", ",,20,Mill,3", f",{b},10,Laser,2", f",{b},20,Brake,1"),
    )
    warns(load(*lines), rf'"job=order\+{heading}".*--rows alternatives')
    assert not load(*lines, rows="alternatives").warnings
    apart = load(*lines, columns={"job": f"order+{heading}"})
    assert not apart.warnings
    assert work(apart) == {
        f"1001 {a}": [("Saw", 4), ("Mill", 3)],
        f"1001 {b}": [("Laser", 2), ("Brake", 1)],
    }


def test_a_column_that_tells_jobs_apart_keeps_its_own_meaning(load):
    lines = "job,step,machine,min/pc,qty", "A,1,M,2,5", "A,1,N,2,7"
    warns(load(*lines), r'"job=job\+qty"')
    apart = load(*lines, columns={"job": "job+qty"})
    assert work(apart) == {"A 5": [("M", 10)], "A 7": [("N", 14)]}


def test_alternatives_may_differ_in_what_belongs_to_a_machine(load):
    assert not load("job,step,machine,time,cost,note", "A,1,M,2,5,old", "A,1,N,1,9,new").warnings


@pytest.mark.parametrize(
    ("heading", "names"),
    [("sequence_num", "paint cut weld"), ("Reihung", "paint cut weld"), ("op_order", "4 7 9")],
)
def test_an_unused_column_that_numbers_the_steps(load, heading, names):
    rows = zip(names.split(), (30, 10, 20), ("Booth", "Saw", "Welder"), strict=True)
    lines = [f"order_id,operation_id,{heading},machine,minutes"]
    lines += [f"A,{name},{number},{machine},5" for name, number, machine in rows]
    warns(load(*lines), f'--column "step={heading}"')
    settled = load(*lines, columns={"step": heading})
    assert (work(settled)["A"], settled.warnings) == ([("Saw", 5), ("Welder", 5), ("Booth", 5)], ())


@pytest.mark.parametrize("steps", ["3 4 3.5", "3,00 4,00 3,50", "0.5 2.5 1.25"])
def test_steps_are_any_rising_numbers(load, steps):
    rows = (f"A;{k};{m};1" for k, m in zip(steps.split(), ("Saw", "Mill", "QC"), strict=True))
    assert work(load("job;step;machine;hours", *rows))["A"] == [("Saw", 1), ("QC", 1), ("Mill", 1)]


def test_a_tenth_substep_is_not_the_first(load):
    instance = load("job,step,machine,time", "A,1.1,M,1", "A,1.9,N,1", "A,1.10,O,1")
    assert work(instance)["A"] == [("M", 1), ("N", 1), ("O", 1)]


def test_columns_that_became_machines(load):
    lines = "job,step,drawing,length,price", "A,1,4711,1200,35", "B,1,4712,800,20"
    warns(load(*lines), r'"machine=drawing\+length\+price"')
    assert ("", "price", "a machine, with its durations") in load(*lines).reading


@pytest.mark.parametrize(
    ("lines", "columns", "advice"),
    [
        (("job,duration,due", "A,4,9"), {}, "no 'machine' column.*add one, even if all work is on"),
        (("job,machine", "A,Saw"), {}, "no 'duration' column.*add one"),
        (("Saw,Mill", "5,7"), {"machine": "Saw+Mill"}, "no 'job' column;.*add one with a name"),
        (("piece,sa,wo", "A,1,2"), {"machine": "sa+wo"}, "no 'job' column;.*--column job="),
        (("piece,sa,wo,mi", "A,2,,3"), {}, "'wo' is empty.*--column job="),
    ],
)
def test_the_advice_for_a_missing_column_can_help(load, lines, columns, advice):
    with pytest.raises(InstanceError, match=advice):
        load(*lines, columns=columns, format="table")


def test_a_machine_that_is_named_like_a_column_of_jobs(load):
    lines = "piece,sa,wo,mi", "Gate,2,6,3", "Rail,4,1,5"
    warns(load(*lines, rows="route"), "named by 'wo'.*--column job=")
    settled = load(*lines, rows="route", columns={"job": "piece"})
    assert work(settled)["Gate"] == [("sa", 2), ("wo", 6), ("mi", 3)]


@pytest.mark.parametrize(
    ("heading", "cell", "field"),
    [
        ("Machines available", "2", "capacity"),
        ("AvailableWorkCentres", "2", "capacity"),
        ("Available machines", "M;N", None),
        ("Machine available from", "8", None),
        ("Station ready", "8", None),
        ("Hours available", "8", None),
        ("Drawing available on", "8", "release"),
    ],
)
def test_what_is_available_need_not_be_the_job(load, heading, cell, field):
    (warning,) = load(f"job,machine,minutes,{heading}", f"A,M,20,{cell}").warnings
    assert re.findall(r'--column "(\w+)=', warning) == [field] * bool(field)


@pytest.mark.parametrize("heading", ["rate_units_per_hour", "pcs/h", "Speed", "Stück pro Stunde"])
def test_a_rate_is_no_time(load, heading):
    lines = f"job,machine,quantity,{heading}", "A,Press,600,200"
    warns(load(*lines, columns={"duration": heading}, duration_per="piece"), "like a speed")


def test_dates_as_numbers(load):
    packed = load("job,machine,hours,deadline", "A,Saw,8,20270305", "B,Saw,8,20270301", **DATED)
    assert ([job.window[1] for job in packed.jobs], packed.warnings) == ([114, 18], ())
    with pytest.raises(InstanceError, match=r"line 2: column 'deadline' is '46448'.*day count"):
        load("job,machine,minutes,deadline", "A,Saw,240,46448", **DATED)
    real = load("job,machine,minutes,deadline", "A,Saw,9000,46448", "B,Saw,9,20000", **DATED)
    assert (real.jobs[0].window[1], real.warnings) == (46448, ())


@pytest.mark.parametrize(
    ("cell", "options"),
    [
        ("46447", {}),
        ("20270301", {}),
        ("270301", DATED),
        ("1803859200", DATED),
        ("2072-03-01", DATED),
    ],
)
@pytest.mark.parametrize("heading", ["release", "deadline"])
def test_a_time_far_beyond_all_the_work(load, heading, cell, options):
    instance = load(f"job,machine,minutes,{heading}", f"A,Saw,240,{cell}", **options)
    warns(instance, f"line 2, '{heading}' is '{cell}'.*far beyond")


@pytest.mark.parametrize("bad", ["#N/A", "tbd"])
@pytest.mark.parametrize(
    ("heading", "good", "value", "expected"),
    [
        ("setup", "2", lambda job: job.operations[0].machines["M"], 3),
        ("release", "2", lambda job: job.release, 2),
        ("need date", "2", lambda job: job.window, (2, 2)),
        ("weight", "2", lambda job: job.weight, 2),
        ("priority", "high", lambda job: job.weight, 2),
        ("number of machines", "2", lambda job: len(job.operations[0].machines), 2),
    ],
)
def test_one_bad_cell_is_named_and_its_column_stays(load, bad, heading, good, value, expected):
    instance = load(f"job,machine,hours,{heading}", f"A,M,1,{bad}", f"B,M,1,{good}")
    warns(instance, f"line 2, column '{heading}' is '{bad}'.*that cell as empty")
    assert value(instance.jobs[1]) == expected


def test_a_bad_cell_of_a_joined_sheet_is_named_there(load):
    jobs = [("job", "deadline"), ("B", 9), ("A", "soon")]
    instance = load(sheets={"Plan": [HEAD[:3], ("A", "M", 1), ("B", "M", 1)], "Jobs": jobs})
    warns(instance, "line 3 of the sheet 'Jobs', column 'deadline' is 'soon'")
    assert [job.window for job in instance.jobs] == [None, (0, 9)]


def test_a_rival_column_is_offered(load):
    lines = "job,step,machine,hours,Arrival,Ready Time", "A,1,Saw,2,1,24", "B,1,Saw,2,0,24"
    warns(load(*lines), "--column \"release=Ready Time\" reads it in place of 'Arrival'")
    settled = load(*lines, columns={"release": "Ready Time"})
    assert ([job.release for job in settled.jobs], settled.warnings) == ([24, 24], ())


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("material qty", "12"),
        ("amount", "12.5"),
        ("machine availability", "90"),
        ("Delivery address", "Leeds"),
        ("Parent company", "Acme"),
        ("Actual cost", "5"),
    ],
)
def test_advice_needs_values_that_fit(load, heading, cell):
    assert "--column" not in " ".join(
        load(f"job,machine,minutes,{heading}", f"A,M,20,{cell}").notes
    )


def test_times_are_converted_to_the_unit_of_the_durations(load):
    (job,) = load("job,machine,hours,deadline (days),release (min)", "A,Saw,24,2,90").jobs
    assert (job.window, job.release) == ((0, 48), 1.5)


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("0 days 00:30:00", 0.5),
        ("1 day, 2:00:00", 26),
        ((1 / 24 / 7, "h:mm:ss"), 1 / 7),
        ((26 / 24, "h:mm"), 26),
        ((1, "hh:mm"), 24),
    ],
)
def test_lengths_of_time(load, cell, hours):
    instance = load(sheets={"Plan": [HEAD, ("A", "Saw", cell, 100)]})
    assert work(instance)["A"] == [("Saw", pytest.approx(hours, abs=1e-6))]


@pytest.mark.parametrize("form", ["[$-de-CH]dd.mm.yyyy", 'd"th" mmm yyyy'])
def test_an_h_in_a_format_need_not_be_an_hour(load, form):
    rows = [
        ("A", "Saw", 1, (datetime(2027, 3, 4), form)),
        ("B", "Saw", 1, datetime(2027, 3, 4, 14)),
    ]
    assert load(sheets={"Plan": [HEAD, *rows]}, **MARCH).jobs[0].window[1] == 96


@pytest.mark.parametrize(
    ("cells", "closed", "warning"),
    [
        ((None, (datetime(2027, 3, 2, 16), TIMED), (datetime(2027, 3, 3), TIMED)), (40, 48), None),
        ((None, datetime(2027, 3, 2, 16), date(2027, 3, 3)), (40, 72), None),
        ((None, datetime(2027, 3, 2), datetime(2027, 3, 2)), (24, 48), None),
        ((None, datetime(2027, 3, 2), datetime(2027, 3, 3)), (24, 72), "whole of that day"),
        ((date(2027, 3, 2), time(16), (1, "h:mm")), (40, 48), None),
        ((date(2027, 3, 2), time(16), time(0)), (40, 48), None),
        ((date(2027, 3, 2), "22:00", "02:00"), (46, 50), None),
        ((None, date(2027, 2, 27), None), (-48, -24), "Line 2 of the sheet 'Downtime'.*never"),
    ],
)
def test_downtime(load, cells, closed, warning):
    instance = load(sheets={"Plan": ROUTING, "Downtime": [("date", "from", "to"), cells]}, **ALWAYS)
    assert instance.closed == {"Saw": (closed,)}
    assert [bool(re.search(warning, w)) for w in instance.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        (("Fri", "06:00", "12:30"), "'Fri 06:00-12:30' and 'Mon-Fri 6-14' overlap"),
        (("Fri", 5, 11), "overlap"),
        (("Mon-Fri", "10:00", "10:30"), "overlap"),
        (("Fri", "closed"), "'Fri closed' and"),
        (("Mon-Fri", "14:00", "14:30", "Break"), "Line 3 of the sheet 'Shifts' looks like a break"),
    ],
)
def test_a_row_of_shifts_takes_nothing_away(load, row, warning):
    warns(with_shifts(load, ("Mon-Fri", 6, 14), row), warning)


def test_shifts_may_hand_over_and_a_day_may_be_off(load):
    rows = ("Mon-Fri", 6, 14.25), ("Mon-Fri", 14, 22), ("Mon-Fri", 22, 6), ("Sat", "closed")
    assert not with_shifts(load, *rows).warnings


@pytest.mark.parametrize("cells", [(0.25, 14 / 24), (6.3, 14.3), (6, 14.45)])
def test_a_number_that_is_no_clear_time_of_day(load, cells):
    with pytest.raises(InstanceError, match=r"'Shifts', line 2: .*write it like 06:30"):
        with_shifts(load, ("Mon", *cells))


PAIRS = [("from", "to", "hours"), ("black", "white", 2), ("white", "black", 1)]


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        ({"Changeovers": [PAIRS[0], ("any", "white", 2), ("any", "black", 1)]}, "'any'.*never"),
        ({"Changeovers": [*PAIRS[:2], ("*", "black", 1)]}, r"'\*'.*from 'white' to 'black'"),
        ({"Changeovers": [*PAIRS, ("black", "white", 5)]}, "Line 4 .* replaces an earlier row"),
        ({"Changeovers": PAIRS, "Machines": [("machine", "count"), ("Both", 2)]}, "'Both'"),
    ],
)
def test_a_row_that_never_applies(load, sheets, warning):
    warns(load(sheets={"Plan": PAINT} | sheets), warning)


def test_changeovers_may_list_families_that_have_no_work_today(load):
    assert not load(sheets={"Plan": PAINT, "Changeovers": [*PAIRS, ("red", "white", 3)]}).warnings


def test_hidden_sheets(load):
    old = [("days", "from", "to"), ("Sat", 6, 22)]
    book = {"sheets": {"Plan": ROUTING, "Shifts 2025": old, "Lists": [("a",)]}, **MARCH}
    book["hidden"] = ("Shifts 2025", "Lists")
    warns(load(**book), "'Shifts 2025' is hidden")
    assert not load(**book, ignore="Shifts 2025", shifts="0-24").warnings


def test_the_0_that_stands_in_for_a_formulas_value(load, tmp_path):
    with pytest.raises(InstanceError):
        load(sheets={"Plan": [*ROUTING, ("B", "Saw", 4, "=D2+5")]})

    def stored(flag):
        with zipfile.ZipFile(tmp_path / "shop") as old, zipfile.ZipFile(tmp_path / "0", "w") as new:
            for name in old.namelist():
                text = re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>0</v>", old.read(name))
                new.writestr(name, text.replace(b'fullCalcOnLoad="1"', flag))
        return load_instance(tmp_path / "0")

    assert stored(b"").jobs[1].window == (0, 0)
    with pytest.raises(InstanceError, match=r"line 3: column 'deadline'.*never computed"):
        stored(b'fullCalcOnLoad="1"')


PRODUCTS = [
    ("product", "step", "machine", "min per piece"),
    *(("Gate", 10, "Saw", 5), (None, 20, "Mill", 6), ("Rail", 10, "Saw", 7)),
]


def test_orders_beside_a_routing_by_product(load):
    orders = [
        ("order", "product", "quantity", "deadline"),
        ("O1", "Gate", 10, 200),
        ("O2", "gate", 20),
    ]
    instance = load(sheets={"Orders": orders, "Routing": PRODUCTS})
    assert work(instance) == {
        "O1": [("Saw", 50), ("Mill", 60)],
        "O2": [("Saw", 100), ("Mill", 120)],
    }
    assert ([job.window for job in instance.jobs], instance.warnings) == ([(0, 200), None], ())
    assert instance.jobs[1].operations[1].quantity == 20
    assert instance.reading == (
        ("Orders", "", "orders"),
        ("Orders", "order", "job"),
        ("Orders", "product", "which rows of the routing it joins"),
        ("Orders", "quantity", "quantity"),
        ("Orders", "deadline", "deadline"),
        ("Routing", "", "routing"),
        ("Routing", "product", "product"),
        ("Routing", "step", "step"),
        ("Routing", "machine", "machine"),
        ("Routing", "min per piece", "time for each piece, in minutes"),
    )


@pytest.mark.parametrize(("key", "routed"), [("product", "Gate"), ("order", "O1")])
def test_an_orders_operations_name_its_product(load, key, routed):
    routing = [(key, "step", "task", "machine", "hours"), (routed, 1, "cut", "Saw", 1)]
    routing += [(None, 2, None, "Mill", 2)]
    orders = [("order", "product", "deadline"), ("O1", "Gate", 9)]
    instance = load(sheets={"Routing": routing, "Orders": orders})
    operations, *_ = schedule_tables(instance, solve(instance, evaluations=200).schedules[0])
    lines = operations.csv().splitlines()
    assert lines[1:] == ["O1,1,Gate: cut,Saw,0,1,9", "O1,2,Gate,Mill,1,3,9"]


def test_a_misspelt_product_does_not_lose_its_step_without_a_warning(load):
    orders = [("order", "product", "quantity"), ("O1", "Gate", 1)]
    sheets = {"Routing": [*PRODUCTS, ("Gate.", 30, "Booth", 1)], "Orders": orders}
    warns(load(sheets=sheets), r"products 'Gate' and 'Gate\.' look like one")


def test_each_line_of_an_order_is_a_job(load):
    orders = [("Item", "Qty", "Sales order no"), ("Gate", 1, 7), ("Rail", 2, 7), ("Rail", 3, 7)]
    instance = load(sheets={"Routing": PRODUCTS, "Demand": [*orders, ("Post", 1, 8)]})
    assert list(work(instance)) == ["7 Gate", "7 Rail (line 3)", "7 Rail (line 4)"]
    warns(instance, "'Post' of the sheet 'Demand' has no operations")


def test_the_reading_has_every_column_and_sheet_and_is_kept_with_a_result(load, tmp_path):
    lines = "Part,WC,Hours,Qty,Customer,Start,Weight", "A,Saw,2,5,Acme,3,4"
    table = reading_table(load(*lines, ignore="weight"))
    assert [meaning for _, meaning in table.rows] == [
        *("job", "machine", "time for the whole lot, in hours", "quantity", *["not used"] * 3)
    ]
    write_template(tmp_path / "shop.xlsx")
    instance = load_instance(tmp_path / "shop.xlsx", now=2)
    assert [row for row in instance.reading if row[2] == "not used"] == [
        ("Downtime", "reason", "not used"),
        ("Read me", "", "not used"),
    ]
    save_result(solve(instance, evaluations=200), tmp_path / "plan")
    again = load_result(tmp_path / "plan").instance
    assert (again.reading, again.now) == (instance.reading, 2)
    assert again.jobs[1].operations[0].quantity == 8


def test_refusals_name_what_is_missing(load, tmp_path):
    with pytest.raises(
        InstanceError, match=r"no 'machine' and no 'duration' column.*--column"
    ) as e:
        load("job,step,usable machines,pieces", "A,1,[1 2],500")
    assert "layout" not in str(e.value)
    with zipfile.ZipFile(tmp_path / "shop.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    with pytest.raises(InstanceError, match="save it as xlsx"):
        load_instance(tmp_path / "shop.ods")


def test_job_shop_libs_collection(tmp_path):
    tiny = {"duration_matrix": [[3, 2], [2, 4]], "machines_matrix": [[0, 1], [1, 0]]}
    other = {"duration_matrix": [[1]], "machines_matrix": [[0]]}
    (file := tmp_path / "all.json").write_text(json.dumps({"tiny": tiny, "other": other}))
    with pytest.raises(InstanceError, match="#1 tiny; #2 other"):
        load_instance(file)
    assert work(load_instance(f"{file}#tiny"))["J2"] == [("M2", 2), ("M1", 4)]


def test_entries_for_every_machine_are_counted_before_they_are_copied(load):
    machines = [f"M{k}" for k in range(2001)]
    periods = [(2 * k + 1, 2 * k + 2) for k in range(1000)]
    families = [f"F{k}" for k in range(32)]
    matrix = [("", *families), *((family, *[1] * 32) for family in families)]
    routing = [PAINT[0], *((m, m, 1, "F0") for m in machines)]
    shop = {
        "closed": {"*": periods} | {m: [] for m in machines},
        "jobs": [{"operations": [{"machines": {m: 1}}]} for m in machines],
    }
    with pytest.raises(InstanceError, match="2,001,000 closed periods"):
        load(json.dumps(shop))
    with pytest.raises(InstanceError, match="2,001,000 closed periods"):
        load(sheets={"Plan": routing, "Downtime": [("from", "to"), *periods]})
    with pytest.raises(InstanceError, match="2,049,024 changeover times"):
        load(sheets={"Plan": routing, "Changeovers": matrix})


def test_open_time_is_that_of_the_periods_laid_out_and_has_no_limit():
    rng = np.random.default_rng(0)
    for _ in range(200):
        shifts = Shifts(24, np.sort(rng.choice(25, 4, replace=False)).reshape(2, 2).tolist())
        closed = np.sort(rng.uniform(-50, 200, 4)).reshape(2, 2)
        span = np.sort(rng.uniform(-50, 200, 2))
        periods = open_periods((24, shifts.open), closed, *span)
        assert open_time(shifts, closed, *span) == pytest.approx(np.diff(periods).sum())
    assert open_time(Shifts(24, [(0, 8)]), (), 0, 2_999_984) == 1_000_000


def test_asap_makes_a_due_date_a_deadline(load):
    lines = "job,machine,hours,due date", "A,Saw,2,2027-03-07"
    assert solve(load(*lines, **DATED, asap=True), evaluations=200).objectives.tolist() == [[2, 0]]
    with pytest.raises(InstanceError, match="asap or alpha"):
        load(*lines, **DATED, asap=True, alpha=1)
