"""The units of work. Each carries all it needs, so a worker needs no shared disk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pssop_gym.control.actions import position
from pssop_gym.control.controllers import CONTROLLED
from pssop_gym.control.interface import INTERFACE_OPTIONS
from pssop_gym.control.policy import Policy
from pssop_gym.control.solver import solve, warm_up
from pssop_gym.runtime.plugins import load_plugin
from pssop_gym.search.result import Result
from pssop_gym.shop.instance import Instance
from pssop_gym.study.contenders import Contender
from pssop_gym.study.folder import Key

_CURVE_POINTS = 200


@dataclass(frozen=True)
class Runs:
    """Some seeds of one contender on one instance."""

    contender: Contender
    training_seed: int | None
    policy: Policy | str | None
    instance: Instance
    seeds: list[int]
    options: dict[str, Any]

    def __call__(self) -> list[dict[str, Any]]:
        contender, options = self.contender, dict(self.options)
        if contender.algorithm == "exact":
            options["threads"] = 1  # the study itself fills the cores
        warm_up(contender.algorithm, self.policy == "online-dqn")
        rows = []
        for seed in self.seeds:
            row = Key(contender.name, self.training_seed, self.instance.name, seed)._asdict()
            try:
                row |= _measures(
                    solve(self.instance, contender.algorithm, self.policy, seed=seed, **options)
                )
            except Exception as error:  # reported with the study; the other runs go on
                row["error"] = describe(error)
            rows.append(row)
        return rows


@dataclass(frozen=True)
class Training:
    """One agent, trained on one seed."""

    contender: Contender
    seed: int
    instances: Any
    options: dict[str, Any]

    def __call__(self) -> tuple["Training", Policy | str]:
        """Returns itself, with the policy or with what went wrong."""
        contender = self.contender
        taken = (*INTERFACE_OPTIONS, "evaluations", "population")
        options = {k: v for k, v in self.options.items() if k in taken}
        options |= {k: v for k, v in contender.training.items() if k != "train_on"}
        try:
            return self, load_plugin("train")(
                contender.agent,
                environment=CONTROLLED[contender.algorithm],
                instance=self.instances,
                seed=self.seed,
                threads=1,
                **options,
            )
        except Exception as error:
            return self, f"training failed: {describe(error)}"


def describe(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:500]}"


def _measures(result: Result) -> dict[str, Any]:
    history = result.history
    kept = [
        history[k]
        for k in np.unique(np.linspace(0, len(history) - 1, _CURVE_POINTS).round()).astype(int)
    ]
    measures = {
        "hypervolume": result.hypervolume,
        "evaluations": result.evaluations,
        "seconds": round(result.seconds, 6),
        "proved": result.proved,
        "front": result.objectives.tolist(),
        "spent": [generation.evaluations for generation in kept],
        "curve": [round(generation.hypervolume, 5) for generation in kept],
    }
    if result.actions:
        nearest = [
            round(position(g.action, len(result.actions))) for g in kept if g.action is not None
        ]
        measures |= {"action_names": result.actions, "actions": nearest}
    return measures
