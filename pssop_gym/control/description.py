"""What sets one environment apart from the others."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pssop_gym.checks.errors import InstanceError
from pssop_gym.control.features import FEATURES, Feature
from pssop_gym.search.budget import POPULATION, Clock
from pssop_gym.search.ncsea import Parts
from pssop_gym.search.problem import SearchProblem

Options = Mapping[str, Any]  # checked, and with their defaults


@dataclass(frozen=True, kw_only=True)
class Description:
    """All that the environments, `solve`, `train`, `compare` and the policy file need to know.

    Attributes:
        algorithms: Those that its policies can steer, each with the selection of each of its
            populations. The environment itself runs the first.
        parts: Makes what a run's generations are made of.
        timed_parts: Those for a run that has only a time limit, given its clock and its threads.
        actions: Gives the names of the discrete actions.
        action_size: The numbers in a continuous action. A single one runs over the discrete
            actions; several go to the parts as they are.
        action_labels: What each of several numbers sets.
        rules: Policies of its own, by name. Each is a function of the default observation.
        observed: The features in the default observation, in order. "progress" is left out of it
            when the option of that name is off.
        features: All that can be observed, by name.
        options: The defaults of `progress`, and of the other `OPTIONS` that it takes.
        instance, train_on: What it draws its instances from by default, and what training does.
        kind: The one kind of problem that it fits, if not all.
        shipped: The file of the policy that its algorithm follows by default, if there is one.
            Without one, that is action 0 throughout.
        presets: By agent, the hyperparameters that differ from those in `pssop_agents.presets`.
            A value may be a function of the number of steps in an episode.
    """

    algorithms: Mapping[str, tuple[int, ...]]
    parts: Callable[[SearchProblem, Options], Parts]
    timed_parts: Callable[[SearchProblem, Options, Clock, int], Parts] | None = None
    actions: Callable[[Options], tuple[str, ...]]
    action_size: int = 1
    action_labels: tuple[str, ...] = ()
    rules: Mapping[str, Callable[[Any], Any]] = field(default_factory=dict)
    observed: tuple[str, ...]
    features: Mapping[str, Feature] = field(default_factory=FEATURES.copy)
    options: Mapping[str, Any]
    instance: str = "PSSOP1"
    train_on: str = "train"
    kind: str | None = None
    population: int = POPULATION
    shipped: Path | None = None
    presets: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @property
    def algorithm(self) -> str:
        return next(iter(self.algorithms))

    def check_problem(self, problem: SearchProblem, algorithm: str) -> None:
        if self.kind not in (None, problem.kind):
            raise InstanceError(f"{algorithm} fits only {self.kind}s, and {problem.name} is none")
