"""A finished study, as users meet it."""

import dataclasses
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.files.writing import PathLike, write_files
from pssop_gym.output.tables import Table, counted, html_summary, markdown_text, records_table
from pssop_gym.study import analysis, cautions
from pssop_gym.study.comparison import TESTS, comparison_table, instance_table
from pssop_gym.study.data import StudyData, learning_curves
from pssop_gym.study.feedback import Check, checks, feedback_frame, feedback_table, sentence
from pssop_gym.study.folder import StudyFolder
from pssop_gym.study.metrics import HYPERVOLUME, GivenMetric, read_metric
from pssop_gym.study.ranking import finding
from pssop_gym.study.roster import ran_on, roster_table, with_algorithms

if TYPE_CHECKING:
    import pandas


class Study(StudyData):
    """The runs of a study and their analysis, as `compare` and `load_study` return them.

    Printing a study gives its tables as Markdown.

    A run that finds no feasible point is counted in the tables, and never dropped:

    - Its hypervolume is 0.
    - Its IGD or IGD+ is that of a single point at the worst corner of the box. The corner is moved
      out if another run's points lie beyond it. If another run scores worse than that point, it
      ties with that run. If the problem has no reference front and no run finds a point, the worst
      corner is measured against the best corner.
    - A metric function of your own is not called for it. The run scores as far below the worst run
      on that problem as the best run is above the worst.

    Such a score can outweigh all others in a mean. The rank-sum test uses only that it is the
    worst.

    The rank-sum test needs independent values, and the runs of one trained policy are not
    independent trainings. So for an agent with five training seeds, the runs' seeds are split into
    five consecutive groups, and each policy gives one value: its mean on a group of its own. The
    other contender gives its means on the same groups. With fewer than four training seeds, the
    test can find no difference. The marks of a single trained policy hold for that policy alone.

    Attributes:
        name: The name of the study's folder.
        instances: The study's instances, by name.
        reference: The name of the contender that the others are tested against.
        choices: What each tuned baseline chose, as keywords of `solve`.
        curves: For each trained contender and training seed, the steps and the score of each
            validation.
        metric: What the runs are scored by, as it was given to `compare`.
        test: The test of the table by problem: "paired" or "rank-sum".
    """

    def measured_by(self, metric: GivenMetric | None = None, *, test: str | None = None) -> "Study":
        """Return a study of the same runs, scored by another metric or tested by another test.

        Args:
            metric: "hypervolume", "igd", "igd+" or your function of a front, as in `compare`; by
                default, this study's metric.
            test: "paired" or "rank-sum"; by default, this study's test.
        """
        metric = self.metric if metric is None else metric
        test = self.test if test is None else test
        return dataclasses.replace(self, metric=checked_measures(metric, test), test=test)

    @cached_property
    def runs(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each run."""
        import pandas

        table = analysis.runs_table(self)
        return pandas.DataFrame(table.rows, columns=table.header)

    @cached_property
    def summary(self) -> "pandas.DataFrame":
        """A DataFrame of each contender's overall scores, and its test against the reference."""
        import pandas

        return pandas.DataFrame(self._overall).set_index("contender").sort_index(axis=1)

    @property
    def warnings(self) -> list[str]:
        """Sentences on failed or missing runs, and on whatever else a reader must know."""
        return cautions.warnings(self)

    @cached_property
    def finding(self) -> str:
        """The study's conclusion in words.

        It says which contender is first, which are not significantly behind it, and what the
        feedback check found.
        """
        return " ".join(self._findings)

    @cached_property
    def feedback(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each contender of the feedback check.

        `seeing` is the contender's mean score, and `blind` its score with replayed actions. `gain`
        and `could_see`, the minimum detectable effect, are shares of the blind score.
        """
        return feedback_frame(self._feedback)

    def tables(self) -> dict[str, Table]:
        """Return the study's tables in a dictionary, by name.

        The names are "overall", "differences" (with two or more contenders), "feedback" (with the
        feedback check), "comparison", "instances", "choices" (with tuned baselines), "times",
        "problems" (with instances that are not shops) and "contenders".

        "comparison" is the field's usual table, with a row for each problem. "instances" has its
        means and marks with a row for each contender, and is the one table that is not printed.
        """
        tables = {
            "overall": analysis.summary_table(self, self._overall),
            "differences": analysis.difference_table(self, self._overall),
            "feedback": feedback_table(self._feedback),
            "comparison": comparison_table(self),
            "instances": instance_table(self),
            "choices": analysis.choice_table(self),
            "times": analysis.time_table(self),
        }
        tables = {n: with_algorithms(t, self.algorithms) for n, t in tables.items() if t.rows}
        if (problems := analysis.box_table(self)).rows:
            tables["problems"] = problems
        return tables | {"contenders": roster_table(self)}

    def write_report(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write `report.html`, `tables.md`, `tables.tex`, `comparison.tex` and the CSV files.

        Args:
            folder: The folder to write into.
            overwrite: Whether to replace files that exist.

        Raises:
            PssopError: If a file exists and `overwrite` is false, or cannot be written.
        """
        from pssop_gym.study.report import report_page

        tables = self.tables()
        header = sorted(self._overall[0], key=lambda key: (key != "contender", key))
        by_instance = tables.pop("instances")
        by_instance = by_instance._replace(
            header=[*by_instance.header, "algorithm"],
            rows=[[*row, self.algorithms[row[0]]] for row in by_instance.rows],
        )
        files = {
            "runs.csv": analysis.runs_table(self).csv(),
            "summary.csv": records_table(self._overall, header).csv(),
            "instances.csv": by_instance.csv(),
            "comparison.csv": tables["comparison"].csv(),
            "comparison.tex": tables["comparison"].latex(),
            "tables.md": str(self),
            "tables.tex": "\n".join(table.latex() for table in tables.values()),
            "report.html": report_page(self, self._findings, list(tables.values())),
        }
        write_files(folder, files, overwrite=overwrite)

    def __str__(self) -> str:
        parts = [f"## {markdown_text(t.title)}\n\n{t.markdown()}" for t in printed_tables(self)]
        warned = (f"**{markdown_text(line)}**\n" for line in self.warnings)
        found = (f"{markdown_text(line)}\n" for line in self._findings)
        return "\n".join([*warned, *found, *parts])

    def __repr__(self) -> str:
        contenders = counted(len(self.contenders), "contender")
        return f"<Study {self.name!r}: {contenders}, {counted(len(self.rows), 'run')}>"

    def _repr_html_(self) -> str:
        tables = self.tables()
        shown = [tables[name] for name in ("overall", "differences", "feedback") if name in tables]
        return html_summary([*self.warnings, *self._findings], shown)

    @cached_property
    def _findings(self) -> list[str]:
        """The `finding` in paragraphs."""
        decided = (r["contender"] for r in self._overall if r["verdict"] in ("better", "worse"))
        first = finding(self._ranking, self.measure, [{self.reference, name} for name in decided])
        if self._infeasible and self._infeasible == len(self._scores):
            first = "No run found a feasible point, so no contender is ahead of another."
        elif self._infeasible and self._metric is not HYPERVOLUME:
            first += f" {self._infeasible} run(s) found no feasible point, and get the worst score."
        if len(set(self.algorithms.values())) > 1:
            first = f"{first} {ran_on(self.algorithms)}".strip()
        if self.failures:
            first += f" {len(self.failures)} failed run(s) are left out."
        return [first, *map(sentence, self._feedback)]

    @cached_property
    def _feedback(self) -> list[Check]:
        twins = (contender for contender in self.settings.contenders if contender.blind_of)
        return checks(
            {str(t.blind_of): (self.scores(str(t.blind_of)), self.scores(t.name)) for t in twins},
            self._metric,
        )

    @cached_property
    def _overall(self) -> list[dict[str, Any]]:
        return analysis.overall(self)


def printed_tables(study: Study) -> list[Table]:
    return [table for name, table in study.tables().items() if name != "instances"]


def checked_measures(metric: GivenMetric, test: str) -> GivenMetric:
    """Refuse an unknown metric or test. Return the metric, with FILE.py:FUNCTION imported."""
    one_of("test", test, TESTS)
    return read_metric(metric).function or metric


def load_study(
    path: PathLike,
    *,
    reference: str | None = None,
    metric: GivenMetric = "hypervolume",
    test: str = "paired",
) -> Study:
    """Open the folder of a study that `compare` wrote.

    The folder stores the runs, but no choice of reference, metric or test. So a study can be
    reported in any metric without new runs.

    A study of an earlier format opens as it is, and `compare` can go on with it. Formats 1 and 2
    did not note what the training files held, so those are taken to be unchanged, with a warning.
    They recognise your own code only under the version of Python that stored it. Format 3 holds no
    scored points of its problems: it knows them by their code, and stores such points when it first
    goes on. All three keep the default policy, population and presets that they began with.

    Args:
        path: The study's folder.
        reference: The contender that the others are tested against; by default the first.
        metric: "hypervolume", "igd", "igd+" or your function of a front, as in `compare`.
        test: The test for the marks in the table by problem: "paired" or "rank-sum".

    Returns:
        The study, with whatever runs it has so far. Opening it runs no code.

    Raises:
        PssopError: If the folder holds no study, a damaged one, or no such `reference`.
    """
    metric, folder = checked_measures(metric, test), StudyFolder(path)
    settings, found = folder.settings(), folder.rows()
    names = [contender.name for contender in settings.contenders]
    originals = [contender for contender in settings.contenders if not contender.blind_of]
    provenances = {c.name: folder.provenances(settings, c) for c in originals}
    return Study(
        folder.path.resolve().name,
        settings,
        {name: folder.instance(key) for name, key in settings.instances.items()},
        {key: found[key] for key in settings.runs() if key in found},
        names[0] if reference is None else one_of("reference", reference, names),
        {c.name: choice for c in originals if (choice := folder.choice(c))},
        {name: curves for name, each in provenances.items() if (curves := learning_curves(each))},
        provenances,
        metric,
        test,
    )
