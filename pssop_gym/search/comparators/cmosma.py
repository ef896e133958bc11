"""CMOSMA (He et al., 2022): two populations that mate along self-organising maps."""

import math

import numpy as np

from pssop_gym.jit import Floats, inner, kernel
from pssop_gym.search.comparators.mating import ga
from pssop_gym.search.comparators.problem import Crowd, Places, Problem
from pssop_gym.search.comparators.spea2 import ALL, NONE, select

_NEIGHBOURS = 5


def run(problem: Problem) -> Crowd:
    n, rng = problem.size, problem.rng
    crowds = [problem.new_population() for _ in range(2)]
    maps = [crowd.x.copy() for crowd in crowds]
    lessons = [crowd.x for crowd in crowds]
    line = np.arange(n)
    neighbours = np.argsort(np.abs(line[:, None] - line), kind="stable")[:, 1 : _NEIGHBOURS + 1]
    while problem.goes_on(crowds[0]):
        for neurons, vectors in zip(maps, lessons, strict=True):
            _train(neurons, vectors, problem.spent, float(problem.budget))
        children = []
        for neurons, crowd in zip(maps, crowds, strict=True):
            holder = np.full(n, -1)
            _settle(neurons, crowd.x, rng.permutation(n), holder)
            near = holder[neighbours[line, rng.integers(_NEIGHBOURS, size=n)]]
            mates = np.where(rng.random(n) < 0.9, near, rng.integers(n, size=n))
            children.append(ga(problem, crowd.x[np.concatenate([holder, mates])]))
        for i, rule in enumerate((ALL, NONE)):
            old = {x.tobytes() for x in crowds[i].x}
            crowds[i] = select(crowds[i] + children[0] + children[1], n, rule).crowd
            new = {tuple(x.tolist()) for x in crowds[i].x if x.tobytes() not in old}
            lessons[i] = np.array(sorted(new)).reshape(-1, problem.dimension)
    return crowds[0]


@kernel
def _train(neurons: Floats, vectors: Floats, spent: int, budget: float) -> None:
    for s in range(len(vectors)):
        remaining = 1 - (spent + s + 1) / budget
        winner, least = 0, np.inf
        for u in range(len(neurons)):
            distance = _distance(neurons[u], vectors[s])
            if distance < least:
                winner, least = u, distance
        for u in range(len(neurons)):
            if abs(u - winner) < remaining * len(neurons) / 2:
                pull = 0.7 * remaining * math.exp(-abs(u - winner))
                for k in range(neurons.shape[1]):
                    neurons[u, k] += pull * (vectors[s, k] - neurons[u, k])


@kernel
def _settle(neurons: Floats, vectors: Floats, order: Places, holder: Places) -> None:
    """Each member in turn takes the nearest neuron that is free."""
    for member in order:
        best, least = 0, np.inf
        for u in range(len(neurons)):
            if holder[u] < 0:
                distance = _distance(neurons[u], vectors[member])
                if distance < least:
                    best, least = u, distance
        holder[best] = member


@inner
def _distance(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += (a[k] - b[k]) ** 2
    return total
