"""The comparators by name. Their code loads only when one runs."""

from typing import NamedTuple


class Entry(NamedTuple):
    module: str  # the module that has its function `search(run) -> Steps`
    populations: int  # how many populations it evaluates at the start
    offers_de: bool = False
    takes_many: bool = False  # whether it takes more than two objectives


COMPARATORS = {
    "nsga2": Entry("nsga2", 1, takes_many=True),
    "trip": Entry("trip", 3, offers_de=True),
    "dp-pps": Entry("trip", 3, offers_de=True),  # the same algorithm, under the paper's other name
    "emcmo": Entry("emcmo", 2),
    "cmoqlmt": Entry("cmoqlmt", 4, offers_de=True),
    "cmosma": Entry("cmosma", 2),
    "c3m": Entry("c3m", 1, offers_de=True),
    "random-search": Entry("random_search", 1, takes_many=True),
}
