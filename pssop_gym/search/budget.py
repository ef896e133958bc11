"""How much a run may spend."""

import math
import time
from dataclasses import dataclass

from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_EVALUATIONS, MAX_KEYS, MAX_POPULATION

POPULATION, EVALUATIONS = 100, 10_000  # the paper's settings


@dataclass(frozen=True)
class Budget:
    """The size of a run.

    With an `archive`, its result has up to that many of the best points that it has scored. Without
    one, the result comes from its final population.
    """

    population: int = POPULATION
    evaluations: int = EVALUATIONS
    archive: int = 0

    def __post_init__(self) -> None:
        given = vars(self)["evaluations"]
        if isinstance(given, float) and given.is_integer():  # as 1e3 is
            vars(self)["evaluations"] = int(given)
        vars(self).update(
            population=whole("population", self.population, 2, MAX_POPULATION),
            evaluations=whole("evaluations", self.evaluations, 1, MAX_EVALUATIONS),
        )

    def check(self, n_var: int, algorithm: str, populations: int) -> None:
        """Refuse a budget that cannot pay for the start, and populations too large to hold."""
        if self.evaluations < populations * self.population:
            raise PssopError(
                f"a budget of {self.evaluations:,} evaluations is too small: {algorithm} spends "
                f"{populations * self.population:,} on its {populations} starting population(s) "
                f"of {self.population:,}; give more evaluations, or a smaller population"
            )
        if self.population * n_var > MAX_KEYS:
            raise PssopError(
                f"population times variables (a shop's operations) is {self.population * n_var:,}; "
                f"the limit is {MAX_KEYS:,}"
            )


class Clock:
    """A clock with a time limit, which starts when the clock is made."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.began, self.seconds = time.perf_counter(), seconds
        self.end = self.began + seconds

    def elapsed(self) -> float:
        return time.perf_counter() - self.began

    def share(self) -> float:
        """Return the share of the time limit that has passed."""
        return self.elapsed() / self.seconds
