"""What a study's `study.json` holds: its runs, and what it knows of the code that made them."""

import dataclasses
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.algorithms import ALGORITHMS
from pssop_gym.files.documents import Document
from pssop_gym.files.shapes import check_types
from pssop_gym.own.records import recorded_key
from pssop_gym.study.contenders import Contender

FORMAT = 4
DEFAULTS = 2


def shipped_name(algorithm: Any, defaults: int) -> str:
    """What "shipped" stands for on that algorithm, in a study with those defaults."""
    return "shipped:general-v0" if algorithm == "ncsea-general" and defaults < 2 else "shipped"


class Key(NamedTuple):
    """The identity of one run in a study."""

    contender: str
    training_seed: int | None
    instance: str
    seed: int

    @classmethod
    def of(cls, row: Mapping[str, Any]) -> "Key":
        return cls(*(row[name] for name in cls._fields))


@dataclass(frozen=True)
class Signature:
    """The digests and answers by which a study recognises one of the user's problems.

    Attributes:
        source: A digest of its function's source, its bounds, and the box that it was given.
        values: A digest of all that its function holds, which mere use may change.
        answers: Its objectives and constraints at some fixed points; empty if it failed there.
        noise: For each column of the answers, the largest difference between two calls.
    """

    source: str
    values: str
    answers: list[list[float]]
    noise: list[float]


@dataclass(frozen=True)
class Settings:
    """The settings of a study. Formats 1 and 2 end with `versions`, and 3 with `accepted`.

    Attributes:
        instances: For each instance's name, the digest that names its file.
        digests: For the stored key of each user object, the key that the object has now.
        training_shops: For each contender, a digest of the files that it learns from.
        accepted: The changes that were said not to matter.
        signatures: The signatures of the user's problems, by name. A problem that contenders are
            trained or tuned on is listed by its key.
        given_boxes: The names of the user's problems whose boxes come from no pilot run.
        models: For each contender, the provenance and options of each of its models.
        defaults: Which defaults of `ncsea-general` the study began with. From 2 on, `unique` is on,
            the population fits a small budget, and the presets and the shipped policy are no longer
            those named v0.
    """

    evaluations: int | None
    population: int
    seeds: list[int]
    training_seeds: list[int]
    instances: dict[str, str]
    contenders: list[Contender]
    versions: list[dict[str, str]] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)
    training_shops: dict[str, str] = field(default_factory=dict)
    accepted: list[str] = field(default_factory=list)
    signatures: dict[str, Signature] = field(default_factory=dict)
    given_boxes: list[str] = field(default_factory=list)
    models: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    defaults: int = 1

    @classmethod
    def read(cls, document: Document) -> "Settings":
        document.check_version("study_format", FORMAT)
        hints = typing.get_type_hints(cls)
        required = ("study_format", *list(hints)[: list(hints).index("digests")])
        top = dict(document.fields("a study", required=required, optional=hints))
        check_types(top, hints)
        del top["study_format"]
        try:
            top["contenders"] = [Contender(**entry) for entry in top["contenders"]]
            top["signatures"] = {k: Signature(**s) for k, s in top.get("signatures", {}).items()}
        except TypeError as error:
            raise PssopError(f"it is damaged: {error}") from None
        for name in ("seeds", "instances", "contenders"):
            if not top[name]:
                raise PssopError(f"it is damaged: it has no {name}")
        names = [contender.name for contender in top["contenders"]]
        for contender in top["contenders"]:
            if not contender.has_own_algorithm:
                one_of("algorithm", contender.algorithm, ALGORITHMS)
            elif not recorded_key(contender.options["algorithm"]):  # a name could run a file
                raise PssopError(f"it is damaged: the algorithm of {contender.name} is no record")
            one_of("contender", contender.blind_of or contender.name, names)
            if contender.agent and not top["training_seeds"]:
                raise PssopError(f"it is damaged: {contender.name} has no training seeds")
        return cls(**top)

    def shipped_for(self, contender: Contender) -> str:
        """The name of the policy that a contender follows, if it `follows_shipped`."""
        return shipped_name(contender.algorithm, self.defaults)

    def runs(self) -> Iterator[Key]:
        for contender in self.contenders:
            for training_seed in self.training_seeds_of(contender):
                for instance in self.instances:
                    for seed in self.seeds:
                        yield Key(contender.name, training_seed, instance, seed)

    def training_seeds_of(self, contender: Contender) -> list[int | None]:
        if len(contender.files) > 1:
            return list(range(len(contender.files)))
        return list(self.training_seeds) if contender.agent else [None]

    def extended(self, new: "Settings") -> "Settings":
        """Return these settings with what `new` adds. Refuse anything that `new` would change."""
        named = [{c.name: c for c in settings.contenders} for settings in (self, new)]
        clashes = [
            f"{name} {getattr(self, name)}, not {getattr(new, name)}"
            for name in ("evaluations", "population")
            if getattr(self, name) != getattr(new, name)
        ]
        for what, (old, asked) in (
            ("instance", (self.instances, new.instances)),
            ("contender", named),
        ):
            clashes += [
                f"a different {what} named {n!r}" for n in asked if old.get(n, asked[n]) != asked[n]
            ]
        if clashes:
            raise PssopError(
                f"the study was begun with {'; '.join(clashes)}. Choose another folder, or "
                "another name for what changed (a contender takes one as NAME=...)"
            )
        return dataclasses.replace(
            self,
            seeds=sorted({*self.seeds, *new.seeds}),
            training_seeds=sorted({*self.training_seeds, *new.training_seeds}),
            instances=self.instances | new.instances,
            contenders=list((named[0] | named[1]).values()),
            accepted=[*self.accepted, *new.accepted],
            signatures=self.signatures | new.signatures,
            given_boxes=self.given_boxes + [n for n in new.given_boxes if n not in self.instances],
            models=self.models | new.models,
        )
