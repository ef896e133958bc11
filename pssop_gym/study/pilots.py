"""The boxes of the user's problems that are new to a study."""

from pssop_gym.general.problem import Problem
from pssop_gym.own.packing import copied
from pssop_gym.problems.loading import with_box
from pssop_gym.runtime.generators import borrowed_generators
from pssop_gym.search.problem import Corners, SearchProblem


class Pilots:
    """The pilot runs of one call. They are not reused, as a later call may read other data."""

    def __init__(self) -> None:
        self._boxes: dict[str, Corners] = {}

    def boxed_copy(self, problem: SearchProblem) -> SearchProblem:
        """Return a copy of a problem with its hypervolume box.

        The pilot runs on another copy, so that no run inherits the state that it leaves behind.
        """
        with borrowed_generators(0):
            box = with_box(copied(problem), self._boxes).box
        boxed: SearchProblem = copied(problem).replace(box=box, identity=problem.identity)
        return boxed


def has_given_box(problem: SearchProblem) -> bool:
    """Whether no corner of a problem's box comes from a pilot run, even an environment's."""
    if isinstance(problem, Problem) and problem.front is None:
        problem = problem.replace(box=problem._given_box)
    return problem.has_box
