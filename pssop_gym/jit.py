"""How kernels are compiled and cached, and the array types in their signatures."""

import functools
import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numpy.typing import NDArray

from pssop_gym.linking import link_into_callers

Floats = NDArray[np.float64]
Ticks = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that indexing compiles without a wrap-around test

# In a kernel, `int` leaves an index unsigned, and mixing that with a signed one gives a float.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)

F = TypeVar("F", bound=Callable[..., Any])

_IMPORT = re.compile(rb"^from (pssop_gym[\w.]*) import", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Without Numba's runtime a kernel cannot allocate, and pays for no reference counts.
    options = {"_nrt": False, "nogil": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    compiled = numba.njit(**options)(function)
    if compiled is not function:  # they are the same under NUMBA_DISABLE_JIT
        try:
            compiled._cache = _Cache(function)
        except RuntimeError:
            compiled._cache = _NoCache()
    return cast(F, compiled)


def inner(function: F) -> F:
    """Compile a function into the kernels that call it."""
    link_into_callers(function, always_inline=False)
    return function


def inline(function: F) -> F:
    """Like `inner`, for a few lines in a hot loop, where the call would cost more than they do."""
    link_into_callers(function, always_inline=True)
    return function


class _Cache(FunctionCache):
    """Numba's cache, made stale by a change to any module that the kernel's module imports."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _stamp(function.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        found = super().load_overload(sig, target_context)
        if found is None:
            _announce("this happens once and takes some seconds")
        return found


class _NoCache(NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce("no cache folder is writable, so set NUMBA_CACHE_DIR to keep them")


@functools.cache
def _announce(remark: str) -> None:
    logging.getLogger("pssop_gym").warning("Compiling kernels; %s.", remark)


@functools.cache
def _source(module: str) -> bytes:
    path = Path(__file__).parent.parent.joinpath(*module.split(".")).with_suffix(".py")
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
