"""TriP, also called DP-PPS (Ming, Gong, Wang and Lu, 2022): push-pull search beside two helpers."""

import math

import numpy as np

from pssop_gym.jit import Floats, kernel
from pssop_gym.search.comparators.blend import (
    blend_constrained,
    blend_penalised,
    novelty,
    ramp,
    weights,
)
from pssop_gym.search.comparators.mating import differential, ga, tournament
from pssop_gym.search.comparators.problem import Crowd, Places, Problem
from pssop_gym.search.comparators.spea2 import raw_fitness, truncate


def run(problem: Problem) -> Crowd:
    n = problem.size
    main = _PushPull(problem)
    strict, lenient = problem.new_population(), problem.new_population()
    alpha, rho = ramp(10 * n / problem.budget), problem.generations / 2 - 1
    archive = _archive(main.crowd, n)
    while problem.goes_on(main.crowd):
        main.generation()
        strict, lenient = problem.shuffled(strict), problem.shuffled(lenient)
        gamma = novelty(lenient, strict)
        strict = blend_constrained(strict, n, alpha).crowd
        lenient = blend_penalised(lenient, n, alpha, gamma, rho).crowd
        parents = tournament(problem, 2 * n, np.arange(2.0 * n) % n)
        children = ga(problem, (strict + lenient).x[parents], half=True)
        alpha = ramp(5 * problem.progress)
        rho = problem.generations / 2 - math.ceil(problem.spent / (2 * n))
        strict = blend_constrained(strict + children, n, alpha).crowd
        lenient = blend_penalised(lenient + children, n, alpha, gamma, rho).crowd
        archive = _archive(archive + main.crowd, n)
    # With nothing feasible, the constrained helper still holds the closest miss.
    return _archive(archive + strict, n) or strict


class _PushPull:
    """A member for each weight. Constraints are ignored until it settles, then tightened."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.crowd = problem.new_population()
        self.ideal = self.crowd.f.min(axis=0)
        self.weights = w = weights(problem.size)
        nearest = np.argsort(np.linalg.norm(w[:, None] - w, axis=2), kind="stable")
        self.neighbours = nearest[:, : math.ceil(problem.size / 10)]
        self.corners = [np.zeros(4)]
        self.first_allowance = self.allowance = math.inf  # infinite while pushing

    def generation(self) -> None:
        problem, crowd, rng = self.problem, self.crowd, self.problem.rng
        self._update_allowance()
        local, shuffled = rng.random(problem.size) < 0.9, rng.permuted(self.neighbours, axis=1)
        for i in range(problem.size):
            rivals = shuffled[i].copy() if local[i] else rng.permutation(problem.size)
            a, b, c = (crowd.x[k : k + 1] for k in (i, *rivals[:2]))
            child = differential(problem, a, b, c)
            if not len(child):
                return
            np.minimum(self.ideal, child.f[0], out=self.ideal)
            beaten = _beaten(
                crowd.f,
                crowd.cv,
                child.f[0],
                child.cv[0],
                rivals,
                self.weights,
                self.ideal,
                self.allowance,
            )
            for k in rivals[:beaten]:
                crowd.x[k], crowd.f[k] = child.x[0], child.f[0]
                crowd.violations[k] = child.violations[0]

    def _update_allowance(self) -> None:
        self.corners.append(np.concatenate([self.ideal, self.crowd.f.max(axis=0)]))
        t, cv = len(self.corners), self.crowd.cv
        if self.allowance == math.inf and t >= 20:
            then = self.corners[-20]
            if (np.abs(self.corners[-1] - then) / np.maximum(then, 1e-6)).max() <= 0.1:
                self.first_allowance = self.allowance = float(cv.max())
        if self.allowance < math.inf:
            if (cv <= 1e-6).mean() < 0.95:
                self.allowance *= 0.95
            else:
                end = 0.9 * self.problem.generations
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
    """Move the first rivals that the child replaces, two at most, to the front. Counts them."""
    found = 0
    for k in rivals:
        own = max(w[k, 0] * abs(child[0] - z[0]), w[k, 1] * abs(child[1] - z[1]))
        other = max(w[k, 0] * abs(f[k, 0] - z[0]), w[k, 1] * abs(f[k, 1] - z[1]))
        level = child_cv == cv[k] or max(child_cv, cv[k]) <= allowance
        if (own <= other and level) or (allowance < np.inf and child_cv < cv[k]):
            rivals[found] = k
            found += 1
            if found == 2:
                break
    return found


def _archive(pool: Crowd, size: int) -> Crowd:
    pool = pool[pool.cv == 0]
    if len(pool) > size:
        pool = pool[raw_fitness(pool.f, pool.cv) == 0]
    return pool[truncate(pool.f, size)] if len(pool) > size else pool
