"""Finding the environments that are given the same functions, and so may need copies.

Gymnasium's and SB3's vector environments do not tell an environment that it is one of many. But
they give a function to one after the other, before any takes a step with it, and that can be seen.
"""

import weakref
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import MethodType
from typing import Any

from pssop_gym.control.observation import Snapshot
from pssop_gym.envs.memory import Functions, copy_of, groups_to_copy


@dataclass
class GivenFunctions:
    """A user's observation and reward functions, as they go to one environment after another."""

    functions: Functions
    new: list[str]  # the names of the functions that are being set
    steps: int  # how many steps the first environment had taken when it got them
    groups: list[list[str]] | None = None

    def for_one_run(self, trial: Callable[[], Sequence[Snapshot]]) -> Functions:
        """Return the functions for one run of many, copied if need be. `trial` runs only once."""
        if self.groups is None:
            self.groups = groups_to_copy(self.functions, self.new, trial())
        own = {name: self.functions[name] for name in self.new}
        for group in self.groups:
            own |= copy_of({name: self.functions[name] for name in group})
        return own


# One entry at most: the functions that were given last, under the first environment to get them.
_latest: weakref.WeakKeyDictionary[Any, GivenFunctions] = weakref.WeakKeyDictionary()


def note_given(env: Any, functions: Functions, new: list[str]) -> tuple[GivenFunctions, bool]:
    """Note that `env` is given these functions.

    Also returns whether another environment has just got the same, and not stepped since.
    """
    for first, given in list(_latest.items()):
        unused = first is not env and first.steps_taken() == given.steps
        repeated = [name for name in new if _same(functions[name], given.functions.get(name))]
        if unused and repeated:
            all_same = all(_same(f, given.functions.get(name)) for name, f in functions.items())
            if given.new == new and all_same:
                return given, True
            return GivenFunctions(functions, new, given.steps), True
    _latest.clear()
    _latest[env] = given = GivenFunctions(functions, new, env.steps_taken())
    return given, False


def _same(one: Any, other: Any) -> bool:
    """Whether two functions are the same. A bound method is a new object at each look-up."""
    return one is other or (isinstance(one, MethodType) and one == other)
