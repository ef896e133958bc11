"""Schedules, and the public way from keys to objectives and schedules."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.rule_arrays import under_way
from pssop_gym.shop.rules import clock, start_time
from pssop_gym.shop.timing import new_buffer, objectives, score_keys


class ScheduledOperation(NamedTuple):
    """When and where one operation of a schedule runs.

    Attributes:
        job: The name of the operation's job.
        step: The operation's position in its job, counted from 1.
        machine: The name of the machine that runs the operation.
        start: The first instant of work, without any changeover before it.
        end: The last instant of work.
        name: The operation's own name, if it has one.
    """

    job: str
    step: int
    machine: str
    start: float
    end: float
    name: str = ""


@dataclass(frozen=True)
class Schedule:
    """A plan for the whole shop, which gives each operation a machine and a start.

    Attributes:
        makespan: The time at which the last job ends.
        penalty: The total cost of the jobs that end outside their due windows.
        operations: The scheduled operations, job by job and step by step.
    """

    makespan: float
    penalty: float
    operations: tuple[ScheduledOperation, ...]

    @property
    def completions(self) -> dict[str, float]:
        """The time at which each job ends, by the job's name."""
        return {operation.job: operation.end for operation in self.operations}

    def __repr__(self) -> str:
        return f"<Schedule: makespan {self.makespan:g}, penalty {self.penalty:g}>"


def evaluate(instance: Instance, keys: ArrayLike) -> Floats:
    """Compute the makespan and penalty of keys, under the paper's earliest timing.

    Args:
        instance: The shop, which has d operations.
        keys: Numbers from 0 to 1: an array of shape (k, d), or a single vector of d keys.

    Returns:
        A (makespan, penalty) row for each row of keys, or a single pair for a single vector.

    Raises:
        PssopError: If the keys have another shape, or lie outside [0, 1].
    """
    checked = _checked_keys(instance, keys)
    scores = score_keys(instance.arrays, np.atleast_2d(checked))
    return scores if checked.ndim == 2 else scores[0]


def decode(instance: Instance, keys: ArrayLike) -> Schedule:
    """Decode one vector of keys into a schedule, under the paper's earliest timing.

    The paper has no assembly. Here, if a job comes up before the jobs that it waits for are
    scheduled, its operations are placed right after theirs.

    Args:
        instance: The shop, which has d operations.
        keys: A vector of d numbers from 0 to 1, whose order says which operation is placed next.

    Returns:
        The schedule, with its makespan and penalty.

    Raises:
        PssopError: If the keys have another shape, or lie outside [0, 1].
    """
    checked = _checked_keys(instance, keys)
    if checked.ndim != 1:
        raise PssopError(f"decode takes one vector of keys, not an array of shape {checked.shape}")
    buffer = new_buffer(instance.arrays)
    score_keys(instance.arrays, checked[None], buffer)
    return build_schedule(instance, buffer.option, buffer.end)


def build_schedule(instance: Instance, options: ArrayLike, ends: ArrayLike) -> Schedule:
    """Build the schedule in which each operation takes the given option and ends at that tick."""
    shop = instance.arrays
    chosen, end = np.asarray(options, np.intp), np.asarray(ends, np.int64)
    makespan, penalty = objectives(shop, end[shop.first_operation[1:] - 1])
    start, machines = end - shop.duration[chosen], [*instance.machines]
    if (rules := shop.rules) is not None:
        machines += [next(iter(job.operations[0].machines)) for job in under_way(instance.jobs)]
        for o in np.flatnonzero((start < end) & rules.closes):
            option = chosen[o]
            start[o] = start_time(
                rules, option, clock(rules, option, end[o]) - shop.duration[option]
            )
    times = np.stack([start, end]) / shop.time_scale
    placed = zip(shop.machine[chosen].tolist(), *times.tolist(), strict=True)
    steps = (
        (job.name, step, operation.name)
        for job in instance.jobs
        for step, operation in enumerate(job.operations, 1)
    )
    operations = tuple(
        ScheduledOperation(job, step, machines[machine], begin, finish, name)
        for (job, step, name), (machine, begin, finish) in zip(steps, placed, strict=True)
    )
    return Schedule(float(makespan), float(penalty), operations)


def chosen_options(instance: Instance, schedule: Schedule) -> list[int]:
    """Return the option that each operation takes, as `build_schedule` was given it."""
    shop, found = instance.arrays, []
    number = {machine: m for m, machine in enumerate(instance.machines)}
    for k, operation in enumerate(schedule.operations):
        options = range(*shop.first_option[k : k + 2])
        on_machine = (i for i in options if shop.machine[i] == number[operation.machine])
        found.append(next(on_machine, options[0]))  # work under way has a machine of its own
    return found


def _checked_keys(instance: Instance, keys: ArrayLike) -> Floats:
    if not isinstance(instance, Instance):
        raise PssopError(f"expected an Instance (see load_instance), not {type(instance).__name__}")
    try:
        array = np.require(keys, np.float64, ["C", "W", "A", "E"])
    except (TypeError, ValueError) as error:
        raise PssopError(f"keys must be an array of numbers: {error}") from None
    d = instance.operation_count
    if array.ndim not in (1, 2) or array.shape[-1] != d:
        raise PssopError(
            f"{instance.name} has {d} operations, so keys need shape (k, {d}), not {array.shape}"
        )
    if array.size and not (array.min() >= 0 and array.max() <= 1):
        raise PssopError("keys must lie in [0, 1], and none may be NaN")
    return array
