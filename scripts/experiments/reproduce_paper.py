"""Rerun the paper's Tables 1-3 and Figures 2-3 on our suite, and the ablation that it lacks.

Each part is a study in --out, so a run that is stopped goes on where it was. The figures go there
too; the manual has copies of them.
"""

import dataclasses
from pathlib import Path
from statistics import fmean

from scipy import stats

from common import DISCRETE_AGENTS, QUICK_TRAINING, Experiment, Tables, tables_of
from pssop_gym import SUITE, load_instance, plot_convergence, plot_median_fronts, solve
from pssop_gym.files.writing import write_atomically
from pssop_gym.output.figures import image
from pssop_gym.output.tables import Table
from pssop_gym.study.report import panels
from pymoo_peer import pymoo_nsga2

NCSEA = {"NCSEA": "ncsea/online-dqn"}
OTHERS = {
    "TriP, DP-PPS": "trip",
    "EMCMO": "emcmo",
    "CMOQLMT": "cmoqlmt",
    "CMOSMA": "cmosma",
    "C3M": "c3m",
    "NSGA-II": "nsga2",  # this and the next are our additions
    "random search": "random-search",
}


def comparators(run: Experiment) -> Tables:
    """The paper's Table 1: its NCSEA beside the comparators, with 30 seeds on the suite."""
    study = run.compare("table-1", NCSEA | OTHERS, "suite", 30)
    figures = {
        "figure-2.png": panels(plot_convergence, study, SUITE),
        "figure-3.png": panels(plot_median_fronts, study, ("PSSOP2", "PSSOP5")),
    }
    for name, figure in figures.items():
        write_atomically(Path(run.out, name), image(figure, "png"))
    early = run.either(6000, 240)
    scores = [
        row["curve"][row["spent"].index(early)] / study.units[row["instance"]]
        for row in study.finished("NCSEA")
    ]
    yield from tables_of(study, "instances")
    yield Table("NCSEA early in a run", ("evaluations", "mean"), [(early, f"{fmean(scores):.4f}")])


def run_times(run: Experiment) -> Tables:
    """The paper's Table 3, from two seeds. It needs an idle machine."""
    study = run.compare("table-3", NCSEA | {"NCSEA, fixed": "ncsea"} | OTHERS, "suite", 2)
    yield study.tables()["times"]


def populations(run: Experiment) -> Tables:
    """The paper's Table 2: each population alone, with 30 seeds on the suite."""
    variants = {"NCSEA1": "ncsea1/online-dqn", "NCSEA2": "ncsea2/online-dqn"}
    yield from tables_of(run.compare("table-2", NCSEA | variants, "suite", 30), "instances")


def control(run: Experiment) -> Tables:
    """Whether choosing among the paper's granularities helps, on the suite.

    340 seeds make a difference of 0.005 visible. Each agent has five training seeds, of 20,000
    steps on the train stream. Actions 0 to 4 are 1/d, 1/(2d), 3/(2d), 2/d and 1/(5d).
    """
    trained = [
        {"agent": agent} | run.either({"validations": 4}, QUICK_TRAINING)
        for agent in DISCRETE_AGENTS
    ]
    contenders = ["random", "fixed:all", "online-dqn", *trained]
    study = run.compare("ablation", contenders, "suite", 340, algorithm="ncsea", steps=20_000)
    yield from tables_of(study)
    for action in range(5):
        yield dataclasses.replace(study, reference=f"ncsea/fixed:{action}").tables()["differences"]


def peer(run: Experiment) -> Tables:
    """Our NSGA-II beside pymoo's, on PSSOP1, by the rank-sum test."""
    shop, seeds = load_instance("PSSOP1"), range(run.either(150, 2))
    ours = [solve(shop, "nsga2", seed=seed).hypervolume for seed in seeds]
    theirs = [pymoo_nsga2(shop, seed) for seed in seeds]
    p = stats.mannwhitneyu(ours, theirs).pvalue
    row = len(seeds), f"{fmean(ours):.4f}", f"{fmean(theirs):.4f}", f"{p:.2f}"
    yield Table("Mean hypervolume", ("runs", "ours", "pymoo's", "p"), [row])


if __name__ == "__main__":
    Experiment.main(__doc__, "paper", comparators, populations, run_times, control, peer)
