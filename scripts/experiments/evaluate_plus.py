"""Measure ncsea-plus and its shipped policy on the suite, the test stream and other shops.

Each part is a study in --out. The `benchmarks` part reads public instances from the folder in
PSSOP_BENCHMARKS (by default ../shared/instances), with their optima.csv.
"""

import csv
import random
from typing import Any

import numpy as np

from common import DISCRETE_AGENTS, QUICK_TRAINING, Experiment, Tables, tables_of
from pssop_gym import SUITE, InstanceStream, Study, load_instance, solve
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table
from pssop_gym.shop.windows import with_windows
from published import INSTANCES

HELD_OUT = ["suite", "test:36"]
FRESH = np.s_[-18:]  # these played no part in the design of ncsea-plus
# From `retrain_policy.py --open-loop`. On validation instances we found no better.
OPEN_LOOP = (0, 0, 3, 0, 0, 4, 2, 0, 1, 4, 3, 4, 1, 2, 3, 3, 4, 1, 2, 2, 4, 2, 2, 2, 2)
WINDOWS = {
    "early": {"span": (0.3, 0.9)},
    "late": {"span": (1.2, 2.0)},
    "far out": {"span": (4.0, 5.0)},
    "single dates": {"width": 0.0},
    "wide": {"width": 0.6},
}
BENCHMARKS = ("jsp/la21.txt", "fjsp/Mk08.fjs", "jsp/ta01.txt", "jsp/ta41.txt", "jsp/ta71.txt")


def quality(run: Experiment) -> Tables:
    """Against the exact fronts and every comparator, with 10 seeds on the suite and 36 test shops.

    The last 18 of those are *fresh*: they played no part in the design.
    The shipped policy started from a designed timetable.
    """
    others = ["ncsea", "nsga2", "trip", "emcmo", "cmoqlmt", "cmosma", "c3m", "random-search"]
    study = run.compare("quality", ["ncsea-plus", *others], HELD_OUT, 10)
    groups: dict[str, Any] = {
        "suite": np.s_[: len(SUITE)],
        "test": np.s_[len(SUITE) :],
        "fresh": FRESH,
        "flexible": [2, 3, *range(len(SUITE) + 1, len(study.instances), 3)],
    }
    rows = [
        (name, *(f"{study.scores(name)[:, k].mean():.4f}" for k in groups.values()))
        for name in study.contenders
    ]
    yield Table("Mean share of the exact front, by group", ("contender", *groups), rows)
    yield from tables_of(study)


def same_time(run: Experiment) -> Tables:
    """Against NCSEA on the same 42 shops, with 0.25 s of one core each, and 5 seeds."""
    both = ["ncsea-plus", "ncsea"]
    yield from tables_of(run.compare("same-time", both, HELD_OUT, 5, time_limit=0.25))


def control(run: Experiment) -> Tables:
    """The shipped policy, which started from a designed timetable, against simpler ones.

    These are the suite and 36 test shops, with 30 seeds, and 8 for the fixed actions. A *gap* is
    what the share of the exact front lacks to 1. To *close* 32% of a rival's gap is to leave one
    that is 32% smaller. The *open loop* is a timetable, trained from the same designed start.
    """
    schedule = "open loop=schedule:" + ",".join(map(str, OPEN_LOOP))
    fixed = run.compare("fixed", ["fixed:all"], HELD_OUT, 8)
    # These lie close together, so they need more seeds.
    mixed = run.compare("control", ["shipped", "random", schedule, "bandit"], HELD_OUT, 30)
    for title, instances in (("All 42 shops", np.s_[:]), ("The fresh 18", FRESH)):
        yield _gap_closed(fixed, mixed, instances)._replace(title=title)
    yield from tables_of(mixed)


def feedback(run: Experiment) -> Tables:
    """The shipped policy beside itself, blind, with 30 seeds on the suite and 36 test shops.

    It started from a designed timetable.
    """
    yield run.compare("feedback", ["ncsea-plus"], HELD_OUT, 30, feedback=True).tables()["feedback"]


def agents(run: Experiment) -> Tables:
    """Each agent on five training seeds of 15,680 steps (320 episodes), then 8 seeds on the suite.

    The shipped policy started from a designed timetable. Earliest timing is scored against the
    same exact fronts, which may wait.
    """
    training = run.either({"validations": 2, "validation_runs": 9, "envs": 8}, QUICK_TRAINING)
    entries = [
        "random",
        "fixed:all",
        "shipped",
        *({"agent": a} | training for a in DISCRETE_AGENTS),
    ]
    for timing in ("waiting", "earliest"):
        study = run.compare(f"agents-{timing}", entries, "suite", 8, timing=timing, steps=15_680)
        yield from tables_of(study, title=f"Timing {timing}")


