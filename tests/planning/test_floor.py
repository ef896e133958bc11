"""The plan as the floor gets it: the page, the workbook and the summary."""

import csv
from datetime import datetime

import openpyxl
import pytest

from pssop_cli.overview import overview
from pssop_gym import Instance, Job, Operation, load_instance, load_result, save_result, solve
from pssop_gym.planning.floor import loads, works
from pssop_gym.planning.template import write_template
from tests.support import FIXTURES


def saved(folder, source, **options):
    result = solve(load_instance(source, **options), evaluations=1000)
    save_result(result, folder)
    return result


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("floor")
    write_template(folder / "shop.xlsx")
    saved(folder, folder / "shop.xlsx")
    return folder


def test_changeovers_waits_and_loads():
    jobs = [
        Job("A", [Operation({"M": 3}, family="a", start=1)]),
        Job("B", [Operation({"N": 1}), Operation({"M": 2}, family="b", step="20")], (14, 14)),
    ]
    instance = Instance(jobs, changeovers={"M": {"a": {"b": 2}}}, closed={"M": [(8, 11)]})
    schedule = solve(instance).schedules[-1]
    done = works(instance, schedule)
    assert done == [
        ("1", 0, 1, False, True, "", 3),
        ("1", 0, 0, False, False, "", 1),
        ("20", 2, 7, True, False, "a", 2),
    ]
    on_m, on_n = loads(instance, schedule, done)
    assert (on_m, on_m.utilisation, on_n.open) == (("M", 2, 5, 2, 11), 7 / 11, 14)


def test_the_page_has_what_the_floor_needs(folder, open_page):
    page = open_page(folder / "plan.html")
    assert page.locator("#front, #choice, .warning").count() == 0
    assert "The bottleneck is Welder 1" in page.inner_text("#summary")
    assert page.locator("#by-machine .closed").count() == 7
    assert page.locator("#by-machine .changeover").count() > 0
    assert "Wheels · 10" in page.locator("#by-machine .name").all_text_contents()
    lathe = page.locator("#lists section", has_text="Work list for Lathe").locator("td")
    assert lathe.all_inner_texts() == [
        *("Wheels", "10", "turn", "8", "steel", "Mon 2027-03-01 06:00", "Mon 2027-03-01 13:00"),
        *("7 h", "Wed 2027-03-03 24:00", "already under way"),
    ]
    fills = "bars => [...new Set(bars.map(bar => bar.dataset.job + bar.getAttribute('fill')))]"
    colours = page.locator(".bar").evaluate_all(fills)  # of both charts
    assert len(colours) == len({colour[1:] for colour in colours}) == 4


@pytest.mark.parametrize("width", [420, 1280])
def test_the_charts_can_be_read_and_no_label_is_clipped(folder, open_page, width):
    page = open_page(folder / "plan.html")
    page.set_viewport_size({"width": width, "height": 900})
    page.reload()
    measure = """texts => texts.map(text => {
        const own = text.getBoundingClientRect();
        const svg = text.ownerSVGElement.getBoundingClientRect();
        return own.height >= 11 && own.left >= svg.left && own.right <= svg.right;
    })"""
    assert set(page.locator(".chart text").evaluate_all(measure)) == {True}
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_one_work_list_prints_alone(folder, open_page):
    page = open_page(folder / "plan.html")
    page.evaluate("window.print = () => {}")
    page.locator("#lists button").nth(1).click()
    page.emulate_media(media="print")
    assert page.locator("h3:visible").all_inner_texts() == ["Work list for Booth"]
    assert not page.locator("#by-machine").is_visible()


def test_held_back_work_says_why(tmp_path, open_page):
    saved(tmp_path, FIXTURES / "planners" / "due-per-operation.csv")
    page = open_page(tmp_path / "plan.html")
    page.locator(".point").last.click()
    assert "held back on purpose" in page.inner_text("#held")
    assert "held back, so that the job is less early" in page.inner_text("#lists")


def test_the_users_step_numbers_reach_the_spreadsheets_and_the_saved_result(tmp_path):
    saved(tmp_path, FIXTURES / "planners" / "quantity-setup.csv")
    rows = csv.DictReader((tmp_path / "schedule-001.csv").read_text().splitlines())
    assert {row["step"] for row in rows} == {"10", "20"}
    assert [o.step for o in load_result(tmp_path).instance.jobs[0].operations] == ["10", "20"]


def test_warnings_come_first_and_made_up_windows_make_no_job_late(tmp_path, open_page):
    saved(tmp_path, FIXTURES / "planners" / "no-step-alternatives.csv")
    page, book = (
        open_page(tmp_path / "plan.html"),
        openpyxl.load_workbook(tmp_path / "schedule-001.xlsx"),
    )
    warnings = page.locator("h1 + #warnings .warning").all_inner_texts()
    assert ["--rows alternatives" in warnings[0], "made-up" in warnings[1]] == [True, True]
    assert [f"Check this. {row[0]}" for row in book["Warnings"].values][1:] == warnings
    shown = " ".join(page.locator("body > :not(#warnings, script)").all_text_contents())
    assert not {"late", "early"} & set(shown.split())
    assert {value for row in list(book["Jobs"].values)[1:] for value in row[4:]} == {None}
    assert (tmp_path / "front.csv").read_text().splitlines()[1].endswith(",,")
    assert "late" not in (tmp_path / "gantt-jobs.svg").read_text().replace("translate", "")


def test_a_deadline_keeps_the_planners_date_and_a_makespan_has_its_unit(folder):
    tables = {table.title: table for table in overview(str(folder / "shop.xlsx"), None, {})[1]}
    header, frame, *_ = tables["Jobs"].texts()
    assert frame[header.index("latest")] == "2027-03-03 24:00"
    jobs = openpyxl.load_workbook(folder / "schedule-001.xlsx")["Jobs"]
    assert jobs["C2"].value == datetime(2027, 3, 4)
    (front,) = overview(str(folder / "result.json"), None, {})[1]
    assert front.caption == "The makespan is in hours from 2027-03-01 06:00."


def test_a_window_that_closes_beyond_the_chart_is_left_open(folder, open_page):
    windows = open_page(folder / "plan.html").locator("#by-job .window")
    closed = windows.evaluate_all("all => all.map(each => each.getAttribute('d').endsWith('z'))")
    assert closed == [True, True, False, False]


def test_show_lists_the_machines_with_their_loads():
    *_, machines = overview(str(FIXTURES / "planners" / "machine-list.csv"), None, {})[1]
    assert machines.rows == [["Drill1", 2, 9, 6], ["Drill2", 2, 9, 6], ["Paint", 3, 6, 6]]


def test_a_workbook_prints_across_the_page_with_its_date_of_issue(folder):
    sheet = openpyxl.load_workbook(folder / "schedule-001.xlsx")["Operations"]
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert (sheet.page_setup.orientation, sheet.page_setup.fitToHeight) == ("landscape", 0)
    assert sheet.oddFooter.left.text.startswith("Schedule 1. Issued 20")
