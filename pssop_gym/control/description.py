"""What sets one environment apart from the others."""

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
    """All that the environments, `solve`, `train`, `compare` and the policy file need to know.

    Attributes:
        algorithms: The built-in algorithms that its policies can steer. Each has a function that
            makes its engine from its name, the options, and the threads of a run that has only a
            time limit. The environment itself runs the first.
        actions: Gives the names of the discrete actions.
        action_size: The numbers in a continuous action. A single one runs over the discrete
            actions; several go to the engine as they are.
        action_labels: What each of several numbers sets.
        rules: Policies of its own, by name. Each is a function of the default observation.
        observed: The features in the default observation, in order. "progress" is left out of it
            when the option of that name is off.
        observe: Gives all of `observed` at once, where that is faster than one by one.
        features: All that can be observed, by name.
        options: The defaults of `progress`, and of the other `OPTIONS` that it takes.
        solve_options: The defaults of `solve` that differ from those, where a policy does not say.
        instance, train_on: What it draws its instances from by default, and what training does.
        shipped: The file of the policy that its algorithm follows by default, if there is one.
            Without one, that is action 0 throughout.
        earlier_shipped: The one that it replaced, which is named "shipped:NAME-v0".
        presets: By agent, the hyperparameters that differ from those in `pssop_agents.presets`.
            A value may be a function of the number of steps in an episode. "envs" is how many
            runs are stepped together.
        earlier_presets: Those of `preset="v0"`, if they were other ones.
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
