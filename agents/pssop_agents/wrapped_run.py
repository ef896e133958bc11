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
        self.base: GivenEpisodeEnv = single.unwrapped
        self.base.set_episode(episode or self.base.new_episode(self.base.instances[0], 0))
        # A vector wrapper keeps state for `count` environments, so each of them shows this one run.
        first = _SubEnv(single, None)
        self._sub_envs = [first, *(_SubEnv(single, first) for _ in range(count - 1))]
        self._outer: Any = first
        self._batched = vector is not None
        self.layers = _layers(single)
        if vector is not None:
            self._outer = _Unpacker(vector, self._sub_envs).load()
            self.layers = _layers(self._outer) + self.layers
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
        return self.base.episode.done or self._sub_envs[0].terminated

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
        return row(self._outer.step(np.array([action] * len(self._sub_envs)))[0], 0)

    def has_masks(self) -> bool:
        if isinstance(self._outer, VecEnv):
            return self._outer.has_attr("action_masks")
        return self._sub_envs[0].has_wrapper_attr("action_masks")

    def masks(self) -> Any:
        """Which actions are allowed now, as sb3-contrib asks for it."""
        if isinstance(self._outer, VecEnv):
            return self._outer.env_method("action_masks", indices=[0])[0]
        return self._sub_envs[0].get_wrapper_attr("action_masks")()


class GivenEpisodeEnv(SearchEnv):
    """An environment whose one episode is given to it."""

    _given_episode: Episode | None = None
    noise_rng: np.random.Generator | None = None  # if set, observations are random
    observed: Observation

    def set_episode(self, episode: Episode) -> None:
        self._given_episode = self._episode = episode
        self._instances = [episode.instance]
        self.taken: list[Any] = []

    def new_episode(self, instance: Any, seed: int) -> Episode:
        return self._given_episode or super().new_episode(instance, seed)

    def advance(self, action: Any) -> None:
        self.taken.append(action)
        super().advance(action)

    def observe(self) -> Observation:
        seen = super().observe()
        if self.noise_rng is not None:
            seen = np.maximum(1, abs(seen)) * self.noise_rng.random(seen.shape, np.float32)
        self.observed = copy.deepcopy(seen)
        return seen


class _SubEnv(gym.Wrapper[Any, Any, Any, Any]):
    """One environment of a vector environment, all of which show the same run.

    The first steps the run, and the others repeat what it saw. None of them reports that the run
    has ended, as the vector environment would start it again.
    """

    def __init__(self, env: gym.Env[Any, Any], first: "_SubEnv | None") -> None:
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
    """An unpickler that puts a new vector environment over `sub_envs` where the original was."""

    def __init__(self, packed: bytes, sub_envs: list[_SubEnv]) -> None:
        super().__init__(io.BytesIO(packed))
        self._makers: Any = [lambda env=env: env for env in sub_envs]
        self._base: Any = None

    def persistent_load(self, is_sb3: Any) -> Any:
        if self._base is None:
            vector_class = DummyVecEnv if is_sb3 else gym.vector.SyncVectorEnv
            self._base = vector_class(self._makers)
        return self._base


def _layers(env: Any) -> list[Any]:
    """The wrappers, from the outside in, as far as a vector environment or the base."""
    if isinstance(env, VecEnvWrapper):
        return [env, *_layers(env.venv)]
    if isinstance(env, gym.Wrapper | gym.vector.VectorWrapper):
        return [env, *_layers(env.env)]
    return []
