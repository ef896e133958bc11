"""The native vector environments: many runs in one process, stepped on all cores."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.sources import runs_user_code
from pssop_gym.envs.attributes import ARGUMENTS, VECTOR_ARGUMENTS, check_attribute
from pssop_gym.envs.single import SearchEnv
from pssop_gym.problems.loading import Instances
from pssop_gym.problems.specs import writable
from pssop_gym.runtime.threads import ThreadPool, thread_count
from pssop_gym.search.problem import AnyInstance

_MODES = {mode.value: mode for mode in AutoresetMode}


class _Run(SearchEnv):
    """One of a vector environment's. It leaves a function with memory as the user gave it."""

    _one_of_many = True


class SearchVectorEnv(VectorEnv):
    """Gives the trajectories of Gymnasium's `SyncVectorEnv`, whatever the number of threads.

    Args:
        autoreset_mode: Any `AutoresetMode`; next-step by default.
        threads: By default, all cores. Runs with a problem or an algorithm of your own take turns
            on one.
        max_episode_steps: Truncates longer episodes, as Gymnasium's `TimeLimit` does.

    The other arguments are the single environment's. With several instances, each run draws
    its own at every reset.
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        instance: Instances | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        max_episode_steps: int | None = None,
        **options: Any,
    ) -> None:
        self.num_envs = whole("num_envs", num_envs, 1, 100_000)
        if not isinstance(autoreset_mode, AutoresetMode):
            autoreset_mode = _MODES[one_of("autoreset mode", autoreset_mode, _MODES)]
        self.autoreset_mode = autoreset_mode
        unlimited = max_episode_steps in (None, -1)
        self._most_steps = (
            math.inf if unlimited else whole("max_episode_steps", max_episode_steps, 1)
        )
        first = _Run(instance, **options)
        if first.algorithm is not None:  # a file that names it is run only once
            options["algorithm"] = first.algorithm
        others = [_Run(first.instances, **options) for _ in range(num_envs - 1)]
        self.metadata = first.metadata | {"autoreset_mode": autoreset_mode}
        self.single_action_space = first.action_space
        self.single_observation_space = first.observation_space
        self.action_space = batch_space(first.action_space, num_envs)
        self.observation_space = batch_space(first.observation_space, num_envs)
        self.threads = thread_count(threads)
        self._threads = ThreadPool(min(self.threads, num_envs))
        self.envs: list[SearchEnv] = [first, *others]  # last, as it ends the making

    def __setattr__(self, name: str, value: Any) -> None:
        """An argument of the single environment is set for all runs."""
        if "envs" in vars(self) and name != "observation_space":
            _refuse_own_argument(name)
            if name in ARGUMENTS:
                return self.set_attr(name, [value] * self.num_envs)
            if name == "spec" and value is not None:
                value = dataclasses.replace(value, kwargs=writable(value.kwargs))
            elif name not in vars(self):
                check_attribute(name)
        super().__setattr__(name, value)

    interface = property(lambda self: self.envs[0].interface)
    action_names = property(lambda self: self.envs[0].action_names)
    render_mode = property(lambda self: self.envs[0].render_mode)

    @property
    def np_random(self) -> Any:
        """The generator of each run. Set it to a list of them, or to one that all draw from."""
        return self.get_attr("np_random")

    @np_random.setter
    def np_random(self, generators: Any) -> None:
        self.set_attr("np_random", generators)

    @property
    def np_random_seed(self) -> Any:
        return self.get_attr("np_random_seed")

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """A single seed s gives s, s + 1, ... `options["reset_mask"]` picks the runs to reset."""
        n = self.num_envs
        if seed is None or np.ndim(seed) == 0:  # type: ignore[arg-type]
            seed = [None if seed is None else whole("seed", seed) + i for i in range(n)]
        seeds: list[Any] = list(seed)  # type: ignore[arg-type]
        if len(seeds) != n:
            raise PssopError(f"{n} environments need {n} seeds, not {len(seeds)}")
        mask = np.array((options or {}).get("reset_mask", [True] * n))
        if mask.shape != (n,) or mask.dtype != bool or not mask.any():
            raise PssopError(f"reset_mask must be {n} booleans, at least one of them True")
        chosen = np.flatnonzero(mask).tolist()
        given = options.get("instance") if options else None
        if options and given is not None:  # once, so that all runs have the same box
            given = self.envs[0].prepared(given)
            options = options | {"instance": given}
        self._for_each(chosen, lambda i: self.envs[i].begin(seeds[i], options), given)
        return self._batch([env.observe() for env in self.envs]), self._infos(mask)

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        envs, n = self.envs, self.num_envs
        if np.shape(actions) not in ((n,), self.action_space.shape):
            raise PssopError(f"{n} environments need {n} actions, not shape {np.shape(actions)}")
        next_step = self.autoreset_mode is AutoresetMode.NEXT_STEP
        # All are checked first, so that a bad action leaves every run where it was.
        over = [env.episode.done or env.episode.steps >= self._most_steps for env in envs]
        moves = [
            None if next_step and ended else env.check(action)
            for env, ended, action in zip(envs, over, np.asarray(actions).tolist(), strict=True)
        ]

        observations, rewards = [None] * n, np.zeros(n)
        # A user's functions need not be thread-safe, so they run in order, on the calling thread.
        calls_user = any(env.calls_user() for env in envs)

        def move(i: int) -> None:
            if (action := moves[i]) is None:
                envs[i].begin()
            else:
                envs[i].advance(action)
            if not calls_user:
                read(i)  # here it overlaps with the other threads' kernels

        def read(i: int) -> None:
            observations[i] = envs[i].observe()
            if moves[i] is not None:
                rewards[i] = envs[i].earned()

        self._for_each(range(n), move)
        if calls_user:
            for i in range(n):
                read(i)
        terminated = np.array([env.episode.done for env in envs])
        truncated = np.array([env.episode.steps >= self._most_steps for env in envs])
        finals: dict[str, Any] = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and (terminated | truncated).any():
            finals = self._restart(terminated | truncated, observations)
        infos = self._infos(np.ones(n, bool)) | finals
        return self._batch(observations), rewards, terminated, truncated, infos

    def render(self) -> tuple[Any, ...]:
        return tuple(env.render() for env in self.envs)

    def close_extras(self, **kwargs: Any) -> None:
        self._threads.close()

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each environment's attribute; a method is called."""
        found = (getattr(env, name) for env in self.envs)
        return tuple(value(*args, **kwargs) if callable(value) else value for value in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute of each environment. A list or a tuple has one value for each."""
        _refuse_own_argument(name)
        each = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(each) != self.num_envs:
            raise PssopError(f"{self.num_envs} environments need as many values, not {len(each)}")
        for env, value in zip(self.envs, each, strict=True):
            setattr(env, name, value)

    def _for_each(
        self, runs: Sequence[int], work: Callable[[int], None], given: AnyInstance = None
    ) -> None:
        """Do the work of each run on all threads, or else in turn.

        A user's problem or algorithm need not bear threads, and runs that share a generator draw
        in order.
        """
        generators = [env._np_random for env in self.envs if env._np_random is not None]
        in_turn = len(set(generators)) < len(generators)
        in_turn = in_turn or (given is not None and runs_user_code(given))
        if in_turn or any(env.searches_with_own_code() for env in self.envs):
            for i in runs:
                work(i)
        else:
            self._threads.run(lambda k: work(runs[k]), len(runs))

    def _batch(self, observations: list[Any]) -> Any:
        if not isinstance(observations[0], dict):
            return np.array(observations)
        return {key: np.array([each[key] for each in observations]) for key in observations[0]}

    def _restart(self, ended: Any, observations: Any) -> dict[str, Any]:
        """Reset the runs that ended, and return their last observations and infos."""
        last = np.full(self.num_envs, None, object)
        chosen = np.flatnonzero(ended).tolist()
        finals = {"final_obs": last, "final_info": self._infos(ended)}
        self._for_each(chosen, lambda i: self.envs[i].begin())
        for i in chosen:
            last[i], observations[i] = observations[i], self.envs[i].observe()
        return finals | {f"_{key}": ended.copy() for key in finals}

    def _infos(self, mask: Any) -> dict[str, Any]:
        episodes = [env.episode for env in self.envs]
        values = {
            "hypervolume": np.array([episode.hypervolume for episode in episodes]),
            "evaluations": np.array([episode.evaluations for episode in episodes]),
            "state": np.array([episode.state for episode in episodes]),
            "instance": np.array([episode.instance.name for episode in episodes], object),
        }
        if not mask.all():
            for name in ("hypervolume", "evaluations", "state"):
                values[name][~mask] = 0
            values["instance"][~mask] = None
        return values | {f"_{key}": mask.copy() for key in values}


def _refuse_own_argument(name: str) -> None:
    if name in VECTOR_ARGUMENTS:
        raise PssopError(f"{name} is fixed when a vector environment is made; make a new one")
