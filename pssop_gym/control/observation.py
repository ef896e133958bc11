"""What a controller is shown of a run."""

import math
from dataclasses import dataclass

from pssop_gym.jit import Floats
from pssop_gym.search.pool import Report
from pssop_gym.shop.box import Box
from pssop_gym.shop.instance import Instance

STATE = ("convergence", "diversity", "feasibility")
STAGNATION = ("stall", "last gain", "newcomers")


@dataclass(frozen=True)
class Snapshot:
    """A run between two generations, as given to a user's observation or reward function.

    Attributes:
        objectives: The (makespan, penalty) of each member of population 1.
        violations: By how much each exceeds the penalty limit.
        state: The paper's three raw sums.
        progress: The share of the budget that is spent.
    """

    instance: Instance
    objectives: Floats
    violations: Floats
    state: tuple[float, float, float]
    hypervolume: float
    evaluations: int
    progress: float


def scaled_state(report: Report, population: int, box: Box) -> list[float]:
    """The paper's state per member and in units of the box, on log scales that end at 0 and 1.

    The logarithms keep the small differences of a converged population visible.
    """
    unit = box.makespan - box.lower_bound + box.penalty
    return [
        _log_scale((report.convergence / population - box.lower_bound) / unit, 0.1, 100.0),
        _log_scale(math.sqrt(report.diversity / population) / unit, 1e-3, 10.0),
        _log_scale(report.feasibility / population / unit, 1e-3, 100.0),
    ]


def stagnation(stall: int, gain: float, newcomers: float) -> list[float]:
    """Generations since the last gain, the latest gain, and the share of new members."""
    return [stall / (stall + 4), _log_scale(gain, 1e-5, 1.0), newcomers]


def _log_scale(value: float, small: float, large: float) -> float:
    return min(1.0, math.log1p(max(value, 0.0) / small) / math.log1p(large / small))
