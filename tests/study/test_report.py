import csv
import html

import pytest
from markdown_it import MarkdownIt

from pssop_gym import compare, load_instance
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
    assert page.locator("table").first.locator("td:first-child").all_inner_texts() == NAMES
    assert page.locator("b, i").count() == 0
    convergence, fronts, *actions = (
        set(map(str.strip, svg.locator("text").all_text_contents()))
        for svg in page.locator("svg").all()
    )
    assert {*NAMES, "$<i>$"} <= convergence
    assert "exact front" in fronts
    assert [{"<b>", "1/(5d)"} <= actions[0], {"$x$", "shorten"} <= actions[1]] == [True, True]
