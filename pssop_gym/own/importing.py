"""`mine.py:rule`, as the user types it. Nothing that was stored is ever passed to this module."""

import hashlib
import importlib.util
import re
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError

REFERENCE = re.compile(r"(.+\.py):(\w+)")


def imported(value: Any) -> Any:
    """What "FILE.py:NAME" names; of a class, an instance. Any other value is left as it is."""
    if not (isinstance(value, str) and (match := REFERENCE.fullmatch(value))):
        return value
    file, name = Path(match[1]), match[2]
    if not file.is_file():
        raise PssopError(f"{file}: no such file")
    try:
        names = vars(_module(file.resolve()))
        if name in names:
            return names[name]() if isinstance(names[name], type) else names[name]
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {f.lineno}" for f in frames if f.filename == str(file.resolve())]
        raise PssopError(f"{file}{''.join(lines[-1:])}: {type(error).__name__}: {error}") from error
    return one_of(f"name in {file}:", name, [known for known in names if known[0] != "_"])


def _module(file: Path) -> ModuleType:
    """Run a file as a module, once for each content. It can import the files beside it."""
    source = file.read_bytes()
    name = "own_" + hashlib.sha256(bytes(file) + source).hexdigest()[:16]
    if name not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(name, file)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        sys.path.insert(0, str(file.parent))
        try:
            # Not through its cached bytecode, which misses an edit within the same second.
            exec(compile(source, file, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        finally:
            sys.path.remove(str(file.parent))
    return sys.modules[name]
