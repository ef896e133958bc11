"""A user's own problem: a function with bounds."""

import reprlib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.names import check_name
from pssop_gym.general import objectives as said
from pssop_gym.general.answers import Caller
from pssop_gym.general.bounds import Bounds
from pssop_gym.general.from_pymoo import PymooFunction, is_pymoo
from pssop_gym.general.journal import Journal
from pssop_gym.general.scoring import FunctionScorer
from pssop_gym.kernels.jit import Floats
from pssop_gym.own.identity import FIRST_PART, fingerprint
from pssop_gym.search.boxes import box_around
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import Scorer, SearchProblem, corners_of, usual_budget


class Problem(SearchProblem):
    """A problem of your own: a NumPy function with two to ten objectives, and any constraints.

    Args:
        function: A function that takes an array of shape (n, variables), a row for each candidate.
            It returns the objectives, of shape (n, m); or those and the constraints, of shape
            (n, k), which are kept where they are at most 0. It may also be a pymoo problem or
            "pymoo:NAME", which bring their own bounds. A design that such a problem repairs in
            `out["X"]` is not taken over, and a warning says so. pymoo reshapes a transposed `F` or
            `G` without a word, so stack columns. Nothing is downloaded.
        lower: The least value of each variable. A single number stands for all.
        upper: The greatest value of each variable. A single number stands for all, but `lower` or
            `upper` must list every variable.
        name: The problem's name. By default it is the function's name.
        integers: The variables that take only whole numbers: their positions from 0, or True or
            False for each, or True for all. The function gets them as floats.
        objectives: A name for each objective. Without names, there are as many objectives as the
            function returns.
        maximize: The objectives of which more is better, by name or by position from 0. The others
            are minimised. All that you give and get has your own signs.
        elementwise: Whether the function takes one candidate, as an array of its variables. It
            then returns that candidate's objectives, or those and its constraints.
        ideal: A value of each objective that no solution can beat.
        reference: A value of each objective, past any of which a solution is of no interest. The
            hypervolume is the share of the box between these points that a front dominates.
            `solve` needs neither point. A missing point comes from `front`; without a front,
            environments and studies make it by a pilot run.
        front: A reference front: points of the true front, or the best that are known, with a
            row for each. A study measures IGD and IGD+ against it.

    Raises:
        InstanceError: If an argument is malformed. The function is not called here.
    """

    elementwise = False
    _names: tuple[str, ...] | None = None  # the objectives' names, if the user gave them

    def __init__(
        self,
        function: Callable[[Floats], Any] | str,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        name: str | None = None,
        integers: Iterable[int] | bool | None = None,
        objectives: Sequence[str] | None = None,
        maximize: Iterable[str | int] | str | int | None = None,
        elementwise: bool = False,
        ideal: ArrayLike | None = None,
        reference: ArrayLike | None = None,
        front: ArrayLike | None = None,
    ) -> None:
        usual_name = getattr(function, "__name__", type(function).__name__).strip("<>")
        if elementwise not in (True, False) or (elementwise and is_pymoo(function)):
            raise InstanceError("elementwise must be True or False; a pymoo problem says it itself")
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
        self.n_var = len(self.lower)
        self.evaluations = usual_budget(self.n_var)
        self.elementwise = bool(elementwise)
        self._take_objectives(objectives, maximize, ideal, reference, front)
        self._calls: Calls | None = None

    @property
    def lower(self) -> Floats:
        return self.bounds.lower

    @property
    def upper(self) -> Floats:
        return self.bounds.upper

    @property
    def identity(self) -> str:  # type: ignore[override]
        """A digest of the function's code and values, unless `replace` has set a fixed identity."""
        if kept := vars(self).get("identity"):
            return str(kept)
        return fingerprint([self.function, *self._settings()])[:FIRST_PART]

    def candidates(self, variables: Floats) -> Floats:
        return self.bounds.candidates(variables)

    def with_calls(self, calls: Calls) -> "Problem":
        return self.replace(_calls=calls)

    def scorer(self) -> Scorer:
        flipped = self._minimised if self.maximised else None
        return FunctionScorer(self._caller(), self.bounds, flipped, self._calls or Calls())

    def whole_values(self) -> Floats | None:
        return self.bounds.whole_values()

    def prepare(self, calls: Calls, initial: Any, journal: Any) -> None:
        if initial is not None:
            calls.initial = self.bounds.checked_designs(initial)
        if journal is not None:
            calls.journal = Journal(journal, self, self.bounds)

    def stand_in(self, objectives: int = 2) -> "Problem":
        is_whole = bool(self.bounds.is_whole.any())
        name = f"a warm-up problem of {objectives} objectives" + " and whole numbers" * is_whole
        return Problem(np.negative, [0] * objectives, 99, name=name, integers=is_whole)

    @staticmethod
    def solution(instance: "Problem", candidate: Floats) -> Floats:
        return instance.bounds.variables(candidate[None])[0]

    def _take_objectives(
        self, objectives: Any, maximize: Any, ideal: Any, reference: Any, front: Any
    ) -> None:
        self._names = names = said.read_names(objectives)
        self.maximised, self.front = (
            said.read_maximised(maximize, names),
            said.read_front(front, names),
        )
        ideal, reference = (
            said.read_point("ideal", ideal, names),
            said.read_point("reference", reference, names),
        )
        told = {"objectives": names, "ideal": ideal, "reference": reference}
        told["front"] = None if self.front is None else self.front[0]
        counts = {self.name: self.n_obj} if self.n_obj else {}
        count = said.agreed_count(counts | {k: len(v) for k, v in told.items() if v is not None})
        self.n_obj, self.objective_names = (
            count if names else self.n_obj,
            names or self.names(count or 2),
        )
        self.box = self._given_box = corners_of(said.corners(ideal, reference, count or 2))
        if count is None:
            return
        low, high = self._minimised(np.reshape(self.box, (2, -1)))
        if (low >= high).any():
            raise InstanceError(
                "ideal must be below reference in each objective, or above it in one that is "
                f"maximised, not {self.box[:count]} and {self.box[count:]}"
            )
        if self.front is not None:  # from its best values to a tenth of its extent past its worst
            around = box_around(self.flipped(self.front), corners_of(low, high), below=0, above=0.1)
            self.box = self.flipped_box(around)

    def _minimised(self, objectives: Floats) -> Floats:
        if self.maximised and self.maximised[-1] >= objectives.shape[1]:
            raise InstanceError(
                f"maximize has the position {self.maximised[-1]}, but {self.name} has only "
                f"{objectives.shape[1]} objectives, which count from 0"
            )
        return self.flipped(objectives)

    def _caller(self) -> Caller:
        return Caller(self.name, self.function, self.elementwise, self.objective_count, self._names)

    def _settings(self) -> list[Any]:
        """Return everything besides the function that decides the problem's runs."""
        later = [self.maximised, self.elementwise] if self.maximised or self.elementwise else []
        return [self.bounds.table, list(self._given_box), *later]

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.n_var:,} variables>"
