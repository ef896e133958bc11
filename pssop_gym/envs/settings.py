"""An environment's arguments, checked, and what follows from them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.algorithms import AUTO, population_of
from pssop_gym.control.environments import environment_id
from pssop_gym.control.episode import Episode
from pssop_gym.control.interface import INTERFACE_OPTIONS, Interface
from pssop_gym.control.observation import Snapshot
from pssop_gym.control.rewards import check_front, checked_reward
from pssop_gym.control.sources import examples
from pssop_gym.search.budget import EVALUATIONS, Budget
from pssop_gym.search.calls import Calls
from pssop_gym.search.engine import RunState
from pssop_gym.search.guarded import GuardedEngine
from pssop_gym.search.problem import AnyInstance, Source

_TRIAL_GENERATIONS = 130  # enough for a whole episode of each environment at its defaults


@dataclass(frozen=True)
class Settings:
    """The settings of an environment's next episode, apart from its instance."""

    arguments: dict[str, Any]  # as they were given, so that a default stays a default
    interface: Interface
    budget: Budget
    batch: int  # the candidates of the first generation

    @classmethod
    def of(cls, arguments: Mapping[str, Any], source: Source) -> "Settings":
        """Check the arguments, and that the algorithm fits the instances."""
        environment = environment_id(arguments["environment"])
        options = {
            name: arguments[name] for name in (*INTERFACE_OPTIONS, "algorithm") if name in arguments
        }
        interface = Interface.of(environment, **options)
        checked_reward(arguments["reward"])
        algorithm = interface._algorithm or interface.description.algorithm
        evaluations = EVALUATIONS if arguments["evaluations"] is None else arguments["evaluations"]
        budget = Budget(population_of(algorithm, arguments["population"]), evaluations)
        engine, problems = interface._new_engine(), examples(source)
        for problem in problems:
            engine.check(problem)
            check_front(arguments["reward"], problem)
        batch = engine.populations * budget.population
        if isinstance(engine, GuardedEngine):  # only the algorithm can tell, and nothing is scored
            engine.start(RunState(problems[0], budget, 0))
            interface = interface._with_features(engine.feature_names)
            batch = len(engine.ask(None, budget.evaluations))
        kept = dict(arguments)
        if arguments["granularities"] is not None:
            kept["granularities"] = interface.granularities  # an iterator can be read only once
        if isinstance(arguments["algorithm"], str):
            kept["algorithm"] = interface.options["algorithm"]  # its file is run only once
        return cls(kept, interface, budget, batch)

    @property
    def functions(self) -> dict[str, Any]:
        """The user's observation and reward functions, by the name of their argument."""
        given = {name: self.arguments[name] for name in ("observation", "reward")}
        return {name: value for name, value in given.items() if callable(value)}

    @property
    def is_fitted(self) -> bool:
        """Whether the population is fitted to each episode's budget."""
        return bool(self.arguments["population"] == AUTO)

    def budget_on(self, own: int | None) -> Budget:
        """Return the budget on an instance whose own budget of evaluations is `own`."""
        if own is None or self.arguments["evaluations"] is not None:
            own = self.budget.evaluations
        if not self.is_fitted:
            return Budget(self.budget.population, own)
        algorithm = self.interface._algorithm or self.interface.description.algorithm
        return Budget(population_of(algorithm, AUTO, own), own)

    def steps_on(self, own: int | None) -> int:
        """Return the length of an episode on an instance whose own budget is `own`."""
        budget = self.budget_on(own)
        batch = self.batch * budget.population // self.budget.population
        if budget.evaluations <= batch:
            raise PssopError(
                f"a budget of {budget.evaluations:,} evaluations is too small: the populations of "
                f"{budget.population:,} cost {batch:,}, and an episode needs a step after that"
            )
        generations, decisions = (budget.evaluations - 1) // batch, self.interface.decisions
        if decisions and self.interface._algorithm:  # its later batches may be smaller
            return decisions
        return min(generations, decisions or generations)

    def episode(
        self, instance: AnyInstance, seed: int, observer: Any = None, calls: Calls | None = None
    ) -> Episode:
        """Start an episode. `observer` is the run's own copy of the observation function."""
        interface, budget = self.interface, self.budget_on(instance.evaluations)
        if observer is not None and observer is not interface.observation:
            interface = dataclasses.replace(interface, observation=observer)
        return Episode(instance, interface, budget, seed, calls=calls)

    def trial(self, source: Source) -> list[Snapshot]:
        """The snapshots of two episodes, on which to try a user's function."""
        second = source[-1] if isinstance(source, list) else source[1]
        return self._snapshots(source[0], 0) + self._snapshots(second, 1)

    def _snapshots(self, instance: AnyInstance, seed: int) -> list[Snapshot]:
        """Return the snapshots of an episode that takes each action, on a capped budget."""
        interface, most = self.interface, _TRIAL_GENERATIONS * self.batch
        evaluations = min(self.budget_on(instance.evaluations).evaluations, most)
        budget = Budget(self.budget.population, evaluations)
        episode = Episode(instance, interface, budget, seed)
        space = interface._action_space
        actions = space.listed(_TRIAL_GENERATIONS if space.is_whole else 1)
        if not space.is_whole:
            actions = [episode.checked(each) for each in (space.low, actions[0], space.high)]
        snapshots = [episode.snapshot()]
        while not episode.done:
            episode.act(actions[episode.steps // 2 % len(actions)])  # each twice in a row
            snapshots.append(episode.snapshot())
        if not episode.hypervolume:  # other runs may gain some, and a function may remember that
            return [dataclasses.replace(s, hypervolume=s.progress / 2) for s in snapshots]
        return snapshots
