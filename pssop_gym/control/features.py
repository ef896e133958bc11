"""The numbers that a controller can observe. Each lies in [0, 1]; see docs/environments.md."""

import math
from collections.abc import Callable
from functools import partial

from pssop_gym.control.observation import STATE
from pssop_gym.search.loop import Search

Feature = Callable[[Search], float]


def log_scale(value: float, small: float, large: float) -> float:
    """Map [0, `large`] to [0, 1] by a logarithm that keeps differences like `small` visible."""
    return min(1.0, math.log1p(max(value, 0.0) / small) / math.log1p(large / small))


def _convergence(run: Search) -> float:
    excess = run.stats.convergence / run.engine.size - run.ideal_sum
    return log_scale(excess / run.box_size, 0.1, 100.0)


def _diversity(run: Search) -> float:
    deviation = math.sqrt(run.stats.diversity / run.engine.size)
    return log_scale(deviation / run.box_size, 1e-3, 10.0)


def _feasibility(run: Search) -> float:
    violation = run.stats.feasibility / run.engine.size
    return log_scale(violation / run.box_size, 1e-3, 100.0)


def _generations(run: Search) -> float:
    """The number of generations in the run, estimated under a time limit."""
    return log_scale(run.evaluations / run.progress / run.engine.batch, 10.0, 1e4)


def _raw(place: int, run: Search) -> float:
    return min(max(run.state[place], -3e38), 3e38)  # within float32, even with a failed candidate


FEATURES: dict[str, Feature] = {
    "convergence": _convergence,
    "diversity": _diversity,
    "feasibility": _feasibility,
    "progress": lambda run: run.progress,
    "hypervolume": lambda run: run.hypervolume,
    "stall": lambda run: run.stall / (run.stall + 4),
    "last gain": lambda run: log_scale(run.gain, 1e-5, 1.0),
    "newcomers": lambda run: run.engine.newcomers(run.stats) / run.engine.size,
    "operations": lambda run: log_scale(run.problem.n_var, 10.0, 1e4),
    "generations": _generations,
    "route length": lambda run: log_scale(run.problem.route_length, 1.0, 100.0),
    "key spread": lambda run: log_scale(run.engine.key_spread(), 1e-3, 0.5),
}
# The paper's sums as they are, for `observation="raw"`. These alone do not lie in [0, 1].
RAW_FEATURES = {f"raw {name}": partial(_raw, place) for place, name in enumerate(STATE)}
FEATURES |= RAW_FEATURES
