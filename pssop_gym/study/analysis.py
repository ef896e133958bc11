"""A study's tables."""

import math
from collections import Counter
from typing import Any

import numpy as np

from pssop_gym.control.sources import is_shop
from pssop_gym.general.streams import read_stream_name
from pssop_gym.general.summaries import passes_ideal
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table
from pssop_gym.study import statistics as st
from pssop_gym.study.data import StudyData


def overall(study: StudyData) -> list[dict[str, Any]]:
    """For each contender, its measures over all instances and how it stands to the reference."""
    ranking, base = study._ranking, study.scores(study.reference)
    # Blind twins have their own tests, and must not weaken these.
    tested = [name for name in study._originals if name != study.reference]
    adjusted = st.holm([ranking.lead(name, study.reference).p for name in tested])
    p_values = dict(zip(tested, adjusted.tolist(), strict=True))
    records = []
    for name in study.contenders:
        rows, scores = study.finished(name), study.scores(name)
        difference, improvement, detectable = st.UNKNOWN, st.UNKNOWN, math.nan
        if name in tested:
            lead = ranking.lead(name, study.reference)
            difference, detectable = lead.estimate(), lead.detectable(len(tested))
            improvement = st.probability_of_improvement(scores, base)
        p = p_values.get(name, math.nan)
        records.append(
            {
                "contender": name,
                "algorithm": study.algorithms[name],
                "runs": len(rows),
                "infeasible": sum(not row["front"] for row in rows),
                "seconds": float(np.mean([row["seconds"] for row in rows])) if rows else math.nan,
                **ranking.means[name].columns("mean"),
                **st.interquartile_mean(scores).columns("iqm"),
                **difference.columns("difference"),
                **improvement.columns("improvement"),
                "p": p,
                "detectable": detectable,
                "verdict": _verdict(difference.value, p),
            }
        )
    return records


def _verdict(difference: float, p: float) -> str:
    if math.isnan(p):
        return ""
    if p >= st.ALPHA:
        return "no significant difference"
    return "better" if difference > 0 else "worse"


def summary_table(study: StudyData, records: list[dict[str, Any]]) -> Table:
    rows = [
        (
            r["contender"],
            _estimate(r, "mean") or "no runs",
            _estimate(r, "iqm"),
            r["runs"],
            r["infeasible"],
        )
        for r in records
    ]
    header = ("contender", "mean", "interquartile mean", "runs", "infeasible")
    caption = (
        f"The {study.measure} over all instances, with 95% intervals. Infeasible runs score 0."
    )
    return Table("Overall", header, rows, caption)


def difference_table(study: StudyData, records: list[dict[str, Any]]) -> Table:
    rows = [
        (
            r["contender"],
            _estimate(r, "difference", "+.4f"),
            _estimate(r, "improvement", ".2f"),
            st.text(r["p"], ".2g") if not r["p"] < 1e-4 else "<0.0001",
            r["verdict"] + (f" (could see {r['detectable']:.4f})" if r["p"] >= st.ALPHA else ""),
        )
        for r in records
        if r["contender"] != study.reference and r["contender"] in study._originals
    ]
    header = ("contender", "difference", "P(improvement)", "p", "verdict")
    caption = (
        "Difference of means, by a t test paired on the seeds, with Holm's correction. "
        "P(improvement) is the chance that a run beats any one run of the reference. 'Could see' "
        "is a true difference that this study would find at least four times in five."
    )
    return Table(f"Against {study.reference}", header, rows, caption)


def instance_table(study: StudyData) -> Table:
    """The paper's table, with a row for each contender."""
    scores = {name: study.scores(name) for name in study.contenders}
    others = [name for name in study._originals if name != study.reference]
    signs = st.marks([scores[name] for name in others], scores[study.reference])
    marks = dict(zip(others, signs, strict=True))
    rows = []
    for name in scores:
        by_instance = scores[name].swapaxes(0, 1)
        own = marks.get(name, [""] * len(by_instance))
        cells = [f"{_spread(s)} {mark}".strip() for s, mark in zip(by_instance, own, strict=True)]
        rows.append((name, *cells, "/".join(str(own.count(m)) for m in "+-=") if any(own) else ""))
    caption = (
        f"Mean (standard deviation) of the {study.measure}. +, - and = say better than, worse than "
        f"and not told apart from {study.reference}, by t tests paired on the seeds, at 5% with "
        "Holm's correction over the whole table. For trained agents the deviation is that between "
        "training seeds, and the tests count both kinds of seed."
    )
    return Table("By instance", ("contender", *study.instances, "+/-/="), rows, caption)


