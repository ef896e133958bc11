"""The specification of an environment: what sets it apart from the others."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pssop_gym.control.features import FEATURES, Feature
from pssop_gym.search.budget import POPULATION
from pssop_gym.search.engine import Engine

Options = Mapping[str, Any]  # checked, and with their defaults


@dataclass(frozen=True, kw_only=True)
class Description:
    """An environment's specification, read by `solve`, `train`, `compare` and policy files.

    Attributes:
        algorithms: The built-in algorithms that its policies can steer. Each has a function that
            makes its engine from its name, the options, and the threads of a run that has only a
            time limit. The environment itself runs the first.
        actions: A function of the options that returns the names of the discrete actions.
        action_size: How many numbers a continuous action has. A single number ranges over the
            discrete actions; several numbers go to the engine as they are.
        action_labels: What each number sets, if an action has several.
        rules: The environment's rule-based policies, by name. Each is a function of the default
            observation.
        observed: The features in the default observation, in order. "progress" is left out of it
            when the option of that name is off.
        observe: A function that computes all of `observed` at once, where that is faster than one
            feature at a time.
        features: Every feature that can be observed, by name.
        options: The defaults of `progress`, and of the other `OPTIONS` that it takes.
        solve_options: The defaults of `solve` that differ from `options`. They apply where a policy
            does not say.
        instance, train_on: The default instances of the environment, and those of training.
        shipped: The file of the policy that its algorithm follows by default, if there is one.
            Without a file, the algorithm takes action 0 throughout.
        earlier_shipped: The file of the previous shipped policy, which is named "shipped:NAME-v0".
        presets: For each agent, the hyperparameters that differ from those in
            `pssop_agents.presets`. A value may be a function of the number of steps in an episode.
            "envs" is how many runs are stepped together.
        earlier_presets: The hyperparameters of `preset="v0"`, if they differ from `presets`.
    """

    algorithms: Mapping[str, Callable[[str, Options, int | None], Engine]]
    actions: Callable[[Options], tuple[str, ...]]
    action_size: int = 1
    action_labels: tuple[str, ...] = ()
    rules: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    observed: tuple[str, ...]
    observe: Callable[[Any], list[float]] | None = None
    features: Mapping[str, Feature] = field(default_factory=FEATURES.copy)
    options: Mapping[str, Any]
    solve_options: Mapping[str, Any] = field(default_factory=dict)
    instance: str = "PSSOP1"
    train_on: str = "train"
    population: int = POPULATION
    shipped: Path | None = None
    earlier_shipped: Path | None = None
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    earlier_presets: Mapping[str, Mapping[str, Any]] | None = None

    @property
    def algorithm(self) -> str:
        return next(iter(self.algorithms), "an algorithm of your own")
