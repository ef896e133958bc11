"""A digest of what a user's function or object does, which is the same in another process.

These count as a change, and give another digest:

- The statements of the user's function, and of the user's other functions that it calls.
- The values that those functions use, a network's weights included.
- Anything in a module of the user's that is imported whole.
- What a controller carries from one run into the next.

These do not count:

- Comments, docstrings, layout, and the version of Python.
- Other definitions in the same file.
- A new version of an installed package.
- What a controller's `start` sets anew.

What the code fetches during a run is not seen, such as a file or an environment variable. So
weights should be loaded at the top of the file, or in `start`. Code typed at Python's prompt has
no source, so its digest does change with the version of Python.
"""

import dataclasses
import functools
import hashlib
import inspect
import itertools
import sys
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
from gymnasium import Space

from pssop_gym.own.definitions import as_written, definition
from pssop_gym.own.uses import is_own, members, uses

# A digest has two parts. The first is all that files of format 3 hold, so it must not change. The
# second also tells apart functions or classes that share a name in an installed package.
FIRST_PART, _SECOND_PART = 20, 8
_PLAIN = (type(None), bool, int, float, complex, str, bytes)
# What an SB3 network holds that does not decide its actions, and that mere use changes.
_SB3_WORKING_STATE = {"optimizer", "lr_schedule", "action_dist"}


def fingerprint(value: Any) -> str:
    """Return a digest of the user's definitions and all the values they use, weights included.

    A module of the user's that is used as a whole counts as a whole. Comments, docstrings and
    layout do not count, and installed code counts by its name alone.
    """
    second = _walked(value)[0]
    return _Walk(tells_namesakes=False).digest([value])[:FIRST_PART] + second[:_SECOND_PART]


def source_digest(value: Any) -> str:
    """Return a digest of only the source code of the user's functions that `value` reaches.

    What those functions hold, load or remember does not count.
    """
    texts = sorted({as_written(function) for function in _walked(value)[1].own_functions})
    return hashlib.sha256(repr(texts).encode()).hexdigest()[:FIRST_PART]


def _walked(value: Any) -> tuple[str, "_Walk"]:
    walk = _Walk()
    digest = walk.digest([value])
    if walk.has_imported:  # an import may have added a module to a package already walked
        walk = _Walk()
        digest = walk.digest([value])
    return digest, walk


class _Walk:
    def __init__(self, tells_namesakes: bool = True) -> None:
        self.tells_namesakes = tells_namesakes
        self.known: dict[int, tuple[str, Any]] = {}  # holds each object, so its id stays its own
        self.own_functions: list[FunctionType] = []
        self.has_imported = False

    def digest(self, x: Any) -> str:
        if type(x) in _PLAIN:
            return repr(x)
        if id(x) not in self.known:
            self.known[id(x)] = ("itself", x)
            parts = list(map(self.digest, self._parts(x)))
            if isinstance(x, set | frozenset):
                parts.sort()
            if self.tells_namesakes and callable(x):
                parts += map(self.digest, _apart_from_namesakes(x))
            self.known[id(x)] = (hashlib.sha256(repr(parts).encode()).hexdigest(), x)
        return self.known[id(x)][0]

    def _parts(self, x: Any) -> list[Any]:
        kind = type(x)
        if kind in (list, tuple, set, frozenset):
            return [kind.__name__, *x]
        if kind is dict:
            return [*x.items()]
        if kind is np.ndarray and not x.dtype.hasobject:
            return [str(x.dtype), x.shape, hashlib.sha256(x.tobytes()).hexdigest()]
        if isinstance(x, ModuleType):
            return [members(vars(x))] if is_own(x) else [x.__name__]
        if isinstance(x, type):
            return _class_parts(x) if is_own(x) else _installed_name(x)
        if isinstance(x, FunctionType):
            return self._function_parts(x)
        return _object_parts(x)

    def _function_parts(self, function: FunctionType) -> list[Any]:
        code = function.__code__
        if not is_own(function):  # what a decorator makes holds the user's function in its closure
            is_made = "<locals>" in code.co_qualname and not _is_installed(function)
            return [*_installed_name(function), uses(function).closure if is_made else None]
        used = uses(function)
        self.own_functions.append(function)
        self.has_imported |= bool(used.imports)
        values = [function.__defaults__, function.__kwdefaults__, vars(function)]
        return [definition(code), *values, used.globals, used.closure, [*used.imports.values()]]


