"""The spaces of an interface. Each carries a label, which says what interface that is.

SB3 saves a model's spaces with it, so a model that is loaded alone still knows what it was
trained on. A wrapper that replaces a space drops its label, which shows that there was one.
"""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.episode import Observation
from pssop_gym.control.features import RAW_FEATURES
from pssop_gym.control.interface import Interface

_LARGEST = float(np.finfo(np.float32).max)
_LABEL = "pssop_interface"


def make_spaces(
    interface: Interface, given: spaces.Space[Any] | None, example: Callable[[], Observation]
) -> tuple[spaces.Space[Any], Any]:
    """Return the observation space and the action space of an interface."""
    seen: spaces.Space[Any]
    if interface.features is not None:
        if given is not None:
            raise PssopError("observation_space goes with an observation function of your own")
        high = np.array(
            [_LARGEST if n in RAW_FEATURES else 1.0 for n in interface._read], np.float32
        )
        seen = spaces.Box(np.zeros_like(high), high)
    elif given is None:
        seen = _unbounded(example())
    else:
        parts = given.values() if isinstance(given, spaces.Dict) else [given]
        if any(getattr(part, "shape", None) is None for part in parts):
            raise PssopError(f"observation_space must be a Box or a Dict of them, not {given}")
        seen = copy.deepcopy(given)
    if interface._algorithm:
        return seen, copy.deepcopy(interface._algorithm.new_engine().algorithm.action_space)
    return seen, interface._action_space.normal_space()


def check_same_space(name: str, kind: str, old: Any, new: Any) -> None:
    """Refuse to set the argument `name`, if that changes the "observation" or "action" space."""
    if old != new:
        change = " ".join(f"from {old} to {new}".split())
        raise PssopError(
            f"setting {name} would change the {kind} space {change}; make a new environment"
        )


def label_spaces(interface: Interface, *both: spaces.Space[Any]) -> None:
    label = [interface.environment, interface.record()]
    for space in both:
        setattr(space, _LABEL, label)


def labelled(space: Any) -> Interface | None:
    """Return the interface that a space was made for, or None if it has no label."""
    label = getattr(space, _LABEL, None)
    return Interface.from_record(*label) if label else None


def fitted(observation: Observation, space: Any) -> Observation:
    """Convert a user's observation to a member of its space, or refuse it if it does not fit."""
    if not isinstance(space, spaces.Dict):
        if isinstance(observation, dict) or observation.shape != space.shape:
            raise _misfit(observation, space)
        return observation
    if not isinstance(observation, dict) or observation.keys() != space.keys():
        raise _misfit(observation, space)
    if any(observation[key].shape != (part.shape or (1,)) for key, part in space.items()):
        raise _misfit(observation, space)
    return {key: observation[key].astype(s.dtype).reshape(s.shape)[()] for key, s in space.items()}


def _unbounded(example: Observation) -> spaces.Space[Any]:
    if isinstance(example, dict):
        return spaces.Dict({key: _unbounded(part) for key, part in example.items()})
    return spaces.Box(-_LARGEST, _LARGEST, example.shape, np.float32)


def _misfit(observation: Observation, space: Any) -> PssopError:
    return PssopError(
        f"the observation function gave shape {_shape(observation)}, "
        f"but the observation space has {_shape(space)}"
    )


def _shape(value: Any) -> Any:
    """Return the shape of an observation or a space, or of each part of a dictionary."""
    if hasattr(value, "items"):
        return {key: part.shape for key, part in value.items()}
    return value.shape
