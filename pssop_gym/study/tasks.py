"""The units of work. Each carries all it needs, so a worker needs no shared disk."""

import contextlib
import pickle
import tempfile
import time
import traceback
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pssop_gym.control.actions import position
from pssop_gym.control.agents import WITHOUT_A_FILE
from pssop_gym.control.algorithms import read_algorithm
from pssop_gym.control.controllers import Replay
from pssop_gym.control.policy import file_text
from pssop_gym.control.setup import CONTROL_OPTIONS, OTHER_POPULATION, set_up_run
from pssop_gym.control.solver import solve_quietly, warm_up
from pssop_gym.control.sources import runs_user_code
from pssop_gym.own.packing import copied, pack
from pssop_gym.own.uses import is_own_module
from pssop_gym.problems.loading import as_problem
from pssop_gym.runtime.generators import borrowed_generators
from pssop_gym.runtime.plugins import load_plugin
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import AnyInstance
from pssop_gym.search.result import Generation, Result
from pssop_gym.study.contenders import Contender
from pssop_gym.study.feedback import OTHER_SEEDS
from pssop_gym.study.folder import package_versions
from pssop_gym.study.settings import Key

_CURVE_POINTS, _ACTION_POINTS = 200, 20


@dataclass(frozen=True)
class Runs:
    """The task of running one contender on one instance, for some seeds.

    Runs that are not `watched` are up to twice as fast. They note no times along the way, and may
    note the hypervolume only after each step.
    """

    contender: Contender
    training_seed: int | None
    policy: Any
    instance: AnyInstance
    seeds: list[int]
    options: dict[str, Any]
    watched: bool = True

    def __call__(self) -> list[dict[str, Any]]:
        given, rows = {"algorithm": self.contender.algorithm} | self.options, []
        learns, timed = self.contender.policy == "online-dqn", "time_limit" in self.options
        warm_up(as_problem(self.instance), given["algorithm"], learns, timed)
        # Each run has its own copy, so that what a policy remembers never reaches the next.
        packed = pack(given | {"policy": self.policy})
        for key in self.keys():
            row, clock = key._asdict() | {"versions": package_versions()}, _Clock()
            try:
                options = pickle.loads(packed)
                if self.contender.blind_of:
                    options = self._blind(options, key.seed)
                result = self._solve(key.seed, clock, options)
                row |= _measures(result, clock)
            except Exception as error:  # reported with the study; the other runs go on
                row["error"] = describe(error)
            rows.append(row)
        return rows

    def _solve(self, seed: int, clock: "_Clock", options: dict[str, Any]) -> Result:
        # The user's code may draw from the global generators, which would tie a run to the last.
        generators = borrowed_generators(seed) if self._has_own_code() else contextlib.nullcontext()
        instance = copied(self.instance) if runs_user_code(self.instance) else self.instance
        with generators, warnings.catch_warnings():
            warnings.filterwarnings("ignore", OTHER_POPULATION)  # the study has said it once
            if self.watched or "time_limit" in options:
                return solve_quietly(instance, seed=seed, callback=clock, **options)
            calls = Calls(keeps_every_generation=False)
            return solve_quietly(instance, seed=seed, _calls=calls, **options)

    def _has_own_code(self) -> bool:
        is_own_policy = any("@" in key for key in self.contender.files)
        has_function = self.contender.has_own_algorithm or any(map(callable, self.options.values()))
        return is_own_policy or has_function or runs_user_code(self.instance)

    def _blind(self, options: dict[str, Any], seed: int) -> dict[str, Any]:
        """Play the policy on another seed. Returns the options of a run that replays it."""
        clock = _Clock()
        other = self._solve(OTHER_SEEDS + seed, clock, options)
        if "time_limit" in options and not options["evaluations"]:
            starts = [1 - (clock[-1] - moment) / other.seconds for moment in clock]
        else:
            budget = options["evaluations"] or other.evaluations
            starts = [generation.evaluations / budget for generation in other.history]
        actions = [generation.action for generation in other.history[1:]]
        interface = set_up_run(
            read_algorithm(options["algorithm"]), options["policy"], options
        ).interface
        kept = {name: value for name, value in options.items() if name not in CONTROL_OPTIONS}
        acting = {
            k: v for k, v in interface.options.items() if k not in ("observation", "progress")
        }
        return kept | acting | {"policy": Replay(starts[:-1], actions)}

    def keys(self) -> list[Key]:
        names = self.contender.name, self.training_seed, self.instance.name
        return [Key(*names, seed) for seed in self.seeds]


