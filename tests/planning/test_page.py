"""The page of a plan that was made again in mid-week: its headline, charts and work lists."""

import re
from datetime import date, datetime

import openpyxl
import pytest
from matplotlib.figure import Figure

from pssop_gym import Calendar, Instance, Job, Operation, load_instance, plot_gantt, solve
from pssop_gym.output.tables import workbook
from pssop_gym.planning.descriptions import reading_table
from pssop_gym.planning.outcome import headline, in_words
from pssop_gym.planning.page import plan_page
from pssop_gym.planning.remarks import remark_tables
from pssop_gym.planning.summaries import schedule_tables
from tests.planning.support import ALWAYS, DATED

LONG = "WO-2027-1002 Gearbox_cover_assembly_type_B_revision_12 left hand"
TABLE = f"""\
job,step,machine,quantity,minutes per piece,family,changeover,deadline,status,started,predecessor
Axle,10,Booth,4,60,black,30,2027-03-03,running,2027-03-03 07:00,
Hub,10,Booth,10,45,white,90,2027-03-03,open,,
{LONG},10,Saw,2,300,,,2027-03-04,open,,Hub
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """Hub runs from Wednesday 12:30 to Thursday 12:00, and its assembly until Monday 08:00."""
    table = tmp_path_factory.mktemp("page") / "week.csv"
    table.write_text(TABLE)
    hours = {"shifts": "Mon-Fri 6-14", "closed": "Saw=2027-03-05 08:00..2027-03-05 10:00"}
    instance = load_instance(table, start="2027-03-01 06:00", now="2027-03-03 09:00", **hours)
    return solve(instance, evaluations=300)


@pytest.fixture
def page_of(tmp_path, open_page):
    def opener(result):
        (tmp_path / "plan.html").write_text(plan_page(result))
        return open_page(tmp_path / "plan.html")

    return opener


@pytest.fixture
def page(result, page_of):
    return page_of(result)


def rows(table):
    return table.locator("tbody tr").evaluate_all(
        """rows => rows.map(row => Object.fromEntries([...row.cells]
            .filter(cell => cell.textContent)
            .map(cell => [cell.dataset.heading, cell.textContent])))"""
    )


def extent(shape):
    box = shape.evaluate("shape => { const { x, width } = shape.getBBox(); return [x, width]; }")
    return box[0], box[0] + box[1]


def test_the_headline_gives_the_end_and_names_the_late_jobs(page):
    end = "All work is done by Mon 2027-03-08 08:00, after 4 days 23 hours."
    assert page.inner_text("#heading") == end
    late = f"2 jobs are late: {LONG} by 3 days 8 hours, Hub by 12 hours."
    assert page.inner_text("#lateness") == late


def test_of_many_late_jobs_the_latest_are_named():
    jobs = [Job(f"J{k}", [Operation({f"M{k}": k})], (0, 0)) for k in range(1, 13)]
    result = solve(Instance(jobs), evaluations=200)
    end, late = headline(result.instance, result.schedules[0])
    assert end == "All work is done by time 12."
    assert late.startswith("12 jobs are late: J12 by 12, J11 by 11,")
    assert late.endswith("J3 by 3, and 2 more.")


@pytest.mark.parametrize(
    ("minutes", "words"),
    [
        (0.5, "30 seconds"),
        (1, "1 minute"),
        (59.9, "1 hour"),
        (90, "1.5 hours"),
        (1439.9, "1 day"),
        (3000, "2 days 2 hours"),
    ],
)
def test_lengths_of_time_are_given_in_days_and_hours(minutes, words):
    calendar = Calendar(datetime(2027, 3, 1), "minutes")
    instance = Instance([Job("A", [Operation({"M": 1})])], calendar=calendar)
    assert in_words(instance, minutes) == words


def test_a_work_list_says_what_to_make_and_what_to_change_to(page):
    booth = page.locator("#lists section", has_text="Work list for Booth")
    _, changeover, hub = rows(booth)
    assert changeover == {
        "operation": "changeover from black to white",
        "start": "Wed 2027-03-03 11:00",
        "end": "Wed 2027-03-03 12:30",
        "work": "1 h 30 min",
    }
    facts = [hub[heading] for heading in ("quantity", "family", "work", "job due by")]
    assert facts == ["10", "white", "7 h 30 min", "Wed 2027-03-03 24:00"]
    issued = date.fromisoformat(re.search(r"Issued (\S+)", booth.inner_text())[1])
    assert 0 <= (date.today() - issued).days <= 1


def test_the_workbook_has_the_same_facts(result):
    operations, *_ = schedule_tables(result.instance, result.schedules[0])
    header, _, hub, _ = operations.texts()
    assert header[-4:] == ["hours of work", "quantity", "family", "due"]
    assert hub[-4:] == ["7.5", "10", "white", "2027-03-03 24:00"]


def test_a_job_can_start_once_its_parts_are_done(page):
    axle, hub, assembly = rows(page.locator("#jobs"))
    assert (axle["can start"], hub["can start"]) == ("under way", "Wed 2027-03-03 09:00")
    assert assembly["can start"] == hub["finished"] == "Thu 2027-03-04 12:00"


def test_the_page_and_the_workbook_say_how_the_file_was_read(result, page, tmp_path):
    header, *read = reading_table(result.instance).texts()
    assert "minutes per piece" in [row[header.index("column")] for row in read]
    assert page.locator("#reading td").all_text_contents() == [c for row in read for c in row]
    (tmp_path / "a.xlsx").write_bytes(workbook(remark_tables(result.instance, result.schedules[0])))
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["Reading"]
    assert [[cell or "" for cell in row] for row in sheet.values] == [header, *read]


def test_the_chart_starts_at_now(result, page):
    now, _ = extent(page.locator("#by-machine line.now"))
    assert now < 20
    assert page.text_content("#by-machine text.now") == "now: Wed 2027-03-03 09:00"
    ax = plot_gantt(result.instance, result.schedules[0], Figure().subplots(), "machine")
    assert 0.9 * result.instance.now < ax.get_xlim()[0] < result.instance.now == 51 * 60
    assert {"now", "downtime or holiday"} < {text.get_text() for text in ax.get_legend().texts}


def test_downtime_stands_out_and_closed_time_can_be_hidden(page):
    fill = "shape => getComputedStyle(shape).fill"
    downtime, night = page.locator("#by-machine .downtime"), page.locator("#by-machine .closed")
    assert downtime.evaluate(fill) != night.first.evaluate(fill)

    def hours_from_now_to_the_changeover_and_the_end():
        now, _ = extent(page.locator("#by-machine line.now"))
        begins, ends = extent(page.locator("#by-machine .changeover"))
        _, last = extent(page.locator("#by-machine .bar").last)
        return [1.5 * (x - now) / (ends - begins) for x in (begins, last)]

    # 23 hours are open for some machine, and each of three hidden periods leaves a seam.
    assert hours_from_now_to_the_changeover_and_the_end() == pytest.approx([2, 23.3], abs=0.1)
    page.uncheck("#hide")
    assert hours_from_now_to_the_changeover_and_the_end() == pytest.approx([2, 119], abs=0.1)


@pytest.mark.parametrize("width", [420, 1110, 1280])
def test_no_table_is_clipped_and_names_are_whole(page, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    names = page.locator("#by-job text[text-anchor=end]")
    assert names.all_text_contents() == ["Axle", "Hub", LONG]
    assert min(extent(name)[0] for name in names.all()) >= 0
    assert page.locator("#sideways").is_visible() == (width == 420)


def test_work_lists_are_sorted_and_linked_from_the_top(page_of):
    jobs = [Job("A", [Operation({machine: 1}) for machine in ("Saw", "M10", "lathe", "M9")])]
    page = page_of(solve(Instance(jobs), evaluations=200))
    order = ["lathe", "M9", "M10", "Saw"]
    assert page.locator("#links a").all_inner_texts() == [*order, "Jobs", "Machines"]
    titles = page.locator("#lists h3").all_inner_texts()
    assert titles == [f"Work list for {machine} Print" for machine in order]
    assert page.locator("#lists ~ #jobs").count() == 1
    page.set_viewport_size({"width": 1200, "height": 300})
    page.get_by_role("link", name="M10").click()
    page.wait_for_function(
        "Math.abs(document.querySelectorAll('#lists section')[2].getBoundingClientRect().top) < 2"
    )


def test_a_bar_that_lasts_for_many_shifts_has_its_name(load, page_of):
    lines = "job,machine,hours", "Gearbox,Saw,80", "Housing,Saw,500"
    result = solve(load(*lines, **DATED), evaluations=200)
    names = page_of(result).locator("#by-machine .name").all_text_contents()
    assert names == ["Gearbox · 1", "Housing · 1"]


def test_time_that_has_passed_is_no_work(load, page_of):
    instance = load(
        "job,machine,hours,status,started",
        *("A,Saw,2,running,2027-03-01 07:00", "B,Mill,5,running,2027-03-03 07:00", "C,Saw,1,,"),
        **DATED,
        now="2027-03-03 09:00",
    )
    result = solve(instance, evaluations=200)
    operations, _, machines = schedule_tables(instance, result.schedules[0])
    assert [row[operations.header.index("hours of work")] for row in operations.rows] == [0, 3, 1]
    assert machines.rows == [("Saw", 2, 1, 0, 3, 0.3333), ("Mill", 1, 3, 0, 3, 1)]
    page = page_of(result)
    running, overrun, _ = rows(page.locator("#lists"))
    assert (running["work"], overrun.get("work")) == ("3 h left", None)
    assert "past its time" in overrun["note"]
    assert "The bottleneck is Mill" in page.inner_text("#summary")


def test_the_fronts_axis_counts_from_now(load, page_of):
    lines = "job,machine,hours,due", "A,Saw,2,2027-03-03 19:00"
    instance = load(*lines, **ALWAYS, now="2027-03-03 09:00")
    page = page_of(solve(instance, evaluations=300))
    page.locator(".point").first.click()
    assert "after 2 hours" in page.inner_text("#heading")
    tick = page.locator("#front text[y='226']", has_text=re.compile("^2$"))
    assert tick.get_attribute("x") == page.get_attribute(".point.chosen", "cx")
    assert "hours from now until" in page.text_content("#front")


def test_a_long_chart_prints_across_several_pages(page_of):
    jobs = [Job(f"J{k}", [Operation({"M": 1})]) for k in range(70)]
    page = page_of(solve(Instance(jobs), evaluations=200))
    assert not page.locator("#hide").is_visible()  # as no machine ever closes
    box = re.search(rb"/MediaBox \[0 0 (\S+) (\S+)\]", page.pdf(prefer_css_page_size=True))
    assert float(box[1]) > float(box[2])
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    charts = [svg.bounding_box() for svg in page.locator("#by-job .scroll svg").all()]
    assert [round(chart["x"] + chart["width"]) for chart in charts] == [1200] * 3
    assert page.locator("#by-job .bar").count() == 70
