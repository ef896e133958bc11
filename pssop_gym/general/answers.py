"""Calling a user's function, and reading what it returns. A worker needs no more than this file."""

import reprlib
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.checks.errors import CALLED_BY_US, InstanceError, PssopError
from pssop_gym.checks.limits import MAX_CONSTRAINTS, MAX_OBJECTIVES
from pssop_gym.general.labels import in_order

Floats = NDArray[np.float64]
Answer = tuple[Floats, Floats]  # the objectives and the constraints, with a row for each candidate

ON_FAILURE = "for a candidate that fails, return NaN in the place of each objective and constraint"
_FORM = "return `objectives` or `objectives, constraints`, each as a list or an array"
_STACK = "np.column_stack([first, second]) makes such an array"
_MANY = "it is given many candidates at once, and must return a row for each"
_ELEMENTWISE = "for a function of one candidate at a time, give Problem elementwise=True"


@dataclass
class Caller:
    """A wrapper that calls the user's function on rows of variables in one run, and checks it.

    Attributes:
        objectives: The number of objectives, from the problem or else from the first answer.
        labels: The objectives' names, if the user gave them.
    """

    name: str
    function: Callable[[Floats], Any]
    is_elementwise: bool
    objectives: int | None
    labels: Sequence[str] | None
    has_answered: bool = False
    is_paired: bool = False  # whether it returns constraints too

    def __call__(self, x: Floats) -> Answer:
        """Return the objectives and constraints of the rows of `x`, which may be overwritten."""
        if self.is_elementwise:
            objectives, constraints = zip(*map(self._call, x), strict=True)
            if len({each.shape for each in constraints}) > 1:
                raise InstanceError(f"{self.name}: its number of constraints varies; {ON_FAILURE}")
            return np.concatenate(objectives), np.concatenate(constraints)
        return self._call(x)

    def _call(self, x: Floats) -> Answer:
        shape = x.shape
        try:
            answer = self.function(x)
        except Exception as error:
            note = f"given the candidate {reprlib.repr(x.tolist())}"
            if not self.is_elementwise:
                hint = "" if self.has_answered else f"; {_ELEMENTWISE}"
                note = f"given a row for each candidate: {shape}{hint}"
            error.add_note(f"{CALLED_BY_US}the problem {self.name}, {note}")
            raise
        rows = 1 if self.is_elementwise else shape[0]
        try:
            objectives, constraints = self._read(answer, rows)
        except PssopError as error:
            given = "one candidate" if self.is_elementwise else f"{rows} candidates"
            raise InstanceError(f"{self.name}, given {given}: {error}") from None
        self.objectives, self.has_answered = objectives.shape[1], True
        return objectives, constraints

    def _read(self, answer: Any, rows: int) -> Answer:
        if answer is None:
            raise PssopError(f"it returned None; {_FORM}; {ON_FAILURE}")
        is_two = isinstance(answer, (tuple, list)) and len(answer) == 2
        if rows == 1:  # of a single candidate, a function may have squeezed the answer
            self.is_paired = is_two and np.size(answer[0]) > 1
            if self.is_elementwise and is_two and not self.is_paired and np.ndim(answer[1]):
                raise PssopError(
                    f"it returned {reprlib.repr(answer)}, which reads as one objective and some "
                    f"constraints; 2 to {MAX_OBJECTIVES} objectives are supported; {_FORM}"
                )
        else:
            self.is_paired = is_two and _is_matrix(answer[0])
        objectives, constraints = answer if self.is_paired else (answer, None)
        is_tuple = rows > 1 and isinstance(objectives, tuple)
        if is_tuple and (len(objectives) != rows or _is_matrix(objectives[0])):
            raise PssopError(
                f"it returned a tuple of {len(objectives)} as its objectives. Return an array "
                f"of shape ({rows}, {self.objectives or 'objectives'}), or that and one array "
                f"of all constraints: {_MANY}; {_STACK}; {_ELEMENTWISE}"
            )
        if self.labels:
            objectives = in_order("its answer", objectives, self.labels)
        return _objectives(objectives, rows, self.objectives), _constraints(constraints, rows)


@dataclass(frozen=True)
class Call:
    """A call for a worker to make. An error comes back as its result, so that other calls go on."""

    caller: Caller
    x: Floats
    places: Any  # the positions of these rows in their batch

    def __call__(self) -> Answer | BaseException:
        try:
            return self.caller(self.x)
        except (Exception, SystemExit) as error:
            if not isinstance(error, InstanceError):
                lines = traceback.format_tb(error.__traceback__)
                error.add_note(f"On a worker, its traceback was:\n{''.join(lines)}")
            return error


def _is_matrix(given: Any) -> bool:
    if isinstance(given, tuple | list):
        return bool(given) and hasattr(given[0], "__len__")
    return getattr(given, "ndim", 0) >= 2


def _objectives(given: Any, rows: int, count: int | None) -> Floats:
    values = _numbers("objectives", given)
    if (shape := values.shape) == (rows, count):
        return values
    if rows == 1 and values.ndim < 2:
        values = values.reshape(1, -1)
    if values.ndim in (1, 2) and len(values) == rows:
        found = values.size // rows
        if found == count or (count is None and 2 <= found <= MAX_OBJECTIVES):
            return values
        hint = (
            f"it has {found} objectives, where it should have {count}, as its earlier answers or "
            "the problem's objectives=, front=, ideal= or reference= have; "
            f"{_FORM}"
        )
        if not 2 <= found <= MAX_OBJECTIVES:
            hint = f"2 to {MAX_OBJECTIVES} objectives are supported, and this is {found}"
        if values.ndim == 1:
            hint += f"; {_ELEMENTWISE}"
        elif np.isnan(values).all():
            hint += f"; {ON_FAILURE}"
    elif values.ndim == 2 and shape[1] == rows:
        hint = f"{_MANY}, with a column for each objective; {_STACK}; {_ELEMENTWISE}"
    else:
        hint = f"{_MANY}; {_ELEMENTWISE}"
    wanted = f"({rows}, {count or 'objectives'})" if rows > 1 else f"({count or 'objectives'},)"
    raise PssopError(f"its objectives have shape {shape}, not {wanted}: {hint}")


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
