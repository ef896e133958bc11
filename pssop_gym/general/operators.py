"""The six ways in which `ncsea-general` makes a child."""

import math

from pssop_gym.general.state import COUNT, END, SCALE, SHARE, WINDOW, State
from pssop_gym.kernels.jit import Floats, inline, inner, signed, unsigned
from pssop_gym.kernels.rng import Rng, below, uniform
from pssop_gym.search.pool import Pool
from pssop_gym.search.variation import crossover, mutated

_CROSSOVER, _HEAVY, _ONE, _DIFFERENCE, _NEIGHBOURS, _TOWARDS = range(COUNT)
_FROM_ENDS = 0.1  # the share of parents that are an end of their population, to widen the front
_POLYNOMIAL = 0.3  # the share of mutations that are polynomial; the others are of any size
_LOG_FINEST = math.log(0.003)  # the logarithm of the smallest such size


@inner
def breed(pool: Pool, state: State, count: int, candidates: Floats) -> None:
    """Fill the first `count` rows of `candidates` with children."""
    rng, settings = pool.rng, state.settings
    for c in range(count):
        k = signed(c + 0.5 < settings[SHARE] * count)
        draw, operator = uniform(rng), 0
        for other in range(COUNT - 1):
            operator += draw >= settings[other]
        mutations = _recombine(pool, state, k, operator, candidates[c])
        _mutate(rng, candidates[c], signed(mutations + uniform(rng)))
        state.origins[c], state.is_new[pool.children[c]] = k * COUNT + operator, 1


@inline
def _recombine(pool: Pool, state: State, k: int, operator: int, child: Floats) -> float:
    """Make a child of population `k`. Returns how many of its variables to mutate, on average."""
    genes, rng, members, n_var = pool.genes, pool.rng, pool.members[k], len(child)
    place = _parent(rng, state, k)
    size = signed(state.sizes[k])
    if operator >= _NEIGHBOURS and size > WINDOW:
        _find_neighbours(pool, state, k, place)
        one, other = _two_of(rng, WINDOW)
        one, other = signed(pool.work[one]), signed(pool.work[other])
    else:
        one, other = _two_of(rng, size)
    better, worse = _ranked(state, k, one, other)
    parent = genes[members[unsigned(place)]]
    a, b = genes[members[unsigned(better)]], genes[members[unsigned(worse)]]
    if operator <= _HEAVY:
        crossover(rng, parent, a, child, state.spare)
        return 1.0 if operator == _CROSSOVER else math.sqrt(n_var)
    if operator == _ONE:
        for i in range(n_var):
            child[i] = parent[i]
        i, donor = below(rng, n_var), genes[members[unsigned(below(rng, size))]]
        anew = uniform(rng) < 0.5
        child[i] = uniform(rng) if anew else _clipped(donor[i] + 0.5 * (a[i] - b[i]))
        return 0.0
    if operator == _TOWARDS:
        goal = genes[pool.members[0, below(rng, pool.members.shape[1])]]
        step = 0.4 + 0.6 * uniform(rng)
        for i in range(n_var):
            child[i] = _clipped(parent[i] + step * (goal[i] - parent[i] + a[i] - b[i]))
        return 0.3
    step = 0.5 if operator == _DIFFERENCE else 0.3 + 1.5 * uniform(rng)
    for i in range(n_var):
        child[i] = _clipped(parent[i] + step * (a[i] - b[i]))
    return 0.3 if operator == _DIFFERENCE else 0.15


@inline
def _parent(rng: Rng, state: State, k: int) -> int:
    """Choose a parent's index in population `k`: an end of its front, or the better of two."""
    size, draw = signed(state.sizes[k]), uniform(rng)
    objectives = state.outline.shape[2]
    if draw < _FROM_ENDS and objectives > 2:
        return signed(state.outline[END, k, unsigned(draw / _FROM_ENDS * objectives * 0.999999)])
    if draw < _FROM_ENDS:
        return 0 if draw < _FROM_ENDS / 2 else size - 1
    one, other = _two_of(rng, size)
    return _ranked(state, k, one, other)[0]


@inner
def _find_neighbours(pool: Pool, state: State, k: int, place: int) -> None:
    """Put the places of a member and its neighbours at the start of `pool.work`.

    With two objectives, the population's order gives them.
    """
    near, nearness = pool.work, pool.floats[0]
    size, objectives = signed(state.sizes[k]), state.outline.shape[2]
    if objectives == 2:
        for j in range(WINDOW):
            near[j] = min(max(place - WINDOW // 2, 0), size - WINDOW) + j
        return
    own = pool.scores[pool.members[k, place]]
    for other in range(size):
        scores, square = pool.scores[pool.members[k, other]], 0.0
        for o in range(objectives):
            square += ((scores[o] - own[o]) * state.outline[SCALE, k, o]) ** 2
        j = min(other, WINDOW)  # the nearest so far are kept in order
        while j > 0 and nearness[j - 1] > square:
            if j < WINDOW:
                near[j], nearness[j] = near[j - 1], nearness[j - 1]
            j -= 1
        if j < WINDOW:
            near[j], nearness[j] = other, square


@inline
def _two_of(rng: Rng, size: int) -> tuple[int, int]:
    """Draw two different whole numbers below `size`."""
    one = signed(below(rng, size))
    other = one + 1 + signed(below(rng, size - 1))
    return one, other - size if other >= size else other


@inline
def _ranked(state: State, k: int, one: int, other: int) -> tuple[int, int]:
    """Return two indices into population `k`, with the better member's first."""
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
