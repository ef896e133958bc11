"""The Gymnasium environment. `control/environments/` says how each registered one differs."""

import dataclasses
import difflib
import warnings
from types import EllipsisType
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.algorithms import AUTO
from pssop_gym.control.environments import describe, environment_id
from pssop_gym.control.episode import Episode, Observation
from pssop_gym.control.interface import (
    INTERFACE_OPTIONS,
    Granularities,
    Interface,
    Observed,
    options_among,
)
from pssop_gym.control.rewards import Reward, act_for, check_front, reward_of
from pssop_gym.control.sources import any_runs_user_code, with_boxes
from pssop_gym.envs.attributes import (
    ARGUMENTS,
    INSTANCE_ARGUMENTS,
    check_attribute,
    check_generator,
)
from pssop_gym.envs.memory import Functions, copy_of
from pssop_gym.envs.rendering import front_image, front_text
from pssop_gym.envs.settings import Settings
from pssop_gym.envs.sharing import note_given
from pssop_gym.envs.spaces import check_same_space, fitted, label_spaces, make_spaces
from pssop_gym.problems.loading import (
    Instances,
    OneInstance,
    as_problem,
    load_one,
    load_source,
    own_budgets,
    with_box,
)
from pssop_gym.problems.specs import restored, writable
from pssop_gym.search.budget import Budget
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import AnyInstance, Source
from pssop_gym.search.result import Result

_RESET_OPTIONS = ("instance", "reset_mask")


class _NoEpisode(ResetNeeded, AttributeError):
    """The error before the first reset. It is an AttributeError too, so `hasattr` works."""


