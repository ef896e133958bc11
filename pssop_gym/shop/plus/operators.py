"""The actions of `ncsea-plus`. All run the same pipeline, and differ in its settings."""

from typing import NamedTuple


class Operator(NamedTuple):
    """The settings for making children. A share applies to that share of the children."""

    size: float = 17.0  # the mean number of operations taken out and put back
    niche: float = 0.045  # the radius of a niche in the selection, as a share of the makespan bound
    pressure: float = 2.5  # the mean size of a parent's tournament
    novelty: float = 80.0  # fronts gained in a tournament if times differ by a whole makespan
    population2_share: float = 0.12  # share bred from population 2
    repack: float = 0.55  # share whose operations are first slid into gaps
    windows: float = 0.85  # share put back with regard to the due windows
    ambition: float = 0.3  # share of their jobs that are asked to come nearer to their windows
    shrink: float = 0.35  # share that aim to be shorter than their parent
    no_wait_share: float = 0.45  # share that may not wait beyond their earliest makespan
    walk: int = 0  # if not 0, the children form walks of this length towards a shorter makespan


class Design(NamedTuple):
    """The settings that all operators share, as switches for ablations. The defaults ship."""

    reach: int = 48  # how many operations one may overtake to fill a gap
    backward: float = 0.7  # share of repackings that start from the end of the schedule
    retime: float = 0.7  # share of children that are given another horizon than their parent's
    tolerance: int = -1  # by how many ticks waiting may make other jobs late; -1 lets it evolve
    rule_seeds: float = 0.7  # share of the first members that come from a dispatching rule
    ejections: float = 1.5  # the most ejections for each operation taken out
    learning: float = 0.03  # how fast the search learns which operations are hard to place
    machine_choice: bool = True  # else an operation that is put back keeps its machine
    clones_last: bool = True  # clones rank last, and ties go to the younger, to cross plateaus


OPERATORS = {
    "explore": Operator(size=22.0, niche=0.07, pressure=3.5, novelty=130.0),
    "move jobs": Operator(),
    "refine": Operator(
        size=10.0,
        niche=0.015,
        pressure=7.0,
        novelty=0.0,
        population2_share=0.05,
        shrink=0.2,
        no_wait_share=0.2,
    ),
    "shorten": Operator(
        size=14.0,
        niche=0.055,
        pressure=7.0,
        population2_share=0.0,
        repack=0.7,
        windows=0.4,
        shrink=1.0,
        no_wait_share=0.85,
        walk=20,
    ),
    "compress": Operator(
        size=12.0, niche=0.04, windows=1.0, ambition=0.15, shrink=1.0, no_wait_share=1.0
    ),
}
