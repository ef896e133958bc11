"""A study's runs in memory, arranged for analysis."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pssop_gym.checks.errors import PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.problems.loading import as_problem
from pssop_gym.search.hypervolume import front_of, hypervolume_of
from pssop_gym.search.problem import AnyInstance, SearchProblem
from pssop_gym.study.contenders import Contender
from pssop_gym.study.metrics import (
    HYPERVOLUME,
    GivenMetric,
    Metric,
    distances,
    own_scores,
    read_metric,
)
from pssop_gym.study.ranking import Ranking
from pssop_gym.study.settings import Key, Settings
from pssop_gym.study.statistics import complete

Row = dict[str, Any]


@dataclass(frozen=True, repr=False, eq=False)
class StudyData:
    name: str
    settings: Settings
    instances: dict[str, AnyInstance]
    rows: dict[Key, Row]  # in the order of the settings
    reference: str
    choices: dict[str, dict[str, Any]] = field(default_factory=dict)  # by tuned baseline
    curves: dict[str, list[Any]] = field(default_factory=dict)  # a curve for each training seed
    _provenances: dict[str, list[Mapping[str, Any]]] = field(default_factory=dict)  # as `curves`
    metric: GivenMetric = "hypervolume"
    test: str = "paired"

    def __post_init__(self) -> None:
        for key, row in self.rows.items():
            count = as_problem(self.instances[key.instance]).objective_count
            if row.get("front") and len(row["front"][0]) != count:
                raise PssopError(
                    f"the study is damaged: a run on {key.instance} lacks an objective"
                )

    @property
    def contenders(self) -> list[str]:
        """The contenders' names."""
        return [contender.name for contender in self.settings.contenders]

    @cached_property
    def algorithms(self) -> dict[str, str]:
        """The name of the algorithm that each contender ran on, by the contender's name."""
        return {contender.name: contender.algorithm for contender in self.settings.contenders}

    @property
    def failures(self) -> list[Row]:
        """The runs that failed, each as a dictionary whose "error" says why."""
        return [row for row in self.rows.values() if "error" in row]

    @cached_property
    def versions(self) -> list[dict[str, str]]:
        """The versions of the packages, on each kind of worker that made a run."""
        listed = [row["versions"] for row in self.rows.values() if "versions" in row]
        if any("versions" not in row and "error" not in row for row in self.rows.values()):
            listed = [*self.settings.versions, *listed]  # all that format 1 knows
        return list({str(versions): versions for versions in listed}.values())

    def finished(self, contender: str, instance: str | None = None) -> list[Row]:
        """The rows of a contender's successful runs."""
        names = self.instances if instance is None else [instance]
        return [row for name in names for row in self._finished.get((contender, name), [])]

    @cached_property
    def exact_fronts(self) -> dict[str, Floats]:
        """Each instance's exact front, if one ships with the package or this study proved one."""
        fronts = {
            key.instance: np.array(row["front"])
            for key, row in self.rows.items()
            if row.get("proved")
        }
        stored = {name: problem.known_front() for name, problem in self._problems.items()}
        return fronts | {name: front for name, front in stored.items() if front is not None}

    @cached_property
    def best(self) -> dict[str, float]:
        """The hypervolumes of the exact fronts."""
        return {
            name: hypervolume_of(front.reshape(-1, 2), self._problems[name].box)
            for name, front in self.exact_fronts.items()
        }

    @cached_property
    def units(self) -> dict[str, float]:
        """What each instance's hypervolumes are divided by: the exact front's, if all have one."""
        known = all(map(self.best.get, self.instances))
        return self.best if known else dict.fromkeys(self.instances, 1.0)

    @property
    def measure(self) -> str:
        """The name of what the scores measure: the metric, or a share of the best hypervolume."""
        if self._metric is HYPERVOLUME and self._has_shares:
            return "share of the exact front's hypervolume"
        return self._metric.label

    def scores(self, contender: str) -> Floats:
        """Return a contender's scores in `measure`, indexed by (training seed, instance, seed).

        A run that is missing or has failed scores NaN.

        Args:
            contender: The name of one of the study's `contenders`.
        """
        settings = self.settings
        entry = settings.contenders[self.contenders.index(contender)]
        return np.array(
            [
                [
                    [
                        self._scores.get(Key(contender, trained, name, seed), np.nan)
                        for seed in settings.seeds
                    ]
                    for name in self.instances
                ]
                for trained in settings.training_seeds_of(entry)
            ]
        )

    def complete_scores(self, contender: str) -> Floats | None:
        """`scores` without the training seeds and seeds that have gaps; None if none is left."""
        (scores,) = complete(self.scores(contender))
        return scores if scores.size else None

    @cached_property
    def _ranking(self) -> Ranking:
        """The ranking of the contenders. Blind twins are left out, as they are controls."""
        scores = {name: self.scores(name) for name in self.contenders}
        return Ranking(scores, scores.keys() - self._originals, self._metric)

    @cached_property
    def _metric(self) -> Metric:
        return read_metric(self.metric)

    @property
    def _has_shares(self) -> bool:
        return set(self.units.values()) != {1.0}

    @cached_property
    def _scores(self) -> dict[Key, float]:
        """The score of each finished run, in `measure`."""
        scores: dict[Key, float] = {}
        for name in self.instances:
            rows = self._rows_on(name)
            scores.update(zip(map(Key.of, rows), self._scores_on(name, rows), strict=True))
        return scores

    def _scores_on(self, instance: str, rows: list[Row]) -> list[float]:
        metric = self._metric
        if metric is HYPERVOLUME or not rows:
            return [row["hypervolume"] / self.units[instance] for row in rows]
        problem = self._problems[instance]
        corners = np.reshape(problem.box, (2, -1))
        fronts = [np.array(row["front"], float).reshape(-1, corners.shape[1]) for row in rows]
        if metric.function:
            return own_scores(metric, fronts)
        fronts = list(map(problem.flipped, fronts))
        if instance in self._known_fronts:
            reference = problem.flipped(self._known_fronts[instance])
        else:
            points = np.vstack(fronts)
            reference = points[front_of(points)]
        return distances(metric, fronts, reference, problem.flipped(corners))

    @cached_property
    def _known_fronts(self) -> dict[str, Floats]:
        """The reference fronts: those that were given with the problems, and the proved ones."""
        given = {name: p.front for name, p in self._problems.items() if p.front is not None}
        return {name: front for name, front in self.exact_fronts.items() if len(front)} | given

    @cached_property
    def _infeasible(self) -> int:
        """How many runs found no feasible point."""
        return sum(not row["front"] for rows in self._finished.values() for row in rows)

    def _rows_on(self, instance: str) -> list[Row]:
        """The rows of all successful runs on an instance."""
        return [row for name in self.contenders for row in self.finished(name, instance)]

    def _is_trained(self, contender: Contender) -> bool:
        return bool(contender.agent or self._provenances.get(contender.name))

    @property
    def _originals(self) -> list[str]:
        """The contenders that are no blind twins."""
        return [c.name for c in self.settings.contenders if not c.blind_of]

    @property
    def _objective_names(self) -> tuple[str, ...]:
        """The objectives' names if all problems have the same, and otherwise numbered names."""
        names = {problem.names(len(problem.box) // 2) for problem in self._problems.values()}
        numbered = tuple(f"objective {k + 1}" for k in range(max(map(len, names))))
        return names.pop() if len(names) == 1 else numbered

    @cached_property
    def _problems(self) -> dict[str, SearchProblem]:
        return {name: as_problem(instance) for name, instance in self.instances.items()}

    @cached_property
    def _finished(self) -> dict[tuple[str, str], list[Row]]:
        groups: dict[tuple[str, str], list[Row]] = {}
        for key, row in self.rows.items():
            if "error" not in row:
                groups.setdefault((key.contender, key.instance), []).append(row)
        return groups


def learning_curves(provenances: Iterable[Mapping[str, Any]]) -> list[Any]:
    """Return the well-formed learning curves in these provenances, which may hold anything."""
    return [p["curve"] for p in provenances if _is_curve(p.get("curve"))]


def _is_curve(curve: Any) -> bool:
    try:
        array = np.array(curve)
    except ValueError:
        return False
    return array.dtype.kind in "if" and array.shape[1:] == (2,)
