"""A user's `Algorithm` as an engine: its answers are checked, and its population is measured."""

import math
import reprlib
from collections.abc import Mapping
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from pssop_gym.checks.errors import CALLED_BY_US, PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.algorithm import Algorithm, Run
from pssop_gym.search.engine import Engine, Exhausted, Members, RunState, stats_of
from pssop_gym.search.ncsea import NCSEA
from pssop_gym.search.pool import PopulationStats
from pssop_gym.search.problem import FAILED

_WEIGHTS = np.arange(3, 67, 2, dtype=np.uint64)[:, None] ** 5  # weights of a digest's columns
_FIRST_FEATURES = "features is called before the first tell, and must give every name even then"


class GuardedEngine(Engine):
    """An engine for one `Algorithm`. No array is shared, so the algorithm may reuse its own."""

    populations = 0

    def __init__(self, name: str, algorithm: Algorithm) -> None:
        self.name, self.algorithm = name, algorithm

    def start(self, run: RunState) -> None:
        self.state, self.run = run, Run(run)
        self._call("start", self.run)
        self._generations = 0
        self._told: set[int] = set()  # a digest of each row that has been scored
        self.feature_names = tuple(self._named_features())
        self._features: Mapping[str, float] | None = None
        self._children: Floats | None = None  # the latest batch, unless that was the first

    def ask(self, action: Any, most: int) -> Floats:
        if isinstance(action, tuple):
            action = np.reshape(action, getattr(self.algorithm.action_space, "shape", -1))
        candidates = self._candidates("ask", self._call("ask", action))
        if not len(candidates):
            self._refuse("ask", "no candidates; it must give at least one")
        self.batch = len(candidates)
        return candidates

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        state = self.state
        if (scored := state.calls.last_scored) is not None:  # Ctrl-C or the clock came first
            candidates, objectives, violations = (
                x[scored] for x in (candidates, objectives, violations)
            )
            if not len(candidates):
                raise Exhausted
        if not state.n_constr:  # there is no violation by which a failed candidate could lose
            objectives[(violations >= FAILED).any(axis=1)] = FAILED
        is_first = self._children is None
        self._children = candidates[: 0 if is_first else None].copy()
        self._generations += 1
        if type(self.algorithm) is not NCSEA:  # tests show that NCSEA keeps its rows
            self._told.update(_digests(candidates, objectives, violations.sum(axis=1)))
        self._call("tell", candidates, objectives, violations[:, : state.n_constr])
        self._members, self._features = self._checked(self._call("population")), None
        if self._generations.bit_count() == 1:  # at each power of two; `outcome` checks at the end
            self._check_rows()
        if is_first:
            self._read_features()
        self.size = max(len(self._members[0]), 1)

    def population(self) -> Members:
        candidates, objectives, violations = self._members
        return candidates.copy(), objectives.copy(), violations.copy()

    def outcome(self) -> tuple[Members, dict[str, Any]]:
        self._check_rows()
        return super().outcome()

    def second_population(self) -> Members | None:
        if not isinstance(self.algorithm, NCSEA) or len(self.algorithm.populations) < 2:
            return None
        return self._checked(self.algorithm.populations[1])

    def measure(self) -> PopulationStats:
        _, objectives, violations = self._members
        return stats_of(objectives, violations, newcomers=math.nan)

    def scores(self) -> tuple[Floats, Floats]:
        return self._members[1:]

    def newcomers(self, stats: PopulationStats) -> float:
        """Count the newcomers of the latest generation. That is slow, so it waits until asked."""
        assert self._children is not None
        children = set(map(np.ndarray.tobytes, self._children))
        return sum(row.tobytes() in children for row in self._members[0])

    def feature(self, name: str) -> float:
        """Return one of the algorithm's own features, which are read once in a generation."""
        value: Any = (self._features or self._read_features())[name]
        if not isinstance(value, Real | np.bool_) or not -1e-9 <= float(value) <= 1 + 1e-9:
            self._refuse("features", f"{value!r} for {name!r}, not a number from 0 to 1")
        return min(max(float(value), 0.0), 1.0)

    def reseed(self, seed: int) -> None:
        self.run.rng.bit_generator.state = np.random.default_rng(seed).bit_generator.state

    def _check_rows(self) -> None:
        if self._told and not self._told.issuperset(_digests(*self._members)):
            self._refuse(
                "population",
                "a row that tell was never given; keep each candidate with its own scores, and "
                "scale or change only a copy of them",
            )

    def _read_features(self) -> Mapping[str, Any]:
        self._features = self._named_features()
        if self._features.keys() != set(self.feature_names):
            now, first = list(self._features), list(self.feature_names)
            self._refuse("features", f"the names {now}, but {first} at first; {_FIRST_FEATURES}")
        return self._features

    def _call(self, method: str, *arguments: Any) -> Any:
        if not callable(function := getattr(self.algorithm, method)):
            raise PssopError(
                f"{self.name}.{method} is no longer a method; give the attribute that has replaced "
                "it another name"
            )
        try:
            return function(*arguments)
        except Exception as error:
            if not isinstance(error, PssopError | Exhausted):
                when = f"after {self.state.evaluations:,} evaluations"
                if method == "features" and not self.state.evaluations:
                    when += f"; {_FIRST_FEATURES}"
                error.add_note(f"{CALLED_BY_US}{self.name}.{method}, {when}{self._hint(method)}")
            raise

    def _named_features(self) -> Mapping[str, Any]:
        given = self._call("features")
        if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
            self._refuse("features", f"{reprlib.repr(given)}, not a dictionary of numbers by name")
        return given

    def _checked(self, population: Any) -> Members:
        if not isinstance(population, tuple | list) or len(population) != 3:
            shown = reprlib.repr(population)
            self._refuse("population", f"{shown}, not (candidates, objectives, violations)")
        candidates = self._candidates("population", population[0])
        rows, state = len(candidates), self.state
        objectives = self._array("population", "objectives", population[1], rows, state.n_obj)
        violations = self._array("population", "violations", population[2], rows, state.n_constr)
        if not (np.isfinite(objectives).all() and (violations >= 0).all()):
            self._refuse("population", "NaN, infinity or a negative violation; keep what tell got")
        has_failed = objectives[:, 0] >= FAILED
        return candidates, objectives, np.where(has_failed, FAILED, violations.sum(axis=1))

    def _candidates(self, method: str, given: Any) -> Floats:
        candidates = self._array(method, "candidates", given, None, self.state.problem.n_var)
        if len(candidates) and not 0 <= candidates.min() <= candidates.max() <= 1:
            row, column = np.argwhere(~((candidates >= 0) & (candidates <= 1)))[0]
            self._refuse(
                method,
                f"{candidates[row, column]} in row {row}, column {column}, but a candidate's "
                "numbers run from 0 to 1",
            )
        return candidates

    def _array(
        self, method: str, what: str, given: Any, rows: int | None, columns: int | None
    ) -> Floats:
        """Return a checked copy of a method's array. `rows` is None if any number will do."""
        try:
            array = np.array(given)
        except ValueError:  # its rows differ in length
            array = np.array(None)
        if array.dtype.kind not in "fiub":
            self._refuse(method, f"{reprlib.repr(given)} as its {what}, not an array of numbers")
        if array.shape == (0,):
            array = array.reshape(0, columns or 0)
        if array.shape[1:] != (columns,) or rows not in (None, len(array)):
            wanted = f"({'n' if rows is None else rows}, {columns})"
            self._refuse(method, f"{what} of shape {array.shape}, not {wanted}")
        return np.ascontiguousarray(array, float)

    def _refuse(self, method: str, what: str) -> NoReturn:
        raise PssopError(f"{self.name}.{method} returned {what}{self._hint(method)}")

    def _hint(self, method: str) -> str:
        is_inherited = method == "ask" and type(self.algorithm).ask is NCSEA.ask
        return "; the candidates of NCSEA.ask are those that vary returns" if is_inherited else ""


def _digests(candidates: Floats, objectives: Floats, violation: Floats) -> list[int]:
    """Return a hash of each scored row, which is the same for a row stored in single precision."""
    some = candidates[:, :: candidates.shape[1] // 4 or 1]
    numbers = np.concatenate([some.T, objectives.T.clip(-1e38, 1e38), [violation > 0]])
    bits = numbers.astype(np.float32).view(np.uint32)
    return list((bits * _WEIGHTS[: len(bits)]).sum(axis=0).tolist())
