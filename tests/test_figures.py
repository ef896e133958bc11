"""The README's figures, and the manual's tables of them, are those of the stored results."""

import re

import pytest

import pssop_gym
from tests.support import ROOT


def tables(page):
    """By heading: the rows of a page's tables, each as its cells by column, under its first."""
    found, header = {}, None
    for line in (ROOT / "docs" / page).read_text("utf-8").splitlines():
        if line.startswith("#"):
            rows = found.setdefault(line.lstrip("# "), {})
        cells = [cell.strip(" *").replace("\\", "") for cell in line.split("|")[1:-1]]
        if not cells:
            header = None
        elif header is None:
            header = cells
        elif cells[0] != "---":
            rows.setdefault(cells[0], dict(zip(header, cells, strict=True)))
    return found


def measured(file, title):
    return tables(f"measured/{file}.md")[title]


def number(cell):
    return float(re.search(r"[-+]?[\d.]+(e-\d+)?", cell.replace("−", "-"))[0])


def says(page, *phrases):
    text = " ".join((ROOT / page).read_text("utf-8").split())
    for phrase in phrases:
        assert phrase in text


def test_the_demo():
    (seconds,) = measured("wide-demo", "The demo")
    says("docs/benchmark.md", "in under two minutes")
    assert number(seconds) < 120


def test_learning():
    over = measured("wide-standard", "ppo against each baseline")
    gain = {name: number(row["gain"]) for name, row in over.items()}
    (feedback,) = measured("wide-feedback", "With 15 seeds").values()
    says("README.md", f"the best fixed action by {gain['best fixed action']:.1f}%")
    says(
        "docs/benchmark.md",
        f"is {gain['best fixed action and population']:.1f}% ahead even if",
        f"helps it by only {number(feedback['gain']):.1f}%",
    )
    assert number(over["best fixed action"]["largest p"]) < 0.05  # each training seed wins
    assert number(over["best timetable"]["largest p"]) > 0.05


@pytest.mark.parametrize(
    ("track", "file"),
    [("wide", "wide-standard"), ("general", "general-standard"), ("general-long", "general-long")],
)
def test_the_result_file_shows_what_the_package_stores(track, file):
    stored = pssop_gym.benchmark(track=track).table()
    shown = measured(file, stored.title)
    for name, mean, *_ in stored.rows:
        assert number(shown[name]["hypervolume"]) == number(mean)


@pytest.mark.parametrize(
    ("track", "heading"),
    [("wide", "Shops"), ("general-long", "Long training on generated problems")],
)
def test_the_manual_repeats_the_benchmarks_rows(track, heading):
    stored = {row[0]: row for row in pssop_gym.benchmark(track=track).table().rows}
    shown = tables("benchmark.md")[heading]
    assert len(shown) > 5
    for name, row in shown.items():
        assert stored[name][1].startswith(row["Hypervolume"])
        assert row["Over the best fixed action"].replace("−", "-") == stored[name][2]
        assert row.get("Group", stored[name][5]) == stored[name][5]


def test_the_default_solver():
    groups = measured("plus-quality", "Mean share of the exact front, by group")
    plus, ncsea = (number(groups[name]["test"]) for name in ("ncsea-plus", "ncsea"))
    says("README.md", f"reaches {plus:.1%} of the proved", f"NCSEA reaches {ncsea:.0%}")
    says("docs/results.md", f"It reaches {plus:.3f} on", f"`ncsea` reaches {ncsea:.3f}")
    plus, ncsea = (number(groups[name]["fresh"]) for name in ("ncsea-plus", "ncsea"))
    says("docs/results.md", f"it reaches {plus:.3f}, and `ncsea` {ncsea:.3f}")


def test_the_other_solvers():
    ours = measured("solvers-taillard", "By size")["ncsea-plus, all"]["mean"]
    page = tables("solvers.md")["Beside other solvers"]
    assert page["`ncsea-plus`"]["Excess"] == ours


@pytest.mark.parametrize(("file", "column"), [("general-suites", 1), ("many-suites", 2)])
def test_other_problems(file, column):
    gain = measured(file, "The defaults against pymoo")["all"]["gain on these problems"]
    says("README.md", f"{number(gain):.0f}% more")
    assert number(measured(file, "The defaults against the survival rule")["all"]["p"]) > 0.05
    shares = {
        name: number([*row.values()][-1])
        for name, row in measured(file, "Hypervolume by suite").items()
    }
    expected = [shares[name] for name in ("solve's defaults", "survival", "equal mix")]
    expected.append(max(share for name, share in shares.items() if "pymoo" in name))
    rows = tables("general.md")["Results on public problems"].values()
    assert [number([*row.values()][column]) for row in rows] == expected


def test_speed():
    row = measured("speed-solving", "A whole solve, on one thread")["PSSOP1"]
    times = round(number(row["ratio"]), -1)
    says("README.md", f"takes {number(row['ncsea']):.0f} ms, about {times:.0f}× less")


def test_the_paper():
    verdicts = measured("paper-tables", "Beyond the paper: all shops together, against NCSEA")
    papers = ("TriP", "EMCMO", "CMOQLMT", "CMOSMA", "C3M")
    assert sum(verdicts[name]["verdict"] == "worse" for name in papers) == 3
    assert verdicts["NSGA-II"]["verdict"] == "better"
    agents = measured("paper-control", "Against ncsea/random")
    assert len(agents) > 5 and all(row["verdict"] != "better" for row in agents.values())
    says("README.md", "three of its five distinct rivals", "no agent beats random choice")


def test_the_long_track():
    row = measured("general-long", pssop_gym.benchmark(track="general-long").table().title)
    lead = measured("general-long", "group-ppo against its timetable, and PPO")[
        "group-ppo timetable"
    ]
    says(
        "README.md",
        f"fixed action by {number(row['group-ppo']['over the best fixed action']):.1f}%",
    )
    says("docs/benchmark.md", f"its timetable by {number(lead['gain']):.1f}% (p = {lead['p']})")
    assert number(lead["p"]) < 0.05
