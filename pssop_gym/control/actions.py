"""The actions of the built-in algorithms. The paper's are granularities, as multiples of 1/d."""

import functools
import re
from collections.abc import Iterable
from fractions import Fraction

from pssop_gym.checks.arguments import number
from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_ACTIONS

_FRACTION = re.compile(r"([\d.e+-]+)(?:/\(?([\d.]*)\*?d\)?)?")


def position(action: float, count: int) -> float:
    """Return where a checked scalar action lies among `count` discrete actions, from 0 on."""
    return (action + 1) / 2 * (count - 1) if isinstance(action, float) else action


def read_granularities(values: Iterable[float | str] | str) -> tuple[float, ...]:
    """Read granularities from numbers (1.5), text ("3/(2d)"), or one text with commas."""
    if isinstance(values, str):
        values = values.split(",")
    items = list(values) if isinstance(values, Iterable) else []
    if not 1 <= len(items) <= MAX_ACTIONS:
        raise PssopError(f"granularities must be a list of 1 to {MAX_ACTIONS:,} multiples of 1/d")
    return tuple(number("a granularity", _read(item)) for item in items)


@functools.lru_cache(MAX_ACTIONS)
def granularity_name(granularity: float) -> str:
    """Return the name of a granularity, such as "3/(2d)" for 1.5."""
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
