"""The tutorial runs in a real kernel, and both it and its stored outputs bear out its prose."""

import re

import nbformat
import pytest
from nbclient import NotebookClient
from traitlets.config import Config

from tests.support import ROOT

# With some slack, since another processor trains another policy.
CLAIMS = """
assert study.summary["verdict"]["PPO"] == "better"
assert abs(study.feedback["gain"]["PPO"]) < 0.02
assert (beams.summary["difference"].dropna().abs() < 0.01 * beams.summary["mean"].min()).all()
"""


@pytest.fixture
def notebook():
    return nbformat.read(ROOT / "docs" / "tutorial.ipynb", as_version=4)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def test_the_stored_outputs_are_from_one_clean_run(notebook):
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert pictures(notebook) == 6
    printed = [output for output in outputs(notebook) if "data" not in output]
    assert {output.get("name") for output in printed} == {"stdout"}  # no error, and no warning
    text = "".join(output.text for output in printed)
    assert re.search(r"(?m)^PPO .* better$", text) and "/" not in text


@pytest.mark.slow
def test_it_runs_and_shows_what_it_says(notebook, tmp_path):
    stored = pictures(notebook)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS))
    local = Config({"KernelManager": {"ip": "127.0.0.1"}})
    NotebookClient(notebook, timeout=900, config=local).execute(cwd=tmp_path)
    assert pictures(notebook) == stored
