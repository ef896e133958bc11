"""A study's tables."""

import math
from typing import Any

import numpy as np

from pssop_gym.output.tables import Table
from pssop_gym.search.hypervolume import ESTIMATED, MOST_EXACT
from pssop_gym.study import statistics as st
from pssop_gym.study.data import StudyData
from pssop_gym.study.metrics import HYPERVOLUME


def overall(study: StudyData) -> list[dict[str, Any]]:
    """Return each contender's measures over all instances, and its test against the reference."""
    ranking, metric = study._ranking, study._metric
    # Blind twins have their own tests, and must not weaken these.
    tested = [name for name in study._originals if name != study.reference]
    adjusted = st.holm([ranking.lead(name, study.reference).p for name in tested])
    p_values = dict(zip(tested, adjusted.tolist(), strict=True))
    records = []
    for name in study.contenders:
        rows, scores = study.finished(name), study.scores(name)
        difference, improvement, detectable = st.UNKNOWN, st.UNKNOWN, math.nan
        if name in tested:
            gap = st.difference(scores, study.scores(study.reference))
            difference, detectable = gap.estimate(), gap.detectable(len(tested))
            merits = ranking.merits
            improvement = st.probability_of_improvement(merits[name], merits[study.reference])
        p = p_values.get(name, math.nan)
        records.append(
            {
                "contender": name,
                "algorithm": study.algorithms[name],
                "runs": len(rows),
                "infeasible": sum(not row["front"] for row in rows),
                "seconds": float(np.mean([row["seconds"] for row in rows])) if rows else math.nan,
                **ranking.means[name].columns("mean"),
                **st.interquartile_mean(scores).within(*metric.limits).columns("iqm"),
                **difference.columns("difference"),
                **improvement.columns("improvement"),
                "p": p,
                "detectable": detectable,
                "verdict": _verdict(metric.sign * difference.value, p),
            }
        )
    return records


def _verdict(lead: float, p: float) -> str:
    if math.isnan(p):
        return ""
    if p >= st.ALPHA:
        return "no significant difference"
    return "better" if lead > 0 else "worse"


def summary_table(study: StudyData, records: list[dict[str, Any]]) -> Table:
    form = study._metric.form
    rows = [
        (
            r["contender"],
            _estimate(r, "mean", form) or ("incomplete" if r["runs"] else "no runs"),
            _estimate(r, "iqm", form),
            r["runs"],
            r["infeasible"],
        )
        for r in records
    ]
    header = ("contender", "mean", "interquartile mean", "runs", "infeasible")
    caption = f"The {study.measure} over all instances, with 95% intervals. "
    if study._metric is not HYPERVOLUME and len(study.instances) > 1:
        caption += "Instances with large values weigh most here; mean ranks weigh all alike. "
    return Table("Overall", header, rows, (caption + about_the_metric(study)).strip())


def difference_table(study: StudyData, records: list[dict[str, Any]]) -> Table:
    form = study._metric.form
    rows = [
        (
            r["contender"],
            _estimate(r, "difference", f"+{form}"),
            _estimate(r, "improvement", ".2f"),
            st.text(r["p"], ".2g") if not r["p"] < 1e-4 else "<0.0001",
            r["verdict"] + (f" (could see {r['detectable']:{form}})" if r["p"] >= st.ALPHA else ""),
        )
        for r in records
        if r["contender"] != study.reference and r["contender"] in study._originals
    ]
    header = ("contender", "difference", "P(improvement)", "p", "verdict")
    caption = (
        f"Difference of the mean {study.measure}, by a t test paired on the seeds, with Holm's "
        "correction. Each interval is for its own difference, without that correction. "
        "P(improvement) is the chance that a run beats any one run of the reference."
    )
    if any("could see" in row[-1] for row in rows):
        caption += (
            " What the study could see is a true difference that it finds four times in five."
        )
    return Table(f"Against {study.reference}", header, rows, caption)


def choice_table(study: StudyData) -> Table:
    rows = [
        (
            c.name,
            choice["policy"].replace(";", "; "),  # so that a long timetable can be wrapped
            (c.options | choice).get("population", study.settings.population) or "its own",
        )
        for c in study.settings.contenders
        if (choice := study.choices.get(c.name))
    ]
    header, caption = ("contender", "policy", "population"), "They are chosen by hypervolume."
    return Table("Chosen on validation", header, rows, caption)


