"""The algorithms that take a policy, and what passes between the two."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from pssop_gym.checks import one_of
from pssop_gym.control.actions import PAPER_GRANULARITIES, granularity_name, read_granularities
from pssop_gym.control.observation import STAGNATION, STATE, Snapshot
from pssop_gym.errors import PssopError
from pssop_gym.search.plus.operators import OPERATORS, TIMINGS
from pssop_gym.search.pool import PARETO, PENALTY

Observer = Callable[[Snapshot], ArrayLike]

GRANULARITY, OPERATOR = "PSSOP/Granularity-v0", "PSSOP/Operator-v0"


class Variant(NamedTuple):
    environment: str
    rules: tuple[int, ...]  # one for each population


CONTROLLED = {
    "ncsea": Variant(GRANULARITY, (PARETO, PENALTY)),
    "ncsea1": Variant(GRANULARITY, (PARETO,)),
    "ncsea2": Variant(GRANULARITY, (PENALTY,)),
    "ncsea-plus": Variant(OPERATOR, (PARETO, PENALTY)),
}
ALGORITHM_OF = {GRANULARITY: "ncsea", OPERATOR: "ncsea-plus"}
AGENTS = ("paper-dqn", "dqn", "qrdqn", "ppo", "a2c")  # what pssop_agents can train
INTERFACE_OPTIONS = ("observation", "progress", "granularities", "timing")


def environment_id(name: str) -> str:
    """The Gymnasium id for an id, or for "granularity" or "operator"."""
    names = {"granularity": GRANULARITY, "operator": OPERATOR} | {e: e for e in ALGORITHM_OF}
    return names[one_of("environment", name, names)]


@dataclass(frozen=True)
class Interface:
    """The observations and actions of an environment. Make one with `Interface.of`."""

    environment: str
    observation: str | Observer
    progress: bool
    granularities: tuple[float, ...] | None
    timing: str

    @classmethod
    def of(
        cls,
        environment: str,
        observation: str | Observer | None = None,
        progress: bool | None = None,
        granularities: Iterable[float | str] | str | None = None,
        timing: str | None = None,
    ) -> "Interface":
        """Check the options, and put the environment's defaults for those that are None."""
        paper = environment == GRANULARITY
        if observation is not None and not callable(observation):
            one_of("observation", observation, ("scaled", "raw"))
        if progress not in (None, True, False):
            raise PssopError(f"progress must be True or False, not {progress!r}")
        if timing is not None and one_of("timing", timing, TIMINGS) != "earliest" and paper:
            raise PssopError(f"timing {timing!r} belongs to ncsea-plus and {OPERATOR}")
        if granularities is not None and not paper:
            raise PssopError(f"granularities belong to ncsea and {GRANULARITY}, not ncsea-plus")
        if granularities is None and paper:
            granularities = PAPER_GRANULARITIES
        return cls(
            environment,
            observation or "scaled",
            not paper if progress is None else bool(progress),
            None if granularities is None else read_granularities(granularities),
            timing or ("earliest" if paper else "waiting"),
        )

    @property
    def actions(self) -> tuple[str, ...]:
        """The actions' names."""
        if self.granularities is None:
            return tuple(OPERATORS)
        return tuple(map(granularity_name, self.granularities))

    @property
    def features(self) -> tuple[str, ...] | None:
        """The names of the observation's numbers. None with a user's own observation."""
        if callable(self.observation):
            return None
        return STATE + ("progress",) * self.progress + STAGNATION * (self.environment == OPERATOR)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that give this interface, in `gym.make` or `solve`."""
        own = "granularities" if self.environment == GRANULARITY else "timing"
        return {name: getattr(self, name) for name in ("observation", "progress", own)}