class SearchEnv(gym.Env[Observation, Any]):
    """The Gymnasium environment: an episode is one run of a search, which the actions steer.

    An action sets how the search makes its next children.

    Actions and observation:
        See `action_names` and `interface.features`, and docs/environments.md.

    Reward:
        The gain in population 1's hypervolume, so the return is the run's whole gain.

    Start and end:
        An episode starts from new populations. It is `terminated` when the budget is spent, after
        `episode_length` steps at most. `reset(seed=s)` starts the run of `solve(..., seed=s)`.

    Info:
        `hypervolume`, `evaluations`, `instance`, which is its name, and `state`, the paper's three
        sums before scaling.

    Each argument is an attribute too. Setting it takes effect from the next episode, or for
    `reward` and `render_mode` at once. A value that would change a space is refused. The
    environment's `spec` can be stored as JSON, unless an argument is a function.

    Setting `np_random` within an episode draws the rest of that run from the new generator. That
    gives a copy of the environment another future than the original's. The `result()` of such a
    reseeded run names the seed that it began with, which alone no longer repeats the run.

    Args:
        instance: An `Instance` or a `Problem`, or its name or path; or a list, an `InstanceStream`
            or the name of a stream ("train-jobs28", "general-train"), for each episode to draw
            from. A `Problem` without `ideal` and `reference` gets them from a pilot run when the
            environment is made.
        population: The size of each population. "auto" fits it to each episode's budget, as
            `solve` does.
        evaluations: The budget. By default each instance's own, or 10,000.
        environment: The Gymnasium id of the environment, which decides the search and every other
            default.
        algorithm: In `Custom-v0`: your own `Algorithm`, as a class, an instance or "FILE.py:NAME".
            By default it is `NCSEA`.
        observation: "scaled", "raw", a list of features' names, or a function of a `Snapshot`
            that gives the whole observation, as an array or a dictionary of arrays.
        observation_space: The space of your observation function. By default it is unbounded.
        progress: Whether to observe the share of the budget that is spent.
        reward: "gain"; "relative", the gain over the larger of the two hypervolumes; "log-igd+",
            the fall in the logarithm of IGD+, for problems that have a reference front; or a
            function of the `Snapshot`s before and after the step.
        granularities: In `Granularity-v0`: other actions, as multiples of 1/d, such as `[1, 30]`.
        timing: In `Operator-v0`: "waiting", where operations may wait on purpose, or "earliest".
        actions: In `WideGranularity-v0` and `General-v0`: "discrete" or "continuous".
        decisions: In `WideGranularity-v0`, `General-v0` and `Custom-v0`: the number of steps of an
            episode, each an equal share of the budget. None makes each generation a step, as in the
            other environments.
        unique: In `General-v0`, on whole numbers: round children, and score no design twice. The
            episode then ends early if there is no new design.
        render_mode: "rgb_array" or "ansi", which draw population 1 and its front.
        **options: Any other option that the environment has.
    """

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 10}  # noqa: RUF012
    _one_of_many = False
    _episode: Episode | None = None
    _earlier_steps = 0
    _keeps_every_generation = True  # see `Calls`
    _has_new_generator = False  # since the latest reset or step
    _settings: Settings
    _instances: Source
    _functions: Functions  # what this run calls: the user's own, or copies of them

    def __init__(
        self,
        instance: Instances | None = None,
        population: int | str | None = None,
        evaluations: int | None = None,
        *,
        environment: str = "PSSOP/Granularity-v0",
        algorithm: Any = None,
        observation: Observed = "scaled",
        observation_space: gym.spaces.Space[Any] | None = None,
        progress: bool | None = None,
        reward: Reward = "gain",
        granularities: Granularities | None = None,
        timing: str | None = None,
        actions: str | None = None,
        decisions: int | str | EllipsisType | None = ...,
        unique: bool | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        arguments = options_among(locals(), options) | {
            "environment": environment,
            "algorithm": algorithm,
            "population": population,
            "evaluations": evaluations,
            "observation_space": observation_space,
        }
        source = _source(instance, environment)
        settings = Settings.of(arguments, source)
        _episode_length(settings, source)
        source = with_boxes(source)
        self.render_mode = render_mode
        functions, is_repeat = self._take_functions(settings, source, [*settings.functions])
        observer = functions.get("observation")
        if is_repeat and not self._one_of_many:  # its state has the first environment's example
            observer = copy_of(observer) or observer
        seen, self.action_space = make_spaces(
            settings.interface,
            observation_space,
            lambda: settings.episode(source[0], 0, observer).observe(),
        )
        vars(self).update(observation_space=seen)
        label_spaces(settings.interface, seen, self.action_space)
        self._settings, self._instances, self._functions = settings, source, functions
        self._runs_user_code = any_runs_user_code(source)

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "render_mode":
            if value is not None:
                one_of("render mode", value, self.metadata["render_modes"])
        elif name in ARGUMENTS:
            return self._change(name, value)
        elif name == "np_random":
            check_generator(value)
            self._has_new_generator = True
        elif name == "spec" and value is not None:
            value = dataclasses.replace(value, kwargs=writable(value.kwargs))
        elif name not in vars(self):
            check_attribute(name)
        super().__setattr__(name, value)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if force or name in ARGUMENTS or hasattr(self, name):
            setattr(self, name, value)
            return True
        check_attribute(name)  # the outermost wrapper is about to take it
        return False

    environment = property(lambda self: self.interface.environment)
    population = property(lambda self: AUTO if self._settings.is_fitted else self.budget.population)
    algorithm = property(lambda self: self.interface.options.get("algorithm"))
    observation = property(lambda self: self._own("observation"))
    reward = property(lambda self: self._own("reward"))

    @property
    def evaluations(self) -> int | None:
        """The budget of the next episodes, or None if it differs between their instances."""
        budgets = {self._settings.budget_on(own) for own in own_budgets(self.instances)}
        return budgets.pop().evaluations if len(budgets) == 1 else None

    @property
    def instances(self) -> Source:
        """The list or stream of instances that episodes draw from."""
        return self._instances

    @property
    def interface(self) -> Interface:
        return self._settings.interface

    @property
    def budget(self) -> Budget:
        return self._settings.budget

    @property
    def action_names(self) -> tuple[str, ...]:
        return self.interface.actions

    @property
    def episode_length(self) -> int:
        return _episode_length(self._settings, self.instances)

    @property
    def episode(self) -> Episode:
        if self._episode is None:
            raise _NoEpisode("there is no episode yet: call reset() first")
        return self._episode

    @property
    def instance(self) -> AnyInstance:
        """The instance of the current episode."""
        return self.episode.instance

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start a new run.

        Args:
            seed: The seed of the run. Without one, a seed is drawn from `np_random`.
            options: `{"instance": ...}` sets the instance of this episode alone.

        Returns:
            The first observation, and the info.
        """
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
        """Return the `Result` of the run so far, as `solve` would return it."""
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
            instance = self.prepared(given)
        elif isinstance(self.instances, list):
            instance = self.instances[pick % len(self.instances)]
        else:
            instance = self.instances[pick]
        check_front(self._own("reward"), as_problem(instance))
        episode = self.new_episode(instance, drawn_seed if seed is None else seed)
        if episode.done:
            raise PssopError(
                f"a budget of {episode.budget.evaluations:,} evaluations is too small: the first "
                "generation spends it all, and an episode needs a step after that"
            )
        self._earlier_steps = self.steps_taken()
        self._episode, self._has_new_generator = episode, False

    def prepared(self, given: OneInstance) -> AnyInstance:
        """Load the instance that a reset option names, check it, and give it its box."""
        instance = load_one(restored(given))
        self.interface._new_engine().check(as_problem(instance))
        return with_box(instance)

    def check(self, action: Any) -> Any:
        if self.episode.done:
            raise ResetNeeded("the episode has ended, as its budget is spent: call reset()")
        return self.episode.checked(action)

    def advance(self, action: Any) -> None:
        if self._has_new_generator:  # drawn only now, so that a reset finds the generator unused
            self.episode.engine.reseed(int(self.np_random.integers(2**63)))
            self._has_new_generator = False
        act_for(self.episode, action, self._own("reward"))

    def earned(self) -> float:
        return reward_of(self.episode, self._own("reward"))

    def observe(self) -> Observation:
        episode = self.episode
        if episode.interface.features:
            return episode.observe()
        return fitted(episode.observe(), self.observation_space)

    def info(self) -> dict[str, Any]:
        episode = self.episode
        evaluations, hypervolume, _, state = episode.history[-1]
        return {
            "hypervolume": hypervolume,
            "evaluations": evaluations,
            "state": np.array(state),
            "instance": episode.instance.name,
        }

    def new_episode(self, instance: AnyInstance, seed: int) -> Episode:
        calls = Calls(keeps_every_generation=self._keeps_every_generation)
        return self._settings.episode(instance, seed, self._functions.get("observation"), calls)

    def steps_taken(self) -> int:
        """Return the number of steps taken in all episodes so far."""
        return self._earlier_steps + (self._episode.steps if self._episode else 0)

    def calls_user(self) -> bool:
        """Whether this episode or the next runs a function of the user's."""
        return bool(self._functions) or not self.episode.interface.features

    def searches_with_own_code(self) -> bool:
        """Whether this episode or the next may run a problem or an algorithm of the user's."""
        is_on_one = self._episode is not None and self._episode.problem.runs_user_code
        return is_on_one or self._runs_user_code or self.interface._algorithm is not None

    def _own(self, name: str) -> Any:
        return self._functions.get(name, self._settings.arguments[name])

    def _change(self, name: str, value: Any) -> None:
        """Set an argument. Everything is checked first, so that a refusal changes nothing."""
        settings, source = self._settings, self.instances
        if name in INSTANCE_ARGUMENTS:
            source = _source(value, self.environment)
            settings = Settings.of(settings.arguments, source)
        elif name == "observation_space":
            return check_same_space(name, "observation", self.observation_space, value)
        else:
            settings = Settings.of(settings.arguments | {name: value}, source)
        _episode_length(settings, source)
        source = with_boxes(source)
        if (
            name not in (*INSTANCE_ARGUMENTS, "reward", "evaluations")
            or settings.interface._algorithm
        ):
            self._check_spaces(name, settings, source)
        functions = {key: own for key, own in self._functions.items() if key != name}
        if name in settings.functions:
            taken, _ = self._take_functions(settings, source, [name])
            functions |= taken
        if settings.interface != self.interface:
            label_spaces(settings.interface, self.observation_space, self.action_space)
        self._settings, self._instances, self._functions = settings, source, functions
        self._runs_user_code = any_runs_user_code(source)

    def _check_spaces(self, name: str, settings: Settings, source: Any) -> None:
        def example() -> Observation:
            """Observe with a copy of the function, whose own memory must stay as it is."""
            observer = settings.interface.observation
            return settings.episode(source[0], 0, copy_of(observer)).observe()

        stated = settings.arguments["observation_space"]
        seen, actions = make_spaces(settings.interface, stated, example)
        check_same_space(name, "observation", self.observation_space, seen)
        check_same_space(name, "action", self.action_space, actions)
        if stated is not None:
            fitted(example(), seen)

    def _take_functions(
        self, settings: Settings, source: Any, new: list[str]
    ) -> tuple[Functions, bool]:
        """Return this run's `new` functions, and whether another run has just got the same."""
        if not new:
            return {}, False
        given, is_repeat = note_given(self, settings.functions, new)
        if is_repeat or self._one_of_many:
            return given.for_one_run(lambda: settings.trial(source)), is_repeat
        return {name: settings.functions[name] for name in new}, False


def _option_of_the_interface(name: str) -> property:
    return property(lambda env: env.interface._value(name))


for _name in INTERFACE_OPTIONS:
    if not hasattr(SearchEnv, _name):
        setattr(SearchEnv, _name, _option_of_the_interface(_name))


def _source(instance: Instances | None, environment: str) -> Source:
    description = describe(environment_id(environment))
    return load_source(restored(description.instance if instance is None else instance))


def _episode_length(settings: Settings, source: Source) -> int:
    """Return the length of the longest episode. Refuse a budget that leaves no step."""
    return max(settings.steps_on(own) for own in own_budgets(source))
