"""A shop's result as JSON: what `pssop solve --json` prints and `--out` saves."""

import json
from typing import Any

from pssop_gym.checks.arguments import number, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.files.documents import Document, compact, dump_document, plain
from pssop_gym.search.result import Generation, Result
from pssop_gym.shop.formats.instance_json import read_json, write_json
from pssop_gym.shop.fronts import result_of_schedules
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import Schedule, ScheduledOperation

FORMAT = 1
_DETAILS = ("algorithm", "policy", "seed", "proved")
_PLACEMENT = ("job", "step", "machine", "start", "end")


def offered(result: Result) -> tuple[Schedule, ...]:
    """Return the front's schedules or, if none is feasible, the schedule closest to the limit."""
    return result.schedules if result.closest is None else (result.closest,)


def schedules_json(result: Result, whole_run: bool = False) -> str:
    """Return a result as JSON. `whole_run` adds the shop and history, so that it can be loaded."""
    instance = result.instance
    head: dict[str, Any] = {
        "result_format": FORMAT,
        "name": instance.name,
        **{key: getattr(result, key) for key in _DETAILS},
        "hypervolume": result.hypervolume,
        "evaluations": result.evaluations,
        "feasible": result.feasible,
        "penalty_limit": instance.penalty_limit,
        "reference": instance.box[1:],
        "notes": instance.notes,
    }
    if result.closest is not None:
        head["closest"] = _schedule_fields(result.closest)
    if whole_run:
        head |= {"seconds": result.seconds, "actions": result.actions, "history": result.history}
        head["instance"] = json.loads(write_json(instance, keep_steps=True, any_size=True))
    return dump_document(head, "front", [compact(_schedule_fields(s)) for s in result.schedules])


def read_result(document: Document) -> Result:
    top = document.root
    if "instance" not in top:
        raise PssopError("this is not a result saved with --out: it holds no instance")
    instance = read_json(document, "shop", "instance")[0]
    with document.at():
        try:
            entries = top["front"] or [top["closest"]]
            schedules = [_schedule(instance, entry) for entry in entries]
            history = [
                Generation(
                    whole("evaluations", spent),
                    number("hypervolume", area),
                    tuple(action) if isinstance(action, list) else action,
                    state and tuple(state),
                )
                for spent, area, action, state in top["history"]
            ]
            return result_of_schedules(
                instance,
                schedules,
                history,
                algorithm=str(top["algorithm"]),
                **{key: top[key] for key in _DETAILS[1:]},
                seconds=number("seconds", top["seconds"]),
                actions=tuple(top["actions"]),
            )
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise PssopError(f"the result is damaged: {error}") from None


def _schedule_fields(schedule: Schedule) -> dict[str, Any]:
    operations = [
        dict(zip(_PLACEMENT, (*o[:3], plain(o.start), plain(o.end)), strict=True))
        for o in schedule.operations
    ]
    objectives = {"makespan": plain(schedule.makespan), "penalty": plain(schedule.penalty)}
    return objectives | {"operations": operations}


def _schedule(instance: Instance, entry: dict[str, Any]) -> Schedule:
    steps = [(job, k, op) for job in instance.jobs for k, op in enumerate(job.operations, 1)]
    operations = []
    for (job, k, operation), placed in zip(steps, entry["operations"], strict=True):
        name, step, machine, start, end = (placed[key] for key in _PLACEMENT)
        if (name, step) != (job.name, k) or machine not in operation.machines:
            raise ValueError(f"job {job.name!r}, step {k} does not match the instance")
        times = number("start", start), number("end", end)
        operations.append(ScheduledOperation(name, k, machine, *times, operation.name))
    objectives = number("makespan", entry["makespan"]), number("penalty", entry["penalty"])
    return Schedule(*objectives, tuple(operations))
