"""The rewards that a step can earn."""

import math
import reprlib
from collections.abc import Callable
from numbers import Real

import numpy as np

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.action_space import Action
from pssop_gym.control.episode import Episode
from pssop_gym.control.observation import Snapshot
from pssop_gym.search.distances import igd_plus
from pssop_gym.search.problem import SearchProblem

Reward = str | Callable[[Snapshot, Snapshot], float]

LOG_IGD = "log-igd+"
# IGD+ is capped at `_FARTHEST`, which is also the value of a population with no feasible member.
# `_NEAR_ENOUGH` is added to it, so that the last digits of a run that has converged earn little.
_FARTHEST, _NEAR_ENOUGH = 10.0, 0.003


def checked_reward(reward: Reward) -> Reward:
    return reward if callable(reward) else one_of("reward", reward, ("gain", "relative", LOG_IGD))


def check_front(reward: Reward | None, problem: SearchProblem) -> None:
    """Refuse a reward that needs a reference front, on a problem that has none."""
    if reward == LOG_IGD and problem.good_points() is None:
        raise PssopError(
            f"the reward {LOG_IGD} needs a reference front, and {problem.name} has none. A Problem "
            "takes one as front=, and generated problems and the suite's shops have theirs; "
            'the reward "gain" needs none'
        )


def act_for(episode: Episode, action: Action, reward: Reward) -> None:
    """Take an action, after noting what the reward has to know of the run before it."""
    if callable(reward):
        episode.before = episode.snapshot()
    elif reward == LOG_IGD:
        episode.closeness_before = _closeness(episode)
    episode.act(action)


def reward_of(episode: Episode, reward: Reward) -> float:
    """The reward of the latest step, which `act_for` took."""
    if reward == LOG_IGD:
        return _closeness(episode) - episode.closeness_before
    if isinstance(reward, str):
        if reward == "gain" or not episode.gain:
            return episode.gain
        return episode.gain / max(episode.hypervolume, episode.previous)
    earned = reward(episode.before, episode.snapshot())
    if not isinstance(earned, Real) or not math.isfinite(earned):
        raise PssopError(f"the reward function must give a number, not {reprlib.repr(earned)}")
    return float(earned)


def _closeness(episode: Episode) -> float:
    """The negative logarithm of population 1's IGD+.

    Each objective is measured in units of the reference front's extent, or of a tenth of the box
    if that is more.
    """
    if episode.scaled_front is None:
        check_front(LOG_IGD, episode.problem)
        front = np.asarray(episode.problem.good_points())
        ideal, reference = np.reshape(episode.box, (2, -1))
        units = np.maximum(np.ptp(front, axis=0), (reference - ideal) / 10)
        episode.scaled_front = front / units, units
    front, units = episode.scaled_front
    objectives, violations = episode.engine.scores()
    distance = igd_plus(objectives[violations == 0] / units, front)
    return -math.log(_NEAR_ENOUGH + min(distance, _FARTHEST))
