"""CMOSMA (He et al., 2022): two populations that mate along self-organising maps."""

import math

import numpy as np

from pssop_gym.kernels.jit import Floats, inner, kernel
from pssop_gym.search.comparators.mating import ga
from pssop_gym.search.comparators.run import Places, Run, Steps
from pssop_gym.search.comparators.spea2 import ALL, NONE, select

_NEIGHBOURS = 5  # a neuron has so many neighbours on its line
_LOCAL_MATING = 0.9  # the chance that a mate is a neighbour's member, and not any
_LEARNING_RATE = 0.7  # the map's rate at first; it falls to zero as the budget is spent


def search(run: Run) -> Steps:
    n, rng = run.size, run.rng
    populations = [(yield run.random_candidates()), (yield run.random_candidates())]
    maps = [population.x.copy() for population in populations]
    lessons = [population.x for population in populations]
    line = np.arange(n)
    neighbours = np.argsort(np.abs(line[:, None] - line), kind="stable")[:, 1 : _NEIGHBOURS + 1]
    while (yield populations[0]):
        for neurons, vectors in zip(maps, lessons, strict=True):
            _train(neurons, vectors, run.spent, float(run.budget))
        children = []
        for neurons, population in zip(maps, populations, strict=True):
            holder = np.full(n, -1)
            _settle(neurons, population.x, rng.permutation(n), holder)
            near = holder[neighbours[line, rng.integers(_NEIGHBOURS, size=n)]]
            mates = np.where(rng.random(n) < _LOCAL_MATING, near, rng.integers(n, size=n))
            children.append((yield ga(run, population.x[np.concatenate([holder, mates])])))
        for i, counted in enumerate((ALL, NONE)):
            old = {x.tobytes() for x in populations[i].x}
            populations[i] = select(
                populations[i] + children[0] + children[1], n, counted
            ).population
            new = {tuple(x.tolist()) for x in populations[i].x if x.tobytes() not in old}
            lessons[i] = np.array(sorted(new)).reshape(-1, run.dimension)
    return populations[0]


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
                pull = _LEARNING_RATE * remaining * math.exp(-abs(u - winner))
                for k in range(neurons.shape[1]):
                    neurons[u, k] += pull * (vectors[s, k] - neurons[u, k])


@kernel
def _settle(neurons: Floats, vectors: Floats, order: Places, holder: Places) -> None:
    """Give each member in turn the nearest free neuron, and write that into `holder`."""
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
