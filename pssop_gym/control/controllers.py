"""The `Controller` protocol, the built-in controllers, and the loop that plays one."""

import bisect
from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

import numpy as np

from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.action_space import Action, ActionSpace
from pssop_gym.control.episode import Episode, Observation
from pssop_gym.control.observation import flat
from pssop_gym.control.rewards import Reward, act_for, reward_of


@runtime_checkable
class Controller(Protocol):
    """A policy that may keep state, and learn, within a run.

    Any object with these three methods can be given to `solve` or `compare` as a policy.
    """

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        """Prepare for a run.

        Args:
            observation_size: How many numbers an observation has.
            action_count: How many actions there are. It is 0 if the action is not one choice among
                several, as when it is continuous.
            seed: The run's seed, from which all the controller's randomness should come.
        """

    def act(self, observation: Observation, progress: float) -> Any:
        """Return the next action.

        Args:
            observation: The current observation.
            progress: The share of the budget that is spent.
        """

    def learn(
        self, observation: Observation, action: Any, reward: float, after: Observation, done: bool
    ) -> None:
        """Learn from one transition.

        Args:
            observation: The observation before the step.
            action: The action that was taken.
            reward: The gain in hypervolume, unless `solve` is given another `reward`.
            after: The observation after the step.
            done: Whether the run has ended.
        """


class Frozen:
    """A controller that learns nothing: a function of the observation."""

    def __init__(self, choose: Callable[[Observation], Any]) -> None:
        self.choose = choose

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        pass

    def act(self, observation: Observation, progress: float) -> int:
        return self.choose(observation)

    def learn(
        self, observation: Observation, action: int, reward: float, after: Observation, done: bool
    ) -> None:
        pass


class RandomChoice(Frozen):
    """A controller that draws uniform actions, from a generator apart from the search's."""

    def __init__(self, space: ActionSpace) -> None:
        self.space = space

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        rng = np.random.default_rng([seed, 1])
        self.choose = lambda _: self.space.random(rng)


class Sampled(Frozen):
    """A controller that draws each action from the softmax of a network's scores."""

    def __init__(self, scores: Callable[[Observation], Any], space: ActionSpace) -> None:
        self.scores, self.space = scores, space

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        rng = np.random.default_rng([seed, 1])
        best, outputs = self.space.best, self.space.outputs
        self.choose = lambda seen: best(self.scores(seen) + rng.gumbel(size=outputs))


class OpenLoop(Frozen):
    """An open-loop policy, or timetable: each action is held for an equal share of the budget."""

    def __init__(self, actions: list[Action]) -> None:
        self.actions = actions

    def act(self, observation: Observation, progress: float) -> int:
        return self.actions[min(int(progress * len(self.actions)), len(self.actions) - 1)]


class Cycle(OpenLoop):
    """A controller that plays a list of actions in turn, for one step each."""

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        self.turn = -1

    def act(self, observation: Observation, progress: float) -> int:
        self.turn += 1
        return self.actions[self.turn % len(self.actions)]


class Replay(Frozen):
    """A controller that replays another run's actions, each from the same `progress` on."""

    def __init__(self, starts: list[float], actions: list[Any]) -> None:
        self.starts, self.actions = starts, actions or [0]

    def act(self, observation: Observation, progress: float) -> Any:
        return self.actions[max(bisect.bisect_right(self.starts, progress) - 1, 0)]


class Bandit:
    """Discounted UCB on the hypervolume gains. It ignores the observation.

    Gains shrink by orders of magnitude in a run, so each is judged against the recent mean.
    """

    def __init__(self, discount: float = 0.9, exploration: float = 0.3) -> None:
        self.discount, self.exploration = discount, exploration

    def start(self, observation_size: int, action_count: int, seed: int) -> None:
        self.untried = np.random.default_rng([seed, 1]).permutation(action_count).tolist()
        self.pulls, self.credit = np.zeros((2, action_count))
        self.usual = 0.0

    def act(self, observation: Observation, progress: float) -> int:
        if self.untried:
            return int(self.untried.pop())
        bonus = self.exploration * np.sqrt(np.log1p(self.pulls.sum()) / self.pulls)
        return int(np.argmax(self.credit / self.pulls + bonus))

    def learn(
        self, observation: Observation, action: int, reward: float, after: Observation, done: bool
    ) -> None:
        gain = max(reward, 0.0)
        self.usual = (self.usual + gain) / 2
        self.pulls *= self.discount
        self.credit *= self.discount
        self.pulls[action] += 1
        if gain:
            self.credit[action] += gain / (2 * self.usual)


def play(controller: Controller, reward: Reward, episode: Episode) -> None:
    """Let a controller steer a run to its end."""
    if isinstance(controller, OpenLoop) and len(controller.actions) == 1 and not episode.done:
        return episode.finish(controller.actions[0])
    observation = episode.observe()
    controller.start(flat(observation).size, episode.interface.action_count, episode.seed)
    while not episode.done:
        action = episode.checked(controller.act(observation, episode.progress), PolicyError)
        act_for(episode, action, reward)
        earned, before = reward_of(episode, reward), observation
        observation = episode.observe()
        controller.learn(before, action, earned, observation, episode.done)
