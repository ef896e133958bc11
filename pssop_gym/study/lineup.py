"""Turning the contenders as the user wrote them into those that a study stores and runs."""

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pssop_gym.checks.arguments import number, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.names import check_name
from pssop_gym.control.agents import agent_actions, check_agent
from pssop_gym.control.algorithms import (
    AUTO,
    AnyAlgorithm,
    algorithm_name,
    check_arguments,
    environment_of,
    population_of,
)
from pssop_gym.control.controllers import Controller
from pssop_gym.control.environments import CUSTOM, describe, environment_id
from pssop_gym.control.interface import INTERFACE_OPTIONS, Interface, given_options
from pssop_gym.control.options import OPTIONS
from pssop_gym.control.own_algorithm import OwnAlgorithm
from pssop_gym.control.policy import SHIPPED, Policy
from pssop_gym.control.setup import (
    Model,
    check_population,
    default_algorithm,
    keeps_its_population,
    learns_in_the_run,
    loaded,
    own_algorithm,
    policy_name,
    set_up_run,
    trained_on,
)
from pssop_gym.control.sources import recorded_problem
from pssop_gym.own.identity import fingerprint
from pssop_gym.own.importing import REFERENCE, Importer
from pssop_gym.own.packing import check_copy, copied
from pssop_gym.own.records import OwnObjects, key_of, name_in
from pssop_gym.problems.loading import as_problem, load_one, name_of_stream
from pssop_gym.runtime.generators import borrowed_generators
from pssop_gym.search.budget import EVALUATIONS, POPULATION, Budget
from pssop_gym.search.engine import RunState
from pssop_gym.search.problem import AnyInstance, SearchProblem
from pssop_gym.study.contenders import Contender, digest, facts_of, interface_for
from pssop_gym.study.settings import DEFAULTS, shipped_name
from pssop_gym.study.specifications import (
    ALGORITHM_OPTIONS,
    SOLVE_OPTIONS,
    TRAINING_OPTIONS,
    TUNING_OPTIONS,
    Specification,
    read_specifications,
)
from pssop_gym.study.tuning import TUNED, all_fixed_actions

_PAPERS = ("ncsea", "ncsea1", "ncsea2")


