"""The one loop of every run. It keeps the budget, the clock and the history, and heeds Ctrl-C."""

import dataclasses
import math
import operator
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from pssop_gym.search.archive import Archive
from pssop_gym.search.boxes import box_around
from pssop_gym.search.budget import Budget
from pssop_gym.search.calls import Calls
from pssop_gym.search.engine import Engine, Exhausted, Members, RunState
from pssop_gym.search.hypervolume import hypervolume_of
from pssop_gym.search.pool import PopulationStats
from pssop_gym.search.problem import FAILED, NO_BOX, Scorer, SearchProblem
from pssop_gym.search.result import Generation, Result, as_it_is, make_result


class Search(RunState):
    """A run of one algorithm on one problem. Making it scores the first generation.

    Args:
        seconds: The time limit, after which no further generation starts.
        stop: A callback that gets each entry of the history, and ends the run by returning True.
        calls: The state shared with the scorer. Ctrl-C is noted there, and also ends the run.
    """

    stats: PopulationStats  # of population 1, after the latest generation
    steps = 0  # actions taken so far
    previous = 0.0  # the hypervolume before the latest step
    gain = 0.0  # the hypervolume gained in the latest step
    stall = 0  # steps since the latest gain
    stopped = False
    _time_spent = 0.0  # the share of the time limit that has passed

    def __init__(
        self,
        problem: SearchProblem,
        engine: Engine,
        budget: Budget,
        seed: int,
        seconds: float = math.inf,
        stop: Callable[[Generation], bool] | None = None,
        calls: Calls | None = None,
    ) -> None:
        seconds = engine.usual_seconds if seconds == math.inf else seconds
        super().__init__(problem, budget, seed, seconds, calls)
        engine.check(problem)
        budget.check(problem.n_var, engine.name, engine.populations)
        self.instance, self.engine, self.stop = problem.instance, engine, stop
        self.history: list[Generation] = []
        self._archive = Archive(budget.archive) if budget.archive else None
        self.calls.check_objectives = partial(engine.check, problem)
        if self.calls.keeps_result:
            self.calls.result_so_far = self._result_so_far
        self._start()
        self._has_box = self.problem.has_box
        self._advance(None, 0)
        if not self._has_box:
            self._make_do_without_a_box()
        # For the features: the sum of the box's sides, and of its ideal point.
        self.box_size = sum(map(operator.sub, self.box[len(self.box) // 2 :], self.box))
        self.ideal_sum = sum(self.box[: len(self.box) // 2])

    @property
    def progress(self) -> float:
        """The share of the evaluations, or of the time limit, that is spent."""
        return min(1.0, max(self.evaluations / self.budget.evaluations, self._time_spent))

    @property
    def done(self) -> bool:
        return self.stopped or self.progress >= 1

    @property
    def hypervolume(self) -> float:
        """The hypervolume of population 1, computed on first use if the engine has not done so."""
        if math.isnan(self.stats.hypervolume):
            objectives, violations = self.engine.scores()
            measured = hypervolume_of(objectives[violations == 0], self.box)
            self.stats = PopulationStats(measured, *self.stats[1:])
        return self.stats.hypervolume

    @property
    def state(self) -> tuple[float, float, float]:
        """The paper's convergence, diversity and feasibility."""
        return self.stats[1:4]

    def step(self, action: Any, decisions: int | None = None) -> None:
        """Apply an action for one generation, or for one of `decisions` equal parts of the budget.

        A step is at least one generation, unless the time ran out while the action was chosen.
        """
        self.previous, self.steps = self.hypervolume, self.steps + 1
        self._repeat(action, self.steps if decisions else 0, decisions or 1)
        self.gain = self.hypervolume - self.previous
        self.stall = 0 if self.gain > 0 else self.stall + 1

    def finish(self, action: Any = None) -> None:
        """Take one action for all the rest of the run."""
        if not self.done:
            self._repeat(action, 1, 1)

    def result(self, **details: Any) -> Result:
        population, own = self.engine.outcome()
        result = self._result_of(population, interrupted=self.calls.interrupted, **own, **details)
        if self.engine.has_state and not self._archive:
            return result
        last = self.history[-1]._replace(hypervolume=result.hypervolume)  # it may be an archive's
        return dataclasses.replace(result, history=(*self.history[:-1], last))

    def _result_so_far(self) -> Result | None:
        """Return the result so far, for a run that may not reach its end."""
        if not self.history:
            return None
        seconds = self.clock.elapsed()
        return self._result_of(self.engine.population(), interrupted=True, seconds=seconds)

    def _result_of(self, population: Members, **details: Any) -> Result:
        plans, objectives, violations = (self._archive and self._archive.members()) or population
        decoder = self.engine.decoder(self.problem)
        if known := self.calls.known_variables:  # designs that their candidates only approximate
            plans = [known.get(x.tobytes(), decoder(self.instance, x)) for x in plans]
            decoder = as_it_is
        result = make_result(
            self.instance,
            self.box if self._has_box else NO_BOX,
            (plans, objectives, violations),
            decoder,
            self.history,
            algorithm=self.engine.name,
            seed=self.seed,
            failures=self.calls.failures,
            **details,
        )
        if not self.problem.maximised:
            return result
        return dataclasses.replace(result, objectives=self.problem.flipped(result.objectives))

    def _start(self) -> None:
        self.engine.start(self)

    def _repeat(self, action: Any, parts: int, of: int) -> None:
        """Run generations until the share `parts / of` of the budget is spent."""
        is_timed = self.clock.seconds < math.inf
        if is_timed and self.clock.share() >= 1:
            self._time_spent = 1.0
            return
        self.engine.begin_step()
        # With no clock and no callback to heed between them, fused generations run in one call.
        at_once = self.stop is None and not is_timed
        goal = (parts * self.budget.evaluations + of - 1) // of if at_once else 0
        while True:
            self._advance(action, goal)
            if self.stopped or self.progress >= parts / of:
                return

    def _advance(self, action: Any, goal: int) -> None:
        """Run one generation, or with a fused engine, enough to reach `goal` evaluations."""
        engine, budget = self.engine, self.budget.evaluations
        try:
            if engine.fused and not self._archive:
                needed = math.ceil((goal - self.evaluations) / engine.batch) if goal else 1
                count = max(min(needed, engine.fused), 1) * engine.batch
                *earlier, last = engine.generations(action, min(count, budget - self.evaluations))
                spent = self.evaluations
                if self.calls.keeps_every_generation:
                    for k, stats in enumerate(earlier, 1):  # which cannot have asked to stop
                        entry = Generation(spent + k * engine.batch, stats[0], action, stats[1:4])
                        self.history.append(entry)
                self.evaluations = min(spent + (len(earlier) + 1) * engine.batch, budget)
                self._record(last, action)
            else:
                self._ask_and_tell(action)
                while engine.is_mid_generation:
                    self._ask_and_tell(action)
                self._record(engine.measure(), action)
        except Exhausted:
            self.stopped = True
        if self.clock.seconds < math.inf:
            self._time_spent = self.clock.share()
        if self.calls.error:  # it was held until the scores before it had been taken in
            raise self.calls.error

    def _ask_and_tell(self, action: Any) -> None:
        left = self.budget.evaluations - self.evaluations
        candidates = self.engine.ask(action, left)[:left]
        objectives, violations = self._scorer(candidates)
        self.evaluations += len(candidates)
        if not self.history:
            self.n_obj = objectives.shape[1]
            self.n_constr = self.calls.constraints if self.n_constr is None else self.n_constr
        if self._archive:
            self._archive.add(candidates, objectives, violations)
        self.engine.tell(candidates, objectives, violations)

    def _record(self, stats: PopulationStats, action: Any) -> None:
        self.stats = stats
        hypervolume = self.hypervolume if self._has_box else math.nan
        state = stats[1:4] if self.engine.has_state else None
        entry = Generation(self.calls.spent(self.evaluations), hypervolume, action, state)
        self.history.append(entry)
        self.stopped = (self.stop is not None and self.stop(entry)) or self.calls.is_over

    @cached_property
    def _scorer(self) -> Scorer:
        return self.problem.scorer()

    def _make_do_without_a_box(self) -> None:
        """Make a box around the first population, for features and rewards but not the history."""
        objectives, violations = self.engine.scores()
        scored = objectives[violations < FAILED]
        self.box = box_around(scored if len(scored) else np.zeros((1, self.n_obj or 2)), self.box)
        self.engine.use_box(self.box)
        self.stats = self.stats._replace(hypervolume=math.nan)
