"""A study's settings from a TOML file."""

import inspect
import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.solver import ALGORITHMS
from pssop_gym.files.reading import decode_text, located, read_bytes
from pssop_gym.files.writing import PathLike
from pssop_gym.own.importing import REFERENCE
from pssop_gym.shop.streams import SPLITS

_NAMES = (
    *SPLITS,
    "suite",
    "random",
    "bandit",
    "shipped",
)  # which a folder of that name must not hide
_PATHS = ("policy", "train_on", "observation", "reward")  # the keys of a contender that may be one


def read_config(path: PathLike, call: Callable[..., Any]) -> dict[str, Any]:
    """The arguments of `call`. Paths are relative to the file; `reading` is for instances."""
    file = Path(path)
    keys = inspect.signature(call).parameters.keys() - {"callback"}
    keys |= {"reading"} if "instances" in keys else set()
    try:
        try:
            config = tomllib.loads(decode_text(read_bytes(file)))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise PssopError(f"not valid TOML: {error}") from None
        for key in config:
            one_of("key", key, sorted(keys))
        for key, kinds in (
            ("contenders", list | dict),
            ("reading", dict),
            ("out", str),
            ("scheduler", str),
        ):
            if key in config and not isinstance(config[key], kinds):
                raise PssopError(f"{key} cannot be {config[key]!r}")
    except PssopError as error:
        raise PssopError(located(file, error)) from None

    def beside(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(beside, value))
        if isinstance(value, dict):
            return {k: beside(v) if k in _PATHS else v for k, v in value.items()}
        if not isinstance(value, str):
            return value
        name, equals, rest = value.rpartition("=")
        algorithm, slash, tail = rest.partition("/")
        lead, rest = (algorithm + slash, tail) if algorithm in ALGORITHMS else ("", rest)
        there = (
            rest and rest not in _NAMES and os.path.lexists(file.parent / rest.partition("#")[0])
        )
        found = there or "*" in rest or REFERENCE.fullmatch(rest)
        return f"{name}{equals}{lead}{file.parent / rest}" if found else value

    if isinstance(named := config.get("contenders"), dict):
        config["contenders"] = {name: beside(spec) for name, spec in named.items()}
    for key in config.keys() & {"contenders", "instances", "train_on"}:
        config[key] = config[key] if isinstance(config[key], dict) else beside(config[key])
    if "out" in config:
        config["out"] = file.parent / config["out"]
    return config
