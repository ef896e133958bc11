"""Seeded shops of any size, in train, validation and test streams that share no instance."""

import functools
import random
from dataclasses import dataclass
from typing import NamedTuple

from pssop_gym.checks import one_of, whole
from pssop_gym.limits import MAX_MACHINES, MAX_OPERATIONS
from pssop_gym.shop.catalogue import COMPONENTS, PROCESSES, STATIONS
from pssop_gym.shop.instance import Instance, Job, Operation, check_size
from pssop_gym.shop.windows import with_tightness, with_windows


class _Kind(NamedTuple):
    durations: tuple[int, int]
    flexibility: float  # the chance that an operation has a second machine
    width: float  # of a window, as a share of the makespan lower bound


KINDS = {
    "long": _Kind((6, 24), 0.08, 0.2),
    "flexible": _Kind((3, 15), 0.35, 0.2),
    "narrow": _Kind((3, 15), 0.08, 0.08),
}
SPLITS = ("train", "validation", "test")
RECONSTRUCTION = "a reconstruction from the paper's description, not its data."
_TIGHTNESS = 0.99


@dataclass(frozen=True)
class InstanceStream:
    """An endless list of generated shops: `stream[i]` is always the same instance.

    Attributes:
        split: "train", "validation" or "test".
        jobs, machines: The size. The defaults give the paper's 62 operations.
        kind: "long" operations, "flexible" routing or "narrow" windows. None takes them in turn.
        seed: Picks another stream of the same split.
    """

    split: str = "train"
    jobs: int = len(COMPONENTS)
    machines: int = len(STATIONS)
    kind: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        one_of("split", self.split, SPLITS)
        whole("jobs", self.jobs, 1, MAX_OPERATIONS)
        whole("machines", self.machines, 1, MAX_MACHINES)
        whole("seed", self.seed)
        if self.kind is not None:
            one_of("kind", self.kind, KINDS)
        routes = (COMPONENTS[j % len(COMPONENTS)][1] for j in range(self.jobs))
        check_size(sum(map(len, routes)), self.machines)

    def __getitem__(self, index: int) -> Instance:
        index = whole("the index into a stream", index)
        kind = self.kind or list(KINDS)[index % len(KINDS)]
        return generate(self.name(index), kind, self.jobs, self.machines)

    def name(self, index: int) -> str:
        return f"{self.split}-{index}" + (f"-seed{self.seed}" if self.seed else "")

    def take(self, count: int) -> list[Instance]:
        """The first `count` instances."""
        return [self[index] for index in range(whole("count", count))]


def generate(name: str, kind: str, jobs: int, machines: int) -> Instance:
    """The shop that these arguments stand for; its name is its seed."""
    # Only `random()` is used, whose stream Python keeps the same from version to version.
    rng = random.Random(f"{name}/{kind}/{jobs}/{machines}")
    names = tuple(_numbered(STATIONS[m % len(STATIONS)], m, len(STATIONS)) for m in range(machines))
    draw = functools.partial(_operation, rng=rng, kind=KINDS[kind], machines=names)
    routes = []
    for j in range(jobs):
        component, route = COMPONENTS[j % len(COMPONENTS)]
        routes.append(Job(_numbered(component, j, len(COMPONENTS)), tuple(map(draw, route))))
    note = f"Generated ({kind}): {RECONSTRUCTION}"
    shop = Instance(tuple(routes), names, name, notes=(note,))
    return with_tightness(with_windows(shop, rng, width=KINDS[kind].width), _TIGHTNESS)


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
