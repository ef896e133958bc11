"""Baselines chosen on validation: the best fixed action and the best timetable (open-loop)."""

import itertools
import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.action_space import action_text
from pssop_gym.control.agents import VALIDATION_SEEDS
from pssop_gym.control.interface import Interface
from pssop_gym.control.solver import solve_quietly
from pssop_gym.control.sources import runs_user_code
from pssop_gym.own.packing import copied
from pssop_gym.problems.loading import OneInstance, load_one
from pssop_gym.runtime.generators import borrowed_generators
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import Source
from pssop_gym.study.workers import LOST, Runner

Choice = dict[str, Any]  # arguments of `solve`: a policy, and perhaps a population

ROUND_RUNS = 600
_SLOTS = 10
_MOST_ACTIONS = 10  # for timetables, whose number grows with the cube of this
_MOST_LISTED = 100  # a larger space of actions is sampled this many times
_MOST_TRIPLES = 125  # the sample of (first, middle, last) actions for timetables
_SAMPLE_SEED = 20_000_006


def fixed_actions(interface: Interface) -> list[str]:
    """Return a "fixed:" policy for every action, or for a seeded sample if there are too many."""
    most = len(interface.actions) or _MOST_LISTED
    return [f"fixed:{action_text(action)}" for action in interface._action_space.listed(most)]


def all_fixed_actions(interface: Interface) -> list[str]:
    space = interface._action_space
    if not interface.actions and not (space.is_whole and math.prod(space.counts) <= _MOST_LISTED):
        raise PssopError(
            f"fixed:all cannot list every action, which is {space}; best-fixed races a sample"
        )
    return fixed_actions(interface)


def timetables(interface: Interface) -> list[str]:
    """Return the candidate timetables, or open-loop policies, as "schedule:" policies.

    For each first, middle and last action, one timetable glides through them and one jumps.

    Gliding suits actions that lie in order, and jumping those that do not.
    """
    space, slots = interface._action_space, min(_SLOTS, interface.decisions or _SLOTS)
    if len(interface.actions) > _MOST_ACTIONS and not interface._algorithm:
        count = len(interface.actions)
        raise PssopError(f"best-timetable takes up to {_MOST_ACTIONS} actions, not {count}")
    actions = np.reshape(space.listed(_MOST_LISTED), (-1, space.size))
    if len(actions) <= _MOST_ACTIONS:
        triples: Any = itertools.product(range(len(actions)), repeat=3)
    else:
        triples = np.random.default_rng(_SAMPLE_SEED).integers(
            len(actions), size=(_MOST_TRIPLES, 3)
        )
    times, found = np.linspace(0, 2, slots), []
    for triple in triples:
        for at in (times, (times * 1.5).clip(max=2).astype(int)):
            rows = np.transpose([np.interp(at, range(3), part) for part in actions[list(triple)].T])
            rows = rows.round().astype(int) if space.is_whole else rows
            steps = (space.checked(row.squeeze(), PssopError) for row in rows)
            found.append((";" if space.size > 1 else ",").join(map(action_text, steps)))
    return [f"schedule:{actions}" for actions in dict.fromkeys(found)]


TUNED: dict[str, Callable[[Interface], list[str]]] = {
    "best-fixed": fixed_actions,
    "best-timetable": timetables,
}


@dataclass(frozen=True)
class ValidationRuns:
    """The task of running every remaining candidate on one validation instance and seed."""

    number: int
    instance: OneInstance
    candidates: list[Choice]
    options: dict[str, Any]

    def __call__(self) -> list[float]:
        instance, seed = load_one(self.instance), VALIDATION_SEEDS + self.number
        scores = []
        is_own = runs_user_code(instance) or not isinstance(self.options.get("algorithm", ""), str)
        for candidate in self.candidates:
            # The user's code may remember the last run.
            fresh, options = (
                copied((instance, self.options)) if is_own else (instance, self.options)
            )
            with borrowed_generators(seed) if is_own else nullcontext():
                calls = Calls(keeps_every_generation=False)
                result = solve_quietly(fresh, seed=seed, _calls=calls, **(options | candidate))
            scores.append(result.hypervolume)
        return scores


def race(
    candidates: list[Choice],
    options: dict[str, Any],
    source: Source,
    round_runs: int,
    run: Runner,
    watch: Callable[[int, int], object],
) -> Choice:
    """Return the best candidate by successive halving: half go on after each round of runs.

    The candidates of a round share its `round_runs` runs.
    """
    totals, first = np.zeros(len(candidates)), 0
    rounds = math.ceil(math.log2(len(candidates)))
    for done in range(rounds):
        watch(done, rounds)
        numbers = range(first, first + math.ceil(round_runs / len(candidates)))
        first = numbers.stop
        tasks = [ValidationRuns(k, _instance(source, k), candidates, options) for k in numbers]
        scores = {task.number: result for task, result in run(tasks)}
        if LOST in scores.values():
            raise PssopError(LOST)
        totals += np.sum([scores[k] for k in numbers], axis=0)
        kept = np.argsort(-totals, kind="stable")[: math.ceil(len(candidates) / 2)]
        candidates, totals = [candidates[k] for k in kept], totals[kept]
    return candidates[0]


def _instance(source: Source, number: int) -> OneInstance:
    """Return the instance of a validation run. A stream's is sent to the worker by its name."""
    return source[number % len(source)] if isinstance(source, list) else source.name(number)
