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
from pssop_gym.control.options import OPTIONS
from pssop_gym.own.records import MissingFunction, is_same_thing, key_of, name_in, recorded_key

Observer = Callable[[Snapshot], ArrayLike | Mapping[str, ArrayLike]]
Observed = str | Sequence[str] | Observer
Granularities = Iterable[float | str] | str

INTERFACE_OPTIONS = tuple(name for name in OPTIONS if name != "reward")
_OF_EVERY_ENVIRONMENT = ("observation", "progress")


class UnknownOption(PssopError, TypeError):
    """A TypeError too, like any other keyword that a function does not have."""


def options_among(arguments: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    """The `OPTIONS` among a call's named `arguments` and its `others`, which may be no more."""
    named = [name for name in arguments if name not in ("self", "options") and name[0] != "_"]
    _check_keywords(others, [*dict.fromkeys([*named, *OPTIONS])])
    return {name: value for name, value in {**arguments, **others}.items() if name in OPTIONS}


def _check_keywords(given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name == "options":
            raise UnknownOption(
                "unknown keyword 'options'; give each option as a keyword, as in **options"
            )
        one_of("keyword", name, known, UnknownOption)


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
    _other_options: tuple[tuple[str, Any], ...] = field(default=(), repr=False)
    # The name and digest of an observation function, as it was when this interface was made.
    _observation_key: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        if callable(self.observation) and not self._observation_key:
            vars(self)["_observation_key"] = key_of(self.observation)

    @classmethod
    def of(cls, environment: str, **options: Any) -> "Interface":
        """Check the `INTERFACE_OPTIONS`, and take the environment's defaults for the rest."""
        _check_keywords(options, INTERFACE_OPTIONS)
        description, given = describe(environment), given_options(options)
        observation, progress = _checked_observation(description, given)
        own = {
            name: _own_option(description, name, given)
            for name in INTERFACE_OPTIONS
            if name not in _OF_EVERY_ENVIRONMENT
        }
        return cls(
            environment,
            observation,
            progress,
            granularities=own.pop("granularities"),
            timing=own.pop("timing"),
            continuous=own.pop("actions") == "continuous",
            decisions=own.pop("decisions"),
            _other_options=tuple(own.items()),
        )

    @classmethod
    def from_record(cls, environment: str, options: Mapping[str, Any]) -> "Interface":
        """The inverse of `record`. A user's own observation function is `MissingFunction`."""
        key = recorded_key(options.get("observation"))
        return cls.of(
            environment, **{**options, **({"observation": MissingFunction(key)} if key else {})}
        )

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
        return self.description.actions(self.options)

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
        return {name: self._value(name) for name in ("observation", *self.description.options)}

    def _value(self, option: str) -> Any:
        if option == "actions":
            return "continuous" if self.continuous else "discrete"
        return vars(self)[option] if option in vars(self) else dict(self._other_options)[option]


def _checked_observation(description: Description, given: dict[str, Any]) -> tuple[Any, bool]:
    """The observation, and whether progress is observed."""
    observation = given.get("observation", "scaled")
    progress = _checked("progress", given.get("progress", description.options["progress"]))
    if isinstance(observation, list | tuple) and observation:
        features = tuple(one_of("feature", name, description.features) for name in observation)
        if "progress" in given and progress != ("progress" in features):
            raise PssopError("a list of features says itself whether progress is observed")
        return features, "progress" in features
    if not callable(observation):
        one_of("observation", observation, ("scaled", "raw"))
    return observation, progress


def _own_option(description: Description, name: str, given: dict[str, Any]) -> Any:
    """The value of an option that only some environments take."""
    elsewhere = OPTIONS[name].elsewhere
    if name not in given:
        return description.options.get(name, elsewhere)
    value = _checked(name, given[name])
    if name not in description.options and value != elsewhere:
        owner = next(e for e in ENVIRONMENTS.values() if name in describe(e).options)
        raise PssopError(
            f"the option {name}={reprlib.repr(given[name])} belongs to "
            f"{describe(owner).algorithm} and {owner}, not {description.algorithm}"
        )
    return value


def _checked(name: str, value: Any) -> Any:
    option = OPTIONS[name]
    if option.kind == "choice":
        return one_of(name, value, option.choices)
    if option.kind == "count":
        return None if value == "each" else whole(name, value, 1)
    if option.kind == "granularities":
        return read_granularities(value)
    if value not in (True, False):
        raise PssopError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def check_fit(name: str, trained: Interface, used: Interface) -> None:
    """Refuse to play a policy through another interface than it was trained on."""
    if trained.environment != used.environment:
        raise PolicyError(
            f"the policy {name} was trained on {trained.environment}, not {used.environment}"
        )
    for (option, own), other in zip(trained.options.items(), used.options.values(), strict=True):
        if callable(own) and callable(other):
            _check_observation(name, trained._observation_key, used)
        elif own != other and not OPTIONS[option].may_differ:
            own, other = (name_in(key_of(x)) if callable(x) else x for x in (own, other))
            raise PolicyError(f"the policy {name} was trained with {option}={own}, not {other}")


def _check_observation(name: str, trained_key: str, used: Interface) -> None:
    """The same function may have another name, and a changed one of the same name is warned of."""
    key = used._observation_key
    if is_same_thing(trained_key, key, used.observation):
        return
    was, now = name_in(trained_key), name_in(key)
    if was != now:
        raise PolicyError(f"the policy {name} was trained with observation={was}, not {now}")
    warnings.warn(f"{now} has changed since {name} was trained on it", stacklevel=3)
