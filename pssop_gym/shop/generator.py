"""Seeded shops of any size: rope-shovel factories, and classical job shops."""

import functools
import random
from collections.abc import Callable
from typing import NamedTuple

from pssop_gym.shop.catalogue import COMPONENTS, PROCESSES, STATIONS
from pssop_gym.shop.fields import unchecked
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation
from pssop_gym.shop.windows import with_tightness, with_windows


class _Kind(NamedTuple):
    durations: tuple[int, int]
    flexibility: float  # the chance that an operation has a second machine
    width: float  # of a window, as a share of the makespan lower bound


SHOVEL_KINDS = {
    "long": _Kind((6, 24), 0.08, 0.2),
    "flexible": _Kind((3, 15), 0.35, 0.2),
    "narrow": _Kind((3, 15), 0.08, 0.08),
}
CLASSICAL = "classical"
KINDS = (*SHOVEL_KINDS, CLASSICAL)
RECONSTRUCTION = "a reconstruction from the paper's description, not its data."
_TIGHTNESS = 0.99
_LONGEST_CLASSICAL = 99  # durations run from 1 to this in Taillard's shops


def generate(name: str, kind: str, jobs: int, machines: int) -> Instance:
    """The shop that these arguments stand for; its name is its seed."""
    # Only `random()` is used, whose stream Python keeps the same from version to version.
    rng = random.Random(f"{name}/{kind}/{jobs}/{machines}")
    if kind == CLASSICAL:
        return _classical(name, jobs, machines, rng)
    blank, drawn, spec = _blank(jobs, machines), [], SHOVEL_KINDS[kind]
    for job in blank.jobs:
        route = [_operation(operation, rng.random, spec, machines) for operation in job.operations]
        drawn.append(unchecked(job, operations=tuple(route)))
    note = f"Generated ({kind}): {RECONSTRUCTION}"
    shop = unchecked(blank, jobs=tuple(drawn), name=name, notes=(note,))
    return with_tightness(with_windows(shop, rng, width=spec.width), _TIGHTNESS)


def operation_count(kind: str, jobs: int, machines: int) -> int:
    """The size of a shop, without making it."""
    if kind == CLASSICAL:
        return jobs * machines
    lengths = [len(route) for _, route in COMPONENTS]
    rounds, rest = divmod(jobs, len(lengths))
    return rounds * sum(lengths) + sum(lengths[:rest])


def _classical(name: str, jobs: int, machines: int, rng: random.Random) -> Instance:
    """Every job visits every machine once. Windows and limit are as in a benchmark file's."""
    names = tuple(f"M{m + 1}" for m in range(machines))
    routes = []
    for j in range(jobs):
        order = sorted(names, key=lambda _: rng.random())
        steps = (Operation({m: 1 + int(rng.random() * _LONGEST_CLASSICAL)}) for m in order)
        routes.append(Job(f"J{j + 1}", tuple(steps)))
    return with_windows(Instance(tuple(routes), names, name), rng)


@functools.lru_cache(8)
def _blank(jobs: int, machines: int) -> Instance:
    """A shovel factory with all its names, whose operations are yet to be drawn."""
    names = _stations(machines)[0]
    routes = []
    for j in range(jobs):
        component, route = COMPONENTS[j % len(COMPONENTS)]
        operations = tuple(Operation({names[0]: 0}, process) for process in route)
        routes.append(Job(_numbered(component, j, len(COMPONENTS)), operations))
    return Instance(tuple(routes), names)


@functools.lru_cache(8)
def _stations(machines: int) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """The machines' names, and by station, those that stand for it."""
    names = tuple(_numbered(STATIONS[m % len(STATIONS)], m, len(STATIONS)) for m in range(machines))
    return names, [names[k % machines :: len(STATIONS)] for k in range(len(STATIONS))]


def _operation(
    blank: Operation, draw: Callable[[], float], kind: _Kind, machines: int
) -> Operation:
    (own, stand_in), (low, high) = PROCESSES[blank.name], kind.durations
    stations = _stations(machines)[1]
    duration = float(low + int(draw() * (high - low + 1)))
    options = {stations[own][int(draw() * len(stations[own]))]: duration}
    if draw() < kind.flexibility:
        other = stations[stand_in][int(draw() * len(stations[stand_in]))]
        options.setdefault(other, float(round(duration * (1 + draw() / 2))))
    return unchecked(blank, machines=options)


def _numbered(name: str, index: int, cycle: int) -> str:
    return name if index < cycle else f"{name} {index // cycle + 1}"
