"""A study's metrics and its table by problem, against moocore and SciPy."""

import csv
import dataclasses
import shutil
import subprocess

import moocore
import numpy as np
import pytest
from scipy import stats

from pssop_cli.main import main
from pssop_gym import InstanceError, Problem, PssopError, Table, compare, known_front, load_study
from pssop_gym.study import metrics, tasks
from pssop_gym.study import statistics as st
from pssop_gym.study.ranks import rank_sum
from tests.own_problems import bracket, problem

QUIET = {"population": 12, "evaluations": 240, "jobs": 1, "report": False}
CONTENDERS = ["ncsea-general", "nsga2", "ncsea", "random-search"]
ORACLES = {"igd": moocore.igd, "igd+": moocore.igd_plus}
LINE = np.column_stack([np.linspace(0, 1, 50), np.linspace(1, 0, 50)])


def slope(x):
    return np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1:].sum(axis=1)])


def narrow(x):
    """Some runs find its feasible corner, and some do not."""
    return slope(x), x[:, 1:].sum(axis=1, keepdims=True) - 0.25


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    problems = [Problem(slope, [0] * 6, 1, front=LINE), problem(), "PSSOP1"]
    compare(CONTENDERS, problems, 8, out=folder, **QUIET)
    return folder


@pytest.mark.parametrize("name", ORACLES)
def test_the_distances_agree_with_moocore(name):
    front, reference = np.split(np.random.default_rng(0).random((90, 2)) * [1, 1e3], [13])
    expected = ORACLES[name](front, reference)
    assert metrics.METRICS[name].distance(front, reference) == pytest.approx(expected)


@pytest.mark.parametrize("name", ORACLES)
def test_each_run_is_measured_against_the_given_the_proved_or_the_found_front(folder, name):
    study = load_study(folder, metric=name)
    found = [row["front"] for row in study.rows.values() if row["instance"] == "bracket"]
    references = {
        "slope": LINE,
        "bracket": moocore.filter_dominated(np.vstack(found)),
        "PSSOP1": known_front("PSSOP1"),
    }
    for (key, row), score in zip(study.rows.items(), study.runs[name], strict=True):
        place = list(references).index(key.instance)
        assert study.scores(key.contender)[0, place, key.seed] == score
        if row["front"]:
            assert score == pytest.approx(ORACLES[name](row["front"], references[key.instance]))
    caption = study.tables()["comparison"].caption
    assert "no reference front for bracket, so" in caption and "Less is better" in caption


def test_the_verdicts_know_that_less_is_better():
    given = Problem(slope, [0] * 6, 1, front=LINE)
    study = compare(["random-search", "nsga2"], given, 8, metric="igd+", **QUIET)
    row = study.summary.loc["nsga2"]
    assert row.difference < 0 and row.verdict == "better" and row.improvement > 0.9
    assert study.finding.startswith("nsga2 is first, with a mean IGD+ of")
    _, best, other = study.tables()["comparison"].rows[0]
    assert best.endswith("+ *") and other.endswith(")")


def test_of_a_function_more_is_better_and_it_gets_each_front(folder):
    study = load_study(folder)
    most, fewest = (study.measured_by(lambda front, s=s: s * len(front)) for s in (1, -1))
    feasible = study.runs.points > 0
    assert (most.runs.metric[feasible] == study.runs.points[feasible]).all()
    alone = compare(CONTENDERS[:2], problem(), 8, metric=len, **QUIET)
    assert alone.finding.startswith(alone.runs.groupby("contender").points.mean().idxmax())
    assert fewest.summary["mean"].max() < 0
    with pytest.raises(PssopError, match="must return one finite number, but gave nan"):
        str(study.measured_by(lambda front: np.nan))


@pytest.mark.parametrize(
    ("options", "cause"), [({"metric": "idg"}, "did you mean 'igd'"), ({"test": "u"}, "rank-sum")]
)
def test_an_unknown_metric_or_test_is_refused_before_any_run(tmp_path, options, cause):
    with pytest.raises(PssopError, match=cause):
        compare(["nsga2"], "PSSOP1", out=tmp_path / "study", **options)
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize("metric", ["igd", "igd+", len])
def test_a_run_without_a_feasible_point_is_counted_shown_and_worst(metric):
    given = Problem(narrow, [0] * 4, 1, front=LINE)
    study = compare(["random-search", "nsga2"], given, 12, metric=metric, **QUIET)
    count = study.summary.infeasible["random-search"]
    assert 0 < count < 12 and study.summary.runs.tolist() == [12, 12]
    assert f"[{count}]" in study.tables()["comparison"].rows[0][2]
    assert "found no feasible point" in study.finding
    merits = study.runs.iloc[:, -1] * (1 if metric is len else -1)
    assert merits[study.runs.points == 0].max() < merits[study.runs.points > 0].min()


