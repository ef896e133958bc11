"""The native vector environment as an SB3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from pssop_agents.generators import derived_seed
from pssop_gym.checks.arguments import whole
from pssop_gym.control.environments import environment_id


class SearchVecEnv(VecEnv):
    """Many runs for an SB3 agent, stepped on all cores.

    Each episode's seed is derived from (seed, environment, episode number), so that training
    runs with different seeds share no episode. An episode's last `info` also has `episode`, as
    SB3's `Monitor` gives it.

    Args:
        environment: A Gymnasium id, or "granularity", "operator" or "wide".
        **options: `threads`, and the arguments of the single environment.
    """

    def __init__(
        self,
        environment: str = "PSSOP/Granularity-v0",
        num_envs: int = 16,
        seed: int = 0,
        **options: Any,
    ) -> None:
        self.native: Any = gym.make_vec(
            environment_id(environment), num_envs, autoreset_mode=AutoresetMode.DISABLED, **options
        )
        native = self.native
        super().__init__(num_envs, native.single_observation_space, native.single_action_space)
        self.seed(seed)
        self._returns, self._lengths = np.zeros(num_envs), np.zeros(num_envs, int)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        if seed is not None:
            self._seed = whole("seed", seed)
            self.episodes = np.zeros(self.num_envs, int)  # begun so far, in each environment
        return [seed] * self.num_envs

    def reset(self) -> VecEnvObs:
        return self._restart(np.ones(self.num_envs, bool))

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, _, batch = self.native.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        columns = (batch["hypervolume"].tolist(), batch["evaluations"].tolist(), batch["state"])
        infos = [
            {"hypervolume": h, "evaluations": e, "state": s, "TimeLimit.truncated": False}
            for h, e, s in zip(*columns, strict=True)
        ]
        if done.any():
            for i in np.flatnonzero(done):
                infos[i]["terminal_observation"] = observations[i]
                infos[i]["episode"] = {"r": float(self._returns[i]), "l": int(self._lengths[i])}
            observations = self._restart(done)
        return observations, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        self.native.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.native.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.native.envs[i], attr_name) for i in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for i in self._get_indices(indices):
            setattr(self.native.envs[i], attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _restart(self, mask: np.ndarray) -> np.ndarray:
        seeds = [derived_seed(self._seed, 0, i, n) for i, n in enumerate(self.episodes.tolist())]
        self.episodes += mask
        self._returns[mask] = self._lengths[mask] = 0
        return self.native.reset(seed=seeds, options={"reset_mask": mask})[0]
