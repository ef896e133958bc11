"""Named tuples of arrays, passed between compiled functions by reference.

Numba passes a tuple as its scalars, seven or more for each array, and writes code to take it apart
and put it together at every call. With dozens of arrays in a tuple, that code is slow to compile.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_cast,
    lower_getattr_generic,
    models,
    register_model,
)


class Reference(types.Type):
    """The Numba type of a named tuple's address on a caller's stack. Its fields are read-only."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == self.target else None


def as_passed(kind: Any) -> Any:
    """Return the Numba type in which an inner function gets an argument of type `kind`."""
    return Reference(kind) if _holds_arrays(kind) else kind


def _holds_arrays(kind: Any) -> bool:
    if not isinstance(kind, types.BaseNamedTuple):
        return False
    return any(isinstance(field, types.Array) or _holds_arrays(field) for field in kind)


@register_model(Reference)
class _Address(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        address = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, address)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        fields = dict(zip(reference.target.fields, reference.target, strict=True))
        return as_passed(fields[name]) if name in fields else None


@lower_cast(types.BaseNamedTuple, Reference)
def _refer(context: Any, builder: Any, _from: Any, _to: Any, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


@lower_getattr_generic(Reference)
def _field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    position = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, address, 0, position)
    return field if _holds_arrays(reference.target[position]) else builder.load(field)


def mark_constant(context: Any, function: Any, kinds: Any) -> None:
    """Tell LLVM that nothing writes to these tuples, so that it reads them outside the loops."""
    arguments = context.call_conv.get_arguments(function)
    position = 0
    for kind in kinds:
        if isinstance(kind, Reference):
            attributes = arguments[position].attributes
            # The result's address has "noalias", and this LLVM's word for "not captured".
            attributes.update(function.args[0].attributes, ["readonly"])
            attributes.align = 8
            attributes.dereferenceable = context.get_abi_sizeof(context.get_value_type(kind.target))
        position += len(context.get_arg_packer([kind]).argument_types)
