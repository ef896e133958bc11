"""A finished study, as users meet it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.files.writing import PathLike, write_files
from pssop_gym.output.tables import Table, markdown_text, records_table
from pssop_gym.study import analysis
from pssop_gym.study.data import StudyData, learning_curves
from pssop_gym.study.folder import StudyFolder
from pssop_gym.study.ranking import Place, finding, ranking

if TYPE_CHECKING:
    import pandas


class Study(StudyData):
    """The outcome of `compare`. Printing it gives its tables as Markdown.

    Attributes:
        name: That of its folder.
        instances: By name.
        reference: The contender that the others are tested against.
        choices: What each tuned baseline chose, as keywords of `solve`.
        curves: For each trained contender and training seed, the steps and the score of each
            validation.
    """

    @cached_property
    def runs(self) -> "pandas.DataFrame":
        """A row for each run."""
        import pandas

        table = analysis.runs_table(self)
        return pandas.DataFrame(table.rows, columns=table.header)

    @cached_property
    def summary(self) -> "pandas.DataFrame":
        """A row for each contender: its measures, and how it stands to the reference."""
        import pandas

        return pandas.DataFrame(self._overall).set_index("contender").sort_index(axis=1)

    @property
    def warnings(self) -> list[str]:
        """Failed or missing runs, and whatever else a reader must know."""
        return analysis.warnings(self)

    @cached_property
    def finding(self) -> str:
        """Who is first, and who is not told apart from it, in a sentence."""
        return finding(self, self._ranking)

    def tables(self) -> dict[str, Table]:
        """By name: "overall", "differences" (given two contenders), "instances", "choices" (given
        tuned baselines) and "times".
        """
        tables = {
            "overall": analysis.summary_table(self, self._overall),
            "differences": analysis.difference_table(self, self._overall),
            "instances": analysis.instance_table(self),
            "choices": analysis.choice_table(self),
            "times": analysis.time_table(self),
        }
        return {name: table for name, table in tables.items() if table.rows}

    def write_report(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write `report.html`, `tables.md`, `tables.tex` and the CSV files.

        Raises:
            PssopError: If a file exists and `overwrite` is false, or cannot be written.
        """
        from pssop_gym.study.report import report_page

        tables = self.tables()
        header = sorted(self._overall[0], key=lambda key: (key != "contender", key))
        files = {
            "runs.csv": analysis.runs_table(self).csv(),
            "summary.csv": records_table(self._overall, header).csv(),
            "instances.csv": tables["instances"].csv(),
            "tables.md": str(self),
            "tables.tex": "\n".join(table.latex() for table in tables.values()),
            "report.html": report_page(self, self._ranking, list(tables.values())),
        }
        write_files(folder, files, overwrite=overwrite)

    def __str__(self) -> str:
        parts = [f"## {markdown_text(t.title)}\n\n{t.markdown()}" for t in self.tables().values()]
        warned = (f"**{markdown_text(line)}**\n" for line in self.warnings)
        return "\n".join([*warned, f"{markdown_text(self.finding)}\n", *parts])

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.contenders)} contenders, {len(self.rows):,} runs>"

    @cached_property
    def _ranking(self) -> list[Place]:
        return ranking(self)

    @cached_property
    def _overall(self) -> list[dict[str, Any]]:
        return analysis.overall(self)


def load_study(path: PathLike, *, reference: str | None = None) -> Study:
    """Open a study's folder. The others are tested against `reference`, by default the first.

    Returns:
        The study, with whatever runs it has so far. Opening it runs no code.

    Raises:
        PssopError: If the folder holds no study, a damaged one, or no such `reference`.
    """
    folder = StudyFolder(path)
    settings, found = folder.settings(), folder.rows()
    names = [contender.name for contender in settings.contenders]
    return Study(
        folder.path.resolve().name,
        settings,
        {name: folder.instance(key) for name, key in settings.instances.items()},
        {key: found[key] for key in settings.runs() if key in found},
        names[0] if reference is None else one_of("reference", reference, names),
        {c.name: choice for c in settings.contenders if (choice := folder.choice(c))},
        {
            c.name: curves
            for c in settings.contenders
            if (curves := learning_curves(folder.provenances(settings, c)))
        },
    )
