"""The contenders of a study, in the one checked form that the study stores."""

import dataclasses
import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.algorithms import CONTROLLED, AnyAlgorithm, new_engine
from pssop_gym.control.environments import CUSTOM, describe
from pssop_gym.control.interface import Interface
from pssop_gym.control.setup import set_up_run
from pssop_gym.problems.loading import as_problem
from pssop_gym.search.budget import Budget
from pssop_gym.search.problem import AnyInstance
from pssop_gym.study.tuning import TUNED, Choice


@dataclass(frozen=True)
class Contender:
    """A contender as the study stores it.

    Attributes:
        algorithm: The name of its algorithm. If that is the user's own, `options` has its record as
            "algorithm".
        policy: The name of a built-in or a tuned policy; or "file:" and a key, or several with
            commas, that are one agent's training seeds. A key is the digest of a policy file's
            content, or NAME@DIGEST for a function, controller or model of the user's own.
        agent: The agent to train, once for each training seed, in place of a `policy`.
        options, training: The keywords for `solve`, and those for `train` or the tuning. User
            objects among them are recorded by such keys too.
        blind_of: In the feedback check, the contender whose actions this one replays.
    """

    name: str
    algorithm: str
    policy: str | None = None
    agent: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)
    blind_of: str | None = None

    @property
    def has_own_algorithm(self) -> bool:
        return "algorithm" in self.options

    @property
    def environment(self) -> str | None:
        """The environment whose policies steer its algorithm, if it is steered at all."""
        if self.has_own_algorithm:
            return CUSTOM if self.policy or self.agent else None
        return CONTROLLED.get(self.algorithm)

    @property
    def files(self) -> list[str]:
        """The keys of the policy files, functions or models that the contender brings."""
        kind, _, digests = (self.policy or "").partition(":")
        return digests.split(",") if kind == "file" else []

    @property
    def key(self) -> str:
        """A digest of the contender. A blind twin shares its original's, and so its files."""
        fields = dataclasses.asdict(self)
        fields["name"] = fields.pop("blind_of") or self.name
        return digest(json.dumps(fields, sort_keys=True))

    @property
    def is_fixed(self) -> bool:
        """Whether the contender holds one action throughout the run."""
        return (self.policy or "").startswith(("fixed:", "best-fixed"))

    @property
    def train_on(self) -> Any:
        """The stored `train_on` of an agent or a tuned baseline, or else its environment's."""
        return self.training.get("train_on", describe(str(self.environment)).train_on)

    @property
    def learns_from(self) -> list[Any]:
        """The names and records of the instances that the contender is trained or tuned on."""
        source = self.training.get("train_on", [])
        return source if isinstance(source, list) else [source]

    @property
    def follows_shipped(self) -> bool:
        """Whether the contender names no policy, and so follows its algorithm's shipped one."""
        if self.policy or self.agent or self.environment is None:
            return False
        return describe(self.environment).shipped is not None

    def record(self) -> dict[str, Any]:
        """Return the fields, with a user's policies recorded like any other user object."""
        policies = [{"own": key} if "@" in key else key for key in self.files]
        return dataclasses.asdict(self) | {"policy": policies or self.policy}

    def policy_key(self, training_seed: int | None) -> str | None:
        """The name under which the study keeps this contender's policy file, if it has one."""
        if self.agent:
            return f"trained-{self.key}-{training_seed}"
        return self.files[training_seed or 0] if self.files else None

    def candidates(self, algorithm: AnyAlgorithm) -> list[Choice]:
        """Return the candidates from which a tuned baseline on `algorithm` chooses."""
        policies = TUNED[str(self.policy)](interface_for(algorithm, self.options))
        sizes = self.training.get("populations", [None])
        if not isinstance(sizes, list) or not sizes:
            raise PssopError(f"populations must be a list of sizes, not {sizes!r}")
        return [
            {"policy": policy} | ({} if size is None else {"population": Budget(size).population})
            for size in sizes
            for policy in policies
        ]


def check_kinds(contenders: Iterable[Contender], instances: Iterable[AnyInstance]) -> None:
    """Refuse a built-in algorithm that does not fit a problem now, and not in each of its runs."""
    algorithms = dict.fromkeys(c.algorithm for c in contenders if not c.has_own_algorithm)
    for problem in map(as_problem, instances):
        for algorithm in algorithms:
            new_engine(algorithm, problem).check(problem)


def facts_of(policy: Any) -> dict[str, Any]:
    """The provenance of a policy file or a model, with the `options` that it was trained with."""
    options = policy.interface.record() if policy.interface else None
    return {**policy.provenance, "options": options}


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def interface_for(algorithm: AnyAlgorithm, options: dict[str, Any]) -> Interface:
    """Return the interface of a baseline, which has actions but observes nothing."""
    policy = "fixed:0" if isinstance(algorithm, str) else "random"
    return set_up_run(algorithm, policy, options | {"observation": None, "reward": None}).interface
