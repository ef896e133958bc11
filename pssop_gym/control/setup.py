"""Making every kind of `policy=` that `solve` accepts ready for a run."""

import contextlib
import dataclasses
import functools
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Protocol, runtime_checkable

from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.action_space import Action, action_text
from pssop_gym.control.algorithms import (
    AUTO,
    CONTROLLED,
    AnyAlgorithm,
    algorithm_name,
    environment_of,
)
from pssop_gym.control.controllers import (
    Bandit,
    Controller,
    Cycle,
    Frozen,
    OpenLoop,
    RandomChoice,
    Sampled,
    play,
)
from pssop_gym.control.environments import describe
from pssop_gym.control.episode import Episode
from pssop_gym.control.interface import Interface, check_fit, given_options
from pssop_gym.control.options import OPTIONS
from pssop_gym.control.policy import SHIPPED, Policy, load_policy
from pssop_gym.control.rewards import checked_reward
from pssop_gym.own.packing import copied
from pssop_gym.own.records import MissingFunction, name_of
from pssop_gym.problems.loading import as_problem
from pssop_gym.runtime.plugins import load_plugin
from pssop_gym.search.algorithm import Algorithm
from pssop_gym.search.problem import AnyInstance, SearchProblem

DEFAULT_ALGORITHM, GENERAL_ALGORITHM = "ncsea-plus", SearchProblem.usual_algorithm
CONTROL_OPTIONS = (*OPTIONS, "sample")

OTHER_POPULATION = "another population"  # how that warning begins

# The rules that belong to one environment, each with that environment.
RULES = {name: known for known in CONTROLLED.values() for name in describe(known).rules}
_NAMED = ("random", "bandit", "online-dqn", *RULES)
_LISTED = {"fixed": OpenLoop, "schedule": OpenLoop, "cycle": Cycle}


@runtime_checkable
class Model(Protocol):
    """An SB3 model, with the wrappers that it acts through. It steps the episode itself."""

    name: str
    provenance: Mapping[str, Any]
    interface: Interface | None  # the interface that it was trained on, if known

    def player(self, interface: Interface, sample: bool) -> Callable[[Episode], None]: ...

    def identity(self) -> Any:
        """Return everything that decides how the model acts, for a digest."""


class RunSetup(NamedTuple):
    """A policy made ready for a run."""

    algorithm: AnyAlgorithm
    interface: Interface
    play: Callable[[Episode], None]
    name: str
    policy: Any  # as it was `loaded`


def is_builtin(policy: object) -> bool:
    """Whether `policy` is the name of a built-in policy, which needs no file."""
    return isinstance(policy, str) and (policy in _NAMED or policy.partition(":")[0] in _LISTED)


def default_algorithm(instances: Iterable[AnyInstance]) -> str:
    """Return the algorithm to use on all these instances, where nothing else decides."""
    usual = {as_problem(instance).usual_algorithm for instance in instances} or {DEFAULT_ALGORITHM}
    return usual.pop() if len(usual) == 1 else GENERAL_ALGORITHM


