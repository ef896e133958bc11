"""These work on a copy of the package, in new processes."""

import ast
import os
import shutil

import pytest

from pssop_gym.kernels import caching
from tests.support import ROOT, python


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(
        ROOT / "pssop_gym", tmp_path / "pssop_gym", ignore=shutil.ignore_patterns("__pycache__")
    )
    return tmp_path


def environment(**changes):
    return {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"} | changes


def test_compiling_is_announced_once_and_editing_a_callee_never_runs_old_code(copy):
    callee = copy / "pssop_gym" / "callee.py"
    callee.write_text(
        "from pssop_gym.kernels.jit import inner\n@inner\ndef value():\n    return 1\n"
    )
    (copy / "pssop_gym" / "caller.py").write_text(
        "from pssop_gym.callee import value\nfrom pssop_gym.kernels.jit import kernel\n"
        "@kernel\ndef call():\n    return value()\n"
    )

    def call():
        done = python(
            "from pssop_gym.caller import call; print(call())", cwd=copy, env=environment()
        )
        return done.stdout.strip(), "Compiling" in done.stderr

    assert [call(), call()] == [("1", True), ("1", False)]
    callee.write_text(callee.read_text().replace("return 1", "return 22"))
    assert call() == ("22", True)
    (index,) = copy.glob("pssop_gym/__pycache__/caller*.nbi")
    index.write_bytes(index.read_bytes()[:-9])
    assert [call(), call()] == [("22", True), ("22", False)]


@pytest.mark.parametrize(
    "line",
    [
        "from pssop_gym.shop import callee",
        "from pssop_gym.shop import (\n    rules,\n    callee as other,\n)",
        "from pssop_gym.shop.callee import value",
        "import pssop_gym.shop.callee",
        "import math, pssop_gym.shop.callee as other",
    ],
)
def test_each_form_of_import_ties_a_cache_to_the_module(line, tmp_path, monkeypatch):
    (tmp_path / "pssop_gym" / "shop").mkdir(parents=True)
    (tmp_path / "pssop_gym" / "caller.py").write_text(line + "\n")
    monkeypatch.setattr(caching, "_ROOT", tmp_path)
    for name in ("_source", "_imports", "_stamp"):
        monkeypatch.setattr(caching, name, getattr(caching, name).__wrapped__)
    stamps = set()
    for text in ("value = 1", "value = 2"):
        (tmp_path / "pssop_gym" / "shop" / "callee.py").write_text(text)
        stamps.add(caching._stamp("pssop_gym.caller"))
    assert len(stamps) == 2


def global_imports(node):
    """The dotted names that a file imports as it loads. A kernel can see no others."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "the cache does not follow relative imports"
        yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
    only_for_types = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    if not only_for_types and not isinstance(node, ast.FunctionDef):
        for child in ast.iter_child_nodes(node):
            yield from global_imports(child)


def test_the_cache_sees_every_import_in_the_package():
    files = {
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
        for file in (ROOT / "pssop_gym").rglob("*.py")
    }
    for module, file in files.items():
        ours = set(global_imports(ast.parse(file.read_text()))) & files.keys()
        assert ours <= set(caching.dependencies(module)), module


def test_a_read_only_install_with_no_writable_home(copy):
    # Files where the cache folders would go stop even the superuser, as permissions would not.
    for folder in [copy / "pssop_gym", *(p for p in (copy / "pssop_gym").rglob("*") if p.is_dir())]:
        (folder / "__pycache__").touch()
    (copy / "home").touch()
    before = set(copy.rglob("*"))
    home = str(copy / "home")
    code = "import pssop_gym as p; print(p.__file__, p.solve('PSSOP1', 'ncsea').evaluations)"
    done = python(code, cwd=copy, env=environment(HOME=home, XDG_CACHE_HOME=home))
    assert done.stdout == f"{copy}/pssop_gym/__init__.py 10000\n"
    assert "NUMBA_CACHE_DIR" in done.stderr
    assert set(copy.rglob("*")) == before
