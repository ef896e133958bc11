"""These work on a copy of the package, in new processes."""

import ast
import gc
import itertools
import os
import shutil
from typing import NamedTuple

import numpy as np
import pytest

from pssop_gym import Instance, Job, Operation, solve
from pssop_gym.kernels import caching, compiling
from pssop_gym.kernels.jit import inner, kernel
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


SCALE = "from pssop_gym.kernels.jit import kernel\n@kernel\ndef scale(x):\n    return x * {}\n"


def scaled(copy, argument=1, most_bytes=None):
    """A limit on the size of files stands for a full disk."""
    code = f"from pssop_gym.scaling import scale; print(scale({argument}))"
    if most_bytes is not None:
        code = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, [{most_bytes}] * 2); {code}"
    return python(code, cwd=copy, env=environment(PYTHONDONTWRITEBYTECODE="1"))


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_full_disk_is_warned_of_and_never_brings_old_code_back(copy):
    (copy / "pssop_gym" / "scaling.py").write_text(SCALE.format(1))
    assert scaled(copy).stdout == "1\n"
    (copy / "pssop_gym" / "scaling.py").write_text(SCALE.format(2))
    full = scaled(copy, most_bytes=3000)  # the index fits, and the code does not
    assert full.stdout == "2\n" and f"cannot be saved in {copy}" in full.stderr
    assert scaled(copy).stdout == "2\n"
    (index,) = copy.glob("pssop_gym/__pycache__/scaling*.nbi")
    index.write_bytes(index.read_bytes()[:-9])
    assert scaled(copy, most_bytes=0).stdout == "2\n"


def test_the_code_of_another_signature_is_never_loaded(copy):
    (copy / "pssop_gym" / "scaling.py").write_text(SCALE.format(2))
    scaled(copy, "1), scale(1.5")
    whole, fractional = sorted(copy.glob("pssop_gym/__pycache__/scaling*.nbc"))
    shutil.copy(whole, fractional)  # as when two processes pick the same name
    assert scaled(copy, 1.5).stdout == "3.0\n"


SIDE_BY_SIDE = """
import os, pathlib
from pssop_gym.kernels import compiling
from pssop_gym.kernels.jit import kernel

compiling.thread_count = lambda _: 2

@kernel
def here():
    return 1

@kernel
def there():
    return 2

def work(fails):
    pathlib.Path(f"helper-{os.getpid()}").touch()
    assert not fails
    there()

def main(fails):
    with compiling.meanwhile(work, fails):
        here()
    print(there(), len(there.stats.cache_hits), len(list(pathlib.Path().glob("helper-*"))))
"""


@pytest.mark.parametrize("fails", [False, True])
def test_a_second_process_compiles_beside_the_first_and_only_then(copy, fails):
    (copy / "pssop_gym" / "both.py").write_text(SIDE_BY_SIDE)
    code = f"from pssop_gym.both import main; main({fails})"
    first, second = (python(code, cwd=copy, env=environment()) for _ in range(2))
    assert first.stdout.split() == ["2", "0" if fails else "1", "1"]
    assert "Traceback" not in first.stderr
    assert (second.stdout.split(), second.stderr) == (["2", "1", "1"], "")


def test_a_first_plan_leaves_the_kernels_of_the_box_to_the_second_process(monkeypatch):
    shop, had_box = Instance([Job("a", [Operation({"M": 1})], (0, 2))]), []
    monkeypatch.setattr(
        "pssop_gym.shop.plus.engine._load_kernels", lambda _: had_box.append("box" in vars(shop))
    )
    solve(shop, evaluations=200)
    assert had_box == [False] and "box" in vars(shop)


def test_a_long_compilation_shows_that_it_is_moving(monkeypatch, caplog):
    monkeypatch.setattr(compiling.time, "monotonic", itertools.count().__next__)
    monkeypatch.setattr(compiling, "_is_worker", lambda: False)
    compilation = compiling.Compilation()
    compilation.on_start(None)  # a pass of the user's own Numba code
    compilation.begin(None)
    for _ in range(9):
        compilation.on_start(None)
    compilation.end()
    compilation.on_start(None)
    assert caplog.messages[-2:] == [f"Still compiling: {k} s so far." for k in (4, 8)]
    assert gc.isenabled()


class Inside(NamedTuple):
    step: int
    values: np.ndarray


class Outside(NamedTuple):
    inside: Inside
    total: np.ndarray


def test_tuples_of_arrays_reach_inner_functions_as_they_do_in_python():
    @inner
    def add(scale, outside, extra):
        for value in outside.inside.values[:: outside.inside.step]:
            outside.total[0] += scale * value + extra.step

    def run(outside):
        for k in range(3):  # a new tuple each time, in the same place on the stack
            add(k, outside, Inside(k, outside.total))

    plain, compiled = (Outside(Inside(2, np.arange(5.0)), np.zeros(1)) for _ in range(2))
    run(plain)
    kernel(run)(compiled)
    assert compiled.total == plain.total == 27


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


@pytest.mark.slow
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