def set_up_run(
    algorithm: AnyAlgorithm | None,
    policy: Any,
    options: dict[str, Any],
    usual: str = DEFAULT_ALGORITHM,
) -> RunSetup:
    """Settle a run's algorithm, interface and controller, or say why they do not fit.

    Only the `CONTROL_OPTIONS` among the `options` are read. A trained policy brings its interface,
    and so its algorithm, unless they are given. If nothing names an algorithm, `usual` is taken.
    """
    if policy is None:
        policy = usual_policy(algorithm or usual)
    policy = policy if is_builtin(policy) else loaded(policy, algorithm or usual)
    trained, name = trained_on(policy), policy_name(policy)
    algorithm = algorithm or own_algorithm(policy) or usual
    environment = str(environment_of(algorithm))
    given = given_options({key: options[key] for key in CONTROL_OPTIONS if key in options})
    reward, sample = checked_reward(given.pop("reward", "gain")), given.pop("sample", False)
    if sample not in (True, False):
        raise PolicyError(f"sample must be True or False, not {sample!r}")
    if not isinstance(algorithm, str):
        trained = trained and trained._moved_to(algorithm, name)
        given["algorithm"] = trained._algorithm if trained else algorithm
    elif trained and trained.environment != environment:
        raise PolicyError(
            f"the policy {name} was trained on {trained.environment} and fits "
            f"{algorithm_name(own_algorithm(policy) or '')}, but {algorithm} needs one from "
            f"{environment}"
        )
    brought = given_options(trained.options) if trained else {}
    usual_options = describe(environment).solve_options
    interface = Interface.of(environment, **{**usual_options, **brought, **given})
    if trained:
        check_fit(name, trained, interface)
    if isinstance(interface.observation, MissingFunction):
        interface.observation()
    if isinstance(policy, Policy) and not interface.features and "observation" not in given:
        # The function that a policy brings may keep state, which must not reach its next run.
        with contextlib.suppress(Exception):  # what cannot be copied has to be shared
            interface = dataclasses.replace(interface, observation=copied(interface.observation))
    if isinstance(policy, str) and policy != "random" and isinstance(algorithm, str):
        # Except for the rules, these policies choose among the named actions.
        interface = dataclasses.replace(interface, continuous=policy in RULES)
    if sample:
        name += " (sampled)"
    if reward != "gain" and not learns_in_the_run(policy):
        warnings.warn(f"reward has no effect, as {name} does not learn in the run", stacklevel=3)
    if _is_model(policy):
        return RunSetup(algorithm, interface, policy.player(interface, sample), name, policy)
    controller = _sampled(policy) if sample else _controller(policy, interface)
    player = functools.partial(play, controller, reward)
    return RunSetup(algorithm, interface, player, name, policy)


def usual_policy(algorithm: AnyAlgorithm) -> str:
    """The policy that an algorithm follows where the user names none."""
    if isinstance(algorithm, str):
        return "shipped" if describe(CONTROLLED[algorithm]).shipped else "fixed:0"
    assert algorithm.actions
    return f"fixed:{action_text(algorithm.actions.listed(1)[0])}"


def loaded(policy: Any, algorithm: AnyAlgorithm | None = None) -> Any:
    """Load a path as a `Policy`, and wrap an SB3 model as a `Model`. Leave all else as it is.

    "shipped" is the policy that ships for `algorithm`, or failing that, for the default algorithm.
    """
    if not isinstance(policy, str | os.PathLike):
        is_sb3 = hasattr(policy, "predict") and not isinstance(policy, type)
        return load_plugin("model")(policy) if is_sb3 else policy
    if policy in SHIPPED:
        file = SHIPPED[policy]
        if policy == "shipped" and isinstance(algorithm, str) and algorithm in CONTROLLED:
            file = describe(CONTROLLED[algorithm]).shipped or file
        return _shipped(file, policy)
    if policy in ("best-fixed", "best-timetable"):
        raise PolicyError(f"{policy} is chosen on validation, so only a study can run it")
    if not os.path.lexists(policy):  # where a mistyped name is as likely as a missing file
        raise PolicyError(
            f"{policy}: no such policy file; other policies are fixed:K, schedule:K,K,..., "
            f"cycle:K,K,..., {', '.join([*sorted(SHIPPED), *_NAMED])}"
        )
    return load_policy(policy)


def trained_on(policy: Any) -> Interface | None:
    """Return the interface that a `loaded` policy was trained on, or None if it has none."""
    return policy.interface if isinstance(policy, Policy) or _is_model(policy) else None


def own_algorithm(policy: Any) -> AnyAlgorithm | None:
    """Return the algorithm that a `loaded` policy was trained for, or is a rule of, if any."""
    if isinstance(policy, str) and policy in RULES:
        return describe(RULES[policy]).algorithm
    trained = trained_on(policy)
    return (trained._algorithm or trained.description.algorithm) if trained else None


def policy_name(policy: Any) -> str:
    if isinstance(policy, Policy) or _is_model(policy):
        return str(policy.name)
    return policy if isinstance(policy, str) else name_of(policy)


def keeps_its_population(policy: Any) -> bool:
    """Whether a `loaded` policy is one that the user trained with a single size of population."""
    is_users = trained_on(policy) is not None and policy.name not in SHIPPED
    return is_users and policy.provenance.get("population") != AUTO


def check_population(policy: Any, population: int) -> None:
    """Warn if a user's `loaded` policy was trained with another population size."""
    if not keeps_its_population(policy):
        return
    known = policy.provenance.get("population", population)
    if known not in (population, None):
        warnings.warn(
            f"{OTHER_POPULATION}: {policy.name} was trained with {known}, and plays with "
            f"{population}; --population {known} (population={known}) plays it as it was trained",
            stacklevel=3,
        )


