"""EMCMO (Qiao et al., 2022): a constrained and an unconstrained task that trade solutions."""

from pssop_gym.search.comparators.mating import ga, tournament
from pssop_gym.search.comparators.run import Run, Steps
from pssop_gym.search.comparators.spea2 import ALL, NONE, rate, select

_COUNTED = (ALL, NONE)
_FIRST_STAGE = 0.2  # the share of the budget in which the tasks always trade their children
_ADULTS_PER_CHILD = 2  # a task has twice as many adults as children, so this ratio is a tie


def search(run: Run) -> Steps:
    n = run.size
    tasks = []
    for counted in _COUNTED:
        tasks.append(rate((yield run.random_candidates()), counted))
    first_stage = True
    while (yield tasks[0].population):
        children = []
        for population, fitness, _ in tasks:
            parents = run.rng.integers(n, size=n) if first_stage else tournament(run, n, fitness)
            children.append((yield ga(run, population.x[parents], half=True)))
        adults_help = [False, False]
        if not first_stage:
            for i in (0, 1):
                places = select(tasks[1 - i].population + children[1 - i], n, _COUNTED[i]).places
                adults_help[i] = bool((places < n).sum() > _ADULTS_PER_CHILD * (places >= n).sum())
        for i in (0, 1):
            guests = children[1 - i]
            if adults_help[i]:
                guests = run.shuffled(tasks[1 - i].population)[: n // 2]
            tasks[i] = select(tasks[i].population + children[i] + guests, n, _COUNTED[i])
        first_stage = first_stage and run.progress < _FIRST_STAGE
    return tasks[0].population
