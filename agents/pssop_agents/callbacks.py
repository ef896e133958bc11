"""The callbacks that `train` takes: functions of the measures, and SB3's own."""

import reprlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback, CallbackList

from pssop_agents.scaled_env import StandardisedVecEnv
from pssop_gym.checks.arguments import says_stop
from pssop_gym.checks.errors import PssopError

Watcher = Callable[[int, int, dict[str, float]], object]


class UserCallbacks(CallbackList):
    """The one SB3 callback through which a learner reaches all of the user's callbacks.

    A request to stop is only noted. Training ends at the next `pause`, where it can be resumed.
    """

    def __init__(self, given: Any, pause: Callable[[], None]) -> None:
        listed = [] if given is None else given
        if not isinstance(listed, list | tuple):
            listed = [listed]
        super().__init__([each for each in listed if isinstance(each, BaseCallback)])
        self.watchers = [each for each in listed if not isinstance(each, BaseCallback)]
        if any(not callable(each) or isinstance(each, type) for each in self.watchers):
            raise PssopError(
                f"a callback is a function, an SB3 callback or a list, not {reprlib.repr(given)}"
            )
        self.pause, self.stop = pause, False

    def report(self, steps: int, total: int, measures: dict[str, float]) -> None:
        for watch in self.watchers:
            self.stop |= says_stop(watch(steps, total, measures))

    @contextmanager
    def scaled(self, like: StandardisedVecEnv) -> Iterator[None]:
        """Make each `EvalCallback`'s environment scale observations as the training one does."""
        own = {each: each.eval_env for each in _within(self) if hasattr(each, "eval_env")}
        for each, env in own.items():
            each.eval_env = StandardisedVecEnv(env, like.scaling, like.actions)
        try:
            yield
        finally:
            for each, env in own.items():
                each.eval_env = env

    def _on_rollout_start(self) -> None:
        self.pause()
        super()._on_rollout_start()

    def _on_step(self) -> bool:
        self.stop = self.stop or not super()._on_step()
        return True


def _within(callback: Any) -> Iterator[Any]:
    yield callback
    for child in getattr(callback, "callbacks", [getattr(callback, "callback", None)]):
        if isinstance(child, BaseCallback):
            yield from _within(child)
