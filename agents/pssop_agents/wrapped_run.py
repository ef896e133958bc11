"""One episode inside a copy of a user's wrappers."""

import copy
import io
import pickle
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    VecEnv,
    VecEnvWrapper,
    VecNormalize,
)

from pssop_agents.vec_env import row
from pssop_gym.control.episode import Episode, Observation
from pssop_gym.envs.single import SearchEnv


class WrappedRun:
    """One episode, seen from outside its wrappers."""

    def __init__(
        self, single: Any, vector: bytes | None, count: int, episode: Episode | None
    ) -> None:
        self.base: PinnedEnv = single.unwrapped
        self.base.pin(episode or self.base.new_episode(self.base.instances[0], 0))
        # A vector wrapper keeps state for so many environments, so each seat shows this one run.
        self._seats = [_Seat(single, None)]
        self._seats += [_Seat(single, self._seats[0]) for _ in range(count - 1)]
        self._outer: Any = self._seats[0]
        self._batched = vector is not None
        if vector is not None:
            self._outer = _Unpacker(vector, self._seats).load()
        self.layers = _layers(self._outer) + _layers(single) if self._batched else _layers(single)
        for layer in self.layers:
            if isinstance(layer, VecNormalize):
                layer.training = False
            elif hasattr(type(layer), "update_running_mean"):
                layer.update_running_mean = False
        prefix = "single_" if isinstance(self._outer, gym.vector.VectorEnv) else ""
        self.observation_space = getattr(self._outer, f"{prefix}observation_space")
        self.action_space = getattr(self._outer, f"{prefix}action_space")

    @property
    def over(self) -> bool:
        return self.base.episode.done or self._seats[0].terminated

    def reset(self) -> Observation:
        seed = self.base.episode.seed
        if isinstance(self._outer, VecEnv):
            self._outer.seed(seed)
            return row(self._outer.reset(), 0)
        shown = self._outer.reset(seed=seed)[0]
        return row(shown, 0) if self._batched else shown

    def step(self, action: Any) -> Observation:
        if not self._batched:
            return self._outer.step(action)[0]
        return row(self._outer.step(np.array([action] * len(self._seats)))[0], 0)

    def has_masks(self) -> bool:
        if isinstance(self._outer, VecEnv):
            return self._outer.has_attr("action_masks")
        return self._seats[0].has_wrapper_attr("action_masks")

    def masks(self) -> Any:
        """Which actions are allowed now, as sb3-contrib asks for it."""
        if isinstance(self._outer, VecEnv):
            return self._outer.env_method("action_masks", indices=[0])[0]
        return self._seats[0].get_wrapper_attr("action_masks")()


class PinnedEnv(SearchEnv):
    """An environment whose one episode is given to it."""

    pinned: Episode | None = None
    blur: np.random.Generator | None = None
    observed: Observation

    def pin(self, episode: Episode) -> None:
        self.pinned = self._episode = episode
        self._instances = [episode.instance]
        self.taken: list[Any] = []

    def new_episode(self, instance: Any, seed: int) -> Episode:
        return self.pinned or super().new_episode(instance, seed)

    def advance(self, action: float) -> None:
        self.taken.append(action)
        super().advance(action)

    def observe(self) -> Observation:
        seen = super().observe()
        if self.blur is not None:
            seen = np.maximum(1, abs(seen)) * self.blur.random(seen.shape, np.float32)
        self.observed = copy.deepcopy(seen)
        return seen


class _Seat(gym.Wrapper[Any, Any, Any, Any]):
    """The first steps the run, and the others repeat what it saw. None lets on that it ended,
    as the vector environment would start it again.
    """

    def __init__(self, env: gym.Env[Any, Any], first: "_Seat | None") -> None:
        super().__init__(env)
        self._first, self.terminated = first, False

    @property
    def unwrapped(self) -> Any:
        return self if self._first else self.env.unwrapped  # DummyVecEnv wants them all different

    def reset(self, **arguments: Any) -> Any:
        self.latest: Any = self._first.latest if self._first else self.env.reset(**arguments)
        return self.latest

    def step(self, action: Any) -> Any:
        self.latest = self._first.latest if self._first else self.env.step(action)
        observation, reward, self.terminated, _, info = self.latest
        return observation, reward, False, False, info


class _Unpacker(pickle.Unpickler):
    """Puts the libraries' own vector environment, over the seats, where the original one was."""

    def __init__(self, packed: bytes, seats: list[_Seat]) -> None:
        super().__init__(io.BytesIO(packed))
        self._makers: Any = [lambda seat=seat: seat for seat in seats]
        self._base: Any = None

    def persistent_load(self, is_sb3: Any) -> Any:
        if self._base is None:
            self._base = (DummyVecEnv if is_sb3 else gym.vector.SyncVectorEnv)(self._makers)
        return self._base


def _layers(env: Any) -> list[Any]:
    """The wrappers, from the outside in, as far as a vector environment or the base."""
    if isinstance(env, VecEnvWrapper):
        return [env, *_layers(env.venv)]
    return (
        [env, *_layers(env.env)] if isinstance(env, gym.Wrapper | gym.vector.VectorWrapper) else []
    )
