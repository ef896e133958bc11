"""Generated problems, which vary in the properties that decide how best to search them."""

import math
import random
from collections.abc import Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from pssop_gym.general import formula as terms
from pssop_gym.general.formula import Formula, evaluate, place
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.hypervolume import front_of
from pssop_gym.search.problem import Corners, Scorer, SearchProblem, corners_of, usual_budget

T = TypeVar("T")

WIDTHS = (3, 4, 5, 6, 8, 10, 10, 12, 15, 15, 20, 25, 30, 30)
_POSITIONS = np.linspace(0, 1, 25)
SHARES = np.array([1, 0, 0.25, 0.5, 0.7, 0.85, 0.95, 1.1, 1.3])  # shares of the shift, for the box
_SIZES = 0.5 ** np.arange(0, 8, 0.5)  # the sizes from which a shift's size is chosen
# Shares of the front's extent, by which the ideal and the reference point lie beyond it.
_BELOW, _ABOVE = 0.25, 0.1


class GeneratedProblem(SearchProblem):
    """A problem that is generated from its name. Its box is around a front of known good points."""

    kind, n_obj = "generated problem", 2
    runs_user_code, is_generated = False, True

    def __init__(self, name: str) -> None:
        self.name, draws = name, Draws(name)
        self.n_var = draws.pick(WIDTHS)
        self.evaluations = usual_budget(self.n_var)
        self._front = np.empty((0, 2))
        while len(self._front) < 4:  # the constraints may have left no room
            self._formula = draw_formula(draws, self.n_var)
            self._front = _good_points(self._formula)
        self.box, self.n_constr = box_of_a_front(self._front), len(self._formula.constraints)
        self.identity = f"generated {name}"

    def scorer(self) -> Scorer:
        return partial(_score, self.formula())

    def formula(self) -> Formula:
        """Return the formula with new scratch space, as runs on other threads share the problem."""
        return self._formula._replace(offsets=np.zeros(len(self._formula.offsets)))

    def good_points(self) -> Floats:
        return self._front

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {self.n_var} variables, {self.n_constr} constraints>"


def _score(formula: Formula, x: Floats) -> tuple[Floats, Floats]:
    objectives, violations = np.empty((len(x), 2)), np.empty((len(x), len(formula.constraints)))
    evaluate(formula, np.ascontiguousarray(x), objectives, violations)
    return objectives, violations


class Draws:
    """Random draws from `random.random`, whose numbers no version of Python or NumPy changes."""

    def __init__(self, name: str) -> None:
        self.unit = random.Random(name).random

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.unit()

    def scale(self, low: float, high: float) -> float:
        """Draw a number from `low` to `high`, uniformly on a logarithmic scale."""
        return float(low * (high / low) ** self.unit())

    def pick(self, choices: Sequence[T]) -> T:
        return choices[int(self.unit() * len(choices))]

    def chance(self, probability: float) -> bool:
        return self.unit() < probability

    def row(self, count: int, low: float, high: float) -> Floats:
        return np.array([self.between(low, high) for _ in range(count)])


def draw_formula(draws: Draws, n_var: int) -> Formula:
    constrain = _as_design if draws.chance(0.25) else _with_obstacles
    return constrain(draws, _unconstrained(draws, n_var))


def _unconstrained(draws: Draws, n_var: int) -> Formula:
    variables = np.zeros((n_var, 7))
    turns = _draw_optima(draws, variables)
    landscape = _landscape(draws)
    _draw_weights(draws, variables)
    added_1, scaled_1, added_2, scaled_2 = draws.pick(
        [(1.0, 0.0, 1.0, 0.0)] * 3
        + [(0.0, 1.0, 0.0, 1.0), (0.0, 0.0, 1.0, 0.5), (0.3, 1.0, 1.0, 0.0)]
    )
    pull, drift = draws.pick([(0.0, 0.0)] * 4 + [(-0.9, 0.0), (0.0, 0.9), (0.7, -0.5)])
    return Formula(
        variables=variables,
        constraints=np.zeros((0, 1 + terms.NUMBERS)),
        offsets=np.zeros(n_var),
        bias=draws.scale(0.3, 6) if draws.chance(0.25) else 1.0,
        turns=turns,
        curve=draws.scale(0.4, 3),
        drop=1.0,
        fade=0.0,
        ripple=draws.between(0.05, 0.35) if draws.chance(0.25) else 0.0,
        ripples=draws.between(2, 6),
        added_1=added_1,
        scaled_1=scaled_1,
        added_2=added_2,
        scaled_2=scaled_2,
        pull=pull,
        drift=drift,
        **landscape,
    )


