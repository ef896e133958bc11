"""The paper's DQN, group-ppo and SB3's agents, behind what the training loop needs of them."""

import copy
import dataclasses
import inspect
import traceback
import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any, NoReturn, Protocol

import numpy as np
import torch
from gymnasium import spaces
from gymnasium.vector.utils import concatenate, create_empty_array
from sb3_contrib import QRDQN
from stable_baselines3 import A2C, DQN, PPO, SAC, TD3
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.preprocessing import preprocess_obs
from stable_baselines3.common.utils import obs_as_tensor

from pssop_agents.callbacks import UserCallbacks
from pssop_agents.dqn import DQNSettings, QLearner
from pssop_agents.group_ppo import GroupPPO, GroupSettings
from pssop_agents.networks import model_layers
from pssop_agents.scaled_env import ScaledVecEnv
from pssop_agents.torch_policy import NO_FILE, TorchPolicy
from pssop_gym.checks.arguments import number, one_of
from pssop_gym.checks.errors import CALLED_BY_US, PolicyError, PssopError
from pssop_gym.control.agents import WITHOUT_A_FILE
from pssop_gym.control.policy import Policy

SB3_AGENTS = {"dqn": DQN, "ppo": PPO, "a2c": A2C, "qrdqn": QRDQN, "sac": SAC, "td3": TD3}
_ACTIVATIONS = {
    name.lower(): getattr(torch.nn, name)
    for name in (
        "ReLU",
        "LeakyReLU",
        "ELU",
        "Tanh",
        "Sigmoid",
        "SiLU",
        "GELU",
        "Softplus",
        "Mish",
        "SELU",
    )
}
_LIBRARIES = ("stable_baselines3", "sb3_contrib", "torch", "numpy")
# These are policy_kwargs, offered beside the other settings.
_NETWORK = ("net_arch", "n_quantiles", "activation_fn")
_OURS = {"policy", "env", "seed", "device", "verbose", "tensorboard_log"}
_COUNTERS = ("num_timesteps", "_n_calls", "_n_updates", "_episode_num", "exploration_rate")
_REPLAY = ("observations", "next_observations", "actions", "rewards", "dones", "timeouts")


class Learner(Protocol):
    @property
    def loss(self) -> float:
        """The loss of the latest update."""

    def run(self, steps: int, callbacks: UserCallbacks) -> None:
        """Learn until the environment has given `steps` in all. It pauses between updates."""

    def reseed(self, seed: int) -> None: ...

    def policy(self) -> Policy: ...

    def state(self) -> dict[str, Any]:
        """Return the state for a checkpoint, as tensors and plain values, which run no code."""

    def restore(self, state: dict[str, Any]) -> None: ...


def make_learner(
    agent: str, scaled_env: ScaledVecEnv, settings: dict[str, Any], seed: int
) -> Learner:
    if agent in SB3_AGENTS:
        known = [*inspect.signature(SB3_AGENTS[agent]).parameters, *_NETWORK]
    else:
        fields = dataclasses.fields(GroupSettings if agent == "group-ppo" else DQNSettings)
        known = [field.name for field in fields]
    known += ["group_size"] if agent == "group-ppo" else ["group_size", "reward_scale"]
    choices = sorted(name for name in {*known} - _OURS if not name.startswith("_"))
    for name in settings:
        one_of(f"hyperparameter of {agent}:", name, choices)
    if agent in SB3_AGENTS:
        return _Baselines(agent, scaled_env, settings, seed)
    if agent == "group-ppo":
        checked = GroupSettings(**settings)
        return GroupPPO(scaled_env, checked, _schedule(checked.learning_rate), seed)
    return _Paper(scaled_env, settings, seed)


def _schedule(rate: Any) -> Callable[[float], float]:
    """Return the learning rate as a function of the share of the training that remains.

    A rate that is given as a number falls linearly to zero.
    """
    if callable(rate):
        return rate
    first = number("learning_rate", rate)
    return lambda remaining: first * max(remaining, 0.0)


