"""A study on disk. Every file is written whole, once, so a kill at any moment does no harm."""

import dataclasses
import functools
import json
import platform
import re
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from pssop_gym._version import __version__
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.policy import Policy, load_policy
from pssop_gym.files.documents import Document
from pssop_gym.files.reading import decode_text, located, read_bytes
from pssop_gym.files.writing import PathLike, check_folder, write_atomically
from pssop_gym.problems.loading import as_problem, load_stored
from pssop_gym.search.problem import AnyInstance
from pssop_gym.study.contenders import Contender, digest
from pssop_gym.study.tuning import Choice

FORMAT = 3  # adds blind twins, and `Settings` from `digests` on
_PACKAGES = (
    "numpy",
    "numba",
    "gymnasium",
    "scipy",
    "torch",
    "stable-baselines3",
    "sb3-contrib",
    "ortools",
)


class Key(NamedTuple):
    """Which run a row is."""

    contender: str
    training_seed: int | None
    instance: str
    seed: int


@dataclass(frozen=True)
class Settings:
    evaluations: int | None
    population: int
    seeds: list[int]
    training_seeds: list[int]
    instances: dict[str, str]  # by name: the digest of the problem and its reference point
    contenders: list[Contender]
    versions: list[dict[str, str]] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)  # by a stored key: what it has become
    training_shops: dict[str, str] = field(default_factory=dict)  # by contender: its files' digest
    accepted: list[str] = field(default_factory=list)  # changes that were said not to matter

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
        """These settings with what `new` adds. What it would change is refused."""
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
        )


def instance_key(instance: AnyInstance) -> str:
    budget = f" {instance.evaluations}" if instance.evaluations else ""
    return digest(f"{instance.name} {as_problem(instance).identity}{budget}")


class StudyFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.file = self.path / "study.json"

    def settings(self) -> Settings:
        try:
            document = Document(decode_text(read_bytes(self.file)))
            document.check_version("study_format", FORMAT)
            names = [f.name for f in dataclasses.fields(Settings)]
            required = ("study_format", *names[: names.index("digests")])
            top = document.fields("a study", required=required, optional=names)
            top["contenders"] = [Contender(**entry) for entry in top["contenders"]]
            return Settings(**{name: top[name] for name in names if name in top})
        except TypeError as error:
            raise PssopError(f"{self.file} is damaged: {error}") from None
        except PssopError as error:
            raise PssopError(located(self.file, error)) from None

    def stored(self) -> Settings | None:
        """The settings of the study that is here, if there is one. Else the folder must be free."""
        check_folder(self.path)
        if self.file.exists():
            return self.settings()
        if any(e.name != "inputs" and e.name[0] != "." for e in self.path.glob("*")):
            raise PssopError(f"{self.path} is not empty and is not a study; choose another folder")
        return None

    def as_stored(self, instances: list[AnyInstance]) -> list[AnyInstance]:
        """The instances, under the names that the study has for them.

        A study of format 1 names a generated shop without its size and kind: "test-3".
        """
        stored = self.settings().instances if self.file.exists() else {}

        def renamed(instance: AnyInstance) -> AnyInstance:
            for name, key in stored.items():
                longer = instance.name.startswith(f"{name}-") and instance.name not in stored
                if (
                    longer
                    and hasattr(instance, "replace")
                    and instance_key(older := instance.replace(name=name)) == key
                ):
                    return older
            return instance

        return list(map(renamed, instances))

    def save(
        self, settings: Settings, instances: list[AnyInstance], policies: dict[str, Policy]
    ) -> None:
        # The inputs go first, so that settings never name a missing file.
        for instance in instances:
            if not (file := self._input(instance_key(instance), "json")).exists():
                write_atomically(file, as_problem(instance).to_json())
        for key, policy in policies.items():
            self.save_policy(key, policy.to_json())
        fields = {"study_format": FORMAT} | dataclasses.asdict(settings)
        write_atomically(self.file, json.dumps(fields, indent=1, ensure_ascii=False) + "\n")

    def instance(self, key: str) -> AnyInstance:
        return load_stored(self._input(key, "json"))

    def policy(self, key: str) -> Policy | None:
        file = self._input(key, "policy")
        return load_policy(file) if file.exists() else None

    def save_policy(self, key: str, text: str) -> None:
        if not (file := self._input(key, "policy")).exists():
            write_atomically(file, text)

    def save_logs(self, contender: Contender, seed: int, logs: dict[str, bytes]) -> None:
        name = re.sub(r"[^A-Za-z0-9]+", "-", contender.name).strip("-")[:60]
        folder = self.path / "logs" / f"{name}-{contender.key[:6]}" / f"seed-{seed}"
        for file, content in logs.items():
            write_atomically(folder / Path(file).name, content)

    def provenances(self, settings: Settings, contender: Contender) -> list[Mapping[str, Any]]:
        """Those of the policy files that it has of a contender."""
        keys = map(contender.policy_key, settings.training_seeds_of(contender))
        return [policy.provenance for key in keys if key and (policy := self.policy(key))]

    def choice(self, contender: Contender) -> Choice | None:
        """What a tuned baseline chose, once it has."""
        if not (file := self._input(f"tuned-{contender.key}", "json")).exists():
            return None
        try:
            document = Document(decode_text(read_bytes(file)))
            return document.fields("a choice", required=["policy"], optional=["population"])
        except PssopError as error:
            raise PssopError(located(file, error)) from None

    def save_choice(self, contender: Contender, choice: Choice) -> None:
        write_atomically(self._input(f"tuned-{contender.key}", "json"), json.dumps(choice) + "\n")

    def add_rows(self, rows: list[dict[str, Any]]) -> None:
        lines = (json.dumps(row, separators=(",", ":")) + "\n" for row in rows)
        write_atomically(self.path / "runs" / f"{uuid.uuid4().hex}.jsonl", "".join(lines))

    def rows(self) -> dict[Key, dict[str, Any]]:
        """The latest word on each run: a success, or failing that, an error."""
        rows: dict[Key, dict[str, Any]] = {}
        files = self.path.glob("runs/*.jsonl")
        for file in sorted(files, key=lambda file: (file.stat().st_mtime_ns, file)):
            try:
                for row in map(json.loads, file.read_bytes().splitlines()):
                    key = Key(*(row[name] for name in Key._fields))
                    if key not in rows or "error" in rows[key]:
                        rows[key] = row
            except (ValueError, KeyError, TypeError):
                raise PssopError(
                    f"{file} is damaged; delete it, and its runs are made again"
                ) from None
        return rows

    def _input(self, key: str, suffix: str) -> Path:
        return self.path / "inputs" / f"{key}.{suffix}"


@functools.cache
def package_versions() -> dict[str, str]:
    versions = {"pssop-gym": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        for found in metadata.distributions(name=package):
            versions.setdefault(package, found.version)
    return versions
