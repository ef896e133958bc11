"""`ncsea-general`, as the loop of a run takes it."""

import math
from typing import Any

import numpy as np

from pssop_gym.general.formula import Formula, evaluate
from pssop_gym.general.operators import breed
from pssop_gym.general.selection import select, take_scores
from pssop_gym.general.signs import NAMES, SUMMARY, read_signs
from pssop_gym.general.state import ACTION_SIZE, SIZE, State, new_state, settings_of
from pssop_gym.kernels.jit import Floats, kernel
from pssop_gym.kernels.rng import fill_uniform
from pssop_gym.search.compiled import CompiledEngine
from pssop_gym.search.engine import Members, RunState
from pssop_gym.search.pool import PARETO, Pool, PopulationStats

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


class GeneralEngine(CompiledEngine):
    """An action is a place in `SETTINGS`, or `ACTION_SIZE` numbers from -1 to 1."""

    state: State

    def __init__(self) -> None:
        super().__init__("ncsea-general", (PARETO, PARETO))

    def start(self, run: RunState) -> None:
        self.width, self.formula = run.problem.width, run.problem.formula()
        self.make_pool(run, self.width, self.formula is not None)
        self.candidates = np.empty((self.batch, self.width))
        self.before, self.now = np.zeros((2, 2, SUMMARY))
        self._action: Any = None
        self._signs: list[float] | None = None

    def ask(self, action: Any, most: int) -> Floats:
        if action is None:
            fill_uniform(self.pool.rng, self.candidates)
            self.pool.genes[self.pool.children] = self.candidates
        else:
            self._take(action)
            _breed(self.pool, self.state, min(self.batch, most), self.candidates)
        return self.candidates

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        is_first = self._action is None
        if is_first:
            self.state = new_state(self.size, self.width, violations.shape[1])
            self.state.settings[:] = settings_of(SETTINGS["equal mix"], self.size)
            self.state.settings[SIZE] = self.size
        self.stats = _select(self.pool, self.state, objectives, violations)
        if is_first:
            self.begin_step()

    def generations(self, action: Any, count: int) -> list[PopulationStats]:
        if action is None:
            self.scores = np.empty((count, 2)), np.empty((count, len(self.formula.constraints)))
            evaluate(self.formula, self.ask(None, count), *self.scores)
            self.tell(self.candidates, *self.scores)
            return [self.stats]
        self._take(action)
        log = np.empty((math.ceil(count / self.batch), len(PopulationStats._fields)))
        _generations(self.formula, self.pool, self.state, count, self.candidates, *self.scores, log)
        return [*map(PopulationStats._make, log.tolist())]

    def second_population(self) -> Members:
        return self._members(1, self.state.sizes[1])

    def begin_step(self) -> None:
        """The signs of change are over one step."""
        self.signs()
        self.before[:] = self.now
        self.state.tally[:], self.state.is_new[:], self._signs = 0, 0, None

    def signs(self) -> list[float]:
        """In the order of `NAMES`."""
        if self._signs is None:
            signs = np.empty(len(NAMES))
            read_signs(self.pool, self.state, self.before, self.now, signs)
            self._signs = signs.tolist()
        return self._signs

    def _take(self, action: int | Action) -> None:
        if action != self._action:
            numbers = action if isinstance(action, tuple) else _LISTED[action]
            self.state.settings[:] = settings_of(numbers, self.size)
        self._action, self._signs = action, None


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
