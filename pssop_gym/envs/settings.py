"""An environment's arguments, checked, and what follows from them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.environments import describe, environment_id
from pssop_gym.control.episode import Episode
from pssop_gym.control.interface import INTERFACE_OPTIONS, Interface
from pssop_gym.control.observation import Snapshot
from pssop_gym.control.rewards import checked_reward
from pssop_gym.search.budget import EVALUATIONS, Budget
from pssop_gym.search.problem import AnyInstance, Source

_TRIAL_GENERATIONS = 130  # enough for a whole episode of each environment at its defaults


@dataclass(frozen=True)
class Settings:
    """What the next episode is run with, apart from its instance."""

    arguments: dict[str, Any]  # as they were given, so that a default stays a default
    interface: Interface
    budget: Budget

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Settings":
        environment = environment_id(arguments["environment"])
        population, evaluations = arguments["population"], arguments["evaluations"]
        budget = Budget(
            describe(environment).population if population is None else population,
            EVALUATIONS if evaluations is None else evaluations,
        )
        options = {name: value for name, value in arguments.items() if name in INTERFACE_OPTIONS}
        interface = Interface.of(environment, **options)
        checked_reward(arguments["reward"])
        kept = dict(arguments)
        if arguments["granularities"] is not None:
            kept["granularities"] = interface.granularities  # an iterator can be read only once
        return cls(kept, interface, budget)

    @property
    def functions(self) -> dict[str, Any]:
        """The user's own, by the name of their argument."""
        given = {name: self.arguments[name] for name in ("observation", "reward")}
        return {name: value for name, value in given.items() if callable(value)}

    def budget_on(self, own: int | None) -> Budget:
        """The budget on an instance that carries `own`."""
        if own is None or self.arguments["evaluations"] is not None:
            return self.budget
        return Budget(self.budget.population, own)

    def steps_on(self, own: int | None) -> int:
        """The length of an episode on such an instance."""
        budget, batch = self.budget_on(own), self._batch
        if budget.evaluations <= batch:
            raise PssopError(
                f"a budget of {budget.evaluations:,} evaluations is too small: the populations of "
                f"{budget.population:,} cost {batch:,}, and an episode needs a step after that"
            )
        generations = (budget.evaluations - 1) // batch
        return min(generations, self.interface.decisions or generations)

    def episode(self, instance: AnyInstance, seed: int, observer: Any = None) -> Episode:
        """`observer` is the run's own copy of the observation function."""
        interface, budget = self.interface, self.budget_on(instance.evaluations)
        if observer is not None and observer is not interface.observation:
            interface = dataclasses.replace(interface, observation=observer)
        return Episode(instance, interface.description.algorithm, interface, budget, seed)

    def trial(self, source: Source) -> list[Snapshot]:
        """The snapshots of two episodes, on which to try a user's function."""
        second = source[-1] if isinstance(source, list) else source[1]
        return self._snapshots(source[0], 0) + self._snapshots(second, 1)

    def _snapshots(self, instance: AnyInstance, seed: int) -> list[Snapshot]:
        """Those of an episode that takes each action. A long one gets a smaller budget."""
        interface, most = self.interface, _TRIAL_GENERATIONS * self._batch
        evaluations = min(self.budget_on(instance.evaluations).evaluations, most)
        budget = Budget(self.budget.population, evaluations)
        episode = Episode(instance, interface.description.algorithm, interface, budget, seed)
        actions: list[Any] = list(range(interface.action_count))
        if interface.continuous:
            size = interface.description.action_size
            actions = [episode.checked([value] * size) for value in (-1.0, 0.0, 1.0)]
        snapshots = [episode.snapshot()]
        while not episode.done:
            episode.step(actions[episode.steps // 2 % len(actions)])  # each twice in a row
            snapshots.append(episode.snapshot())
        if not episode.hypervolume:  # other runs may gain some, and a function may remember that
            return [dataclasses.replace(s, hypervolume=s.progress / 2) for s in snapshots]
        return snapshots

    @property
    def _batch(self) -> int:
        description = self.interface.description
        return len(description.algorithms[description.algorithm]) * self.budget.population
