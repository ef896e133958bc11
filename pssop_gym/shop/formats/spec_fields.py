"""A shop or a stream from the dictionary of its fields, as an environment's spec holds it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from pssop_gym.checks.errors import InstanceError
from pssop_gym.shop.hours import Calendar, Shifts
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation
from pssop_gym.shop.streams import InstanceStream


def from_fields(fields: Mapping[str, Any]) -> Instance | InstanceStream:
    try:
        return InstanceStream(**fields) if "split" in fields else _instance(**fields)
    except (TypeError, KeyError, AttributeError) as error:
        raise InstanceError(
            "a dictionary stands for an instance only with the fields of an Instance or an "
            f"InstanceStream, as in an environment's spec ({error})"
        ) from None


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
