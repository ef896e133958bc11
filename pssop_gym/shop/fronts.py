"""A shop's fronts: their hypervolume, and the proved ones that ship with the package."""

import functools
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.hypervolume import hypervolume_of
from pssop_gym.search.problem import Rectangle
from pssop_gym.search.result import Generation, Result, as_it_is, make_result
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.only import only_for_shops
from pssop_gym.shop.schedule import Schedule

FRONTS = Path(__file__).with_name("fronts.json")


def hypervolume(instance: Instance, objectives: ArrayLike) -> float:
    """Return the share of a shop's box that the feasible (makespan, penalty) points dominate."""
    only_for_shops("hypervolume", instance)
    try:
        points = np.asarray(objectives, np.float64)
    except (TypeError, ValueError) as error:
        raise PssopError(f"objectives must be (makespan, penalty) pairs: {error}") from None
    if points.size == 0:
        return 0.0
    if points.shape[-1:] != (2,) or points.ndim > 2 or np.isnan(points).any():
        raise PssopError("objectives must be (makespan, penalty) pairs, without NaN")
    points = points.reshape(-1, 2)
    return hypervolume_of(points[points[:, 1] <= instance.arrays.limit], rectangle(instance))


def rectangle(instance: Instance) -> Rectangle:
    """Return the instance's box as the `Rectangle` that the engine takes."""
    box = instance.box
    return Rectangle(box.lower_bound, 0.0, box.makespan, box.penalty)


def shop_result(
    instance: Instance,
    plans: Sequence[Any],
    objectives: Floats,
    build: Callable[[Instance, Any], Any],
    history: Sequence[Generation],
    **details: Any,
) -> Result:
    """Make a `Result` from plans and objectives that did not come from the engine."""
    population = plans, objectives, np.maximum(objectives[:, 1] - instance.arrays.limit, 0.0)
    return make_result(instance, rectangle(instance), population, build, history, **details)


def result_of_schedules(
    instance: Instance, schedules: Sequence[Schedule], history: Sequence[Generation], **details: Any
) -> Result:
    """Make a `Result` from schedules that are built already."""
    objectives = np.array([(schedule.makespan, schedule.penalty) for schedule in schedules])
    return shop_result(instance, schedules, objectives, as_it_is, history, **details)


def known_front(instance: Instance) -> Floats | None:
    """Return the stored exact front of a suite, validation or test instance, or None."""
    entry = stored_fronts().get(instance.fingerprint)
    return None if entry is None else np.array(entry["front"], np.float64)


@functools.cache
def stored_fronts() -> dict[str, dict[str, Any]]:
    """Return the fronts that scripts/experiments/prove_fronts.py wrote, by shop fingerprint."""
    return {entry["fingerprint"]: entry for entry in json.loads(FRONTS.read_bytes())["fronts"]}


def best_hypervolume(instance: Instance) -> float | None:
    """Return the hypervolume of the stored exact front, or None if no front is stored."""
    front = known_front(instance)
    return None if front is None else hypervolume(instance, front)
