"""What `ncsea-general` keeps beside the pool, and the settings that an action gives it."""

import math
from typing import NamedTuple

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices

OPERATORS = (
    "crossover",
    "heavy mutation",
    "one variable",
    "difference",
    "neighbours",
    "towards",
)
COUNT = len(OPERATORS)
# An action and its `settings` have a number for each operator, and then these three. The leniency
# is the epsilon-constraint level: the quantile of violations that population 2 counts as none.
LENIENCY, SIZE, SHARE = range(COUNT, COUNT + 3)
ACTION_SIZE = COUNT + 3
# The rows of a tally: children made, kept by either population, kept by the first, and feasible.
MADE, SURVIVED, KEPT_BY_FIRST, FEASIBLE = range(4)

# The rows of an outline: the place of the member that is best in an objective, and one over the
# population's extent in it.
END, SCALE = range(2)

WINDOW = 8  # a parent and its neighbours on the front
SHARPNESS = 3.0  # the inverse temperature of the softmax over the operators
_LEAST_SHARE = 0.02  # each operator's least share, so that its success can always be seen
_WHOLLY = 0.6  # from this leniency on, population 2 ignores the constraints
_SMALLEST = 0.2  # the least size of population 2, as a share of population 1
_FEWEST, _MOST = 0.05, 0.95  # bounds on the share of the children that population 2 breeds


class State(NamedTuple):
    """The state of `ncsea-general`. Population k is the first `sizes[k]` of its row in the pool.

    With two objectives a population is ordered by the first objective. With more, `outline` says
    where its ends are and how near its members are to each other.
    """

    settings: Floats
    sizes: Indices
    ranks: Indices  # for each population and member: the number of its front
    origins: Indices  # for each child: its population times `COUNT`, plus its operator
    is_new: Indices  # for each slot: whether its individual was born in this step
    tally: Floats  # counts of this step's children, for each origin
    units: Floats  # for each constraint: the divisor of its violations, or 0 until it has one
    spare: Floats  # a row of genes
    outline: Floats  # indexed by END or SCALE, population and objective


def new_state(population: int, n_var: int, objectives: int, constraints: int) -> State:
    return State(
        settings=np.zeros(ACTION_SIZE),
        sizes=np.zeros(2, np.uint32),
        ranks=np.zeros((2, population), np.uint32),
        origins=np.zeros(2 * population, np.uint32),
        is_new=np.zeros(4 * population, np.uint32),
        tally=np.zeros((4, 2 * COUNT)),
        units=np.zeros(constraints),
        spare=np.zeros(n_var),
        outline=np.zeros((2, 2, objectives)),
    )


def settings_of(action: tuple[float, ...], population: int) -> list[float]:
    """Return the settings that an action stands for.

    They are the operators' cumulative shares, and then population 2's leniency (a quantile of the
    violations), size and share of the children.
    """
    weights = [math.exp(SHARPNESS * value) for value in action[:COUNT]]
    scale, reached, settings = (1 - COUNT * _LEAST_SHARE) / sum(weights), 0.0, []
    for weight in weights:
        reached += _LEAST_SHARE + scale * weight
        settings.append(reached)
    leniency, size, share = action[COUNT:]
    return [
        *settings,
        (leniency + 1) / (_WHOLLY + 1),
        max(round(population * _between(_SMALLEST, 1.0, size)), 2),
        _between(_FEWEST, _MOST, share),
    ]


def _between(low: float, high: float, action: float) -> float:
    return low + (high - low) * (action + 1) / 2
