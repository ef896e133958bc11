"""Checking what a user says of the objectives: their names, directions, box and front."""

import math
import reprlib
from numbers import Integral
from typing import Any

import numpy as np

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_OBJECTIVES
from pssop_gym.checks.names import check_name
from pssop_gym.general.labels import in_order
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.problem import FAILED


def read_names(given: Any) -> tuple[str, ...] | None:
    if given is None:
        return None
    if isinstance(given, str) or not np.iterable(given):
        raise InstanceError(f"objectives must be a list of names, not {reprlib.repr(given)}")
    names = tuple(check_name("an objective's name", name) for name in given)
    if len(set(names)) < len(names):
        raise InstanceError(f"two objectives have the same name: {names}")
    return names


def read_maximised(given: Any, names: tuple[str, ...] | None) -> tuple[int, ...]:
    """Return the positions of the objectives that `maximize=` names or numbers."""
    if given is None:
        return ()
    listed = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
    positions = []
    for each in listed:
        if isinstance(each, str) and names:
            positions.append(names.index(one_of("objective", each, names, InstanceError)))
        elif isinstance(each, Integral) and not isinstance(each, bool):
            positions.append(int(each))
    if len({*positions} & {*range(MAX_OBJECTIVES)}) < len(listed):  # also 0 or 1 for each objective
        raise InstanceError(
            "maximize must list distinct positions from 0, or names that objectives= has, "
            f"not {reprlib.repr(given)}"
        )
    return tuple(sorted(positions))


def read_point(name: str, given: Any, names: tuple[str, ...] | None) -> Floats | None:
    if given is None:
        return None
    point = _array(in_order(name, given, names))
    if point is None or point.ndim != 1 or not (np.abs(point) < FAILED).all():
        raise InstanceError(
            f"{name} must be finite numbers, one for each objective, not {reprlib.repr(given)}"
        )
    return point


def read_front(given: Any, names: tuple[str, ...] | None) -> Floats | None:
    if given is None:
        return None
    if (points := _array(in_order("front", given, names))) is None:
        raise InstanceError(f"front must be an array of points, not {reprlib.repr(given)}")
    if points.ndim != 2 or not len(points) or not 2 <= points.shape[1] <= MAX_OBJECTIVES:
        raise InstanceError(
            "front must have a row for each point and a column for each objective, "
            f"but its shape is {points.shape}"
        )
    if len(unsound := np.flatnonzero(~(np.abs(points) < FAILED).all(axis=1))):
        raise InstanceError(f"front[{unsound[0]}] is {points[unsound[0]]}, not finite numbers")
    return points


def agreed_count(counts: dict[str, int]) -> int | None:
    """Return the number of objectives, on which all the arguments that imply one must agree."""
    if len(set(counts.values())) > 1:
        told = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InstanceError(f"the numbers of objectives differ: {told}")
    for name, count in counts.items():
        if not 2 <= count <= MAX_OBJECTIVES:
            raise InstanceError(
                f"2 to {MAX_OBJECTIVES} objectives are supported, and {name} has {count}"
            )
    return next(iter(counts.values()), None)


def corners(ideal: Floats | None, reference: Floats | None, count: int) -> Floats:
    """Return the ideal and the reference point as rows, with NaN for a point that is missing."""
    return np.array([np.full(count, math.nan) if p is None else p for p in (ideal, reference)])


def _array(given: Any) -> Floats | None:
    try:
        return np.array(given, float)
    except (TypeError, ValueError, OverflowError):
        return None
