"""Functions as users write them."""

import numpy as np

from pssop_gym import Problem

LOWER, UPPER = [0.1, 0.0], [1.0, 5.0]


def constr(x):
    """Deb's CONSTR: the front is f2 = 7/f1 - 9 up to f1 = 2/3, and then 1/f1."""
    a, b = x.T
    return np.column_stack([a, (1 + b) / a]), np.column_stack([6 - b - 9 * a, 1 + b - 9 * a])


def problem_of(function=constr, **options):
    return Problem(function, LOWER, UPPER, **options)


class Spy:
    """Keeps all that its function is given."""

    def __init__(self, function=constr):
        self.function, self.calls = function, []

    def __call__(self, x):
        self.calls.append(x.copy())
        return self.function(x)

    @property
    def rows(self):
        return np.concatenate(self.calls)


def check_front(result, function=constr):
    objectives, constraints = function(result.variables)
    assert result.feasible and (objectives == result.objectives).all() and (constraints <= 0).all()
    steps = np.diff(result.objectives, axis=0)
    assert (steps[:, 0] > 0).all() and (steps[:, 1] < 0).all()
