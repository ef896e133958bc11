"""Ordinary tables draw no warning, and odd spellings of a fault draw one whose advice works."""

from datetime import time

import pytest

from pssop_gym import InstanceError
from tests.planning.support import (
    ALWAYS,
    DATED,
    MARCH,
    PAINT,
    ROUTING,
    warns,
    with_shifts,
    work,
)


@pytest.mark.parametrize(
    "table",
    [
        "job,step,machine,hours,cost/A,10,Saw,2,20/A,20,Mill,2,10",
        "id,job,step,machine,hours/1,A,10,Saw,2/2,A,10,Laser,1/3,A,20,Mill,2",
        "order,order date,machine,hours,due date/A,2027-02-11,Saw,2,2027-03-04",
        "job,machine,Minuten,Rüstzeit (Stunden)/A,Saw,2,1",
        "job,machine,hours,deadline,notes/A,Saw,2,2027-03-04 24:00/Total,,2,one job",
    ],
)
def test_an_ordinary_table_draws_no_warning(load, table):
    assert not load(*table.split("/"), **DATED).warnings


@pytest.mark.parametrize("steps", [(10, 20, 30, 40), (10, 20, 15, 25)])
def test_lines_of_an_order_that_became_one_route(load, steps):
    rows = zip((1, 1, 2, 2), steps, "MNOP", strict=True)
    lines = "order,Line no,step,machine,hours", *(f"7,{k},{step},{m},1" for k, step, m in rows)
    warns(load(*lines), r'"job=order\+Line no".*--ignore')
    assert not load(*lines, ignore="Line no").warnings
    apart = load(*lines, columns={"job": "order+Line no"})
    assert (list(work(apart)), apart.warnings) == (["7 1", "7 2"], ())


def test_one_column_draws_one_warning(load):
    lines = "job,pos,step,machine,time", "A,1,10,M,1", "A,1,20,N,1", "A,2,10,O,1", "A,2,20,P,1"
    warns(load(*lines), r"job=job\+pos")


def test_a_column_that_differs_in_every_row_is_not_offered_for_the_job(load):
    lines = "job,step,machine,time,text", "A,1,M,1,top", "A,1,N,1,legs", "A,2,O,1,glue"
    warns(load(*lines), "give --rows route; if not")
    assert load(*lines, rows="route").operation_count == 3


def test_two_columns_for_the_job_may_be_joined(load):
    lines = "order,item,machine,time", "7,Axle,M,1", "7,Hub,M,1"
    with pytest.raises(InstanceError, match=r'"job=order\+item" for both'):
        load(*lines)
    assert list(work(load(*lines, columns={"job": "order+item"}))) == ["7 Axle", "7 Hub"]


@pytest.mark.parametrize("heading", ["pcs/h", "pièces/heure", "min/100", "hours per 100 pcs"])
@pytest.mark.parametrize("per", [None, "piece"])
def test_a_rate_is_not_told_to_be_multiplied(load, heading, per):
    lines = f"job,machine,quantity,{heading}", "A,Press,600,200"
    warns(load(*lines, columns={"duration": heading}, duration_per=per), "like a speed")


@pytest.mark.parametrize(
    ("headings", "warning"),
    [
        ("Dauer (Std),setup (min)", r"'Dauer \(Std\)'.* minutes"),
        ("hours,deadline (months)", r"'deadline \(months\)'.* hours"),
        ("duration,deadline (days)", "'duration'.* days"),
        ("hours,due week", "'due week'.* weeks"),
    ],
)
def test_a_unit_that_was_guessed(load, headings, warning):
    warns(load(f"job,machine,{headings}", "A,M,2,10"), warning)


def test_other_languages_units_and_the_end_of_a_day(load):
    assert load("job,machine,hours,deadline (Tage)", "A,M,1,2").jobs[0].window == (0, 48)
    dated = load("job,machine,hours,deadline", "A,M,1,2027-03-02 24:00", **ALWAYS)
    assert dated.jobs[0].window == (0, 48)


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        (("1927-03-05", "2027-03-02"), "line 2.*years before"),
        (("2027-03-02", "0"), "line 3.*so many minutes"),
        (("270305", "270301"), "line 2.*so many minutes"),
    ],
)
def test_a_misread_date_beside_much_work(load, cells, warning):
    rows = (f"{job},M,50000,{cell}" for job, cell in zip("AB", cells, strict=True))
    warns(load("job,machine,minutes,deadline", *rows, **DATED), warning)


