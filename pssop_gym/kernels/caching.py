"""A disk cache of compiled kernels that notices changes to the functions that they call.

Numba's own cache notices a change only to the kernel's file, and would then run a callee's old
code. Here a kernel's cache also goes stale when any module of the package changes that the
kernel's file imports at its top, directly or not.

This cache rests on Numba's internals. If those have changed, `jit.py` does without it: results are
the same, but the kernels are compiled on every start.
"""

import functools
import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

_ROOT = Path(__file__).parents[2]
# Parsing the files would slow every start. A test checks that these patterns miss no import.
_FROM = re.compile(rb"^from (pssop_gym[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_IMPORT = re.compile(rb"^import .*pssop_gym.*", re.MULTILINE)

_reasons_given: set[str] = set()


def attach_cache(compiled: Any) -> None:
    """Give a compiled kernel this module's cache, in place of Numba's own.

    Raises RuntimeError if no folder is writable, and AttributeError if Numba has changed.
    """
    _replace(compiled, "_cache", _Cache(compiled.py_func))


class _Cache(FunctionCache):
    """A kernel's cache, which goes stale when a module changes that the kernel's module imports."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _stamp(function.__module__)
        _replace(self._cache_file, "_source_stamp", stamp)
        self._cache_file: Any = _LabelledFiles(self._cache_file, stamp)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # it is damaged, or from a release whose types had other names
            try:
                self.flush()
            except OSError as error:
                self.disable()  # saving would read the damaged index again
                _warn_once(error, self.cache_path)
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except OSError as error:
            _warn_once(error, self.cache_path)


class _LabelledFiles:
    """Cache files that label each kernel's code with its source, and check the label on loading.

    Numba writes its index before the code, and uses a file's name again. After a failed write, or
    a race between two processes, the index can name the code of another version or signature.
    """

    def __init__(self, files: Any, stamp: str) -> None:
        self._save, self._load, self.flush = files.save, files.load, files.flush
        self._source = numba.__version__, stamp

    def save(self, key: Any, code: Any) -> None:
        self._save(key, ((self._source, key), code))

    def load(self, key: Any) -> Any:
        entry = self._load(key)
        return entry[1] if entry and entry[0] == (self._source, key) else None


def _warn_once(error: OSError, folder: str) -> None:
    if (reason := error.strerror or type(error).__name__) not in _reasons_given:
        _reasons_given.add(reason)
        logging.getLogger("pssop_gym").warning(
            "The compiled search cannot be saved in %s (%s), so the next start compiles it again. "
            "Make room there, or set NUMBA_CACHE_DIR.",
            folder,
            reason,
        )


def _replace(owner: Any, name: str, value: Any) -> None:
    getattr(owner, name)  # setting an attribute that Numba no longer reads would go unnoticed
    setattr(owner, name, value)


def dependencies(module: str) -> list[str]:
    """Return `module` and the names of the package's modules that it imports, directly or not."""
    modules = [module]
    for name in modules:
        modules.extend(sorted(_imports(name).difference(modules)))
    return modules


@functools.cache
def _source(module: str) -> bytes:
    path = _ROOT.joinpath(*module.split("."))
    for file in (path.with_suffix(".py"), path / "__init__.py"):
        if file.is_file():
            return file.read_bytes()
    return b""


@functools.cache
def _imports(module: str) -> set[str]:
    source = _source(module)
    found = re.findall(rb"pssop_gym[\w.]*", b" ".join(_IMPORT.findall(source)))
    for origin, names in _FROM.findall(source):
        found.append(origin)
        if _ROOT.joinpath(*origin.decode().split(".")).is_dir():  # then the names may be modules
            found += [origin + b"." + name for name in re.findall(rb"\w+", names)]
    return {name.decode() for name in found}


@functools.cache
def _stamp(module: str) -> str:
    return hashlib.sha256(b"".join(map(_source, dependencies(module)))).hexdigest()
