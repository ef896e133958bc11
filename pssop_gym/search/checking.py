"""Checking the answers of a user's own subclass of `SearchProblem`, since kernels trust theirs."""

import reprlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pssop_gym.checks.errors import InstanceError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import FAILED, AnyInstance, SearchProblem

# The modules of our own problems. `Problem` checks its function's answers itself.
_TRUSTED = (
    "pssop_gym.general.generated",
    "pssop_gym.general.generated_many",
    "pssop_gym.general.problem",
    "pssop_gym.shop.problem",
)


def checked(problem: SearchProblem, calls: Calls | None = None) -> SearchProblem:
    """Return a built-in problem as it is, and any other as a copy that checks its answers.

    The copy's `scorer` and `solution` refuse a bad answer.
    """
    if type(problem).__module__ in _TRUSTED:
        return problem
    return problem.replace(
        scorer=partial(_CheckedScorer, problem, calls or Calls()),
        solution=partial(_solution, problem.solution),
    )


class _CheckedScorer:
    """A checking scorer. It copies, so the user's may overwrite its input and reuse its output."""

    def __init__(self, problem: SearchProblem, calls: Calls) -> None:
        self.name, self.scorer, self.calls = problem.name, problem.scorer(), calls
        self.objectives = problem.objective_count or 2

    def __call__(self, candidates: Floats) -> tuple[Floats, Floats]:
        answer, rows = self.scorer(candidates.copy()), len(candidates)
        try:
            objectives, violations = (np.array(part, float, order="C") for part in answer)
        except (TypeError, ValueError):
            raise self._error(f"{reprlib.repr(answer)}, not objectives and violations") from None
        if objectives.shape != (rows, self.objectives):
            raise self._error(
                f"objectives of shape {objectives.shape}, not ({rows}, {self.objectives})"
            )
        if violations.ndim != 2 or len(violations) != rows:
            raise self._error(f"violations of shape {violations.shape}, not ({rows}, constraints)")
        count = violations.shape[1]
        if (had := self.calls.constraints) not in (None, count):
            raise self._error(f"{count} violations a candidate, where it had {had}")
        self.calls.constraints = count
        if not ((np.abs(objectives) <= FAILED).all() and (np.abs(violations) <= FAILED).all()):
            raise self._error(
                f"NaN, infinity or a number beyond {FAILED:g}; pssop_gym.Problem would count such "
                "a candidate as infeasible"
            )
        if (violations < 0).any():
            raise self._error("a negative violation; a constraint that is kept has 0")
        return objectives, violations if count else np.zeros((rows, 1))

    def _error(self, what: str) -> InstanceError:
        return InstanceError(f"the scorer of {self.name} returned {what}")


def _solution(
    build: Callable[[AnyInstance, Floats], Any], instance: AnyInstance, candidate: Floats
) -> Floats:
    solution = build(instance, candidate)
    try:
        numbers = np.array(solution)
    except ValueError:  # its rows differ in length
        numbers = np.array(None)
    if numbers.dtype.kind not in "fiub" or numbers.size != len(candidate):
        raise InstanceError(
            f"a solution of {instance.name} must be {len(candidate)} numbers, as its n_var is, "
            f"not {reprlib.repr(solution)}"
        )
    return numbers.ravel()
