"""group-ppo: PPO on groups of runs, with a critic that sees how the others in a group do.

Problems differ far more than an action changes a run, so the score of one run says little about
its actions. Here each problem is run several times from the same seed, and a run is paid once, at
its end, for its *lead*: its return, less the mean return of the others in its group. The critic
predicts that lead from the run's scores and those of the others, even their final ones. That
biases nothing, as the run's own actions cannot change them. The policy sees only its own run.

A *round* is one episode in every environment, followed by some epochs of PPO's update.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import make_proba_distribution
from stable_baselines3.common.running_mean_std import RunningMeanStd
from stable_baselines3.common.torch_layers import create_mlp
from torch import Tensor, nn

from pssop_agents.callbacks import UserCallbacks
from pssop_agents.networks import network_layers
from pssop_agents.scaled_env import ScaledVecEnv
from pssop_gym.checks.arguments import number, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.policy import Policy


@dataclasses.dataclass(frozen=True)
class GroupSettings:
    """The hyperparameters, apart from `group_size`, which belongs to the environments."""

    learning_rate: Any = 2e-3  # it falls to zero; or a function of the share that remains
    n_epochs: int = 4  # passes over a round
    minibatches: int = 4  # updates in a pass
    clip_range: float = 0.2
    gae_lambda: float = 0.8
    max_grad_norm: float = 0.5
    net_arch: Any = (64, 64)  # the hidden layers, of the policy and of the critic
    ent_coef: float = 0.01  # makes it explore whole-number actions
    first_noise: float = 0.7  # makes it explore continuous ones: their standard deviation
    last_noise: float = 0.35

    def __post_init__(self) -> None:
        if not isinstance(self.net_arch, list | tuple):
            raise PssopError(f"net_arch must be a list of layer sizes, not {self.net_arch!r}")
        for size in self.net_arch:
            whole("a layer of net_arch", size, 1, 4096)
        for name in ("n_epochs", "minibatches"):
            whole(name, getattr(self, name), 1)
        for name in ("clip_range", "max_grad_norm", "first_noise", "last_noise"):
            number(name, getattr(self, name), 1e-6)
        for name in ("gae_lambda", "ent_coef"):
            number(name, getattr(self, name), 0, 1)


class Round(NamedTuple):
    """Each tensor is by step and environment. A *standing* is how the run is doing."""

    observations: Tensor
    actions: Tensor
    log_probabilities: Tensor
    standings: Tensor  # before the step: the return so far, the hypervolume, and the paper's state
    is_running: Tensor  # false after the end of an episode that is shorter than the others
    returns: Tensor  # of the whole episode, by environment alone


_STANDING = 5  # numbers


class GroupPPO:
    """It is a `Learner`; see learners.py."""

    def __init__(
        self, env: ScaledVecEnv, settings: GroupSettings, rate: Callable[[float], float], seed: int
    ) -> None:
        self.env, self.settings, self.rate = env, settings, rate
        if env.group_size < 2 or env.num_envs % env.group_size:
            raise PssopError(
                "group-ppo needs a group_size of at least 2, and a multiple of it as envs; "
                f"these are {env.group_size} and {env.num_envs}"
            )
        torch.manual_seed(seed)
        seen = spaces.flatdim(env.observation_space)
        self.actor = _network(seen, settings.net_arch, env.actions.outputs)
        self.critic = _network(2 * seen + 2 * _STANDING + 3, settings.net_arch, 1)
        self.networks = nn.ModuleList([self.actor, self.critic])
        self.optimiser = torch.optim.Adam(self.networks.parameters(), fused=True)
        self.distribution: Any = make_proba_distribution(env.action_space)
        self.leads = RunningMeanStd()  # their spread is the unit in which the critic counts
        self.noise, self.loss = settings.first_noise, float("nan")

    def run(self, steps: int, callbacks: UserCallbacks) -> None:
        settings, observations = self.settings, self.env.reset()
        while self.env.steps < steps:
            callbacks.pause()
            progress = self.env.steps / steps
            self.optimiser.param_groups[0]["lr"] = self.rate(1 - progress)
            self.noise = (1 - progress) * settings.first_noise + progress * settings.last_noise
            played, observations = self._play(observations)
            self._learn(played)

    @torch.no_grad()
    def _play(self, observations: Any) -> tuple[Round, Any]:
        """Play a round. Returns it, and the first observations of the next one."""
        env, steps = self.env, []
        standings = np.column_stack([np.zeros(env.num_envs), _scores(env.venv.reset_infos)])
        is_running = np.ones(env.num_envs, bool)
        for _ in range(env.episode_length):
            seen = torch.as_tensor(observations)
            choices = self._choices(self.actor(seen))
            actions = choices.sample()
            known = torch.tensor(standings, dtype=torch.float32), torch.tensor(is_running)
            steps.append((seen, actions, choices.log_prob(actions), *known))
            observations, rewards, done, infos = env.step(actions.numpy())
            after = np.column_stack([standings[:, 0] + rewards, _scores(infos)])
            standings[is_running] = after[is_running]
            is_running &= ~done
        returns = torch.tensor(standings[:, 0], dtype=torch.float32)
        played = Round._make([*map(torch.stack, zip(*steps, strict=True)), returns])
        return played, observations if env.is_in_step() else env.restart()

    def _learn(self, played: Round) -> None:
        settings = self.settings
        leads = played.returns - self._of_others(played.returns[:, None])[:, 0]
        self.leads.update(leads.double().numpy()[leads != 0] if leads.any() else np.zeros(1))
        unit = float(np.sqrt(self.leads.var)) + 1e-12
        hints, paid = self._hints(played, unit), _softened(leads / unit)

        # Generalised advantage estimation, where the whole reward comes at the end.
        with torch.no_grad():
            values = torch.where(played.is_running, self.critic(hints)[..., 0], paid)
        advantages = torch.cat([values[1:], paid[None]]) - values
        for step in reversed(range(len(values) - 1)):
            advantages[step] += settings.gae_lambda * advantages[step + 1]
        spread = advantages[played.is_running].std() + 1e-12

        columns = (*played[:3], hints, values + advantages, advantages / spread)
        rows = [column[played.is_running] for column in columns]
        for _ in range(settings.n_epochs):
            for batch in torch.randperm(len(rows[0])).chunk(settings.minibatches):
                loss = self._loss(*(column[batch] for column in rows))
                self.optimiser.zero_grad()
                loss.backward()
                for network in self.networks:
                    nn.utils.clip_grad_norm_(network.parameters(), settings.max_grad_norm)
                self.optimiser.step()
        self.loss = loss.item()

    def _hints(self, played: Round, unit: float) -> Tensor:
        """What the critic sees. An arcsinh or a tanh keeps each number to a moderate size."""
        seen, standings = played.observations, played.standings.clone()
        standings[..., 0] /= unit
        standings[..., 1] *= 10
        lead = standings - self._of_others(standings)
        others_to_come = self._of_others(played.returns[:, None] / unit - standings[..., :1])
        levels = torch.cat([others_to_come, standings[..., :2]], -1) / 3
        parts = [
            seen,
            seen - self._of_others(seen),
            _softened(lead),
            (10 * lead).tanh(),
            levels.asinh(),
        ]
        return torch.cat(parts, -1)

    def _loss(self, *batch: Tensor) -> Tensor:
        observations, actions, old_log_probabilities, hints, targets, advantages = batch
        outputs, clip = self.actor(observations), self.settings.clip_range
        choices = self._choices(outputs)
        ratio = (choices.log_prob(actions) - old_log_probabilities).exp()
        gain = torch.minimum(ratio * advantages, ratio.clip(1 - clip, 1 + clip) * advantages)
        if self.env.actions.is_whole:
            gain = gain + self.settings.ent_coef * choices.entropy()
        else:  # a mean far beyond -1 or 1 would never come back, as its actions are all clipped
            gain = gain - 0.02 * (outputs.abs() - 1.2).relu().square().sum(-1)
        error = nn.functional.smooth_l1_loss(self.critic(hints)[:, 0], targets)
        return error - gain.mean()

    def _choices(self, outputs: Tensor) -> Any:
        """The distribution of the actions, given the policy's outputs."""
        if self.env.actions.is_whole:
            return self.distribution.proba_distribution(outputs)
        return self.distribution.proba_distribution(outputs, torch.tensor(self.noise).log())

    def _of_others(self, values: Tensor) -> Tensor:
        """For each environment, on the last axis but one, the mean of the rest of its group."""
        groups = values.unflatten(-2, (-1, self.env.group_size))
        means = (groups.sum(-2, keepdim=True) - groups) / (self.env.group_size - 1)
        return means.reshape(values.shape)

    def reseed(self, seed: int) -> None:
        torch.manual_seed(seed)

    def policy(self) -> Policy:
        layers = network_layers(self.actor, self.env.observation_space.shape or ())
        return Policy(self.env.interface, layers, self.env.scaling)

    def state(self) -> dict[str, Any]:
        return {
            "networks": dict(self.networks.state_dict()),
            "optimiser": self.optimiser.state_dict(),
            "leads": {name: float(value) for name, value in vars(self.leads).items()},
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.networks.load_state_dict(state["networks"])
        self.optimiser.load_state_dict(state["optimiser"])
        vars(self.leads).update(state["leads"])


def _network(inputs: int, hidden: Any, outputs: int) -> nn.Sequential:
    """Its last layer starts near zero, so that at first no action is favoured."""
    layers = create_mlp(inputs, outputs, list(hidden), nn.Tanh)
    for layer in layers[::2]:
        assert isinstance(layer, nn.Linear)
        size = layer.in_features**-0.5 * (0.01 if layer is layers[-1] else 1)
        nn.init.normal_(layer.weight, std=size)
        nn.init.zeros_(layer.bias)
    return nn.Sequential(*layers)


def _softened(leads: Tensor) -> Tensor:
    """This keeps a few lucky runs from drowning out the rest."""
    return (4 * leads).asinh() / 2


def _scores(infos: list[dict[str, Any]]) -> Any:
    """For each environment: its hypervolume, and the arcsinh of the three numbers of its state."""
    rows = np.nan_to_num([[info["hypervolume"], *info["state"]] for info in infos])
    return np.column_stack([rows[:, 0], np.arcsinh(rows[:, 1:])])
