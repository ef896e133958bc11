"""How much a run may spend."""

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
