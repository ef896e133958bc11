"""How kernels are compiled, and the array types in their signatures.

A *kernel* is a function that Numba compiles. Mark a function that Python calls with `@kernel`, and
a function that only kernels call with `@inner`, `@inline` or `@rare`. Such an inner function gets
a named tuple of arrays by reference, and can only read the tuple's fields by name.

The shop's kernels are compiled twice: for plain shops, and for shops with rules. Numba drops the
other case only where `rules is None` tests an argument, and is the whole condition.

Inner functions and the cache (`linking.py`, `references.py` and `caching.py`) use Numba's
internals to compile less. If those have changed, this module uses the public API: results are the
same, but compiling takes longer, and happens on every start.

With `NUMBA_DISABLE_JIT=1` everything runs as plain Python, for a debugger. Results are the same,
and runs are hundreds of times slower.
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

_kernels: dict[Callable[..., Any], str | None] = {}  # each with why it cannot be cached, or None
# Inner functions, each with whether to inline it, until a kernel needs them.
_unlinked: list[tuple[Callable[..., Any], bool | None]] = []


def apart(count: int, dtype: Any) -> Any:
    """Return an array of zeros that shares no cache line with an array of another thread."""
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
    """Compile a function like `inner`, but always inline it: for hot loops, if measured faster."""
    _unlinked.append((function, True))
    return function


def rare(function: F) -> F:
    """Compile a function like `inner`, but never inline it: for what a hot loop seldom needs."""
    _unlinked.append((function, False))
    return function


class _AroundCompiling(event.Listener):
    """A listener that Numba calls only on a cache miss, so a warm start pays nothing for it."""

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
    """Return the options that turn off Numba's runtime: no allocation, and no reference counts."""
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
    """Return `link_into_callers` if it passes a trial, or else Numba's `register_jitable`."""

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
