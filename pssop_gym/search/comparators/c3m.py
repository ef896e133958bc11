"""C3M (Sun et al., 2023): no constraints, then one at a time, then all."""

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.comparators.mating import differential, ga, tournament
from pssop_gym.search.comparators.nsga2 import fronts_and_crowding
from pssop_gym.search.comparators.run import Population, Run, Steps
from pssop_gym.search.comparators.spea2 import ALL, NONE, Ranked, rate, select

_SETTLED = 1e-3  # a stage ends when the objectives' sum moves by less than this share of their mean
_MERGE_AT = 0.7  # the share of the budget at which the last stage begins, settled or not


def search(run: Run) -> Steps:
    n = run.size
    main = rate((yield run.random_candidates()), NONE)
    constraints = main.population.violations.shape[1]
    counted = [NONE, *(slice(k, k + 1) for k in range(constraints)), ALL]
    last_stage = constraints + 1
    archive = main.population
    singles = dict.fromkeys(range(1, last_stage), main.population)  # each heeds one constraint
    stage, restart, merged = 0, False, False
    waiting: list[int] = []
    level = float(main.population.f.sum())
    while (yield main.population):
        if restart and stage < last_stage:
            main, restart = rate((yield run.random_candidates()), counted[stage]), False
        if stage == last_stage and not merged:
            everyone = sum(singles.values(), start=archive) + main.population
            main, merged = select(everyone, n, ALL), True
        before, level = level, float(np.abs(main.population.f).sum())
        children = yield _children(run, main)
        main = select(main.population + children, n, counted[stage])
        if merged:
            continue
        singles = {k: select(q + children, n, counted[k]).population for k, q in singles.items()}
        settled = abs(level - before) <= _SETTLED * level / (2 * n)
        if settled and not fronts_and_crowding(main.population.f)[0].any():
            restart, waiting = True, _still_waiting(singles, stage, waiting)
            stage = waiting[0] if waiting else last_stage
        if run.spent >= _MERGE_AT * run.budget:
            stage = last_stage
        archive = _archive(archive + main.population + children, n)
    return main.population


def _children(run: Run, main: Ranked) -> Floats:
    x = main.population.x
    if not run.use_de:
        return ga(run, x[tournament(run, run.size, main.fitness)])
    b, c = tournament(run, 2 * len(x), main.fitness).reshape(2, -1)
    return differential(run, x, x[b], x[c])


def _still_waiting(singles: dict[int, Population], stage: int, waiting: list[int]) -> list[int]:
    """Return the constraints that are yet to be handled alone, in order."""
    numbers = fronts_and_crowding(np.concatenate([q.f for q in singles.values()]))[0]
    fronts = dict(zip(singles, numbers.reshape(len(singles), -1), strict=True))
    if stage == 0:
        return sorted(singles, key=lambda k: (fronts[k].min(), k), reverse=True)
    return [k for k in waiting if k != stage and fronts[k].max() > fronts[stage].min()]


def _archive(pool: Population, size: int) -> Population:
    pool = pool[pool.cv == 0]
    if not len(pool):
        return pool
    front, crowding = fronts_and_crowding(pool.f)
    places = np.flatnonzero(front == 0)
    if len(places) > size:
        places = places[np.argsort(-crowding[places], kind="stable")[:size]]
    return pool[places]
