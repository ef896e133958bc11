"""The Gymnasium environment. `control/environments/` says how each registered one differs."""

import difflib
import warnings
from types import EllipsisType
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.environments import describe, environment_id
from pssop_gym.control.episode import Episode, Observation
from pssop_gym.control.interface import Granularities, Interface, Observed
from pssop_gym.control.rewards import Reward, checked_reward, reward_of
from pssop_gym.envs.rendering import front_image, front_text
from pssop_gym.envs.spaces import fitted, make_spaces
from pssop_gym.search.budget import EVALUATIONS, Budget
from pssop_gym.search.result import Result
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.loading import Instances, instance_source, load_instance, own_budgets
from pssop_gym.shop.streams import InstanceStream

_RESET_OPTIONS = ("instance", "reset_mask")


class _NoEpisode(ResetNeeded, AttributeError):
    """It is an AttributeError too, so that `hasattr` has an answer before the first reset."""


class SearchEnv(gym.Env[Observation, Any]):
    """An episode is one run of a search, and an action sets how it makes its next children.

    Actions and observation:
        See `action_names` and `interface.features`, and docs/environments.md.

    Reward:
        The gain in population 1's hypervolume, so the return is the run's whole gain.

    Start and end:
        Two new populations. The episode is `terminated` when the budget is spent, after
        `episode_length` steps at most. `reset(seed=s)` starts the run of `solve(..., seed=s)`.

    Info:
        `hypervolume`, `evaluations`, and `state`, the paper's three sums before scaling.

    Args:
        instance: A suite name, a path or an `Instance`; or a list, an `InstanceStream` or the
            name of one ("train-jobs28"), from which each episode draws.
        population: The size of each population.
        evaluations: The budget. By default each instance's own, or 10,000.
        environment: The id whose description gives the search, and every other default.
        observation: "scaled", "raw", a list of features' names, or a function of a `Snapshot`
            that gives the whole observation, as an array or a dictionary of arrays. Its space may
            be stated as `observation_space`.
        progress: Whether to observe the share of the budget that is spent.
        reward: "gain", "relative" (the gain over the larger of the two hypervolumes), or a
            function of the `Snapshot`s before and after the step.
        granularities: In `Granularity-v0`: other actions, as multiples of 1/d, such as `[1, 30]`.
        timing: In `Operator-v0`: "waiting", where operations may wait on purpose, or "earliest".
        actions: In `WideGranularity-v0`: "discrete" or "continuous".
        decisions: In `WideGranularity-v0`: the steps of an episode, each an equal share of the
            budget. None makes each generation a step, as it is in the others.
        render_mode: "rgb_array" or "ansi", which draw population 1 and its front.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        instance: Instances | None = None,
        population: int | None = None,
        evaluations: int | None = None,
        *,
        environment: str = "PSSOP/Granularity-v0",
        observation: Observed = "scaled",
        observation_space: gym.spaces.Space[Any] | None = None,
        progress: bool | None = None,
        reward: Reward = "gain",
        granularities: Granularities | None = None,
        timing: str | None = None,
        actions: str | None = None,
        decisions: int | str | EllipsisType | None = ...,
        render_mode: str | None = None,
    ) -> None:
        self.environment = environment = environment_id(environment)
        description = describe(environment)
        self.budget = Budget(
            description.population if population is None else population,
            EVALUATIONS if evaluations is None else evaluations,
        )
        self._budget_is_given = evaluations is not None
        self.interface = Interface.of(
            environment,
            observation=observation,
            progress=progress,
            granularities=granularities,
            timing=timing,
            actions=actions,
            decisions=decisions,
        )
        self.instances = description.instance if instance is None else instance
        self.action_names = self.interface.actions
        self.reward = reward
        if render_mode is not None:
            one_of("render mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.observation_space, self.action_space = make_spaces(
            self.interface,
            observation_space,
            lambda: self.new_episode(self.instances[0], 0).observe(),
        )
        self._episode: Episode | None = None

    @property
    def instances(self) -> list[Instance] | InstanceStream:
        """What episodes draw from. Like `reward`, it can be set between them, for a curriculum."""
        return self._instances

    @instances.setter
    def instances(self, instances: Instances) -> None:
        source = instance_source(instances)
        self.episode_length = max(self._steps(self._budget(own)) for own in own_budgets(source))
        self._instances = source

    @property
    def reward(self) -> Reward:
        return self._reward

    @reward.setter
    def reward(self, reward: Reward) -> None:
        self._reward = checked_reward(reward)

    @property
    def episode(self) -> Episode:
        if self._episode is None:
            raise _NoEpisode("there is no episode yet: call reset() first")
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

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self.advance(self.check(action))
        return self.observe(), self.earned(), self.episode.done, False, self.info()

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        draw = front_text if self.render_mode == "ansi" else front_image
        return draw(self.episode.snapshot())

    def result(self) -> Result:
        """The run so far, with its schedules, as `solve` would return it."""
        return self.episode.result()

    # `reset` and `step` in pieces, so that the vector environment can run some on other threads.

    def begin(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        seed = None if seed is None else whole("seed", seed)
        given = options.get("instance") if options else None
        for name in (options or {}).keys() - set(_RESET_OPTIONS):
            if difflib.get_close_matches(str(name).lower(), _RESET_OPTIONS, cutoff=0.7):
                one_of("reset option", name, _RESET_OPTIONS)
            # It may be meant for a wrapper.
            warnings.warn(f"the reset option {name!r} is ignored: ours is 'instance'", stacklevel=2)
        super().reset(seed=seed)
        pick, drawn_seed = self.np_random.integers(2**40, size=2).tolist()
        if given is not None:
            instance = load_instance(given)
        elif isinstance(self.instances, InstanceStream):
            instance = self.instances[pick]
        else:
            instance = self.instances[pick % len(self.instances)]
        self._episode = self.new_episode(instance, drawn_seed if seed is None else seed)

    def check(self, action: Any) -> float:
        if self.episode.done:
            raise ResetNeeded("the episode has ended, as its budget is spent: call reset()")
        return self.episode.checked(action)

    def advance(self, action: float) -> None:
        self.episode.step(action, callable(self.reward))

    def earned(self) -> float:
        return reward_of(self.episode, self.reward)

    def observe(self) -> Observation:
        observation = self.episode.observe()
        return (
            observation if self.interface.features else fitted(observation, self.observation_space)
        )

    def info(self) -> dict[str, Any]:
        evaluations, hypervolume, _, state = self.episode.history[-1]
        return {"hypervolume": hypervolume, "evaluations": evaluations, "state": np.array(state)}

    def new_episode(self, instance: Instance, seed: int) -> Episode:
        budget = self._budget(instance.evaluations)
        return Episode(instance, self.interface.description.algorithm, self.interface, budget, seed)

    def _budget(self, own: int | None) -> Budget:
        """The budget on an instance that carries `own`."""
        if own is None or self._budget_is_given:
            return self.budget
        return Budget(self.budget.population, own)

    def _steps(self, budget: Budget) -> int:
        description = self.interface.description
        batch = len(description.algorithms[description.algorithm]) * budget.population
        if budget.evaluations <= batch:
            raise PssopError(
                f"a budget of {budget.evaluations:,} evaluations is too small: the populations of "
                f"{budget.population:,} cost {batch:,}, and an episode needs a step after that"
            )
        generations = (budget.evaluations - 1) // batch
        return min(generations, self.interface.decisions or generations)
