"""The box of a problem whose user gave none, from a short run."""

from pssop_gym.checks.errors import InstanceError
from pssop_gym.general.parts import GeneralParts
from pssop_gym.search.boxes import box_around
from pssop_gym.search.hypervolume import front_of
from pssop_gym.search.ncsea import Search
from pssop_gym.search.pool import PARETO
from pssop_gym.search.problem import FAILED, Rectangle, SearchProblem, usual_budget

_SEED = 20_000_003  # of no run that a study or a training makes
_POPULATION = 40
_EQUAL_MIX = 0


def pilot_budget(width: int) -> int:
    """100 evaluations a variable, and at least 2,000."""
    return usual_budget(width // 5)


def pilot_box(problem: SearchProblem) -> Rectangle:
    """Around the pilot's front. A corner that the problem has already is kept."""
    budget = pilot_budget(problem.width)
    search = Search(
        problem.box, GeneralParts(problem), (PARETO, PARETO), _POPULATION, budget, _SEED
    )
    while search.evaluations < budget:
        search.step(_EQUAL_MIX, budget)
    _, objectives, violations = search.population()
    if violations.min() >= FAILED:
        raise InstanceError(f"{problem.name} gave NaN or infinity for all of {budget:,} candidates")
    front = front_of(objectives, violations)
    return box_around(objectives[front if len(front) > 1 else violations < FAILED], problem.box)