class Trained(NamedTuple):
    policy: str  # the text of its file
    logs: dict[str, bytes]  # by file name


@dataclass(frozen=True)
class Training:
    """The task of training one agent on one seed. `options` are the keywords of `train`."""

    contender: Contender
    seed: int
    options: dict[str, Any]

    def __call__(self) -> Trained | str:
        """Return the trained policy with its logs, or the text of an error."""
        agent, environment = self.contender.agent, self.contender.environment
        with tempfile.TemporaryDirectory() as out, warnings.catch_warnings():
            warnings.filterwarnings("error", WITHOUT_A_FILE)  # a study keeps its policies as files
            try:
                policy = load_plugin("train")(
                    agent,
                    environment=environment,
                    seed=self.seed,
                    out=out,
                    threads=1,
                    **self.options,
                )
                text = file_text(policy)
            except Exception as error:
                return describe(error)
            logs = {file.name: file.read_bytes() for file in Path(out, "logs").iterdir()}
        return Trained(text, logs)


class _Clock(list[float]):
    """A callback of `solve` that notes the time of each entry of the history."""

    def __call__(self, _: Generation) -> None:
        self.append(time.perf_counter())


def describe(error: Exception) -> str:
    """Return an error as one line, with the place where the user's own code raised it."""
    text = f"{type(error).__name__}: {' '.join(str(error).split())[:500]}"
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if is_own_module(frame.f_globals, has_code=True):
            file = Path(frame.f_globals.get("__file__") or frame.f_code.co_filename)
            return f"{text} (in {frame.f_code.co_qualname}, line {line} of {file.name})"
    return text


def _is_named(result: Result) -> bool:
    """Whether a result's actions are among the named ones, or lie between two of them."""
    return bool(result.actions) and not isinstance(result.history[-1].action, tuple)


def _measures(result: Result, clock: _Clock) -> dict[str, Any]:
    places = np.unique(np.linspace(0, len(result.history) - 1, _CURVE_POINTS).round()).astype(int)
    kept = [result.history[k] for k in places]
    measures = {
        "hypervolume": result.hypervolume,
        "evaluations": result.evaluations,
        "seconds": round(result.seconds, 6),
        "proved": result.proved,
        "front": result.objectives.tolist(),
        "spent": [generation.evaluations for generation in kept],
        "curve": [round(generation.hypervolume, 5) for generation in kept],
    }
    if result.failures:
        measures["unscored"] = result.failures
    if len(clock) == len(result.history):
        elapsed = (result.seconds - (clock[-1] - clock[k]) for k in places)
        measures["elapsed"] = [float(f"{max(seconds, 0):.3g}") for seconds in elapsed]
    if result.history[-1].action is not None and not _is_named(result):
        steps = result.history[1:]
        middles = (np.arange(_ACTION_POINTS) + 0.5) / _ACTION_POINTS * len(steps)
        measures["numbers"] = [
            [float(f"{x:.3g}") for x in np.ravel(steps[int(k)].action)] for k in middles
        ]
    elif result.actions:
        nearest = [
            round(position(g.action, len(result.actions))) for g in kept if g.action is not None
        ]
        measures |= {"action_names": result.actions, "actions": nearest}
    return measures
