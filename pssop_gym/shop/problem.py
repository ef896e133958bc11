"""A shop as the engine sees it. A candidate is a key for each operation, with earliest timing."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from pssop_gym.kernels.jit import Floats, Indices, kernel
from pssop_gym.search.paper import spread, vary
from pssop_gym.search.pool import Pool, survive
from pssop_gym.search.problem import Rectangle, Scorer, SearchProblem
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.formats.instance_json import write_json
from pssop_gym.shop.fronts import known_front, rectangle
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.jobs import Job, Operation
from pssop_gym.shop.schedule import decode
from pssop_gym.shop.timing import ScheduleBuffer, new_buffer, score_keys, score_rows


class ShopProblem(SearchProblem):
    kind = "shop"
    objective_names = ("makespan", "penalty")
    solution = staticmethod(decode)  # type: ignore[assignment]

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.name, self.evaluations = instance.name, instance.evaluations
        self.width = instance.operation_count

    @property
    def instance(self) -> Instance:
        return self._instance

    @cached_property
    def box(self) -> Rectangle:  # type: ignore[override]
        return rectangle(self.instance)

    @cached_property
    def identity(self) -> str:  # type: ignore[override]
        return f"{self.instance.fingerprint} {self.instance.box}"

    def scorer(self) -> Scorer:
        return partial(_score, self.instance.arrays, new_buffer(self.instance.arrays))

    def to_json(self) -> str:
        return write_json(self.instance)

    def fused_generations(self) -> Any:
        return _FusedGenerations(self.instance.arrays)

    def stand_in(self) -> Instance:
        return tiny_shop(bool(self.instance.rules))

    def known_front(self) -> Floats | None:
        return known_front(self.instance)

    def exact_solver(self) -> Callable[..., Any]:
        from pssop_gym.shop.exact import exact_front

        return partial(exact_front, self.instance)


def tiny_shop(has_rules: bool) -> Instance:
    """Kernels are compiled twice: for plain shops, and for those with rules."""
    release, name = (1, "a shop with rules") if has_rules else (0, "a plain shop")
    return Instance((Job("job", (Operation({"machine": 1}),), release=release),), name=name)


def _score(shop: ShopArrays, buffer: ScheduleBuffer, keys: Floats) -> tuple[Floats, Floats]:
    objectives = score_keys(shop, keys, buffer)
    return objectives, np.maximum(objectives[:, 1:] - shop.limit, 0.0)


class _FusedGenerations:
    def __init__(self, shop: ShopArrays) -> None:
        self.shop, self.buffer = shop, new_buffer(shop)

    def run(self, pool: Pool, count: int, probability: float, log: Floats, sums: Floats) -> float:
        return _generations(self.shop, self.buffer, pool, count, probability, log, sums)

    def score(self, pool: Pool, slots: Indices) -> None:
        score_rows(self.shop, self.buffer, pool.genes, slots, pool.scores)


@kernel
def _generations(
    shop: ShopArrays,
    buffer: ScheduleBuffer,
    pool: Pool,
    count: int,
    probability: float,
    log: Floats,
    sums: Floats,
) -> float:
    """`Generations.run` in one call, which holds the GIL for none of them."""
    for row in range(len(log)):
        children = min(count - row * len(pool.children), len(pool.children))
        if children:
            vary(pool, probability)
            score_rows(shop, buffer, pool.genes, pool.children[:children], pool.scores)
        for k, value in enumerate(survive(pool, children, False, None)):
            log[row, k] = value
    return spread(pool, sums[0], sums[1])
