import csv
import dataclasses
import itertools
from xml.etree import ElementTree

import openpyxl
import pytest
from matplotlib.figure import Figure

import pssop_gym
from pssop_gym import InstanceStream, PssopError, load_instance, load_result, save_result, solve
from tests.support import FIXTURES, SMALL

NAMES = ["=1+1", "</script>", "$x", "$a$ <img src=x onerror=alert(1)>"]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    instance = load_instance("PSSOP1")
    jobs = [
        dataclasses.replace(job, name=name) for job, name in zip(instance.jobs, NAMES, strict=False)
    ]
    result = solve(instance.replace(jobs=(*jobs, *instance.jobs[4:]), name="</title>$"), **SMALL)
    folder = tmp_path_factory.mktemp("plan")
    save_result(result, folder)
    return result, folder


def test_the_folder_holds_every_schedule_and_loads_again(saved):
    result, folder = saved
    loaded = load_result(folder)
    assert (loaded.schedules, loaded.history, loaded.instance) == (
        result.schedules,
        result.history,
        result.instance,
    )
    assert len(list(folder.glob("schedule-*.xlsx"))) == len(result.schedules) > 1
    rows = list(csv.DictReader((folder / "schedule-002.csv").read_text().splitlines()))
    assert (len(rows), max(float(row["end"]) for row in rows)) == (62, result.objectives[1, 0])
    penalties = [
        row[-1] for row in openpyxl.load_workbook(folder / "schedule-002.xlsx")["Jobs"].values
    ][1:]
    assert sum(penalties) == pytest.approx(result.objectives[1, 1])


def test_names_stay_text(saved):
    _, folder = saved
    cells = openpyxl.load_workbook(folder / "schedule-001.xlsx")["Jobs"]["A"][1:5]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    jobs = {
        row["job"] for row in csv.DictReader((folder / "schedule-001.csv").read_text().splitlines())
    }
    assert {"'=1+1", *NAMES[1:]} < jobs
    assert set(NAMES) < set(ElementTree.parse(folder / "gantt-jobs.svg").getroot().itertext())


def test_choosing_a_point_shows_its_chart(saved, open_page):
    result, folder = saved
    page, charts = open_page(folder / "plan.html"), []
    for k in (0, len(result.schedules) - 1):
        page.locator(".point").nth(k).click()
        assert f"Schedule {k + 1} takes {result.objectives[k, 0]:g}," in page.inner_text("#which")
        ends = page.locator("#jobs td:nth-child(2)").all_inner_texts()
        assert list(map(float, ends)) == list(result.schedules[k].completions.values())
        charts.append(page.inner_html("#by-job"))
    assert charts[0] != charts[1]
    assert (page.locator("#by-job .bar").count(), page.locator("#by-job .window").count()) == (
        62,
        14,
    )
    assert page.locator("#jobs td:first-child").all_inner_texts()[:4] == NAMES
    assert page.title() == "Plan for </title>$"


def test_the_address_keeps_the_chosen_schedule(saved, open_page):
    result, folder = saved
    page, count = open_page(folder / "plan.html"), len(result.schedules)
    home, first = page.url, int(page.input_value("#choice"))
    other = (first + 1) % count

    def expect_shown(k):
        page.locator("#which", has_text=f"Schedule {k + 1} takes").wait_for()
        assert page.input_value("#choice") == str(k)

    page.select_option("#choice", str(other))
    assert page.url == f"{home}#schedule={other + 1}"
    page.goto("about:blank")
    page.go_back()
    expect_shown(other)
    page.locator("#links a").first.click()
    page.reload()
    expect_shown(other)
    for wrong in (0, count + 1, "length"):
        page.goto(f"{home}#schedule={wrong}")
        expect_shown(first)


def test_a_hundred_jobs_stay_readable(tmp_path, open_page):
    from pssop_gym.planning.page import plan_page

    (tmp_path / "plan.html").write_text(plan_page(solve(InstanceStream(jobs=100)[0], **SMALL)))
    labels = open_page(tmp_path / "plan.html").locator("#by-job text[text-anchor=end]")
    boxes = labels.evaluate_all(
        "labels => labels.map(label => label.getBoundingClientRect().toJSON())"
    )
    assert len(boxes) == 100
    assert all(
        a["height"] >= 11 and a["left"] >= 0 and a["bottom"] <= b["top"] + 0.5
        for a, b in itertools.pairwise(boxes)
    )


def test_output_is_replaced_only_when_asked_and_only_ours(tmp_path):
    instance = load_instance(
        FIXTURES / "tables" / "clean.csv", penalty_limit=0, start="2027-03-01", time_unit="h"
    )
    result = solve(instance, "ncsea", **SMALL)
    for name in ("schedule-099.csv", "notes.txt"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(PssopError, match="--force"):
        save_result(result, tmp_path)
    save_result(result, tmp_path, overwrite=True)
    assert not (tmp_path / "schedule-099.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert "No schedule found meets the penalty limit" in (tmp_path / "plan.html").read_text()
    assert ",2027-03-01 00:00," in (tmp_path / "schedule-001.csv").read_text()
    assert load_result(tmp_path).closest == result.closest


def test_plots_draw_on_the_axes_they_are_given(saved):
    result, _ = saved
    left, right = Figure().subplots(1, 2)
    assert pssop_gym.plot_front(result, ax=left) is left
    assert left.lines[-1].get_xydata().tolist() == result.objectives.tolist()
    assert (
        pssop_gym.plot_gantt(result.instance, result.schedules[0], ax=right, by="machine") is right
    )
    assert len(right.collections[0].get_paths()) == 62
