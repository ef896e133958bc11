"""Scoring a run's candidates by a user's function, within the time limit and none of them twice."""

import math
import reprlib
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pssop_gym.checks.errors import InstanceError
from pssop_gym.general.answers import ON_FAILURE, Answer, Call, Caller
from pssop_gym.general.bounds import Bounds
from pssop_gym.general.from_pymoo import PymooFunction
from pssop_gym.kernels.jit import Floats, kernel
from pssop_gym.output.tables import counted
from pssop_gym.own.workers import LOST
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import FAILED

# A run's first call is small. It shows the function's pace and the layout of its answer, and as
# the next call has another size, no transposed answer can pass for a right one twice.
_FIRST_CALL = 3
_SLOW = 0.01  # seconds for a candidate, from which each is worth sending to a worker by itself

Part = tuple[Any, Answer]  # some places in a batch, and the answer for them


class FunctionScorer:
    """The `Scorer` of one run. The function sees each candidate once, and nothing else.

    The scorer may overwrite candidates, with known designs or with the designs of a journal.
    """

    def __init__(
        self,
        caller: Caller,
        bounds: Bounds,
        flipped: Callable[[Floats], Floats] | None,
        calls: Calls,
    ) -> None:
        self.caller, self.bounds, self.flipped, self.calls = caller, bounds, flipped, calls
        self.pace = math.inf  # seconds for each candidate, in the latest call
        self.initial = np.empty((0, 0)) if calls.initial is None else calls.initial
        self.count = 0  # the number of calls that have been answered
        is_watched = calls.journal or calls.workers or calls.deadline < math.inf
        self._loops = isinstance(caller.function, PymooFunction) and caller.function.loops
        self._is_plain = not (is_watched or caller.is_elementwise or self._loops)

    def __call__(self, candidates: Floats) -> tuple[Floats, Floats]:
        calls, x, size = self.calls, self.bounds.variables(candidates), len(candidates)
        if self.count and self._is_plain and size and not (len(self.initial) or calls.is_over):
            return self._in_one_call(x)
        if known := min(len(self.initial), size):
            self._put_first(self.initial[:size], x, candidates)
            self.initial = self.initial[size:]
        parts, left = (
            self._recalled(x, candidates, known) if calls.journal else ([], np.arange(size))
        )
        try:
            for part in self._answers(x, left):
                parts.append(part)
        except KeyboardInterrupt:
            if not calls.survives_ctrl_c or not calls.scored:
                raise
            calls.interrupted = True
        except (Exception, SystemExit) as error:
            if not (calls.keeps_result and parts):
                raise
            calls.error = error
        return self._scores(parts, size)

    def _in_one_call(self, x: Floats) -> tuple[Floats, Floats]:
        """Score `x` in one call. This usual case is kept lean, as the function may be cheap."""
        try:
            objectives, constraints = self._waiting_for(self.caller, x)
        except KeyboardInterrupt:
            if not self.calls.survives_ctrl_c:
                raise
            self.calls.interrupted = True
            return self._scores([], len(x))
        self._count(objectives, constraints)
        self.count += 1
        return self._finished(objectives, constraints, 0)

    def _recalled(self, x: Floats, candidates: Floats, known: int) -> tuple[list[Part], Any]:
        """Return the journal's answers, and the positions of the candidates that it leaves open."""
        journal, n_var = self.calls.journal, x.shape[1]
        found = journal.recall(x, known)
        is_known = np.array([place is not None for place in found], bool)
        if not is_known.any():
            return [], np.arange(len(x))
        places, rows = np.flatnonzero(is_known), journal.rows[[k for k in found if k is not None]]
        differ = (rows[:, :n_var] != x[places]).any(axis=1)
        self._put(places[differ], rows[differ, :n_var], x, candidates)
        objectives, constraints = np.hsplit(rows[:, n_var:], [journal.counts[0]])
        self._count(objectives, constraints)
        self.calls.trusted += len(rows)
        return [(places, (objectives.copy(), constraints.copy()))], np.flatnonzero(~is_known)

    def _put_first(self, known: Floats, x: Floats, candidates: Floats) -> None:
        """Put known designs first in the batch, in the place of any candidates that equal them."""
        designs = set(map(tuple, known.tolist()))
        order = np.argsort([tuple(row) not in designs for row in x.tolist()], kind="stable")
        x[:], candidates[:] = x[order], candidates[order]
        self._put(np.arange(len(known)), known, x, candidates)

    def _put(self, places: Any, variables: Floats, x: Floats, candidates: Floats) -> None:
        """Let these designs take the place of some candidates."""
        x[places], candidates[places] = variables, self.bounds.candidates(variables).clip(0, 1)
        is_inexact = (self.bounds.variables(candidates[places]) != variables).any(axis=1)
        for place in places[is_inexact]:
            self.calls.known_variables[candidates[place].tobytes()] = x[place].copy()

    def _answers(self, x: Floats, left: Any) -> Iterator[Part]:
        """Call the function on the rows that are left, for as long as the run goes on."""
        while rows := self._next_rows(len(left)):
            places, left, began = left[:rows], left[rows:], time.perf_counter()
            if self.calls.workers:
                yield from self._from_workers(x, places)
            else:
                yield self._taken(x, places, self._waiting_for(self.caller, x[places]))
            self.pace = max(time.perf_counter() - began, 1e-9) / rows

    def _next_rows(self, left: int) -> int:
        """Return how many rows to score next: all that are left, or as many as the time allows."""
        calls = self.calls
        if calls.scored and calls.is_over:
            return 0
        if calls.deadline < math.inf and self.count:
            seconds = max(calls.deadline - time.perf_counter(), 0.0)
            left = math.ceil(min(left, seconds / self.pace))
        if calls.workers:
            is_unsure = calls.deadline < math.inf and not self.count
            return min(left, calls.workers.count) if is_unsure else left
        is_worth_it = calls.journal or (self.count and self.pace > _SLOW)
        if self.caller.is_elementwise or (self._loops and is_worth_it):
            return min(left, 1)  # so that no answer waits for another
        return left if self.count else min(left, _FIRST_CALL)

    def _from_workers(self, x: Floats, places: Any) -> Iterator[Part]:
        """Yield the workers' answers. An error is raised only once the other calls are answered."""
        workers, errors = self.calls.workers, []
        is_slow = (self.caller.is_elementwise or self._loops) and self.pace * workers.count > _SLOW
        shares = np.array_split(places, len(places) if is_slow else min(workers.count, len(places)))
        finished = workers.run([Call(self.caller, x[share], share) for share in shares])
        for _ in shares:
            call, answer = self._waiting_for(next, finished)
            if answer is LOST:
                designs = reprlib.repr(call.x.tolist())
                answer = InstanceError(f"{self.caller.name} could not score {designs}: {LOST}")
            if isinstance(answer, BaseException):
                errors.append(answer)
            else:
                yield self._taken(x, call.places, answer)
        next(finished, None)  # so that the workers are kept for the next batch
        if errors:
            raise errors[0]

    def _waiting_for(self, function: Callable[[Any], Any], argument: Any) -> Any:
        """Return `function(argument)`. Ctrl-C breaks into the scorer only during such a call.

        A function that catches every error may answer after Ctrl-C. That answer is not to be kept.
        """
        was_interrupted = self.calls.interrupted
        try:
            self.calls.is_calling = True
            answer = function(argument)
            if self.calls.interrupted and not was_interrupted:
                raise KeyboardInterrupt
            return answer
        except InstanceError:
            if self.calls.journal and self.count == 1 and not self.caller.is_elementwise:
                self.calls.journal.forget()  # its first answer may have been transposed
            raise
        finally:
            self.calls.is_calling = False

    def _taken(self, x: Floats, places: Any, answer: Answer) -> Part:
        if self.calls.journal:
            self.calls.journal.add(x[places], *answer)
        self._count(*answer)
        self.count += 1
        return places, answer

    def _count(self, objectives: Floats, constraints: Floats) -> None:
        calls, count = self.calls, constraints.shape[1]
        if calls.constraints is None:
            self.objectives = objectives.shape[1]
            if calls.check_objectives:
                calls.check_objectives(self.objectives)
        elif calls.constraints != count:
            had = calls.constraints
            raise InstanceError(
                f"{self.caller.name}, given {counted(len(objectives), 'candidate')}: it has "
                f"{count} constraints, where it had {had}; {ON_FAILURE}"
            )
        calls.constraints = count
        calls.scored += len(objectives)
        if calls.report:
            calls.report(calls.scored)

    def _scores(self, parts: list[Part], size: int) -> tuple[Floats, Floats]:
        """Return the whole batch's minimised objectives and its violations."""
        calls, skipped = self.calls, 0
        if len(parts) == 1 and len(parts[0][0]) == size:
            objectives, constraints = parts[0][1]
        else:
            objectives = np.full((size, self.objectives), np.nan)
            constraints, is_scored = np.zeros((size, calls.constraints or 0)), np.zeros(size, bool)
            for places, answer in parts:
                (objectives[places], constraints[places]), is_scored[places] = answer, True
            if skipped := size - int(is_scored.sum()):
                calls.last_scored = is_scored
        return self._finished(objectives, constraints, skipped)

    def _finished(
        self, objectives: Floats, constraints: Floats, skipped: int
    ) -> tuple[Floats, Floats]:
        if not self.calls.constraints:  # a failure needs a column in which to be marked
            constraints = np.zeros((len(objectives), 1))
        objectives = self.flipped(objectives) if self.flipped else objectives
        self.calls.failures += _to_scores(objectives, constraints) - skipped
        return objectives, constraints


@kernel
def _to_scores(objectives: Floats, constraints: Floats) -> int:
    """Turn constraints into violations, in place. Returns how many candidates have failed.

    Failed candidates get the worst objectives of the others, so that they lose even where
    constraints are ignored, and yet upset no scale.
    """
    failures = 0
    for i in range(len(objectives)):
        is_sound = True
        for o in range(objectives.shape[1]):
            is_sound &= abs(objectives[i, o]) < FAILED
        for j in range(constraints.shape[1]):
            is_sound &= -np.inf < constraints[i, j] < FAILED
            constraints[i, j] = max(constraints[i, j], 0.0)
        if not is_sound:
            failures += 1
            for j in range(constraints.shape[1]):
                constraints[i, j] = FAILED
    for o in range(objectives.shape[1] if failures else 0):
        worst = FAILED if failures == len(objectives) else -FAILED
        for i in range(len(objectives)):
            if constraints[i, 0] != FAILED:
                worst = max(worst, objectives[i, o])
        for i in range(len(objectives)):
            if constraints[i, 0] == FAILED:
                objectives[i, o] = worst
    return failures
