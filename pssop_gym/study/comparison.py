"""The field's usual table: each contender's mean on each problem, tested against the reference."""

import math

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Strong, Table, counted
from pssop_gym.study import statistics as st
from pssop_gym.study.analysis import about_the_metric
from pssop_gym.study.data import StudyData
from pssop_gym.study.metrics import HYPERVOLUME
from pssop_gym.study.ranks import friedman, rank_sum

TESTS = {"paired": "paired t test", "rank-sum": "rank-sum test"}

Marks = dict[str, list[str]]  # by contender: "+", "-", "=" or "" for each instance


def comparison_table(study: StudyData) -> Table:
    """Build PlatEMO's table: a row per problem, a column per contender, the reference last."""
    marks = marks_of(study)
    names = [*marks, study.reference]
    values = {name: list(map(_values, study.scores(name).swapaxes(0, 1))) for name in names}
    means = np.array([[v.mean() if len(v) else math.nan for v in values[n]] for n in names]).T
    merits = study._metric.sign * means
    rows = []
    for i, instance in enumerate(study.instances):
        merit = np.nan_to_num(merits[i], nan=-math.inf)
        cells = []
        for k, name in enumerate(names):
            parts = [_mean_and_deviation(values[name][i], ".4e", ".2e")]
            if infeasible := sum(not row["front"] for row in study.finished(name, instance)):
                parts.append(f"[{infeasible}]")
            text = " ".join([*parts, marks[name][i] if name in marks else ""]).strip()
            is_best = merit[k] == merit.max() > merit.min()
            cells.append(Strong(f"{text} *") if is_best else text)
        rows.append((instance, *cells))
    caption = [
        f"Mean (standard deviation) of the {study.measure}; * marks the best mean.",
        f"Each cell is over {counted(len(study.settings.seeds), 'seed')}.",
        "A number in square brackets counts the runs that found no feasible point."
        if any(not row["front"] for name in names for row in study.finished(name))
        else "",
        about_the_metric(study),
    ]
    if marks:
        rows.append((f"+/-/= ({TESTS[study.test]})", *map(_totals, marks.values()), ""))
        caption.append(_about_the_test(study))
    if marks and len(ranked := merits[~np.isnan(merits).any(axis=1)]):
        ranks, p = friedman(ranked)
        rows.append((f"mean rank by {study._metric.label}", *(f"{rank:.2f}" for rank in ranks)))
        caption.append(_about_the_ranks(len(ranked), len(merits), p))
    return Table("By problem", ("problem", *names), rows, " ".join(filter(None, caption)))


def instance_table(study: StudyData) -> Table:
    """Build a table of means and marks with a row for each contender, blind twins included."""
    marks, rows = marks_of(study), []
    form = ".4f" if study._metric is HYPERVOLUME else ".4e"
    for name in study.contenders:
        by_instance = study.scores(name).swapaxes(0, 1)
        own = marks.get(name, [""] * len(by_instance))
        cells = [
            f"{_mean_and_deviation(_values(scores), form, form)} {mark}".strip()
            for scores, mark in zip(by_instance, own, strict=True)
        ]
        rows.append((name, *cells, _totals(own)))
    caption = f"Mean (standard deviation) of the {study.measure}. {_about_the_test(study)}"
    return Table("By instance", ("contender", *study.instances, "+/-/="), rows, caption)


def marks_of(study: StudyData) -> Marks:
    others = [name for name in study._originals if name != study.reference]
    base, *scores = (study._ranking.merits[name] for name in (study.reference, *others))
    if study.test == "paired":
        return dict(zip(others, st.marks(scores, base), strict=True))
    return {
        name: [st.mark(*rank_sum(own[:, [i]], base[:, [i]])) for i in range(base.shape[1])]
        for name, own in zip(others, scores, strict=True)
    }


def _totals(marks: list[str]) -> str:
    return "/".join(str(marks.count(mark)) for mark in "+-=") if any(marks) else ""


def _about_the_test(study: StudyData) -> str:
    text = f"+, - and = say better than, worse than and not told apart from {study.reference}, by "
    if study.test == "paired":
        text += "t tests paired on the seeds, at 5% with Holm's correction over the whole table."
    else:
        text += (
            "Wilcoxon's rank-sum test at 5% in each cell. There is no correction, so between equal "
            "contenders up to one cell in twenty gets + or - by chance. It uses ranks, so a mark "
            "can go against the means."
        )
        if len(study.settings.seeds) < 4:
            text += " With fewer than four seeds it can find no difference."
    trained = [c for c in study.settings.contenders if not c.blind_of and study._is_trained(c)]
    single = [c.name for c in trained if len(study.settings.training_seeds_of(c)) == 1]
    if len(single) < len(trained):
        text += (
            " For an agent with several training seeds, the deviation is that between them, and "
        )
        text += (
            "the tests count both kinds of seed."
            if study.test == "paired"
            else "the test takes one value from each, on run seeds of its own; with fewer than "
            "four it can find no difference."
        )
    if single:
        text += (
            f" For {', '.join(single)}, the marks hold for one trained policy, and not for the "
            "agent that learned it."
        )
    return text


def _about_the_ranks(ranked: int, problems: int, p: float) -> str:
    over = "the problems" if ranked == problems else "the problems on which all have runs"
    text = f"The last row has Friedman's mean ranks over {over}, where 1 is the best"
    return f"{text}." if math.isnan(p) else f"{text}; Friedman's test gives p = {p:.2g}."


def _values(scores: Floats) -> Floats:
    """Return the scores on one instance, or with several training seeds, the mean of each."""
    made = [row[~np.isnan(row)] for row in scores]
    return made[0] if len(made) == 1 else np.array([row.mean() for row in made if len(row)])


def _mean_and_deviation(values: Floats, form: str, deviation_form: str) -> str:
    if len(values) < 2:
        return format(values[0], form) if len(values) else "no runs"
    return f"{values.mean():{form}} ({values.std(ddof=1):{deviation_form}})"
