"""The paper's DQN: one value from a (state, action) pair, through two layers of ten units."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from pssop_agents.generators import one_thread
from pssop_gym.checks.arguments import number, whole
from pssop_gym.control.episode import Observation
from pssop_gym.control.observation import flat
from pssop_gym.control.policy import Layer


@dataclass(frozen=True)
class DQNSettings:
    """The DQN's hyperparameters. The paper fixes `hidden` and `memory`, and we chose the rest.

    Intervals are counted in decisions.
    """

    gamma: float = 0.5
    learning_rate: float = 0.01
    batch_size: int = 16
    warm_up: int = 8  # transitions before the first update
    gradient_steps: int = 2  # after each decision
    target_interval: int = 5
    exploration: float = 0.3  # a random action has this probability, to the power of progress
    hidden: int = 10
    memory: int = 1000

    def __post_init__(self) -> None:
        for name in ("gamma", "learning_rate", "exploration"):
            number(name, getattr(self, name), 0, 1)
        for name in ("batch_size", "warm_up", "gradient_steps", "target_interval", "memory"):
            whole(name, getattr(self, name), 1, 10**7)
        whole("hidden", self.hidden, 1, 4096)


class QLearner:
    """The network, its target copy and the replay memory. It works on batches of decisions."""

    def __init__(self, inputs: int, actions: int, settings: DQNSettings, seed: int) -> None:
        self.settings = settings
        self.rng = np.random.default_rng([seed, 3])
        self.codes = 2 * torch.arange(actions, dtype=torch.float32) - (actions - 1)
        self.weights = []
        widths = (inputs + 1, settings.hidden, settings.hidden, 1)
        for fan_in, fan_out in itertools.pairwise(widths):
            # Values start near zero, the size of the rewards, so that the start favours no action.
            bound = fan_in**-0.5 * (0.01 if fan_out == 1 else 1.0)
            for shape in ((fan_out, fan_in), (fan_out,)):
                values = self.rng.uniform(-bound, bound, shape)
                self.weights.append(torch.tensor(values, dtype=torch.float32, requires_grad=True))
        self.target = [weight.detach().clone() for weight in self.weights]
        self.optimiser = torch.optim.Adam(self.weights, settings.learning_rate, fused=True)
        # A row: observation, action code, reward, whether the episode goes on, next observation.
        self.memory = torch.zeros(settings.memory, 2 * inputs + 3)
        self.inputs, self.seen, self.decisions = inputs, 0, 0
        self.loss = float("nan")

    def act(self, observations: NDArray[Any], progress: float) -> NDArray[np.int64]:
        with torch.no_grad():
            best = self._values(self.weights, torch.as_tensor(observations)).argmax(1).numpy()
        explore = self.rng.random(len(best)) < self.settings.exploration**progress
        return np.where(explore, self.rng.integers(len(self.codes), size=len(best)), best)

    def learn(self, before: Any, actions: Any, rewards: Any, after: Any, done: Any) -> None:
        settings = self.settings
        codes = self.codes.numpy()[actions]
        rows = np.column_stack([before, codes, rewards, np.logical_not(done), after])
        places = (self.seen + np.arange(len(rows))) % settings.memory
        self.memory[places] = torch.as_tensor(rows, dtype=torch.float32)
        self.seen += len(rows)
        self.decisions += 1
        if self.seen >= settings.warm_up:
            for _ in range(settings.gradient_steps):
                self._update()
        if self.decisions % settings.target_interval == 0:
            self.target = [weight.detach().clone() for weight in self.weights]

    def layers(self) -> list[Layer]:
        arrays = [weight.detach().numpy().copy() for weight in self.weights]
        return list(map(Layer, arrays[::2], arrays[1::2], ("relu", "relu", "none")))

    def _update(self) -> None:
        """Move the values of a batch from the memory towards their targets (equations 14, 15)."""
        settings = self.settings
        picks = self.rng.integers(min(self.seen, settings.memory), size=settings.batch_size)
        pairs, reward, goes_on, after = self.memory[picks].split(
            [self.inputs + 1, 1, 1, self.inputs], 1
        )
        future = self._values(self.target, after).amax(1, keepdim=True)
        wanted = reward + settings.gamma * goes_on * future
        # Huber's loss, or the large and noisy gains of the first generations drown the rest.
        loss = torch.nn.functional.smooth_l1_loss(_forward(self.weights, pairs), wanted)
        self.optimiser.zero_grad()
        loss.backward()
        self.optimiser.step()
        self.loss = loss.item()

    def _values(self, weights: list[torch.Tensor], observations: torch.Tensor) -> torch.Tensor:
        """Q for each observation (rows) and action (columns)."""
        states = observations.float()[:, None].expand(-1, len(self.codes), -1)
        codes = self.codes[None, :, None].expand(len(observations), -1, 1)
        return _forward(weights, torch.cat([states, codes], 2))[..., 0]


def _forward(weights: list[torch.Tensor], x: torch.Tensor) -> torch.Tensor:
    linear = torch.nn.functional.linear
    x = linear(x, *weights[0:2]).relu()
    x = linear(x, *weights[2:4]).relu()
    return linear(x, *weights[4:6])


class OnlineDQN:
    """The paper's controller, which learns from scratch inside each run: `policy="online-dqn"`.

    Args:
        reward_scale: The factor by which the rewards, by default hypervolume gains, are multiplied.
        **settings: `gamma`, `learning_rate`, `batch_size`, `hidden` (units) and `memory`;
            `exploration`, the chance of a random action at the end of the run; `warm_up`, the
            transitions before the first update; `gradient_steps` after each decision; and
            `target_interval`, the decisions between copies to the target network.
    """

    def __init__(self, reward_scale: float = 20.0, **settings: Any) -> None:
        self.reward_scale = number("reward_scale", reward_scale)
        self.settings = DQNSettings(**settings)

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        self.learner = QLearner(observation_size, action_count, self.settings, seed)

    def act(self, observation: Observation, progress: float) -> int:
        with one_thread():
            return int(self.learner.act(flat(observation)[None], progress)[0])

    def learn(
        self, observation: Observation, action: int, reward: float, after: Observation, done: bool
    ) -> None:
        before, after = flat(observation)[None], flat(after)[None]
        with one_thread(), torch.enable_grad():
            self.learner.learn(before, [action], [reward * self.reward_scale], after, [done])
