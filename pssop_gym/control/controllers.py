"""Every kind of `policy=` that `solve` accepts, behind one protocol."""

import dataclasses
import functools
import os
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.environments import controlled_algorithms, describe
from pssop_gym.control.episode import Observation
from pssop_gym.control.interface import Interface, given_options
from pssop_gym.control.policy import SHIPPED, Policy, load_policy
from pssop_gym.runtime.plugins import load_plugin

DEFAULT_ALGORITHM = "ncsea-plus"
CONTROLLED = controlled_algorithms()


@runtime_checkable
class Controller(Protocol):
    """A policy that may keep state, and learn, within a run."""

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        """Prepare for a run. All randomness should come from `seed`.

        `action_count` is 0 if the action is continuous: a number from -1 to 1.
        """

    def act(self, observation: Observation, progress: float) -> Any:
        """Choose an action. `progress` is the share of the budget that is spent."""

    def learn(
        self, observation: Observation, action: Any, reward: float, after: Observation, done: bool
    ) -> None:
        """Take in one transition. `reward` is the hypervolume gain."""


class RunSetup(NamedTuple):
    """A policy made ready for a run."""

    algorithm: str
    interface: Interface
    controller: Controller
    name: str


class Frozen:
    """A controller that learns nothing: a function of the observation."""

    def __init__(self, choose: Callable[[Observation], Any]) -> None:
        self.choose = choose

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        pass

    def act(self, observation: Observation, progress: float) -> int:
        return self.choose(observation)

    def learn(
        self, observation: Observation, action: int, reward: float, after: Observation, done: bool
    ) -> None:
        pass


class RandomChoice(Frozen):
    """Uniform actions, from a stream apart from the search's own."""

    def __init__(self) -> None:
        pass

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        rng = np.random.default_rng([seed, 1])
        self.choose = lambda _: (
            int(rng.random() * action_count) if action_count else rng.uniform(-1, 1)
        )


class OpenLoop(Frozen):
    """Plays a list of actions, each for an equal share of the budget."""

    def __init__(self, actions: list[int]) -> None:
        self.actions = actions

    def act(self, observation: Observation, progress: float) -> int:
        return self.actions[min(int(progress * len(self.actions)), len(self.actions) - 1)]


class Cycle(OpenLoop):
    """Plays a list of actions in turn, a step each."""

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        self.turn = -1

    def act(self, observation: Observation, progress: float) -> int:
        self.turn += 1
        return self.actions[self.turn % len(self.actions)]


class Bandit:
    """Discounted UCB on the hypervolume gains. It ignores the observation.

    Gains shrink by orders of magnitude in a run, so each is judged against the recent mean.
    """

    def __init__(self, discount: float = 0.9, exploration: float = 0.3) -> None:
        self.discount, self.exploration = discount, exploration

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        self.untried = np.random.default_rng([seed, 1]).permutation(action_count).tolist()
        self.pulls, self.credit = np.zeros((2, action_count))
        self.usual = 0.0

    def act(self, observation: Observation, progress: float) -> int:
        if self.untried:
            return int(self.untried.pop())
        bonus = self.exploration * np.sqrt(np.log1p(self.pulls.sum()) / self.pulls)
        return int(np.argmax(self.credit / self.pulls + bonus))

    def learn(
        self, observation: Observation, action: int, reward: float, after: Observation, done: bool
    ) -> None:
        gain = max(reward, 0.0)
        self.usual = (self.usual + gain) / 2
        self.pulls *= self.discount
        self.credit *= self.discount
        self.pulls[action] += 1
        self.credit[action] += gain and gain / (2 * self.usual)


_NAMED: dict[str, Callable[[], Controller]] = {
    "random": RandomChoice,
    "bandit": Bandit,
    "online-dqn": lambda: load_plugin("online-dqn")(),
}
_LISTED = {"fixed": OpenLoop, "schedule": OpenLoop, "cycle": Cycle}


def is_builtin(policy: object) -> bool:
    """Whether this names a policy that needs no file."""
    return isinstance(policy, str) and (policy in _NAMED or policy.partition(":")[0] in _LISTED)


