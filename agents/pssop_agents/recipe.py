"""Everything that decides a training run, in a form that a checkpoint can hold."""

import dataclasses
import json
from dataclasses import dataclass, field
from typing import Any

from pssop_gym.checks import one_of, whole
from pssop_gym.control.interface import AGENTS, GRANULARITY, INTERFACE_OPTIONS, environment_id
from pssop_gym.documents import Document
from pssop_gym.envs.single import Instances, instance_source
from pssop_gym.errors import PssopError
from pssop_gym.search.budget import EVALUATIONS, POPULATION
from pssop_gym.shop.formats.instance_json import read_json, write_json
from pssop_gym.shop.generator import InstanceStream
from pssop_gym.shop.instance import Instance

Packed = dict[str, Any] | list[str]  # a stream's fields, or the JSON of each instance


@dataclass(frozen=True)
class Recipe:
    """See `train` for the fields."""

    agent: str = "ppo"
    environment: str = GRANULARITY
    instance: Packed = field(default_factory=lambda: pack("train"))
    validation: Packed | None = None
    steps: int = 100_000
    seed: int = 0
    envs: int = 16
    population: int = POPULATION
    evaluations: int = EVALUATIONS
    observation: str | None = None
    progress: bool | None = None
    granularities: list[float | str] | str | None = None
    timing: str | None = None
    reward: str = "gain"
    validations: int = 10
    validation_runs: int = 36
    hyperparameters: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, given: dict[str, Any], stored: dict[str, Any] | None = None) -> "Recipe":
        """The recipe of `train`'s arguments. One that is resumed may change only its steps."""
        for name in given:
            one_of("training option", name, [f.name for f in dataclasses.fields(cls)])
        given = {name: value for name, value in given.items() if value is not None}
        for name in given.keys() & {"instance", "validation"}:
            given[name] = pack(given[name])
        if "environment" in given:
            given["environment"] = environment_id(given["environment"])
        for name, value in given.items():
            try:
                given[name] = json.loads(json.dumps(value, default=lambda array: array.tolist()))
            except AttributeError:
                raise PssopError(
                    f"train takes plain values for {name}, as it stores them; for functions and "
                    "classes, train an SB3 model on SearchVecEnv yourself"
                ) from None
            if stored and name != "steps" and given[name] != stored[name]:
                was = "" if name in ("instance", "validation") else f" ({stored[name]})"
                raise PssopError(f"cannot resume: the run was started with another {name}{was}")
        return cls(**((stored or {}) | given))

    def __post_init__(self) -> None:
        one_of("agent", self.agent, AGENTS)
        whole("seed", self.seed)
        for name in ("steps", "envs", "validations", "validation_runs"):
            whole(name, getattr(self, name), 1)

    @property
    def env_options(self) -> dict[str, Any]:
        names = (*INTERFACE_OPTIONS, "population", "evaluations", "reward")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def validation_instances(self) -> list[Instance]:
        """For a stream, its validation split; for files, the same files on other seeds."""
        source = unpack(self.validation or self.instance)
        if isinstance(source, list):
            return source
        if self.validation is None:
            source = dataclasses.replace(source, split="validation")
        return source.take(min(18, self.validation_runs))

    def provenance(self) -> dict[str, Any]:
        source = unpack(self.instance)
        names = (
            [instance.name for instance in source] if isinstance(source, list) else self.instance
        )
        kept = ("agent", "seed", "envs", "population", "evaluations", "reward")
        return {name: getattr(self, name) for name in kept} | {"trained_on": names}


def pack(instances: Instances) -> Packed:
    source = instance_source(instances)
    return list(map(write_json, source)) if isinstance(source, list) else dataclasses.asdict(source)


def unpack(packed: Packed) -> list[Instance] | InstanceStream:
    if isinstance(packed, dict):
        return InstanceStream(**packed)
    return [read_json(Document(text), "shop")[0] for text in packed]
