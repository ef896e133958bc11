"""The environments: a step is one generation of the search."""

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from pssop_gym.checks import one_of, whole
from pssop_gym.control.episode import Episode, Observation, checked_action
from pssop_gym.control.interface import ALGORITHM_OF, GRANULARITY, OPERATOR, Interface, Observer
from pssop_gym.control.observation import STATE, Snapshot
from pssop_gym.envs.rendering import front_image, front_text
from pssop_gym.errors import PssopError
from pssop_gym.search.budget import EVALUATIONS, POPULATION, Budget
from pssop_gym.search.result import Generation, Result
from pssop_gym.shop.generator import SPLITS, InstanceStream
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.loading import Source, load_instance, load_instances

Instances = Source | Sequence[Source] | InstanceStream
Rewarder = Callable[[Snapshot, Snapshot], float]

_LARGEST = float(np.finfo(np.float32).max)


def instance_source(instance: Instances, **reading: Any) -> list[Instance] | InstanceStream:
    """Load what an environment draws from. The name of a split stands for its stream."""
    if isinstance(instance, str) and instance in SPLITS:
        return InstanceStream(instance)
    return instance if isinstance(instance, InstanceStream) else load_instances(instance, **reading)


class SearchEnv(gym.Env[Observation, int]):
    """What the two environments share. See `GranularityEnv` for the manual."""

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 10}  # noqa: RUF012
    environment: str

    def __init__(
        self,
        instance: Instances = "PSSOP1",
        population: int = POPULATION,
        evaluations: int = EVALUATIONS,
        *,
        observation: str | Observer = "scaled",
        observation_space: gym.spaces.Box | None = None,
        progress: bool | None = None,
        reward: str | Rewarder = "gain",
        granularities: Iterable[float | str] | str | None = None,
        timing: str | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.instances = instance_source(instance)
        self.budget = Budget(population, evaluations)
        if evaluations <= 2 * population:
            raise PssopError(
                f"a budget of {evaluations:,} evaluations is too small: the two populations of "
                f"{population:,} cost {2 * population:,}, and an episode needs a step after that"
            )
        self.interface = Interface.of(
            self.environment, observation, progress, granularities, timing
        )
        self.action_names = self.interface.actions
        self.reward = reward if callable(reward) else one_of("reward", reward, ("gain", "relative"))
        if render_mode is not None:
            one_of("render mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.action_space = gym.spaces.Discrete(len(self.action_names))  # type: ignore[assignment]
        self.observation_space = self._observation_space(observation_space)
        self._episode: Episode | None = None
        self._history: list[Generation] = []
        self._before: Snapshot | None = None

    @property
    def episode(self) -> Episode:
        if self._episode is None:
            raise ResetNeeded("there is no episode yet: call reset() first")
        return self._episode

    @property
    def instance(self) -> Instance:
        """The instance of the current episode."""
        return self.episode.instance

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start a run. `options={"instance": ...}` sets the instance of this episode alone."""
        self.begin(seed, options)
        return self.observe(), self.info()

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self.advance(self.check(action))
        return self.observe(), self.earned(), self.episode.done, False, self.info()

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        draw = front_text if self.render_mode == "ansi" else front_image
        return draw(self.episode.snapshot())

    def result(self) -> Result:
        """The run so far, with its schedules, as `solve` would return it."""
        return self.episode.result(self._history)

    # `reset` and `step` in pieces, so that the vector environment can run some on other threads.

    def begin(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        seed = None if seed is None else whole("seed", seed)
        given = options.get("instance") if options else None
        super().reset(seed=seed)
        pick, drawn_seed = self.np_random.integers(2**40, size=2).tolist()
        if given is not None:
            instance = load_instance(given)
        elif isinstance(self.instances, InstanceStream):
            instance = self.instances[pick]
        else:
            instance = self.instances[pick % len(self.instances)]
        self._episode = self._new_episode(instance, drawn_seed if seed is None else seed)
        self._history = [self._episode.record(None)]

    def check(self, action: Any) -> int:
        if self.episode.done:
            raise ResetNeeded("the episode has ended, as its budget is spent: call reset()")
        return checked_action(action, len(self.action_names))

    def advance(self, action: int) -> None:
        episode = self.episode
        if callable(self.reward):
            self._before = episode.snapshot()
        episode.step(action)
        self._history.append(episode.record(action))

    def observe(self) -> Observation:
        observation = self.episode.observe()
        if observation.shape != self.observation_space.shape:
            raise PssopError(
                f"the observation function gave shape {observation.shape}, "
                f"but the observation space has {self.observation_space.shape}"
            )
        return observation

    def earned(self) -> float:
        episode = self.episode
        if isinstance(self.reward, str):
            if self.reward == "gain" or not episode.gain:
                return episode.gain
            return episode.gain / max(episode.hypervolume, self._history[-2].hypervolume)
        assert self._before is not None
        reward = self.reward(self._before, episode.snapshot())
        if not isinstance(reward, Real) or not math.isfinite(reward):
            raise PssopError(f"the reward function must give a number, not {reprlib.repr(reward)}")
        return float(reward)

    def info(self) -> dict[str, Any]:
        evaluations, hypervolume, _, state = self._history[-1]
        return {"hypervolume": hypervolume, "evaluations": evaluations, "state": np.array(state)}

    def _new_episode(self, instance: Instance, seed: int) -> Episode:
        return Episode(instance, ALGORITHM_OF[self.environment], self.interface, self.budget, seed)

    def _observation_space(self, given: gym.spaces.Box | None) -> gym.spaces.Space[Any]:
        if (features := self.interface.features) is not None:
            if given is not None:
                raise PssopError("observation_space goes with an observation function of your own")
            raw = STATE if self.interface.observation == "raw" else ()
            high = np.array([_LARGEST if name in raw else 1.0 for name in features], np.float32)
            return gym.spaces.Box(np.zeros_like(high), high)
        if given is not None:
            return given
        shape = self._new_episode(self.instances[0], 0).observe().shape
        return gym.spaces.Box(-_LARGEST, _LARGEST, shape, np.float32)


class GranularityEnv(SearchEnv):
    """`PSSOP/Granularity-v0`: choose NCSEA's mutation granularity, generation by generation.

    Actions:
        0 to 4: a key mutates with probability 1/d, 1/(2d), 3/(2d), 2/d or 1/(5d).

    Observation:
        The convergence, diversity and feasibility of population 1, each scaled to [0, 1].

    Reward:
        The gain in population 1's hypervolume, so the return is the run's whole gain.

    Start and end:
        Two random populations. The episode is `terminated` when the budget is spent: after 49
        steps by default. `reset(seed=s)` starts the run that `solve(..., seed=s)` does.

    Info:
        `hypervolume`, `evaluations`, and `state`, the three sums before scaling.

    Args:
        instance: A suite name, a path or an `Instance`; or a list, an `InstanceStream` or the
            name of one ("train"), from which each episode draws.
        population, evaluations: The size of each population, and the budget.
        observation: "scaled", "raw", or a function of a `Snapshot` that gives the whole
            observation. Its bounds may be stated as `observation_space`.
        progress: Append the share of the budget that is spent.
        reward: "gain", "relative" (the gain over the larger of the two hypervolumes), or a
            function of the `Snapshot`s before and after the step.
        granularities: Other actions, as multiples of 1/d: `[1, 30]` or `["1/d", "30/d"]`.
        render_mode: "rgb_array" or "ansi", which draw population 1 and its front.
    """

    environment = GRANULARITY


class OperatorEnv(SearchEnv):
    """`PSSOP/Operator-v0`: choose the operator of `ncsea-plus`, generation by generation.

    Actions:
        The operators in `action_names`, described in docs/ncsea-plus.md.

    Observation:
        Seven numbers in [0, 1]: the paper's three; progress; and three signs of stagnation: the
        generations since the last gain, the latest gain, and the share of new members.

    Args:
        timing: "waiting", where operations may wait on purpose, or the paper's "earliest".

    All else is as in `GranularityEnv`, which alone takes `granularities`.
    """

    environment = OPERATOR