class _Paper:
    def __init__(self, scaled_env: ScaledVecEnv, settings: dict[str, Any], seed: int) -> None:
        self.scaled_env = scaled_env
        self.rate = _schedule(settings.get("learning_rate", DQNSettings.learning_rate))
        checked = DQNSettings(**settings | {"learning_rate": self.rate(1.0)})
        inputs = spaces.flatdim(scaled_env.observation_space)
        self.q = QLearner(inputs, scaled_env.actions.outputs, checked, seed)

    @property
    def loss(self) -> float:
        return self.q.loss

    def run(self, steps: int, callbacks: UserCallbacks) -> None:
        observations: Any = self.scaled_env.reset()
        while self.scaled_env.steps < steps:
            callbacks.pause()
            progress = self.scaled_env.steps / steps
            self.q.optimiser.param_groups[0]["lr"] = self.rate(1 - progress)
            actions = self.q.act(observations, progress)
            after, rewards, done, _ = self.scaled_env.step(actions)
            # After an episode's end, `after` is the next one's start; `done` keeps it unused.
            self.q.learn(observations, actions, rewards, after, done)
            observations = after

    def reseed(self, seed: int) -> None:
        self.q.rng = np.random.default_rng(seed)

    def policy(self) -> Policy:
        layers, codes = tuple(self.q.layers()), self.q.codes.numpy()
        return Policy(self.scaled_env.interface, layers, self.scaled_env.scaling, codes)

    def state(self) -> dict[str, Any]:
        q = self.q
        tensors = [tensor.detach() for tensor in (*q.weights, *q.target, q.memory)]
        counts = [q.seen, q.decisions]
        return {"tensors": tensors, "optimiser": q.optimiser.state_dict(), "counts": counts}

    def restore(self, state: dict[str, Any]) -> None:
        q = self.q
        for tensor, saved in zip((*q.weights, *q.target, q.memory), state["tensors"], strict=True):
            tensor.data.copy_(saved)
        q.optimiser.load_state_dict(state["optimiser"])
        q.seen, q.decisions = state["counts"]


class _AtFirstRollout(BaseCallback):
    def __init__(self, call: Callable[[], None]) -> None:
        super().__init__()
        self._call: Callable[[], None] | None = call

    def _on_rollout_start(self) -> None:
        if self._call is not None:
            self._call()
        self._call = None

    def _on_step(self) -> bool:
        return True


def keeps_shape(settings: dict[str, Any], space: Any) -> bool:
    """Whether the network has a features extractor that takes observations in their own shape.

    Otherwise they are flattened into one row, and standardised.
    """
    network = settings.get("policy_kwargs")
    extractor = network.get("features_extractor_class") if isinstance(network, dict) else None
    if extractor is None or len(space.shape or ()) == 1:
        return False
    errors = []
    size = spaces.flatdim(space)
    for shown in (spaces.Box(-1, 1, (size,), np.float32), space):
        try:
            made = extractor(
                shown, **settings["policy_kwargs"].get("features_extractor_kwargs") or {}
            )
            room: Any = create_empty_array(shown, 2)
            batch: Any = concatenate(shown, [copy.deepcopy(shown).sample()] * 2, room)
            with warnings.catch_warnings(action="ignore"):  # it may be the wrong shape for it
                made(preprocess_obs(obs_as_tensor(batch, torch.device("cpu")), shown))
        except Exception as error:  # the extractor is the user's
            errors.append(error)
        else:
            return shown is space
    errors[-1].add_note(f"{CALLED_BY_US}the features extractor, given two observations of {space}")
    raise errors[-1]


def _each(convert: Callable[[Any], Any], arrays: Any) -> Any:
    """Convert an array, or each array of a dictionary."""
    if isinstance(arrays, dict):
        return {key: _each(convert, part) for key, part in arrays.items()}
    return convert(arrays)


