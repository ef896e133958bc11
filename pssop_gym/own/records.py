"""The record that a file holds in place of a user's function or object: {"own": "NAME@DIGEST"}."""

import json
import os
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from pssop_gym.checks.errors import PolicyError, PssopError
from pssop_gym.own.identity import FIRST_PART, fingerprint
from pssop_gym.own.old_identity import OLD_LENGTH, old_fingerprint


@dataclass(frozen=True)
class MissingFunction:
    """A placeholder for an observation function that a file names, until it is given again."""

    key: str

    def __call__(self, *_: Any) -> NoReturn:
        name = name_in(self.key)
        raise PolicyError(
            f"the policy observes through your own function {name}, and no file holds code: give "
            f"it again as observation={name}, or as a flag, --observation FILE.py:{name}"
        )


def name_of(value: Any) -> str:
    value = getattr(value, "func", value)  # of a functools.partial
    return str(getattr(value, "__name__", type(value).__name__))


def key_of(value: Any) -> str:
    if isinstance(value, MissingFunction):
        return value.key
    return f"{name_of(value)}@{fingerprint(value)}"


def name_in(key: str) -> str:
    return key.rpartition("@")[0]


def digest_in(key: str) -> str:
    return key.rpartition("@")[2]


def is_same_thing(stored: str, key: str, value: Any) -> bool:
    """Return whether a stored key stands for `value`, whose key is now `key`. Names may differ.

    Files of format 3 hold only the first part of a digest, and those of format 2 another digest.
    """
    digest, now = digest_in(stored), digest_in(key)
    if digest in (now, now[:FIRST_PART]):
        return True
    return len(digest) == OLD_LENGTH and digest == old_fingerprint(value)


def changed_keys(stored: Any, given: Any) -> dict[str, str] | None:
    """Return a map from each key in the record `stored` that has changed to its key in `given`.

    Return None if the two records differ in more than the digests of their keys.
    """
    old, new = recorded_key(stored), recorded_key(given)
    if stored == given:
        return {}
    if old is not None and new is not None:
        return {old: new} if name_in(old) == name_in(new) else None
    if isinstance(stored, dict) and isinstance(given, dict) and stored.keys() == given.keys():
        stored, given = list(stored.values()), [given[name] for name in stored]
    if not (isinstance(stored, list) and isinstance(given, list) and len(stored) == len(given)):
        return None
    changed: dict[str, str] = {}
    for pair in zip(stored, given, strict=True):
        if (found := changed_keys(*pair)) is None:
            return None
        changed |= found
    return changed


def recorded_key(plain: Any) -> str | None:
    """Return the key "NAME@DIGEST" if `plain` is the record of a user's object, or else None."""
    is_record = isinstance(plain, dict) and plain.keys() == {"own"}
    return plain["own"] if is_record and isinstance(plain["own"], str) else None


class OwnObjects(dict[str, Any]):
    """The user's own functions and objects that were given to this call, by their keys."""

    def record(self, value: Any) -> Any:
        """Return `value` as it will read back from JSON, and keep the user's objects in it."""

        def convert(part: Any) -> Any:
            if isinstance(part, np.ndarray | np.generic):
                return part.tolist()
            if isinstance(part, os.PathLike):
                return os.fspath(part)
            key = key_of(part)
            self[key] = part
            return {"own": key}

        return json.loads(json.dumps(value, default=convert))

    def restore(self, plain: Any, role: str = "a policy") -> Any:
        """Return a recorded value with the user's objects put back: the inverse of `record`."""
        if (key := recorded_key(plain)) is not None:
            if key not in self:
                raise PssopError(
                    f"your own {name_in(key)} is needed again as {role}, since no file holds "
                    "code; give each algorithm, problem and function as you did at first"
                )
            return self[key]
        if isinstance(plain, dict):
            return {name: self.restore(value, name) for name, value in plain.items()}
        return [self.restore(part, role) for part in plain] if isinstance(plain, list) else plain


def in_words(plain: Any) -> str:
    """Return recorded options as a phrase for a reader."""
    if (key := recorded_key(plain)) is not None:
        return f"your own {name_in(key)}"
    if isinstance(plain, dict):
        return ", ".join(f"{name} {in_words(value)}" for name, value in plain.items())
    return f"[{', '.join(map(in_words, plain))}]" if isinstance(plain, list) else str(plain)
