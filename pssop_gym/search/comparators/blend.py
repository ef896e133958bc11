"""Weight vectors, and the selection that blends a convergence rank with a diversity rank."""

import functools
import math

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.comparators.run import TINY, Places, Population
from pssop_gym.search.comparators.spea2 import Ranked, isolation, raw_fitness, truncate

_LARGEST_POWER = 600  # the largest exponent of e, so that kappa stays finite


@functools.cache
def weights(size: int) -> Floats:
    t = np.linspace(0, 1, size)
    return np.maximum(np.column_stack([t, 1 - t]), TINY)


def regions(vectors: Floats, size: int) -> Places:
    """Return, for each vector, the index of the weight vector at the smallest angle to it."""
    w = weights(size)
    return (vectors @ (w / np.linalg.norm(w, axis=1, keepdims=True)).T).argmax(axis=1)


def ramp(x: float) -> float:
    """Return a sigmoid of `x`, which rises from 0 at x = 0 towards 1."""
    return 2 / (1 + math.exp(-x)) - 1


def novelty(population: Population, main: Population) -> float:
    """Return gamma: the share of `population` whose objectives are absent from `main`."""
    known = set(map(tuple, main.f.tolist()))
    return sum(tuple(point) not in known for point in population.f.tolist()) / len(population)


def blend_constrained(pool: Population, size: int, alpha: float) -> Ranked:
    """Select by the blend, with infeasible members moved past the worst point by violation."""
    f, cv = pool.f, pool.cv
    low, high = f.min(axis=0), f.max(axis=0)
    w = weights(size)[regions((high - low)[None], size)[0]]
    moved = np.where(cv[:, None] > 0, high + cv[:, None] * w / np.linalg.norm(w), f)
    handicap = np.where(cv > 0, float(len(pool)), 0.0)
    return _blend(pool, size, alpha, moved, raw_fitness(f, cv), regions(f - low, size), handicap)


def blend_penalised(pool: Population, size: int, alpha: float, gamma: float, rho: float) -> Ranked:
    """Select by the blend, with infeasible members moved towards their region's worst point.

    They move further as `rho` falls.
    """
    f, cv = pool.f, pool.cv
    region = regions(f - f.min(axis=0), size)
    worst = np.full((size, 2), -np.inf)
    np.maximum.at(worst, region, f)
    kappa = math.exp(min(max(rho, -_LARGEST_POWER), _LARGEST_POWER)) / max(gamma, TINY)
    moved = f + ((cv / (cv.max() or 1.0)) ** kappa)[:, None] * (worst[region] - f)
    nothing = np.zeros(len(pool))
    return _blend(pool, size, alpha, moved, raw_fitness(moved, nothing), region, nothing)


def _blend(
    pool: Population,
    size: int,
    alpha: float,
    moved: Floats,
    raw: Floats,
    region: Places,
    handicap: Floats,
) -> Ranked:
    f = pool.f
    crowdedness = -isolation(f)
    flagged = np.zeros(len(pool), bool)
    if len(best := np.flatnonzero(raw == 0)) > size:
        flagged[best] = ~truncate(f[best], size)
    convergence = np.lexsort((crowdedness, flagged, raw)).argsort()

    along = ((moved - f.min(axis=0)) * weights(size)[region]).sum(axis=1)
    position = np.lexsort((along, region)).argsort()
    number = position - np.searchsorted(np.sort(region), region)
    diversity = np.lexsort((crowdedness, number + handicap)).argsort()

    score = alpha * convergence + (1 - alpha) * diversity
    places = np.argsort(score, kind="stable")[:size]
    return Ranked(pool[places], score[places], places)
