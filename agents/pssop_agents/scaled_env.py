"""What a learner trains on: standardised observations and scaled rewards, with a tally."""

import dataclasses
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from pssop_agents.vec_env import SearchVecEnv, row
from pssop_gym.control.action_space import ActionSpace
from pssop_gym.control.actions import position
from pssop_gym.control.interface import Interface
from pssop_gym.control.observation import flat
from pssop_gym.control.policy import Scaling

_CLIP = 5.0


class StandardisedVecEnv(VecEnvWrapper):
    """A wrapper that standardises observations as in training, and takes normal-form actions.

    Without a scaling, the observations stay as they are.
    """

    def __init__(self, venv: VecEnv, scaling: Scaling | None, actions: ActionSpace) -> None:
        self.scaling, self.actions = scaling, actions
        normal = actions.normal_space()
        is_normal = normal == venv.action_space  # which then keeps its label
        seen = scaling and Box(-_CLIP, _CLIP, scaling.mean.shape, np.float32)
        super().__init__(venv, seen, venv.action_space if is_normal else normal)

    def reset(self) -> VecEnvObs:
        return self._shown(self.venv.reset())

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(self.actions.from_normal(actions))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, infos = self.venv.step_wait()
        for i in np.flatnonzero(done):
            if self.scaling:
                last = flat(infos[i]["terminal_observation"])
                infos[i]["terminal_observation"] = self.scaling.apply(last)
        return self._shown(observations), rewards, done, infos

    def _shown(self, observations: VecEnvObs) -> Any:
        if self.scaling is None:
            return observations
        return self.scaling.apply(_rows(observations, self.num_envs))


class ScaledVecEnv(StandardisedVecEnv):
    """The training environment, with standardised observations and scaled rewards.

    The observations' scaling is measured once, on random play, so the policy file has the same.

    The environments of a group run the same instance from the same seed, and each is rewarded for
    its lead over the others. That takes out how instances differ, which no action can change.
    Without a `reward_scale`, each gets the environment's own reward.
    """

    def __init__(
        self,
        env: SearchVecEnv,
        reward_scale: float | None,
        seed: int,
        group_size: int,
        keeps_shape: bool = False,
    ) -> None:
        self.reward_scale, self._env = reward_scale, env
        scaling = None if keeps_shape else _measure(env, np.random.default_rng(seed))
        super().__init__(env, scaling, env.native.interface._action_space)
        self.group_size = env._group_size = group_size
        if group_size > 1:  # measuring may have ended some episodes sooner than others
            env.episodes[:] = env.episodes.max()
        self._groups = np.arange(self.num_envs) // group_size
        self.episode_length = env.get_attr("episode_length", 0)[0]
        self.steps = 0
        self._counts = np.zeros(len(self.interface.actions))
        self._ends: list[tuple[float, float]] = []
        self.taken: list[list[Any]] = []  # the actions of each episode under way
        self.to_replay: list[list[Any]] | None = None  # a checkpoint's actions, for next reset

    @property
    def interface(self) -> Interface:
        """The interface, with a new digest of the observation function, which may have changed."""
        return dataclasses.replace(self._env.native.interface, _observation_key="")

    def reset(self) -> VecEnvObs:
        self.taken = self.to_replay or [[] for _ in range(self.num_envs)]
        self.to_replay = None
        observations = self.venv.reset()
        return self._shown(self._env._catch_up(observations, self.taken))

    def step_async(self, actions: np.ndarray) -> None:
        actions = self.actions.from_normal(actions)
        for taken, action in zip(self.taken, actions.tolist(), strict=True):
            taken.append(action)
        count = len(self._counts)
        if count and actions.size == self.num_envs:  # an action of several numbers has no nearest
            nearest = [round(position(action, count)) for action in actions.ravel().tolist()]
            self._counts += np.bincount(nearest, minlength=count)
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        returns, lengths = self._env._returns.copy(), self._env._lengths.copy()
        observations, rewards, done, infos = super().step_wait()
        self.steps += self.num_envs
        for i in np.flatnonzero(done):
            self._ends.append((infos[i]["episode"]["r"], infos[i]["hypervolume"]))
            self.taken[i] = []
        if self.reward_scale is None:
            return observations, rewards, done, infos
        if self.group_size == 1:
            return observations, rewards * self.reward_scale, done, infos
        before = self._lead(returns, lengths / self.episode_length)
        after = self._lead(
            returns + rewards, np.where(done, 1, (lengths + 1) / self.episode_length)
        )
        return observations, (after - before).astype(np.float32), done, infos

    def is_in_step(self) -> bool:
        """Whether all environments are at the start of an episode, with the same episode number."""
        return not (any(self.taken) or np.ptp(self._env.episodes))

    def restart(self) -> VecEnvObs:
        """Leave the episodes under way, so that all environments are in step again."""
        self._env.episodes[:] = self._env.episodes.max()
        return self.reset()

    def tally(self) -> dict[str, float]:
        """The measures to log, over the steps since the last tally."""
        shares = self._counts / max(self._counts.sum(), 1)
        names = (f"actions/{k}" for k in range(len(shares)))
        measures = dict(zip(names, shares.tolist(), strict=True)) if shares.any() else {}
        if self._ends:
            means = np.mean(self._ends, axis=0).tolist()
            measures["episode/return"], measures["episode/final_hypervolume"] = means
        self._counts[:] = 0
        self._ends = []
        return measures

    def _lead(self, returns: np.ndarray, progress: np.ndarray) -> np.ndarray:
        """Return the total reward that each episode has earned for its lead, given all returns.

        An early lead says little, so it counts by the square of the progress. The arcsinh keeps a
        few lucky runs from drowning out the rest.
        """
        sums = np.bincount(self._groups, returns)[self._groups] - returns
        others = np.bincount(self._groups)[self._groups] - 1
        leads = returns - sums / np.maximum(others, 1)
        return progress**2 * np.arcsinh((self.reward_scale or 0) * leads)


def _rows(observations: Any, count: int) -> Any:
    """Flatten a batch of observations of any form to a row of numbers for each."""
    if isinstance(observations, dict):
        return np.array([flat(row(observations, i)) for i in range(count)])
    return observations.reshape(count, -1)


def _measure(env: SearchVecEnv, rng: np.random.Generator) -> Scaling:
    seen: list[Any] = [env.reset()]
    done, space = np.zeros(1, bool), env.native.interface._action_space
    while not done.any():
        if space.is_discrete:
            actions: Any = rng.integers(space.outputs, size=env.num_envs)
        elif space.is_whole:
            actions = rng.integers(space.counts, size=(env.num_envs, space.size))
        else:
            actions = rng.uniform(-1, 1, (env.num_envs, space.size))
        observations, _, done, _ = env.step(space.from_normal(actions))
        seen.append(observations)
    rows = np.concatenate([_rows(batch, env.num_envs) for batch in seen]).astype(np.float64)
    # The floor keeps a feature that is nearly constant in training from swamping the others later.
    # One that never moves, such as the size of equal shops, has weights that are never trained.
    deviation = np.where(np.ptp(rows, axis=0) > 0, np.maximum(rows.std(axis=0), 0.05), 1.0)
    return Scaling(rows.mean(axis=0), deviation, _CLIP)