@pytest.mark.parametrize("metric", ["hypervolume", "igd", len])
def test_where_nothing_is_feasible_nobody_is_first(metric):
    given = Problem(lambda x: (x, np.ones((len(x), 1))), [0, 0], 1, ideal=[0, 0], reference=[1, 1])
    study = compare(CONTENDERS[:3], given, 3, metric=metric, **QUIET)
    assert study.finding.startswith("No run found a feasible point")
    assert "*" not in "".join(study.tables()["comparison"].rows[0])


def test_contenders_that_score_alike_share_their_place():
    study = compare({"a": "nsga2", "b": "nsga2"}, problem(), 3, **QUIET)
    assert study.finding.startswith("All contenders have")


def test_a_front_that_comes_later_measures_the_runs_and_keeps_the_box(tmp_path, monkeypatch):
    box = compare(["nsga2"], Problem(slope, [0] * 3, 1), 2, out=tmp_path, **QUIET).instances
    monkeypatch.setattr(tasks, "solve_quietly", None)
    compare(["nsga2"], Problem(slope, [0] * 3, 1, front=LINE), 2, out=tmp_path, **QUIET)
    study = load_study(tmp_path, metric="igd")
    assert study.instances["slope"].box == box["slope"].box
    expected = [moocore.igd(row["front"], LINE) for row in study.rows.values()]
    assert study.runs.igd.tolist() == pytest.approx(expected)


def test_a_front_gives_the_corners_of_the_box_that_are_not_given():
    def box(front, **corners):
        return Problem(slope, [0, 0], 1, front=front, **corners).box

    assert box(LINE * [2, 10] + 1) == pytest.approx((1, 1, 3.2, 12))
    assert box(LINE, reference=[5, 5]) == (0, 0, 5, 5)
    assert box(LINE, ideal=[-1, -1]) == pytest.approx((-1, -1, 1.1, 1.1))
    for left, bottom, right, top in (box([[0, 2]]), box(LINE, reference=[-1, 5])):
        assert left < right and bottom < top
    for bad in ([], LINE.T, [[0, np.nan]], "front.csv"):
        with pytest.raises(InstanceError, match="front"):
            box(bad)


def test_a_pilots_box_that_is_far_too_large_is_warned_of():
    def slow(x):  # a pilot ends far from its front, which a longer run reaches
        return x[:, :1] * [1, -1] + 1e6 * (x[:, 1:] ** 2).sum(axis=1, keepdims=True)

    def warnings(**given):
        options = QUIET | {"evaluations": 20_000, "population": 40}
        return compare(["survival"], Problem(slow, [0] * 20, 1, **given), 2, **options).warnings

    assert any("far longer than the fronts" in line and "front=" in line for line in warnings())
    assert not warnings(ideal=[-1e3, -1e3], reference=[1e3, 1e3])


@pytest.mark.parametrize(("metric", "sign"), [("hypervolume", 1), ("igd+", -1)])
def test_the_table_by_problem_agrees_with_scipy(folder, metric, sign):
    study = load_study(folder, metric=metric, test="rank-sum")
    table, base = study.tables()["comparison"], study.scores(study.reference)[0]
    names = table.header[1:]
    assert names == (*CONTENDERS[1:], CONTENDERS[0])
    means = np.array([study.scores(name)[0].mean(axis=1) for name in names]).T
    for k, name in enumerate(names, 1):
        marks = []
        for i, own in enumerate(study.scores(name)[0]):
            cell = table.rows[i][k]
            assert cell.startswith(f"{own.mean():.4e} ({own.std(ddof=1):.2e})")
            assert cell.endswith("*") == (sign * means[i, k - 1] == (sign * means[i]).max())
            better = stats.mannwhitneyu(sign * own, sign * base[i], alternative="greater").pvalue
            is_apart = stats.mannwhitneyu(own, base[i]).pvalue < 0.05
            marks.append("=" if not is_apart else "+" if better < 0.5 else "-")
            assert name == study.reference or cell.removesuffix(" *")[-1] == marks[-1]
        totals = "/".join(str(marks.count(mark)) for mark in "+-=")
        assert table.rows[-2][k] == ("" if name == study.reference else totals)
    ranks = np.mean([stats.rankdata(-sign * row) for row in means], axis=0)
    assert list(map(float, table.rows[-1][1:])) == pytest.approx(ranks, abs=0.005)
    assert f"p = {stats.friedmanchisquare(*means.T).pvalue:.2g}" in table.caption
    assert "Wilcoxon's rank-sum test" in table.caption
    assert (
        "t tests paired" in study.measured_by(metric, test="paired").tables()["comparison"].caption
    )


@pytest.mark.parametrize("trainings", [(5, 1), (5, 5), (10, 4)])
@pytest.mark.parametrize("between", [0, 3])
def test_the_rank_sum_test_takes_no_policys_runs_for_trainings(trainings, between):
    """With `between` at 0 all trainings give one policy, and else they differ more than runs do."""
    rng = np.random.default_rng(0)

    def side(count):
        return rng.gamma(4, 0.25, (1, 1, 30)) + rng.normal(0, between * (count > 1), (count, 1, 1))

    found = [rank_sum(*map(side, trainings)).p < 0.05 for _ in range(600)]
    assert np.mean(found) < 0.08
    assert rank_sum(side(5) + 99, side(1)).p == pytest.approx(2 / 252)


