"""The paper's experiments: its Tables 1 to 3, its Figures 2 and 3, and which of its claims hold."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pssop_gym.files.writing import PathLike, write_files
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.figures import image
from pssop_gym.output.tables import Table, counted
from pssop_gym.study import statistics as st
from pssop_gym.study.comparison import comparison_table, marks_of
from pssop_gym.study.plots import plot_convergence, plot_median_fronts
from pssop_gym.study.report import panels
from pssop_gym.study.running import compare
from pssop_gym.study.study import Study

NCSEA = "NCSEA"
COMPARATORS = ("TriP", "EMCMO", "CMOQLMT", "CMOSMA", "DP-PPS", "C3M")  # in the paper's order
VARIANTS = ("NCSEA1", "NCSEA2")
BASELINE = "NSGA-II"  # which the paper leaves out
CONTENDERS = (
    {name: name.lower() for name in COMPARATORS}
    | {name: f"{name.lower()}/online-dqn" for name in (*VARIANTS, NCSEA)}
    | {BASELINE: "nsga2"}
)
SEEDS, QUICK_SEEDS = 30, 5
_FIGURE_3 = ("PSSOP2", "PSSOP5")
_FIGURE_2_TITLE = "Figure 2. The median hypervolume, in a band between the quartiles"
_FIGURE_3_TITLE = "Figure 3. The front of each algorithm's median run"
_EARLY = 0.6  # the share of the budget after which the paper says that NCSEA has caught up


def reproduce(out: PathLike, seeds: int = SEEDS, **options: Any) -> list[Table]:
    """Run the paper's experiments, and write its tables and figures into the folder `out`.

    The runs are a study in `out`/study, which goes on where it stopped. The `options` are those
    of `compare`. Returns the tables, of which the last is that of the claims.
    """
    folder = Path(out, "study")
    study = compare(
        CONTENDERS,
        "suite",
        seeds,
        out=folder,
        reference=NCSEA,
        test="rank-sum",
        report=False,
        **options,
    )
    main, variants = (_only(study, [*names, NCSEA]) for names in (COMPARATORS, VARIANTS))
    tables = {
        "table-1": comparison_table(main)._replace(title="Table 1. Mean of HV values"),
        "table-2": comparison_table(variants)._replace(title="Table 2. Each population alone"),
        "table-3": _run_times(main),
        "overall": _only(study, [*COMPARATORS, BASELINE, NCSEA])
        .tables()["differences"]
        ._replace(title="Beyond the paper: all shops together, against NCSEA"),
        "nsga2": comparison_table(_only(study, [BASELINE, NCSEA]))._replace(
            title="Beyond the paper: NSGA-II"
        ),
        "claims": _claims(main, variants),
    }
    files: dict[str, str | bytes] = {
        "tables.md": "\n".join(f"## {t.title}\n\n{t.markdown()}" for t in tables.values()),
        "figure-2.png": _figure(_FIGURE_2_TITLE, plot_convergence, main, list(main.instances)),
        "figure-3.png": _figure(_FIGURE_3_TITLE, plot_median_fronts, main, _FIGURE_3),
    }
    for name, table in tables.items():
        files |= {f"{name}.csv": table.csv(), f"{name}.tex": table.latex()}
    write_files(out, files, overwrite=True)
    return list(tables.values())


def _figure(title: str, plot: Any, study: Study, instances: Sequence[str]) -> bytes:
    """Draw a figure as PNG. NCSEA has the first colour, and a thick line above the others."""
    figure = panels(plot, _only(study, [NCSEA, *COMPARATORS]), instances)
    figure.suptitle(f"{title}. DP-PPS covers TriP, which is the same algorithm.", fontsize=10)
    for ax in figure.axes:
        for line in ax.lines[:1]:
            line.set(linewidth=2.2, zorder=3)
    return image(figure, "png")


def _only(study: Study, names: Sequence[str]) -> Study:
    """The same study, with only these contenders, in this order."""
    kept = [study.settings.contenders[study.contenders.index(name)] for name in names]
    rows = {key: row for key, row in study.rows.items() if key.contender in names}
    settings = dataclasses.replace(study.settings, contenders=kept)
    return dataclasses.replace(study, settings=settings, rows=rows)


def _seconds(study: Study, name: str, instance: str | None = None) -> float:
    return float(np.mean([row["seconds"] for row in study.finished(name, instance)]))


def _run_times(study: Study) -> Table:
    rows = [
        (instance, *(f"{_seconds(study, name, instance):.3g}" for name in study.contenders))
        for instance in study.instances
    ]
    caption = (
        "Seconds per run, on one core each. They reflect these implementations more than the "
        "algorithms, and are only as steady as the machine was."
    )
    return Table("Table 3. Mean runtime", ("problem", *study.contenders), rows, caption)


def _claims(main: Study, variants: Study) -> Table:
    rows = [
        (
            "NCSEA significantly beats all six comparators on all six shops (Table 1).",
            *_beats_all(main),
        ),
        ("It converges faster than they do (Figure 2).", *_converges_faster(main)),
        ("After 6,000 evaluations it is level with them after 10,000.", *_is_level_early(main)),
        ("Its median fronts dominate theirs on PSSOP2 and PSSOP5 (Figure 3).", *_dominates(main)),
        ("Two populations do better than either alone (Table 2).", *_beats_variants(variants)),
        ("Its run time is competitive (Table 3).", *_is_fast_enough(main)),
    ]
    caption = (
        "The paper's shops are unpublished, and these are reconstructions, so a claim that fails "
        "here may hold there. TriP and DP-PPS are the same algorithm. Claims over all shops are "
        "tested by paired t tests, with Holm's correction."
    )
    verdict = "verdict"
    if (seeds := len(main.settings.seeds)) < SEEDS:
        verdict = "provisional verdict"
        caption = (
            f"With {counted(seeds, 'seed')}, many true differences are missed, which can make a "
            f"false claim seem to hold in part. Leave out --quick for the paper's {SEEDS} seeds. "
            + caption
        )
    return Table("The paper's claims", ("claim", verdict, "what was found"), rows, caption)


def _verdict(held: int, cases: int) -> str:
    if held == cases:
        return "held"
    return "held in part" if held else "did not hold"


def _beats_all(study: Study) -> tuple[str, str]:
    marks = [mark for row in marks_of(study).values() for mark in row]
    won, lost = marks.count("-"), marks.count("+")
    means = np.array([study.scores(name).mean(axis=(0, 2)) for name in study.contenders])
    best = int((means.argmax(axis=0) == study.contenders.index(NCSEA)).sum())
    return _verdict(won, len(marks)), (
        f"It is significantly better in {won} of the {len(marks)} cells, and worse in {lost}. It "
        f"has the best mean on {best} of the {len(study.instances)} shops."
    )


def _curves(study: Study, name: str, shares: Floats) -> Floats:
    """Each run's hypervolume at these shares of the budget, averaged. It is shaped as `scores`."""

    def level(row: dict[str, Any]) -> float:
        values = np.interp(shares * row["spent"][-1], row["spent"], row["curve"])
        return float(values.mean()) / study.units[row["instance"]]

    return np.array([[list(map(level, study.finished(name, each))) for each in study.instances]])