class Lineup:
    """The checked contenders of one call of `compare`.

    Args:
        contenders: The contenders as the user gave them.
        shared: The options for all contenders that can take them, and the default `algorithm`.
        stored: The contenders of the study that this call continues.
        instances: The instances of this call. Their kind decides what the contenders leave open.
        evaluations: The study's budget, if default populations are to fit it.
        defaults: The version of the study's defaults; see `Settings`.

    Attributes:
        own_objects: The policies and other user objects that the contenders bring, by key.
        models: For each contender, the `facts_of` each of its models, which no file will hold.
    """

    def __init__(
        self,
        contenders: Iterable[Any] | Mapping[str, Any],
        shared: dict[str, Any],
        stored: Sequence[Contender] = (),
        instances: Sequence[AnyInstance] = (),
        evaluations: int | None = None,
        defaults: int = DEFAULTS,
    ) -> None:
        self.contenders: list[Contender] = []
        self.own_objects = OwnObjects()
        self.models: dict[str, list[dict[str, Any]]] = {}
        imported = Importer()
        self._shared = {k: v if k == "train_on" else imported(v) for k, v in shared.items()}
        self._stored, self._usual = stored, default_algorithm(instances)
        self._evaluations, self._defaults = evaluations if defaults > 1 else None, defaults
        self._problems = list(map(as_problem, instances))
        self._specifications = read_specifications(contenders)
        self._honoured = {key for each in stored for key in each.options | each.training}
        for specification in self._specifications:
            self._add(specification)
        if ignored := (shared.keys() & OPTIONS) - self._honoured:
            key = min(ignored)
            raise PssopError(
                f"no contender can take {key}={shared[key]!r}: it belongs to another algorithm, "
                "their policies were trained with another value, or they have no use for it"
            )
        for key, thing in self.own_objects.items():
            check_copy(name_in(key), thing)

    def _add(self, specification: Specification) -> None:
        policy, agent = specification.get("policy"), specification.get("agent")
        if agent is not None and policy is not None:
            raise PssopError(f"a contender has a policy or an agent to train ({agent}), not both")
        algorithm = self._algorithm(specification)
        if policy == "shipped":
            policy = [loaded(policy, algorithm)]
        if isinstance(policy, list):
            specification = specification | {"policy": [self._as_begun(each) for each in policy]}
        options = self._options(specification, algorithm)
        training = self._recorded_training(specification, algorithm)
        policies = self._policies(specification, algorithm, options)
        for label, stored in policies.items():
            name = _name(specification, algorithm, label, is_alone=len(policies) == 1)
            if any(other.name == name for other in self.contenders):
                raise PssopError(f"two contenders are named {name!r}; give NAME=... to one")
            own = {} if isinstance(algorithm, str) else {"algorithm": algorithm.given}
            recorded = self.own_objects.record(options | own)
            contender = Contender(
                name, algorithm_name(algorithm), stored, agent, recorded, training
            )
            if stored in TUNED:
                contender.candidates(algorithm)  # refuses now what the tuning would refuse later
            self.contenders.append(contender)
            brought = (self.own_objects[key] for key in contender.files)
            if models := [facts_of(each) for each in brought if isinstance(each, Model)]:
                self.models[name] = models

    def _as_begun(self, policy: Any) -> Any:
        """Replace a shipped policy by the version that the study began with, keeping its name."""
        if not (isinstance(policy, Policy) and policy.name in SHIPPED):
            return policy
        algorithm = own_algorithm(policy)
        name = shipped_name(algorithm, self._defaults)
        if name == "shipped" or policy.to_json() != loaded("shipped", algorithm).to_json():
            return policy  # the study began with today's, or this is a changed copy
        return dataclasses.replace(loaded(name, algorithm), name=policy.name)

    def _recorded_training(
        self, specification: Specification, algorithm: AnyAlgorithm
    ) -> dict[str, Any]:
        training = _training(specification, self._shared)
        source = training.get("train_on")
        if isinstance(source, list | tuple):
            training["train_on"] = [self._recorded_instance(each) for each in source]
        elif source is not None:
            training["train_on"] = self._recorded_instance(source)
        elif _needs_instances(specification):
            general = describe(environment_id(SearchProblem.usual_environment))
            fitting = {problem.usual_environment for problem in self._problems}
            usual = describe(str(environment_of(algorithm)))
            # Where the study has no shop, shops would teach it little.
            if fitting == {SearchProblem.usual_environment} and usual is not general:
                training["train_on"] = general.train_on
        recorded: dict[str, Any] = self.own_objects.record(training)
        return recorded

    def _recorded_instance(self, given: Any) -> Any:
        """Record a training instance. FILE.py:NAME loads now, as stored names run no code."""
        if isinstance(given, str) and REFERENCE.fullmatch(given):
            given = load_one(given)
        is_problem = isinstance(given, SearchProblem)  # and no name, file or shop
        return recorded_problem(given, self.own_objects) if is_problem else given

    def _algorithm(self, specification: Specification) -> AnyAlgorithm:
        """Choose a contender's algorithm, by the rules in the docstring of `compare`."""
        shared: AnyAlgorithm | None = self._shared.get("algorithm")
        if isinstance(shared, OwnAlgorithm) and _trained_on(specification):
            return specification.get("algorithm") or shared
        named = specification.get("algorithm")
        if algorithm := named or _algorithm_of_its_policy(specification) or shared:
            return algorithm
        name = specification.get("name", specification.get("policy"))
        for contender in self._stored:
            if contender.name == name and contender.environment not in (None, CUSTOM):
                return contender.algorithm
        algorithm = _algorithm_of_the_others(self._specifications, self._usual)
        if specification.get("policy") == "shipped" and not _shipped_interface(algorithm):
            return self._usual
        if algorithm == self._usual and specification.get("policy") != "shipped":
            self._warn_if_the_papers_is_meant(specification, self._usual)
        return algorithm

    def _warn_if_the_papers_is_meant(self, specification: Specification, algorithm: str) -> None:
        """Warn if a contender without an algorithm seems meant for the paper's `ncsea`.

        Such a contender does not follow another that names the paper's algorithm.
        """
        policy, agent = specification.get("policy"), specification.get("agent")
        named = {each.get("algorithm") for each in self._specifications}
        is_beside_it = named & {*_PAPERS} and algorithm not in named
        if is_beside_it or policy == "online-dqn" or agent == "paper-dqn":
            label = f"train:{agent}" if agent else policy
            label = policy_name(label[0]) if isinstance(label, list) else label or "a contender"
            warnings.warn(
                f"{label} names no algorithm, so it runs on {algorithm}, and not on the paper's "
                "ncsea; choose with ALGORITHM/POLICY, as in ncsea/random, or with --algorithm",
                stacklevel=2,
            )

    def _options(self, specification: Specification, algorithm: AnyAlgorithm) -> dict[str, Any]:
        """Return a contender's arguments of `solve`."""
        policy, agent = specification.get("policy"), specification.get("agent")
        trained = _trained_on(specification)
        own = given_options({k: specification[k] for k in SOLVE_OPTIONS if k in specification})
        if trained and callable(trained.observation):  # which its file will only name
            own.setdefault("observation", self._shared.get("observation", trained.observation))
            self._honoured.add("observation")
        check_arguments(
            algorithm, policy or agent, **{k: own[k] for k in ALGORITHM_OPTIONS if k in own}
        )
        if policy is None and agent is None:
            trained = _shipped_interface(algorithm)
        options = self._shared_options(algorithm, trained, specification) | own
        if agent is not None:
            options.pop("reward", None)  # the reward belongs to the agent's training
            if isinstance(algorithm, OwnAlgorithm):
                check_agent(agent, algorithm)
            actions = agent_actions(agent, options.get("actions"), str(environment_of(algorithm)))
            options |= {"actions": actions} if actions else {}
        if "time_limit" in options:
            number("time_limit", options["time_limit"], 1e-6)
        size = population_of(algorithm, (self._shared | options).get("population"))
        Budget(size, options.get("evaluations", EVALUATIONS))
        return options

    def _shared_options(
        self, algorithm: AnyAlgorithm, trained: Interface | None, specification: Specification
    ) -> dict[str, Any]:
        """The study's options that a contender takes. A trained policy keeps its own actions."""
        shared, keys = self._shared, {"time_limit"}
        if environment := environment_of(algorithm):
            offered = {*describe(environment).options, "observation", "reward"}
            if trained:
                offered = {name for name in offered if OPTIONS[name].may_differ}
            elif not _looks_at_the_run(specification):
                offered -= {"observation", "progress"}
            if not _learns(specification):
                offered -= {"reward"}
            keys |= offered
            usual = trained or Interface.of(environment)
            for key in shared.keys() & OPTIONS:
                if key in offered or _has_already(usual, key, shared[key]):
                    self._honoured.add(key)
        options = {key: value for key, value in shared.items() if key in keys}
        policy, budget = specification.get("policy"), math.inf
        keeps_its_own = isinstance(policy, list) and keeps_its_population(policy[0])
        if self._evaluations and not keeps_its_own:
            budget = Budget(2, specification.get("evaluations") or self._evaluations).evaluations
        size = population_of(algorithm, None)
        if "population" not in shared and size != POPULATION:
            options["population"] = AUTO if population_of(algorithm, None, budget) < size else size
        if "population" not in shared and getattr(algorithm, "keeps_its_size", False):
            options["population"] = None
        return options

    def _policies(
        self, specification: Specification, algorithm: AnyAlgorithm, options: dict[str, Any]
    ) -> dict[str | None, str | None]:
        """Return each policy that a contender stands for, in stored form, by its name's label."""
        policy, agent = specification.get("policy"), specification.get("agent")
        if isinstance(policy, list):
            interfaces = [set_up_run(algorithm, each, options).interface for each in policy]
            keys = list(map(_key, policy, interfaces))
            self._try(algorithm, options, interfaces)
            population = (self._shared | options).get("population", POPULATION)
            for each in policy:
                check_population(each, population or population_of(algorithm, None))
            self.own_objects.update(zip(keys, policy, strict=True))
            return {policy_name(policy[0]): "file:" + ",".join(keys)}
        self._try(algorithm, options, [])
        if policy == "fixed:all":
            return {each: each for each in all_fixed_actions(interface_for(algorithm, options))}
        if agent:
            set_up_run(algorithm, "random", options | {"sample": None})
            return {f"train:{agent}": None}
        if environment_of(algorithm):
            set_up_run(algorithm, "random" if policy in TUNED else policy, options)
        return {policy: policy}

    def _try(
        self, algorithm: AnyAlgorithm, options: dict[str, Any], interfaces: list[Interface]
    ) -> None:
        """Start a copy of the user's algorithm on each problem, so that a refusal comes now."""
        if isinstance(algorithm, str):
            return
        size = population_of(algorithm, (self._shared | options).get("population"))
        for problem in self._problems:
            engine = copied(algorithm).new_engine()
            with borrowed_generators(0):
                engine.start(RunState(problem, Budget(size), 0))
            for interface in interfaces:
                interface._with_features(engine.feature_names)


