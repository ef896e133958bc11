"""A shop's rules as the flat arrays that `rules.py` reads."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_CHANGEOVERS, MAX_HORIZON
from pssop_gym.kernels.jit import Floats, Indices, Ticks
from pssop_gym.shop.arrays import Reach, Route, ShopArrays, flatten, job_lengths, pack
from pssop_gym.shop.fields import check_count
from pssop_gym.shop.hours import Periods, Shifts
from pssop_gym.shop.jobs import Job, assembly_order
from pssop_gym.shop.rules import (
    ASSEMBLIES,
    HEAD,
    PARTS,
    Rules,
    clock,
    finish,
    links,
)
from pssop_gym.shop.timetables import lay_out

_FIRST, _UNLISTED = 0, 1  # the families that stand before a machine's own: none yet, and any other


class ShopFields(NamedTuple):
    """The fields of an `Instance` from which its arrays are made."""

    jobs: Sequence[Job]
    machines: Sequence[str]
    alpha: float
    beta: float
    penalty_limit: float | None
    changeovers: Mapping[str, Mapping[str, Mapping[str, float]]]
    closed: Mapping[str, Periods]
    shifts: Mapping[str, Shifts]


def under_way(jobs: Sequence[Job]) -> list[Job]:
    """Return the jobs that are under way. Each gets a machine number after the shop's own."""
    return [job for job in jobs if job.operations[0].start is not None]


def pack_with_rules(instance: ShopFields, routes: list[Route]) -> ShopArrays:
    """Build the arrays of a shop with rules.

    Work that is under way gets a machine of its own, so that nothing can come before it.
    """
    jobs, names = instance.jobs, list(instance.machines)
    for j, job in enumerate(jobs):
        if job.operations[0].start is not None:
            ((machine, duration),) = job.operations[0].machines.items()
            routes[j] = [[(len(names), duration)], *routes[j][1:]]
            names.append(machine)
    release = np.array(
        [job.release if (t := job.operations[0].start) is None else t for job in jobs]
    )
    windows, limit = [job.window for job in jobs], instance.penalty_limit
    reach = _reach(instance, release)
    shop = pack(
        flatten(routes, False), windows, len(names), instance.alpha, instance.beta, limit, reach
    )

    hours = [(instance.shifts.get(name), instance.closed.get(name, ())) for name in names]
    number_of = {each: k for k, each in enumerate(dict.fromkeys(hours))}
    family, column, timetable = np.zeros((3, len(shop.machine) + 1), np.uint32)
    timetable[:-1] = np.array([2 * HEAD * number_of[each] for each in hours])[shop.machine]
    place = {job.name: j for j, job in enumerate(jobs)}
    by_job = np.zeros(len(jobs), np.int64)
    first_link, linked, linked_operation = _links(
        shop, [[place[name] for name in job.after] for job in jobs]
    )
    rules = Rules(
        np.rint(release * shop.time_scale).astype(np.int64),
        np.array([job.weight for job in jobs]),
        (shop.machine[shop.first_option[:-1]] >= len(instance.machines)).astype(np.uint32),
        first_link,
        linked,
        linked_operation,
        np.array([place[name] for name in assembly_order(jobs)], np.uint32),
        family,
        column,
        timetable,
        np.zeros(0, np.int64),
        bool(instance.closed or instance.shifts),
        lay_out(list(number_of), shop.time_scale, reach.horizon),
        soonest=np.zeros(len(shop.job_of), np.int64),
        done=by_job,
        ahead=by_job.copy(),
    )
    rules = rules._replace(changeovers=_changeovers(instance, shop, rules, names))
    _fill_bounds(shop, rules)
    return shop._replace(rules=rules)


def _reach(instance: ShopFields, release: Floats) -> Reach:
    """Return the rules' `Reach`. Its horizon fits all operations in a row, each at its slowest."""
    tables, closed, shifts = map(
        _distinct, (instance.changeovers, instance.closed, instance.shifts)
    )
    setups = [time for table in tables for row in table.values() for time in row.values()]
    periods = [np.ravel(each) for each in closed] + [np.append(s.open, s.every) for s in shifts]
    times = np.concatenate([release, setups, *periods])
    count = sum(len(job.operations) for job in instance.jobs)
    work = sum(max(o.machines.values()) for job in instance.jobs for o in job.operations)
    work += count * max(setups, default=0)
    slowest = max(
        [work, *((work / sum(b - a for a, b in s.open) + count) * s.every for s in shifts)]
    )
    opening = max(job.window[0] if job.window else 0 for job in instance.jobs)
    if (horizon := max(times.max(), opening) + slowest) > MAX_HORIZON:
        raise InstanceError(
            f"with its shifts and changeovers a schedule could take {horizon:.3g} units of time; "
            f"the limit is {MAX_HORIZON:g}"
        )
    return Reach(np.unique(times), horizon, max(job.weight for job in instance.jobs))


