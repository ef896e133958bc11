"""The many ways to write a contender, each read into a dictionary of its `KEYS`."""

import glob
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.agents import AGENTS
from pssop_gym.control.algorithms import ALGORITHMS, read_algorithm
from pssop_gym.control.policy import SHIPPED
from pssop_gym.control.setup import CONTROL_OPTIONS, RULES, is_builtin, loaded
from pssop_gym.own.importing import Importer
from pssop_gym.search.algorithm import Algorithm
from pssop_gym.search.pymoo_algorithm import is_pymoo_class
from pssop_gym.study.tuning import TUNED

Specification = dict[str, Any]

ALGORITHM_OPTIONS = (*CONTROL_OPTIONS, "variation")
SOLVE_OPTIONS = (*ALGORITHM_OPTIONS, "time_limit", "evaluations", "population")
TUNING_OPTIONS = ("train_on", "validation_runs", "populations")
TRAINING_OPTIONS = (
    "steps",
    "train_on",
    "hyperparameters",
    "reward",
    "preset",
    "envs",
    "validations",
    "validation_runs",
)
KEYS = dict.fromkeys(
    ("name", "algorithm", "policy", "agent", *SOLVE_OPTIONS, *TRAINING_OPTIONS, "populations")
)
_OWN_ALGORITHM = re.compile(r"(.+?\.py:\w+)/(.+)")
_MAY_BE_CODE = ("algorithm", "policy", "observation", "reward")
_OTHER_FORMS = (
    *SHIPPED,
    *TUNED,
    *RULES,
    "random",
    "bandit",
    "online-dqn",
    "fixed:K",
    "train:AGENT",
)


class Words(NamedTuple):
    """The parts of a contender's text: [NAME=][ALGORITHM/]POLICY, or [NAME=]ALGORITHM."""

    name: str | None
    algorithm: str | None
    policy: str

    @classmethod
    def of(cls, text: str) -> "Words":
        name, equals, rest = text.rpartition("=")
        algorithm, _, policy = rest.partition("/")
        if algorithm not in ALGORITHMS and (own := _OWN_ALGORITHM.fullmatch(rest)):
            return cls(name if equals else None, *own.groups())
        if algorithm in ALGORITHMS:
            return cls(name if equals else None, algorithm, policy)
        return cls(name if equals else None, None, rest)

    def __str__(self) -> str:
        text = "/".join(filter(None, (self.algorithm, self.policy)))
        return text if self.name is None else f"{self.name}={text}"


def read_specifications(contenders: Iterable[Any] | Mapping[str, Any]) -> list[Specification]:
    """Read the contenders into a list. This runs the user's files, and loads their policies."""
    if isinstance(contenders, Mapping):
        found = [_read(each) | {"name": name} for name, each in contenders.items()]
    else:
        found = [_read(each) for each in as_list(contenders)]
    if not found:
        raise PssopError("a study needs at least one contender")
    return found


def as_list(contenders: Any) -> list[Any]:
    """Return the contenders as a list. A single contender may be given alone."""
    if isinstance(contenders, str) or not isinstance(contenders, Iterable):
        return [contenders]
    return list(contenders)


def _read(contender: Any) -> Specification:
    if isinstance(contender, Mapping):
        fields = {one_of("key of a contender:", k, KEYS): value for k, value in contender.items()}
    elif not isinstance(contender, str) or _is_file(contender):
        fields = {"policy": contender}
    else:
        fields = _from_words(Words.of(contender))
    # Each contender imports for itself, so that what another does to a helper cannot reach it.
    imported = Importer()
    fields |= {key: imported(fields[key]) for key in _MAY_BE_CODE if key in fields}
    if _is_algorithm(fields.get("policy")) and "algorithm" not in fields:
        fields["algorithm"] = fields.pop("policy")
    if fields.get("algorithm") is not None:
        fields["algorithm"] = read_algorithm(fields["algorithm"])
    policy = fields.get("policy")
    if policy is None or is_builtin(policy) or policy in (*TUNED, "shipped"):
        return fields
    if isinstance(policy, str) and "*" in policy and not os.path.lexists(policy):
        policy = sorted(glob.glob(policy)) or policy  # noqa: PTH207
    if isinstance(policy, list | tuple) and policy:
        return fields | {"policy": [loaded(Importer()(each)) for each in policy]}
    return fields | {"policy": [loaded(policy)]}


def _is_algorithm(given: Any) -> bool:
    kind = given if isinstance(given, type) else type(given)
    return issubclass(kind, Algorithm) or is_pymoo_class(kind)


def _is_file(text: str) -> bool:
    return os.path.isfile(text) and text not in ALGORITHMS  # noqa: PTH113


def _from_words(words: Words) -> Specification:
    fields = {key: value for key, value in words._asdict().items() if value is not None}
    policy = fields.pop("policy")
    if not policy:
        return fields
    if policy.startswith("train:"):
        return fields | {"agent": policy.removeprefix("train:")}
    if not os.path.lexists(policy):
        if policy in AGENTS:
            raise PssopError(f"{policy} is an agent; to have it trained, write train:{policy}")
        could_be_a_path = any(mark in policy for mark in "./\\*")
        if not (is_builtin(policy) or could_be_a_path):
            one_of("contender", policy, (*ALGORITHMS, *_OTHER_FORMS))
    return fields | {"policy": policy}
