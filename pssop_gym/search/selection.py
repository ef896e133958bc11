"""Non-dominated sorting and crowding for two objectives, in n log n."""

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, inner
from pssop_gym.kernels.sorting import argsort


@inner
def pareto_ranks(
    f1: Floats, f2: Floats, order: Indices, rank: Indices, work: Indices, demote_clones: bool
) -> None:
    """Sort the indices in `order` by (f1, f2) and write their front numbers, from 0, to `rank`.

    Equal points share a front, unless `demote_clones` lets each dominate the later ones.
    """
    argsort(f2, order, work)
    argsort(f1, order, work)
    # A point joins the first front whose latest member does not dominate it. Those members'
    # f2 rises from front to front, so bisection finds it.
    latest = work
    fronts = 0
    for place in range(len(order)):
        i = order[place]
        if place and not demote_clones:
            previous = order[place - 1]
            if f1[i] == f1[previous] and f2[i] == f2[previous]:
                rank[i] = rank[previous]
                continue
        low, size = 0, fronts
        while size > 1:
            half = size >> 1
            low += half * (f2[latest[low + half - 1]] <= f2[i])
            size -= half
        if size:
            low += f2[latest[low]] <= f2[i]
        latest[low] = i
        rank[i] = low
        fronts = max(fronts, low + 1)


@inner
def add_crowding(
    values: Floats, front: Indices, distance: Floats, order: Indices, work: Indices
) -> None:
    """Add one objective's part of the crowding distance to the members of a front."""
    n = len(front)
    order = order[:n]
    for k in range(n):
        order[k] = front[k]
    argsort(values, order, work)
    extent = values[order[n - 1]] - values[order[0]]
    distance[order[0]] = distance[order[n - 1]] = np.inf
    if extent > 0:
        for k in range(1, n - 1):
            distance[order[k]] += (values[order[k + 1]] - values[order[k - 1]]) / extent
