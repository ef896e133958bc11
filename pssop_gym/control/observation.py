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
        objectives: Those of each member of population 1, with the problem's own signs; on a shop,
            (makespan, penalty).
        violations: By how much each breaks the constraints; on a shop, the penalty limit.
        state: The paper's three raw sums.
        progress: The share of the budget that is spent.
        action: The last action, or None before the first step.
        variables: A copy of population 1's variables, a row for each row of `objectives`. They
            are the keys, from 0 to 1, but `Operator-v0` writes a schedule in its own way.
        objectives_2, violations_2, variables_2: The same three of population 2. They are None for
            an algorithm with one population. In `General-v0` their length follows the action.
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
