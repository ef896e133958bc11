"""Which operations to take out of a parent, and what the child should aim for."""

from pssop_gym.jit import Floats, inline, inner, signed
from pssop_gym.rng import Rng, below, uniform
from pssop_gym.search.plus.draft import operations_of
from pssop_gym.search.plus.graph import Graph
from pssop_gym.search.plus.operators import SLICE
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.timing import Desk


@inner
def set_aims(
    shop: ShopArrays, graph: Graph, genes: Floats, makespan: int, horizon: int, windows: bool
) -> None:
    """Every job within the horizon and, if `windows`, no further from its window than it was."""
    for job in range(len(graph.aims)):
        was = int(genes[shop.first_operation[job + 1] - 1])
        graph.aims[job, 0] = min(shop.windows[job, 0], was + horizon - makespan) if windows else 0
        graph.aims[job, 1] = min(horizon, max(shop.windows[job, 1], was)) if windows else horizon


@inner
def raise_aims(shop: ShopArrays, graph: Graph, rng: Rng, share: float, horizon: int) -> None:
    """Ask a share of the jobs to end a little nearer to their windows."""
    aims = graph.aims
    for job in range(len(aims)):
        if uniform(rng) < share:
            step = int(0.06 * horizon * uniform(rng) + 0.5)
            aims[job, 0] = min(shop.windows[job, 0], aims[job, 0] + step, horizon)
            aims[job, 1] = min(aims[job, 1], max(shop.windows[job, 1], aims[job, 1] - step))


@inner
def remove(shop: ShopArrays, desk: Desk, graph: Graph, rng: Rng, kind: int, size: int) -> int:
    """Mark about `size` operations. Returns how many."""
    d, count = len(desk.order), 0
    start = min(d - size, max(0, below(rng, d) - size // 2))
    for k in range(size):
        if kind == SLICE:
            count = _take(graph, count, signed(desk.order[start + k]))
        elif count < size:
            job = below(rng, len(graph.aims))
            first, stop = operations_of(shop, job)
            if stop - first > 2 * size + 20:  # of a very long job, a stretch will do
                first += below(rng, stop - first - size + 1)
                stop = first + size
            for o in range(first, stop):
                count = _take(graph, count, o)
    return count


@inline
def _take(graph: Graph, count: int, o: int) -> int:
    if graph.is_out[o]:
        return count
    graph.is_out[o], graph.removed[count] = 1, o
    return count + 1
