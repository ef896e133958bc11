"""Proved fronts that ship with the package, so that a score can be a share of the optimum."""

import functools
import json
from pathlib import Path
from typing import Any

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.hypervolume import hypervolume
from pssop_gym.shop.instance import Instance

FRONTS = Path(__file__).with_name("fronts.json")


def known_front(instance: Instance) -> Floats | None:
    """The proved (makespan, penalty) front of a suite, validation or test instance, if stored.

    Returns:
        Its points by rising makespan, or None if no front is stored for this problem.
    """
    entry = stored_fronts().get(instance.fingerprint)
    return None if entry is None else np.array(entry["front"], np.float64)


@functools.cache
def stored_fronts() -> dict[str, dict[str, Any]]:
    """The entries that scripts/experiments/prove_fronts.py wrote, by instance fingerprint."""
    return {entry["fingerprint"]: entry for entry in json.loads(FRONTS.read_bytes())["fronts"]}


def best_hypervolume(instance: Instance) -> float | None:
    """The hypervolume of the stored front, if there is one."""
    front = known_front(instance)
    return None if front is None else hypervolume(instance, front)
