"""One of pymoo's algorithms as an `Algorithm`, through pymoo's own ask and tell."""

import copy
import reprlib
import sys
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from gymnasium import spaces

from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_EVALUATIONS
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.algorithm import Algorithm, Run
from pssop_gym.search.engine import Exhausted

_SCORES = "pssop_scores"  # under this name, each of pymoo's individuals keeps what `tell` was given


def from_pymoo(
    algorithm: Any,
    *,
    action_space: spaces.Space[Any] | None = None,
    apply: Callable[[Any, Any], object] | None = None,
) -> Algorithm:
    """Make one of pymoo's algorithms into an `Algorithm` that a policy can steer.

    To run a pymoo algorithm without a policy, give it as `algorithm=` just as it is. Either way it
    sees the problem's own bounds, and keeps its own population size. The package's budget and seed
    replace its termination and seed.

    A last batch that the budget cuts short is not told to pymoo, but counts in the result. A run
    ends early if pymoo can make no new child. MOEA/D asks for one child at a time, so each child is
    a generation, and its run cannot be copied midway. These are refused: MOEA/D on a problem with
    constraints, RVEA with only a time limit, and an algorithm that calls the problem by itself.

    Args:
        algorithm: A pymoo algorithm that has not run yet, such as `NSGA2(pop_size=40)`. Each run
            has a copy of it.
        action_space: What a policy chooses from: Gymnasium's `Discrete`, `MultiDiscrete` or `Box`.
        apply: A function that sets whatever an action stands for, such as a mutation rate. It is
            called as `apply(algorithm, action)` with the run's copy, before each generation but
            the first.

    Returns:
        The algorithm, for `solve`, `compare`, `train` and `PSSOP/Custom-v0`.

    Raises:
        PssopError: If `algorithm` is no pymoo algorithm for several objectives, or has already run,
            or if only one of `action_space` and `apply` is given.
    """
    if not is_pymoo_class(type(algorithm)):
        raise PssopError(
            "from_pymoo takes one of pymoo's algorithms, such as NSGA2(pop_size=40), "
            f"not {reprlib.repr(algorithm)}"
        )
    if (action_space is None) != (apply is None) or not (apply is None or callable(apply)):
        raise PssopError(
            "to steer an algorithm, from_pymoo needs both action_space and a function "
            "apply(algorithm, action)"
        )
    return PymooAlgorithm(algorithm, action_space, apply)


def is_pymoo_class(kind: type) -> bool:
    """Return whether this is the class of one of pymoo's algorithms, without importing pymoo."""
    module = sys.modules.get("pymoo.core.algorithm")
    return module is not None and issubclass(kind, module.Algorithm)


