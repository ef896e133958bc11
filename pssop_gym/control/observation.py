"""What a controller is shown of a run."""

import contextlib
import math
import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.shop.instance import Instance

if TYPE_CHECKING:
    from pssop_gym.control.episode import Episode

Feature = Callable[["Episode"], float]

STATE = ("convergence", "diversity", "feasibility")


@dataclass(frozen=True)
class Snapshot:
    """A run between two generations, as given to a user's observation or reward function.

    Attributes:
        objectives: The (makespan, penalty) of each member of population 1.
        violations: By how much each exceeds the penalty limit.
        state: The paper's three raw sums.
        progress: The share of the budget that is spent.
        action: The last action, or None before the first step.
        variables: A copy of population 1's variables, a row for each row of `objectives`. They
            are the keys, from 0 to 1, but `Operator-v0` writes a schedule in its own way.
    """

    instance: Instance
    objectives: Floats
    violations: Floats
    state: tuple[float, float, float]
    hypervolume: float
    evaluations: int
    progress: float
    action: float | None = None
    variables: Floats | None = None


def checked_observation(value: Any) -> Any:
    """What a user's function gave, as an array of float32, or a dictionary of them."""
    with contextlib.suppress(TypeError, ValueError):
        parts = value if isinstance(value, Mapping) else {"": value}
        arrays = {key: np.array(part, np.float32, ndmin=1) for key, part in parts.items()}
        if arrays and all(np.isfinite(array).all() for array in arrays.values()):
            return arrays if parts is value else arrays[""]
    raise PssopError(
        "the observation function must give finite numbers, or a dictionary of them, "
        f"not {reprlib.repr(value)}"
    )


def flat(observation: Any) -> NDArray[np.float32]:
    """All the numbers of an observation in a row; those of a dictionary, by their sorted keys."""
    if isinstance(observation, Mapping):
        return np.concatenate([flat(observation[key]) for key in sorted(observation)])
    return np.asarray(observation, np.float32).ravel()


def _convergence(run: "Episode") -> float:
    excess = run.search.stats.convergence / run.budget.population - run.instance.box.lower_bound
    return log_scale(excess / _unit(run), 0.1, 100.0)


def _diversity(run: "Episode") -> float:
    deviation = math.sqrt(run.search.stats.diversity / run.budget.population)
    return log_scale(deviation / _unit(run), 1e-3, 10.0)


def _feasibility(run: "Episode") -> float:
    violation = run.search.stats.feasibility / run.budget.population
    return log_scale(violation / _unit(run), 1e-3, 100.0)


def _generations(run: "Episode") -> float:
    """Those of the whole run. Under a time limit, as its pace so far foretells."""
    return log_scale(run.search.evaluations / run.progress / run.search.batch, 10.0, 1e4)


# Each lies in [0, 1]. docs/environments.md gives the formulas.
FEATURES: dict[str, Feature] = {
    "convergence": _convergence,
    "diversity": _diversity,
    "feasibility": _feasibility,
    "progress": lambda run: run.progress,
    "hypervolume": lambda run: run.hypervolume,
    "stall": lambda run: run.stall / (run.stall + 4),
    "last gain": lambda run: log_scale(run.gain, 1e-5, 1.0),
    "newcomers": lambda run: run.search.stats.newcomers / run.budget.population,
    "operations": lambda run: log_scale(run.instance.operation_count, 10.0, 1e4),
    "route length": lambda run: log_scale(
        run.instance.operation_count / len(run.instance.arrays.windows), 1.0, 100.0
    ),
    "generations": _generations,
}


def _unit(run: "Episode") -> float:
    """The width plus the height of the hypervolume's box."""
    box = run.instance.box
    return box.makespan - box.lower_bound + box.penalty


def log_scale(value: float, small: float, large: float) -> float:
    """From 0 at 0 to 1 at `large`. The logarithm keeps differences the size of `small` visible."""
    return min(1.0, math.log1p(max(value, 0.0) / small) / math.log1p(large / small))
