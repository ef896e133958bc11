"""`PSSOP/Granularity-v0`: the paper's. Choose NCSEA's mutation granularity in each generation.

Actions 0 to 4: a key mutates with probability 1/d, 1/(2d), 3/(2d), 2/d or 1/(5d).
Observation: the convergence, diversity and feasibility of population 1.
"""

from functools import partial

from pssop_gym.control.actions import granularity_name
from pssop_gym.control.description import Description, Options
from pssop_gym.control.observation import STATE
from pssop_gym.search.ncsea import GRANULARITIES
from pssop_gym.search.paper import PaperEngine
from pssop_gym.search.pool import PARETO, PENALTY

_POPULATIONS = {"ncsea": (PARETO, PENALTY), "ncsea1": (PARETO,), "ncsea2": (PENALTY,)}


def _engine(name: str, options: Options, threads: int | None) -> PaperEngine:
    return PaperEngine(name, _POPULATIONS[name], partial(_listed, options["granularities"]))


def _listed(granularities: tuple[float, ...], action: int, keys: int) -> float:
    return granularities[action]


DESCRIPTION = Description(
    algorithms=dict.fromkeys(_POPULATIONS, _engine),
    actions=lambda options: tuple(map(granularity_name, options["granularities"])),
    observed=(*STATE, "progress"),
    options={"progress": False, "granularities": GRANULARITIES},
)
