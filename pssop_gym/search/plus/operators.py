"""The actions of `ncsea-plus`. All run the same pipeline, and differ in its settings."""

from typing import NamedTuple

TIMINGS = ("waiting", "earliest")

JOBS, SLICE = range(2)  # what is taken out: whole jobs, or a stretch of time


class Operator(NamedTuple):
    """A field that is a share applies to that share of the children."""

    removal: int = JOBS
    size: float = 17.0  # the mean number of operations taken out and put back
    pressure: float = 2.5  # the mean size of a parent's tournament
    novelty: float = 60.0  # the fronts gained in it by times that differ by a whole makespan
    second: float = 0.2  # share bred from population 2
    repack: float = 0.6  # share whose operations are first slid into gaps
    windows: float = 0.8  # share put back with regard to the due windows
    ambition: float = 0.3  # share of their jobs that are asked to come nearer to their windows
    shrink: float = 0.35  # share that aim to be shorter than their parent
    hurry: float = 0.45  # share that may not wait beyond their earliest makespan
    walk: int = 0  # if not 0, the children form walks of this length towards a shorter makespan


class Design(NamedTuple):
    """The other parts, as switches for scripts/ablate_plus.py. The defaults are the product."""

    reach: int = 48  # how many operations one may overtake to fill a gap
    backward: float = 0.7  # share of repackings that start from the end of the schedule
    retime: float = 0.7  # share of children that are given another horizon than their parent's
    tolerance: int = -1  # by how many ticks waiting may make other jobs late; -1 lets it evolve
    rule_seeds: float = 0.7  # share of the first members that come from a dispatching rule
    ejections: float = 1.5  # at most so many for each operation taken out
    learning: float = 0.03  # how fast it learns which operations are hard to place
    machine_choice: bool = True  # else an operation that is put back keeps its machine
    clones_last: bool = True


OPERATORS = {
    "move few jobs": Operator(size=9.0),
    "move many jobs": Operator(),
    "rework slice": Operator(removal=SLICE, size=16.0),
    "shorten": Operator(
        size=14.0,
        pressure=6.0,
        second=0.0,
        repack=0.7,
        windows=0.15,
        shrink=1.0,
        hurry=0.85,
        walk=20,
    ),
    "compress": Operator(
        size=10.0, pressure=4.0, windows=1.0, ambition=0.15, shrink=1.0, hurry=1.0
    ),
}
