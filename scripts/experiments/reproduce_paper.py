"""Rerun the paper's Tables 1-3 and Figures 2-3 on our suite, and the ablation that it lacks.

Each part is a study in --out, so a run that is stopped goes on where it was. The figures go there
too; the manual has copies of them.
"""

import dataclasses
from statistics import fmean

from scipy import stats

from common import DISCRETE_AGENTS, QUICK_TRAINING, Experiment, Tables, tables_of
from pssop_gym import load_instance, solve
from pssop_gym.output.tables import Table
from pssop_gym.study.paper import reproduce
from pymoo_peer import pymoo_nsga2


def tables(run: Experiment) -> Tables:
    """What `pssop paper` prints. Its Table 3 needs an idle machine."""
    small = run.either({}, {"seeds": 2, "evaluations": 400, "population": 20})
    folder = run.out / run.either("tables", "tables-quick")
    yield from reproduce(folder, jobs=run.jobs, scheduler=run.scheduler, **small)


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
    Experiment.main(__doc__, "paper", tables, control, peer)
