"""What passes between a search and its policy: the observation and the actions."""

import dataclasses
import functools
import reprlib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import PolicyError, PssopError
from pssop_gym.control.action_space import ActionSpace, built_in_space
from pssop_gym.control.actions import read_granularities
from pssop_gym.control.description import Description
from pssop_gym.control.environments import CUSTOM, ENVIRONMENTS, describe
from pssop_gym.control.features import RAW_FEATURES
from pssop_gym.control.observation import STATE, Snapshot
from pssop_gym.control.options import OPTIONS
from pssop_gym.control.own_algorithm import OwnAlgorithm
from pssop_gym.own.records import MissingFunction, is_same_thing, key_of, name_in, recorded_key
from pssop_gym.search.engine import Engine
from pssop_gym.search.ncsea import NCSEA

Observer = Callable[[Snapshot], ArrayLike | Mapping[str, ArrayLike]]
Observed = str | Sequence[str] | Observer
Granularities = Iterable[float | str] | str

INTERFACE_OPTIONS = tuple(name for name in OPTIONS if name != "reward")
_OF_EVERY_ENVIRONMENT = ("observation", "progress")


class UnknownOption(PssopError, TypeError):
    """The error for an unknown keyword. It is a TypeError too, as in any other function."""


def options_among(arguments: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the `OPTIONS` from a call's named `arguments` and its extra keywords, `others`.

    An extra keyword that the call does not know is refused.
    """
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
    """Return the options without those that are left at their default, which is written None.

    The default of `decisions` is written `...` instead, because there None means a decision in each
    generation. That None is spelled "each" from here on, as it is on the command line.
    """
    spelled = {**options, "decisions": options.get("decisions", ...)}
    if spelled["decisions"] is None:
        spelled["decisions"] = "each"
    return {
        name: value for name, value in spelled.items() if value is not None and value is not ...
    }


@dataclass(frozen=True)
class Interface:
    """The observations and actions of an environment, or those that a policy was trained on.

    Get one as `env.unwrapped.interface` or `policy.interface`.

    Attributes:
        environment: The Gymnasium id of the environment.
        observation: "scaled", "raw", the names of the observed features, or your own function.
        progress: Whether the share of the budget that is spent is observed.
        granularities: The actions of `Granularity-v0`, as multiples of 1/d. It is None elsewhere.
        timing: "waiting" if operations may wait on purpose, and otherwise "earliest".
        continuous: Whether an action consists of real numbers.
        decisions: How many actions a run has, or None for one in each generation.
    """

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
    _algorithm: OwnAlgorithm | None = field(default=None, repr=False)  # only in `Custom-v0`

    def __post_init__(self) -> None:
        if callable(self.observation) and not self._observation_key:
            vars(self)["_observation_key"] = key_of(self.observation)

    @classmethod
    def of(cls, environment: str, **options: Any) -> "Interface":
        """Check an environment's options, and take its defaults for those that are not given."""
        algorithm = _checked_algorithm(environment, options.pop("algorithm", None))
        _check_keywords(options, INTERFACE_OPTIONS)
        description, given = describe(environment), given_options(options)
        observation, progress = _checked_observation(description, given, algorithm is not None)
        own = {
            name: _own_option(description, name, given)
            for name in INTERFACE_OPTIONS
            if name not in _OF_EVERY_ENVIRONMENT
        }
        is_continuous = own.pop("actions") == "continuous"
        if algorithm and algorithm.actions:
            is_continuous = not algorithm.actions.is_whole
        return cls(
            environment,
            observation,
            progress,
            granularities=own.pop("granularities"),
            timing=own.pop("timing"),
            continuous=is_continuous,
            decisions=own.pop("decisions"),
            _other_options=tuple(own.items()),
            _algorithm=algorithm,
        )

    @classmethod
    def from_record(cls, environment: str, options: Mapping[str, Any]) -> "Interface":
        """Rebuild an interface from its `record`.

        A record holds no code, so a user's observation function becomes a `MissingFunction`.
        """
        options = dict(options)
        if key := recorded_key(options.get("observation")):
            options["observation"] = MissingFunction(key)
        if environment == CUSTOM or "algorithm" in options:
            options["algorithm"] = OwnAlgorithm.from_record(options.get("algorithm"))
        read = cls.of(environment, **options)
        # An older file does not say these, and so leaves them to whoever plays it.
        unsaid = read.description.solve_options.keys() - options.keys()
        others = tuple((k, None if k in unsaid else value) for k, value in read._other_options)
        return dataclasses.replace(read, _other_options=others)

    def record(self) -> dict[str, Any]:
        """Return the options as plain values, for a file to store."""
        plain = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in self.options.items()
            if value is not None or name not in self.description.solve_options
        }
        if callable(self.observation):
            plain["observation"] = {"own": self._observation_key}
        if self._algorithm:
            plain["algorithm"] = self._algorithm.record()
        return plain

    @property
    def description(self) -> Description:
        return describe(self.environment)

    @functools.cached_property
    def actions(self) -> tuple[str, ...]:
        """The names of the discrete actions. A continuous action ranges from first to last.

        The actions of your own algorithm are named by their numbers, if its space is `Discrete`.
        """
        if self._algorithm:
            space = self._action_space
            return tuple(map(str, range(space.outputs))) if space.is_plain else ()
        return self.description.actions(self.options)

    @property
    def action_count(self) -> int:
        """How many actions there are to choose from; 0 if an action is not one such choice."""
        return 0 if self.continuous else len(self.actions)

    @functools.cached_property
    def features(self) -> tuple[str, ...] | None:
        """The names of the observed features, or None with your own observation function."""
        if isinstance(self.observation, str):
            usual = (f for f in self.description.observed if self.progress or f != "progress")
            return (*usual, *((self._algorithm and self._algorithm.features) or ()))
        return None if callable(self.observation) else self.observation

    @property
    def options(self) -> dict[str, Any]:
        """The keywords that give this interface, in `gym.make` or `solve`."""
        options = {name: self._value(name) for name in ("observation", *self.description.options)}
        if own := self._algorithm:
            options["algorithm"] = own if own.given is None else own.given
        return options

    @functools.cached_property
    def _read(self) -> tuple[str, ...]:
        """The features that are read, which for a raw observation are the paper's sums."""
        raw = STATE if self.observation == "raw" else ()
        return tuple(f"raw {name}" if name in raw else name for name in self.features or ())

    @functools.cached_property
    def _has_raw_features(self) -> bool:
        return any(name in RAW_FEATURES for name in self._read)

    @functools.cached_property
    def _action_space(self) -> ActionSpace:
        if self._algorithm and self._algorithm.actions:
            return self._algorithm.actions
        count = self.description.action_size if self.continuous else len(self.actions)
        return built_in_space(self.continuous, count)

    def _new_engine(self, algorithm: str | None = None, threads: int | None = None) -> Engine:
        """Make an engine for one run.

        It runs the user's algorithm if there is one, or else the built-in `algorithm`, which is by
        default the environment's first.
        """
        if self._algorithm:
            return self._algorithm.new_engine()
        name = algorithm or self.description.algorithm
        return self.description.algorithms[name](name, self.options, threads)

    def _with_features(self, offered: tuple[str, ...]) -> "Interface":
        """Return this interface with the features that the user's algorithm has `offered`."""
        assert self._algorithm
        name, known = self._algorithm.name, self.description.features
        if taken := [feature for feature in offered if feature in known]:
            raise PssopError(f"{name}.features returned {taken[0]!r}, which is a built-in feature")
        if lacking := [f for f in self.features or () if f not in known and f not in offered]:
            raise PolicyError(
                f"the feature {lacking[0]!r} is to be observed, and {name}.features does not "
                f"offer it; there are {', '.join([*known, *offered])}"
            )
        if self._algorithm.features is not None:
            return self
        own = dataclasses.replace(self._algorithm, features=offered)
        return dataclasses.replace(self, _algorithm=own)

    def _moved_to(self, algorithm: OwnAlgorithm, policy: str) -> "Interface":
        """Return the interface through which a policy trained on this one steers `algorithm`."""
        if self._action_space.record() != (algorithm.actions and algorithm.actions.record()):
            raise PolicyError(
                f"the policy {policy} chooses {self._action_space}, but the action_space of "
                f"{algorithm.name} is {algorithm.actions}"
            )
        observation: Any = self.observation
        if self._algorithm:
            algorithm = dataclasses.replace(algorithm, features=self._algorithm.features)
        elif self.features:
            observation = self._read
        return dataclasses.replace(
            self,
            environment=CUSTOM,
            observation=observation,
            granularities=None,
            timing=OPTIONS["timing"].elsewhere,
            _other_options=Interface.of(CUSTOM)._other_options,
            _algorithm=algorithm,
        )

    def _value(self, option: str) -> Any:
        if option == "actions":
            return "continuous" if self.continuous else "discrete"
        return vars(self)[option] if option in vars(self) else dict(self._other_options)[option]