@pytest.mark.parametrize("metric", ["hypervolume", "igd", "igd+", len])
def test_equal_contenders_are_told_apart_at_most_one_time_in_twenty_in_each_metric(metric, pool):
    rng, scores = np.random.default_rng(0), pool.measured_by(metric).scores("nsga2")
    draws = [np.split(scores[:, :, rng.permutation(200)[:40]], 2, axis=2) for _ in range(500)]
    assert np.mean([set(st.marks([a], b)[0]) != {"="} for a, b in draws]) < 0.073
    assert (
        np.mean([rank_sum(a[:, [i]], b[:, [i]]).p < 0.05 for a, b in draws for i in (0, 1)]) < 0.067
    )


@pytest.fixture(scope="module")
def pool():
    """Many runs of one algorithm, some of them infeasible."""
    problems = [Problem(narrow, [0] * 6, 1, front=LINE), problem(bracket)]
    study = compare(["nsga2"], problems, 200, **QUIET | {"evaluations": 120})
    assert 0 < study.summary.infeasible["nsga2"] <= 200
    return study


def test_the_tests_do_not_depend_on_the_units():
    a, b = np.random.default_rng(0).random((2, 1, 1, 9))
    assert st.difference(a * 1e-15, b * 1e-15).p == pytest.approx(st.difference(a, b).p)


def test_the_feedback_check_follows_the_metric():
    study = compare(["survival"], problem(), 4, feedback=True, metric="igd", **QUIET)
    seeing, blind = (study.scores(name).mean() for name in study.contenders)
    assert study.feedback.gain.item() == pytest.approx((blind - seeing) / blind)
    assert "as a fall in IGD" in study.finding


def test_the_commands_report_a_finished_study_in_another_metric(folder, tmp_path, capsys):
    (tmp_path / "mine.py").write_text("def points(front):\n    return len(front)")
    for metric, label in (("igd+", "IGD+"), (f"{tmp_path}/mine.py:points", "points")):
        with pytest.raises(SystemExit) as stop:
            main(["show", str(folder), "--metric", metric, "--test", "rank-sum"])
        shown = capsys.readouterr().out
        assert stop.value.code == 0 and f"mean rank by {label}" in shown and "rank-sum" in shown


def test_the_table_comes_in_every_format(folder, tmp_path):
    study = dataclasses.replace(load_study(folder, metric="igd+"), name="study")
    study.write_report(tmp_path)
    table = study.tables()["comparison"]
    best = next(cell for cell in table.rows[0] if cell.endswith("*"))
    assert list(csv.reader((tmp_path / "comparison.csv").open()))[:4] == table.texts()[:4]
    page = (tmp_path / "report.html").read_text()
    assert f"<strong>{best}</strong>" in page and "<h1>Study</h1>" in page
    assert "median hypervolume" in page and "reference front" in page
    assert rf"\textbf{{{best[:10]}" in (tmp_path / "comparison.tex").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["", r"\usepackage{graphicx}"])
def test_the_tables_compile(folder, tmp_path, packages):
    load_study(folder, metric="igd+").write_report(tmp_path)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}{packages}\begin{{document}}\input{{tables}}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, check=True, input="")
    assert not packages or "Overfull \\hbox" not in (tmp_path / "paper.log").read_text()


def test_a_distance_that_is_given_as_a_function_is_warned_of(folder):
    def igd(front):
        return moocore.igd(front, LINE)

    def warned(metric):
        return any("counts as better" in w for w in load_study(folder, metric=metric).warnings)

    assert warned(igd) and not warned(len) and not warned("igd")


def test_another_test_keeps_the_metric(folder):
    study = load_study(folder, metric="igd").measured_by(test="rank-sum")
    assert (study.measure, study.test) == ("IGD", "rank-sum")


def test_another_reference_front_is_warned_of(tmp_path):
    compare(["nsga2"], Problem(slope, [0] * 3, 1, front=LINE), 1, out=tmp_path, **QUIET)
    with pytest.warns(UserWarning, match="reference front of slope has changed"):
        compare(["nsga2"], Problem(slope, [0] * 3, 1, front=LINE[::2]), 1, out=tmp_path, **QUIET)


def test_a_file_may_name_a_list_of_problems(tmp_path):
    (file := tmp_path / "mine.py").write_text("problems = ['pymoo:bnh', 'pymoo:tnk']")
    assert len(compare(["nsga2"], f"{file}:problems", 1, **QUIET).instances) == 2


def test_greek_letters_are_written_as_latex_knows_them():
    assert r"$\epsilon$-MOEA" in Table("", ["ε-MOEA"], []).latex()