def _distinct(by_machine: Any) -> list[Any]:
    return list({id(each): each for each in by_machine.values()}.values())


def _links(shop: ShopArrays, parts: list[list[int]]) -> tuple[Indices, Indices, Indices]:
    assemblies: list[list[int]] = [[] for _ in parts]
    for job, own in enumerate(parts):
        for part in own:
            assemblies[part].append(job)
    counts = np.zeros((2, len(shop.job_of) + 1), np.int64)
    counts[PARTS, shop.first_operation[:-1] + 1] = list(map(len, parts))
    counts[ASSEMBLIES, shop.first_operation[1:]] = list(map(len, assemblies))
    before, after = (
        np.array([job for own in side for job in own], np.uint32) for side in (parts, assemblies)
    )
    operations = np.concatenate([shop.first_operation[before + 1] - 1, shop.first_operation[after]])
    return (
        counts.cumsum().reshape(2, -1).astype(np.uint32),
        np.concatenate([before, after]),
        operations,
    )


def _changeovers(instance: ShopFields, shop: ShopArrays, rules: Rules, names: list[str]) -> Ticks:
    """Return each machine's changeover matrix, over the families that it can get, in one array.

    This also fills in each option's `rules.family` and `rules.column`.
    """
    operations = [operation for job in instance.jobs for operation in job.operations]
    owner = np.repeat(np.arange(len(operations)), np.diff(shop.first_option))
    by_machine = np.split(shop.machine.argsort(kind="stable"), np.bincount(shop.machine).cumsum())
    running = {names[m]: int(by_machine[m][0]) for m in range(len(instance.machines), len(names))}
    matrices: list[Any] = []
    size = len(operations) + 2  # zeros, which are the column of none and of other machines
    for name, options in zip(instance.machines, by_machine, strict=False):
        table = instance.changeovers.get(name, {})
        if not table and name not in running:
            continue
        listed = set(table).union(*table.values())
        families = [operations[o].family for o in owner[options]]
        number = {f: k for k, f in enumerate(sorted(listed.intersection(families)), _UNLISTED + 1)}
        pairs = sum((len(matrix) - 2) ** 2 for matrix in matrices) + len(number) ** 2
        check_count("pairs of families on its machines", pairs, MAX_CHANGEOVERS)
        times = np.zeros((len(number) + 2,) * 2)  # by the later family, then the earlier
        rows = [(k, family) for family, k in number.items()]
        if name in running:
            rows.append((_FIRST, operations[owner[running[name]]].family))
        for k, family in rows:
            for later, time in table.get(family, {}).items():
                times[number.get(later, _FIRST), k] = time  # the row of _FIRST is never read
        matrices.append(matrix := np.rint(times * shop.time_scale).astype(np.int64))
        if (option := running.get(name)) is not None:
            began = clock(rules, option, rules.release[shop.job_of[owner[option]]])
            matrix[:, _FIRST] += began + shop.duration[option]
        own = np.array([number.get(family, _UNLISTED) for family in families], np.int64)
        rules.family[options] = own
        rules.column[options] = size + own * len(matrix)
        size += matrix.size
    return np.concatenate([np.zeros(len(operations) + 2, np.int64), *map(np.ravel, matrices)])


def _fill_bounds(shop: ShopArrays, rules: Rules) -> None:
    """Fill in `soonest`, `done` and `ahead`, as if each job and its parts had the shop alone."""
    first, first_option = shop.first_operation.tolist(), shop.first_option.tolist()
    durations = shop.duration.tolist()
    for job in rules.jobs_in_order.tolist():
        time = int(
            rules.done[rules.linked[links(rules, PARTS, first[job])]].max(
                initial=rules.release[job]
            )
        )
        for o in range(first[job], first[job + 1]):
            rules.soonest[o] = time
            options = range(first_option[o], first_option[o + 1])
            time = min(finish(rules, k, durations[k], time, 0)[0] for k in options)
        rules.done[job] = time
    lengths = job_lengths(shop)
    for job in rules.jobs_in_order[::-1].tolist():
        later = rules.linked[links(rules, ASSEMBLIES, first[job + 1] - 1)]
        rules.ahead[job] = (lengths[later] + rules.ahead[later]).max(initial=0)
