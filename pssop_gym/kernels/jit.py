"""How kernels are compiled, and the array types in their signatures.

`linking.py`, `references.py` and `caching.py` use Numba's internals to compile less. Where those
are not as they expect, this module makes do with the public API: compiling takes longer, and
results are the same.
"""

import functools
import logging
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import NDArray

from pssop_gym.kernels.compiling import Compilation

Floats = NDArray[np.float64]
Ticks = NDArray[np.int64]
Indices = NDArray[np.uint32]  # unsigned, so that indexing compiles without a wrap-around test

# In a kernel, `int` leaves an index unsigned, and mixing that with a signed one gives a float.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)

_MARGIN = 32  # entries: two cache lines or more, as they are fetched in pairs

F = TypeVar("F", bound=Callable[..., Any])

_kernels: dict[Callable[..., Any], str | None] = {}  # for one that cannot be cached, the reason
# Inner functions, each with whether to inline it, until a kernel needs them.
_unlinked: list[tuple[Callable[..., Any], bool | None]] = []


def apart(count: int, dtype: Any) -> Any:
    """Zeros that share no cache line with another array, which another thread may be writing."""
    return np.zeros(count + 2 * _MARGIN, dtype)[_MARGIN:-_MARGIN]


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return cast(F, np.errstate(over="ignore")(function))  # the random numbers wrap on purpose
    compiled = numba.njit(nogil=True, error_model="numpy", **_lean_options())(function)
    try:
        from pssop_gym.kernels.caching import attach_cache

        attach_cache(compiled)
        _kernels[function] = None
    except RuntimeError:
        _kernels[function] = "no cache folder is writable, so set NUMBA_CACHE_DIR to keep it"
    except Exception:
        _kernels[function] = "this version of Numba cannot keep it, so that happens on every start"
    return cast(F, compiled)


def inner(function: F) -> F:
    """Compile a function into the kernels that call it. Python can call it too."""
    _unlinked.append((function, None))
    return function


def inline(function: F) -> F:
    """Like `inner`, but always inlined: for what a hot loop calls, where that measures faster."""
    _unlinked.append((function, True))
    return function


def rare(function: F) -> F:
    """Like `inner`, for what a hot loop seldom needs, and would only be crowded by."""
    _unlinked.append((function, False))
    return function


class _AroundCompiling(event.Listener):
    """Numba calls this when a cache has missed, so a warm start pays for none of it."""

    def on_start(self, compiling: Any) -> None:
        if (function := compiling.data["dispatcher"].py_func) in _kernels:
            _compilation.begin(_kernels[function])
            while _unlinked:
                _linker()(*_unlinked.pop())

    def on_end(self, compiling: Any) -> None:
        if compiling.data["dispatcher"].py_func in _kernels:
            _compilation.end()


_compilation = Compilation()
event.register("numba:run_pass", _compilation)
event.register("numba:compile", _AroundCompiling())


@functools.cache
def _lean_options() -> dict[str, bool]:
    """Without Numba's runtime a kernel cannot allocate, and pays for no reference counts."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    wanted = {"_nrt": False, "no_cfunc_wrapper": True}
    return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}


class _Trial(NamedTuple):
    values: Floats


@functools.cache
def _linker() -> Callable[[Callable[..., Any], bool | None], object]:
    """`link_into_callers` if it passes a trial, or else Numba's own way to the same end."""

    def first(trial: _Trial) -> float:
        return float(trial.values[0])

    try:
        from pssop_gym.kernels.linking import link_into_callers

        link_into_callers(first, False)
        if numba.njit(**_lean_options())(lambda trial: first(trial))(_Trial(np.ones(1))) == 1:
            return link_into_callers
    except Exception as error:
        logging.getLogger("pssop_gym").debug("Numba's internals have changed: %r", error)
    return lambda function, inlined: register_jitable(
        error_model="numpy", forceinline=bool(inlined)
    )(function)
