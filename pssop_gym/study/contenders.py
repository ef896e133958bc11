"""Who takes part in a study, from the many ways to say it to one checked form."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from pssop_gym.checks import number, one_of, whole
from pssop_gym.control.controllers import DEFAULT_ALGORITHM, is_builtin, plan_run, policy_from
from pssop_gym.control.interface import AGENTS, ALGORITHM_OF, CONTROLLED, INTERFACE_OPTIONS
from pssop_gym.control.policy import Policy
from pssop_gym.control.solver import ALGORITHMS, check_arguments
from pssop_gym.errors import PssopError
from pssop_gym.shop.instance import check_name

_ALGORITHM_OPTIONS = (*INTERFACE_OPTIONS, "variation")
SOLVE_OPTIONS = (*_ALGORITHM_OPTIONS, "time_limit", "evaluations")
TRAINING_OPTIONS = (
    "steps",
    "train_on",
    "hyperparameters",
    "reward",
    "envs",
    "validations",
    "validation_runs",
)
_OTHER_FORMS = ("shipped", "random", "bandit", "online-dqn", "fixed:K", "train:AGENT")
KEYS = ("name", "algorithm", "policy", "agent", *SOLVE_OPTIONS, *TRAINING_OPTIONS)


@dataclass(frozen=True)
class Contender:
    """A contender as the study stores it.

    Attributes:
        policy: A built-in policy's name, or "file:" and the digest of a policy's content.
        agent: What to train, once for each training seed, in place of a `policy`.
        options, training: For `solve`, and for `train`.
    """

    name: str
    algorithm: str
    policy: str | None = None
    agent: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)

    def policy_key(self, training_seed: int | None) -> str | None:
        """The name under which the study keeps this contender's policy file, if it has one."""
        if self.agent:
            definition = json.dumps(dataclasses.asdict(self), sort_keys=True)
            return f"trained-{digest(definition)}-{training_seed}"
        return self.policy[5:] if self.policy and self.policy.startswith("file:") else None


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def read_contenders(
    specs: Iterable[Any] | Mapping[str, Any], shared: dict[str, Any]
) -> tuple[list[Contender], dict[str, Policy]]:
    """The contenders, and the policies that they bring, by key.

    `shared` has the options that apply to all that can take them, and the default algorithm.
    """
    if isinstance(specs, Mapping):
        entries = [_fields(spec) | {"name": name} for name, spec in specs.items()]
    else:
        entries = [_fields(spec) for spec in ([specs] if isinstance(specs, str) else specs)]
    if not entries:
        raise PssopError("a study needs at least one contender")
    # Baselines without an algorithm follow the policy files that they are there to be held against.
    trained = {e["policy"].environment for e in entries if isinstance(e.get("policy"), Policy)}
    usual = ALGORITHM_OF[trained.pop()] if len(trained) == 1 else DEFAULT_ALGORITHM
    contenders: list[Contender] = []
    policies = {}
    for entry in entries:
        for contender, policy in _resolve(entry, shared, usual):
            if any(other.name == contender.name for other in contenders):
                raise PssopError(
                    f"two contenders are named {contender.name!r}; give NAME=... to one"
                )
            contenders.append(contender)
            if policy is not None:
                policies[str(contender.policy_key(None))] = policy
    return contenders, policies


def _fields(spec: Any) -> dict[str, Any]:
    """A specification as a dictionary. Text reads [NAME=][ALGORITHM/]POLICY, or ALGORITHM."""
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
        elif rest:
            could_be_file = set(rest) & set("./\\") or os.path.lexists(rest)
            if not (is_builtin(rest) or could_be_file):
                one_of("contender", rest, (*ALGORITHMS, *_OTHER_FORMS))
            fields["policy"] = rest
    policy = fields.get("policy")
    if isinstance(policy, str | os.PathLike) and not is_builtin(policy):
        fields["policy"] = policy_from(policy)
    elif not isinstance(policy, str | Policy | None):
        raise PssopError(
            f"a study stores its contenders, and cannot store a {type(policy).__name__}; "
            "make it a Policy with pssop_agents.export_policy"
        )
    return fields


def _resolve(
    entry: dict[str, Any], shared: dict[str, Any], usual: str
) -> Iterable[tuple[Contender, Policy | None]]:
    policy, agent = entry.get("policy"), entry.get("agent")
    brought = policy if isinstance(policy, Policy) else None
    algorithm: str = entry.get("algorithm") or (
        ALGORITHM_OF[brought.environment] if brought else shared.get("algorithm") or usual
    )
    if agent is not None and (one_of("agent", agent, AGENTS) and policy is not None):
        raise PssopError(f"a contender has a policy or an agent to train ({agent}), not both")
    own = {key: entry[key] for key in SOLVE_OPTIONS if entry.get(key) is not None}
    check_arguments(algorithm, policy or agent, **{k: own.get(k) for k in _ALGORITHM_OPTIONS})
    options = _plain(_applicable(shared, algorithm, brought) | own)
    if "time_limit" in options:
        number("time_limit", options["time_limit"], 1e-6)
    if "evaluations" in options:
        whole("evaluations", options["evaluations"], 1)
    training = {
        key: v for key in TRAINING_OPTIONS if (v := entry.get(key, shared.get(key))) is not None
    }
    if not agent and (stray := entry.keys() & set(TRAINING_OPTIONS)):
        raise PssopError(f"{stray.pop()} applies only to a contender with an agent to train")

    interface = {key: options.get(key) for key in INTERFACE_OPTIONS}
    policies = [policy]
    if policy == "fixed:all":
        count = len(plan_run(algorithm, "random", interface).interface.actions)
        policies = [f"fixed:{k}" for k in range(count)]
    for each in policies:
        if algorithm in CONTROLLED:
            plan_run(algorithm, "random" if agent else each, interface)
        label = f"train:{agent}" if agent else brought.name if brought else each
        name: Any = label if brought else "/".join(filter(None, (algorithm, label)))
        if "name" in entry:
            name = entry["name"] if len(policies) == 1 else f"{entry['name']}/{each}"
        stored = f"file:{digest(brought.to_json())}" if brought else each
        name = check_name("a contender's name", name)
        yield (
            Contender(name, algorithm, stored, agent, options, _plain(training) if agent else {}),
            brought,
        )


def _applicable(shared: dict[str, Any], algorithm: str, policy: Policy | None) -> dict[str, Any]:
    keys = ["time_limit"]
    if algorithm == DEFAULT_ALGORITHM:
        keys.append("timing")
    elif algorithm in CONTROLLED and policy is None:
        keys.append("granularities")
    return {key: shared[key] for key in keys if shared.get(key) is not None}


def _plain(options: dict[str, Any]) -> dict[str, Any]:
    """The options as they will read back from the study's settings."""

    def convert(value: Any) -> str:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        raise PssopError(f"a study stores its options, and cannot store a {type(value).__name__}")

    return dict(json.loads(json.dumps(options, default=convert)))
