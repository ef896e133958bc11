"""EMCMO (Qiao et al., 2022): a constrained and an unconstrained task that trade solutions."""

from pssop_gym.search.comparators.mating import ga, tournament
from pssop_gym.search.comparators.problem import Crowd, Problem
from pssop_gym.search.comparators.spea2 import ALL, NONE, rate, select

_RULES = (ALL, NONE)


def run(problem: Problem) -> Crowd:
    n = problem.size
    tasks = [rate(problem.new_population(), rule) for rule in _RULES]
    first_stage = True
    while problem.goes_on(tasks[0].crowd):
        children = []
        for crowd, fitness, _ in tasks:
            if first_stage:
                parents = problem.rng.integers(n, size=n)
            else:
                parents = tournament(problem, n, fitness)
            children.append(ga(problem, crowd.x[parents], half=True))
        adults_help = [False, False]
        for i in () if first_stage else (0, 1):
            places = select(tasks[1 - i].crowd + children[1 - i], n, _RULES[i]).places
            adults_help[i] = bool((places < n).sum() > 2 * (places >= n).sum())
        for i in (0, 1):
            guests = children[1 - i]
            if adults_help[i]:
                guests = problem.shuffled(tasks[1 - i].crowd)[: n // 2]
            tasks[i] = select(tasks[i].crowd + children[i] + guests, n, _RULES[i])
        first_stage = first_stage and problem.progress < 0.2
    return tasks[0].crowd
