"""The numbers that a controller can observe. Each lies in [0, 1]; see docs/environments.md."""

import math
from collections.abc import Callable

from pssop_gym.control.state import RunState

Feature = Callable[[RunState], float]


def log_scale(value: float, small: float, large: float) -> float:
    """From 0 at 0 to 1 at `large`. The logarithm keeps differences the size of `small` visible."""
    return min(1.0, math.log1p(max(value, 0.0) / small) / math.log1p(large / small))


def _convergence(run: RunState) -> float:
    box = run.problem.box
    excess = run.search.stats.convergence / run.budget.population - (box.left + box.bottom)
    return log_scale(excess / _unit(run), 0.1, 100.0)


def _diversity(run: RunState) -> float:
    deviation = math.sqrt(run.search.stats.diversity / run.budget.population)
    return log_scale(deviation / _unit(run), 1e-3, 10.0)


def _feasibility(run: RunState) -> float:
    violation = run.search.stats.feasibility / run.budget.population
    return log_scale(violation / _unit(run), 1e-3, 100.0)


def _generations(run: RunState) -> float:
    """Those of the whole run. Under a time limit, as its pace so far foretells."""
    return log_scale(run.search.evaluations / run.progress / run.search.batch, 10.0, 1e4)


def _unit(run: RunState) -> float:
    """The width plus the height of the hypervolume's box."""
    box = run.problem.box
    return (box.right - box.left) + (box.top - box.bottom)


FEATURES: dict[str, Feature] = {
    "convergence": _convergence,
    "diversity": _diversity,
    "feasibility": _feasibility,
    "progress": lambda run: run.progress,
    "hypervolume": lambda run: run.hypervolume,
    "stall": lambda run: run.stall / (run.stall + 4),
    "last gain": lambda run: log_scale(run.gain, 1e-5, 1.0),
    "newcomers": lambda run: run.search.stats.newcomers / run.budget.population,
    "operations": lambda run: log_scale(run.problem.width, 10.0, 1e4),
    "generations": _generations,
}
