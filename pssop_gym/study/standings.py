"""The standard benchmark's table and learning curves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.files.writing import PathLike, write_files
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table, html_summary, markdown_text, records_table
from pssop_gym.study import statistics as st
from pssop_gym.study.data import learning_curves
from pssop_gym.study.feedback import Check, checks, feedback_frame, sentence
from pssop_gym.study.ranking import Ranking
from pssop_gym.study.tracks import TRACKS, Track

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

REFERENCE = "best fixed action"


@dataclass(frozen=True)
class Entry:
    """A contender's results.

    Attributes:
        scores: The hypervolumes, indexed by (training seed, instance, seed).
        steps: For how many steps it was trained, if that is known.
        curves: For each training seed, the steps and the score of each validation.
        level: A baseline's score on the runs that the curves are from.
        choice: What a tuned baseline chose.
        blind_of: In the feedback check, the contender whose actions this one replays.
        broken_rule: Why the contender is not ranked, if it is not, in words that follow "it was".
    """

    scores: Floats
    steps: int | None = None
    curves: list[Any] = field(default_factory=list)
    level: float | None = None
    choice: dict[str, Any] | None = None
    algorithm: str = "ncsea-wide"
    blind_of: str | None = None
    broken_rule: str | None = None

    @classmethod
    def of(cls, scores: Floats, provenances: Sequence[Mapping[str, Any]]) -> "Entry":
        curves = learning_curves(provenances)
        steps = [p.get("steps") for p in provenances] + [curve[-1][0] for curve in curves]
        return cls(scores, max((n for n in steps if isinstance(n, int)), default=None), curves)


@dataclass(frozen=True, repr=False, eq=False)
class Standings:
    """The results of the standard benchmark, which `benchmark` returns.

    Printing the standings gives their table as Markdown.
    """

    _entries: dict[str, Entry]
    _track: Track = TRACKS["wide"]

    @cached_property
    def summary(self) -> "pandas.DataFrame":
        """A DataFrame with a row of results for each contender, the best first."""
        import pandas

        return pandas.DataFrame(self._records).set_index("contender")

    def scores(self, contender: str) -> Floats:
        """Return a contender's hypervolumes, indexed by (training seed, instance, seed).

        Args:
            contender: The contender's name, as in the table.
        """
        return self._entries[one_of("contender", contender, self._entries)].scores

    def table(self) -> Table:
        """Return the `Table` of the standings, as it is printed."""
        rows = [
            (
                r["contender"],
                "{mean:.4f} [{mean_low:.4f}, {mean_high:.4f}]".format(**r),
                ""
                if math.isnan(r["gain"])
                else "{gain:+.1%} [{gain_low:+.1%}, {gain_high:+.1%}]".format(**r),
                f"{r['wins']} of {r['training_seeds']}" if r["training_seeds"] > 1 else "",
                f"{r['steps']:,}" if r["steps"] else "",
                r["group"],
            )
            for r in self._records
        ]
        header = (
            "contender",
            "hypervolume",
            f"over the {REFERENCE}",
            "seeds that win",
            "steps",
            "group",
        )
        caption = (
            f"Means over the test {self._track.things}, with 95% intervals. A training seed wins "
            f"if its policy beats the {REFERENCE} significantly. Contenders that share a letter "
            "are not told apart, by paired t tests "
        )
        if self._track.samples_instances:
            caption += (
                "of all pairs, at a false discovery rate of 5% (Benjamini and Hochberg). Tests and "
                f"intervals count how the {self._track.things} and the trainings differ."
            )
        else:
            caption += "with Holm's correction over all pairs."
        algorithms = {name: entry.algorithm for name, entry in self._entries.items()}
        others = [f"{name} on {a}" for name, a in algorithms.items() if a != algorithms[REFERENCE]]
        caption += f" All ran on {algorithms[REFERENCE]}"
        caption += f", but {', and '.join(others)}." if others else "."
        rules = {name: entry.broken_rule for name, entry in self._entries.items()}
        for rule in filter(None, dict.fromkeys(rules.values())):
            names = [name for name in rules if rules[name] == rule]
            caption += f" Not ranked, as {rule}: {', '.join(names)}."
        return Table(self._track.title, header, rows, caption)

    @cached_property
    def finding(self) -> str:
        """The feedback check's conclusion in words. It is empty if no check was asked for."""
        return " ".join(map(sentence, self._feedback))

    @cached_property
    def feedback(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each contender of the feedback check, as in a `Study`."""
        return feedback_frame(self._feedback)

    def plot(self) -> "Figure":
        """Return a figure of each trained contender's learning curves, beside the baselines."""
        from pssop_gym.study.report import learning_panels

        entries = {r["contender"]: self._entries[r["contender"]] for r in self._records}
        return learning_panels(
            {name: entry.curves for name, entry in entries.items() if entry.curves},
            {name: entry.level for name, entry in entries.items() if entry.level is not None},
        )

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write `table.md`, `table.tex`, `summary.csv` and `curves.png`.

        Args:
            folder: The folder to write into.
            overwrite: Whether to replace files that exist.

        Raises:
            PssopError: If a file exists and `overwrite` is false, or cannot be written.
        """
        from pssop_gym.output.figures import image

        files: dict[str, str | bytes] = {
            "table.md": str(self),
            "table.tex": self.table().latex(),
            "summary.csv": records_table(self._records).csv(),
            "curves.png": image(self.plot(), "png"),
        }
        write_files(folder, files, overwrite=overwrite)

    def __str__(self) -> str:
        table = self.table().markdown()
        return f"{table}\n{markdown_text(self.finding)}\n" if self.finding else table

    def __repr__(self) -> str:
        return f"<Standings of {len(self._entries)} contenders>"

    def _repr_html_(self) -> str:
        return html_summary([self.finding], [self.table()])

    @cached_property
    def _feedback(self) -> list[Check]:
        twins = {entry.blind_of: name for name, entry in self._entries.items() if entry.blind_of}
        return checks({name: (self._samples[name], self._samples[twins[name]]) for name in twins})

    @cached_property
    def _samples(self) -> dict[str, Floats]:
        """The scores, with what the statistics treat as a sample on the last axis."""
        axis = 1 if self._track.samples_instances else 2
        return {name: entry.scores.swapaxes(axis, 2) for name, entry in self._entries.items()}

    @cached_property
    def _records(self) -> list[dict[str, Any]]:
        unranked = [name for name, entry in self._entries.items() if entry.broken_rule]
        correct = st.false_discovery if self._track.samples_instances else st.holm
        ranking = Ranking(self._samples, unranked, correct=correct)
        base, records = self._samples[REFERENCE], []
        for name in (*ranking.order, *unranked):
            entry = self._entries[name]
            gain = ranking.lead(name, REFERENCE).share_of(ranking.means[REFERENCE].value)
            leads = [st.difference(row[None], base) for row in self._samples[name]]
            significant = st.holm([lead.p for lead in leads]) < st.ALPHA
            records.append(
                {
                    "contender": name,
                    **ranking.means[name].columns("mean"),
                    **(st.UNKNOWN if name == REFERENCE else gain).columns("gain"),
                    "training_seeds": len(leads),
                    "wins": int((significant & [lead.value > 0 for lead in leads]).sum()),
                    "steps": entry.steps,
                    "group": ranking.groups.get(name, "not ranked"),
                    "algorithm": entry.algorithm,
                }
            )
        return records
