"""A copy of the wrappers that a model acts through, to put around any run."""

import copy
import inspect
import pickle
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from stable_baselines3.common.monitor import Monitor, ResultsWriter
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecEnv,
    VecEnvWrapper,
    VecMonitor,
    VecVideoRecorder,
)

from pssop_agents.generators import seeded_generators
from pssop_agents.subprocesses import call_on_first_env
from pssop_agents.vec_env import SearchVecEnv
from pssop_agents.wrapped_run import GivenEpisodeEnv, WrappedRun
from pssop_gym.checks.errors import PolicyError, PssopError
from pssop_gym.control.episode import Episode, Observation
from pssop_gym.envs.single import SearchEnv
from pssop_gym.envs.vector import SearchVectorEnv
from pssop_gym.own.packing import Packer

# These only check, record or cut episodes. A copy must not write to their logs, or end a run.
_LEFT_OUT = {
    gym.wrappers.OrderEnforcing,
    gym.wrappers.PassiveEnvChecker,
    gym.wrappers.RecordEpisodeStatistics,
    gym.wrappers.RecordVideo,
    gym.wrappers.vector.RecordEpisodeStatistics,
    Monitor,
    VecMonitor,
    VecVideoRecorder,
}
_REPLAY_STEPS = 200


class Step(NamedTuple):
    """A step of a replay, on both sides of the wrappers."""

    observed: Observation  # what the environment gave
    shown: Observation  # what the wrappers made of it
    allowed: Any  # the mask of actions, if there is one
    chosen: Any  # the action that the wrappers were given
    taken: list[Any]  # the actions that reached the environment


class Wrappers:
    """A frozen copy of the wrappers around an environment of any kind, with their statistics."""

    def __init__(self, single: bytes, vector: bytes | None = None, count: int = 1) -> None:
        self._single, self._vector, self._count = single, vector, count

    @classmethod
    def of(cls, env: Any) -> "Wrappers | None":
        """Copy the wrappers of `env`. Return None if there is no `SearchEnv` inside them."""
        base = getattr(env, "unwrapped", None)
        if base is not None:
            _check_classes(env)
        is_vector = hasattr(base, "num_envs")
        try:
            single = _packed_first(base) if is_vector else _packed(env)
            if single is None:
                return None
            if env is base or not is_vector:
                return cls(single)
            return cls(single, _EnvPacker(base).pack(env), env.num_envs)
        except Exception as error:  # what cannot be pickled says so in many ways
            raise _no_copy(error) from None

    def open(self, episode: Episode | None = None) -> WrappedRun:
        """Put a new copy of the wrappers around an episode, by default on the first instance."""
        try:
            return WrappedRun(pickle.loads(self._single), self._vector, self._count, episode)
        except PssopError:
            raise
        except Exception as error:
            raise _no_copy(error) from error

    def replay(
        self, episode: Episode | None = None, random_observations: bool = False
    ) -> list[Step]:
        """Play a run through the wrappers, with the same random actions every time.

        `random_observations` shows the wrappers values that a real run may never reach.
        """
        run = self.open(episode)
        steps: list[Step] = []
        run.base.noise_rng = np.random.default_rng(0) if random_observations else None
        actions = copy.deepcopy(run.action_space)
        actions.seed(0)
        with seeded_generators(0):
            shown = run.reset()
            while not run.over and len(steps) < _REPLAY_STEPS:
                allowed = run.masks() if run.has_masks() else None
                run.base.taken = []
                masked = allowed is not None and isinstance(actions, gym.spaces.Discrete)
                chosen = actions.sample(np.asarray(allowed, np.int8) if masked else None)
                steps.append(
                    Step(run.base.observed, copy.deepcopy(shown), allowed, chosen, run.base.taken)
                )
                shown = run.step(chosen)
        return steps


