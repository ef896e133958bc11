"""Which operations to take out of a parent, and what the child should aim for."""

from pssop_gym.kernels.jit import Floats, inline, inner
from pssop_gym.kernels.rng import Rng, below, uniform
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.plus.draft import operations_of
from pssop_gym.shop.plus.graph import Graph

_AIM_STEP = 0.06  # an aim moves by up to this share of the horizon: little enough to be met
_LONG_JOB = 20  # operations beyond twice those wanted; taking it all would undo too much


@inner
def set_aims(
    shop: ShopArrays, graph: Graph, genes: Floats, makespan: int, horizon: int, windows: bool
) -> None:
    """Aim each job to end within the horizon and, if `windows`, no further from its window."""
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
            step = int(_AIM_STEP * horizon * uniform(rng) + 0.5)
            aims[job, 0] = min(shop.windows[job, 0], aims[job, 0] + step, horizon)
            aims[job, 1] = min(aims[job, 1], max(shop.windows[job, 1], aims[job, 1] - step))


@inline
def remove(shop: ShopArrays, graph: Graph, rng: Rng, size: int) -> int:
    """Mark whole jobs for removal, of about `size` operations in all. Returns the exact number."""
    count = 0
    for _ in range(size):
        if count >= size:
            break
        first, stop = operations_of(shop, below(rng, len(graph.aims)))
        if stop - first > 2 * size + _LONG_JOB:  # a stretch of it will do
            first += below(rng, stop - first - size + 1)
            stop = first + size
        for o in range(first, stop):
            if not graph.is_out[o]:
                graph.is_out[o], graph.removed[count] = 1, o
                count += 1
    return count
