"""Plug-ins: code that needs torch is found through entry points, and never imported directly."""

from importlib.metadata import entry_points
from typing import Any

from pssop_gym.checks.errors import PssopError


def load_plugin(name: str) -> Any:
    """Return the object that pssop_agents registers under `name`."""
    entries = list(entry_points(group="pssop_gym.plugins", name=name))
    if not entries:
        raise PssopError(
            f"{name} needs pssop-gym to be installed: run  pip install .  in its checkout"
        )
    return entries[0].load()
