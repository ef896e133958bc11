"""A study's settings from a TOML file."""

import inspect
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.algorithms import ALGORITHMS
from pssop_gym.control.options import OPTIONS
from pssop_gym.files.reading import decode_text, located, names_a_file, read_bytes
from pssop_gym.files.writing import PathLike
from pssop_gym.own.importing import REFERENCE
from pssop_gym.search.problem import SPLITS
from pssop_gym.study.metrics import METRICS
from pssop_gym.study.specifications import Words

# A file or a folder must not hide these built-in names.
_NAMES = (*SPLITS, "suite", "random", "bandit", "shipped", *METRICS, *ALGORITHMS)
# The keys of a contender that may be a path.
_PATHS = ("algorithm", "policy", "train_on", "observation", "reward")


def read_config(path: PathLike, call: Callable[..., Any]) -> dict[str, Any]:
    """Read the arguments of `call` from a TOML file.

    Paths are relative to the file. The table `reading` holds the options for reading instances.
    """
    file = Path(path)
    keys = inspect.signature(call).parameters.keys() - {"callback", "options"}
    if "instances" in keys:
        keys |= {"reading", *OPTIONS}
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
            ("feedback", bool),
            ("accept_changes", bool),
        ):
            if key in config and not isinstance(config[key], kinds):
                raise PssopError(f"{key} cannot be {config[key]!r}")
    except PssopError as error:
        raise PssopError(located(file, error)) from None

    def path_beside(text: str) -> str:
        exists = names_a_file(text, file.parent)
        is_path = (exists and text not in _NAMES) or "*" in text or REFERENCE.fullmatch(text)
        return str(file.parent / text) if is_path else text

    def paths_beside(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(paths_beside, value))
        return path_beside(value) if isinstance(value, str) else value

    def contender_beside(contender: Any) -> Any:
        if isinstance(contender, str):
            words = Words.of(contender)
            return str(Words(words.name, paths_beside(words.algorithm), path_beside(words.policy)))
        if isinstance(contender, dict):
            return {k: paths_beside(v) if k in _PATHS else v for k, v in contender.items()}
        return paths_beside(contender)

    if isinstance(contenders := config.get("contenders"), dict):
        config["contenders"] = {name: contender_beside(each) for name, each in contenders.items()}
    elif contenders:
        config["contenders"] = list(map(contender_beside, contenders))
    for key in config.keys() & {"instances", "metric", *_PATHS}:
        config[key] = paths_beside(config[key])
    if "out" in config:
        config["out"] = file.parent / config["out"]
    return config
