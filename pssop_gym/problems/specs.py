"""Arguments on their way into the JSON of an `EnvSpec`, and back.

Gymnasium writes a dataclass, such as an `Instance` or a stream, as a dictionary of its fields.
"""

import dataclasses
import os
from collections.abc import Mapping
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from pssop_gym.general.streams import ProblemStream


def writable(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments, with values that JSON cannot hold converted to a form that it can."""
    return {name: _writable(value) for name, value in arguments.items() if value is not ...}


def restored(shops: Any) -> Any:
    """Return the `instance` argument, with each dictionary turned back into its shop or stream."""
    if isinstance(shops, list | tuple):
        return [restored(each) for each in shops]
    if not isinstance(shops, Mapping):
        return shops
    if "family" in shops:
        return ProblemStream(**shops)
    from pssop_gym.shop.formats.spec_fields import from_fields

    return from_fields(shops)


def _writable(value: Any) -> Any:
    if isinstance(value, list | range):
        return [_writable(each) for each in value]
    if isinstance(value, tuple):
        return tuple(_writable(each) for each in value)
    if isinstance(value, os.PathLike):
        return str(Path(value).absolute())  # as text, Path("train") would name a stream
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Enum):
        return value.value
    if getattr(value, "calendar", None):
        calendar = {"start": value.calendar.start.isoformat(), "unit": value.calendar.unit}
        return dataclasses.asdict(value) | {"calendar": calendar}
    return value
