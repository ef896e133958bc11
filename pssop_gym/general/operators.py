"""The six ways in which `ncsea-general` makes a child."""

import math

from pssop_gym.general.state import COUNT, SHARE, State
from pssop_gym.kernels.jit import Floats, Indices, inline, inner, signed, unsigned
from pssop_gym.kernels.rng import Rng, below, uniform
from pssop_gym.search.pool import Pool
from pssop_gym.search.variation import crossover, mutated

_CROSSOVER, _HEAVY, _ONE, _DIFFERENCE, _NEIGHBOURS, _FEW = range(COUNT)
_WINDOW = 8  # a parent and its neighbours on the front


@inner
def breed(pool: Pool, state: State, count: int, candidates: Floats) -> None:
    """Fill the first `count` free slots, and as many rows of `candidates` with the same."""
    genes, rng, settings = pool.genes, pool.rng, state.settings
    for c in range(count):
        k = signed(c + 0.5 < settings[SHARE] * count)
        members = pool.members[k, : state.sizes[k]]
        draw, operator = uniform(rng), 0
        for other in range(COUNT - 1):
            operator += draw >= settings[other]
        place, rival = below(rng, len(members)), below(rng, len(members))
        if state.ranks[k, rival] < state.ranks[k, place]:
            place = rival
        slot = pool.children[c]
        _make(rng, genes, members, place, operator, genes[slot], state.spare)
        for i in range(genes.shape[1]):
            candidates[c, i] = genes[slot, i]
        state.origins[c], state.is_new[slot] = k * COUNT + operator, 1


@inline
def _make(
    rng: Rng,
    genes: Floats,
    members: Indices,
    place: int,
    operator: int,
    child: Floats,
    spare: Floats,
) -> None:
    parent, width = genes[members[place]], len(child)
    first, size = 0, len(members)
    if operator >= _NEIGHBOURS and size > _WINDOW:
        first, size = min(max(place - _WINDOW // 2, 0), size - _WINDOW), _WINDOW
    one = below(rng, size)
    other = one + 1 + below(rng, size - 1)
    other -= size * (other >= size)
    a, b = genes[members[unsigned(first + one)]], genes[members[unsigned(first + other)]]
    mutations = 0.0
    if operator <= _HEAVY:
        crossover(rng, parent, a, child, spare)
        mutations = 1.0 if operator == _CROSSOVER else math.sqrt(width)
    elif operator in (_DIFFERENCE, _NEIGHBOURS):
        step = 0.5 if operator == _DIFFERENCE else 0.3 + 0.7 * uniform(rng)
        for i in range(width):
            child[i] = _clipped(parent[i] + step * (a[i] - b[i]))
        mutations = 1.0 if operator == _DIFFERENCE else 0.5
    else:
        for i in range(width):
            child[i] = parent[i]
        if operator == _ONE:
            i, donor = below(rng, width), genes[members[unsigned(below(rng, size))]]
            anew = uniform(rng) < 0.5
            child[i] = uniform(rng) if anew else _clipped(donor[i] + 0.5 * (a[i] - b[i]))
        else:
            step = 0.3 + 0.7 * uniform(rng)
            for _ in range(1 + below(rng, 1 + width // 3)):
                i = below(rng, width)
                child[i] = _clipped(parent[i] + step * (a[i] - b[i]))
    for _ in range(signed(mutations + uniform(rng))):
        i = below(rng, width)
        child[i] = mutated(child[i], uniform(rng))


@inline
def _clipped(x: float) -> float:
    return min(max(x, 0.0), 1.0)
