"""Checking what was read from JSON against the types that the code takes it to have."""

import dataclasses
import math
import reprlib
import typing
from collections.abc import Mapping
from types import UnionType
from typing import Any

from pssop_gym.checks.errors import PssopError


def check_types(fields: Mapping[str, Any], hints: Mapping[str, Any]) -> None:
    """Refuse a field whose value does not fit its type hint. Fields without a hint pass."""
    for name, value in fields.items():
        if name in hints and not _fits(value, hints[name]):
            raise PssopError(f"it is damaged: {name} cannot be {reprlib.repr(value)}")


def _fits(value: Any, hint: Any) -> bool:
    """Return whether a value from JSON fits a type hint.

    In JSON, a tuple is a list, a dataclass is an object, and a float may be an int.
    """
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is UnionType:
        return any(_fits(value, part) for part in parts)
    if hint == list[float]:  # most of a study's numbers are in these, so they are checked in bulk
        are_numbers = type(value) is list and set(map(type, value)) <= {int, float}
        return are_numbers and math.isfinite(sum(value))
    if origin is list:
        return type(value) is list and all(_fits(each, parts[0]) for each in value)
    if origin is tuple:
        return type(value) is list and len(value) == len(parts) and all(map(_fits, value, parts))
    if origin is dict:
        return type(value) is dict and all(_fits(each, parts[1]) for each in value.values())
    if dataclasses.is_dataclass(hint):
        hints = typing.get_type_hints(hint)
        is_object = type(value) is dict and value.keys() <= hints.keys()
        return is_object and all(_fits(each, hints[name]) for name, each in value.items())
    if hint is float:
        return type(value) in (int, float) and math.isfinite(value)
    return hint is Any or type(value) is hint
