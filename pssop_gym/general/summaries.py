"""A problem, and what a run on it found, in sentences and tables."""

import math

import numpy as np

from pssop_gym.general.problem import Problem
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table, show
from pssop_gym.search.hypervolume import ESTIMATED
from pssop_gym.search.problem import Corners, SearchProblem
from pssop_gym.search.result import Result

_MOST_SHOWN = 5  # variables, in a table for a terminal
_BOX_SLACK = 0.01  # the share of the box by which a front may pass its ideal point unremarked


def verdict(result: Result) -> list[str]:
    """Return the lines that say what a run found, without its `cautions`."""
    method = result.algorithm + (f" with policy {result.policy}" if result.policy else "")
    run = f"{method}, seed {result.seed}, {result.evaluations:,} evaluations"
    count = len(result.objectives)
    found = f"The front has {count} feasible point{'' if count == 1 else 's'}."
    if not result.feasible:
        found = "No feasible point was found."
    elif not math.isnan(result.hypervolume):
        found += f" Its hypervolume is {result.hypervolume:.4f} of {_box(result.instance)}."
        found += f" {ESTIMATED.capitalize()}." * result._is_estimate
    return [f"{result.instance.name}: {run}.", found]


def cautions(result: Result, cause: str = "Ctrl-C, a signal or an error") -> list[str]:
    """Return the warnings that anyone who uses the result has to be given."""
    lines = []
    if result.interrupted:
        lines.append(
            f"{cause} stopped the run after {result.evaluations:,} evaluations; this is the best "
            "that it had found"
        )
    if result.failures:
        lines.append(
            f"{result.failures:,} of {result.evaluations:,} candidates gave NaN or infinity, and "
            "count as infeasible"
        )
    if not result.feasible:
        lines.append("no feasible point was found; a constraint is kept where it is at most 0")
    # The box of a generated problem is not the user's to change.
    if not result.instance.is_generated and passes_ideal(result.objectives, result.instance.box):
        lines.append(
            "the front passes the ideal point, and its hypervolume leaves that part out; give the "
            "problem another ideal="
        )
    return lines


def passes_ideal(objectives: Floats, box: Corners) -> bool:
    """Return whether a point is clearly better than the ideal point. Without a box, none is."""
    ideal, reference = np.reshape(box, (2, -1))
    if np.isnan(box).any():
        return False
    return bool(((objectives - ideal) / (reference - ideal) < -_BOX_SLACK).any())


def front_table(result: Result) -> Table:
    """Return the front as a table: a row for each point, with its objectives and variables."""
    problem = result.instance
    header = [
        "point",
        *problem.names(result.objectives.shape[1]),
        *(f"x[{i}]" for i in range(problem.n_var)),
    ]
    pairs = zip(result.objectives.tolist(), result.variables.tolist(), strict=True)
    return Table("Front", header, [[k, *scores, *x] for k, (scores, x) in enumerate(pairs, 1)])


def shown_tables(result: Result) -> list[Table]:
    """Return the front for a terminal, rounded and narrow, or the nearest miss if it is empty."""
    if not result.feasible:
        return [] if result.closest is None else [_nearest_miss(result.closest)]
    title, header, rows, caption = front_table(result)
    if result.instance.n_var > _MOST_SHOWN:
        caption = f"--json and a saved front.csv have all {result.instance.n_var:,} variables."
    count = result.objectives.shape[1]
    columns = 1 + count + _MOST_SHOWN
    rounded = [[_rounded(cell) for cell in row[:columns]] for row in rows]
    shown = ["point", *result.instance.labels(count), *header[1 + count : columns]]
    return [Table(title, shown, rounded, caption)]


def problem_tables(problem: SearchProblem) -> list[Table]:
    """Return tables that describe a problem, without calling its function."""
    facts = {"variables": f"{problem.n_var:,}", "usual budget": f"{problem.evaluations or 0:,}"}
    if count := problem.objective_count:
        facts["objectives"] = ", ".join(problem.labels(count))
    facts["hypervolume"] = "of " + _box(problem) if problem.has_box else "needs ideal and reference"
    tables = [Table(f"Problem {problem.name}", ("", ""), list(facts.items()))]
    if isinstance(problem, Problem):
        columns = problem.lower.tolist(), problem.upper.tolist(), problem.bounds.is_whole.tolist()
        rows = [
            (f"x[{i}]", lower, upper, "integer" if is_whole else "real")
            for i, (lower, upper, is_whole) in enumerate(zip(*columns, strict=True))
        ]
        tables.append(Table("Variables", ("variable", "lower", "upper", "kind"), rows))
    return tables


def _nearest_miss(variables: Floats) -> Table:
    shown = [_rounded(value) for value in variables[:_MOST_SHOWN].tolist()]
    caption = "It breaks the constraints least."
    if len(variables) > _MOST_SHOWN:
        caption += f" --json and a saved result.json have all {len(variables):,} variables."
    return Table("Nearest miss", [f"x[{i}]" for i in range(len(shown))], [shown], caption)


def _box(problem: SearchProblem) -> str:
    ideal, reference = (
        ", ".join(show(side, 6) for side in corner)
        for corner in np.reshape(problem.box, (2, -1)).tolist()
    )
    return f"the box from ({ideal}) to ({reference})"


def _rounded(cell: float) -> float:
    """Round a number to six significant digits, unless it is a whole number."""
    return cell if cell == int(cell) else float(f"{cell:.6g}")