def set_up_run(algorithm: str | None, policy: Any, options: dict[str, Any]) -> RunSetup:
    """Settle the algorithm, its interface and its controller, or say why they do not fit.

    A trained policy brings its interface, and so its algorithm, unless they are given.
    """
    if policy is None:
        policy = (
            "shipped" if describe(CONTROLLED[algorithm or DEFAULT_ALGORITHM]).shipped else "fixed:0"
        )
    if isinstance(policy, str | os.PathLike) and not is_builtin(policy):
        policy = policy_from(policy, algorithm)
    attached = policy.get_env() if hasattr(policy, "get_env") else None
    trained = policy.interface if isinstance(policy, Policy) else interface_of(attached)
    name = policy.name if isinstance(policy, Policy) else _name(policy)
    algorithm = algorithm or (trained.description.algorithm if trained else DEFAULT_ALGORITHM)
    environment = CONTROLLED[algorithm]
    if trained and trained.environment != environment:
        raise PolicyError(
            f"the policy {name} was trained on {trained.environment} and fits "
            f"{trained.description.algorithm}, but {algorithm} needs one from {environment}"
        )
    given = given_options(options)
    interface = Interface.of(environment, **((trained.options if trained else {}) | given))
    for key, own in trained.options.items() if trained else ():
        if key in given and key != "timing" and own != interface.options[key]:
            raise PolicyError(f"the policy {name} was trained with {key}={own}, not {given[key]}")
    if isinstance(policy, str) and policy != "random":  # the others choose among named actions
        interface = dataclasses.replace(interface, continuous=False)
    return RunSetup(algorithm, interface, _controller(policy, interface), name)


def policy_from(path: str | os.PathLike[str], algorithm: str | None = None) -> Policy:
    """The policy in a file, where a mistyped name is as likely as a missing file.

    "shipped" is the one that ships for `algorithm`, or failing that, for the default algorithm.
    """
    if path in SHIPPED:
        own = (
            path == "shipped"
            and algorithm in CONTROLLED
            and describe(CONTROLLED[algorithm]).shipped
        )
        return _shipped(own or SHIPPED[path], path)
    if not os.path.lexists(path):
        raise PolicyError(
            f"{path}: no such policy file; other policies are fixed:K, schedule:K,K,..., "
            f"cycle:K,K,..., shipped, {', '.join(_NAMED)}"
        )
    return load_policy(path)


def interface_of(env: Any) -> Interface | None:
    """The interface of an environment or an SB3 `VecEnv`, if it is one of ours."""
    if hasattr(env, "has_attr"):
        found = env.get_attr("interface", 0)[0] if env.has_attr("interface") else None
    else:
        found = getattr(getattr(env, "unwrapped", None), "interface", None)
    return found if isinstance(found, Interface) else None


@functools.cache
def _shipped(file: os.PathLike[str], name: str) -> Policy:
    return dataclasses.replace(load_policy(file), name=name)


def _name(policy: Any) -> str:
    return policy if isinstance(policy, str) else getattr(policy, "__name__", type(policy).__name__)


def _controller(policy: Any, interface: Interface) -> Controller:
    if isinstance(policy, str):
        if policy in _NAMED:
            return _NAMED[policy]()
        kind, _, listed = policy.partition(":")
        words = [listed] if kind == "fixed" else listed.split(",")
        if kind == "schedule" and len(words) > (interface.decisions or len(words)):
            raise PolicyError(
                f"the schedule has {len(words)} actions, but a run has only {interface.decisions} "
                "decisions; shorten it, or raise decisions"
            )
        return _LISTED[kind]([_action(policy, word.strip(), interface.actions) for word in words])
    if hasattr(policy, "predict"):
        return Frozen(_predictor(policy, interface))
    if isinstance(policy, Controller) and not isinstance(policy, type):
        return policy
    if callable(policy) and not isinstance(policy, type):
        return Frozen(policy)
    raise PolicyError(
        "a policy is a name such as 'fixed:0', a policy file, a callable, an SB3 model or a "
        f"Controller, not {policy!r}"
    )


def _action(policy: str, word: str, names: tuple[str, ...]) -> int:
    for index, name in enumerate(names):
        if word in (str(index), name):
            return index
    listed = ", ".join(f"{index} ({name})" for index, name in enumerate(names))
    raise PolicyError(f"policy {policy!r}: there is no action {word!r}; the actions are {listed}")


def _predictor(model: Any, interface: Interface) -> Callable[[Observation], Any]:
    normaliser = getattr(model, "get_vec_normalize_env", lambda: None)()
    if hasattr(model, "action_space"):
        has = (model.observation_space.shape, int(getattr(model.action_space, "n", 0)))
        shape = has[0] if interface.features is None else (len(interface.features),)
        if has != (shape, interface.action_count):
            raise PolicyError(
                f"the {type(model).__name__} model takes observations of shape {has[0]} and has "
                f"{has[1] or 'continuous'} actions, but {interface.environment} has {shape} and "
                f"{interface.action_count or 'continuous ones'}; "
                "give solve the algorithm and options it was trained on"
            )

    def choose(observation: Observation) -> Any:
        seen = observation if normaliser is None else normaliser.normalize_obs(observation)
        return model.predict(seen, deterministic=True)[0]

    return choose
