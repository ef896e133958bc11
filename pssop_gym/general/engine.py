"""The engine by which the loop of a run drives `ncsea-general`."""

import math
from typing import Any

import numpy as np

from pssop_gym.general.designs import make_new, new_designs, note, with_room
from pssop_gym.general.features import NAMES, read_features
from pssop_gym.general.formula import Formula, evaluate
from pssop_gym.general.generated_many import Surface, evaluate_many
from pssop_gym.general.many import Room, new_room, select_many
from pssop_gym.general.operators import breed
from pssop_gym.general.selection import select, take_scores
from pssop_gym.general.state import ACTION_SIZE, LENIENCY, SIZE, State, new_state, settings_of
from pssop_gym.kernels.jit import Floats, kernel
from pssop_gym.kernels.rng import fill_uniform
from pssop_gym.search.compiled import CompiledEngine
from pssop_gym.search.engine import Exhausted, Members, RunState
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


# With yes/no variables, a population that ignores the constraints takes everything, or nothing, and
# is of no help. So there, population 2 overlooks the violations of at most half of its candidates.
_YES_NO_LENIENCY = 0.5
SMALL_BUDGET = 2000  # evaluations, below which a population of 40 leaves too few generations


def small_population(evaluations: float) -> int:
    """Return the population size for a small budget: about half the budget's square root.

    That did best on generated validation problems. The size is even, so that four workers share a
    batch evenly.
    """
    return 2 * max(round(math.sqrt(evaluations) / 4), 1)


class GeneralEngine(CompiledEngine):
    """The engine of `ncsea-general`.

    An action is an index into `SETTINGS`, or `ACTION_SIZE` numbers from -1 to 1.
    """

    state: State

    def __init__(self, is_unique: bool = False) -> None:
        """With `is_unique`, integers are rounded and no design is made twice; see `designs.py`."""
        super().__init__("ncsea-general", (PARETO, PARETO))
        self.is_unique = is_unique

    def start(self, run: RunState) -> None:
        self.n_var, self.formula = run.problem.n_var, run.problem.formula()
        self.make_pool(run, self.n_var, self.formula is not None)
        self.surface: Surface | None = getattr(run.problem, "surface", None)
        if self.surface and run.calls.keeps_every_generation:  # no kernel has its hypervolume
            self.fused = min(self.fused, 1)
        self._first_scorer = run.problem.scorer
        self.candidates = np.empty((self.batch, self.n_var))
        values = run.problem.whole_values() if self.is_unique else None
        self.designs, self._made = None if values is None else new_designs(values, self.batch), 0
        is_yes_no = values is not None and (values == 2).mean() > 0.5
        self._leniency = _YES_NO_LENIENCY if is_yes_no else math.inf
        # With yes/no variables, small generations reach a good front in fewer evaluations.
        self._most_children = 4 * math.ceil(self.size / 8) if is_yes_no else self.batch
        self._room: Room | None = None  # for more than two objectives
        self._action: Any = None
        self._features: list[float] | None = None

    def ask(self, action: Any, most: int) -> Floats:
        count = min(self.batch, most)
        if action is None:
            fill_uniform(self.pool.rng, self.candidates)
        else:
            self._take(action)
            count = min(count, self._most_children)
            _breed(self.pool, self.state, count, self.candidates)
        if self.designs:
            self._made += count
            self.designs = with_room(self.designs, self._made)
            if not (count := make_new(self.designs, self.pool.rng, self.candidates[:count])):
                raise Exhausted
        return self.candidates[:count]

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        if self.designs:
            note(self.designs, candidates)
        if is_first := self._action is None:
            self._begin(objectives.shape[1], violations.shape[1])
            rows = np.arange(self.batch) % len(candidates)  # there may be fewer designs than that
            candidates, objectives, violations = (
                x[rows] for x in (candidates, objectives, violations)
            )
        self.stats = _select(self.pool, self.state, self._room, candidates, objectives, violations)
        if is_first:
            self.begin_step()

    def generations(self, action: Any, count: int) -> list[PopulationStats]:
        if action is None:
            self._answers = self._first_scorer()(self.ask(None, count))
            self.tell(self.candidates, *self._answers)
            return [self.stats]
        self._take(action)
        log = np.empty((math.ceil(count / self.batch), len(PopulationStats._fields)))
        run = self.formula, self.surface, self.pool, self.state, self._room
        _generations(*run, count, self.candidates, *self._answers, log)
        return [*map(PopulationStats._make, log.tolist())]

    def second_population(self) -> Members:
        return self._members(1, self.state.sizes[1])

    def begin_step(self) -> None:
        """Start a new step, over which the features that measure change are taken."""
        self.features()
        self.before[:] = self.now
        self.state.tally[:], self.state.is_new[:], self._features = 0, 0, None

    def features(self) -> list[float]:
        """Return the current features, in the order of `NAMES`."""
        if self._features is None:
            features = np.empty(len(NAMES))
            read_features(self.pool, self.state, self.before, self.now, features)
            self._features = features.tolist()
        return self._features

    def _begin(self, objectives: int, constraints: int) -> None:
        """Make the state, once the first answer has counted the objectives and constraints."""
        if objectives > 2:
            self.make_room_for(objectives)
            self._room = new_room(self.size, objectives)
        self.state = new_state(self.size, self.n_var, objectives, constraints)
        self.state.settings[:] = settings_of(SETTINGS["equal mix"], self.size)
        self.state.settings[SIZE] = self.size
        self.before, self.now = np.zeros((2, 2, 2, objectives + 1))

    def _take(self, action: int | Action) -> None:
        if action != self._action:
            numbers = action if isinstance(action, tuple) else _LISTED[action]
            self.state.settings[:] = settings_of(numbers, self.size)
            self.state.settings[LENIENCY] = min(self.state.settings[LENIENCY], self._leniency)
        self._action, self._features = action, None


@kernel
def _breed(pool: Pool, state: State, count: int, candidates: Floats) -> None:
    breed(pool, state, count, candidates)


@kernel
def _select(
    pool: Pool, state: State, room: Room | None, x: Floats, objectives: Floats, violations: Floats
) -> PopulationStats:
    take_scores(pool, state, x, objectives, violations)
    if room is None:
        return select(pool, state, len(x))
    return select_many(pool, state, room, len(x))


@kernel
def _generations(
    formula: Formula,
    surface: Surface | None,
    pool: Pool,
    state: State,
    room: Room | None,
    count: int,
    candidates: Floats,
    objectives: Floats,
    violations: Floats,
    log: Floats,
) -> None:
    """Run a generation for each row of `log` on a generated problem, all in compiled code."""
    for row in range(len(log)):
        n = min(count - row * len(pool.children), len(pool.children))
        _breed(pool, state, n, candidates)
        if surface is None:
            evaluate(formula, candidates[:n], objectives[:n], violations[:n])
        else:
            evaluate_many(formula, surface, candidates[:n], objectives[:n], violations[:n])
        stats = _select(pool, state, room, candidates[:n], objectives[:n], violations[:n])
        for k, value in enumerate(stats):
            log[row, k] = value
