"""The engine of `ncsea-plus`, which the loop of a run drives."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from pssop_gym.kernels.compiling import meanwhile
from pssop_gym.kernels.jit import Floats, Indices
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.compiled import CompiledEngine
from pssop_gym.search.engine import RunState
from pssop_gym.search.niches import Niche
from pssop_gym.search.pool import PARETO, PENALTY, Pool, PopulationStats, new_pool
from pssop_gym.search.problem import Rectangle, SearchProblem
from pssop_gym.shop.fronts import rectangle
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.plus.breeding import Workspace, breed, select
from pssop_gym.shop.plus.draft import BLOCKS, END, OPTION, new_draft
from pssop_gym.shop.plus.graph import new_graph
from pssop_gym.shop.plus.operators import OPERATORS, Design, Operator
from pssop_gym.shop.problem import tiny_shop
from pssop_gym.shop.schedule import Schedule, build_schedule
from pssop_gym.shop.timing import new_buffer

# With rules, putting an operation back into a large shop is dear. On validation shops, children
# that take out this share of the usual number did as well or better in the same time.
_LARGE, _LARGE_SHARE = 500, 0.6


class PlusEngine(CompiledEngine):
    """The `ncsea-plus` engine. An action is an operator; a kernel builds and scores each child."""

    def __init__(
        self,
        timing: str,
        design: Design = Design(),  # noqa: B008 - immutable
        operators: Sequence[Operator] = tuple(OPERATORS.values()),
    ) -> None:
        super().__init__("ncsea-plus", (PARETO, PENALTY))
        self.timing, self.design, self.operators = timing, design, operators

    def check(self, problem: SearchProblem, objectives: int | None = None) -> None:
        problem.shop(self.name)

    def start(self, run: RunState) -> None:
        instance = run.problem.instance
        _load_kernels(bool(instance.rules))
        self.workspace = new_workspace(instance, self.timing, self.design)
        share = _LARGE_SHARE if instance.rules and instance.operation_count > _LARGE else 1
        self.operators = [each._replace(size=share * each.size) for each in self.operators]
        self.make_pool(run, BLOCKS * instance.operation_count + 1, is_fused=True)

    def generations(self, action: int | None, count: int) -> list[PopulationStats]:
        if action is None:
            return [self.generation(self.pool.members.ravel(), self.operators[0], True)]
        return [
            self.generation(self.pool.children[: count - made], self.operators[action], False)
            for made in range(0, count, self.batch)
        ]

    def generation(self, slots: Indices, operator: Operator, first: bool) -> PopulationStats:
        self.fill(slots, operator, first)
        w = self.workspace
        niche = Niche(len(w.shop.job_of), operator.niche * w.span)  # the first genes are end times
        return select(self.pool, 0 if first else len(slots), w.design.clones_last, niche)

    def fill(self, slots: Indices, operator: Operator, first: bool) -> None:
        breed(self.workspace, self.pool, slots, operator, first)

    def decoder(self, problem: SearchProblem) -> Callable[[Instance, Any], Schedule]:
        return _schedule


def new_workspace(instance: Instance, timing: str, design: Design = Design()) -> Workspace:  # noqa: B008
    shop = instance.arrays
    span = instance.box.lower_bound * shop.time_scale
    room = new_buffer(shop), new_draft(shop), new_graph(shop)
    return Workspace(shop, *room, design, timing == "waiting", span)


@functools.cache
def _load_kernels(has_rules: bool) -> None:
    """Compile the kernels. `breed` takes as long as all the rest, so they compile side by side."""
    shop, pool = tiny_shop(has_rules).replace(reference=(9, 9)), _tiny_pool()  # no box to compute
    with meanwhile(_load_other_kernels, has_rules):
        breed(new_workspace(shop, "waiting"), pool, pool.children[:0], OPERATORS["refine"], True)


def _load_other_kernels(has_rules: bool) -> None:
    rectangle(tiny_shop(has_rules))
    select(_tiny_pool(), 0, True, Niche(1, 1.0))


def _tiny_pool() -> Pool:
    return new_pool((PARETO,), 2, 1, Rectangle(0, 0, 1, 1), seeded(0))


def _schedule(instance: Instance, genes: Floats) -> Schedule:
    blocks = genes[:-1].reshape(BLOCKS, -1)
    return build_schedule(instance, blocks[OPTION], blocks[END])
