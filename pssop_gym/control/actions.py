"""Actions: checking them, and reading and naming the paper's, which are multiples of 1/d."""

import contextlib
import functools
import operator
import re
import reprlib
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_ACTIONS

Action = Any  # once it is checked: an int, a float, or a tuple of floats

# A continuous action is rounded to these, so that a network's last bits, which differ between
# torch and NumPy and between processors, hardly ever change a run.
_DECIMALS = 3
_FRACTION = re.compile(r"([\d.e+-]+)(?:/\(?([\d.]*)\*?d\)?)?")


def discrete_action(action: Any, count: int, error: type[PssopError]) -> int:
    """An action as an int. Any integer type will do, such as the 0-d array of SB3's `predict`."""
    with contextlib.suppress(TypeError):
        if not isinstance(action, bool) and 0 <= (index := operator.index(action)) < count:
            return index
    raise error(f"an action is a whole number from 0 to {count - 1}, not {reprlib.repr(action)}")


def continuous_action(action: Any, error: type[PssopError], size: int = 1) -> Action:
    """An action as a float, from a number or an array of one; or as a tuple of `size` floats."""
    with contextlib.suppress(TypeError, ValueError):
        array = np.asarray(action)
        if array.dtype.kind in "iuf" and array.size == size:
            # Adding 0.0 turns -0.0 into 0.0.
            values = [round(float(x), _DECIMALS) + 0.0 for x in array.ravel().tolist()]
            if all(abs(value) <= 1 for value in values):
                return values[0] if size == 1 else tuple(values)
    count = "one number" if size == 1 else f"{size} numbers"
    raise error(f"a continuous action is {count} from -1 to 1, not {reprlib.repr(action)}")


def position(action: Action, count: int) -> Action:
    """Where a checked action of one number lies among `count` discrete ones, from 0 on."""
    return (action + 1) / 2 * (count - 1) if isinstance(action, float) else action


def read_granularities(values: Iterable[float | str] | str) -> tuple[float, ...]:
    """Granularities from numbers (1.5), text ("3/(2d)"), or one text with commas."""
    if isinstance(values, str):
        values = values.split(",")
    items = list(values) if isinstance(values, Iterable) else []
    if not 1 <= len(items) <= MAX_ACTIONS:
        raise PssopError(f"granularities must be a list of 1 to {MAX_ACTIONS:,} multiples of 1/d")
    return tuple(number("a granularity", _read(item)) for item in items)


@functools.lru_cache(MAX_ACTIONS)
def granularity_name(granularity: float) -> str:
    """1.5 is "3/(2d)"."""
    fraction = Fraction(granularity).limit_denominator(20)
    if fraction.denominator == 1 or float(fraction) != granularity:
        return f"{granularity:g}/d"
    return f"{fraction.numerator}/({fraction.denominator}d)"


def _read(item: float | str) -> object:
    if not isinstance(item, str):
        return item
    try:
        if match := _FRACTION.fullmatch(item.replace(" ", "")):
            return float(match[1]) / float(match[2] or 1)
    except (ValueError, ZeroDivisionError):
        pass
    raise PssopError(f"a granularity reads like 1.5, 30/d or 3/(2d), not {item!r}")
