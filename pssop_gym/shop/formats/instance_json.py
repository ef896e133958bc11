"""The instance JSON format."""

from datetime import datetime
from typing import Any

from pssop_gym.checks.errors import InstanceError
from pssop_gym.files.documents import Document, compact, dump_document, plain
from pssop_gym.shop.instance import Calendar, Instance, Job, Operation, check_size

FORMAT = 2  # adds `evaluations`; an instance without that is still written as format 1
_SCALARS = ("name", "alpha", "beta", "penalty_limit", "evaluations")


def read_json(document: Document, name: str, *path: str) -> tuple[Instance, bool]:
    """The instance at `path`, and whether the file says anything about windows."""
    if not path:
        document.check_version("format", FORMAT)
    optional = ("format", *_SCALARS, "reference", "calendar", "notes", "machines")
    top = document.fields("an instance", *path, required=["jobs"], optional=optional)
    entries = document.items("jobs", *path, "jobs")
    routes = (entry.get("operations") for entry in entries if isinstance(entry, dict))
    with document.at(*path, "jobs"):
        check_size(sum(len(route) for route in routes if isinstance(route, list)), 0)
        jobs = tuple(_job(document, (*path, "jobs", j), j) for j in range(len(entries)))
    fields: dict[str, Any] = {"name": name}
    for key in (*_SCALARS, "reference"):
        if top.get(key) is not None:
            fields[key] = top[key]
    if isinstance(fields.get("evaluations"), float):
        fields["evaluations"] = plain(fields["evaluations"])  # 2500.0 is how some tools write it
    for key in ("machines", "notes"):
        if top.get(key) is not None:
            fields[key] = tuple(map(_name, document.items(key, *path, key)))
    if top.get("calendar") is not None:
        fields["calendar"] = _calendar(document, (*path, "calendar"))
    try:
        return Instance(jobs, **fields), any("window" in entry for entry in entries)
    except InstanceError:
        # Trying the fields one at a time finds the one to blame, and so the line.
        with document.at(*path, "jobs"):
            Instance(jobs)
        for key, value in fields.items():
            with document.at(*path, key):
                Instance(jobs, **{key: value})
        raise


def write_json(instance: Instance) -> str:
    """The text of an instance file, a line for each operation."""
    head: dict[str, Any] = {"format": 1, "name": instance.name}
    if instance.evaluations is not None:
        head |= {"format": FORMAT, "evaluations": instance.evaluations}
    if instance.notes:
        head["notes"] = instance.notes
    head |= {"alpha": instance.alpha, "beta": instance.beta}
    if instance.penalty_limit is not None:
        head["penalty_limit"] = plain(instance.penalty_limit)
    head["reference"] = [plain(instance.box.makespan), plain(instance.box.penalty)]
    if calendar := instance.calendar:
        head["calendar"] = {"start": calendar.start.isoformat(), "unit": calendar.unit}
    head["machines"] = instance.machines
    return dump_document(head, "jobs", [_job_text(job) for job in instance.jobs])


def _job_text(job: Job) -> str:
    window = job.window and [None if bound is None else plain(bound) for bound in job.window]
    lines = (
        compact(
            ({"name": operation.name} if operation.name else {})
            | {"machines": {m: plain(t) for m, t in operation.machines.items()}}
        )
        for operation in job.operations
    )
    opening = f'{{"name": {compact(job.name)}, "window": {compact(window)}, "operations": [\n   '
    return opening + ",\n   ".join(lines) + "]}"


def _job(document: Document, path: tuple[str | int, ...], index: int) -> Job:
    entry = document.fields("a job", *path, required=["operations"], optional=["name", "window"])
    name = _name(entry.get("name", f"J{index + 1}"))
    operations = []
    for k in range(len(document.items("operations", *path, "operations"))):
        where = (*path, "operations", k)
        step = document.fields("an operation", *where, required=["machines"], optional=["name"])
        machines = document.mapping("an operation's machines", *where, "machines")
        with document.at(*where, "machines"):
            try:
                operations.append(Operation(machines, _name(step.get("name") or "")))
            except InstanceError as error:
                raise InstanceError(f"job {name!r}, step {k + 1}: {error}") from None
    with document.at(*path, "window"):
        return Job(name, tuple(operations), entry.get("window"))


def _calendar(document: Document, path: tuple[str, ...]) -> Calendar:
    entry = document.fields("the calendar", *path, required=["start", "unit"])
    with document.at(*path):
        try:
            start = datetime.fromisoformat(entry["start"])
        except (TypeError, ValueError):
            raise InstanceError("the calendar's start must read like 2027-03-01T06:00") from None
        return Calendar(start, entry["unit"])


def _name(value: Any) -> Any:
    return str(value) if type(value) is int else value
