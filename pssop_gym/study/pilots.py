"""The boxes of the user's problems that are new to a study."""

from pssop_gym.general.problem import Problem
from pssop_gym.own.packing import copied
from pssop_gym.problems.loading import with_box
from pssop_gym.runtime.generators import borrowed_generators
from pssop_gym.search.problem import Corners, SearchProblem


class Pilots:
    """The pilot runs of one call. Those of an earlier call may have read other data."""

    def __init__(self) -> None:
        self._boxes: dict[str, Corners] = {}

    def boxed_copy(self, problem: SearchProblem) -> SearchProblem:
        """The pilot runs on a copy of its own, so that no run inherits what it leaves behind."""
        with borrowed_generators(0):
            box = with_box(copied(problem), self._boxes).box
        boxed: SearchProblem = copied(problem).replace(box=box, identity=problem.identity)
        return boxed


def has_given_box(problem: SearchProblem) -> bool:
    """Whether no corner of its box comes from a pilot, be it one that an environment ran."""
    if isinstance(problem, Problem) and problem.front is None:
        problem = problem.replace(box=problem._given_box)
    return problem.has_box
