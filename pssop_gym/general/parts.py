"""`ncsea-general`, as NCSEA's loop takes it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pssop_gym.general.formula import Formula, evaluate
from pssop_gym.general.generated import GeneratedProblem, own_formula
from pssop_gym.general.operators import breed
from pssop_gym.general.selection import select, take_scores
from pssop_gym.general.signs import NAMES, SUMMARY, read_signs
from pssop_gym.general.state import ACTION_SIZE, SIZE, State, new_state, settings_of
from pssop_gym.kernels.jit import Floats, kernel
from pssop_gym.kernels.rng import fill_uniform
from pssop_gym.search.pool import Pool, PopulationStats
from pssop_gym.search.problem import AnyInstance, SearchProblem

Action = tuple[float, ...]


def _action(leniency: float, size: float, share: float, *favoured: int) -> Action:
    mix = [0.5 if operator in favoured else -0.5 for operator in range(ACTION_SIZE - 3)]
    return (*mix, leniency, size, share)


# The discrete actions. Each is one of the continuous ones.
SETTINGS = {
    "equal mix": (*[0.0] * (ACTION_SIZE - 3), 1.0, 0.0, 0.0),
    "equal mix, strict": (*[0.0] * (ACTION_SIZE - 3), -0.5, 0.0, 0.0),
    "separate": _action(1.0, -0.5, 0.0, 0, 2),
    "separate, strict": _action(-0.5, -0.5, 0.0, 0, 2),
    "linked": _action(1.0, 0.0, 0.0, 3, 4, 5),
    "linked, strict": _action(-0.5, 0.0, 0.0, 3, 4, 5),
    "rush": _action(1.0, -1.0, 0.6, 0, 2, 5),
    "refine": _action(0.0, -0.5, -0.8, 3, 4, 5),
}
_LISTED = tuple(SETTINGS.values())


class GeneralParts:
    """An action is a place in `SETTINGS`, or `ACTION_SIZE` numbers from -1 to 1."""

    state: State

    def __init__(self, problem: SearchProblem) -> None:
        self.width, self.scorer = problem.width, problem.scorer()
        self.build: Callable[[AnyInstance, Floats], Any] = problem.solution
        self.formula = None
        if isinstance(problem, GeneratedProblem):
            self.formula = own_formula(problem.formula)
        self.before, self.now = np.zeros((2, 2, SUMMARY))
        self._signs: list[float] | None = None

    def start(self, pool: Pool) -> PopulationStats:
        population = pool.members.shape[1]
        self.pool, self.candidates = pool, np.empty((2 * population, self.width))
        fill_uniform(pool.rng, self.candidates)
        pool.genes[pool.children] = self.candidates
        self.scores = self._scores(2 * population)
        self.state = new_state(population, self.width, self.scores[1].shape[1])
        self.state.settings[:] = settings_of(SETTINGS["equal mix"], population)
        self.state.settings[SIZE] = population
        stats = _select(pool, self.state, *self.scores)
        self.begin_step()
        return stats

    def begin_step(self) -> None:
        """The signs of change are over one step."""
        self.signs()
        self.before[:] = self.now
        self.state.tally[:], self.state.is_new[:], self._signs = 0, 0, None

    def advance(self, pool: Pool, count: int, action: int | Action) -> list[PopulationStats]:
        action = action if isinstance(action, tuple) else _LISTED[action]
        self.state.settings[:] = settings_of(action, pool.members.shape[1])
        self._signs, batch = None, len(pool.children)
        if self.formula is not None:
            log = np.empty((math.ceil(count / batch), len(PopulationStats._fields)))
            _generations(self.formula, pool, self.state, count, self.candidates, *self.scores, log)
            return [*map(PopulationStats._make, log.tolist())]
        stats = []
        for made in range(0, count, batch):
            children = min(count - made, batch)
            _breed(pool, self.state, children, self.candidates)
            stats.append(_select(pool, self.state, *self._scores(children)))
        return stats

    def signs(self) -> list[float]:
        """In the order of `NAMES`."""
        if self._signs is None:
            signs = np.empty(len(NAMES))
            read_signs(self.pool, self.state, self.before, self.now, signs)
            self._signs = signs.tolist()
        return self._signs

    def _scores(self, count: int) -> tuple[Floats, Floats]:
        objectives, violations = self.scorer(self.candidates[:count])
        return np.ascontiguousarray(objectives), np.ascontiguousarray(violations)


@kernel
def _breed(pool: Pool, state: State, count: int, candidates: Floats) -> None:
    breed(pool, state, count, candidates)


@kernel
def _select(pool: Pool, state: State, objectives: Floats, violations: Floats) -> PopulationStats:
    take_scores(pool, state, objectives, violations)
    return select(pool, state, len(objectives))


@kernel
def _generations(
    formula: Formula,
    pool: Pool,
    state: State,
    count: int,
    candidates: Floats,
    objectives: Floats,
    violations: Floats,
    log: Floats,
) -> None:
    """One for each row of the log, on a generated problem, without returning to Python."""
    for row in range(len(log)):
        n = min(count - row * len(pool.children), len(pool.children))
        _breed(pool, state, n, candidates)
        evaluate(formula, candidates[:n], objectives[:n], violations[:n])
        for k, value in enumerate(_select(pool, state, objectives[:n], violations[:n])):
            log[row, k] = value