def _draw_optima(draws: Draws, variables: Floats) -> float:
    """Draw the optima, and return their `turns` along the front.

    They are fixed, lie on the bounds, follow the position, or follow the variable before.
    """
    n_var, way = len(variables), draws.pick(["fixed"] * 3 + ["bounds", "chain"] + ["position"] * 4)
    reach = draws.between(0.15, 0.5)
    variables[:, terms.CENTRE] = draws.row(n_var, 0.05, 0.95)
    if way == "bounds":
        on_a_bound = draws.row(n_var, 0, 1) < draws.between(0.3, 1)
        variables[on_a_bound, terms.CENTRE] = variables[on_a_bound, terms.CENTRE].round()
    if way in ("chain", "position"):
        variables[:, terms.CENTRE] = draws.row(n_var, reach, 1 - reach)
    if way == "chain":
        variables[:, terms.CHAIN] = reach * draws.pick([-0.6, 0.6])
    if way != "position":
        return 0.0
    phases = draws.between(0, 2 * math.pi) + draws.row(n_var, 0, draws.pick([0.5, 3, 6]))
    variables[:, terms.SINE] = reach * np.sin(phases)
    variables[:, terms.COSINE] = reach * np.cos(phases)
    return draws.scale(0.15, 2.5)


def _landscape(draws: Draws) -> dict[str, float]:
    numbers = {"square": 1.0, "cone": 0.0, "peaks": 0.0, "frequency": 0.0, "funnel": 0.0}
    numbers |= {"funnel_width": 1.0, "trap": math.inf}
    kind = draws.pick(["bowl"] * 4 + ["peaks"] * 3 + ["cone", "funnel", "trap"])
    if kind == "peaks":
        numbers |= {"peaks": draws.scale(0.01, 0.3), "frequency": draws.scale(3, 25)}
    elif kind == "cone":
        numbers |= {"cone": draws.between(0.2, 1)}
    elif kind == "funnel":
        numbers |= {"square": 0.1, "funnel": 0.3, "funnel_width": draws.scale(1e-3, 0.05)}
    elif kind == "trap":
        numbers |= {"square": draws.scale(2, 20), "trap": draws.scale(0.005, 0.05)}
    return numbers


def _draw_weights(draws: Draws, variables: Floats) -> None:
    """Draw the weights. The two distances share all variables, or take every second one each."""
    n_var = len(variables)
    weights = draws.pick([1.0, 1.0, 1.0, 30.0, 1e4]) ** draws.row(n_var, 0, 1)
    weights *= draws.scale(5, 600) / weights[1:].sum()
    variables[:, terms.WEIGHT_1] = variables[:, terms.WEIGHT_2] = weights
    if draws.chance(0.45):
        variables[1::2, terms.WEIGHT_1] = variables[::2, terms.WEIGHT_2] = 0
        variables[:, terms.WEIGHT_1 : terms.WEIGHT_2 + 1] *= 2


def _with_obstacles(draws: Draws, formula: Formula) -> Formula:
    """Add constraints. In half of the problems they shift the front away from the optima."""
    kinds = [terms.GAPS, terms.EDGE, terms.ELLIPSE, terms.CEILING, terms.SHELLS, terms.EQUALITY]
    chosen, distances = [], (0.0, 0.0)
    if draws.chance(0.5):
        chosen.append(draws.pick([terms.BAND] * 3 + [terms.EDGE, terms.BALL, terms.HALF_SPACE]))
        if chosen[0] == terms.HALF_SPACE:
            chosen *= min(len(formula.offsets) - 1, 6)
        if chosen[0] == terms.BAND and draws.chance(0.5):
            chosen *= 2
        distances = _draw_shift(draws, formula, draws.scale(0.1, 20), chosen)
    chosen += [draws.pick(kinds) for _ in range(draws.pick([0, 1, 1, 1, 2, 2, 3]))]
    return _constrained(draws, formula, chosen, distances)


def _as_design(draws: Draws, formula: Formula) -> Formula:
    """Mimic engineering design: objectives hardly conflict, and constraints make the front."""
    formula = formula._replace(
        drop=draws.pick([0.0, 0.0, 0.2]),
        fade=draws.between(0.4, 1),
        ripple=0.0,
        added_1=draws.pick([0.0, 0.0, 0.1]),
        scaled_1=0.0,
        added_2=1.0,
        scaled_2=0.0,
    )
    count = 1 + int(draws.scale(1, min(len(formula.offsets), 12)))
    chosen = draws.pick([[terms.HALF_SPACE] * count] * 3 + [[terms.BALL]])
    distances = _draw_shift(draws, formula, draws.scale(0.5, 10), chosen)
    chosen = chosen + [terms.EQUALITY] * draws.pick([0, 0, 0, 1, 2])
    chosen += [terms.GAPS] * draws.pick([0, 0, 0, 1])
    return _constrained(draws, formula, chosen, distances)


