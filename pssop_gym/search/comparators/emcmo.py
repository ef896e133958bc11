"""EMCMO (Qiao et al., 2022): a constrained and an unconstrained task that trade solutions."""

from pssop_gym.search.comparators.mating import ga, tournament
from pssop_gym.search.comparators.problem import Population, Problem
from pssop_gym.search.comparators.spea2 import ALL, NONE, rate, select

_RULES = (ALL, NONE)
_FIRST_STAGE = 0.2  # the share of the budget in which the tasks always trade their children
_ADULTS_PER_CHILD = 2  # a task has twice as many adults as children, so this many more is level


def run(problem: Problem) -> Population:
    n = problem.size
    tasks = [rate(problem.new_population(), rule) for rule in _RULES]
    first_stage = True
    while problem.goes_on(tasks[0].population):
        children = []
        for population, fitness, _ in tasks:
            if first_stage:
                parents = problem.rng.integers(n, size=n)
            else:
                parents = tournament(problem, n, fitness)
            children.append(ga(problem, population.x[parents], half=True))
        adults_help = [False, False]
        for i in () if first_stage else (0, 1):
            places = select(tasks[1 - i].population + children[1 - i], n, _RULES[i]).places
            adults_help[i] = bool((places < n).sum() > _ADULTS_PER_CHILD * (places >= n).sum())
        for i in (0, 1):
            guests = children[1 - i]
            if adults_help[i]:
                guests = problem.shuffled(tasks[1 - i].population)[: n // 2]
            tasks[i] = select(tasks[i].population + children[i] + guests, n, _RULES[i])
        first_stage = first_stage and problem.progress < _FIRST_STAGE
    return tasks[0].population
