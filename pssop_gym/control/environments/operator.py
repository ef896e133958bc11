"""`PSSOP/Operator-v0`: choose the operator of `ncsea-plus` in each generation.

Actions 0 to 4: the operators that docs/ncsea-plus.md describes.
Observation: the paper's three numbers, progress, and three signs of stagnation.
"""

from pathlib import Path

from pssop_gym.control.description import Description, Options
from pssop_gym.control.environments.common import ALL_FEATURES
from pssop_gym.control.observation import STATE
from pssop_gym.search.budget import Clock
from pssop_gym.search.ncsea import Parts
from pssop_gym.search.pool import PARETO, PENALTY
from pssop_gym.search.problem import SearchProblem

# Every description is read at the start, so this one loads the shop's solver only when it is used.


def _parts(problem: SearchProblem, options: Options) -> Parts:
    from pssop_gym.shop.plus.parts import PlusParts

    return PlusParts(problem.instance, options["timing"])


def _timed_parts(problem: SearchProblem, options: Options, clock: Clock, threads: int) -> Parts:
    from pssop_gym.shop.plus.timed import TimedParts

    return TimedParts(problem.instance, options["timing"], clock, threads)


def _actions(options: Options) -> tuple[str, ...]:
    from pssop_gym.shop.plus.operators import OPERATORS

    return tuple(OPERATORS)


DESCRIPTION = Description(
    algorithms={"ncsea-plus": (PARETO, PENALTY)},
    parts=_parts,
    timed_parts=_timed_parts,
    actions=_actions,
    observed=(*STATE, "progress", "stall", "last gain", "newcomers"),
    features=ALL_FEATURES,
    kind="shop",
    options={"progress": True, "timing": "waiting"},
    shipped=Path(__file__).with_suffix(".policy"),
)
