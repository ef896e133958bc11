"""Checks of the fields that a shop's parts share."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_MACHINES, MAX_OPERATIONS, MAX_OPTIONS, MAX_TIME


def check_size(operations: int, machines: int, options: int = 0) -> None:
    """Refuse a shop past the limits. Readers call it before they build one."""
    for what, count, limit in (
        ("operations", operations, MAX_OPERATIONS),
        ("machines", machines, MAX_MACHINES),
        ("pairs of operation and machine", options, MAX_OPTIONS),
    ):
        check_count(what, count, limit)


def set_fields(target: object, **values: object) -> None:
    vars(target).update(values)


def pair(what: str, value: Any, form: str) -> tuple[Any, Any]:
    if isinstance(value, str | Mapping) or not hasattr(value, "__len__") or len(value) != 2:
        raise InstanceError(f"{what} must be a pair {form}, not {reprlib.repr(value)}")
    return value[0], value[1]


def all_of(kind: type, values: Any, owner: str) -> tuple[Any, ...]:
    items = tuple(values) if isinstance(values, Iterable) else ()
    if not items or not all(isinstance(item, kind) for item in items):
        raise InstanceError(f"{owner} needs a list of at least one {kind.__name__.lower()}")
    return items


def check_time(what: str, value: object, low: float = 0.0) -> float:
    return number(what, value, low, MAX_TIME, InstanceError)


def check_count(what: str, count: float, limit: int) -> None:
    if count > limit:
        raise InstanceError(f"the shop has {count:,.0f} {what}; the limit is {limit:,}")


def mapping(what: str, value: Any) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InstanceError(f"{what} must be an object {{...}}, not {reprlib.repr(value)}")
    return value
