"""What a run returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.hypervolume import front_of, hypervolume_of
from pssop_gym.search.problem import AnyInstance, Rectangle


class Generation(NamedTuple):
    """Where a run stood after a generation. The first of a history is the starting population."""

    evaluations: int
    hypervolume: float
    action: Any = None  # that led here, in algorithms that take a policy
    state: tuple[float, float, float] | None = None  # convergence, diversity, feasibility


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `solve`.

    Attributes:
        objectives: The distinct feasible non-dominated (makespan, penalty) points, by rising
            makespan. Empty if nothing met the penalty limit; see `closest`.
        hypervolume: Their share of `instance.box`.
        evaluations: How many schedules were scored.
        history: A `Generation` for the start and one for each generation.
        policy: The name of the policy, for algorithms that take one.
        actions: The names of its actions, which `history` refers to by number. A continuous
            action is a float from -1, the first of them, to 1, the last.
        proved: For `exact`, whether the front is proved to be the whole optimal front.
        seconds: The wall-clock time of the search.
    """

    instance: AnyInstance
    objectives: Floats
    hypervolume: float
    evaluations: int
    history: tuple[Generation, ...]
    _plans: Sequence[Any] | Floats = field(kw_only=True)
    _build: Callable[[AnyInstance, Any], Any] = field(kw_only=True)
    algorithm: str = ""
    seed: int = 0
    policy: str | None = None
    actions: tuple[str, ...] = ()
    proved: bool | None = None
    seconds: float = 0.0

    @property
    def feasible(self) -> bool:
        """Whether any schedule met the penalty limit."""
        return len(self.objectives) > 0

    @cached_property
    def schedules(self) -> tuple[Any, ...]:
        """The `Schedule` of each row of `objectives`. They are built on first use."""
        plans = self._plans if self.feasible else ()
        return tuple(self._build(self.instance, plan) for plan in plans)

    @cached_property
    def closest(self) -> Any:
        """If nothing is feasible, the `Schedule` that exceeds the penalty limit least."""
        if self.feasible or not len(self._plans):
            return None
        return self._build(self.instance, self._plans[0])

    def __repr__(self) -> str:
        found = f"{len(self.objectives)} schedules" if self.feasible else "nothing feasible"
        return (
            f"<Result of {self.algorithm} on {self.instance.name!r}: {found}, "
            f"hypervolume {self.hypervolume:.4f}, {self.evaluations:,} evaluations>"
        )


def make_result(
    instance: AnyInstance,
    box: Rectangle,
    population: tuple[Sequence[Any] | Floats, Floats, Floats],
    build: Callable[[AnyInstance, Any], Any],
    history: Sequence[Generation],
    **details: Any,
) -> Result:
    """The result of a final population: its plans, objectives and violations.

    `build(instance, plan)` is a plan's solution. It is a module-level function, so that the result
    can be pickled.
    """
    plans, objectives, violations = population
    front = front_of(objectives, violations)
    kept = front if len(front) else np.lexsort((*objectives.T, violations))[:1]
    return Result(
        instance,
        objectives[front],
        hypervolume_of(objectives[front], box),
        history[-1].evaluations,
        tuple(history),
        _plans=plans[kept] if isinstance(plans, np.ndarray) else [plans[i] for i in kept],
        _build=build,
        **details,
    )
