"""The contenders of evaluate_general.py, and a folder that keeps the front of every run."""

import hashlib
import io
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pssop_gym
from pssop_gym.control.solver import solve_unattended
from pssop_gym.files.writing import write_atomically
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.hypervolume import front_of
from public_problems import PublicProblem

GENERAL = "ncsea-general"
PYMOO = ("pymoo NSGA-II", "pymoo GDE3", "pymoo C-TAEA")


class Contender(NamedTuple):
    name: str
    algorithm: str
    policy: str | Path | None = None

    def key(self) -> str:
        """Its folder in the cache. That of ncsea-general changes with its code and its policy."""
        if self.algorithm != GENERAL:
            return self.algorithm.replace(" ", "-")
        is_file = isinstance(self.policy, Path)
        policy = Path(str(self.policy)).read_bytes() if is_file else str(self.policy).encode()
        return f"{GENERAL}-{hashlib.sha256(_code() + policy).hexdigest()[:16]}"

    def run(self, problem: Any, evaluations: int, population: int, seed: int) -> Floats:
        """The final feasible front on a `PublicProblem`, or on a generated problem."""
        if self.algorithm in PYMOO:
            return run_pymoo(self.algorithm, problem.for_pymoo(), evaluations, population, seed)
        ours = problem.for_us() if isinstance(problem, PublicProblem) else problem
        result = solve_unattended(
            ours, self.algorithm, self.policy, evaluations, seed, population=population
        )
        assert result.evaluations <= evaluations
        return result.objectives


class Cache(NamedTuple):
    folder: Path

    def fronts(
        self,
        contender: Contender,
        problem: Any,
        evaluations: int,
        population: int,
        seeds: int,
    ) -> list[Floats]:
        """A front for each seed. Only the runs that the folder lacks are made."""
        folder, fronts = self.folder / contender.key(), []
        for seed in range(seeds):
            path = folder / f"{problem.name}-{evaluations}-{population}-{seed}.npy"
            if not path.exists():
                content = io.BytesIO()
                np.save(content, contender.run(problem, evaluations, population, seed))
                write_atomically(path, content.getvalue())
            fronts.append(np.load(path))
        return fronts


def run_pymoo(name: str, problem: Any, evaluations: int, population: int, seed: int) -> Floats:
    """With pymoo's defaults. It finishes its last generation, even where that passes the budget."""
    from pymoo.algorithms.moo.ctaea import CTAEA
    from pymoo.algorithms.moo.gde3 import GDE3
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    if name == "pymoo C-TAEA":
        weights = np.linspace(0, 1, population)
        algorithm = CTAEA(ref_dirs=np.column_stack([weights, 1 - weights]))
    else:
        algorithm = {"pymoo NSGA-II": NSGA2, "pymoo GDE3": GDE3}[name](pop_size=population)
    with np.errstate(all="ignore"):
        final = minimize(problem, algorithm, ("n_eval", evaluations), seed=seed).pop
    objectives, constraints = final.get("F", "G")
    return objectives[front_of(objectives, constraints.max(axis=1))]


@cache
def _code() -> bytes:
    """A digest of what decides a run of ncsea-general, with the policy that ships."""
    package, digest = Path(pssop_gym.__file__).parent, hashlib.sha256()
    for part in ("control", "general", "kernels", "search"):
        for path in sorted((package / part).rglob("*")):
            if path.suffix in (".py", ".policy"):
                digest.update(path.read_bytes())
    return digest.digest()
