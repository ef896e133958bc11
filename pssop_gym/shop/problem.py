"""A shop as the engine sees it. A candidate is a key for each operation, with earliest timing."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from pssop_gym.kernels.jit import Floats, kernel
from pssop_gym.search.paper import vary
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
    kind, n_obj = "shop", 2
    solutions, infeasible = "schedules", "over the limit"
    runs_user_code = survives_ctrl_c = has_usual_budget = False
    usual_algorithm, usual_environment = "ncsea-plus", "granularity"
    objective_names = ("makespan", "penalty")
    solution = staticmethod(decode)  # type: ignore[assignment]

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.name, self.evaluations = instance.name, instance.evaluations
        self.n_var = instance.operation_count

    @property
    def instance(self) -> Instance:
        return self._instance

    @property
    def n_constr(self) -> int:  # type: ignore[override]
        """The number of constraints: 1 if the shop has a penalty limit, and otherwise 0."""
        return int(self.instance.penalty_limit is not None)

    objective_count = 2

    @property
    def route_length(self) -> float:  # type: ignore[override]
        return self.n_var / len(self.instance.arrays.windows)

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
        return partial(_run_generations, self.instance.arrays, new_buffer(self.instance.arrays))

    def stand_in(self, objectives: int = 2) -> Instance:
        return tiny_shop(bool(self.instance.rules))

    def known_front(self) -> Floats | None:
        return known_front(self.instance)

    def shop(self, purpose: str) -> Instance:
        return self.instance

    def exact_solver(self) -> Any:
        from pssop_gym.shop.exact import ExactEngine

        return ExactEngine

    def finished(self, result: Any) -> Any:
        """Return the result, with its work moved earlier if the shop was loaded with `asap`."""
        from pssop_gym.shop.advancing import as_asked

        return as_asked(result)


def tiny_shop(has_rules: bool) -> Instance:
    """Return a warm-up shop. Kernels compile twice: for plain shops, and for shops with rules."""
    release, name = (1, "a shop with rules") if has_rules else (0, "a plain shop")
    return Instance((Job("job", (Operation({"machine": 1}),), release=release),), name=name)


def _score(shop: ShopArrays, buffer: ScheduleBuffer, keys: Floats) -> tuple[Floats, Floats]:
    objectives = score_keys(shop, keys, buffer)
    return objectives, np.maximum(objectives[:, 1:] - shop.limit, 0.0)


def _run_generations(*arguments: Any) -> None:
    """Call the kernel. A run holds this wrapper, since the kernel could not be pickled with it."""
    _generations(*arguments)


@kernel
def _generations(
    shop: ShopArrays,
    buffer: ScheduleBuffer,
    pool: Pool,
    count: int,
    probability: float,
    log: Floats,
) -> None:
    """Run a generation of the paper's NCSEA for each row of `log`, and write its measures there.

    The generations make `count` children in all. A count of 0 scores the initial populations.
    """
    for row in range(len(log)):
        children = min(count - row * len(pool.children), len(pool.children))
        if children:
            vary(pool, probability)
            score_rows(shop, buffer, pool.genes, pool.children[:children], pool.scores)
        else:
            for k in range(len(pool.members)):
                score_rows(shop, buffer, pool.genes, pool.members[k], pool.scores)
        for k, value in enumerate(survive(pool, children, False, None)):
            log[row, k] = value
