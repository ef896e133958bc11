"""`PSSOP/Operator-v0`: choose the operator of `ncsea-plus` in each generation.

Actions 0 to 4: the operators that docs/ncsea-plus.md describes.
Observation: the paper's three numbers, progress, and three signs of stagnation.
"""

from pathlib import Path

from pssop_gym.control.description import Description
from pssop_gym.control.observation import STATE
from pssop_gym.search.plus.operators import OPERATORS
from pssop_gym.search.plus.parts import PlusParts
from pssop_gym.search.plus.timed import TimedParts
from pssop_gym.search.pool import PARETO, PENALTY

DESCRIPTION = Description(
    algorithms={"ncsea-plus": (PARETO, PENALTY)},
    parts=lambda instance, interface: PlusParts(instance, interface.timing),
    timed_parts=lambda instance, interface, *limits: TimedParts(
        instance, interface.timing, *limits
    ),
    actions=lambda _: tuple(OPERATORS),
    observed=(*STATE, "progress", "stall", "last gain", "newcomers"),
    options={"progress": True, "timing": "waiting"},
    shipped=Path(__file__).with_suffix(".policy"),
)
