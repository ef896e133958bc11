"""The adapter by which the loop of a run drives a comparator."""

import importlib
from typing import Any

import numpy as np

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.comparators.names import COMPARATORS
from pssop_gym.search.comparators.run import Population, Run, Steps
from pssop_gym.search.engine import Engine, Members, RunState

_SMALLEST, _LARGEST = 12, 2_000  # the selections hold a matrix of all pairs


class ComparatorEngine(Engine):
    """An engine that turns a comparator's generator, its `Steps`, into ask and tell."""

    has_state = False

    def __init__(self, name: str, variation: str = "sbx") -> None:
        self.name, self.populations = name, COMPARATORS[name].populations
        self.takes_many = COMPARATORS[name].takes_many
        self.use_de = one_of("variation", variation, ("sbx", "de")) == "de"

    def start(self, run: RunState) -> None:
        self.size = size = run.budget.population
        if size % 2 or not _SMALLEST <= size <= _LARGEST:
            raise PssopError(
                f"{self.name} needs an even population from {_SMALLEST} to {_LARGEST:,}, "
                f"not {size:,}"
            )
        module = importlib.import_module(f"{__package__}.{COMPARATORS[self.name].module}")
        self._steps: Steps = module.search(Run(run, self.use_de))
        self._yielded: Any = next(self._steps)
        self.is_mid_generation = True

    def ask(self, action: None, most: int) -> Floats:
        if not self.is_mid_generation:
            self._yielded = self._steps.send(True)
        return np.ascontiguousarray(self._yielded)

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        self._yielded = self._steps.send(Population(candidates, objectives, violations))
        self.is_mid_generation = not isinstance(self._yielded, Population)
        if not self.is_mid_generation:
            self._main: Population = self._yielded

    def population(self) -> Members:
        return self._main.x, self._main.f, self._main.cv

    def outcome(self) -> tuple[Members, dict[str, Any]]:
        """Return the final population. For TriP that is its archive, not its main population."""
        try:
            self._steps.send(False)
        except StopIteration as end:
            self._main = end.value
        return self.population(), {}
