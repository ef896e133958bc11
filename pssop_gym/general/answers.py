"""Reading what a user's function returns."""

import reprlib
from typing import Any

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_CONSTRAINTS
from pssop_gym.kernels.jit import Floats

_STACK = "np.column_stack([first, second]) makes such an array"
_MANY = "it is given many candidates at once, and must return a row for each"


def is_pair(answer: Any) -> bool:
    """Whether it is objectives and constraints, and not the objectives alone, as two rows."""
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        return False
    first = answer[0]
    if isinstance(first, tuple | list):
        return bool(first) and hasattr(first[0], "__len__")
    return getattr(first, "ndim", 0) >= 2


def read_answer(answer: Any, rows: int, paired: bool) -> tuple[Floats, Floats]:
    """Copies of the objectives and the constraints, each with a row for each candidate."""
    objectives, constraints = answer if paired else (answer, None)
    if isinstance(objectives, tuple) and (len(objectives) != rows or is_pair(objectives[:2])):
        raise PssopError(
            f"it returned a tuple of {len(objectives)} as its objectives. Return an array of "
            f"shape ({rows}, 2), or that and one array of all constraints: {_MANY}; {_STACK}"
        )
    return _objectives(objectives, rows), _constraints(constraints, rows)


def _objectives(given: Any, rows: int) -> Floats:
    values = _numbers("objectives", given)
    if values.shape == (rows, 2):
        return values
    if rows == 1 and values.shape == (2,):
        return values.reshape(1, 2)
    if values.shape == (2, rows):
        hint = f"{_MANY}, with a column for each objective; {_STACK}"
    elif values.ndim in (1, 2) and len(values) == rows:
        count = values.size // rows
        hint = f"exactly two objectives are supported, and this is {count}"
    else:
        hint = _MANY
    raise PssopError(f"its objectives have shape {values.shape}, not ({rows}, 2): {hint}")


def _constraints(given: Any, rows: int) -> Floats:
    values = np.empty(0) if given is None else _numbers("constraints", given)
    if values.size == 0:
        return np.empty((rows, 0))
    if values.shape == (rows,) or (rows == 1 and values.ndim < 2):
        values = values.reshape(rows, -1)
    if values.ndim != 2 or len(values) != rows:
        raise PssopError(
            f"its constraints have shape {values.shape}, not ({rows}, k): a row for each "
            f"candidate, and a column for each constraint; {_STACK}"
        )
    if values.shape[1] > MAX_CONSTRAINTS:
        raise PssopError(
            f"it has {values.shape[1]:,} constraints; the limit is {MAX_CONSTRAINTS:,}"
        )
    return values


def _numbers(what: str, given: Any) -> Floats:
    if type(given) is np.ndarray and given.dtype == np.float64:
        return given.copy()
    try:
        values = np.asanyarray(given)
        if values.dtype.kind == "O" and not any(each is None for each in values.flat):
            values = values.astype(float)
    except (TypeError, ValueError, OverflowError):
        values = np.array(None)
    if values.dtype.kind == "b":
        raise PssopError(
            f"its {what} are True and False, where numbers are needed; a constraint is kept at 0 "
            "or below, and larger the worse it is missed"
        )
    if values.dtype.kind not in "fiu":
        raise PssopError(f"its {what} are no array of real numbers: {reprlib.repr(given)}")
    return np.array(np.ma.filled(values.astype(float), np.nan), order="C")
