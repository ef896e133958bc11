"""The six ways in which `ncsea-general` makes a child."""

import math

from pssop_gym.general.state import COUNT, SHARE, State
from pssop_gym.kernels.jit import Floats, inline, inner, signed, unsigned
from pssop_gym.kernels.rng import Rng, below, uniform
from pssop_gym.search.pool import Pool
from pssop_gym.search.variation import crossover, mutated

_CROSSOVER, _HEAVY, _ONE, _DIFFERENCE, _NEIGHBOURS, _TOWARDS = range(COUNT)
_WINDOW = 8  # a parent and its neighbours on the front
_FROM_ENDS = 0.1  # the share of parents that are an end of their population, to widen the front
_POLYNOMIAL = 0.3  # the share of mutations that are polynomial; the others are of any size
_LOG_FINEST = math.log(0.003)  # of those sizes


@inner
def breed(pool: Pool, state: State, count: int, candidates: Floats) -> None:
    """Fill the first `count` free slots, and as many rows of `candidates` with the same."""
    genes, rng, settings = pool.genes, pool.rng, state.settings
    for c in range(count):
        k = signed(c + 0.5 < settings[SHARE] * count)
        draw, operator = uniform(rng), 0
        for other in range(COUNT - 1):
            operator += draw >= settings[other]
        slot = pool.children[c]
        mutations = _recombine(pool, state, k, operator, genes[slot])
        _mutate(rng, genes[slot], signed(mutations + uniform(rng)))
        for i in range(genes.shape[1]):
            candidates[c, i] = genes[slot, i]
        state.origins[c], state.is_new[slot] = k * COUNT + operator, 1


@inline
def _recombine(pool: Pool, state: State, k: int, operator: int, child: Floats) -> float:
    """Make a child of population `k`. Returns how many of its variables to mutate, on average."""
    genes, rng, members, width = pool.genes, pool.rng, pool.members[k], len(child)
    place = _parent(rng, state, k)
    first, size = 0, signed(state.sizes[k])  # the places of the members that it may mate with
    if operator >= _NEIGHBOURS and size > _WINDOW:
        first, size = min(max(place - _WINDOW // 2, 0), size - _WINDOW), _WINDOW
    better, worse = _pair(rng, state, k, first, size)
    parent = genes[members[unsigned(place)]]
    a, b = genes[members[unsigned(better)]], genes[members[unsigned(worse)]]
    if operator <= _HEAVY:
        crossover(rng, parent, a, child, state.spare)
        return 1.0 if operator == _CROSSOVER else math.sqrt(width)
    if operator == _ONE:
        for i in range(width):
            child[i] = parent[i]
        i, donor = below(rng, width), genes[members[unsigned(below(rng, size))]]
        anew = uniform(rng) < 0.5
        child[i] = uniform(rng) if anew else _clipped(donor[i] + 0.5 * (a[i] - b[i]))
        return 0.0
    if operator == _TOWARDS:
        goal = genes[pool.members[0, below(rng, pool.members.shape[1])]]
        step = 0.4 + 0.6 * uniform(rng)
        for i in range(width):
            child[i] = _clipped(parent[i] + step * (goal[i] - parent[i] + a[i] - b[i]))
        return 0.3
    step = 0.5 if operator == _DIFFERENCE else 0.3 + 1.5 * uniform(rng)
    for i in range(width):
        child[i] = _clipped(parent[i] + step * (a[i] - b[i]))
    return 0.3 if operator == _DIFFERENCE else 0.15


@inline
def _parent(rng: Rng, state: State, k: int) -> int:
    """A place in population `k`: one of its ends, or the better of two."""
    size, draw = signed(state.sizes[k]), uniform(rng)
    if draw < _FROM_ENDS:
        return 0 if draw < _FROM_ENDS / 2 else size - 1
    return _pair(rng, state, k, 0, size)[0]


@inline
def _pair(rng: Rng, state: State, k: int, first: int, size: int) -> tuple[int, int]:
    """Two different places among `size` from `first` on, with the better member's first."""
    one = signed(below(rng, size))
    other = one + 1 + signed(below(rng, size - 1))
    one, other = first + one, first + (other - size if other >= size else other)
    if state.ranks[k, unsigned(other)] < state.ranks[k, unsigned(one)]:
        return other, one
    return one, other


@inline
def _mutate(rng: Rng, child: Floats, count: int) -> None:
    for _ in range(count):
        i = below(rng, len(child))
        if uniform(rng) < _POLYNOMIAL:
            child[i] = mutated(child[i], uniform(rng))
        else:
            size = math.exp(_LOG_FINEST * uniform(rng))
            child[i] = _clipped(child[i] + size * (uniform(rng) - uniform(rng)))


@inline
def _clipped(x: float) -> float:
    return min(max(x, 0.0), 1.0)
