"""Pickling that takes the user's own code along, so that a worker needs none of their files.

These bytes only ever pass between the processes of one program. They are never stored.
"""

import io
import sys
import threading
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from pssop_gym.own.identity import is_own

_REGISTRY = threading.RLock()  # cloudpickle has one list of the modules to pickle by value


class Packer(cloudpickle.Pickler):
    """`pickle.loads` turns what it packs into a copy that shares nothing with the original."""

    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        self._registered: list[ModuleType] = []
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
        if isinstance(obj, FunctionType | type | ModuleType):
            self._register(obj if isinstance(obj, ModuleType) else sys.modules.get(obj.__module__))
        reduced = super().reducer_override(obj)
        if reduced is not NotImplemented and reduced[0].__name__ == "_make_skeleton_class":
            # With its tracking id, loading a class here would overwrite the user's own methods.
            make, (*arguments, _, extra), *rest = reduced
            return make, (*arguments, None, extra), *rest
        return reduced

    def _register(self, module: ModuleType | None) -> None:
        if (
            module is not None
            and module.__name__ in sys.modules
            and module.__name__ not in cloudpickle.list_registry_pickle_by_value()
            and is_own(module)
        ):
            cloudpickle.register_pickle_by_value(module)
            self._registered.append(module)


def pack(value: Any) -> bytes:
    return Packer().pack(value)
