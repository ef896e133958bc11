"""How much a run may spend."""

import math
import time
from dataclasses import dataclass

from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_EVALUATIONS, MAX_KEYS, MAX_POPULATION
from pssop_gym.shop.instance import Instance

POPULATION, EVALUATIONS = 100, 10_000  # the paper's


@dataclass(frozen=True)
class Budget:
    population: int = POPULATION
    evaluations: int = EVALUATIONS

    def __post_init__(self) -> None:
        vars(self).update(
            population=whole("population", self.population, 2, MAX_POPULATION),
            evaluations=whole("evaluations", self.evaluations, 1, MAX_EVALUATIONS),
        )

    def check(self, instance: Instance, algorithm: str, populations: int) -> None:
        """Refuse a budget that cannot pay for the start, and populations too large to hold."""
        if self.evaluations < populations * self.population:
            raise PssopError(
                f"a budget of {self.evaluations:,} evaluations is too small: {algorithm} spends "
                f"{populations * self.population:,} on its {populations} starting population(s) "
                f"of {self.population:,}"
            )
        if self.population * instance.operation_count > MAX_KEYS:
            raise PssopError(
                f"population times operations is {self.population * instance.operation_count:,}; "
                f"the limit is {MAX_KEYS:,}"
            )


class Clock:
    """A time limit, which runs from now."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.began, self.seconds = time.perf_counter(), seconds
        self.end = self.began + seconds

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def share(self) -> float:
        """Of the limit, that is spent."""
        return self.elapsed() / self.seconds
