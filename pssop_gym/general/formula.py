"""The one formula of all generated problems. `generated.py` draws its numbers.

The first variable is a candidate's *position* along the front. Each other variable has an optimum,
which may follow the position or the variable before it. The *offsets* from those optima give two
*distances*, which are added to the two objectives.
"""

import math
from typing import NamedTuple

from pssop_gym.kernels.jit import Floats, inline, inner, kernel, signed

# The columns of `Formula.variables`: how the optimum is made up, the weight in each distance, and
# the offset at which the constraints are known to leave room.
CENTRE, SINE, COSINE, CHAIN, WEIGHT_1, WEIGHT_2, SHIFT = range(7)
# The kinds of constraint. A row of `Formula.constraints` is a kind and its `NUMBERS`.
GAPS, BAND, EDGE, ELLIPSE, CEILING, SHELLS, HALF_SPACE, EQUALITY, BALL = range(9)
NUMBERS = 5


class Formula(NamedTuple):
    variables: Floats
    constraints: Floats
    offsets: Floats  # scratch space for one candidate's offsets
    bias: float  # the position is the first variable to this power
    turns: float  # how often the optima turn along the front
    curve: float  # above 1 the front is concave, and below it convex
    drop: float  # the front's fall; at 0 the objectives agree, and constraints make the front
    fade: float  # the share of the shift that is gone at the far end of the front
    ripple: float  # the height of the waves in the front, which may break it into pieces
    ripples: float
    # An objective gains its distance times (added + scaled * its value on the front).
    added_1: float
    scaled_1: float
    added_2: float
    scaled_2: float
    pull: float  # the weight of the previous offset in each; with `drift`, it rotates the landscape
    drift: float
    square: float  # the landscape: a bowl, a cone, many peaks, a narrow funnel, and a false optimum
    cone: float
    peaks: float
    frequency: float
    funnel: float
    funnel_width: float
    trap: float


@kernel
def evaluate(formula: Formula, x: Floats, objectives: Floats, violations: Floats) -> None:
    f = formula
    for row in range(len(x)):
        position, g1, g2 = distances_and_violations(f, x[row], violations[row])
        height = f.drop * (1 - position**f.curve) + f.ripple * wave(f.ripples * position)
        objectives[row, 0] = position + g1 * (f.added_1 + f.scaled_1 * position)
        objectives[row, 1] = height + g2 * (f.added_2 + f.scaled_2 * height)


@inline
def distances_and_violations(
    f: Formula, x: Floats, violations: Floats
) -> tuple[float, float, float]:
    """Write one candidate's violations. Returns its position and its two distances."""
    position, sine, cosine = _position(f, x[0])
    for i in range(1, len(f.offsets)):
        f.offsets[i] = x[i] - _optimum(f.variables, i, sine, cosine, x[i - 1])
    g1, g2 = _distances(f)
    for j in range(len(f.constraints)):
        violations[j] = max(_constraint(f, f.constraints[j], position, g1, g2), 0.0)
    return position, g1, g2


@kernel
def place(formula: Formula, x: Floats, shares: Floats, distances: Floats) -> None:
    """Complete each row from its first variable, with a share of the `SHIFT` as its offsets."""
    v, z = formula.variables, formula.offsets
    for row in range(len(x)):
        position, sine, cosine = _position(formula, x[row, 0])
        share = shares[row] * (1 - formula.fade * position)
        for i in range(1, len(z)):
            optimum = _optimum(v, i, sine, cosine, x[row, i - 1])
            x[row, i] = min(max(optimum + share * v[i, SHIFT], 0.0), 1.0)
            z[i] = x[row, i] - optimum
        distances[row, 0], distances[row, 1] = _distances(formula)


@inline
def _position(f: Formula, first: float) -> tuple[float, float, float]:
    position = first if f.bias == 1 else first**f.bias
    if f.turns == 0:
        return position, 0.0, 0.0
    angle = 2 * math.pi * f.turns * position
    return position, math.sin(angle), math.cos(angle)


@inline
def _optimum(v: Floats, i: int, sine: float, cosine: float, before: float) -> float:
    bend = 1 - 8 * (before - 0.5) ** 2
    return v[i, CENTRE] + v[i, SINE] * sine + v[i, COSINE] * cosine + v[i, CHAIN] * bend


@inner
def _distances(f: Formula) -> tuple[float, float]:
    g1 = g2 = y = 0.0
    for i in range(1, len(f.offsets)):
        y = f.offsets[i] + f.pull * f.offsets[i - 1] + f.drift * y
        square = y * y
        term = f.square * square + f.cone * abs(y) + f.peaks * wave(f.frequency * y)
        term += f.funnel * square / (square + f.funnel_width)
        term = min(term, f.trap + (abs(y) - 0.45) ** 2)
        g1 += f.variables[i, WEIGHT_1] * term
        g2 += f.variables[i, WEIGHT_2] * term
    return g1, g2


@inline
def wave(x: float) -> float:
    """Return 0 at whole numbers and 1 midway between, like sin(pi x) squared but cheaper."""
    part = x - math.floor(x)
    return (4 * part * (1 - part)) ** 2


@inline
def _constraint(f: Formula, c: Floats, position: float, g1: float, g2: float) -> float:
    kind, z, v, distance = c[0], f.offsets, f.variables, g1 + g2
    if kind == GAPS:
        return c[1] - wave(c[2] * position + c[3])
    if kind == BAND:
        return abs(c[1] * g1 + c[2] * g2 - c[3]) - c[4]
    if kind == EDGE:
        return c[1] + c[2] * wave(c[3] * position + c[4]) - distance
    if kind == ELLIPSE:
        return 1 - ((position - c[1]) / c[2]) ** 2 - ((distance - c[3]) / c[4]) ** 2
    if kind == CEILING:
        return distance - c[1] - c[2] * wave(c[3] * position + c[4])
    if kind == SHELLS:
        return wave(c[1] * math.log1p(abs(distance - c[2]) / c[3])) - c[4] + c[5] * distance
    share = 1 - f.fade * position
    if kind == BALL:
        square = 0.0
        for i in range(1, len(z)):
            square += (z[i] - share * v[i, SHIFT]) ** 2
        return square / (len(z) - 1) - c[1] ** 2
    i, j = signed(c[1]), signed(c[2])
    beyond = c[3] * (share * v[i, SHIFT] - z[i]) + c[4] * (share * v[j, SHIFT] - z[j])
    return beyond if kind == HALF_SPACE else abs(beyond) - c[5]
