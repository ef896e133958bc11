"""`PSSOP/Granularity-v0`: the paper's. Choose NCSEA's mutation granularity in each generation.

Actions 0 to 4: a key mutates with probability 1/d, 1/(2d), 3/(2d), 2/d or 1/(5d).
Observation: the convergence, diversity and feasibility of population 1.
"""

from pssop_gym.control.actions import granularity_name
from pssop_gym.control.description import Description
from pssop_gym.control.environments.common import ALL_FEATURES
from pssop_gym.control.observation import STATE
from pssop_gym.search.paper import PaperParts
from pssop_gym.search.pool import PARETO, PENALTY

DESCRIPTION = Description(
    algorithms={"ncsea": (PARETO, PENALTY), "ncsea1": (PARETO,), "ncsea2": (PENALTY,)},
    parts=lambda problem, options: PaperParts(problem, options["granularities"]),
    actions=lambda options: tuple(map(granularity_name, options["granularities"])),
    observed=(*STATE, "progress"),
    features=ALL_FEATURES,
    options={"progress": False, "granularities": (1.0, 0.5, 1.5, 2.0, 0.2)},
)
