"""CMOQLMT's third helper: selection by a ratio indicator, and mating by angle."""

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.comparators.blend import regions
from pssop_gym.search.comparators.mating import differential
from pssop_gym.search.comparators.run import TINY, Population, Run

_NEIGHBOURS = 10  # mates come from so many members nearest in angle
_FAR_MATING = 0.3  # the chance that the second mate comes from anywhere instead
_COARSE = 0.5  # the chance that a generation of differential evolution takes its coarse setting
_NO_ANGLE, _ITSELF = 2.0, 3.0  # beyond any negated cosine, so that these sort last


def children_by_angle(
    run: Run, helper: Population, main: Population, ideal: Floats, share: float
) -> Floats:
    """Return a child for each member of a mating pool, of which the helper supplies `share`."""
    n, rng = run.size, run.rng
    own = int(share * n) or n
    pool = run.shuffled(helper)[:own] + run.shuffled(main)[: n - own]
    directions = pool.f - ideal
    with np.errstate(invalid="ignore"):
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    apart = np.nan_to_num(-directions @ directions.T, nan=_NO_ANGLE)
    np.fill_diagonal(apart, _ITSELF)
    b, c = rng.permuted(np.argsort(apart, kind="stable")[:, :_NEIGHBOURS], axis=1).T[:2]
    c = np.where(rng.random(n) < _FAR_MATING, rng.integers(n, size=n), c)
    coarse = run.use_de and rng.random() < _COARSE
    return differential(run, pool.x, pool.x[b], pool.x[c], coarse)


def select_by_indicator(pool: Population, size: int, ideal: Floats) -> Population:
    y = pool.f - ideal + TINY
    v = np.log((pool.violations / np.maximum(1, pool.violations.max(axis=0))).sum(axis=1) + TINY)
    first, second = (column - column[:, None] for column in np.log(y).T)  # [member, rival]
    high, low = np.maximum(first, second), np.minimum(first, second)
    to_infeasible = np.maximum(np.maximum(high, -low), v - v[:, None])
    indicator = np.where(pool.cv == 0, np.where(high > 0, high, low), to_infeasible)
    np.fill_diagonal(indicator, np.inf)
    merit = indicator.min(axis=1)
    alive = merit >= 0
    if alive.sum() <= size:
        return pool[np.argsort(-merit, kind="stable")[:size]]

    indicator[:, ~alive] = np.inf
    region = regions(y, size)
    counts = np.bincount(region[alive], minlength=size)
    fullness = counts * (len(pool) + 1) + counts  # the second term breaks ties, and is not updated
    for _ in range(alive.sum() - size):
        fullest = fullness.argmax()
        members = np.flatnonzero(alive & (region == fullest))
        loser = members[indicator[members].min(axis=1).argmin()]
        alive[loser], indicator[:, loser] = False, np.inf
        fullness[fullest] -= len(pool) + 1
    return pool[alive]
