"""The environments. Each has its `DESCRIPTION` in a module here."""

import functools
import importlib
from typing import TYPE_CHECKING

from pssop_gym.checks.arguments import one_of

if TYPE_CHECKING:
    from pssop_gym.control.description import Description

# Each environment's Gymnasium id, under the name of its module, which `--env` takes too.
ENVIRONMENTS = {
    "granularity": "PSSOP/Granularity-v0",
    "operator": "PSSOP/Operator-v0",
    "wide": "PSSOP/WideGranularity-v0",
    "general": "PSSOP/General-v0",
    "custom": "PSSOP/Custom-v0",
}
CUSTOM = ENVIRONMENTS["custom"]


def environment_id(name: str) -> str:
    """The Gymnasium id for an id, or for a short name."""
    return ENVIRONMENTS.get(
        one_of("environment", name, [*ENVIRONMENTS, *ENVIRONMENTS.values()]), name
    )


@functools.cache
def describe(environment: str) -> "Description":
    """Return the `Description`, or specification, of the environment with this Gymnasium id."""
    (module,) = (name for name, known in ENVIRONMENTS.items() if known == environment)
    description: Description = importlib.import_module(f"{__name__}.{module}").DESCRIPTION
    return description
