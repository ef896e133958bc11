"""pymoo's NSGA-II on our compiled `evaluate`: the peer for speed and for quality."""

from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.optimize import minimize

import pssop_gym


def pymoo_nsga2(
    instance: pssop_gym.Instance, seed: int, population: int = 100, evaluations: int = 10_000
) -> float:
    """The hypervolume of one run, with the paper's operators and no duplicate elimination."""
    d = instance.operation_count

    class Shop(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = pssop_gym.evaluate(instance, x)
            out["G"] = out["F"][:, 1:] - instance.penalty_limit

    algorithm = NSGA2(
        pop_size=population,
        crossover=SBX(prob=1.0, eta=20),
        mutation=PM(prob=1.0, prob_var=1 / d, eta=20),
        eliminate_duplicates=False,
    )
    problem = Shop(n_var=d, n_obj=2, n_ieq_constr=1, xl=0.0, xu=1.0)
    result = minimize(problem, algorithm, ("n_eval", evaluations), seed=seed)
    return pssop_gym.hypervolume(instance, result.pop.get("F"))