def learns_in_the_run(policy: Any) -> bool:
    """Whether a `loaded` policy learns within the run, and so receives the reward."""
    if isinstance(policy, str):
        return policy in ("bandit", "online-dqn")
    return isinstance(policy, Controller)


def _is_model(policy: Any) -> bool:
    return hasattr(policy, "player") and isinstance(policy, Model)  # the first is much the faster


@functools.cache
def _shipped(file: os.PathLike[str], name: str) -> Policy:
    return dataclasses.replace(load_policy(file), name=name)


def _sampled(policy: Any) -> Controller:
    if not isinstance(policy, Policy):
        raise PolicyError(
            f"only a model or a policy file can be sampled, not {policy_name(policy)}"
        )
    if policy.interface.continuous or "dqn" in str(policy.provenance.get("agent")).lower():
        held = "its mean action" if policy.interface.continuous else "values, not probabilities"
        raise PolicyError(f"{policy.name} cannot be sampled, as it holds only {held}")
    return Sampled(policy.scores, policy.interface._action_space)


def _controller(policy: Any, interface: Interface) -> Controller:
    if isinstance(policy, str):
        if policy in _NAMED:
            return _named(policy, interface)
        kind, _, listed = policy.partition(":")
        actions = _listed_actions(policy, listed, interface, is_one=kind == "fixed")
        if kind == "schedule" and len(actions) > (interface.decisions or len(actions)):
            raise PolicyError(
                f"the schedule has {len(actions)} actions, but a run has only "
                f"{interface.decisions} decisions; shorten it, or raise decisions"
            )
        return _LISTED[kind](actions)
    if isinstance(policy, Controller) and not isinstance(policy, type):
        return policy
    if type(policy).__module__.startswith("torch.nn"):
        raise PolicyError("a torch network plays through pssop_agents.export_policy, or a function")
    if issubclass(policy if isinstance(policy, type) else type(policy), Algorithm):
        raise PolicyError(f"{name_of(policy)} is an algorithm, not a policy; give it as algorithm=")
    if callable(policy) and not isinstance(policy, type):
        return Frozen(policy)
    raise PolicyError(
        "a policy is a name such as 'fixed:0', a policy file, a callable, an SB3 model or a "
        f"Controller, not {policy!r}"
    )


def _named(policy: str, interface: Interface) -> Controller:
    if policy == "random":
        return RandomChoice(interface._action_space)
    if policy not in RULES and not interface.action_count:
        raise PolicyError(
            f"{policy} needs a Discrete action_space that counts from 0, and here an action is "
            f"{interface._action_space}"
        )
    if policy == "bandit":
        return Bandit()
    if policy == "online-dqn":
        return load_plugin("online-dqn")()
    usual = Interface.of(RULES[policy])
    if (interface.environment, interface.features) != (usual.environment, usual.features):
        raise PolicyError(
            f"{policy} steers only {usual.description.algorithm}, with its default observation"
        )
    return Frozen(interface.description.rules[policy])


def _listed_actions(policy: str, listed: str, interface: Interface, is_one: bool) -> list[Action]:
    """Parse the actions after "fixed:", "schedule:" or "cycle:".

    A named action is written as its name or its index. Any other action is written as its numbers,
    and the actions follow one another.
    """
    if interface.actions:
        words = [listed] if is_one else listed.split(";" if ";" in listed else ",")
        return [_action(policy, word.strip(), interface.actions) for word in words]
    space = interface._action_space
    try:
        numbers = list(map(int if space.is_whole else float, re.split("[,;]", listed)))
        size = len(numbers) if is_one else space.size
        groups = [numbers[k : k + size] for k in range(0, len(numbers), size)]
        return [space.checked(g[0] if len(g) == 1 else g, PolicyError) for g in groups]
    except ValueError:
        raise PolicyError(f"policy {policy!r}: an action is {space}") from None


def _action(policy: str, word: str, names: tuple[str, ...]) -> int:
    for index, name in enumerate(names):
        if word in (str(index), name):
            return index
    listed = ", ".join(
        name if name == str(index) else f"{index} ({name})" for index, name in enumerate(names)
    )
    raise PolicyError(f"policy {policy!r}: there is no action {word!r}; the actions are {listed}")
