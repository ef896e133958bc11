"""Problems as a user writes them."""

import threading

import numpy as np

from pssop_gym import Problem

FILE = """
import numpy as np
from pssop_gym import Problem

def bracket(x):
    return np.column_stack([1000 * x[:, 0], (1 + x[:, 1]) / x[:, 0]]), 6 - x[:, 1:] - 9 * x[:, :1]

problem = Problem(bracket, [0.1, 0], [1, 5])
"""


def bracket(x):
    return np.column_stack([1000 * x[:, 0], (1 + x[:, 1]) / x[:, 0]]), 6 - x[:, 1:] - 9 * x[:, :1]


def noisy(x):
    objectives, constraints = bracket(x)
    return objectives * np.random.uniform(1, 1.1, objectives.shape), constraints


def patchy(x):
    objectives, constraints = bracket(x)
    return np.where(x[:, 1:] > 1, np.nan, objectives), constraints


def main_thread_only(x):
    assert threading.current_thread() is threading.main_thread()
    return bracket(x)


def problem(function=bracket, **options):
    return Problem(function, [0.1, 0], [1, 5], **options)
