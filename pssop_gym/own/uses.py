"""Which code is the user's own, and what one of their functions takes from outside itself.

A run's copy of a function and the function's digest are both made from what this module finds. So
whatever the digest leaves out is missing from the copy too, and cannot change a run.
"""

import contextlib
import dis
import functools
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

_NEVER_OWN = ("pssop_gym", "pssop_agents", "cloudpickle")  # what copies the user's code
_STANDARD = sysconfig.get_path("stdlib")
_METHODS = (classmethod, property, functools.partialmethod)
_CAN_REACH_ANY_GLOBAL = {"globals", "eval", "exec"}


class Import(NamedTuple):
    """An import statement, by the arguments that it gives to `__import__`."""

    name: str
    fromlist: tuple[str, ...] | None
    level: int


class Uses(NamedTuple):
    """What a function needs beside its code and its defaults."""

    globals: dict[str, Any]
    closure: list[Any]
    imports: dict[Import, ModuleType]  # the user's own modules that it imports when it is called
    submodules: list[tuple[ModuleType, str, ModuleType]]  # such as (scipy, "stats", scipy.stats)


def is_own(thing: FunctionType | type | ModuleType) -> bool:
    """Return whether `thing` was written by the user, and is not from an installed package."""
    if isinstance(thing, FunctionType):
        return is_own_module(thing.__globals__, has_code=True)
    if isinstance(thing, ModuleType):
        return is_own_module(vars(thing), has_code=False)
    module = sys.modules.get(str(thing.__module__))
    return module is None or is_own(module)


def is_own_path(path: str) -> bool:
    return not (path.startswith(_STANDARD) or "site-packages" in path or "dist-packages" in path)


def uses(function: FunctionType) -> Uses:
    codes = list(codes_in(function.__code__))
    names = {name for code in codes for name in code.co_names}
    space = function.__globals__
    named = global_names(function.__code__)
    found = {name: space[name] for name in sorted(named) if name in space}
    if named & _CAN_REACH_ANY_GLOBAL:
        found |= members(space)
    closure = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
    imports = _own_imports(function, codes)
    reached = [*found.values(), *closure, *imports.values()]
    submodules = []
    for parent in reached:
        if isinstance(parent, ModuleType):
            for name in sorted(names):
                child: Any = vars(parent).get(name)
                if _is_submodule(child, parent):
                    submodules.append((parent, name, child))
                    reached.append(child)
    return Uses(found, closure, imports, submodules)


def members(space: Mapping[str, Any]) -> dict[str, Any]:
    """Return the members of a module or a class, without what Python keeps there for itself."""
    return {
        name: value
        for name, value in sorted(space.items())
        if callable(value) or isinstance(value, _METHODS) or not name.startswith(("__", "_abc_"))
    }


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """Yield `code`, and the code of the functions and classes that are defined within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def is_own_module(space: Mapping[str, Any], has_code: bool) -> bool:
    """Return whether these are the globals of a module that the user wrote."""
    name = str(space.get("__name__"))
    package = name.partition(".")[0]
    if package in _NEVER_OWN:
        return False
    if file := space.get("__file__"):
        is_code = has_code or file.endswith(".py")
        return is_code and is_own_path(file) and not _is_put_there_by_pip(package, file)
    if folders := space.get("__path__"):  # a package without an __init__.py
        return name not in sys.modules or all(map(is_own_path, folders))
    return has_code or name == "__main__" or name not in sys.modules


@functools.cache
def _is_put_there_by_pip(package: str, file: str) -> bool:
    """Return whether an installation lists the file, as `pip install --target FOLDER` does."""
    path = Path(file)
    top = next((each for each in (path, *path.parents) if each.stem == package), None)
    if top is None:
        return False
    listed = f"\n{path.relative_to(top.parent).as_posix()},".encode()
    return any(
        listed in b"\n" + each.read_bytes() for each in top.parent.glob("*.dist-info/RECORD")
    )


def _is_submodule(child: Any, parent: ModuleType) -> bool:
    return isinstance(child, ModuleType) and child.__name__.startswith(f"{parent.__name__}.")


def global_names(code: CodeType) -> set[str]:
    """Return the global names that `code` uses, without attributes that only share such a name."""
    steps = (step for each in codes_in(code) for step in dis.get_instructions(each))
    return {step.argval for step in steps if "GLOBAL" in step.opname or step.opname == "LOAD_NAME"}


def _own_imports(function: Any, codes: list[CodeType]) -> dict[Import, ModuleType]:
    """Run the function's imports now, and return those that give modules of the user's.

    An import that fails is skipped, as it will fail again when the function is called.
    """
    found = {}
    for statement in (each for code in codes for each in _import_statements(code)):
        with contextlib.suppress(Exception):
            importer = function.__builtins__["__import__"]
            module = importer(statement.name, function.__globals__, None, *statement[1:])
            if is_own(module):
                found[statement] = module
    return found


def _import_statements(code: CodeType) -> Iterator[Import]:
    """Yield the imports in `code`. If it calls `import_module`, any string may name a module."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for k, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            yield Import(step.argval, steps[k - 1].argval, steps[k - 2].argval)
    if {"import_module", "__import__"} & set(code.co_names):
        yield from (Import(text, None, 0) for text in code.co_consts if isinstance(text, str))
