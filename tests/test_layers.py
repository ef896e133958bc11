import ast
import dataclasses
import functools
import graphlib
import inspect
import typing

import pytest

import pssop_agents
import pssop_gym
from tests.support import ROOT

ORDER = [
    "checks",
    "files",
    "runtime",
    "own",
    "kernels",
    "output",
    "search",
    "general",
    "shop",
    "planning",
    "problems",
    "control",
    "envs",
    "study",
]
FILES = {
    ".".join(file.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__"): file
    for folder in (ROOT / "pssop_gym", ROOT / "agents/pssop_agents", ROOT / "scripts/pssop_cli")
    for file in folder.rglob("*.py")
}


@functools.cache
def imports(module):
    """Wherever in the file they stand, and be it only for their types."""
    found = set()
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else node.module for name in named}
    return found


def layer(module):
    package, _, rest = module.partition(".")
    return rest.partition(".")[0] if package == "pssop_gym" else None


def test_imports_run_one_way():
    heavy = {"torch", "stable_baselines3", "sb3_contrib", "pssop_agents"}
    for module in FILES:
        packages = {name.partition(".")[0] for name in imports(module)}
        assert module.startswith("pssop_cli") or "pssop_cli" not in packages, module
        assert not (module.startswith("pssop_gym") and packages & heavy), module
        if layer(module) in ORDER:
            used = {layer(name) for name in imports(module)} & set(ORDER)
            assert used <= set(ORDER[: ORDER.index(layer(module)) + 1]), module


def test_only_an_environments_description_imports_the_shop():
    for module in FILES:
        if layer(module) in ("search", "control", "envs", "study"):
            of_the_shop = {
                name
                for name in imports(module)
                if layer(name) in ("shop", "planning") or name.startswith("pssop_gym.problems.shop")
            }
            assert not of_the_shop or module.startswith("pssop_gym.control.environments."), module


def test_no_files_import_each_other_in_a_circle():
    graph = {module: imports(module) & FILES.keys() for module in FILES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


PUBLIC = [(package, name) for package in (pssop_gym, pssop_agents) for name in package.__all__]


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_every_public_name_loads_and_is_in_the_manual(package, name):
    assert getattr(package, name) is not None
    assert f"`{name}`" in (ROOT / "docs" / "architecture.md").read_text()
    reference = (ROOT / "docs" / "reference.md").read_text()
    assert name == "__version__" or f"::: {package.__name__}.{name}\n" in reference


def our_classes(hint):
    if isinstance(hint, list):
        return set().union(*map(our_classes, hint))
    ours = inspect.isclass(hint) and hint.__module__.startswith("pssop")
    return our_classes(list(typing.get_args(hint))) | ({hint.__name__} if ours else set())


@pytest.mark.parametrize(("package", "name"), PUBLIC)
def test_public_calls_take_and_give_public_types(package, name):
    value = getattr(package, name)
    if inspect.isfunction(value):
        hints = typing.get_type_hints(value)
        assert our_classes(list(hints.values())) - {"StudyData"} <= set(pssop_gym.__all__)
    elif dataclasses.is_dataclass(value):
        fields = [field.type for field in dataclasses.fields(value) if field.name[0] != "_"]
        # A study's `settings` and `rows` are its files as they were read.
        assert our_classes(fields) - {"Settings", "Key"} <= set(pssop_gym.__all__)
