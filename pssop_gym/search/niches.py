"""Keeping a population spread over different solutions, and not over variants of its best."""

from typing import NamedTuple

from pssop_gym.kernels.jit import Floats, Indices, inline, inner, unsigned
from pssop_gym.search.selection import pareto_ranks

# These keep the cost linear in the population, whatever the size of the problem.
_SAMPLE = 96  # a distance is estimated from at most so many genes
_REACH = 256  # an individual is compared with at most so many leaders, the nearest on the front


class Niche(NamedTuple):
    """The size of a niche. Two individuals share a niche if they are closer than `radius`.

    Their distance is the mean absolute difference of their first `genes` genes.
    """

    genes: int
    radius: float


@inner
def demote_followers(
    niche: Niche,
    genes: Floats,
    slots: Indices,
    f1: Floats,
    f2: Floats,
    order: Indices,
    rank: Indices,
    spare: Indices,
    work: Indices,
) -> None:
    """Rank the leaders among themselves, and the followers behind them all.

    A follower shares a niche with a leader that is no worse in either objective; the rest are
    leaders. So no point of the first front is lost. A leader that repeats a point ranks behind the
    first copy. `order` and `rank` are as `pareto_ranks` left them; ranks stay below `len(order)`.
    """
    count, last = 0, len(order)  # leaders fill `spare` from the front, and followers from the back
    for i in order:
        follows = False
        for k in range(count - 1, max(count - _REACH, 0) - 1, -1):
            if f2[spare[k]] <= f2[i] and _near(niche, genes[slots[i]], genes[slots[spare[k]]]):
                follows = True
                break
        if follows:
            last -= 1
            spare[last] = i
        else:
            spare[count] = i
            count += 1
    pareto_ranks(f1, f2, spare[:count], rank, work, True)
    fronts = 0
    for i in spare[:count]:
        fronts = max(fronts, rank[i] + 1)
    for i in spare[count : len(order)]:
        rank[i] = min(len(order) - 1, rank[i] + fronts)


@inline
def _near(niche: Niche, a: Floats, b: Floats) -> bool:
    sample = min(niche.genes, _SAMPLE)
    stride, left = niche.genes / sample, niche.radius * sample
    for k in range(sample):
        gene = unsigned(k * stride)
        left -= abs(a[gene] - b[gene])
        if left <= 0:
            return False
    return True
