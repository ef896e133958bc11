"""`PSSOP/Granularity-v0`: the paper's. Choose NCSEA's mutation granularity in each generation.

Actions 0 to 4: a key mutates with probability 1/d, 1/(2d), 3/(2d), 2/d or 1/(5d).
Observation: the convergence, diversity and feasibility of population 1.
"""

from pssop_gym.control.actions import granularity_name
from pssop_gym.control.description import Description
from pssop_gym.control.observation import STATE
from pssop_gym.search.ncsea import PaperParts
from pssop_gym.search.pool import PARETO, PENALTY

DESCRIPTION = Description(
    algorithms={"ncsea": (PARETO, PENALTY), "ncsea1": (PARETO,), "ncsea2": (PENALTY,)},
    parts=lambda instance, interface: PaperParts(instance, interface.granularities or ()),
    actions=lambda interface: tuple(map(granularity_name, interface.granularities or ())),
    observed=(*STATE, "progress"),
    options={"progress": False, "granularities": (1.0, 0.5, 1.5, 2.0, 0.2)},
)
