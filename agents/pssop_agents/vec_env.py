"""The native vector environment as an SB3 `VecEnv`."""

import traceback
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from pssop_agents.generators import derived_seed
from pssop_agents.provenance import note_training
from pssop_gym.checks.arguments import whole
from pssop_gym.control.environments import environment_id


class SearchVecEnv(VecEnv):
    """A Stable-Baselines3 (SB3) `VecEnv` that steps many runs of a search on all cores.

    Each episode's seed is derived from (seed, environment, episode number), so that training
    runs with different seeds share no episode. An episode's last `info` also has `episode`, as
    SB3's `Monitor` gives it.

    Args:
        environment: A Gymnasium id, or "granularity", "operator", "wide", "general" or "custom".
        num_envs: The number of runs that are stepped together.
        seed: The seed that decides the episodes, whatever a model's seed is. Without it, the
            model's seed decides them, or failing that a fresh seed.
        **options: `threads`, `max_episode_steps`, and the arguments of the single environment.
    """

    _group_size = 1  # `train` gives so many environments in a row the same episodes

    def __init__(
        self,
        environment: str = "PSSOP/Granularity-v0",
        num_envs: int = 16,
        seed: int | None = None,
        **options: Any,
    ) -> None:
        self.native: Any = gym.make_vec(
            environment_id(environment), num_envs, autoreset_mode=AutoresetMode.DISABLED, **options
        )
        native: Any = self.native
        super().__init__(num_envs, native.single_observation_space, native.single_action_space)
        self._given_seed: int | None = None
        self.seed(seed)
        note_training(native.envs[0], native.envs[0].instances)
        self._returns, self._lengths = np.zeros(num_envs), np.zeros(num_envs, int)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Seed the environment, and return the seeds of the episodes that `reset` starts next."""
        if not _called_by_a_model():
            self._given_seed = None if seed is None else whole("seed", seed)
        elif self._given_seed is not None:
            seed = self._given_seed
        self._seed: Any = np.random.SeedSequence().entropy if seed is None else whole("seed", seed)
        self.episodes = np.zeros(self.num_envs, int)  # begun so far, in each environment
        return self._next_seeds()

    def reset(self) -> VecEnvObs:
        seeds = self._next_seeds()
        observations = self._restart(np.ones(self.num_envs, bool))
        for i, options in enumerate(self._options):
            if options:
                observations = self._begin(np.arange(self.num_envs) == i, seeds, options)
            if options.get("instance") is not None:
                note_training(self.native.envs[0], [self.native.envs[i].instance])
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, batch = self.native.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        done, infos = terminated | truncated, _by_run(batch)
        for info, cut in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            info["TimeLimit.truncated"] = cut
        if done.any():
            for i in np.flatnonzero(done):
                infos[i]["terminal_observation"] = row(observations, i)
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
            note_training(self.native.envs[0], self.native.envs[i].instances)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def _catch_up(self, observations: Any, actions: list[list[Any]]) -> VecEnvObs:
        """After a reset that gave `observations`, take each environment through its actions."""
        rows = [row(observations, i) for i in range(self.num_envs)]
        for i, env in enumerate(self.native.envs):
            for action in actions[i]:
                rows[i], reward, *_ = env.step(action)
                self._returns[i] += reward
                self._lengths[i] += 1
        if isinstance(observations, dict):
            return {key: np.array([each[key] for each in rows]) for key in observations}
        return np.array(rows)

    def _next_seeds(self) -> list[int]:
        begun = enumerate(self.episodes.tolist())
        return [derived_seed(self._seed, 0, i // self._group_size, n) for i, n in begun]

    def _restart(self, mask: np.ndarray) -> VecEnvObs:
        seeds = self._next_seeds()
        self.episodes += mask
        self._returns[mask] = self._lengths[mask] = 0
        return self._begin(mask, seeds, {})

    def _begin(self, mask: np.ndarray, seeds: list[int], options: dict[str, Any]) -> VecEnvObs:
        observations, batch = self.native.reset(seed=seeds, options=options | {"reset_mask": mask})
        for i, info in enumerate(_by_run(batch)):
            if mask[i]:
                self.reset_infos[i] = info
        return observations


def row(observations: Any, index: Any) -> Any:
    """One environment's part of a batch of observations."""
    if isinstance(observations, dict):
        return {key: part[index] for key, part in observations.items()}
    return observations[index]


def _called_by_a_model() -> bool:
    """Whether `seed` is being called by an SB3 model, and not by the user.

    SB3 passes a model's seed on through the same method, also when it loads the model.
    """
    passing_on = BaseAlgorithm.set_random_seed.__code__
    return any(frame.f_code is passing_on for frame, _ in traceback.walk_stack(None))


def _by_run(batch: dict[str, Any]) -> list[dict[str, Any]]:
    columns = {name: batch[name].tolist() for name in ("hypervolume", "evaluations", "instance")}
    columns["state"] = batch["state"]
    return [dict(zip(columns, run, strict=True)) for run in zip(*columns.values(), strict=True)]
