"""The result on a problem that is no shop, as JSON. It holds no code, and needs none to open."""

import math
from typing import Any

import numpy as np

from pssop_gym.checks.arguments import number, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_VARIABLES
from pssop_gym.checks.names import check_name
from pssop_gym.files.documents import Document, compact, dump_document, plain
from pssop_gym.kernels.jit import Floats
from pssop_gym.problems.described import DescribedProblem
from pssop_gym.search.problem import corners_of
from pssop_gym.search.result import Generation, Result

# A shop's result keeps format 1. Format 3 adds more objectives, and maximised ones; without those,
# 2 is written.
FORMAT = 3
MOST_GENERATIONS = 10_000  # the most that are stored, so that a long run's file can be opened


def front_json(result: Result, whole_run: bool = False) -> str:
    """Return a result as JSON. `whole_run` adds the history, so that it can be loaded again."""
    problem, count = result.instance, result.objectives.shape[1]
    box = [math.nan] * (2 * count) if np.isnan(problem.box).all() else problem.box
    head: dict[str, Any] = {
        "result_format": 2,
        "name": problem.name,
        "algorithm": result.algorithm,
        "policy": result.policy,
        "seed": result.seed,
        "evaluations": result.evaluations,
        "failures": result.failures,
        "interrupted": result.interrupted,
        "feasible": result.feasible,
        "hypervolume": _or_null(result.hypervolume),
        "box": [_or_null(side) for side in box],
        "objective_names": problem.names(count),
        "width": problem.n_var,
        "closest": None if result.closest is None else _listed(result.closest),
    }
    if count > 2 or problem.maximised:
        head |= {"result_format": FORMAT, "maximised": problem.maximised}
        head["hypervolume_is_estimate"] = result._is_estimate
    if whole_run:
        length = len(result.history)
        kept = np.linspace(0, length - 1, min(length, MOST_GENERATIONS)).round().astype(int)
        history = [
            (spent, _or_null(area), action, state and [_or_null(each) for each in state])
            for spent, area, action, state in (result.history[k] for k in kept)
        ]
        head |= {"seconds": result.seconds, "actions": result.actions, "history": history}
    points = [
        compact({"objectives": _listed(objectives), "variables": _listed(variables)})
        for objectives, variables in zip(result.objectives, result.variables, strict=True)
    ]
    return dump_document(head, "front", points)


def read_front(document: Document) -> Result:
    top = document.mapping("the file")
    if "history" not in top:
        raise PssopError("this is not a result saved with --out: it holds no history")
    with document.at():
        try:
            return _result(top)
        except KeyError as error:
            raise PssopError(f"the result is damaged: it lacks {error}") from None
        except (IndexError, TypeError, ValueError, OverflowError) as error:
            raise PssopError(f"the result is damaged: {error}") from None


def _result(top: dict[str, Any]) -> Result:
    n_var = whole("width", top["width"], 1, MAX_VARIABLES)
    names = tuple(check_name("an objective's name", name) for name in top["objective_names"])
    box = corners_of(*map(_or_nan, top["box"]))
    problem = DescribedProblem(
        check_name("name", top["name"]), n_var, box, "", names, None, top.get("maximised", ())
    )
    variables = [point["variables"] for point in top["front"]]
    if not variables and top["closest"] is not None:
        variables = [top["closest"]]
    history = tuple(
        Generation(
            whole("evaluations", spent),
            _share(area),
            tuple(action) if isinstance(action, list) else action,
            state and tuple(map(_or_nan, state)),
        )
        for spent, area, action, state in top["history"]
    )
    return Result(
        problem,
        _rows([point["objectives"] for point in top["front"]], len(names)),
        _share(top["hypervolume"]),
        whole("evaluations", top["evaluations"]),
        history,
        _plans=_rows(variables, n_var),
        _build=problem.solution,
        algorithm=str(top["algorithm"]),
        seed=whole("seed", top["seed"]),
        policy=top["policy"] and str(top["policy"]),
        actions=tuple(top["actions"]),
        seconds=number("seconds", top["seconds"]),
        failures=whole("failures", top["failures"]),
        interrupted=bool(top["interrupted"]),
    )


def _rows(rows: list[Any], n_var: int) -> Floats:
    values = np.array(rows or np.empty((0, n_var)), float)
    if values.shape != (len(rows), n_var) or not np.isfinite(values).all():
        raise ValueError("each point needs a number for each objective and for each variable")
    return values


def _share(value: float | None) -> float:
    return math.nan if value is None else number("hypervolume", value, 0, 1 + 1e-9)


def _listed(row: Floats) -> list[float]:
    return [plain(value) for value in row.tolist()]


def _or_null(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)
