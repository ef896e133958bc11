"""`pssop paper`, and the manual's map from the paper to the code."""

import csv
import functools
import importlib
import inspect
import re

import numpy as np
import pytest
from scipy import stats

from pssop_cli.main import main
from pssop_gym import load_study
from pssop_gym.study import paper
from tests.support import ROOT


def test_the_command_writes_the_papers_tables_and_judges_its_claims(tmp_path, monkeypatch, capsys):
    small = functools.partial(paper.compare, evaluations=120, population=12)
    monkeypatch.setattr(paper, "compare", small)
    with pytest.raises(SystemExit) as stop:
        main(["paper", "--quick", "--jobs", "1", "--out", str(tmp_path)])
    assert stop.value.code == 0 and "The paper's claims" in capsys.readouterr().out
    tables = {
        file.stem: list(csv.reader(file.read_text().splitlines()))
        for file in tmp_path.glob("*.csv")
    }
    order = ["problem", "TriP", "EMCMO", "CMOQLMT", "CMOSMA", "DP-PPS", "C3M", "NCSEA"]
    assert tables["table-1"][0] == tables["table-3"][0] == order
    assert tables["table-2"][0] == ["problem", "NCSEA1", "NCSEA2", "NCSEA"]
    assert [row[0] for row in tables["table-3"][1:]] == [f"PSSOP{k}" for k in range(1, 7)]
    assert all((tmp_path / f"figure-{k}.png").read_bytes().startswith(b"\x89PNG") for k in (2, 3))

    study = load_study(tmp_path / "study")
    ours, theirs = study.scores("NCSEA")[0], np.vstack([study.scores(n)[0] for n in order[1:-1]])
    tests = [stats.mannwhitneyu(a, b) for a, b in zip(np.tile(ours, (6, 1)), theirs, strict=True)]
    won = sum(test.pvalue < 0.05 and test.statistic > 12.5 for test in tests)
    assert tables["claims"][0][1] == "provisional verdict"
    assert len(tables["claims"]) == 7 and f"better in {won} of the 36" in tables["claims"][1][2]


def test_a_claim_holds_only_against_those_that_are_significantly_behind():
    noise = np.random.default_rng(0).normal(0, 0.01, (4, 1, 6, 10))
    others = {"slow": noise[1] - 1, "fast": noise[2] + 1, "same": noise[3]}
    counts, words = paper._against(noise[0], others)
    assert counts == {"+": 1, "=": 1, "-": 1}
    assert words == "ahead of slow; not told apart from same; behind fast"


def test_the_map_names_every_equation_and_a_function_that_cites_it():
    text = (ROOT / "docs/paper.md").read_text("utf-8")
    table = text.partition("## From the paper to the code")[2].partition("\n## ")[0]
    rows = [line.split("|")[1:-1] for line in table.splitlines() if line.startswith("|")][2:]
    mapped = set()
    for part, _, place in rows:
        file, name = re.findall(r"`([^`]+)`", place)
        package = "" if file.startswith("pssop_agents") else "pssop_gym."
        module = importlib.import_module(package + file.removesuffix(".py").replace("/", "."))
        function = functools.reduce(getattr, name.split("."), module)
        source = inspect.getsource(getattr(function, "py_func", function))
        if part.strip().startswith("Equation"):
            numbers = set(map(int, re.findall(r"\d+", part)))
            cited = re.findall(r"\d+", " ".join(re.findall(r"[Ee]quations? [\d, and]+", source)))
            assert numbers <= set(map(int, cited)), place
            mapped |= numbers
    assert mapped == set(range(2, 16))  # equation 1 is the general form of such a problem
