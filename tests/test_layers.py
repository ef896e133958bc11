import ast

import pytest

import pssop_gym
from tests.support import ROOT

ORDER = ["shop", "search", "control", "envs", "output", "study"]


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


@pytest.mark.parametrize("name", pssop_gym.__all__)
def test_every_public_name_loads_and_is_in_the_manual(name):
    assert getattr(pssop_gym, name) is not None
    assert f"`{name}`" in (ROOT / "docs" / "architecture.md").read_text()
