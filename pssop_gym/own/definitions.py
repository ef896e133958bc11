"""A function's definition as text that comments, layout and the version of Python do not change."""

import ast
import contextlib
import dis
import functools
import linecache
import warnings
import weakref
from importlib.util import decode_source
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from pssop_gym.own.uses import codes_in, global_names

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda)
_KNOWN: dict[int, str] = {}  # by the code's id, since code from two files can be equal


def definition(code: CodeType) -> str:
    """Return a function's syntax tree as text, without docstrings and default arguments.

    Defaults count as values instead. Code that has no source, or whose file was edited after it
    was imported, gives its bytecode instructions in place of the tree.
    """
    if id(code) not in _KNOWN:
        remember(code, repr([_parameters(code), _tree_of(code) or _instructions(code)]))
    return _KNOWN[id(code)]


def as_written(function: FunctionType) -> str:
    """Return a function's `definition`, plain defaults, and top-level assignments that it uses."""
    code = function.__code__
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    names, assignments = global_names(code), []
    with contextlib.suppress(SyntaxError, ValueError):
        for node in _parsed(_source(code.co_filename))[0].body:
            if isinstance(node, ast.Assign | ast.AnnAssign) and names & _assigned_names(node):
                assignments.append(_plain(node.value))
    plain_defaults = [each for each in defaults if isinstance(each, int | float | str)]
    return repr([definition(code), plain_defaults, assignments])


def _assigned_names(statement: ast.stmt) -> set[str]:
    names = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def remember(code: CodeType, text: str) -> None:
    """Record the definition of a copied function, as a worker may not have its source file."""
    _KNOWN[id(code)] = text
    weakref.finalize(code, _KNOWN.pop, id(code), None)


def _tree_of(code: CodeType) -> list[Any] | None:
    """Return the syntax tree of the source that compiles to `code`, wherever in its file it is."""
    try:
        _, nodes, compiled = _parsed(_source(code.co_filename))
    except (SyntaxError, ValueError):
        return None
    namesakes = [each for each in compiled if each.co_name == code.co_name]
    wanted = _instructions(code)
    for found in namesakes:
        if _instructions(found) == wanted:
            line = found.co_firstlineno
            # Several lambdas can begin on one line.
            place = [each for each in namesakes if each.co_firstlineno == line].index(found)
            return [place, *(_plain(node.body) for node in nodes if _first_line(node) == line)]
    return None


def _source(file: str) -> str:
    with contextlib.suppress(OSError):
        return decode_source(Path(file).read_bytes())
    return "".join(linecache.getlines(file))  # a notebook's cell


@functools.lru_cache(32)
def _parsed(source: str) -> tuple[ast.Module, list[Any], list[CodeType]]:
    """Return a file's syntax tree, the function nodes in the tree, and all its code objects."""
    with warnings.catch_warnings(action="ignore"):  # the user saw them on import
        tree = ast.parse(source)
        code = compile(tree, "", "exec", dont_inherit=True)
    functions = [node for node in ast.walk(tree) if isinstance(node, _FUNCTIONS)]
    return tree, functions, list(codes_in(code))


def _first_line(node: Any) -> int:
    return int(min(each.lineno for each in (node, *getattr(node, "decorator_list", ()))))


def _plain(node: Any) -> Any:
    """Return a syntax tree as lists, without empty fields, since later Pythons add some."""
    if isinstance(node, list):
        return [_plain(each) for each in node if not _is_docstring(each)]
    if not isinstance(node, ast.AST):
        return node
    fields = {name: _plain(value) for name, value in ast.iter_fields(node)}
    filled = {name: value for name, value in fields.items() if value is not None and value != []}
    return [type(node).__name__, sorted(filled.items())]


def _is_docstring(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _parameters(code: CodeType) -> list[Any]:
    count = code.co_argcount + code.co_kwonlyargcount
    return [code.co_argcount, code.co_varnames[:count]]


def _instructions(code: CodeType) -> list[Any]:
    def argument(value: Any) -> Any:
        if isinstance(value, CodeType):
            return _instructions(value)
        return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)

    return [(step.opname, argument(step.argval)) for step in dis.get_instructions(code)]
