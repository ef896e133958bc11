"""The problems of six public suites, as `Problem`s.

MW, DAS-CMOP and C-DTLZ are pymoo's. The others come from the package `cmo`, which is under the GPL
and so is for the experiments alone. Neither library's fronts are used: pymoo downloads them, and
cmo's are approximate. Reference fronts and published results are read from the folder in
PSSOP_PROBLEMS (by default ../shared/problems).
"""

import csv
import importlib
import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pssop_gym
from pssop_gym.kernels.jit import Floats

FOLDER = Path(os.environ.get("PSSOP_PROBLEMS", "../shared/problems"))
FRONTS = FOLDER / "fronts"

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
    ("RCM/CRE", "cmo.problems.cre", (24, 25)),
)
# Likewise, all with three or more objectives.
_SUITES_OF_MANY = (
    ("MW", "pymoo.problems.multi.mw", (4, 8, 14)),
    ("DAS-CMOP", "pymoo.problems.multi.dascmop", (7, 8, 9)),
    ("LIR-CMOP", "cmo.problems.lircmop", (13, 14)),
    ("CF", "cmo.problems.cf", (8, 9, 10)),
    ("RCM", "cmo.problems.rcm", (8, 11, 13, 17, 19)),
)
_C_DTLZ = ("C1DTLZ1", "C1DTLZ3", "C2DTLZ2", "C3DTLZ1", "C3DTLZ4")
_DIFFICULTY = 8  # of DAS-CMOP: half of each of its three kinds


class PublicProblem(NamedTuple):
    suite: str
    name: str
    original: Any  # the library's

    @property
    def n_var(self) -> int:
        return int(self.original.n_var)

    def function(self, x: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):  # a few have no value at a bound
            objectives, constraints = self.original.evaluate(x, return_values_of=["F", "G"])
        return objectives, constraints

    def for_us(self) -> pssop_gym.Problem:
        return pssop_gym.Problem(self.function, self.original.xl, self.original.xu, name=self.name)

    def reference_front(self) -> Floats | None:
        path = FRONTS / f"{self.name}.csv"
        return np.loadtxt(path, delimiter=",", ndmin=2) if path.exists() else _computed(self.name)


def _computed(name: str) -> Floats | None:
    """The fronts that lie on a sphere, from their formulas, with about 10,000 points each."""
    if name not in ("CF8", "CF9", "CF10", "LIRCMOP13", "LIRCMOP14"):
        return None
    lattice = np.array([(i, j, 139 - i - j) for i in range(140) for j in range(140 - i)], float)
    sphere = lattice / np.linalg.norm(lattice, axis=1, keepdims=True)
    if name.startswith("LIRCMOP"):
        return sphere * (1.7057 if name == "LIRCMOP13" else 1.75)
    # The constraint leaves those points whose f1² / (f1² + f2²) lies at these quarters, in CF8;
    # and in the other two, at 0 or in the second or the fourth quarter.
    if name == "CF8":
        height = np.sin(np.linspace(0, np.pi / 2, 2000))
        arcs = [np.sqrt(np.outer(1 - height**2, [k / 4, 1 - k / 4])) for k in range(5)]
        return np.vstack([np.column_stack([arc, height]) for arc in arcs])
    share = sphere[:, 0] ** 2 / np.maximum(1 - sphere[:, 2] ** 2, 1e-12)
    return sphere[(share == 0) | ((share >= 0.25) & (share <= 0.5)) | (share >= 0.75)]


@cache
def public_problems(many: bool = False) -> list[PublicProblem]:
    """Those with two objectives, or else those with more."""
    problems = []
    for suite, module, numbers in _SUITES_OF_MANY if many else _SUITES:
        arguments = (_DIFFICULTY,) if suite == "DAS-CMOP" else ()
        for number in numbers:
            name = f"{module.rpartition('.')[2].upper()}{number}"
            build = getattr(importlib.import_module(module), name)
            problems.append(PublicProblem(suite, name, build(*arguments)))
    for name in _C_DTLZ if many else ():
        build = getattr(importlib.import_module("pymoo.problems.many.cdtlz"), name)
        problems.append(PublicProblem("C-DTLZ", name, build()))
    return problems


def published_igd(file: str) -> dict[str, dict[str, float]]:
    """By problem: its number of "variables", and each algorithm's mean IGD."""
    with (FOLDER / file).open(encoding="utf-8", newline="") as lines:
        rows = {row.pop("problem"): row for row in csv.DictReader(lines)}
    return {name: {k: float(v) for k, v in row.items()} for name, row in rows.items()}