class _EnvPacker(Packer):
    """A pickler of wrappers without their logs, and of the `SearchEnv` without its episode."""

    def __init__(self, vector_base: Any = None) -> None:
        self._base = vector_base
        super().__init__()

    def persistent_id(self, obj: Any) -> Any:
        """Leave the vector environment out, and store only whether it is one of SB3's."""
        if self._base is None or obj is not self._base:
            return None
        return isinstance(obj, VecEnv)

    def reducer_override(self, obj: Any) -> Any:
        if type(obj) in _LEFT_OUT or isinstance(obj, gym.wrappers.TimeLimit):
            if isinstance(obj, gym.Wrapper) and _spaces(obj) != _spaces(obj.env):
                # The wrapper above has set its spaces here, as `TimeFeatureWrapper` does.
                return _with_spaces, (obj.env, *_spaces(obj))
            return _itself, (obj.venv if isinstance(obj, VecEnvWrapper) else obj.env,)
        if isinstance(obj, ResultsWriter):
            return _itself, (None,)
        if isinstance(obj, SearchEnv):
            shops = obj.instances[:1] if isinstance(obj.instances, list) else obj.instances
            state = vars(obj) | {"_episode": None, "_instances": shops}
            return object.__new__, (GivenEpisodeEnv,), state
        if isinstance(obj, VecEnvWrapper):  # VecNormalize's own pickle leaves out what it wraps
            state = vars(obj) | {"class_attributes": {}}
            return object.__new__, (type(obj),), state, None, None, _set_vec_state
        if isinstance(obj, gym.Wrapper | gym.vector.VectorWrapper) and _only_forwards(type(obj)):
            # Pickle would ask the empty copy for `__setstate__`, and it would ask itself for `env`.
            return object.__new__, (type(obj),), vars(obj), None, None, _set_state
        return super().reducer_override(obj)


def _packed_first(vector: Any) -> bytes | None:
    """Pickle the first environment of a vector environment, with its own wrappers."""
    if isinstance(vector, SubprocVecEnv):
        return call_on_first_env(vector, _packed)
    if isinstance(vector, gym.vector.AsyncVectorEnv):
        return _packed(vector.env_fns[0]())
    if isinstance(vector, SearchVecEnv):
        vector = vector.native
    if isinstance(vector, DummyVecEnv | SearchVectorEnv | gym.vector.SyncVectorEnv):
        return _packed(vector.envs[0])
    return None


def _packed(env: Any) -> bytes | None:
    if not isinstance(getattr(env, "unwrapped", None), SearchEnv):
        return None
    return _EnvPacker().pack(env)


def _check_classes(env: Any) -> None:
    """Refuse a wrapper that only looks like Gymnasium's or SB3's, as nothing says how it steps."""
    while isinstance(env, gym.Wrapper | gym.vector.VectorWrapper | VecEnvWrapper):
        env = env.venv if isinstance(env, VecEnvWrapper) else env.env
    if not isinstance(env, gym.Env | gym.vector.VectorEnv | VecEnv):
        raise PolicyError(
            f"{type(env).__name__} is no environment of Gymnasium or SB3; give the one inside it "
            "as env=, and any scaling of its observations as scaling="
        )


def _no_copy(error: Exception) -> PolicyError:
    reason = " ".join(str(error).split())[:200] or type(error).__name__
    return PolicyError(
        f"the model acts through a copy of its wrappers, which cannot be made: {reason}. "
        "Load the model with an environment that lacks that part"
    )


def _spaces(env: gym.Env[Any, Any]) -> tuple[Any, Any]:
    return env.observation_space, env.action_space


def _with_spaces(env: gym.Env[Any, Any], observations: Any, actions: Any) -> gym.Env[Any, Any]:
    wrapper: gym.Wrapper[Any, Any, Any, Any] = gym.Wrapper(env)
    wrapper.observation_space, wrapper.action_space = observations, actions
    return wrapper


def _only_forwards(kind: type) -> bool:
    """Whether a class passes unknown attributes on, and has no way of its own to be unpickled."""
    return hasattr(kind, "__getattr__") and not hasattr(kind, "__setstate__")


def _set_state(wrapper: Any, state: dict[str, Any]) -> None:
    vars(wrapper).update(state)


def _itself(value: Any) -> Any:
    return value


def _set_vec_state(wrapper: VecEnvWrapper, state: dict[str, Any]) -> None:
    vars(wrapper).update(state, class_attributes=dict(inspect.getmembers(type(wrapper))))
