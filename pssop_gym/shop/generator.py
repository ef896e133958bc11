"""Seeded shops of any size: rope-shovel factories, and classical job shops."""

import functools
import random
from typing import NamedTuple

from pssop_gym.shop.arrays import Route, flatten, pack
from pssop_gym.shop.catalogue import COMPONENTS, PROCESSES, STATIONS
from pssop_gym.shop.instance import Instance, from_arrays
from pssop_gym.shop.jobs import Job, Operation
from pssop_gym.shop.windows import WIDTH, draw_windows, tight_limit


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
    """Generate the shop that these arguments stand for. Its name serves as its seed.

    An environment makes a shop for each episode, so the shop is built directly as arrays.
    """
    # Only `random()` is used, whose stream Python keeps the same from version to version.
    rng = random.Random(f"{name}/{kind}/{jobs}/{machines}")
    shovel = SHOVEL_KINDS.get(kind)
    routes = _shovel(rng, shovel, jobs, machines) if shovel else _classical(rng, jobs, machines)
    flat = flatten([[sorted(o) if len(o) > 1 else o for o in route] for route in routes], True)
    packed = functools.partial(
        pack, flat, machine_count=machines, alpha=Instance.alpha, beta=Instance.beta, limit=None
    )
    windows = draw_windows(packed([None] * jobs), rng, width=shovel.width if shovel else WIDTH)
    arrays, names = packed(windows), _machine_names(machines, bool(shovel))
    limit = tight_limit(arrays, _TIGHTNESS) if shovel else None

    def make_job(j: int) -> Job:
        component, processes = COMPONENTS[j % len(COMPONENTS)]
        operations = (
            Operation({names[m]: time for m, time in options}, processes[k] if shovel else "")
            for k, options in enumerate(routes[j])
        )
        own = _numbered(component, j, len(COMPONENTS)) if shovel else f"J{j + 1}"
        return Job(own, tuple(operations), windows[j])

    return from_arrays(
        arrays if limit is None else arrays._replace(limit=limit),
        lambda: tuple(map(make_job, range(jobs))),
        machines=names,
        name=name,
        penalty_limit=limit,
        notes=(f"Generated ({kind}): {RECONSTRUCTION}",) if shovel else (),
    )


def operation_count(kind: str, jobs: int, machines: int) -> int:
    """Return the number of operations of a generated shop, without generating it."""
    if kind == CLASSICAL:
        return jobs * machines
    lengths = [len(route) for _, route in COMPONENTS]
    rounds, rest = divmod(jobs, len(lengths))
    return rounds * sum(lengths) + sum(lengths[:rest])


def _classical(rng: random.Random, jobs: int, machines: int) -> list[Route]:
    """Draw routes that visit every machine once. Windows and limit are as in a benchmark file."""
    orders = (sorted(range(machines), key=lambda _: rng.random()) for _ in range(jobs))
    return [[[(m, 1 + int(rng.random() * _LONGEST_CLASSICAL))] for m in order] for order in orders]


def _shovel(rng: random.Random, kind: _Kind, jobs: int, machines: int) -> list[Route]:
    draw, (low, high), routes = rng.random, kind.durations, []
    copies = [range(k % machines, machines, len(STATIONS)) for k in range(len(STATIONS))]
    stations = {process: (copies[a], copies[b]) for process, (a, b) in PROCESSES.items()}
    for j in range(jobs):
        route = []
        for process in COMPONENTS[j % len(COMPONENTS)][1]:
            own, stand_in = stations[process]
            duration = low + int(draw() * (high - low + 1))
            options = [(own[int(draw() * len(own))], duration)]
            if draw() < kind.flexibility:
                other = stand_in[int(draw() * len(stand_in))], round(duration * (1 + draw() / 2))
                if other[0] != options[0][0]:
                    options.append(other)
            route.append(options)
        routes.append(route)
    return [*routes]


def _machine_names(count: int, are_stations: bool) -> tuple[str, ...]:
    if are_stations:
        return tuple(_numbered(STATIONS[m % len(STATIONS)], m, len(STATIONS)) for m in range(count))
    return tuple(f"M{m + 1}" for m in range(count))


def _numbered(name: str, index: int, cycle: int) -> str:
    return name if index < cycle else f"{name} {index // cycle + 1}"
