"""The actions of `ncsea-plus`. All run the same pipeline, and differ in its settings."""

from typing import NamedTuple

TIMINGS = ("waiting", "earliest")

JOBS, SLICE, SCATTER = range(3)  # what is taken out: whole jobs, a stretch of time, or any


class Operator(NamedTuple):
    """A field that is a share applies to that share of the children."""

    removal: int = JOBS
    size: float = 17.0  # the mean number of operations taken out and put back
    pressure: float = 2.5  # the mean size of a parent's tournament
    second: float = 0.2  # share bred from population 2
    crossover: float = 0.0  # share that take some jobs from another parent
    repack: float = 0.6  # share whose operations are first slid into gaps
    windows: float = 0.8  # share put back with regard to the due windows
    hurry: float = 0.25  # share that may not wait beyond their earliest makespan
    walk: int = 0  # if not 0, the children form walks of this length towards a shorter makespan


class Design(NamedTuple):
    """The other parts, as switches for scripts/ablate_plus.py. The defaults are the product."""

    reach: int = 48  # how many operations one may overtake to fill a gap
    backward: float = 0.7  # share of repackings that start from the end of the schedule
    retime: float = 0.7  # share of children that are given another horizon than their parent's
    tolerance: int = -1  # by how many ticks waiting may make other jobs late; -1 lets it evolve
    rule_seeds: float = 0.7  # share of the first members that come from a dispatching rule
    machine_choice: bool = True  # else an operation that is put back keeps its machine
    clones_last: bool = True


OPERATORS = {
    "recombine": Operator(crossover=1.0, size=8.0),
    "move jobs": Operator(),
    "rework slice": Operator(removal=SLICE, size=21.0),
    "shorten": Operator(
        size=12.0,
        pressure=8.0,
        second=0.0,
        crossover=0.15,
        repack=0.8,
        windows=0.3,
        hurry=0.85,
        walk=10,
    ),
    "polish": Operator(removal=SCATTER, size=7.0, pressure=6.0, second=0.1),
}
