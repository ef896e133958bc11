"""What a study's runs are scored by: the hypervolume, IGD, IGD+, or a function of the front."""

import math
import reprlib
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.own.importing import imported
from pssop_gym.own.records import name_of
from pssop_gym.search.distances import igd, igd_plus

GivenMetric = str | Callable[[Floats], float]


class Metric(NamedTuple):
    """A measure of a run's front.

    Attributes:
        sign: 1 if more is better, and -1 if less is.
        form: How a value is formatted.
        limits: The least and the greatest value that there can be.
        distance: For IGD and IGD+, the function of a front and a reference front.
        function: For a metric of the user's own, the function of a front.
    """

    label: str
    sign: int = 1
    form: str = ".4g"
    limits: tuple[float, float] = (-math.inf, math.inf)
    distance: Callable[[Floats, Floats], float] | None = None
    function: Callable[[Floats], float] | None = None


HYPERVOLUME = Metric("hypervolume", form=".4f", limits=(0, 1))
METRICS = {
    "hypervolume": HYPERVOLUME,
    "igd": Metric("IGD", -1, limits=(0, math.inf), distance=igd),
    "igd+": Metric("IGD+", -1, limits=(0, math.inf), distance=igd_plus),
}


def read_metric(given: GivenMetric) -> Metric:
    """Return the metric for a name in `METRICS`, a function, or "FILE.py:FUNCTION"."""
    if callable(function := imported(given)):
        return Metric(name_of(function).strip("<>"), function=function)
    name = given.lower() if isinstance(given, str) else given
    return METRICS[one_of("metric", name, METRICS)]


def distances(
    metric: Metric, fronts: Sequence[Floats], reference: Floats, corners: Floats
) -> list[float]:
    """The IGD or IGD+ of each run on one problem.

    A run without a feasible point is scored as if its only point were the box's worst corner,
    moved out as far as any other run's points lie. It never scores better than another run.
    Where no run has found anything, the box's best corner stands in for the reference front.
    """
    assert metric.distance
    reference = reference if len(reference) else corners[:1]
    values = [metric.distance(front, reference) if len(front) else math.nan for front in fronts]
    worst_point = np.vstack([corners, reference, *fronts]).max(axis=0, keepdims=True)
    worst = np.nanmax([metric.distance(worst_point, reference), *values])
    return np.nan_to_num(values, nan=worst).tolist()


def own_scores(metric: Metric, fronts: Sequence[Floats]) -> list[float]:
    """Score each run on one problem with the user's metric function.

    The function is not called for a run without a feasible point. Such a run scores as far below
    the worst run as the best run is above it. If the best and the worst are equal, it scores below
    them by the size of their score, or by 1 if that is 0.
    """
    values = [_own_score(metric, front) if len(front) else math.nan for front in fronts]
    if np.isnan(values).all():
        return [0.0] * len(fronts)
    low, high = np.nanmin(values), np.nanmax(values)
    return np.nan_to_num(values, nan=low - (high - low or abs(low) or 1)).tolist()


def _own_score(metric: Metric, front: Floats) -> float:
    assert metric.function
    value: Any = metric.function(front.copy())
    number = value.item() if getattr(value, "shape", None) == () else value
    if not isinstance(number, Real) or not math.isfinite(number):
        raise PssopError(
            f"the metric {metric.label} must return one finite number, but gave "
            f"{reprlib.repr(value)} for a front of shape {front.shape}"
        )
    return float(number)