def _against(ours: Floats, others: dict[str, Floats]) -> tuple[dict[str, int], str]:
    """How many of the others NCSEA is ahead of (+), behind (-) and level with (=); and in words."""
    leads = [st.difference(ours, scores) for scores in others.values()]
    marks = list(map(st.mark, [lead.value for lead in leads], st.holm([lead.p for lead in leads])))
    words = {"+": "ahead of", "=": "not told apart from", "-": "behind"}
    names = {mark: [n for n, m in zip(others, marks, strict=True) if m == mark] for mark in words}
    parts = [f"{words[mark]} {', '.join(names[mark])}" for mark in words if names[mark]]
    return {mark: len(names[mark]) for mark in words}, "; ".join(parts)


def _converges_faster(study: Study) -> tuple[str, str]:
    shares = np.linspace(0.02, 1, 50)
    others = {name: _curves(study, name, shares) for name in COMPARATORS}
    counts, words = _against(_curves(study, NCSEA, shares), others)
    return _verdict(counts["+"], len(others)), f"By its mean hypervolume over a run, it is {words}."


def _is_level_early(study: Study) -> tuple[str, str]:
    early = _curves(study, NCSEA, np.array([_EARLY]))
    counts, words = _against(early, {name: study.scores(name) for name in COMPARATORS})
    held = counts["+"] + counts["="]
    return _verdict(held, len(COMPARATORS)), f"It then scores {early.mean():.3f}, and is {words}."


def _dominates(study: Study) -> tuple[str, str]:
    def median_front(name: str, instance: str) -> Floats:
        ranked = sorted(study.finished(name, instance), key=lambda row: row["hypervolume"])
        return np.reshape(ranked[(len(ranked) - 1) // 2]["front"], (-1, 2))

    def is_covered(name: str, instance: str) -> bool:
        ours = median_front(NCSEA, instance)
        return all((ours <= point).all(axis=1).any() for point in median_front(name, instance))

    covers = [is_covered(name, instance) for instance in _FIGURE_3 for name in COMPARATORS]
    held = sum(covers)
    found = f"Its front matches or beats every point of the other in {held} of {len(covers)} pairs."
    return _verdict(held, len(covers)), found


def _beats_variants(study: Study) -> tuple[str, str]:
    counts, words = _against(study.scores(NCSEA), {name: study.scores(name) for name in VARIANTS})
    verdict = "did not hold" if counts["-"] else _verdict(counts["+"], len(VARIANTS))
    return verdict, f"It is {words}."


def _is_fast_enough(study: Study) -> tuple[str, str]:
    ours, theirs = _seconds(study, NCSEA), [_seconds(study, name) for name in COMPARATORS]
    found = f"It takes {ours:.2g} s, and the others {min(theirs):.2g} to {max(theirs):.2g} s."
    return _verdict(int(ours <= max(theirs)), 1), found