def _checked_algorithm(environment: str, given: Any) -> OwnAlgorithm | None:
    if environment != CUSTOM:
        if given is not None:
            raise PssopError(f"the option algorithm belongs to {CUSTOM}, not {environment}")
        return None
    algorithm = OwnAlgorithm.of(NCSEA if given is None else given)
    if algorithm.actions is None:
        remedy = "pssop_gym.from_pymoo gives it one" if algorithm.keeps_its_size else "give it one"
        raise PssopError(
            f"{algorithm.name} has no action_space, so no agent can steer it; {remedy}"
        )
    return algorithm


def _checked_observation(
    description: Description, given: dict[str, Any], has_own_features: bool
) -> tuple[Any, bool]:
    """The observation, and whether progress is observed."""
    observation = given.get("observation", "scaled")
    progress = _checked("progress", given.get("progress", description.options["progress"]))
    if isinstance(observation, list | tuple) and observation:
        known = map(str, observation) if has_own_features else ()  # a run will check those
        offered = dict.fromkeys([*description.features, *known])
        features = tuple(one_of("feature", name, offered) for name in observation)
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
    if trained._algorithm and used._algorithm:
        seen = trained._moved_to(used._algorithm, name).features
        if trained.observation == used.observation and seen != used.features:
            raise PolicyError(f"the policy {name} observes {seen}, not {used.features}")
    for (option, own), other in zip(trained.options.items(), used.options.values(), strict=True):
        if option == "algorithm":
            continue
        if callable(own) and callable(other):
            _check_observation(name, trained._observation_key, used)
        elif own != other and not OPTIONS[option].may_differ:
            own, other = (name_in(key_of(x)) if callable(x) else x for x in (own, other))
            raise PolicyError(f"the policy {name} was trained with {option}={own}, not {other}")


def _check_observation(name: str, trained_key: str, used: Interface) -> None:
    """Accept a renamed observation function, warn of a changed one, and refuse another."""
    key = used._observation_key
    if is_same_thing(trained_key, key, used.observation):
        return
    was, now = name_in(trained_key), name_in(key)
    if was != now:
        raise PolicyError(f"the policy {name} was trained with observation={was}, not {now}")
    warnings.warn(f"{now} has changed since {name} was trained on it", stacklevel=3)
