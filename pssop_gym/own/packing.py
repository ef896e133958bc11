"""Pickling that takes the user's own code along, so that a worker needs none of their files.

These bytes only ever pass between the processes of one program. They are never stored.
"""

import builtins
import functools
import inspect
import io
import pickle
import sys
import threading
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from pssop_gym.checks.errors import PssopError
from pssop_gym.own import definitions
from pssop_gym.own.uses import Import, Uses, is_own, members, uses

_REGISTRY = threading.RLock()  # cloudpickle has one list of the modules to pickle by value
_CACHED = type(functools.cache(len))
_OF_A_MODULE = ("__name__", "__file__", "__package__")
_OF_A_FUNCTION = (
    "__name__",
    "__qualname__",
    "__module__",
    "__doc__",
    "__defaults__",
    "__kwdefaults__",
    "__dict__",
)


def pack(value: Any) -> bytes:
    return Packer().pack(value)


def copied(value: Any) -> Any:
    """Return a copy that shares nothing with `value`, not even the globals of its functions."""
    return pickle.loads(pack(value))


def check_copy(name: str, thing: Any, user: str = "each run of a study") -> None:
    """Refuse something of the user's that cannot be packed. `user` says what needs the copy."""
    try:
        pack(thing)
    except Exception as error:  # whatever its own pickling raises
        raise PssopError(
            f"{user} has its own copy of {name or 'its policy'}, which cannot be copied: {error}. "
            "Make locks, open files and the like within the run"
        ) from None


class Packer(cloudpickle.Pickler):
    """A pickler whose bytes `pickle.loads` turns into a copy that shares nothing with the original.

    Functions and modules are packed here, and not by cloudpickle, whose copies would no longer
    share a module's globals or a closure's variables, nor find what they import when called.
    """

    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        self._registered: list[ModuleType] = []
        self._modules: dict[int, _EmptyModule] = {}  # by the id of the globals
        self._in_libraries: dict[int, tuple[ModuleType, str]] = {}  # by the object's id
        super().__init__(self._buffer)

    def pack(self, value: Any) -> bytes:
        with _REGISTRY:
            try:
                self.dump(value)
            finally:
                for module in self._registered:
                    cloudpickle.unregister_pickle_by_value(module)
        return self._buffer.getvalue()

    def reducer_override(self, obj: Any) -> Any:
        # Each is made empty and filled afterwards, as its contents may refer back to it.
        if isinstance(obj, FunctionType) and is_own(obj):
            made_from = obj.__code__, self._module(obj.__globals__), obj.__closure__
            attributes = {name: getattr(obj, name) for name in _OF_A_FUNCTION}
            state = attributes, uses(obj), definitions.definition(obj.__code__)
            return _new_function, made_from, state, None, None, _fill_function
        if isinstance(obj, FunctionType) and (library := _library_of_a_wrapper(obj)):
            # The library's globals stay there, and so do its markers, such as one for "not given".
            shared = ((n, x) for n, x in vars(library).items() if not callable(x))
            self._in_libraries |= {id(x): (library, name) for name, x in shared}
            attributes = {name: getattr(obj, name) for name in _OF_A_FUNCTION}
            parts = obj.__code__, library, obj.__closure__
            return _new_function, parts, attributes, None, None, _set_attributes
        if id(obj) in self._in_libraries and not isinstance(obj, ModuleType):
            return getattr, self._in_libraries[id(obj)]
        if isinstance(obj, ModuleType) and is_own(obj):
            return _itself, (self._module(vars(obj)),), members(vars(obj))
        if isinstance(obj, CellType) and obj != CellType():
            return _new_cell, (), [obj.cell_contents], None, None, _fill_cell
        if isinstance(obj, _CACHED) and _wraps_own_function(obj):
            return _new_cache, (obj.__wrapped__, obj.cache_parameters())
        if type(obj) is functools.cached_property:  # in Python 3.11 it holds a lock
            return functools.cached_property, (obj.func,), {"attrname": obj.attrname}
        if isinstance(obj, FunctionType | type):
            self._register(sys.modules.get(obj.__module__))
        reduced = super().reducer_override(obj)
        if reduced is not NotImplemented and reduced[0].__name__ == "_make_skeleton_class":
            # With its tracking id, loading a class here would overwrite the user's own methods.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced

    def _module(self, space: dict[str, Any]) -> "_EmptyModule":
        return self._modules.setdefault(id(space), _EmptyModule(space))

    def _register(self, module: ModuleType | None) -> None:
        if (
            module is not None
            and module.__name__ in sys.modules
            and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
            and is_own(module)
        ):
            cloudpickle.register_pickle_by_value(module)
            self._registered.append(module)


class _EmptyModule:
    """A placeholder that unpickles as a new module, which the copied functions fill as needed."""

    def __init__(self, space: dict[str, Any]) -> None:
        self.space = space

    def __reduce__(self) -> tuple[Any, ...]:
        return _new_module, ({key: self.space[key] for key in _OF_A_MODULE if key in self.space},)


class _PackedImports(dict[Import, ModuleType]):
    """The `__import__` of copied code. It finds the user's modules among those packed with it."""

    def __call__(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        packed = self.get(Import(name, tuple(fromlist) if fromlist else None, level))
        return packed or builtins.__import__(name, globals, locals, fromlist, level)


def _new_module(attributes: dict[str, Any]) -> ModuleType:
    module = ModuleType("own")
    vars(module).update(attributes, __builtins__=vars(builtins) | {"__import__": _PackedImports()})
    return module


def _new_function(code: CodeType, module: ModuleType, closure: Any) -> FunctionType:
    return FunctionType(code, vars(module), closure=closure)


def _fill_function(function: Any, state: tuple[dict[str, Any], Uses, str]) -> None:
    attributes, used, definition = state
    definitions.remember(function.__code__, definition)
    _set_attributes(function, attributes)
    function.__globals__.update(used.globals)
    function.__builtins__["__import__"].update(used.imports)
    for parent, name, child in used.submodules:
        setattr(parent, name, child)


def _set_attributes(function: Any, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        setattr(function, name, value)


def _new_cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, state: list[Any]) -> None:
    (cell.cell_contents,) = state


def _wraps_own_function(wrapper: Any) -> bool:
    inner = inspect.unwrap(wrapper)
    return isinstance(inner, FunctionType) and is_own(inner)


def _library_of_a_wrapper(function: FunctionType) -> ModuleType | None:
    """Return the installed module whose decorator put this around a user's function, if any."""
    module = sys.modules.get(function.__globals__.get("__name__", ""))
    is_its_home = module is not None and vars(module) is function.__globals__
    return module if is_its_home and _wraps_own_function(function) else None


def _new_cache(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _itself(value: Any) -> Any:
    return value
