"""pymoo's algorithms as peers, run by its own `minimize`."""

from collections.abc import Callable
from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize

import pssop_gym


def pymoo_population(
    algorithm: Any,
    function: Callable[[Any], Any],
    n_var: int,
    n_obj: int,
    evaluations: int,
    seed: int = 0,
) -> Any:
    """The final population of a run on a function of variables in [0, 1], with one constraint."""

    class Given(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"], out["G"] = function(x)

    problem = Given(n_var=n_var, n_obj=n_obj, n_ieq_constr=1, xl=0.0, xu=1.0)
    return minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).pop


def pymoo_nsga2(
    instance: pssop_gym.Instance, seed: int, population: int = 100, evaluations: int = 10_000
) -> float:
    """The hypervolume of one run, with the paper's operators and no duplicate elimination."""
    d = instance.operation_count

    def scores(keys: Any) -> Any:
        objectives = pssop_gym.evaluate(instance, keys)
        return objectives, objectives[:, 1:] - instance.arrays.limit

    algorithm = NSGA2(
        pop_size=population,
        crossover=SBX(prob=1.0, eta=20),
        mutation=PM(prob=1.0, prob_var=1 / d, eta=20),
        eliminate_duplicates=False,
    )
    final = pymoo_population(algorithm, scores, d, 2, evaluations, seed)
    return pssop_gym.hypervolume(instance, final.get("F"))
