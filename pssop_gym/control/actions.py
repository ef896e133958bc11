"""The paper's actions: mutation granularities, as multiples of 1/d."""

import re
from collections.abc import Iterable
from fractions import Fraction

from pssop_gym.checks import number
from pssop_gym.errors import PssopError
from pssop_gym.limits import MAX_ACTIONS

PAPER_GRANULARITIES = (1.0, 0.5, 1.5, 2.0, 0.2)

_FRACTION = re.compile(r"([\d.e+-]+)(?:/\(?([\d.]*)\*?d\)?)?")


def read_granularities(values: Iterable[float | str] | str) -> tuple[float, ...]:
    """Granularities from numbers (1.5), text ("3/(2d)"), or one text with commas."""
    if isinstance(values, str):
        values = values.split(",")
    items = list(values) if isinstance(values, Iterable) else []
    if not 1 <= len(items) <= MAX_ACTIONS:
        raise PssopError(f"granularities must be a list of 1 to {MAX_ACTIONS:,} multiples of 1/d")
    return tuple(number("a granularity", _read(item)) for item in items)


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
