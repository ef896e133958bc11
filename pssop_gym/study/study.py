"""A finished study, as users meet it."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.files.writing import PathLike, check_output, write_atomically
from pssop_gym.output.tables import Table, markdown_text
from pssop_gym.study import analysis
from pssop_gym.study.data import StudyData
from pssop_gym.study.folder import StudyFolder

if TYPE_CHECKING:
    import pandas


class Study(StudyData):
    """The outcome of `compare`. Printing it gives its tables as Markdown.

    Attributes:
        name: That of its folder.
        instances: By name.
        reference: The contender that the others are tested against.
        choices: What each tuned baseline chose, as keywords of `solve`.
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
        records = [[None if r[key] != r[key] else r[key] for key in header] for r in self._overall]
        files = {
            "runs.csv": analysis.runs_table(self).csv(),
            "summary.csv": Table("", header, records).csv(),
            "instances.csv": tables["instances"].csv(),
            "tables.md": str(self),
            "tables.tex": "\n".join(table.latex() for table in tables.values()),
            "report.html": report_page(self, list(tables.values())),
        }
        paths = [check_output(Path(folder, name), overwrite=overwrite) for name in files]
        for path, text in zip(paths, files.values(), strict=True):
            write_atomically(path, text)

    def __str__(self) -> str:
        parts = [f"## {markdown_text(t.title)}\n\n{t.markdown()}" for t in self.tables().values()]
        return "\n".join([*(f"**{markdown_text(line)}**\n" for line in self.warnings), *parts])

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.contenders)} contenders, {len(self.rows):,} runs>"

    @cached_property
    def _overall(self) -> list[dict[str, Any]]:
        return analysis.overall(self)


def load_study(path: PathLike, *, reference: str | None = None) -> Study:
    """Open a study's folder. The others are tested against `reference`, by default the first.

    Returns:
        The study, with whatever runs it has so far.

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
    )
