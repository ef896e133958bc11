"""Rerun the paper's Tables 1-3 and Figures 2-3 on our suite, and the ablation that it lacks.

Each part is a study in --out, so a run that is stopped goes on where it was.
"""

from pathlib import Path
from statistics import fmean

from scipy import stats

from common import QUICK_TRAINING, Experiment
from pssop_gym import SUITE, load_instance, plot_convergence, plot_median_fronts, solve
from pssop_gym.control.agents import DISCRETE_AGENTS
from pssop_gym.files.writing import write_atomically
from pssop_gym.output.figures import image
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


def comparators(run: Experiment) -> None:
    """Table 1, and Figures 2 and 3."""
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
    print(f"NCSEA after {early:,} evaluations: {fmean(scores):.4f}\n")


def run_times(run: Experiment) -> None:
    """Table 3. It is a small study of its own, for which the machine should be idle."""
    run.compare("table-3", NCSEA | {"NCSEA, fixed": "ncsea"} | OTHERS, "suite", 2)


def populations(run: Experiment) -> None:
    """Table 2."""
    variants = {"NCSEA1": "ncsea1/online-dqn", "NCSEA2": "ncsea2/online-dqn"}
    run.compare("table-2", NCSEA | variants, "suite", 30)


def control(run: Experiment) -> None:
    """Whether choosing the granularity helps. 340 seeds make a difference of 0.5% visible."""
    trained = [
        {"agent": agent} | run.either({"validations": 4}, QUICK_TRAINING)
        for agent in DISCRETE_AGENTS
    ]
    contenders = ["random", "fixed:all", "online-dqn", *trained]
    study = run.compare("ablation", contenders, "suite", 340, algorithm="ncsea", steps=20_000)
    for action in range(5):
        run.against(study, f"ncsea/fixed:{action}")


def peer(run: Experiment) -> None:
    """Our NSGA-II beside pymoo's."""
    shop, seeds = load_instance("PSSOP1"), range(run.either(150, 2))
    ours = [solve(shop, "nsga2", seed=seed).hypervolume for seed in seeds]
    theirs = [pymoo_nsga2(shop, seed) for seed in seeds]
    p = stats.mannwhitneyu(ours, theirs).pvalue
    print(f"NSGA-II on PSSOP1: ours {fmean(ours):.4f}, pymoo's {fmean(theirs):.4f}, p = {p:.2f}")


if __name__ == "__main__":
    Experiment.main(__doc__, "studies/paper", comparators, populations, run_times, control, peer)
