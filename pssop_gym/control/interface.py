"""What passes between a search and its policy: the observation and the actions."""

import functools
import reprlib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import PolicyError, PssopError
from pssop_gym.control.actions import read_granularities
from pssop_gym.control.description import Description
from pssop_gym.control.environments import ENVIRONMENTS, describe
from pssop_gym.control.observation import Snapshot
from pssop_gym.own.records import Absent, digest_in, had_key, key_of, name_in, recorded_key
from pssop_gym.search.plus.operators import TIMINGS

Observer = Callable[[Snapshot], ArrayLike | Mapping[str, ArrayLike]]
Observed = str | Sequence[str] | Observer
Granularities = Iterable[float | str] | str

# The options that only some environments take: how each is checked, and what it is in the others.
_OWN_OPTIONS: dict[str, tuple[Callable[[Any], Any], Any]] = {
    "granularities": (read_granularities, None),
    "timing": (lambda value: one_of("timing", value, TIMINGS), "earliest"),
    "actions": (lambda value: one_of("actions", value, ("discrete", "continuous")), "discrete"),
    "decisions": (
        lambda value: None if value == "each" else whole("decisions", value, 1),
        None,
    ),
}
INTERFACE_OPTIONS = ("observation", "progress", *_OWN_OPTIONS)


def given_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options without those left at their default, which None stands for.

    For `decisions` that is `...`, as None means each generation. It is spelled "each" from here
    on, as it is on the command line.
    """
    spelled = {**options, "decisions": options.get("decisions", ...)}
    if spelled["decisions"] is None:
        spelled["decisions"] = "each"
    return {
        name: value for name, value in spelled.items() if value is not None and value is not ...
    }


@dataclass(frozen=True)
class Interface:
    """The observations and actions of an environment: `env.unwrapped.interface`, or a policy's."""

    environment: str
    observation: str | tuple[str, ...] | Observer
    progress: bool
    granularities: tuple[float, ...] | None
    timing: str
    continuous: bool
    decisions: int | None
    # The name and digest of an observation function, as it was when this interface was made.
    _observation_key: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        if callable(self.observation) and not self._observation_key:
            vars(self)["_observation_key"] = key_of(self.observation)

    @classmethod
    def of(cls, environment: str, **options: Any) -> "Interface":
        """Check the `INTERFACE_OPTIONS`, and take the environment's defaults for the rest."""
        description, given = describe(environment), given_options(options)
        own = {}
        for name, (check, elsewhere) in _OWN_OPTIONS.items():
            own[name] = (
                check(given[name]) if name in given else description.options.get(name, elsewhere)
            )
            if name not in description.options and own[name] != elsewhere:
                owner = next(e for e in ENVIRONMENTS.values() if name in describe(e).options)
                raise PssopError(
                    f"the option {name}={reprlib.repr(given[name])} belongs to "
                    f"{describe(owner).algorithm} and {owner}, not {description.algorithm}"
                )
        observation = given.get("observation", "scaled")
        progress = given.get("progress", description.options["progress"])
        if progress not in (True, False):
            raise PssopError(f"progress must be True or False, not {progress!r}")
        if isinstance(observation, list | tuple) and observation:
            observation = tuple(one_of("feature", f, description.features) for f in observation)
            if given.get("progress", progress := "progress" in observation) != progress:
                raise PssopError("a list of features says itself whether progress is observed")
        elif not callable(observation):
            one_of("observation", observation, ("scaled", "raw"))
        continuous = own.pop("actions") == "continuous"
        return cls(environment, observation, bool(progress), continuous=continuous, **own)

    @classmethod
    def from_record(cls, environment: str, options: Mapping[str, Any]) -> "Interface":
        """The inverse of `record`. A user's own observation function is `Absent`."""
        key = recorded_key(options.get("observation"))
        return cls.of(environment, **{**options, **({"observation": Absent(key)} if key else {})})

    def record(self) -> dict[str, Any]:
        """The options as plain values."""
        plain = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in self.options.items()
        }
        if callable(self.observation):
            plain["observation"] = {"own": self._observation_key}
        return plain

    @property
    def description(self) -> Description:
        return describe(self.environment)

    @functools.cached_property
    def actions(self) -> tuple[str, ...]:
        """The names of the discrete actions. A continuous one runs from the first to the last."""
        return self.description.actions(self)

    @property
    def action_count(self) -> int:
        """How many actions there are to choose from; 0 if the action is continuous."""
        return 0 if self.continuous else len(self.actions)

    @functools.cached_property
    def features(self) -> tuple[str, ...] | None:
        """The names of the observation's numbers. None with a user's own observation."""
        if isinstance(self.observation, str):
            return tuple(f for f in self.description.observed if self.progress or f != "progress")
        return None if callable(self.observation) else self.observation

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that give this interface, in `gym.make` or `solve`."""
        values = vars(self) | {"actions": "continuous" if self.continuous else "discrete"}
        return {name: values[name] for name in ("observation", *self.description.options)}


def check_fit(name: str, trained: Interface, used: Interface) -> None:
    """Refuse to play a policy through another interface than it was trained on, but for timing."""
    if trained.environment != used.environment:
        raise PolicyError(
            f"the policy {name} was trained on {trained.environment}, not {used.environment}"
        )
    for (option, own), other in zip(trained.options.items(), used.options.values(), strict=True):
        if callable(own) and callable(other):
            _check_observation(name, trained._observation_key, used)
        elif option != "timing" and own != other:
            own, other = (name_in(key_of(x)) if callable(x) else x for x in (own, other))
            raise PolicyError(f"the policy {name} was trained with {option}={own}, not {other}")


def _check_observation(name: str, trained_key: str, used: Interface) -> None:
    """The same function may have another name, and a changed one of the same name is warned of."""
    key = used._observation_key
    if digest_in(key) == digest_in(trained_key) or had_key(used.observation, trained_key):
        return
    was, now = name_in(trained_key), name_in(key)
    if was != now:
        raise PolicyError(f"the policy {name} was trained with observation={was}, not {now}")
    warnings.warn(f"{now} has changed since {name} was trained on it", stacklevel=3)
