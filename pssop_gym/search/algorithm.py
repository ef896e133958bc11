"""The class that a user's own algorithm derives from, and the run that it is given."""

from __future__ import annotations  # so that help() does not spell out ArrayLike

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.engine import RunState


class Run:
    """The facts of a run that an `Algorithm` may read. None of them can be set."""

    __slots__ = ("_rng", "_state")

    def __init__(self, state: RunState) -> None:
        self._state, self._rng = state, np.random.default_rng(state.seed)

    @property
    def n_var(self) -> int:
        """The number of variables. For a shop, that is its number of operations."""
        return self._state.problem.n_var

    @property
    def n_obj(self) -> int | None:
        """The number of objectives. If the problem does not say, it is None until `tell`."""
        return self._state.n_obj

    @property
    def n_constr(self) -> int | None:
        """The number of constraints. If the problem does not say, it is None until `tell`."""
        return self._state.n_constr

    @property
    def size(self) -> int:
        """The population size that the user asked for."""
        return self._state.budget.population

    @property
    def rng(self) -> np.random.Generator:
        """The random generator of the run's seed. Take all randomness from it."""
        return self._rng

    @property
    def evaluations(self) -> int:
        """The run's budget of evaluations. Under a time limit, it is estimated from the pace."""
        return self._state.expected_evaluations()

    @property
    def progress(self) -> float:
        """The share of the budget, or of the time limit, that is spent."""
        state = self._state
        return min(1.0, max(state.evaluations / state.budget.evaluations, state.clock.share()))


class Algorithm:
    """An algorithm of your own, in ask-and-tell form. Write a subclass with the four methods below.

    The package calls `start`, and then `ask` and `tell` in turn until the budget is spent. One
    round of the two is a *generation*. The package scores the candidates, and keeps the budget,
    the clock, the hypervolume and the history.

    Give the subclass, or an instance of it, as `algorithm=` to `solve`, `compare`, `train` or
    `gym.make("PSSOP/Custom-v0")`. Each run has an instance of its own. An environment also starts a
    spare one and asks it once, to learn the names of its features and the size of its first batch.

    Attributes:
        action_space: What a policy chooses from: Gymnasium's `Discrete`, `MultiDiscrete` or
            `Box`. It is None for an algorithm that takes no policy.
    """

    action_space: spaces.Space[Any] | None = None

    def start(self, run: Run) -> None:
        """Prepare for a run, and keep `run` if you need it later.

        Args:
            run: The facts of the run: the problem's `n_var`, `n_obj` and `n_constr`; the population
                `size` that was asked for; the random generator `rng`; the budget `evaluations`; and
                the `progress` from 0 to 1, which is always current. For a function that does not
                declare them, `n_obj` and `n_constr` are None until the first `tell`. Under a time
                limit alone, `evaluations` is an estimate that changes with the pace.
        """
        raise NotImplementedError

    def ask(self, action: Any) -> ArrayLike:
        """Return the next candidates: one or more rows of `run.n_var` numbers from 0 to 1.

        Args:
            action: None in the first generation, and always if there is no `action_space`.
                Otherwise it is the policy's choice: an int for `Discrete`, or else an array.
        """
        raise NotImplementedError

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        """Take the scores of the candidates that `ask` gave, in their order.

        When the budget runs out, only the first few of those candidates are scored and given here.

        Args:
            candidates: The candidates that were scored, in an array of shape (n, n_var).
            objectives: Their objectives, of shape (n, n_obj). All objectives are minimised.
            violations: Their violations, of shape (n, n_constr): 0 where a constraint is kept, and
                positive elsewhere. There are no columns if the problem has no constraints.
        """
        raise NotImplementedError

    def population(self) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """Return the candidates, objectives and violations of the present result.

        The three arrays have a row for each member, and the columns that `tell` was given. The
        reward, the observation and the final front are all taken from this population.
        """
        raise NotImplementedError

    def features(self) -> Mapping[str, float]:
        """Return more numbers for a policy to observe, by name, each from 0 to 1.

        This method is optional. It is first called straight after `start`, only to learn the names.
        """
        return {}
