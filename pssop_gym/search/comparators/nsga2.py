"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002), and its fronts and crowding."""

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, kernel
from pssop_gym.kernels.sorting import argsort, sort_space
from pssop_gym.search.comparators.mating import ga
from pssop_gym.search.comparators.run import Places, Population, Run, Steps
from pssop_gym.search.selection import add_crowding, pareto_ranks


def search(run: Run) -> Steps:
    pool = yield run.random_candidates()
    while True:
        front, crowding = fronts_and_crowding(pool.f, pool.cv)
        places = np.sort(np.lexsort((-crowding, front))[: run.size])
        population = pool[places]
        if not (yield population):
            return population
        parents = _parents(run, population, crowding[places])
        pool = population + (yield ga(run, population.x[parents]))


def _parents(run: Run, population: Population, crowding: Floats) -> Places:
    """Choose parents as pymoo does, by tournaments between neighbours in two shuffles.

    Violation decides, then dominance, and then crowding. Drawing with replacement, or competing by
    front number, measurably costs hypervolume.
    """
    line = np.concatenate([run.rng.permutation(run.size) for _ in range(2)])
    a, b, f, cv = line[::2], line[1::2], population.f, population.cv
    dominance = (f[a] > f[b]).any(axis=1).astype(int) - (f[a] < f[b]).any(axis=1)
    b_wins = np.where(dominance != 0, dominance > 0, crowding[b] > crowding[a])
    winners = np.where(np.where(cv[a] + cv[b] > 0, cv[b] < cv[a], b_wins), b, a)
    return np.concatenate([winners[::2], winners[1::2]])  # so that neighbours mate


def fronts_and_crowding(f: Floats, cv: Floats | None = None) -> tuple[Floats, Floats]:
    """Return each point's front number and crowding distance.

    Feasible points form Pareto fronts. The others follow, with a front for each total violation.
    """
    n = len(f)
    cv = np.zeros(n) if cv is None else cv
    front, crowding = np.zeros(n), np.zeros(n)
    front[cv > 0] = n + np.unique(cv[cv > 0], return_inverse=True)[1]
    feasible = np.flatnonzero(cv <= 0).astype(np.uint32)
    if f.shape[1] > 2 and len(feasible):  # the kernel ranks two objectives only
        import moocore

        front[feasible], feasible = moocore.pareto_rank(f[feasible]), feasible[:0]
    _measure(f.T.copy(), feasible, front, crowding, np.zeros((2, n), np.uint32), sort_space(n))
    return front, crowding


@kernel
def _measure(
    f: Floats, feasible: Indices, front: Floats, crowding: Floats, spare: Indices, work: Indices
) -> None:
    order, rank = spare[0], spare[1]
    pareto_ranks(f[0], f[1], feasible, rank, work, False)
    for i in feasible:
        front[i] = rank[i]
    for i in range(len(order)):
        order[i] = i
    argsort(front, order, work)
    start = 0
    for stop in range(1, len(order) + 1):
        if stop == len(order) or front[order[stop]] != front[order[start]]:
            for objective in range(len(f)):
                add_crowding(f[objective], order[start:stop], crowding, rank, work)
            start = stop
