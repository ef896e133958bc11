"""The many ways to name a contender, each read into a `Contender`."""

import glob
import os
from collections.abc import Iterable, Mapping
from typing import Any

from pssop_gym.checks.arguments import number, one_of, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.agents import AGENTS, agent_actions
from pssop_gym.control.environments import describe
from pssop_gym.control.interface import given_options
from pssop_gym.control.policy import SHIPPED, Policy
from pssop_gym.control.setup import (
    CONTROL_OPTIONS,
    CONTROLLED,
    DEFAULT_ALGORITHM,
    Model,
    is_builtin,
    loaded,
    policy_name,
    set_up_run,
    trained_on,
)
from pssop_gym.control.solver import ALGORITHMS, check_arguments, usual_population
from pssop_gym.own.identity import fingerprint
from pssop_gym.own.importing import imported
from pssop_gym.own.packing import pack
from pssop_gym.own.records import Supplied
from pssop_gym.search.budget import POPULATION, Budget
from pssop_gym.shop.fields import check_name
from pssop_gym.shop.streams import InstanceStream, stream_name
from pssop_gym.study.contenders import Contender, digest, interface_for
from pssop_gym.study.tuning import TUNED, fixed_actions

_ALGORITHM_OPTIONS = (*CONTROL_OPTIONS, "variation")
SOLVE_OPTIONS = (*_ALGORITHM_OPTIONS, "time_limit", "evaluations", "population")
TUNING_OPTIONS = ("train_on", "validation_runs", "populations")
TRAINING_OPTIONS = (
    "steps",
    "train_on",
    "hyperparameters",
    "reward",
    "envs",
    "validations",
    "validation_runs",
)
_MAY_BE_CODE = ("policy", "observation", "reward")
_OTHER_FORMS = (*SHIPPED, *TUNED, "random", "bandit", "online-dqn", "fixed:K", "train:AGENT")
KEYS = dict.fromkeys(
    ("name", "algorithm", "policy", "agent", *SOLVE_OPTIONS, *TRAINING_OPTIONS, "populations")
)


def read_contenders(
    specs: Iterable[Any] | Mapping[str, Any], shared: dict[str, Any]
) -> tuple[list[Contender], Supplied]:
    """The contenders; and by key, the policies and all else of the user's that they bring.

    `shared` has the options that apply to all that can take them, and the default algorithm.
    """
    if isinstance(specs, Mapping):
        entries = [_fields(spec) | {"name": name} for name, spec in specs.items()]
    else:
        entries = [_fields(spec) for spec in ([specs] if is_single(specs) else specs)]
    if not entries:
        raise PssopError("a study needs at least one contender")
    usual = shared.get("algorithm") or _usual_algorithm(entries, shared)
    contenders: list[Contender] = []
    supplied = Supplied()
    for entry in entries:
        brought = _brought(entry, shared)
        for contender in _resolve(entry, brought, shared, usual, supplied):
            if any(other.name == contender.name for other in contenders):
                raise PssopError(
                    f"two contenders are named {contender.name!r}; give NAME=... to one"
                )
            contenders.append(contender)
    for key, thing in supplied.items():
        try:
            pack(thing)
        except Exception as error:  # whatever its own pickling raises
            raise PssopError(
                f"each run of a study has its own copy of {key.partition('@')[0]}, which cannot "
                f"be copied: {error}"
            ) from None
    return contenders, supplied


def is_single(specs: Any) -> bool:
    """Whether this is one contender, where several are taken."""
    return isinstance(specs, str) or not isinstance(specs, Iterable)


def _usual_algorithm(entries: list[dict[str, Any]], shared: dict[str, Any]) -> str:
    """Baselines without an algorithm follow the policies that they are there to be held against."""
    brought = {i.environment for e in entries for p in _brought(e, shared) if (i := trained_on(p))}
    named = {
        CONTROLLED[a] for entry in entries if (a := entry.get("algorithm")) in list(CONTROLLED)
    }
    found = brought or {environment for environment in named if describe(environment).shipped}
    return describe(found.pop()).algorithm if len(found) == 1 else DEFAULT_ALGORITHM


def _brought(entry: dict[str, Any], shared: dict[str, Any]) -> list[Any]:
    policy = entry.get("policy")
    if policy == "shipped":
        return [loaded(policy, entry.get("algorithm") or shared.get("algorithm"))]
    return policy if isinstance(policy, list) else []


def _fields(spec: Any) -> dict[str, Any]:
    """A specification as a dictionary. Text reads [NAME=][ALGORITHM/]POLICY, or ALGORITHM.

    Policies that are not built in are loaded, into a list.
    """
    fields: dict[str, Any] = {}
    if isinstance(spec, Mapping):
        fields = {one_of("key of a contender:", key, KEYS): value for key, value in spec.items()}
    elif not isinstance(spec, str) or (os.path.isfile(spec) and spec not in ALGORITHMS):  # noqa: PTH113
        fields["policy"] = spec
    else:
        name, named, rest = spec.rpartition("=")
        fields |= {"name": name} if named else {}
        algorithm, _, tail = rest.partition("/")
        if algorithm in ALGORITHMS:
            fields["algorithm"], rest = algorithm, tail
        if rest.startswith("train:"):
            fields["agent"] = rest.removeprefix("train:")
        elif rest in AGENTS and not os.path.lexists(rest):
            raise PssopError(f"{rest} is an agent; to have it trained, write train:{rest}")
        elif rest:
            could_be_file = set(rest) & set("./\\") or os.path.lexists(rest)
            if not (is_builtin(rest) or could_be_file or "*" in rest):
                one_of("contender", rest, (*ALGORITHMS, *_OTHER_FORMS))
            fields["policy"] = rest
    fields |= {key: imported(fields[key]) for key in _MAY_BE_CODE if key in fields}
    policy = fields.get("policy")
    if policy is None or is_builtin(policy) or policy in (*TUNED, "shipped"):
        return fields
    if isinstance(policy, str) and "*" in policy and not os.path.lexists(policy):
        policy = sorted(glob.glob(policy)) or policy  # noqa: PTH207
    several = policy if isinstance(policy, list | tuple) and policy else [policy]
    return fields | {"policy": [loaded(imported(each)) for each in several]}


