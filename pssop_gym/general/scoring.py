"""Calling a user's function: within its bounds, within the time, and trusting nothing of it."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from pssop_gym.checks.errors import CALLED_BY_US, InstanceError, PssopError
from pssop_gym.general.answers import is_pair, read_answer
from pssop_gym.general.bounds import Bounds
from pssop_gym.kernels.jit import Floats, kernel
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import FAILED

# A run's first call is small. It shows the function's pace and the layout of its answer, and as
# the next call has another size, no transposed answer can pass for a right one twice.
_FIRST_CALL = 3


class FunctionScorer:
    """The `Scorer` of one run. The function sees each candidate once, and nothing else."""

    def __init__(
        self, name: str, function: Callable[[Floats], Any], bounds: Bounds, calls: Calls
    ) -> None:
        self.name, self.function, self.bounds, self.calls = name, function, bounds, calls
        self.paired = False
        self.pace = 0.0  # seconds for each candidate, in the latest call

    def __call__(self, candidates: Floats) -> tuple[Floats, Floats]:
        answers, done = [], 0
        while rows := self._next_rows(len(candidates) - done):
            try:
                answers.append(self._ask(candidates[done : done + rows]))
                done += rows
            except KeyboardInterrupt:
                if not self.calls.survives_ctrl_c or self.calls.constraints is None:
                    raise
                self.calls.interrupted = True
        if done < len(candidates):
            self.calls.has_skipped = True
        if len(answers) == 1 and done == len(candidates):
            objectives, constraints = answers[0]
        else:
            objectives, constraints = self._joined(answers, len(candidates) - done)
        if not self.calls.constraints:  # a failure needs a column to stand in
            constraints = np.zeros((len(candidates), 1))
        self.calls.failures += _to_scores(objectives, constraints) - (len(candidates) - done)
        return objectives, constraints

    def _next_rows(self, left: int) -> int:
        """All that are left, or as many as the time still allows."""
        if self.calls.constraints is None:
            return min(left, _FIRST_CALL)
        if self.calls.is_over:
            return 0
        if self.calls.deadline == math.inf:
            return left
        seconds = max(self.calls.deadline - time.perf_counter(), 0.0)
        return math.ceil(min(left, seconds / self.pace))

    def _ask(self, candidates: Floats) -> tuple[Floats, Floats]:
        calls, rows, began = self.calls, len(candidates), time.perf_counter()
        x = self.bounds.variables(candidates)
        try:
            calls.is_calling = True
            answer = self.function(x)
        except Exception as error:
            shape = (rows, candidates.shape[1])
            error.add_note(
                f"{CALLED_BY_US}the problem {self.name}, given a row for each candidate: {shape}"
            )
            raise
        finally:
            calls.is_calling = False
        objectives, constraints = self._read(answer, rows)
        self.pace = max(time.perf_counter() - began, 1e-9) / rows
        calls.scored += rows
        if calls.report:
            calls.report(calls.scored)
        return objectives, constraints

    def _read(self, answer: Any, rows: int) -> tuple[Floats, Floats]:
        # Of a single candidate, a function may have squeezed the answer past recognition.
        self.paired = is_pair(answer) or (self.paired and rows == 1)
        try:
            objectives, constraints = read_answer(answer, rows, self.paired)
            count = constraints.shape[1]
            if (had := self.calls.constraints) not in (None, count):
                raise PssopError(f"it has {count} constraints, where it had {had}")
        except PssopError as error:
            raise InstanceError(f"{self.name}, given {rows} candidates: {error}") from None
        self.calls.constraints = count
        return objectives, constraints

    def _joined(self, answers: list[tuple[Floats, Floats]], skipped: int) -> tuple[Floats, Floats]:
        """With NaN for the candidates that were skipped."""
        rest = np.full((skipped, 2), np.nan), np.zeros((skipped, self.calls.constraints or 0))
        objectives, constraints = zip(*answers, rest, strict=True)
        return np.concatenate(objectives), np.concatenate(constraints)


@kernel
def _to_scores(objectives: Floats, constraints: Floats) -> int:
    """Turn constraints into violations, in place. Returns how many candidates have failed.

    These get the worst objectives of the others, so that they lose even where constraints are
    ignored, and yet upset no scale.
    """
    failures, worst_1, worst_2 = 0, -FAILED, -FAILED
    for i in range(len(objectives)):
        is_sound = abs(objectives[i, 0]) < FAILED and abs(objectives[i, 1]) < FAILED
        for j in range(constraints.shape[1]):
            is_sound &= -np.inf < constraints[i, j] < FAILED
            constraints[i, j] = max(constraints[i, j], 0.0)
        if is_sound:
            worst_1, worst_2 = max(worst_1, objectives[i, 0]), max(worst_2, objectives[i, 1])
        else:
            failures += 1
            for j in range(constraints.shape[1]):
                constraints[i, j] = FAILED
    if failures == len(objectives):
        worst_1 = worst_2 = FAILED
    for i in range(len(objectives)):
        if constraints[i, 0] == FAILED:
            objectives[i, 0], objectives[i, 1] = worst_1, worst_2
    return failures
