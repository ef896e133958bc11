"""A user's own problem: a function with bounds."""

import math
import reprlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.names import check_name
from pssop_gym.general.bounds import Bounds
from pssop_gym.general.from_pymoo import PymooFunction, is_pymoo
from pssop_gym.general.scoring import FunctionScorer
from pssop_gym.kernels.jit import Floats
from pssop_gym.own.identity import FIRST_PART, fingerprint
from pssop_gym.search.boxes import box_around
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import FAILED, Rectangle, Scorer, SearchProblem, usual_budget


class Problem(SearchProblem):
    """Two objectives to minimise, under any number of constraints, as a NumPy function.

    Args:
        function: Takes an array of shape (n, variables), a row for each candidate. Returns the
            objectives, of shape (n, 2); or those and the constraints, of shape (n, k), which are
            kept where they are at most 0. It may also be a pymoo problem or "pymoo:NAME", which
            bring their own bounds.
        lower: The least value of each variable. A single number stands for all.
        upper: The greatest.
        name: By default, the function's.
        integers: The variables that take only whole numbers: their positions from 0, or True or
            False for each, or True for all. The function gets them as floats.
        ideal: Two objectives that no solution can beat.
        reference: Two objectives, past either of which a solution is of no interest. The
            hypervolume is the share of the box between these points that a front dominates.
            `solve` needs neither. What is missing comes from `front`; without that, environments
            and studies make it by a pilot run.
        front: A reference front: points of the true front, or the best that are known, with a
            row for each. A study measures IGD and IGD+ against it.

    Raises:
        InstanceError: If an argument is malformed. The function is not called here.
    """

    n_obj = None

    def __init__(
        self,
        function: Callable[[Floats], Any] | str,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        name: str | None = None,
        integers: Iterable[int] | bool | None = None,
        ideal: ArrayLike | None = None,
        reference: ArrayLike | None = None,
        front: ArrayLike | None = None,
    ) -> None:
        usual_name = getattr(function, "__name__", type(function).__name__).strip("<>")
        if is_pymoo(function):
            function = PymooFunction(function)
            usual_name = function.name
            lower = function.lower if lower is None else lower
            upper = function.upper if upper is None else upper
            integers = True if function.vtype is not float else integers
            self.n_obj, self.n_constr = function.n_obj, function.n_constr
        if not callable(function):
            raise InstanceError(f"a Problem needs a function, not {reprlib.repr(function)}")
        self.function, self.bounds = function, Bounds(lower, upper, integers)
        self.name = check_name("a problem's name", usual_name if name is None else name)
        self.width = len(self.lower)
        self.evaluations = usual_budget(self.width)
        self.box = self._given_box = _box(ideal, reference)
        if front is not None:
            self.front = _front(front)
            self.box = _box_of_a_front(self.front, self._given_box)
        self._calls: Calls | None = None

    @property
    def lower(self) -> Floats:
        return self.bounds.lower

    @property
    def upper(self) -> Floats:
        return self.bounds.upper

    @property
    def identity(self) -> str:  # type: ignore[override]
        """It follows the function's code and values, until `replace` gives it one to keep."""
        if kept := vars(self).get("identity"):
            return str(kept)
        return fingerprint([self.function, self.bounds.table, list(self._given_box)])[:FIRST_PART]

    def candidates(self, variables: Floats) -> Floats:
        return self.bounds.candidates(variables)

    def with_calls(self, calls: Calls) -> "Problem":
        return self.replace(_calls=calls)

    def scorer(self) -> Scorer:
        return FunctionScorer(self.name, self.function, self.bounds, self._calls or Calls())

    def stand_in(self) -> "Problem":
        return Problem(np.negative, [0, 0], [1, 1], name="a problem's stand-in")

    @staticmethod
    def solution(instance: "Problem", candidate: Floats) -> Floats:
        return instance.bounds.variables(candidate[None])[0]

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.width:,} variables>"


def _box(ideal: Any, reference: Any) -> Rectangle:
    box = Rectangle(*_point("ideal", ideal), *_point("reference", reference))
    if box.left >= box.right or box.bottom >= box.top:
        raise InstanceError(
            f"ideal must be below reference in both objectives, not {box[:2]} and {box[2:]}"
        )
    return box


def _front(given: Any) -> Floats:
    try:
        points = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        raise InstanceError(
            f"front must be an array of points, not {reprlib.repr(given)}"
        ) from None
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InstanceError(
            "front must have a row for each point and a column for each of the two objectives, "
            f"but its shape is {points.shape}"
        )
    if len(unsound := np.flatnonzero(~(np.abs(points) < FAILED).all(axis=1))):
        raise InstanceError(f"front[{unsound[0]}] is {points[unsound[0]]}, not two finite numbers")
    return points


def _box_of_a_front(front: Floats, given: Rectangle) -> Rectangle:
    """From its best value in each objective to a tenth of its extent beyond its worst, as usual."""
    return box_around(front, given, below=0.0, above=0.1)


def _point(name: str, given: Any) -> list[float]:
    if given is None:
        return [math.nan, math.nan]
    try:
        point = np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        point = np.array([])
    if point.shape != (2,) or not (np.abs(point) < FAILED).all():
        raise InstanceError(f"{name} must be two finite numbers, not {reprlib.repr(given)}")
    return list(point.tolist())
