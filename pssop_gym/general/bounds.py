"""The map from the engine's candidates, whose numbers run from 0 to 1, to a user's variables."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_VARIABLES
from pssop_gym.general.labels import in_order, labels_of
from pssop_gym.kernels.jit import Floats, kernel

_LOWER, _UPPER, _SPAN, _IS_WHOLE = range(4)  # the rows of the table


class Bounds:
    """The checked bounds of the variables. An integer's bounds are rounded inwards."""

    def __init__(self, lower: Any, upper: Any, integers: Any) -> None:
        self.labels = labels_of(lower) or labels_of(upper)
        lower, upper = _rows(lower, in_order("upper", upper, self.labels))
        whole = _marked(in_order("integers", integers, self.labels), len(lower))
        low, high = np.where(whole, np.ceil(lower), lower), np.where(whole, np.floor(upper), upper)
        for i in np.flatnonzero(low > high):
            fault = "are the wrong way round" if lower[i] > upper[i] else "hold no whole number"
            raise InstanceError(f"the bounds of x[{i}], {lower[i]:g} and {upper[i]:g}, {fault}")
        # Each whole number gets an equal part of the span, the outermost too.
        self.table = np.array([low, high, high - low + whole, whole])

    @property
    def lower(self) -> Floats:
        return self.table[_LOWER].copy()

    @property
    def upper(self) -> Floats:
        return self.table[_UPPER].copy()

    @property
    def is_whole(self) -> NDArray[np.bool_]:
        return self.table[_IS_WHOLE] > 0

    def whole_values(self) -> Floats | None:
        """Return how many values each variable can take (0 if real), or None if all are real."""
        _, _, span, is_whole = self.table
        return np.where(is_whole, span, span == 0) if is_whole.any() else None

    def checked_designs(self, given: Any) -> Floats:
        """Return the distinct rows of `initial=`, checked. It may also be a single design."""
        rows = given if isinstance(given, list | tuple) else in_order("initial", given, self.labels)
        try:
            if isinstance(rows, list | tuple):
                rows = [in_order("initial", row, self.labels) for row in rows]
            designs = np.array(rows, float)
        except InstanceError:
            raise
        except (TypeError, ValueError, OverflowError):
            designs = np.array(np.nan)
        n_var = len(self.lower)
        if designs.size and (designs.ndim > 2 or designs.shape[-1:] != (n_var,)):
            raise InstanceError(
                f"initial must have a row of {n_var} variables for each design, "
                f"not {reprlib.repr(given)}; on the command line, name such a list as FILE.py:NAME"
            )
        designs = designs.reshape(-1, n_var)
        is_inside = (self.lower <= designs) & (designs <= self.upper)
        for row, i in np.argwhere(~is_inside | (self.is_whole & (designs != designs.round()))):
            kind = "a whole number" if self.is_whole[i] else "a number"
            raise InstanceError(
                f"initial[{row}] has {designs[row, i]:g} for x[{i}], which must be {kind} within "
                f"its bounds, {self.lower[i]:g} and {self.upper[i]:g}"
            )
        return designs[np.sort(np.unique(designs, axis=0, return_index=True)[1])]

    def variables(self, candidates: Floats) -> Floats:
        """Return the variables that these candidates stand for, as rows of a new array."""
        x = candidates.copy()
        _stretch(self.table, x)
        return x

    def candidates(self, variables: Floats) -> Floats:
        """Return the candidates of these variables. An integer gets the middle of its interval."""
        lower, _, span, _ = self.table
        steps = np.where(self.is_whole, np.round(variables) - lower + 0.5, variables - lower)
        return np.where(span > 0, steps / np.where(span > 0, span, 1.0), 0.5)


@kernel
def _stretch(table: Floats, x: Floats) -> None:
    for row in range(len(x)):
        for i in range(x.shape[1]):
            step = x[row, i] * table[_SPAN, i]
            step = np.floor(step) if table[_IS_WHOLE, i] else step
            value = table[_LOWER, i] + (step if step > 0 else 0.0)
            x[row, i] = value if value < table[_UPPER, i] else table[_UPPER, i]


def _rows(lower: Any, upper: Any) -> tuple[Floats, Floats]:
    low, high = _bound("lower", lower), _bound("upper", upper)
    if low.ndim == high.ndim == 0:
        raise InstanceError("lower or upper must be a list, with a number for each variable")
    if low.ndim == high.ndim and len(low) != len(high):
        raise InstanceError(f"lower has {len(low):,} numbers, and upper has {len(high):,}")
    low, high = np.broadcast_arrays(low, high)
    if not 1 <= len(low) <= MAX_VARIABLES:
        raise InstanceError(f"a problem has 1 to {MAX_VARIABLES:,} variables, not {len(low):,}")
    return low, high


def _bound(name: str, given: Any) -> Floats:
    try:
        values = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        values = np.array(np.nan)
    if values.ndim > 1 or not (np.abs(values) <= 1e300).all():
        raise InstanceError(
            f"{name} must be a finite number for each variable, not {reprlib.repr(given)}"
        )
    return values


def _marked(integers: Any, n_var: int) -> NDArray[np.bool_]:
    """Return a mask of the integers, given True for all, a mask, or the variables' positions."""
    if integers is None or isinstance(integers, bool | np.bool_):
        return np.full(n_var, bool(integers))
    try:
        given = np.array(list(integers))
    except (TypeError, ValueError):
        given = np.array(None)
    if given.dtype.kind == "b" and given.shape == (n_var,):
        return given
    are_positions = given.ndim == 1 and (given.dtype.kind in "iu" or not len(given))
    marked = np.isin(np.arange(n_var), given if are_positions else [])
    if not are_positions or marked.sum() != len(given):
        raise InstanceError(
            f"integers must list distinct positions from 0 to {n_var - 1}, or be True, or have "
            f"True or False for each variable, not {reprlib.repr(integers)}"
        )
    return marked
