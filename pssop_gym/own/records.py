"""What a file says in place of a user's function or object: {"own": "NAME@DIGEST"}."""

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
    """Stands for an observation function that a file names, until the user gives it again."""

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
    """Whether a stored key stands for the value whose key is now `key`. Their names may differ.

    Files of format 3 hold only the first part of a digest, and those of format 2 another digest.
    """
    digest, now = digest_in(stored), digest_in(key)
    if digest in (now, now[:FIRST_PART]):
        return True
    return len(digest) == OLD_LENGTH and digest == old_fingerprint(value)


def changed_keys(stored: Any, given: Any) -> dict[str, str] | None:
    """For each key of a stored record, the other one that `given` has in its place, if any.

    None if the two records differ in more than the digests of their keys.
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
    """The key, if this is the record of something of the user's own."""
    is_record = isinstance(plain, dict) and plain.keys() == {"own"}
    return plain["own"] if is_record and isinstance(plain["own"], str) else None


class OwnObjects(dict[str, Any]):
    """The things of their own that the user gave to this call, by key."""

    def record(self, value: Any) -> Any:
        """The value as it will read back from JSON."""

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
        """The inverse of `record`."""
        if (key := recorded_key(plain)) is not None:
            if key not in self:
                raise PssopError(
                    f"your own {name_in(key)} is needed again as {role}, since no file holds code"
                )
            return self[key]
        if isinstance(plain, dict):
            return {name: self.restore(value, name) for name, value in plain.items()}
        return [self.restore(part, role) for part in plain] if isinstance(plain, list) else plain


def in_words(plain: Any) -> str:
    """Recorded options, as a reader would say them."""
    if (key := recorded_key(plain)) is not None:
        return f"your own {name_in(key)}"
    if isinstance(plain, dict):
        return ", ".join(f"{name} {in_words(value)}" for name, value in plain.items())
    return f"[{', '.join(map(in_words, plain))}]" if isinstance(plain, list) else str(plain)
