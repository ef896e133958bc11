"""The digest of user code in policy files, studies and checkpoints of format 2.

It is kept only to recognise the code that those files name, so it must not change. It reads
bytecode, and so holds for one version of Python.
"""

import dataclasses
import functools
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

OLD_LENGTH = 16

_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_STANDARD = ("<frozen", sysconfig.get_path("stdlib"))
_OURS = ("pssop_gym", "pssop_agents")
# Fields that our classes did not have in format 2, so that its digests lack them.
_LATER_FIELDS = {
    "Instance": ("reading", "now"),
    "Operation": ("quantity",),
    "Interface": ("_other_options", "_observation_key"),
    "Result": ("failures", "interrupted"),
    "Snapshot": ("action", "variables"),
}


def _is_own(thing: FunctionType | type | ModuleType) -> bool:
    """Return whether `thing` was written by the user, and is not from an installed package."""
    name = str(thing.__name__ if isinstance(thing, ModuleType) else thing.__module__)
    if name.partition(".")[0] in _OURS:
        return False
    module = thing if isinstance(thing, ModuleType) else sys.modules.get(name)
    if isinstance(thing, FunctionType):
        file = thing.__code__.co_filename
    elif module is None or name == "__main__":
        return True
    elif not (file := str(getattr(module, "__file__", ""))).endswith(".py"):
        return False
    return not (file.startswith(_STANDARD) or "site-packages" in file or "dist-packages" in file)


def old_fingerprint(value: Any) -> str:
    known: dict[int, tuple[str, Any]] = {}  # holds each object, so that its id is not used again

    def digest(x: Any) -> str:
        if type(x) in _PLAIN:
            return repr(x)
        if id(x) not in known:
            known[id(x)] = ("itself", x)
            try:
                parts = list(map(digest, _parts(x)))
            except Exception:  # what cannot be taken apart, such as an open file
                parts = [type(x).__name__]
            parts = sorted(parts) if isinstance(x, set | frozenset) else parts
            known[id(x)] = (hashlib.sha256(repr(parts).encode()).hexdigest(), x)
        return known[id(x)][0]

    return digest([value])[:OLD_LENGTH]


def _parts(x: Any) -> list[Any]:
    kind = type(x)
    if kind in (list, tuple, set, frozenset):
        return [*x]
    if kind is dict:
        return [*x.items()]
    if isinstance(x, np.ndarray) and not x.dtype.hasobject:
        return [x.dtype.str, x.shape, hashlib.sha256(x.tobytes()).hexdigest()]
    if isinstance(x, CodeType):
        return [x.co_code, x.co_consts, x.co_names]
    if isinstance(x, FunctionType):
        return _function_parts(x)
    if isinstance(x, type):
        if not _is_own(x):
            return [x.__qualname__]
        members = (m for m in sorted(vars(x).items()) if m[0] != "_abc_impl")
        return [x.__bases__, *(m for m in members if callable(m[1]) or m[0][:2] != "__")]
    if isinstance(x, ModuleType):
        return [x.__name__]
    if isinstance(x, property):
        return [x.fget]
    if isinstance(x, functools.cached_property):
        return [x.func]
    if wrapped := getattr(x, "__wrapped__", None):  # a cache, a static method, a compiled function
        return [wrapped]
    return _object_parts(x)


def _object_parts(x: Any) -> list[Any]:
    """Return an object's parts. Torch's and SB3's change with use, so only weights count."""
    kind = type(x)
    if hasattr(kind, "detach"):
        return [x.detach().cpu().numpy()]
    if hasattr(kind, "named_modules"):
        plain = {k: v for k, v in vars(x).items() if type(v) in _PLAIN and k != "training"}
        tensors = [*x.parameters(recurse=False), *x.buffers(recurse=False)]
        return [kind, sorted(plain.items()), tensors, [*x.children()]]
    if hasattr(kind, "get_env") and hasattr(x, "policy"):
        return [kind, x.policy]
    if dataclasses.is_dataclass(x) and kind.__dataclass_params__.frozen:  # leaves out its caches
        is_ours = kind.__module__.partition(".")[0] in _OURS
        later = _LATER_FIELDS.get(kind.__name__, ()) if is_ours else ()
        return [kind, *(getattr(x, f.name) for f in dataclasses.fields(x) if f.name not in later)]
    reduced = x.__reduce_ex__(2)
    if kind is functools.partial:  # as it is until something looks at its `__dict__`
        reduced = (*reduced[:2], (*reduced[2][:3], reduced[2][3] or None))
    return [[*part] if isinstance(part, Iterator) else part for part in reduced]


def _function_parts(function: FunctionType) -> list[Any]:
    cells = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
    if not _is_own(function):
        return [function.__qualname__, cells if "<locals>" in function.__qualname__ else []]
    names = sorted(set(_names(function.__code__)))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    for module in (x for x in (*used, *cells) if isinstance(x, ModuleType) and _is_own(x)):
        used += [vars(module)[name] for name in names if name in vars(module)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