def choice_table(study: StudyData) -> Table:
    rows = [
        (
            c.name,
            choice["policy"],
            (c.options | choice).get("population", study.settings.population),
        )
        for c in study.settings.contenders
        if (choice := study.choices.get(c.name))
    ]
    return Table("Chosen on validation", ("contender", "policy", "population"), rows)


def box_table(study: StudyData) -> Table:
    """Of the problems that are no shops."""
    rows = []
    for name, problem in study.instances.items():
        if not is_shop(problem):
            budget = problem.evaluations or study.settings.evaluations or ""
            ideal, reference = (
                "{:.6g}, {:.6g}".format(*p) for p in np.reshape(problem.box, (2, 2))
            )
            objectives = ", ".join(problem.objective_names)
            rows.append((name, problem.width, budget, objectives, ideal, reference))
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
    rows = []
    for row in study.rows.values():
        front, best = row.get("front"), study.best.get(row["instance"])
        share = row["hypervolume"] / best if best and "hypervolume" in row else None
        ends = (front[0][0], front[-1][1]) if front else (None, None)
        points = None if front is None else len(front)
        version = row.get("versions", {}).get("pssop-gym")
        algorithm = study.algorithms[row["contender"]]
        rows.append((*map(row.get, keys), share, points, *ends, version, algorithm))
    best_ends = [f"best_{name}" for name in study._objective_names]
    more = ("share", "points", *best_ends, "version", "algorithm")
    return Table("Runs", (*keys, *more), rows)


def warnings(study: StudyData) -> list[str]:
    """What a reader must know before trusting the tables."""
    lines = [
        f"{count} run(s) of {name} failed and are left out: {error}"
        for (name, error), count in Counter(
            (r["contender"], r["error"]) for r in study.failures
        ).items()
    ]
    if missing := sum(1 for _ in study.settings.runs()) - len(study.rows):
        lines.append(f"{missing} run(s) are not made yet; the same command finishes them.")
    used: dict[str, set[str]] = {}
    for package, version in (item for versions in study.versions for item in versions.items()):
        used.setdefault(package, set()).add(version)
    if mixed := [f"{p} {' and '.join(sorted(v))}" for p, v in used.items() if len(v) > 1]:
        lines.append(f"The runs were made with different versions: {'; '.join(mixed)}.")
    if accepted := dict.fromkeys(study.settings.accepted):
        lines.append(f"Changes during the study were accepted in {', '.join(accepted)}.")
    for name in study.instances:
        rows = [row for each in study.contenders for row in study.finished(each, name)]
        if count := sum(row.get("unscored", 0) for row in rows):
            spent = sum(row["evaluations"] for row in rows)
            lines.append(
                f"{name} gave NaN or infinity for {count:,} of {spent:,} candidates, which count "
                "as infeasible."
            )
    lines += _box_warnings(study)
    if len(study.settings.training_seeds) == 1:
        lines.append("With one training seed, the results hold for those policies, not the agents.")
    return lines


def _box_warnings(study: StudyData) -> list[str]:
    """The problems on which the box hides differences between the contenders."""
    beyond, outside = [], []
    for name, problem in study.instances.items():
        # Ours have boxes that fit their best fronts.
        if is_shop(problem) or read_stream_name(name):
            continue
        rows = [row for each in study.contenders for row in study.finished(each, name)]
        fronts = [row["front"] for row in rows if row["front"]]
        if fronts and not any(row["hypervolume"] for row in rows):
            outside.append(name)
        elif fronts and passes_ideal(np.vstack(fronts), problem.box):
            beyond.append(name)
    advice = "Give the problem another {}=, in a new study."
    lines = []
    if outside:
        lines.append(
            f"On {', '.join(outside)} every front lies outside the box, and scores 0. "
            + advice.format("reference")
        )
    if beyond:
        lines.append(
            f"On {', '.join(beyond)} some runs passed the box's ideal point, and earn nothing for "
            "that. " + advice.format("ideal")
        )
    return lines


def _spread(scores: Floats) -> str:
    """Of one instance's runs; for a trained agent, of its training seeds' means."""
    made = [row[~np.isnan(row)] for row in scores]
    units = made[0] if len(made) == 1 else np.array([row.mean() for row in made if len(row)])
    if len(units) < 2:
        return f"{units[0]:.4f}" if len(units) else "no runs"
    return f"{units.mean():.4f} ({units.std(ddof=1):.4f})"


def _estimate(record: dict[str, Any], key: str, form: str = ".4f") -> str:
    return st.Estimate(*(record[key + part] for part in ("", "_low", "_high"))).text(form)
