"""What a step earns."""

import math
import reprlib
from collections.abc import Callable
from numbers import Real

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.episode import Episode
from pssop_gym.control.observation import Snapshot

Reward = str | Callable[[Snapshot, Snapshot], float]


def checked_reward(reward: Reward) -> Reward:
    return reward if callable(reward) else one_of("reward", reward, ("gain", "relative"))


def reward_of(episode: Episode, reward: Reward) -> float:
    """That of the latest step. For a function, the step must have kept its `before`."""
    if isinstance(reward, str):
        if reward == "gain" or not episode.gain:
            return episode.gain
        return episode.gain / max(episode.hypervolume, episode.previous)
    earned = reward(episode.before, episode.snapshot())
    if not isinstance(earned, Real) or not math.isfinite(earned):
        raise PssopError(f"the reward function must give a number, not {reprlib.repr(earned)}")
    return float(earned)
