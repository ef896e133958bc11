"""The JSON of other libraries: job_shop_lib, ScheduleOpt and SchedulingLab."""

import graphlib
import reprlib
from collections import Counter
from collections.abc import Callable
from typing import Any

from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_MACHINES
from pssop_gym.shop.fields import check_size
from pssop_gym.shop.formats.notes import Notes
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation

Options = list[tuple[Any, Any]]  # pairs of a machine's number and a duration
Routes = tuple[list[list[Options]], list[list[int]]]  # the routes, and the jobs that each waits for


def shops_in(root: Any) -> dict[str, Any]:
    """Return the shops of a job_shop_lib collection by name, or any other document under ""."""
    is_collection = isinstance(root, dict) and root
    if is_collection and all(_fits(shop, _LAYOUTS[0][0]) for shop in root.values()):
        return dict(root)
    return {"": root}


def read_other_json(root: Any, name: str) -> Instance | None:
    """Read another library's JSON, or return None if it is in none of the known layouts.

    Jobs are named J1, J2, ... and machines M1, M2, ...
    """
    found = next(((keys, read) for keys, read in _LAYOUTS if _fits(root, keys)), None)
    if found is None:
        return None
    keys, read = found
    try:
        routes, parts = read(root)
        check_size(sum(map(len, routes)), 0)
        used = {
            whole("a machine", m, 0, MAX_MACHINES)
            for route in routes
            for options in route
            for m, _ in options
        }
        if any(len(dict(options)) < len(options) for route in routes for options in route):
            raise InstanceError("an operation lists the same machine twice")
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        reason = f"an entry lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise InstanceError(
            f"it has the keys {', '.join(keys)} of another library, but {reason}"
        ) from None
    first, notes = min({*used, 1}), Notes()
    jobs = tuple(
        Job(
            f"J{j + 1}",
            tuple(
                Operation({f"M{m + 1 - first}": time for m, time in options}) for options in route
            ),
            after=tuple(f"J{k + 1}" for k in parts[j]) if parts else (),
        )
        for j, route in enumerate(routes)
    )
    for key, value in root.items():
        if key not in keys and isinstance(value, list) and set(str(value)) - set("[], 0.None"):
            notes.warn(
                f"The plan ignores {reprlib.repr(key)}. Our own JSON has keys for such rules."
            )
    return Instance(
        jobs, tuple(f"M{m + 1 - first}" for m in sorted(used)), name, notes=notes.texts()
    )


def _fits(root: Any, keys: tuple[str, ...]) -> bool:
    if not isinstance(root, dict) or not all(isinstance(root.get(key), list) for key in keys):
        return False
    return keys != ("jobs",) or (bool(root["jobs"]) and isinstance(root["jobs"][0], list))


def _matrices(root: dict[str, Any]) -> Routes:
    """Read matrices of machines and durations. A list of machines is a choice, at one duration."""
    pairs = zip(root["machines_matrix"], root["duration_matrix"], strict=True)
    return [
        [
            [(m, time) for m in (ms if isinstance(ms, list) else [ms])]
            for ms, time in zip(*pair, strict=True)
        ]
        for pair in pairs
    ], []


def _records(root: dict[str, Any]) -> Routes:
    jobs: dict[int, dict[int, Options]] = {}
    for entry in root["data"]:
        steps = jobs.setdefault(entry["job"], {})
        steps.setdefault(entry["operation"], []).append((entry["machine"], entry["duration"]))
    return [[steps[k] for k in sorted(steps)] for _, steps in sorted(jobs.items())], []


def _graph(root: dict[str, Any]) -> Routes:
    """Read operations and their precedences. Each unbranched chain of operations is a job."""
    options: dict[int, Options] = {}
    for entry in root["operations"]:
        options.setdefault(entry["operation"], []).append((entry["machine"], entry["duration"]))
    before: dict[int, set[int]] = {operation: set() for operation in sorted(options)}
    for entry in root["precedences"]:
        if not {entry["before"], entry["after"]} <= options.keys():
            raise InstanceError("a precedence names an operation that is not listed")
        before[entry["after"]].add(entry["before"])
    fan_out = Counter(operation for own in before.values() for operation in own)
    chains: dict[int, list[int]] = {}  # by the first operation
    first_of: dict[int, int] = {}
    for operation in graphlib.TopologicalSorter(before).static_order():
        previous = min(before[operation], default=operation)
        goes_on = len(before[operation]) == 1 and fan_out[previous] == 1
        first_of[operation] = first_of[previous] if goes_on else operation
        chains.setdefault(first_of[operation], []).append(operation)
    place = {first: j for j, first in enumerate(sorted(chains))}
    return (
        [[options[operation] for operation in chains[first]] for first in place],
        [sorted(place[first_of[operation]] for operation in before[first]) for first in place],
    )


def _nested(root: dict[str, Any]) -> Routes:
    return [
        [[(o["machine"], o["processing"]) for o in step] for step in job] for job in root["jobs"]
    ], []


_LAYOUTS: list[tuple[tuple[str, ...], Callable[[dict[str, Any]], Routes]]] = [
    (("duration_matrix", "machines_matrix"), _matrices),
    (("data",), _records),
    (("operations", "precedences"), _graph),
    (("jobs",), _nested),
]