class PymooAlgorithm(Algorithm):
    """A pymoo algorithm. `original` stays as the user gave it; `working` is the copy that runs."""

    def __init__(
        self,
        original: Any,
        action_space: spaces.Space[Any] | None,
        apply: Callable[[Any, Any], object] | None,
    ) -> None:
        self.original, self.action_space, self.apply = original, action_space, apply
        self.__name__ = type(original).__name__
        modules = (each.__module__ for each in type(original).__mro__)
        if next(name for name in modules if name.startswith("pymoo.")).count(".soo."):
            self._refuse("it is for a single objective; choose one from pymoo.algorithms.moo")
        if original.is_initialized:
            self._refuse("it has already run; make a new one")
        if not hasattr(original, "random_state"):
            self._refuse("this version of pymoo draws from the global generator; upgrade it")

    @property
    def size(self) -> int | None:
        """The population size of the pymoo algorithm, or None if it does not state one."""
        original = self.original
        return getattr(original, "pop_size", None) or len(getattr(original, "ref_dirs", ())) or None

    def start(self, run: Run) -> None:
        self.run, self._problem = run, run._state.problem
        self._first_state = run.rng.bit_generator.state
        self._untold: list[Any] = []
        directions = getattr(self.original, "ref_dirs", None)
        guessed = 2 if directions is None else np.shape(directions)[-1]
        self._set_up(self._problem.objective_count or guessed, run.n_constr or 0)

    def ask(self, action: Any) -> Floats:
        from pymoo.core.population import Population

        if action is not None and self.apply:
            try:
                self.apply(self.working, action)
            except Exception as error:
                error.add_note("That was in the function that from_pymoo was given as apply=")
                raise
        self._asked = self.working.ask()
        if self._asked is None or (isinstance(self._asked, Population) and not len(self._asked)):
            raise Exhausted  # pymoo can make no child that is not a duplicate
        is_one = not isinstance(self._asked, Population)  # MOEA/D asks for one at a time
        self._batch = Population.create(self._asked) if is_one else self._asked
        variables = np.array([each.X for each in self._batch], float)
        self._candidates = self._problem.candidates(variables).clip(0, 1)
        return self._candidates

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        for k in np.flatnonzero((candidates != self._candidates[: len(candidates)]).any(axis=1)):
            known = self._problem.solution(self._problem, candidates[k])  # it replaced the child
            self._batch[k].X = known.astype(self._batch[k].X.dtype)
        counts, declared = (objectives.shape[1], violations.shape[1]), self.working.problem
        if counts != (declared.n_obj, declared.n_ieq_constr):  # `start` had to guess them
            variables = self._batch.get("X")
            self._set_up(*counts)
            self.ask(None)
            self._batch.set("X", variables)
        scored = self._batch[: len(candidates)]
        for individual, *scores in zip(scored, candidates, objectives, violations, strict=True):
            individual.F, individual.G, individual.H = scores[1], scores[2], np.empty(0)
            individual.evaluated.update("FGH")
            individual.data[_SCORES] = scores
        self.working.evaluator.n_eval += len(scored)
        if len(scored) < len(self._batch):  # the budget cut the batch short, which would break GDE3
            self._untold = list(scored)
        else:
            self.working.tell(infills=self._asked)

    def population(self) -> tuple[Floats, Floats, Floats]:
        """Return pymoo's population, any archive kept as its optimum, and a batch that was cut."""
        groups = (self.working.pop, self.working.opt, self._untold)
        members = [each for group in groups if group is not None for each in group]
        scores = {id(found): found for each in members if (found := each.data.get(_SCORES))}
        candidates, objectives, violations = map(np.array, zip(*scores.values(), strict=True))
        return candidates, objectives, violations

    def _set_up(self, n_obj: int, n_constr: int) -> None:
        from pymoo.core.problem import Problem

        run, problem, budget = self.run, self._problem, self.run._state.budget.evaluations
        directions = getattr(self.original, "ref_dirs", None)
        if directions is not None and (columns := np.shape(directions)[-1]) != n_obj:
            self._refuse(f"its ref_dirs are for {columns} objectives, and the problem has {n_obj}")
        if budget == MAX_EVALUATIONS and hasattr(self.original, "adapt_freq"):
            self._refuse("it plans by the budget, so it needs evaluations= beside a time limit")
        declared = Problem(problem.n_var, n_obj, n_constr, xl=problem.lower, xu=problem.upper)
        declared.evaluate = self._evaluate
        self.working = copy.deepcopy(self.original)
        try:
            self.working.setup(declared, termination=("n_eval", budget), seed=0, verbose=False)
        except Exception as error:  # pymoo raises no narrower kind
            self._refuse(f"it refuses {problem.name}: {' '.join(str(error).split())}")
        run.rng.bit_generator.state = self._first_state
        self.working.random_state = run.rng

    def _evaluate(self, *_: Any, **__: Any) -> NoReturn:
        self._refuse("it calls the problem by itself, outside ask and tell, where no budget holds")

    def _refuse(self, reason: str) -> NoReturn:
        raise PssopError(f"pymoo's {self.__name__} cannot be run: {reason}")
