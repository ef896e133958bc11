"""A study on disk. Every file is written whole, once, so a kill at any moment does no harm."""

import dataclasses
import functools
import json
import platform
import re
import typing
import uuid
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from pssop_gym._version import __version__
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.policy import Policy, file_text, load_policy
from pssop_gym.files.documents import Document
from pssop_gym.files.reading import check_file_size, decode_text, located, read_bytes
from pssop_gym.files.shapes import check_types
from pssop_gym.files.writing import PathLike, check_folder, write_atomically
from pssop_gym.problems.loading import as_problem, load_stored
from pssop_gym.search.problem import AnyInstance
from pssop_gym.study.contenders import Contender, digest, facts_of
from pssop_gym.study.settings import FORMAT, Key, Settings
from pssop_gym.study.tuning import Choice

_PACKAGES = (
    "numpy",
    "numba",
    "gymnasium",
    "scipy",
    "torch",
    "stable-baselines3",
    "sb3-contrib",
    "ortools",
    "pymoo",
    "moocore",
)


# What a run's row may hold, beside its `Key`. A row without an error has all of the first table.
_MEASURES = {
    "hypervolume": float,
    "evaluations": int,
    "seconds": float,
    "proved": bool | None,
    "front": list[list[float]],
    "spent": list[float],
    "curve": list[float],
}
_ROW = _MEASURES | {
    **typing.get_type_hints(Key),
    "error": str,
    "versions": dict[str, str],
    "unscored": int,
    "elapsed": list[float],
    "numbers": list[list[float]],
    "actions": list[float],
    "action_names": list[str],
}


def instance_key(instance: AnyInstance) -> str:
    budget = f" {instance.evaluations}" if instance.evaluations else ""
    return digest(f"{instance.name} {as_problem(instance).identity}{budget}")


class StudyFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.file = self.path / "study.json"

    def settings(self) -> Settings:
        try:
            return Settings.read(Document(decode_text(read_bytes(self.file))))
        except PssopError as error:
            raise PssopError(located(self.file, error)) from None

    def stored(self) -> Settings | None:
        """Return the stored study's settings, or None. Refuse a folder that holds other things."""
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
            # A reference front changes no run, so it may come later, or be replaced.
            if (front := as_problem(instance).front) is not None:
                text = json.dumps({"front": front.tolist()}) + "\n"
                check_file_size(f"the reference front of {instance.name}", text)
                write_atomically(self._input(f"front-{instance_key(instance)}", "json"), text)
        for key, policy in policies.items():
            self.save_policy(key, file_text(policy))
        fields = {"study_format": FORMAT} | dataclasses.asdict(settings)
        write_atomically(self.file, json.dumps(fields, indent=1, ensure_ascii=False) + "\n")

    def instance(self, key: str) -> AnyInstance:
        instance = load_stored(self._input(key, "json"))
        if not (file := self._input(f"front-{key}", "json")).exists():
            return instance
        front = _fields(file, "a front", {"front": list[list[float]]})["front"]
        if set(map(len, front)) - {len(as_problem(instance).box) // 2}:
            raise PssopError(f"{file} is damaged: a point has the wrong number of objectives")
        return instance.replace(front=np.array(front, float) if front else None)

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
        """Return the `facts_of` each of a contender's stored policy files, and of each model."""
        keys = map(contender.policy_key, settings.training_seeds_of(contender))
        files = [facts_of(policy) for key in keys if key and (policy := self.policy(key))]
        return [*files, *settings.models.get(contender.name, [])]

    def choice(self, contender: Contender) -> Choice | None:
        """Return what a tuned baseline chose, or None if it has not been tuned yet."""
        if not (file := self._input(f"tuned-{contender.key}", "json")).exists():
            return None
        return _fields(file, "a choice", {"policy": str, "population": int})

    def save_choice(self, contender: Contender, choice: Choice) -> None:
        write_atomically(self._input(f"tuned-{contender.key}", "json"), json.dumps(choice) + "\n")

    def add_rows(self, rows: list[dict[str, Any]]) -> None:
        lines = (json.dumps(row, separators=(",", ":")) + "\n" for row in rows)
        write_atomically(self.path / "runs" / f"{uuid.uuid4().hex}.jsonl", "".join(lines))

    def rows(self) -> dict[Key, dict[str, Any]]:
        """Return each run's row: its success, or failing that, its latest error."""
        rows: dict[Key, dict[str, Any]] = {}
        files = self.path.glob("runs/*.jsonl")
        for file in sorted(files, key=lambda file: (file.stat().st_mtime_ns, file)):
            try:
                for row in map(json.loads, file.read_bytes().splitlines()):
                    key = Key.of(row)
                    _check_row(row)
                    if key not in rows or "error" in rows[key]:
                        rows[key] = row
            except (ValueError, KeyError, TypeError, OverflowError):
                raise PssopError(
                    f"{file} is damaged; delete it, and its runs are made again"
                ) from None
        return rows

    def _input(self, key: str, suffix: str) -> Path:
        return self.path / "inputs" / f"{key}.{suffix}"


def _fields(file: Path, what: str, hints: dict[str, Any]) -> dict[str, Any]:
    """Read and check the fields of a small JSON file. Only the first of `hints` is required."""
    try:
        document = Document(decode_text(read_bytes(file)))
        fields = document.fields(what, required=list(hints)[:1], optional=hints)
        check_types(fields, hints)
    except PssopError as error:
        raise PssopError(located(file, error)) from None
    return fields


def _check_row(row: dict[str, Any]) -> None:
    check_types(row, _ROW)
    if "error" in row:
        return
    lengths = {len(row[name]) for name in ("spent", "curve", "elapsed") if name in row}
    is_whole = row.keys() >= _MEASURES.keys() and ("actions" in row) == ("action_names" in row)
    if not is_whole or len(lengths) > 1 or 0 in lengths or len(set(map(len, row["front"]))) > 1:
        raise PssopError("a run lacks a measure, or has one of the wrong length")


@functools.cache
def package_versions() -> dict[str, str]:
    versions = {"pssop-gym": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        for found in metadata.distributions(name=package):
            versions.setdefault(package, found.version)
    return versions