def box_table(study: StudyData) -> Table:
    """Build the table of the problems that are not shops, with their hypervolume boxes."""
    rows = []
    for name, problem in study._problems.items():
        if problem.solutions == "variables":
            budget = problem.evaluations or study.settings.evaluations or ""
            corners = np.reshape(problem.box, (2, -1))
            ideal, reference = (", ".join(f"{side:.6g}" for side in point) for point in corners)
            objectives = ", ".join(problem.labels(corners.shape[1]))
            rows.append((name, problem.n_var, budget, objectives, ideal, reference))
    header = ("problem", "variables", "evaluations", "objectives", "ideal", "reference")
    caption = (
        "A hypervolume is the share of the box from the ideal to the reference point that a front "
        "dominates. All contenders and seeds have the same box."
    )
    return Table("Problems", header, rows, caption)


def time_table(study: StudyData) -> Table:
    def cell(name: str, instance: str) -> str:
        seconds = [row["seconds"] for row in study.finished(name, instance)]
        return f"{np.mean(seconds):.3g}" if seconds else ""

    rows = [(name, *(cell(name, i) for i in study.instances)) for name in study.contenders]
    caption = "Mean seconds per run on one core, without training."
    return Table("Run times", ("contender", *study.instances), rows, caption)


def runs_table(study: StudyData) -> Table:
    keys = (
        "contender",
        "training_seed",
        "instance",
        "seed",
        "hypervolume",
        "evaluations",
        "seconds",
        "proved",
        "error",
    )
    metric, rows = study._metric, []
    own_column = (
        [] if metric is HYPERVOLUME else [metric.label.lower() if metric.distance else "metric"]
    )
    for key, row in study.rows.items():
        front, best = row.get("front"), study.best.get(row["instance"])
        share = row["hypervolume"] / best if best and "hypervolume" in row else None
        problem, ends = study._problems[row["instance"]], [None] * len(study._objective_names)
        if front:
            least = problem.flipped(np.array(front)).min(axis=0)
            ends[: len(least)] = problem.flipped(least).tolist()
        points = None if front is None else len(front)
        version = row.get("versions", {}).get("pssop-gym")
        algorithm = study.algorithms[row["contender"]]
        score = [study._scores.get(key)] if own_column else []
        rows.append((*map(row.get, keys), share, points, *ends, version, algorithm, *score))
    best_ends = [f"best_{name}" for name in study._objective_names]
    more = ("share", "points", *best_ends, "version", "algorithm")
    return Table("Runs", (*keys, *more, *own_column), rows)


def about_the_metric(study: StudyData) -> str:
    """Return the sentences of a caption that explain the study's metric."""
    metric = study._metric
    if metric is HYPERVOLUME:
        said = ["A run that finds no feasible point scores 0."] if study._infeasible else []
        if any(len(problem.box) > 2 * MOST_EXACT for problem in study._problems.values()):
            said.append(f"{ESTIMATED.capitalize()}.")
        return " ".join(said)
    sentences = ["More is better." if metric.sign > 0 else "Less is better."]
    if metric.distance:
        lacking = [name for name in study.instances if name not in study._known_fronts]
        if not lacking:
            sentences.append("It is measured against each problem's reference front.")
        else:
            where = "No problem has a reference front, so"
            if study._known_fronts:
                where = f"There is no reference front for {', '.join(lacking)}, so there"
            sentences.append(
                f"{where} the best points of all this study's runs stand in; such values change "
                "as runs are added, and compare with no other study's."
            )
    if study._infeasible:
        how = (
            "as if it had found only the worst corner of the box, moved out as far as any run's "
            "points lie, and never better than another run; that score can change as runs are added"
        )
        how = how if metric.distance else "below every run that finds one"
        sentences.append(f"A run that finds no feasible point is scored {how}.")
    return " ".join(sentences)


def _estimate(record: dict[str, Any], key: str, form: str) -> str:
    return st.Estimate(*(record[key + part] for part in ("", "_low", "_high"))).text(form)