def _algorithm_of_the_others(specifications: list[Specification], usual: str) -> AnyAlgorithm:
    """Return the algorithm for baselines that name none: that of the policies beside them."""
    found: list[Any] = []
    for each in specifications:
        if own := _algorithm_of_its_policy(each):
            named = each.get("algorithm")
            found.append(named if isinstance(named, OwnAlgorithm) else own)
    if not found:
        found = [each["algorithm"] for each in specifications if each.get("algorithm")]
        found = [one for one in found if _shipped_interface(one) or environment_of(one) == CUSTOM]
    distinct = {one if isinstance(one, str) else key_of(one.given): one for one in found}
    if len(distinct) > 1:
        names = " and ".join(sorted(map(algorithm_name, distinct.values())))
        warnings.warn(
            f"the study has policies for {names}, so those that name no algorithm run on {usual}; "
            "choose with ALGORITHM/POLICY or --algorithm",
            stacklevel=2,
        )
    return found[0] if len(distinct) == 1 else usual


def _algorithm_of_its_policy(specification: Specification) -> AnyAlgorithm | None:
    policy = specification.get("policy")
    return own_algorithm(policy[0] if isinstance(policy, list) else policy)


def _needs_instances(specification: Specification) -> bool:
    """Whether a contender is trained or tuned, and so needs instances to learn from."""
    return bool(specification.get("agent")) or specification.get("policy") in list(TUNED)


