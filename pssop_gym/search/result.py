"""What a run returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.hypervolume import MOST_EXACT, front_of, hypervolume_of
from pssop_gym.search.problem import FAILED, AnyInstance, Corners, SearchProblem


class _NotOfThisKind(PssopError, AttributeError):
    """The error for an attribute that this kind of result lacks. `hasattr` takes it as absent."""


class Generation(NamedTuple):
    """The state of a run after one generation. A history starts with the initial population.

    Attributes:
        evaluations: How many candidates had been scored by then.
        hypervolume: The hypervolume of the run's front by then, or NaN if there is no box.
        action: The action that led to this generation, in algorithms that take a policy. It is
            None for the initial population.
        state: The paper's convergence, diversity and feasibility of population 1, or None for an
            algorithm that does not measure them.
    """

    evaluations: int
    hypervolume: float
    action: Any = None
    state: tuple[float, float, float] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `solve`: the front that a run found, and the history of the run.

    Attributes:
        instance: The shop or problem that was solved.
        objectives: The distinct feasible non-dominated points of the final population, from the
            best first objective to the worst, with the problem's own signs. Those of a shop are
            (makespan, penalty). If the population was fitted to a small budget, they are the best
            of the whole run. The array is empty if nothing was feasible; see `closest`.
        hypervolume: The share of `instance.box` that these points dominate. It is NaN, here and in
            `history`, for a `Problem` that lacks `ideal` or `reference`. With more than five
            objectives it is an estimate.
        evaluations: How many candidates were scored.
        history: A `Generation` for the start and one for each generation.
        algorithm: The name of the algorithm.
        seed: The seed of the run.
        policy: The name of the policy, for algorithms that take one.
        actions: The names of the policy's actions, which `history` refers to by number. A
            continuous action is a float from -1, the first of them, to 1, the last. For
            "ncsea-general" it is a tuple of nine numbers instead, which have no name here.
        proved: For `exact`, whether the front is proved to be the whole optimal front.
        seconds: The wall-clock time of the search.
        failures: The number of candidates for which a problem's function gave NaN or infinity.
        interrupted: Whether the run was cut short, as by Ctrl-C.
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
    failures: int = 0
    interrupted: bool = False

    @property
    def feasible(self) -> bool:
        """Whether any candidate kept all constraints, such as a shop's penalty limit."""
        return len(self.objectives) > 0

    @cached_property
    def schedules(self) -> tuple[Any, ...]:
        """The `Schedule` of each row of `objectives`, built on first use. Only shops have them."""
        if not self._is_of_a_shop:
            raise _NotOfThisKind(f"{self.instance.name} is no shop: its result has `variables`")
        return self._solutions()

    @cached_property
    def variables(self) -> Floats:
        """The variables of each row of `objectives`, in the problem's units. Shops have none."""
        if self._is_of_a_shop:
            raise _NotOfThisKind(f"{self.instance.name} is a shop: its result has `schedules`")
        return np.array(self._solutions()).reshape(-1, self.instance.n_var)

    @cached_property
    def closest(self) -> Any:
        """The `Schedule` or variables with the least violation if none is feasible; else None."""
        if self.feasible or not len(self._plans):
            return None
        return self._build(self.instance, self._plans[0])

    def __repr__(self) -> str:
        noun = "schedules" if self._is_of_a_shop else "points"
        facts = [f"{len(self.objectives)} {noun}" if self.feasible else "nothing feasible"]
        if not math.isnan(self.hypervolume):
            facts.append(f"hypervolume {self.hypervolume:.4f}" + " (estimated)" * self._is_estimate)
        facts.append(f"{self.evaluations:,} evaluations")
        if self.failures:
            facts.append(f"{self.failures:,} with NaN or infinity")
        if self.interrupted:
            facts.append("interrupted")
        return f"<Result of {self.algorithm} on {self.instance.name!r}: {', '.join(facts)}>"

    @property
    def _is_of_a_shop(self) -> bool:
        return not isinstance(self.instance, SearchProblem)

    @property
    def _is_estimate(self) -> bool:
        return self.objectives.shape[1] > MOST_EXACT

    def _solutions(self) -> tuple[Any, ...]:
        plans = self._plans if self.feasible else ()
        return tuple(self._build(self.instance, plan) for plan in plans)


def as_it_is(instance: AnyInstance, solution: Any) -> Any:
    """Return `solution` unchanged. This is the `build` for plans that are solutions already."""
    return solution


def make_result(
    instance: AnyInstance,
    box: Corners,
    population: tuple[Sequence[Any] | Floats, Floats, Floats],
    build: Callable[[AnyInstance, Any], Any],
    history: Sequence[Generation],
    **details: Any,
) -> Result:
    """Return the `Result` of a final population, given as plans, objectives and violations.

    `build(instance, plan)` is a plan's solution. It is a module-level function, so that the result
    can be pickled.
    """
    plans, objectives, violations = population
    front = front_of(objectives, violations)
    kept = front if len(front) else np.lexsort((*objectives.T, violations))[:1]
    kept = kept[violations[kept] < FAILED]
    hypervolume = hypervolume_of(objectives[front], box)
    return Result(
        instance,
        objectives[front],
        hypervolume,
        history[-1].evaluations,
        tuple(history),
        _plans=plans[kept] if isinstance(plans, np.ndarray) else [plans[i] for i in kept],
        _build=build,
        **details,
    )
