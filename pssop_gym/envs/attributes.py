"""Which attributes of an environment are its arguments, and what to say of a mistaken one."""

import difflib
import reprlib
import warnings

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.interface import INTERFACE_OPTIONS

INSTANCE_ARGUMENTS = ("instance", "instances")
ARGUMENTS = (
    *INSTANCE_ARGUMENTS,
    *("population", "evaluations", "environment", "observation_space", "reward", "render_mode"),
    "algorithm",
    *INTERFACE_OPTIONS,
)
_DERIVED = ("budget", "interface", "action_names", "episode_length")
VECTOR_ARGUMENTS = ("num_envs", "autoreset_mode", "threads", "max_episode_steps")


def check_attribute(name: str) -> None:
    """Warn or refuse if setting `name`, which is no argument, looks like an attempt to set one."""
    if name in _DERIVED:
        raise PssopError(
            f"{name} follows from the environment's arguments, so set those: "
            "evaluations, population, decisions, ..."
        )
    if name.startswith("_") or name == "action_space":
        return
    # Only warnings, since a wrapper may have such an attribute of its own.
    if near := difflib.get_close_matches(name.lower(), ARGUMENTS, n=1, cutoff=0.8):
        warnings.warn(f"the environment ignores {name!r}; did you mean {near[0]!r}?", stacklevel=3)
    elif name in VECTOR_ARGUMENTS:
        warnings.warn(f"the environment ignores {name!r} once it is made", stacklevel=3)


def check_generator(value: object) -> None:
    """Refuse what cannot be an `np_random`. In Gymnasium, None stands for an unseeded one."""
    if value is not None and not isinstance(value, np.random.Generator):
        raise PssopError(
            "np_random must be a generator, such as numpy.random.default_rng(seed), "
            f"not {reprlib.repr(value)}"
        )