def _resolve(
    entry: dict[str, Any],
    brought: list[Any],
    shared: dict[str, Any],
    usual: str,
    supplied: Supplied,
) -> Iterable[Contender]:
    policy, agent = entry.get("policy"), entry.get("agent")
    trained = trained_on(brought[0]) if brought else None
    algorithm: str = entry.get("algorithm") or (trained.description.algorithm if trained else usual)
    if agent is not None and policy is not None:
        raise PssopError(f"a contender has a policy or an agent to train ({agent}), not both")
    own = given_options({key: entry[key] for key in SOLVE_OPTIONS if key in entry})
    if agent is not None:
        own.pop("reward", None)  # it is its training's
    if trained and callable(seen := trained.observation):  # which its file will only name
        own.setdefault("observation", seen)
    check_arguments(
        algorithm, policy or agent, **{k: own[k] for k in _ALGORITHM_OPTIONS if k in own}
    )
    options = _applicable(shared, algorithm, bool(trained), policy is None and agent is None) | own
    if agent is not None and (
        actions := agent_actions(agent, options.get("actions"), CONTROLLED[algorithm])
    ):
        options["actions"] = actions
    if "time_limit" in options:
        number("time_limit", options["time_limit"], 1e-6)
    Budget(**{key: options[key] for key in ("population", "evaluations") if key in options})
    training = _training(entry, shared)

    if brought:
        for each in brought:
            set_up_run(algorithm, each, options)
        keys = list(map(_key, brought))
        supplied.update(zip(keys, brought, strict=True))
        policies = {policy_name(brought[0]): "file:" + ",".join(keys)}
    elif policy == "fixed:all":
        policies = {each: each for each in fixed_actions(interface_for(algorithm, options))}
    else:
        if algorithm in CONTROLLED:
            unsampled = {"sample": None} if agent else {}
            set_up_run(
                algorithm, "random" if agent or policy in TUNED else policy, options | unsampled
            )
        policies = {f"train:{agent}" if agent else policy: policy}  # type: ignore[dict-item]
    options, training = supplied.record(options), supplied.record(training)
    for label, stored in policies.items():
        name = (
            label
            if brought and isinstance(brought[0], Policy)
            else "/".join(filter(None, (algorithm, label)))
        )
        if "name" in entry:
            name = entry["name"] if len(policies) == 1 else f"{entry['name']}/{label}"
        name = check_name("a contender's name", name)
        contender = Contender(name, algorithm, stored, agent, options, training)
        if stored in TUNED:
            contender.candidates()  # refuses now what the tuning would refuse later
        yield contender


def _key(policy: Any) -> str:
    if isinstance(policy, Policy):
        return digest(policy.to_json())
    does = fingerprint(policy.identity() if isinstance(policy, Model) else policy)
    return f"{policy_name(policy).replace(',', ' ')}@{does}"


def _training(entry: dict[str, Any], shared: dict[str, Any]) -> dict[str, Any]:
    """The options of an agent's training, or of a baseline's tuning."""
    keys: tuple[str, ...] = TRAINING_OPTIONS if entry.get("agent") else ()
    if entry.get("policy") in list(TUNED):
        keys = TUNING_OPTIONS
        whole("validation_runs", entry.get("validation_runs", 1), 1)
    for stray in entry.keys() & {*TRAINING_OPTIONS, *TUNING_OPTIONS} - {*keys, "reward"}:
        takers = ["an agent to train"] if stray in TRAINING_OPTIONS else []
        takers += TUNED if stray in TUNING_OPTIONS else []
        raise PssopError(f"{stray} applies only to a contender with {' or '.join(takers)}")
    found = {key: value for key in keys if (value := entry.get(key, shared.get(key))) is not None}
    if isinstance(stream := found.get("train_on"), InstanceStream):
        found["train_on"] = stream_name(stream)
    return found


def _applicable(
    shared: dict[str, Any], algorithm: str, brings: bool, by_default: bool
) -> dict[str, Any]:
    """The study's options that a contender takes. A trained policy keeps its own actions."""
    keys = {"time_limit"}
    if algorithm in CONTROLLED:
        description = describe(CONTROLLED[algorithm])
        trained = brings or (by_default and description.shipped)
        keys |= description.options.keys() & ({"timing"} if trained else shared.keys())
    options = {key: value for key, value in shared.items() if key in keys and value is not None}
    if shared.get("population") is None and usual_population(algorithm) != POPULATION:
        options["population"] = usual_population(algorithm)
    return options
