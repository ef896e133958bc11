"""Choosing parents and making children."""

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, kernel
from pssop_gym.kernels.rng import Rng
from pssop_gym.search.comparators.run import Places, Run
from pssop_gym.search.variation import crossover, mutate

_DE_STEP = 0.5  # F: the share of the difference between two members that is added to a third
# The crossover rate, the keys mutated on average, and the mutation's distribution index plus one.
_USUAL_DE, _COARSE_DE = (1.0, 1.0, 21.0), (0.5, 0.5, 1.75)


def tournament(run: Run, count: int, *keys: Floats) -> Places:
    """Return the winners of `count` binary tournaments. Smaller keys win, or the first drawn."""
    first, second = run.rng.integers(len(keys[0]), size=(2, count))
    wins = np.zeros(count, bool)
    for key in reversed(keys):
        wins = (key[second] < key[first]) | (wins & (key[second] == key[first]))
    return np.where(wins, second, first)


def ga(run: Run, parents: Floats, half: bool = False) -> Floats:
    """Return children by SBX and mutation. The first half of the parents mates with the second.

    With `half`, only the first child of each pair is kept.
    """
    pairs = len(parents) // 2
    children = np.empty((2 * pairs, run.dimension))
    made = np.arange(pairs if half else 2 * pairs, dtype=np.uint32)
    _breed(run.kernel_rng, parents, children, made)
    return children[: len(made)]


def differential(run: Run, a: Floats, b: Floats, c: Floats, coarse: bool = False) -> Floats:
    """Return a child for each row of `a`: by SBX with `b`, or by DE if the run asks for that.

    DE is differential evolution, and `coarse` is CMOQLMT's second setting of it.
    """
    if not run.use_de:
        return ga(run, np.concatenate([a, b]), half=True)
    rate, mutated, power = _COARSE_DE if coarse else _USUAL_DE
    crossing, mutating, u = run.rng.random((3, *a.shape))
    x = np.clip(np.where(crossing < rate, a + _DE_STEP * (b - c), a), 0, 1)
    v, room = 2 * np.minimum(u, 1 - u), np.where(u <= 0.5, 1 - x, x)
    step = np.sign(u - 0.5) * (1 - (v + (1 - v) * room**power) ** (1 / power))
    return np.clip(np.where(mutating < mutated / a.shape[1], x + step, x), 0, 1)


@kernel
def _breed(rng: Rng, parents: Floats, children: Floats, made: Indices) -> None:
    pairs = len(children) // 2
    for i in range(pairs):
        crossover(rng, parents[i], parents[pairs + i], children[i], children[pairs + i])
    mutate(rng, children, made, 1.0 / parents.shape[1])
