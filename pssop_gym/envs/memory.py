"""Keeping the memory of a user's reward and observation functions apart between runs.

Copying every function would cut it off from its owner, who may read its log or change a weight.
So a copy is first tried on some snapshots, and only what has memory is copied.
"""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from types import FunctionType
from typing import Any

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.observation import Snapshot, flat
from pssop_gym.own.identity import fingerprint
from pssop_gym.own.packing import copied
from pssop_gym.runtime.generators import borrowed_generators

Functions = dict[str, Callable[..., Any]]  # under "observation" and "reward"
Step = tuple[Snapshot | None, Snapshot]  # before and after; a reset has no before


def copy_of(value: Any) -> Any:
    """Return a copy that shares nothing with the original, or None if it cannot be copied."""
    try:
        return copied(value)
    except Exception:  # pickling fails in many ways
        return None


def groups_to_copy(
    functions: Functions, new: Sequence[str], snapshots: Sequence[Snapshot]
) -> list[list[str]]:
    """Return the groups of `new` functions of which each run needs its own copy.

    Two functions that share their state form one group, and are copied together.
    """
    steps: list[Step] = [
        (None if now.action is None else snapshots[k - 1], now) for k, now in enumerate(snapshots)
    ]
    groups = [list(functions)] if _share_state(functions, steps) else [[name] for name in new]
    return [g for g in groups if _needs_copy({name: functions[name] for name in g}, steps)]


def _share_state(functions: Functions, steps: list[Step]) -> bool:
    """Whether calling the observation function changes the reward function, or the reverse."""
    if len(functions) < 2 or (copies := copy_of(functions)) is None:
        return False
    for called, other in (("observation", "reward"), ("reward", "observation")):
        before = fingerprint(copies[other])
        _values({called: copies[called]}, steps)
        if fingerprint(copies[other]) != before:
            return True
    return False


def _needs_copy(functions: Functions, steps: list[Step]) -> bool:
    who = " with ".join(f"the {role} function {_name(f)}" for role, f in functions.items())
    copies = copy_of(functions)
    first = copies or functions
    second = copy_of(functions) if copies else functions
    before = fingerprint(first)
    values = _values(first, steps)
    changes = fingerprint(first) != before
    backwards = _values(second, steps[::-1])[::-1]
    varies = values != backwards or values != _values(second, steps)

    if copies is None:
        if varies:
            raise PssopError(
                f"{who} has memory, so each run needs its own copy, but it cannot be copied: "
                "keep open files, locks and generators out of it"
            )
        _warn(f"{who} cannot be copied, so all runs share it; trial calls showed no memory")
        return False
    if changes and not any(isinstance(f, FunctionType) for f in functions.values()):
        return True
    if changes and varies:
        _warn(f"{who} has memory, so each run has its own copy of it and of all that it uses")
        return True
    if changes:
        _warn(
            f"{who} changes its state, but in trial calls that did not affect its values, so "
            "all runs share it; make it a callable object to give each its own copy"
        )
    elif varies or any(None in step.values() for step in values):
        _warn(f"trial calls did not show whether {who} has memory; all runs share it")
    return False


def _values(functions: Functions, steps: list[Step]) -> list[dict[str, bytes | None]]:
    """Return the functions' values in each step. None is an error, which a real run reports."""
    values = []
    for before, after in steps:
        calls = {"observation": [after], "reward": [before, after] if before else []}
        given: dict[str, bytes | None] = {}
        for role, arguments in calls.items():
            if role in functions and arguments:
                given[role] = None
                with _without_side_effects(), contextlib.suppress(Exception):
                    given[role] = flat(functions[role](*map(_with_own_arrays, arguments))).tobytes()
        values.append(given)
    return values


def _with_own_arrays(snapshot: Any) -> Snapshot:
    """Copy a snapshot's arrays, as a function may sort or scale them in place."""
    fields = vars(snapshot)
    arrays = {name: x.copy() for name, x in fields.items() if isinstance(x, np.ndarray)}
    return Snapshot(**fields | arrays)


@contextlib.contextmanager
def _without_side_effects() -> Iterator[None]:
    """Keep a trial call from printing, and from moving the global generators."""
    with borrowed_generators(), contextlib.redirect_stdout(io.StringIO()):
        yield


def _name(function: Any) -> str:
    function = getattr(function, "func", function)  # of a partial
    return str(getattr(function, "__name__", type(function).__name__))


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=2)
