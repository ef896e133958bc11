"""The instance JSON format."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_ALL_PERIODS
from pssop_gym.files.documents import Document, compact, dump_document, plain
from pssop_gym.files.reading import check_file_size
from pssop_gym.shop.fields import check_count, check_size
from pssop_gym.shop.hours import Calendar, Shifts
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation

FORMAT = 3  # 2 adds the rules and `evaluations`, and 3 what only the pages of a plan show
_SCALARS = ("name", "alpha", "beta", "penalty_limit", "evaluations", "now")
_LISTS = ("machines", "notes", "reading")
_BY_MACHINE = ("changeovers", "closed", "shifts")
_JOB_RULES = {"release": 0, "weight": 1, "after": ()}  # with their defaults
_OPERATION_RULES = {"family": "", "start": None, "step": ""}
_OPERATION_KEYS = {1: {}, 2: _OPERATION_RULES, 3: _OPERATION_RULES | {"quantity": None}}


def read_json(document: Document, name: str, *path: str) -> tuple[Instance, bool]:
    """Return the instance at `path`, and whether the file says anything about windows."""
    if not path:
        document.check_version("format", FORMAT)
    optional = ("format", *_SCALARS, "reference", "calendar", *_LISTS, *_BY_MACHINE)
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
    for key in _LISTS:
        if top.get(key) is not None:
            fields[key] = tuple(map(_name, document.items(key, *path, key)))
    if top.get("calendar") is not None:
        fields["calendar"] = _calendar(document, (*path, "calendar"))
    for key in (key for key in _BY_MACHINE if top.get(key) is not None):
        used = (m for job in jobs for operation in job.operations for m in operation.machines)
        fields[key] = _by_machine(document, (*path, key), fields.get("machines") or [*used])
    try:
        return Instance(jobs, **fields), any("window" in entry for entry in entries)
    except InstanceError:
        # Trying the fields one at a time finds the one to blame, and so the line.
        with document.at(*path, "jobs"):
            Instance(jobs)
        for key in sorted(fields, key=lambda key: key in (*_BY_MACHINE, "reference")):
            tried = {key: fields[key]}
            if key in _BY_MACHINE and "machines" in fields:
                tried["machines"] = fields["machines"]
            with document.at(*path, key):
                Instance(jobs, **tried)
        raise


def write_json(instance: Instance, keep_steps: bool = False, any_size: bool = False) -> str:
    """Return the text of an instance file, with a line for each operation.

    The text has the lowest format that holds the problem. With `keep_steps`, it also holds all that
    a plan shows: the user's step numbers, the quantities, the reading and `now`. A text that is
    too large to open as a file is refused, unless `any_size` is set.
    """
    operations = [operation for job in instance.jobs for operation in job.operations]
    extras = any(operation.family or (operation.step and keep_steps) for operation in operations)
    version = 2 if instance.rules or instance.evaluations or extras else 1
    shown = _stated(instance, {"now": 0, "reading": ()}) if keep_steps else {}
    if shown or (keep_steps and any(operation.quantity is not None for operation in operations)):
        version = 3
    head: dict[str, Any] = {"format": version, "name": instance.name} | shown
    if instance.evaluations is not None:
        head["evaluations"] = instance.evaluations
    if instance.notes:
        head["notes"] = instance.notes
    head |= {"alpha": instance.alpha, "beta": instance.beta}
    if instance.penalty_limit is not None:
        head["penalty_limit"] = plain(instance.penalty_limit)
    head["reference"] = [plain(instance.box.makespan), plain(instance.box.penalty)]
    if calendar := instance.calendar:
        head["calendar"] = {"start": calendar.start.isoformat(), "unit": calendar.unit}
    head["machines"] = instance.machines
    head |= {key: _plain(value) for key in _BY_MACHINE if (value := getattr(instance, key))}
    text = dump_document(head, "jobs", [_job_text(job, version) for job in instance.jobs])
    if not any_size:
        check_file_size(f"the file of {instance.name}", text)
    return text


def _plain(value: Any) -> Any:
    value = vars(value) if isinstance(value, Shifts) else value
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, tuple):
        return list(map(_plain, value))
    return plain(value) if isinstance(value, float) else value


def _stated(owner: Any, defaults: dict[str, Any]) -> dict[str, Any]:
    return {k: _plain(v) for k, usual in defaults.items() if (v := getattr(owner, k)) != usual}


def _given(entry: dict[str, Any], keys: Iterable[str]) -> dict[str, Any]:
    """Return an entry's values for `keys`, without nulls. Whole numbers may stand for names."""
    found = {key: entry[key] for key in keys if entry.get(key) is not None}
    if isinstance(found.get("after"), list):
        found["after"] = list(map(_name, found["after"]))
    return found | {key: _name(found[key]) for key in found.keys() & {"family", "step"}}


def _by_machine(document: Document, path: tuple[str, ...], machines: Any) -> dict[str, Any]:
    """Read the changeovers, closed periods or shifts, by machine. "*" stands for every machine.

    A machine's own closed periods add to those of "*"; its other entries replace those of "*".
    """
    key, found = path[-1], dict(document.mapping(repr(path[-1]), *path))
    for name in found:
        if key == "shifts":
            entry = document.fields("shifts", *path, name, required=("every", "open"))
            with document.at(*path, name):
                try:
                    found[name] = Shifts(**entry)
                except InstanceError as error:
                    raise InstanceError(f"machine {name!r}: {error}") from None
        elif key == "closed":
            document.items("closed periods", *path, name)
        else:
            for family in document.mapping("a machine's changeovers", *path, name):
                document.mapping("a family's changeovers", *path, name, family)
    if "*" not in found or "*" in machines:
        return found
    common = found.pop("*")
    if key == "closed":
        with document.at(*path):
            check_count("closed periods", len(found) * len(common), MAX_ALL_PERIODS)
        found = {name: own + common for name, own in found.items()}
    return dict.fromkeys((m for m in machines if isinstance(m, str)), common) | found


def _job_text(job: Job, version: int) -> str:
    window = job.window and [None if bound is None else plain(bound) for bound in job.window]
    lines = (
        compact(
            ({"name": operation.name} if operation.name else {})
            | {"machines": {m: plain(t) for m, t in operation.machines.items()}}
            | _stated(operation, _OPERATION_KEYS[version])
        )
        for operation in job.operations
    )
    opening = compact({"name": job.name, "window": window} | _stated(job, _JOB_RULES))
    return opening[:-1] + ', "operations": [\n   ' + ",\n   ".join(lines) + "]}"


def _job(document: Document, path: tuple[str | int, ...], index: int) -> Job:
    entry = document.fields(
        "a job", *path, required=["operations"], optional=["name", "window", *_JOB_RULES]
    )
    name = _name(entry.get("name", f"J{index + 1}"))
    operations, keys = [], _OPERATION_KEYS[FORMAT]
    for k in range(len(document.items("operations", *path, "operations"))):
        where = (*path, "operations", k)
        step = document.fields(
            "an operation", *where, required=["machines"], optional=["name", *keys]
        )
        machines = document.mapping("an operation's machines", *where, "machines")
        with document.at(*where, "machines"):
            try:
                operations.append(
                    Operation(machines, _name(step.get("name") or ""), **_given(step, keys))
                )
            except InstanceError as error:
                raise InstanceError(f"job {name!r}, step {k + 1}: {error}") from None
    with document.at(*path, "window"):
        return Job(name, tuple(operations), entry.get("window"), **_given(entry, _JOB_RULES))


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