def windows(run: Experiment) -> Tables:
    """Three test shops with each kind of window and no penalty limit, with 8 seeds.

    With L the makespan's lower bound, centres lie at 0.3-0.9 L (early), 1.2-2 L (late) or 4-5 L
    (far out); wide windows span 0.6 L. Scores are shares of what `exact` finds in 10 s on one
    core, so they can pass 1 where it proves nothing.
    The shipped policy started from a designed timetable.
    """
    shops = [
        with_windows(shop, random.Random(k), **rule).replace(name=f"{name} {k}", penalty_limit=None)  # type: ignore[arg-type]
        for name, rule in WINDOWS.items()
        for k, shop in enumerate(InstanceStream("test").take(3))
    ]
    exact = (
        run.compare("windows-exact", ["exact"], shops, 1, time_limit=10)
        .runs.groupby("instance")
        .first()
    )
    study = run.compare("windows", ["ncsea-plus", "ncsea-plus/random", "ncsea"], shops, 8)
    runs = study.runs
    runs["share"] = runs.hypervolume / runs.instance.map(exact.hypervolume)
    shares = runs.pivot_table("share", runs.instance.str[:-2], "contender", sort=False)
    proved = exact.proved.groupby(exact.index.str[:-2]).sum()
    rows = [
        (name, *(f"{x:.3f}" for x in row), f"{proved[name]} of 3")
        for name, row in shares.iterrows()
    ]
    yield Table("Shares", ("windows", *shares.columns, "fronts proved"), rows)
    yield study.tables()["differences"]


def benchmarks(run: Experiment) -> Tables:
    """Public job shops with seeded windows, against `exact` in the same time on one core each.

    The shops are by Lawrence (1984), Brandimarte (1993) and Taillard (1993). A cell is the mean
    hypervolume, and the best makespan's excess over the best known, which is from
    ScheduleOpt/benchmarks (CC BY-SA 4.0). There are 5 seeds, but 2 at 30 s and 1 on two cores.
    The shipped policy started from a designed timetable.
    """
    best = {
        row["file"]: int(row["upper_bound"])
        for row in csv.DictReader((INSTANCES / "optima.csv").read_text().splitlines())
    }
    shops = {file: load_instance(INSTANCES / file) for file in BENCHMARKS}
    both = ["ncsea-plus", "exact"]
    studies = {
        "10,000 evaluations": run.compare(
            "public", ["ncsea-plus", "ncsea-plus/random", "ncsea"], [*shops.values()], 5
        ),
        "1 s": run.compare("public-1s", both, [*shops.values()], 5, time_limit=1),
        "30 s": run.compare("public-30s", both, [*shops.values()], 2, time_limit=30),
    }

    def cell(file: str, area: float, makespan: float) -> str:
        return f"{area:.3f} (+{makespan / best[file] - 1:.1%})"

    rows = []
    for budget, study in studies.items():
        means = study.runs.groupby(["contender", "instance"])[
            ["hypervolume", "best_makespan"]
        ].mean()
        for name in study.contenders:
            cells = [cell(file, *means.loc[name, shop.name]) for file, shop in shops.items()]
            rows.append((budget, name, *cells))
    wide = {file: solve(shop, "exact", time_limit=30, threads=2) for file, shop in shops.items()}
    cells = [cell(file, r.hypervolume, r.objectives[0, 0]) for file, r in wide.items()]
    rows.append(("30 s, two cores", "exact", *cells))
    yield Table("By shop", ("budget", "contender", *(s.name for s in shops.values())), rows)
    for budget, study in studies.items():
        yield study.tables()["differences"]._replace(title=f"Against ncsea-plus, in {budget}")


def _gap_closed(fixed: Study, mixed: Study, instances: slice) -> Table:
    """The share of its rivals' gaps that each policy closes, by a stratified bootstrap.

    The best fixed action is chosen anew in each resample, which can only count against the others.
    """
    rng = np.random.default_rng(0)

    def mean_gaps(study: Study) -> Floats:
        """By contender: as measured in the first row, and resampled in the others."""
        gaps = 1 - np.concatenate([study.scores(name) for name in study.contenders])[:, instances]
        picks = rng.integers(gaps.shape[2], size=(2000, 1, *gaps.shape[1:]))
        samples = [gaps, *(np.take_along_axis(gaps, pick, axis=2) for pick in picks)]
        return np.array([sample.mean(axis=(1, 2)) for sample in samples])

    def cell(closed: Floats) -> str:
        low, high = np.quantile(closed[1:], [0.025, 0.975])
        return f"{closed[0]:.0%} [{low:.0%}, {high:.0%}]"

    held, gaps = mean_gaps(fixed), mean_gaps(mixed)
    by_name = dict(zip(mixed.contenders, gaps.T, strict=True))
    others = held.min(axis=1), by_name["ncsea-plus/random"], by_name["open loop"]
    rows = [
        (name, f"{gaps[0, k]:.2%}", *(cell(1 - gaps[:, k] / other) for other in others))
        for k, name in enumerate(mixed.contenders)
    ]
    rows += [(name, f"{held[0, k]:.2%}", "", "", "") for k, name in enumerate(fixed.contenders)]
    header = ("policy", "gap", "closed, of the best fixed action's", "random's", "the open loop's")
    return Table("", header, rows)


if __name__ == "__main__":
    Experiment.main(
        __doc__, "plus", quality, same_time, control, feedback, agents, windows, benchmarks
    )