def _trained_on(specification: Specification) -> Interface | None:
    policy = specification.get("policy")
    return trained_on(policy[0]) if isinstance(policy, list) else None


def _shipped_interface(algorithm: AnyAlgorithm) -> Interface | None:
    if (environment := environment_of(algorithm)) and describe(environment).shipped:
        return trained_on(loaded("shipped", algorithm))
    return None


def _looks_at_the_run(specification: Specification) -> bool:
    return isinstance(specification.get("policy"), list) or _learns(specification)


def _learns(specification: Specification) -> bool:
    policy = specification.get("policy")
    first = policy[0] if isinstance(policy, list) else policy
    return bool(specification.get("agent")) or learns_in_the_run(first)


def _has_already(interface: Interface, option: str, value: Any) -> bool:
    if option not in INTERFACE_OPTIONS:
        return False
    with contextlib.suppress(PssopError):
        changed = Interface.of(interface.environment, **interface.options | {option: value})
        return changed == interface
    return False


def _name(
    specification: Specification, algorithm: AnyAlgorithm, label: str | None, is_alone: bool
) -> str:
    policy = specification.get("policy")
    if "name" in specification:
        name = specification["name"] if is_alone else f"{specification['name']}/{label}"
    elif isinstance(policy, list) and isinstance(policy[0], Policy):
        name = label
    else:
        name = "/".join(filter(None, (algorithm_name(algorithm), label)))
    return check_name("a contender's name", name)


def _key(policy: Any, interface: Interface) -> str:
    if isinstance(policy, Model):
        does = fingerprint(policy.identity())
    elif isinstance(policy, Policy):
        return digest(policy.to_json())
    elif isinstance(policy, Controller):
        does = _fingerprint_once_started(policy, interface)
    else:
        does = fingerprint(policy)
    return f"{policy_name(policy).replace(',', ' ')}@{does}"


def _fingerprint_once_started(controller: Controller, interface: Interface) -> str:
    """Digest a started copy of a controller, so that state which `start` resets is no change.

    If `start` fails, or does something else each time, the controller is digested as it is.
    """
    digests = set()
    observation_size = len(interface.features) if interface.features else 1  # only a run tells
    with contextlib.suppress(Exception):
        for started in (copied(controller), copied(controller)):
            started.start(observation_size, interface.action_count, 0)
            digests.add(fingerprint(started))
    return digests.pop() if len(digests) == 1 else fingerprint(controller)


def _training(specification: Specification, shared: dict[str, Any]) -> dict[str, Any]:
    """The options of an agent's training, or of a baseline's tuning."""
    keys: tuple[str, ...] = TRAINING_OPTIONS if specification.get("agent") else ()
    if specification.get("policy") in list(TUNED):
        keys = TUNING_OPTIONS
        whole("validation_runs", specification.get("validation_runs", 1), 1)
    of_others = {*TRAINING_OPTIONS, *TUNING_OPTIONS} - {*keys, "reward"}
    if strays := specification.keys() & of_others:
        stray, takers = min(strays), []
        if stray in TRAINING_OPTIONS:
            takers.append("an agent to train")
        if stray in TUNING_OPTIONS:
            takers.extend(TUNED)
        raise PssopError(f"{stray} applies only to a contender with {' or '.join(takers)}")
    given = shared | specification
    found = {key: given[key] for key in keys if given.get(key) is not None}
    if name := name_of_stream(found.get("train_on")):
        found["train_on"] = name
    return found
