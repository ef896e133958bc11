"""`PSSOP/Operator-v0`: choose the operator of `ncsea-plus` in each generation.

Actions 0 to 4: the operators that docs/ncsea-plus.md describes.
Observation: the paper's three numbers, progress, and three features that show stagnation.
"""

from pathlib import Path

from pssop_gym.control.description import Description, Options
from pssop_gym.control.features import FEATURES
from pssop_gym.control.observation import STATE
from pssop_gym.search.engine import Engine

# Every description is read at the start, so this one loads the shop's solver only when it is used.


def _engine(name: str, options: Options, threads: int | None) -> Engine:
    if threads:
        from pssop_gym.shop.plus.timed import TimedEngine

        return TimedEngine(options["timing"], threads)
    from pssop_gym.shop.plus.engine import PlusEngine

    return PlusEngine(options["timing"])


def _actions(options: Options) -> tuple[str, ...]:
    from pssop_gym.shop.plus.operators import OPERATORS

    return tuple(OPERATORS)


DESCRIPTION = Description(
    algorithms={"ncsea-plus": _engine},
    actions=_actions,
    observed=(*STATE, "progress", "stall", "last gain", "newcomers"),
    # Its individuals are schedules, and have no keys.
    features={name: read for name, read in FEATURES.items() if name != "key spread"},
    options={"progress": True, "timing": "waiting"},
    shipped=Path(__file__).with_suffix(".policy"),
)