@pytest.mark.parametrize("heading", ["Prod hours", "Oper hrs", "min per piece"])
def test_a_time_is_no_rate(load, heading):
    lines = f"job,machine,quantity,{heading}", "A,Press,600,200"
    assert not load(*lines, columns={"duration": heading}, duration_per="piece").warnings


@pytest.mark.parametrize("other", ["Axle 1.", "Axle-01", "\uff21xle 1"])
def test_a_job_that_a_slip_has_split(load, other):
    lines = "job,step,machine,time", "Axle 1,1,M,1", f"{other},2,M,1", "Axle 10,1,M,1"
    warns(load(*lines), "The jobs 'Axle 1' and .* look like one")


def test_a_bad_cell_of_a_family_that_is_not_used(load):
    assert not load("job,machine,time,colour", "A,M,1,#REF!", "B,M,1,red").warnings


def test_a_bad_cell_does_not_drop_a_machines_column(load):
    with pytest.raises(InstanceError, match=r"line 2.*#N/A"):
        load("job,step,M1,M2,M3", "A,1,4,,#N/A", "A,2,,2,")


@pytest.mark.parametrize("times", [(8, 12), ("8.00", "12.00"), ("8am", "12pm"), (8, "12:00")])
def test_numbers_beside_a_date_are_times_of_that_day(load, times):
    sheets = {"Plan": ROUTING, "Downtime": [("date", "from", "to"), ("2027-03-02", *times)]}
    assert load(sheets=sheets, **ALWAYS).closed == {"Saw": ((32, 36),)}


@pytest.mark.parametrize(
    ("title", "rows", "warning"),
    [
        ("Downtime", [("date", "hours"), ("2027-03-02", 4)], "counted from 00:00"),
        ("Downtime", [("from", "to"), (270302, 270303)], "years after"),
        ("Holiday calendar", [("from", "to"), ("2072-03-02", "2072-03-03")], "years after"),
        ("Downtime", [("name", "date"), ("Saw", "2027-03-02")], "for every machine"),
        ("Shift breaks", [("from", "to"), (9, 10)], "looks like a break"),
        ("Machines", [("machine", "count"), ("Saw", 0)], "count of 0"),
    ],
)
def test_a_row_that_may_mean_something_else(load, title, rows, warning):
    warns(load(sheets={"Plan": ROUTING, title: rows}, **ALWAYS), f"Line 2 .*{warning}")


@pytest.mark.parametrize(
    ("row", "warning"),
    [(("Sun", time(0), time(0)), "24 working hours"), ((None, 15, 17), "all seven")],
)
def test_a_row_of_shifts_that_may_mean_less(load, row, warning):
    warns(with_shifts(load, ("Mon-Fri", 6, 14), row), warning)


@pytest.mark.parametrize(
    ("title", "rows", "cause"),
    [
        ("Shifts", [("from", "to"), (6, "=6+8")], "'to'.*formula was never computed"),
        ("Changeovers", [("from", "to", "time"), (None, "white", 1)], "the family before"),
    ],
)
def test_a_side_sheets_bad_cell_is_named(load, title, rows, cause):
    with pytest.raises(InstanceError, match=f"'{title}', line 2.*{cause}"):
        load(sheets={"Plan": PAINT, title: rows}, **MARCH)


def test_a_product_that_nobody_ordered(load):
    routing = [("product", "machine", "time"), ("Gate", "M", 1), ("Rail", "M", 1)]

    def with_orders(heading):
        orders = [(heading, "product", "deadline"), ("O1", "Gate", 9)]
        return load(sheets={"Routing": routing, "Orders": orders})

    warns(with_orders("Sales order"), "'Rail' is planned, but has no row")
    assert list(work(with_orders("order"))) == ["O1"]


def test_of_many_warnings_that_are_alike_the_first_few_are_said(load):
    warnings = load("job,machine,time", *(f"J{k},M{k},0" for k in range(12))).warnings
    assert len(warnings) == 5
    assert warnings[-1].endswith("There are 7 more like this.")
