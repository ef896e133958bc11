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
    """One run of a vector environment. It leaves a function with memory as the user gave it."""

    _one_of_many = True


class SearchVectorEnv(VectorEnv):
    """A vector environment that steps many runs in one process, on all cores.

    It gives the trajectories of Gymnasium's `SyncVectorEnv`, whatever the number of threads. With
    several instances, each run draws its own at every reset.

    Its `spec` can be stored as JSON, unless an argument is a function. To store the `spec` of
    Gymnasium's sync mode, also give paths as text, and give no `Instance` that has a calendar.

    A reward or observation function with memory, which remembers its earlier calls, would mix up
    the runs that share it. Few functions need memory, as a `Snapshot` has the last action, and a
    reward function also sees the snapshot before the step. To find out whether yours has memory,
    the environment first calls a copy of it on two trial episodes:

    - A function that remembers nothing is shared by the runs, so you can change a weight in it from
      outside.
    - A function with memory is copied for each run, and the copies do not follow later changes to
      the original. A callable object, a bound method or a partial is copied silently whenever calls
      change its state, even if that is only a log. A plain function is copied with a warning.
    - A plain function that only keeps a log is shared, with a warning.
    - If a function cannot be copied, as when it holds an open file, the trial calls the original.
      The function is refused if it shows memory, and is otherwise shared with a warning.

    The trial cannot see memory that its episodes never touch. If your function writes to a file, it
    also does so during the trial. The same rules hold in Gymnasium's sync mode and in SB3's
    `DummyVecEnv`.

    Args:
        num_envs: The number of runs.
        instance: The instance, list or stream that the runs draw from, as in `SearchEnv`.
        autoreset_mode: Any of Gymnasium's `AutoresetMode`s; next-step by default.
        threads: The number of threads; by default, one for each core. Runs with a problem or an
            algorithm of your own take turns on one thread.
        max_episode_steps: Longer episodes are truncated, as by Gymnasium's `TimeLimit`.
        **options: The other arguments of `SearchEnv`.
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
        """Set an attribute. An argument of the single environment is set for all runs."""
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
        """Start a new episode in every run, or in some of them.

        Args:
            seed: A list with a seed for each run, or one seed s, which gives them s, s + 1, ...
            options: "reset_mask" is a boolean for each run, and picks the runs to reset. "instance"
                sets the instance of these episodes alone.

        Returns:
            The batch of observations, and the infos.
        """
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
        # All actions are checked first, so that a bad action leaves every run where it was.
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
        """Return a tuple of each run's attribute `name`, or its result if it is a method.

        Args:
            name: The name of an attribute or a method of `SearchEnv`, such as "result".
            *args: The method's positional arguments.
            **kwargs: The method's keyword arguments.
        """
        found = (getattr(env, name) for env in self.envs)
        return tuple(value(*args, **kwargs) if callable(value) else value for value in found)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute, such as an argument of `SearchEnv`, in each run.

        Args:
            name: The name of the attribute.
            values: One value for all runs, or a list or a tuple with a value for each.
        """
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

        A user's problem or algorithm may not be thread-safe, and runs that share a generator draw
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
