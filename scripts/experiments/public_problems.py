"""The two-objective problems of five public suites, for pymoo and for us.

MW and DAS-CMOP are pymoo's. The others come from the package `cmo`, which is under the GPL and so
is for the experiments alone. Neither library's fronts are used: pymoo downloads them, and cmo's are
approximate. Reference fronts and published results are read from the folder in PSSOP_PROBLEMS (by
default ../shared/problems).
"""

import csv
import importlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pssop_gym
from pssop_gym.kernels.jit import Floats

FOLDER = Path(os.environ.get("PSSOP_PROBLEMS", "../shared/problems"))
FRONTS, PUBLISHED = FOLDER / "fronts", FOLDER / "published-igd.csv"
LIBRARIES = ("pymoo", "cmo")

# A suite, its module, and the numbers of all its problems with two objectives. The libraries have
# the literature's numbers of variables: 15 for MW, 10 for CF, and 30 for DAS-CMOP and LIR-CMOP.
_SUITES = (
    ("MW", "pymoo.problems.multi.mw", (1, 2, 3, 5, 6, 7, 9, 10, 11, 12, 13)),
    ("DAS-CMOP", "pymoo.problems.multi.dascmop", range(1, 7)),
    ("LIR-CMOP", "cmo.problems.lircmop", range(1, 13)),
    ("CF", "cmo.problems.cf", range(1, 8)),
    (
        "RCM/CRE",
        "cmo.problems.rcm",
        (1, 2, 3, 4, 5, 6, 7, 10, 12, 14, 15, 16, 18, 20, 21, 25, 27, 29),
    ),
    ("RCM/CRE", "cmo.problems.cre", range(21, 26)),
)
_DIFFICULTY = 8  # of DAS-CMOP: half of each of its three kinds
_HUGE = 1e30

Function = Callable[[Floats], tuple[Floats, Floats]]


class PublicProblem(NamedTuple):
    suite: str
    name: str
    original: Any  # the library's

    @property
    def width(self) -> int:
        return int(self.original.n_var)

    def function(self, x: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):  # a few have no value at a bound
            objectives, constraints = self.original.evaluate(x, return_values_of=["F", "G"])
        return objectives, constraints

    def for_us(self) -> pssop_gym.Problem:
        return pssop_gym.Problem(self.function, self.original.xl, self.original.xu, name=self.name)

    def for_pymoo(self) -> Any:
        constraints = self.original.n_ieq_constr
        return pymoo_problem(self.function, self.original.xl, self.original.xu, constraints)

    def reference_front(self) -> Floats | None:
        path = FRONTS / f"{self.name}.csv"
        return np.loadtxt(path, delimiter=",", ndmin=2) if path.exists() else None


def pymoo_problem(function: Function, lower: Floats, upper: Floats, constraints: int) -> Any:
    """As with ours, a candidate that has no finite value is infeasible."""
    from pymoo.core.problem import Problem

    class Vectorised(Problem):
        def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            f, g = function(x)
            failed = ~np.isfinite(f.sum(axis=1) + g.sum(axis=1))
            f[failed] = g[failed] = _HUGE
            out["F"], out["G"] = f, g

    return Vectorised(n_var=len(lower), n_obj=2, n_ieq_constr=constraints, xl=lower, xu=upper)


def public_problems() -> list[PublicProblem]:
    problems = []
    for suite, module, numbers in _SUITES:
        arguments = (_DIFFICULTY,) if suite == "DAS-CMOP" else ()
        for number in numbers:
            name = f"{module.rpartition('.')[2].upper()}{number}"
            build = getattr(importlib.import_module(module), name)
            problems.append(PublicProblem(suite, name, build(*arguments)))
    return problems


def published_igd() -> dict[str, dict[str, float]]:
    """By problem: its number of "variables", and each algorithm's mean IGD."""
    with PUBLISHED.open(encoding="utf-8", newline="") as file:
        rows = {row.pop("problem"): row for row in csv.DictReader(file)}
    return {name: {k: float(v) for k, v in row.items()} for name, row in rows.items()}
