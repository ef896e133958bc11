"""Seeded shops of any size: rope-shovel factories, and classical job shops."""

import functools
import random
from typing import NamedTuple

from pssop_gym.shop.catalogue import COMPONENTS, PROCESSES, STATIONS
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
    names = tuple(_numbered(STATIONS[m % len(STATIONS)], m, len(STATIONS)) for m in range(machines))
    draw = functools.partial(_operation, rng=rng, kind=SHOVEL_KINDS[kind], machines=names)
    routes = []
    for j in range(jobs):
        component, route = COMPONENTS[j % len(COMPONENTS)]
        routes.append(Job(_numbered(component, j, len(COMPONENTS)), tuple(map(draw, route))))
    note = f"Generated ({kind}): {RECONSTRUCTION}"
    shop = Instance(tuple(routes), names, name, notes=(note,))
    return with_tightness(with_windows(shop, rng, width=SHOVEL_KINDS[kind].width), _TIGHTNESS)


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


def _operation(
    process: str, rng: random.Random, kind: _Kind, machines: tuple[str, ...]
) -> Operation:
    def machine_of(station: int) -> str:
        copies = machines[station % len(machines) :: len(STATIONS)]
        return copies[int(rng.random() * len(copies))]

    own, stand_in = PROCESSES[process]
    low, high = kind.durations
    duration = low + int(rng.random() * (high - low + 1))
    options = {machine_of(own): duration}
    if rng.random() < kind.flexibility:
        options.setdefault(machine_of(stand_in), round(duration * (1 + rng.random() / 2)))
    return Operation(options, process)


def _numbered(name: str, index: int, cycle: int) -> str:
    return name if index < cycle else f"{name} {index // cycle + 1}"
