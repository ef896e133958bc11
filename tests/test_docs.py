"""Runs the README's and the manual's code, page by page, in an empty folder.

Python blocks share a namespace within a page. In `sh` blocks, the `pssop` lines run. A block
fenced with `title="NAME"` becomes that file. `console` blocks do not run.
"""

import re
import shlex

import pytest

from pssop_agents.generators import borrowed_generators
from pssop_cli.main import main
from tests.support import ROOT, code_blocks

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.packaging
@pytest.mark.parametrize("page", [p for p in PAGES if code_blocks(p)], ids=lambda p: p.name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, file, code in code_blocks(page):
        if file:
            (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / file).write_text(code)
        elif language == "python":
            with borrowed_generators():
                exec(compile(code, page.name, "exec"), namespace)
        for line in code.replace("\\\n", "").splitlines() if language == "sh" else ():
            if line.startswith("pssop "):
                with pytest.raises(SystemExit) as stop:
                    main(shlex.split(line, comments=True)[1:])
                assert stop.value.code == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target
