"""Finding the environments that are given the same functions, and so may need copies.

Gymnasium's and SB3's vector environments do not tell an environment that it is one of many. But
they hand a function to one after the other, before any takes a step with it, and that can be seen.
"""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import MethodType
from typing import Any

from pssop_gym.control.observation import Snapshot
from pssop_gym.envs.memory import Functions, copy_of, groups_to_copy


@dataclass
class Handout:
    """Some functions, as they go to one environment after another."""

    functions: Functions
    new: list[str]  # the names of those that are being set
    steps: int  # that the first environment had taken when it got them
    groups: list[list[str]] | None = None

    def separate(self, trial: Callable[[], Sequence[Snapshot]]) -> Functions:
        """The functions for one run of many. The trial is held only once."""
        if self.groups is None:
            self.groups = groups_to_copy(self.functions, self.new, trial())
        own = {name: self.functions[name] for name in self.new}
        for group in self.groups:
            own |= copy_of({name: self.functions[name] for name in group})
        return own


_latest: weakref.WeakKeyDictionary[Any, Handout] = weakref.WeakKeyDictionary()  # one at most


def hand_out(env: Any, functions: Functions, new: list[str]) -> tuple[Handout, bool]:
    """Also returns whether another environment has just got the same, and not stepped since."""
    for first, handout in list(_latest.items()):
        unused = first is not env and first.steps_taken() == handout.steps
        repeated = [name for name in new if _same(functions[name], handout.functions.get(name))]
        if unused and repeated:
            if handout.new == new and all(
                _same(function, handout.functions.get(name)) for name, function in functions.items()
            ):
                return handout, True
            return Handout(functions, new, handout.steps), True
    _latest.clear()
    _latest[env] = handout = Handout(functions, new, env.steps_taken())
    return handout, False


def _same(one: Any, other: Any) -> bool:
    """A bound method is a new object each time that it is looked up."""
    return one is other or (isinstance(one, MethodType) and one == other)