def _constrained(
    draws: Draws, formula: Formula, chosen: list[int], distances: tuple[float, float]
) -> Formula:
    rows = np.zeros((len(chosen), 1 + terms.NUMBERS))
    for k, kind in enumerate(chosen):
        numbers = _numbers(draws, kind, k, formula.variables, distances)
        rows[k, : 1 + len(numbers)] = kind, *numbers
    return formula._replace(constraints=rows)


def _draw_shift(
    draws: Draws, formula: Formula, distance: float, chosen: list[int]
) -> tuple[float, float]:
    """Draw a shift towards the middle that gives about `distance`, and return both distances."""
    variables = formula.variables
    inwards = np.where(variables[:, terms.CENTRE] < 0.5, 1.0, -1.0)
    variables[:, terms.SHIFT] = inwards * draws.row(len(variables), 0.1, 0.45)
    if chosen[0] == terms.HALF_SPACE:  # each holds one variable back, and the rest are free
        variables[1 + len(chosen) :, terms.SHIFT] = 0
    _, distances = points_at(formula, np.full(len(_SIZES), 0.5), _SIZES)
    best = int(np.abs(np.log(distances.sum(axis=1) / distance + 1e-9)).argmin())
    variables[:, terms.SHIFT] *= _SIZES[best]
    return distances[best, 0], distances[best, 1]


def _numbers(
    draws: Draws, kind: int, number: int, variables: Floats, distances: tuple[float, float]
) -> list[float]:
    """Draw one constraint's numbers, so that it leaves room at the shift for some positions."""
    level, waves = sum(distances), [draws.scale(1, 10), draws.unit()]
    if kind == terms.GAPS:
        return [draws.between(0.1, 0.9), *waves]
    if kind == terms.BAND:  # the first is on both distances or on one, and a second on the other
        one, two = (0.0, 1.0) if number else draws.pick([(1.0, 1.0), (1.0, 0.0)])
        middle = one * distances[0] + two * distances[1]
        return [one, two, middle, middle * draws.scale(0.004, 0.2)]
    if kind == terms.EDGE:
        height = draws.scale(0.05, 0.6)
        return [level - height * draws.between(0.3, 1), height, *waves]
    if kind == terms.ELLIPSE:
        depth = draws.scale(0.1, 2)
        middle = level + depth * draws.between(0.3, 1.6)
        return [draws.unit(), draws.scale(0.2, 3), middle, depth]
    if kind == terms.CEILING:
        return [level + draws.scale(0.005, 0.3), draws.scale(0.01, 0.5), *waves]
    if kind == terms.SHELLS:
        slope = draws.pick([0.0, 0.02]) / (1 + level)
        return [draws.scale(0.5, 3), level, draws.scale(0.05, 1), draws.between(0.1, 0.6), slope]
    shifts = variables[:, terms.SHIFT]
    if kind == terms.BALL:
        return [float(np.sqrt((shifts[1:] ** 2).mean())) * draws.between(0.2, 0.8)]
    i, j = 1 + number % (len(variables) - 1), draws.pick(range(1, len(variables)))
    if kind == terms.HALF_SPACE:
        return [i, j, np.sign(shifts[i]), np.sign(shifts[j] or 1.0) * draws.unit()]
    return [i, j, 1.0, draws.between(-2, 2), draws.scale(1e-3, 0.03)]


def points_at(formula: Formula, firsts: Floats, shares: Floats) -> tuple[Floats, Floats]:
    x, distances = np.empty((len(firsts), len(formula.offsets))), np.empty((len(firsts), 2))
    x[:, 0] = firsts
    place(formula, x, shares, distances)
    return x, distances


def _good_points(formula: Formula) -> Floats:
    """Return the front of some points that are known to be good."""
    shares = SHARES if formula.variables[:, terms.SHIFT].any() else SHARES[:1]
    firsts = np.tile(_POSITIONS ** (1 / formula.bias), len(shares))
    objectives, violations = _score(formula, points_at(formula, firsts, shares.repeat(25))[0])
    return objectives[front_of(objectives, violations.sum(axis=1))]


def box_of_a_front(front: Floats) -> Corners:
    low, high = front.min(axis=0), front.max(axis=0)
    extent = np.maximum(high - low, 0.5)
    return corners_of(low - _BELOW * extent, high + _ABOVE * extent)
