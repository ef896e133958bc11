"""Arguments on their way into the JSON of an `EnvSpec`, and back.

Gymnasium writes a dataclass, such as an `Instance` or a stream, as a dictionary of its fields.
"""

import dataclasses
import os
from collections.abc import Mapping
from datetime import datetime
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np

from pssop_gym.checks.errors import InstanceError
from pssop_gym.shop.hours import Calendar, Shifts
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation
from pssop_gym.shop.streams import InstanceStream


def writable(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The same arguments, with those that JSON cannot hold in a form that it can."""
    return {name: _writable(value) for name, value in arguments.items() if value is not ...}


def restored(shops: Any) -> Any:
    """The `instance` argument, with each dictionary turned back into its shop or stream."""
    if isinstance(shops, list | tuple):
        return [restored(each) for each in shops]
    if not isinstance(shops, Mapping):
        return shops
    try:
        return InstanceStream(**shops) if "split" in shops else _instance(**shops)
    except (TypeError, KeyError, AttributeError) as error:
        raise InstanceError(
            "a dictionary stands for an instance only with the fields of an Instance or an "
            f"InstanceStream, as in an environment's spec ({error})"
        ) from None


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
    if isinstance(value, Instance) and value.calendar:
        calendar = {"start": value.calendar.start.isoformat(), "unit": value.calendar.unit}
        return dataclasses.asdict(value) | {"calendar": calendar}
    return value


def _instance(jobs: Any, calendar: Any, shifts: Any, **fields: Any) -> Instance:
    if calendar is not None:
        calendar = Calendar(datetime.fromisoformat(calendar["start"]), calendar["unit"])
    return Instance(
        tuple(_job(**job) for job in jobs),
        calendar=calendar,
        shifts={machine: Shifts(**hours) for machine, hours in shifts.items()},
        **fields,
    )


def _job(operations: Any, **fields: Any) -> Job:
    return Job(operations=tuple(Operation(**each) for each in operations), **fields)
