"""A short pilot run, which finds the ideal and reference points if the user gave none."""

import numpy as np

from pssop_gym.checks.errors import InstanceError
from pssop_gym.general.engine import GeneralEngine
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.boxes import box_around
from pssop_gym.search.budget import Budget
from pssop_gym.search.hypervolume import front_of
from pssop_gym.search.loop import Search
from pssop_gym.search.problem import FAILED, Corners, SearchProblem

_SEED = 20_000_003  # a seed that no run of a study or a training uses
_POPULATION = 40
_EQUAL_MIX = 0


def pilot_budget(n_var: int) -> int:
    """Return a pilot run's budget: 100 evaluations for each variable, and at least 2,000."""
    return max(100 * n_var, 2000)


def pilot_box(problem: SearchProblem) -> Corners:
    """Return a box around a pilot run's front. A corner that the problem has already is kept.

    The margin in each objective is the width of the front, plus how far its median moved in the
    last three quarters of the pilot. The ideal point lies two margins below the front, and the
    reference point one margin above it.
    """
    budget = pilot_budget(problem.n_var)
    search = Search(problem, GeneralEngine(), Budget(_POPULATION, budget), _SEED)
    search.step(_EQUAL_MIX, decisions=4)
    early = _front(search)
    search.finish(_EQUAL_MIX)
    late = _front(search)
    if not len(late):
        raise InstanceError(f"{problem.name} gave NaN or infinity for all of {budget:,} candidates")
    moved = np.abs(np.median(early, axis=0) - np.median(late, axis=0)) if len(early) else 0.0
    return problem.flipped_box(box_around(late, problem.flipped_box(problem.box), moved))


def _front(search: Search) -> Floats:
    """Return population 1's feasible front or, if it has under two points, all scored members."""
    _, objectives, violations = search.engine.population()
    front = front_of(objectives, violations)
    return objectives[front] if len(front) > 1 else objectives[violations < FAILED]
