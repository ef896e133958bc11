"""TriP, also called DP-PPS (Ming, Gong, Wang and Lu, 2022): push-pull search beside two helpers."""

import math
from collections.abc import Generator

import numpy as np

from pssop_gym.kernels.jit import Floats, kernel
from pssop_gym.search.comparators.blend import (
    blend_constrained,
    blend_penalised,
    novelty,
    ramp,
    weights,
)
from pssop_gym.search.comparators.mating import differential, ga, tournament
from pssop_gym.search.comparators.run import TINY, Places, Population, Run, Steps
from pssop_gym.search.comparators.spea2 import raw_fitness, truncate

_FIRST_RAMP, _RAMP = 10, 5  # how soon the blend turns from diversity to convergence
_WEIGHTS_PER_NEIGHBOUR = 10  # a weight's neighbourhood is a tenth of all weights
_LOCAL_MATING = 0.9  # the chance that mates and rivals come from there, and not from all
_MOST_REPLACED = 2  # members that one child may replace, so it cannot take over a neighbourhood
# Pushing ends when the population's corners move by at most this share in so many generations.
_SETTLED, _LOOK_BACK = 0.1, 20
# Pulling shrinks the allowed violation by a factor until this share is feasible. From then on it
# follows a curve that reaches zero at a share of the generations.
_MOSTLY_FEASIBLE, _SHRINKING, _PULL_END = 0.95, 0.95, 0.9


def search(run: Run) -> Steps:
    n = run.size
    main = _PushPull(run, (yield run.random_candidates()))
    strict, lenient = (yield run.random_candidates()), (yield run.random_candidates())
    alpha, rho = ramp(_FIRST_RAMP * n / run.budget), run.generations / 2 - 1
    archive = _archive(main.population, n)
    while (yield main.population):
        yield from main.generation()
        strict, lenient = run.shuffled(strict), run.shuffled(lenient)
        gamma = novelty(lenient, strict)
        strict = blend_constrained(strict, n, alpha).population
        lenient = blend_penalised(lenient, n, alpha, gamma, rho).population
        parents = tournament(run, 2 * n, np.arange(2.0 * n) % n)
        children = yield ga(run, (strict + lenient).x[parents], half=True)
        alpha = ramp(_RAMP * run.progress)
        rho = run.generations / 2 - math.ceil(run.spent / (2 * n))
        strict = blend_constrained(strict + children, n, alpha).population
        lenient = blend_penalised(lenient + children, n, alpha, gamma, rho).population
        archive = _archive(archive + main.population, n)
    # With nothing feasible, the constrained helper still holds the closest miss.
    return _archive(archive + strict, n) or strict


class _PushPull:
    """The push-pull population, with a member for each weight vector.

    Constraints are ignored until the population settles, and are then tightened.
    """

    def __init__(self, run: Run, population: Population) -> None:
        self.run, self.population = run, population
        self.ideal = self.population.f.min(axis=0)
        self.weights = w = weights(run.size)
        nearest = np.argsort(np.linalg.norm(w[:, None] - w, axis=2), kind="stable")
        self.neighbours = nearest[:, : math.ceil(run.size / _WEIGHTS_PER_NEIGHBOUR)]
        self.corners = [np.zeros(4)]
        self.first_allowance = self.allowance = math.inf  # infinite while pushing

    def generation(self) -> Generator[Floats, Population, None]:
        run, population, rng = self.run, self.population, self.run.rng
        self._update_allowance()
        local = rng.random(run.size) < _LOCAL_MATING
        shuffled = rng.permuted(self.neighbours, axis=1)
        cv = population.cv
        for i in range(run.size):
            rivals = shuffled[i].copy() if local[i] else rng.permutation(run.size)
            x, (j, k) = population.x, rivals[:2].tolist()
            child = yield differential(run, x[i : i + 1], x[j : j + 1], x[k : k + 1])
            if not len(child):
                return
            objectives, violation = child.f[0], child.cv[0]
            np.minimum(self.ideal, objectives, out=self.ideal)
            beaten = _beaten(
                population.f,
                cv,
                objectives,
                violation,
                rivals,
                self.weights,
                self.ideal,
                self.allowance,
            )
            for k in rivals[:beaten].tolist():
                population.x[k], population.f[k] = child.x[0], objectives
                population.violations[k], cv[k] = child.violations[0], violation

    def _update_allowance(self) -> None:
        self.corners.append(np.concatenate([self.ideal, self.population.f.max(axis=0)]))
        t, cv = len(self.corners), self.population.cv
        if self.allowance == math.inf and t >= _LOOK_BACK:
            then = self.corners[-_LOOK_BACK]
            if (np.abs(self.corners[-1] - then) / np.maximum(then, TINY)).max() <= _SETTLED:
                self.first_allowance = self.allowance = float(cv.max())
        if self.allowance < math.inf:
            if (cv <= TINY).mean() < _MOSTLY_FEASIBLE:
                self.allowance *= _SHRINKING
            else:
                end = _PULL_END * self.run.generations
                self.allowance = self.first_allowance * (1 - t / end) ** 2


@kernel
def _beaten(
    f: Floats,
    cv: Floats,
    child: Floats,
    child_cv: float,
    rivals: Places,
    w: Floats,
    z: Floats,
    allowance: float,
) -> int:
    """Move the first rivals that the child replaces to the start of `rivals`, and count them."""
    found = 0
    for k in rivals:
        own = max(w[k, 0] * abs(child[0] - z[0]), w[k, 1] * abs(child[1] - z[1]))
        other = max(w[k, 0] * abs(f[k, 0] - z[0]), w[k, 1] * abs(f[k, 1] - z[1]))
        level = child_cv == cv[k] or max(child_cv, cv[k]) <= allowance
        if (own <= other and level) or (allowance < np.inf and child_cv < cv[k]):
            rivals[found] = k
            found += 1
            if found == _MOST_REPLACED:
                break
    return found


def _archive(pool: Population, size: int) -> Population:
    pool = pool[pool.cv == 0]
    if len(pool) > size:
        pool = pool[raw_fitness(pool.f, pool.cv) == 0]
    return pool[truncate(pool.f, size)] if len(pool) > size else pool
