import csv
import html

import pytest
from markdown_it import MarkdownIt

from pssop_gym import compare, load_instance, load_study
from tests.support import SMALL

NAMES = ["<b>", "a_b%", "$x$", "_[red]|&amp;"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    contenders = dict(zip(NAMES, ["ncsea/random", "nsga2", "ncsea-plus", "ncsea"], strict=True))
    compare(
        contenders, load_instance("PSSOP1").replace(name="$<i>$"), 3, out=folder, jobs=1, **SMALL
    )
    return folder


def test_names_show_as_typed_in_the_tables(folder):
    for file in ("summary.csv", "instances.csv", "runs.csv"):
        rows = csv.DictReader((folder / file).read_text().splitlines())
        assert list(dict.fromkeys(row["contender"] for row in rows)) == NAMES
    rendered = MarkdownIt().enable("table").render((folder / "tables.md").read_text())
    assert all(f"<td>{html.escape(name)}</td>" in rendered for name in NAMES)
    latex = (folder / "tables.tex").read_text()
    assert all(
        f"\n{name} & " in latex for name in (r"\textless{}b\textgreater{}", r"a\_b\%", r"\$x\$")
    )


def test_the_report_works_offline_with_names_as_typed(folder, open_page):
    page = open_page(folder / "report.html")
    ranked, overall = (
        page.locator("table").nth(k).locator("td:first-child").all_inner_texts() for k in (0, 1)
    )
    order = load_study(folder).summary["mean"].sort_values(ascending=False).index
    assert (ranked, overall) == ([f"{k}. {name}" for k, name in enumerate(order, 1)], NAMES)
    assert page.locator("h1 + p").inner_text().startswith("$x$ is first")
    assert page.locator("b, i").count() == 0
    intervals, convergence, timed, fronts, *actions = (
        set(map(str.strip, svg.locator("text").all_text_contents()))
        for svg in page.locator("svg").all()
    )
    assert {*NAMES, "$<i>$"} <= convergence
    assert {*NAMES} <= intervals and {*NAMES, "seconds"} <= timed
    assert "exact front" in fronts
    assert [{"<b>", "1/(5d)"} <= actions[0], {"$x$", "shorten"} <= actions[1]] == [True, True]
