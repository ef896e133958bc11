"""Generated problems with three or more objectives.

Each is a problem of two objectives, with its landscape and constraints, and some more variables.
Those variables and the first one choose a place on a front of more dimensions.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pssop_gym.general import formula as terms
from pssop_gym.general.formula import Formula, distances_and_violations, wave
from pssop_gym.general.generated import (
    SHARES,
    WIDTHS,
    Draws,
    GeneratedProblem,
    box_of_a_front,
    draw_formula,
    points_at,
)
from pssop_gym.kernels.jit import Floats, kernel
from pssop_gym.search.hypervolume import front_of
from pssop_gym.search.problem import Scorer, usual_budget

_PLACES = 40  # so many good points for each objective make the box


class Surface(NamedTuple):
    """The shape of a front."""

    power: float  # at 1 it is flat; below that it is concave, and above it convex
    is_inverted: (
        bool  # whether its corners are each worst in one objective, and not best in all others
    )
    lean: float  # the share of the position that the second of its variables decides


class ManyObjectiveProblem(GeneratedProblem):
    """A generated problem of three or more objectives. Its additional variables come last."""

    def __init__(self, name: str, objectives: int) -> None:
        self.name, self.identity, draws = name, f"generated {name}", Draws(name)
        self.n_obj, self._plain_n_var = objectives, draws.pick(WIDTHS)
        self.n_var = self._plain_n_var + objectives - 2
        self.evaluations = usual_budget(self.n_var)
        front = np.empty((0, objectives))
        while len(front) < 2 * objectives:  # the constraints may have left no room
            self._formula = formula = draw_formula(draws, self._plain_n_var)
            is_design = formula.drop < 1
            self.surface = Surface(
                power=draws.pick([0.5, 0.5, 1.0, draws.scale(0.35, 2.5)]),
                is_inverted=not is_design and draws.chance(0.2),
                lean=0.0 if is_design else draws.pick([0.0, 0.0, 0.5]),
            )
            front = self._good_points(draws, _PLACES * objectives)
        self._front, self.box = front, box_of_a_front(front)
        self.n_constr = len(formula.constraints)

    def scorer(self) -> Scorer:
        return partial(_score, self.formula(), self.surface)

    def _good_points(self, draws: Draws, count: int) -> Floats:
        """Return the front of some points that are known to be good, among them its corners."""
        formula, lean, more = self._formula, self.surface.lean, self.n_var - self._plain_n_var
        places = draws.row(count * (more + 1), -0.15, 1.15).clip(0, 1).reshape(count, -1)
        shares = SHARES if formula.variables[:, terms.SHIFT].any() else SHARES[:1]
        places, shares = np.tile(places, (len(shares), 1)), shares.repeat(count)
        places[:, 0] **= 1 / formula.bias
        x = points_at(formula, (1 - lean) * places[:, 0] + lean * places[:, 1], shares)[0]
        x[:, 0] = places[:, 0]
        objectives, violations = self.scorer()(np.hstack([x, places[:, 1:]]))
        return objectives[front_of(objectives, violations.sum(axis=1))]


def _score(formula: Formula, surface: Surface, x: Floats) -> tuple[Floats, Floats]:
    objectives = np.empty((len(x), x.shape[1] - len(formula.offsets) + 2))
    violations = np.empty((len(x), len(formula.constraints)))
    evaluate_many(formula, surface, x.copy(), objectives, violations)
    return objectives, violations


@kernel
def evaluate_many(
    formula: Formula, surface: Surface, x: Floats, objectives: Floats, violations: Floats
) -> None:
    """Write the objectives and violations of each row of `x`, whose first column is borrowed.

    That column is put back before the kernel returns.
    """
    f, plain, last = formula, len(formula.offsets), objectives.shape[1] - 1
    for row in range(len(x)):
        point, own = objectives[row], x[row, 0]
        x[row, 0] = (1 - surface.lean) * own + surface.lean * x[row, plain]
        _, g1, g2 = distances_and_violations(f, x[row], violations[row])
        x[row, 0], first = own, own if f.bias == 1 else own**f.bias
        left = first  # each objective but the last takes a share of it
        for o in range(last - 1):
            point[o] = left * x[row, plain + o]
            left -= point[o]
        point[last - 1], point[last] = left, 1 - first
        for o in range(last + 1):
            height = 1 - point[o] if surface.is_inverted else point[o]
            height = height if surface.power == 1 else height**surface.power
            if o == last:
                height = f.drop * height + f.ripple * wave(f.ripples * first)
                point[o] = height + g2 * (f.added_2 + f.scaled_2 * height)
            else:
                point[o] = height + g1 * (f.added_1 + f.scaled_1 * height)
