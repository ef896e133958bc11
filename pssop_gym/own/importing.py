"""Importing the user's code from a reference such as `mine.py:rule`.

Only references that the user has typed are passed to this module, never stored ones.
"""

import builtins
import hashlib
import importlib.util
import pkgutil
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.own.uses import is_own, is_own_path

REFERENCE = re.compile(r"(.+\.py):(\w+)")

_LOCK = threading.RLock()  # Python's table of modules is the whole process's


class Importer:
    """An importer that runs the user's files. What one has imported, another does not see."""

    def __init__(self) -> None:
        self._folders: dict[Path, _Folder] = {}

    def __call__(self, value: Any) -> Any:
        """Return the object that "FILE.py:NAME" names, or an instance of it if it is a class.

        An algorithm's class stays a class, as each run makes its own instance of it. Any value
        that is no such reference is returned as it is.
        """
        if not (isinstance(value, str) and (match := REFERENCE.fullmatch(value))):
            return value
        file, name = Path(match[1]), match[2]
        if not file.is_file():
            raise PssopError(f"{file}: no such file")
        path = file.resolve()
        if path.parent not in self._folders:
            self._folders[path.parent] = _Folder(path.parent)
        try:
            names = vars(self._folders[path.parent].run(path))
            if name in names:
                found = names[name]
                is_algorithm = hasattr(found, "tell") and not hasattr(found, "act")  # no Controller
                return found() if isinstance(found, type) and not is_algorithm else found
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            place = f"{file}, line {lines[-1]}" if lines else file
            raise PssopError(f"{place}: {type(error).__name__}: {error}") from error
        # The name is not there, so this raises, and lists those that are.
        return one_of(f"name in {file}:", name, [known for known in names if known[0] != "_"])


def imported(value: Any) -> Any:
    """Import with a new `Importer`, which runs the file again, so its code and data are current."""
    return Importer()(value)


class _Folder:
    """The user's files in one folder, which can import each other.

    They are in `sys.modules` only while an import is under way, so that two folders can each have
    a helper.py. Their `import` statements come through `_import`, also within a function.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.search_path = [str(path)]  # with what the files themselves add to `sys.path`
        self.scripts: dict[Path, ModuleType] = {}
        self.modules: dict[str, ModuleType] = {}
        self.builtins = vars(builtins) | {"__import__": self._import}
        self._imports: dict[tuple[Any, ...], ModuleType] = {}
        self._is_open = False
        self._outer_path: list[str] = []
        self._packages: set[str] = set()  # the top-level names that were found here
        importlib.invalidate_caches()

    def run(self, file: Path) -> ModuleType:
        """Return the module of a file that was given by its path, and so may have any name."""
        if file not in self.scripts:
            name = "own_" + hashlib.sha256(bytes(file)).hexdigest()[:16]
            spec: Any = importlib.util.spec_from_file_location(name, file)
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            with self._opened():
                _Loader(self, name, str(file)).exec_module(module)
            self.scripts[file] = module
        return self.scripts[file]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Find a module in this folder. Python calls this for each new module, while it is open."""
        package = name.partition(".")[0]
        if path is not None and package not in self._packages:
            return None
        if (spec := PathFinder.find_spec(name, path)) is None:
            return None
        place = next(iter(spec.submodule_search_locations or ()), spec.origin)
        if path is None and Path(str(place)).parent not in map(Path.cwd().joinpath, self._own()):
            return None
        self._packages.add(package)
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(self, name, str(spec.origin))
        return spec

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        # Opening the folder is too slow for an import in a function that each step calls.
        statement = ((globals or {}).get("__package__"), name, tuple(fromlist or ()), level)
        if statement not in self._imports:
            with self._opened():
                module = builtins.__import__(name, globals, locals, fromlist, level)
            self._imports[statement] = module
        return self._imports[statement]

    @contextmanager
    def _opened(self) -> Iterator[None]:
        with _LOCK:
            if self._is_open:
                yield
                return
            hidden = {name: sys.modules.pop(name) for name in self._namesakes()}
            self._outer_path, self._is_open = list(sys.path), True
            sys.path[:0] = self.search_path
            sys.modules.update(self.modules)
            sys.meta_path.insert(0, self)
            try:
                yield
            finally:
                sys.meta_path.remove(self)
                for name in _within(self._packages):
                    self.modules[name] = sys.modules.pop(name)
                sys.modules.update(hidden)
                self.search_path, self._is_open = self._own(), False
                added = [p for p in sys.path if p not in (*self._outer_path, *self.search_path)]
                sys.path[:] = self._outer_path + added

    def _own(self) -> list[str]:
        """Return the entries of `sys.path` that belong to this folder, while it is open."""
        added = [p for p in sys.path if p not in self._outer_path and is_own_path(str(p))]
        return list(dict.fromkeys([*added, *self.search_path]))

    def _namesakes(self) -> list[str]:
        """Return the names of the user's modules from elsewhere that clash with one here."""
        here = {found.name for found in pkgutil.iter_modules(self.search_path)}
        here |= {entry.name for entry in self.path.iterdir() if entry.is_dir()}
        clashing = set(self._packages)
        for name in here & sys.modules.keys() - {"__main__"}:
            module = sys.modules[name]
            if module is not None and is_own(module) and not self._holds(module):
                clashing.add(name)
        return _within(clashing)

    def _holds(self, module: ModuleType) -> bool:
        """Return whether the program itself imported `module` from here. It is then shared."""
        place = next(iter(getattr(module, "__path__", ())), getattr(module, "__file__", ""))
        return Path(str(place)).resolve().parent == self.path


class _Loader(SourceFileLoader):
    def __init__(self, folder: _Folder, name: str, file: str) -> None:
        super().__init__(name, file)
        self.folder = folder

    def exec_module(self, module: ModuleType) -> None:
        """Run the module from source, as cached bytecode misses an edit in the same second."""
        file = Path(self.path)
        vars(module)["__builtins__"] = self.folder.builtins
        exec(compile(file.read_bytes(), file, "exec", dont_inherit=True), vars(module))


def _within(packages: set[str]) -> list[str]:
    """Return the names in `sys.modules` of these packages and of the modules in them."""
    return [name for name in list(sys.modules) if name.partition(".")[0] in packages]
