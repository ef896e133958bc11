"""A problem that is no shop. This file imports nothing of the shop."""

import numpy as np

from pssop_gym.search.problem import Rectangle, SearchProblem


class Constr(SearchProblem):
    """Deb's CONSTR: the front is f2 = 7/f1 - 9 up to f1 = 2/3, and then 1/f1."""

    name, n_var, identity = "constr", 2, "CONSTR"
    box = Rectangle(0.0, 0.0, 1.1, 10.0)
    objective_names = ("size", "ratio")

    def scorer(self):
        return score


def score(x):
    a, b = 0.1 + 0.9 * x[:, 0], 5 * x[:, 1]
    violations = np.maximum(np.column_stack([6 - b - 9 * a, 1 + b - 9 * a]), 0)
    return np.column_stack([a, (1 + b) / a]), violations
