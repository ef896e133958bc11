"""What a controller is shown of a run."""

import contextlib
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.problem import AnyInstance

STATE = ("convergence", "diversity", "feasibility")


@dataclass(frozen=True)
class Snapshot:
    """A run between two generations, as given to a user's observation or reward function.

    Attributes:
        instance: The shop or problem that is being solved.
        objectives: The objectives of each member of population 1, with the problem's own signs. On
            a shop, a row is (makespan, penalty).
        violations: By how much each member breaks the constraints; on a shop, the penalty limit.
        state: The paper's three unscaled sums: convergence, diversity and feasibility.
        hypervolume: The hypervolume of population 1.
        evaluations: The number of evaluations so far.
        progress: The share of the budget that is spent.
        action: The last action, or None before the first step.
        variables: A copy of population 1's variables, a row for each row of `objectives`. They are
            the keys, from 0 to 1, but `Operator-v0` writes a schedule in its own way.
        objectives_2: The objectives of population 2, or None for an algorithm with one population.
            In `General-v0`, the number of rows depends on the action.
        violations_2: The violations of population 2, or None if `objectives_2` is.
        variables_2: The variables of population 2, or None if `objectives_2` is.
    """

    instance: AnyInstance
    objectives: Floats
    violations: Floats
    state: tuple[float, float, float]
    hypervolume: float
    evaluations: int
    progress: float
    action: Any = None
    variables: Floats | None = None
    objectives_2: Floats | None = None
    violations_2: Floats | None = None
    variables_2: Floats | None = None


def checked_observation(value: Any) -> Any:
    """Convert what a user's observation function gave to a float32 array, or a dict of them."""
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
    """Flatten an observation to one row. A dictionary's parts go in the order of their keys."""
    if isinstance(observation, Mapping):
        return np.concatenate([flat(observation[key]) for key in sorted(observation)])
    return np.asarray(observation, np.float32).ravel()
