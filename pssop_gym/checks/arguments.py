"""Checks of single arguments, with messages that name them."""

import difflib
import math
import reprlib
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from pssop_gym.checks.errors import PssopError


def whole(
    name: str,
    value: object,
    low: int = 0,
    high: int | None = None,
    error: type[PssopError] = PssopError,
) -> int:
    """Return `value` as an int if it is a whole number from `low` to `high`."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        result = int(value)
        if result >= low and (high is None or result <= high):
            return result
    span = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise error(f"{name} must be a whole number {span}, not {reprlib.repr(value)}")


def number(
    name: str,
    value: object,
    low: float = 0.0,
    high: float = 1e300,
    error: type[PssopError] = PssopError,
) -> float:
    """Return `value` as a float if it is a number from `low` to `high`."""
    result = math.nan
    if type(value) in (float, int) or (isinstance(value, Real) and not isinstance(value, bool)):
        try:
            result = float(value)  # type: ignore[arg-type]
        except OverflowError:
            result = math.inf
        if low <= result <= high:
            return result + 0.0  # turns -0.0 into 0.0
    names_high = high < 1e300 or high < result < math.inf
    span = f"from {low:g} to {high:g}" if names_high else f"of at least {low:g}"
    raise error(f"{name} must be a finite number {span}, not {reprlib.repr(value)}")


def one_of(
    name: str, value: object, choices: Collection[str], error: type[PssopError] = PssopError
) -> str:
    """Return `value` if it is among `choices`, or else suggest the nearest and list them all."""
    if isinstance(value, str) and value in choices:
        return value
    near = difflib.get_close_matches(str(value)[:100].lower(), list(choices), n=1)
    hint = f" (did you mean {near[0]!r}?)" if near else ""
    raise error(f"unknown {name} {reprlib.repr(value)}{hint}; choose from {', '.join(choices)}")


def check_callback(callback: object) -> None:
    if callback is not None and not callable(callback):
        raise PssopError(f"callback must be a function, not {reprlib.repr(callback)}")


def says_stop(answer: Any) -> bool:
    """Return whether a callback's answer is True, as a boolean of Python, NumPy or torch."""
    return answer is True or (getattr(answer, "shape", None) == () and answer.item() is True)
