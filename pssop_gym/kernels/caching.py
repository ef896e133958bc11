"""A cache of compiled kernels that knows what they call. It rests on Numba's internals.

Numba's own notices a change only to the kernel's file, and would then run a callee's old code.
"""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_IMPORT = re.compile(rb"^from (pssop_gym[\w.]*) import", re.MULTILINE)


def attach_cache(compiled: Any) -> None:
    """Raises RuntimeError if no folder is writable, and AttributeError if Numba has changed."""
    _replace(compiled, "_cache", _Cache(compiled.py_func))


class _Cache(FunctionCache):
    """Made stale by a change to any module that the kernel's module imports."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        _replace(self._cache_file, "_source_stamp", _stamp(function.__module__))

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # it is damaged, or from a release whose types had other names
            self.flush()
            return None


def _replace(owner: Any, name: str, value: Any) -> None:
    getattr(owner, name)  # setting an attribute that Numba no longer reads would go unnoticed
    setattr(owner, name, value)


@functools.cache
def _source(module: str) -> bytes:
    path = Path(__file__).parents[2].joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@functools.cache
def _stamp(module: str) -> str:
    digest = hashlib.sha256()
    modules = [module]
    for name in modules:
        digest.update(_source(name))
        imported = {match.decode() for match in _IMPORT.findall(_source(name))}
        modules.extend(sorted(imported.difference(modules)))
    return digest.hexdigest()