class _Baselines:
    def __init__(
        self, agent: str, scaled_env: ScaledVecEnv, settings: dict[str, Any], seed: int
    ) -> None:
        self.agent, self.scaled_env = agent, scaled_env
        network = {name: settings[name] for name in _NETWORK if name in settings}
        others = {name: value for name, value in settings.items() if name not in _NETWORK}
        if isinstance(named := network.get("activation_fn"), str):
            name = one_of("activation", named.lower().replace("-", ""), _ACTIVATIONS)
            network["activation_fn"] = _ACTIVATIONS[name]
        is_dictionary = isinstance(scaled_env.observation_space, spaces.Dict)
        kind = "MultiInputPolicy" if is_dictionary else "MlpPolicy"
        torch.manual_seed(seed)
        try:
            others["policy_kwargs"] = network | others.get("policy_kwargs", {})
            others["learning_rate"] = _schedule(others["learning_rate"])
            if isinstance(others.get("action_noise"), Real | str):  # its standard deviation
                deviation = number("action_noise", others["action_noise"])
                size = scaled_env.actions.size
                others["action_noise"] = NormalActionNoise(np.zeros(size), np.full(size, deviation))
            self.model: Any = SB3_AGENTS[agent](kind, scaled_env, device="cpu", **others)
        except (AssertionError, TypeError, ValueError, RuntimeError) as error:
            self._refuse(error)
        self.model.set_logger(Logger(None, []))
        self._saved_noise: list[torch.Tensor] = []
        self._has_file = True
        try:
            if scaled_env.scaling is None:
                raise PolicyError("a policy file cannot hold its features extractor")
            model_layers(self.model)
        except PolicyError as error:
            self._has_file = False
            warnings.warn(f"{WITHOUT_A_FILE}: {error}; {NO_FILE}", stacklevel=2)

    @property
    def loss(self) -> float:
        logged = self.model.logger.name_to_value
        if "train/policy_loss" in logged:  # A2C logs only the parts
            return logged["train/policy_loss"] + self.model.vf_coef * logged["train/value_loss"]
        return logged.get("train/loss", logged.get("train/critic_loss", float("nan")))

    def run(self, steps: int, callbacks: UserCallbacks) -> None:
        left = steps - self.model.num_timesteps
        callback = (
            [_AtFirstRollout(self._restore_noise), callbacks] if self._saved_noise else callbacks
        )
        try:
            self.model.learn(left, callback, log_interval=None, reset_num_timesteps=False)
        except (AssertionError, TypeError) as error:  # SB3 checks most settings only by using them
            self._refuse(error)

    def reseed(self, seed: int) -> None:
        self._seed = seed
        torch.manual_seed(seed)
        np.random.seed(seed % 2**32)  # noqa: NPY002 - SB3's source, see `borrowed_generators`
        self.model.action_space.seed(seed)

    def policy(self) -> Policy:
        interface, scaling = self.scaled_env.interface, self.scaled_env.scaling
        if not self._has_file:
            return TorchPolicy.of(interface, scaling, self.model.policy)
        return Policy(interface, model_layers(self.model), scaling)

    def state(self) -> dict[str, Any]:
        model = self.model
        counters = {name: getattr(model, name) for name in _COUNTERS if hasattr(model, name)}
        state = {"parameters": model.get_parameters(), "counters": counters}
        state["noise"] = [torch.as_tensor(getattr(*place)).detach() for place in self._noise()]
        if getattr(model, "log_ent_coef", None) is not None:  # SAC learns it beside its networks
            state["entropy"] = model.log_ent_coef.detach()
        if buffer := getattr(model, "replay_buffer", None):
            held = [name for name in _REPLAY if hasattr(buffer, name)]
            state["replay"] = {
                name: _each(torch.from_numpy, getattr(buffer, name)) for name in held
            }
            state["filled"] = [buffer.pos, buffer.full]
        return state

    def restore(self, state: dict[str, Any]) -> None:
        model = self.model
        model.set_parameters(state["parameters"])
        vars(model).update(state["counters"])
        self._saved_noise = state.get("noise", [])
        if "entropy" in state:
            model.log_ent_coef.data.copy_(state["entropy"])
        if "replay" in state:
            vars(model.replay_buffer).update(_each(torch.Tensor.numpy, state["replay"]))
            model.replay_buffer.pos, model.replay_buffer.full = state["filled"]

    def _noise(self) -> list[tuple[Any, str]]:
        """Return the (object, attribute) pairs that keep exploration noise between steps."""
        places = []
        if self.model.use_sde:
            distribution = getattr(self.model.policy, "actor", self.model.policy).action_dist
            places += [(distribution, "exploration_mat"), (distribution, "exploration_matrices")]
        added = self.model.action_noise
        for noise in getattr(added, "noises", [added]):
            if hasattr(noise, "noise_prev"):  # Ornstein-Uhlenbeck
                places.append((noise, "noise_prev"))
        return places

    def _restore_noise(self) -> None:
        """Restore the saved noise at the first rollout, as SB3 draws new noise when it starts."""
        for (owner, name), saved in zip(self._noise(), self._saved_noise, strict=True):
            setattr(owner, name, saved if torch.is_tensor(getattr(owner, name)) else saved.numpy())
        self.reseed(self._seed)

    def _refuse(self, error: Exception) -> NoReturn:
        """Blame the hyperparameters for an error, unless it came through other code than SB3's."""
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)][1:]
        if any(f.f_globals.get("__name__", "").split(".")[0] not in _LIBRARIES for f in frames):
            raise error
        reason = " ".join(str(error).split())[:300]
        raise PssopError(f"{self.agent} does not accept these hyperparameters: {reason}") from error