def _class_parts(kind: type) -> list[Any]:
    """Return what identifies a class.

    A dataclass counts by its fields, as the methods generated from them vary with Python's version.
    """
    written = {name: x for name, x in members(vars(kind)).items() if not _is_generated(name, x)}
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return [kind.__bases__, written, [(f.name, f.default, f.default_factory) for f in fields]]


def _is_generated(name: str, member: Any) -> bool:
    if not isinstance(member, FunctionType):
        return False
    origin = getattr(inspect.unwrap(member), "__code__", member.__code__).co_qualname
    return origin.startswith("__create_fn__") or (name == "__replace__" and not is_own(member))


def _installed_name(x: Any) -> list[Any]:
    """Return the top-level package and the name of `x`. A new version may move it to any module."""
    return [str(x.__module__).partition(".")[0], getattr(x, "__qualname__", x.__name__)]


def _apart_from_namesakes(x: Any) -> list[Any]:
    """Return what tells an installed function or class from another of its name in its package.

    That is the outermost module that exports it, as a package moves its inner modules around.
    """
    if isinstance(x, FunctionType | type) and is_own(x):
        return []
    if isinstance(x, FunctionType) and x.__code__.co_name == "<lambda>":
        return [x.__module__, definition(x.__code__), x.__defaults__]
    if not (isinstance(x, FunctionType | type) or _is_installed(x)):
        return []
    modules = list(itertools.accumulate(str(x.__module__).split("."), "{}.{}".format))
    offering = (
        m for m in modules if getattr(sys.modules.get(m), "__dict__", {}).get(x.__name__) is x
    )
    return [next(offering, modules[-1])]


def _is_installed(x: Any) -> bool:
    """Return whether an installed module has this very object under its name: `random.choice`."""
    module = sys.modules.get(str(getattr(x, "__module__", None)))
    name = str(getattr(x, "__name__", None))
    return module is not None and not is_own(module) and vars(module).get(name) is x


def _object_parts(x: Any) -> list[Any]:
    kind = type(x)
    torch: Any = sys.modules.get("torch")
    if torch and isinstance(x, torch.Tensor):
        data = x.detach().cpu().to_dense().contiguous().reshape(-1).view(torch.uint8)
        return [str(x.dtype), tuple(x.shape), data.numpy()]
    if torch and isinstance(x, torch.nn.Module):
        return [kind, _network_state(x)]
    if hasattr(kind, "get_env") and hasattr(x, "policy"):  # an SB3 model
        return [kind, x.policy, getattr(x, "exploration_rate", None)]
    if isinstance(x, functools.cached_property):
        return [x.func]
    if not is_own(kind):
        if callable(x) and _is_installed(x):
            return _installed_name(x)
        if callable(x) and "__wrapped__" in getattr(x, "__dict__", ()):  # cached, or compiled
            return [kind, x.__wrapped__]
        if dataclasses.is_dataclass(x) and kind.__dataclass_params__.frozen:  # without its caches
            return [kind, *(getattr(x, field.name) for field in dataclasses.fields(x))]
    return _pickled_parts(x)


def _network_state(network: Any) -> dict[str, Any]:
    left_out = set()
    if hasattr(network, "set_training_mode"):
        left_out |= _SB3_WORKING_STATE
    if not any(name in type(network).__name__ for name in ("Dropout", "BatchNorm")):
        left_out.add("training")
    # Torch keeps a dozen tables of hooks, under numbers that differ from process to process.
    return {
        name: [*value.values()] if "_hooks" in name and isinstance(value, dict) else value
        for name, value in sorted(vars(network).items())
        if name not in left_out and not isinstance(value, Space)
    }


def _pickled_parts(x: Any) -> list[Any]:
    """Return the parts from which pickle would make a copy of `x`."""
    kind = type(x)
    try:
        reduce = cloudpickle.Pickler.dispatch_table.get(kind)
        reduced = reduce(x) if reduce else x.__reduce_ex__(4)
    except Exception:  # it cannot be copied, as with a lock, so no study takes it
        return [kind]
    if isinstance(reduced, str):
        return [kind, reduced]
    return [_without_caches(kind, part) for part in reduced]


def _without_caches(kind: type, part: Any) -> Any:
    if isinstance(part, Iterator):
        return [*part]
    if type(part) is not dict:
        return part
    return {
        name: value
        for name, value in sorted(part.items(), key=lambda item: str(item[0]))
        if not isinstance(getattr(kind, str(name), None), functools.cached_property)
    }
