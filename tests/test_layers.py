import ast
import dataclasses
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
    "shop",
    "search",
    "control",
    "envs",
    "output",
    "study",
]


def imports(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            yield from (
                [node.module] if isinstance(node, ast.ImportFrom) else (a.name for a in node.names)
            )


def level(parts):
    return ORDER.index(parts[1]) if len(parts) > 1 and parts[1] in ORDER else -1


def test_imports_run_one_way():
    for file in (ROOT / "pssop_gym").rglob("*.py"):
        for module in (name.split(".") for name in imports(file)):
            assert module[0] not in (
                "torch",
                "stable_baselines3",
                "sb3_contrib",
                "pssop_agents",
                "pssop_cli",
            ), file
            if module[0] == "pssop_gym" and file != ROOT / "pssop_gym" / "__init__.py":
                assert level(module) <= level(file.relative_to(ROOT).parts), file
    for file in (ROOT / "agents").rglob("*.py"):
        assert not any(name.startswith("pssop_cli") for name in imports(file)), file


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
def test_public_calls_take_and_give_public_types_and_say_what_they_give(package, name):
    value = getattr(package, name)
    if inspect.isfunction(value):
        hints = typing.get_type_hints(value)
        assert our_classes(list(hints.values())) <= set(pssop_gym.__all__)
        assert ("Raises:" if hints["return"] is type(None) else "Returns:") in value.__doc__
    elif dataclasses.is_dataclass(value):
        fields = [field.type for field in dataclasses.fields(value) if field.name[0] != "_"]
        # A study's `settings` and `rows` are its files as they were read.
        assert our_classes(fields) - {"Settings", "Key"} <= set(pssop_gym.__all__)
