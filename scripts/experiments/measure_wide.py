"""Measure the agents and the shipped policy of PSSOP/WideGranularity-v0, on test shops.

Each part is a study in --out, so a run that is stopped goes on where it was. The `standard` part
writes the stored results of `pssop benchmark` there too. The `mixed` part reads public instances
from the folder in PSSOP_BENCHMARKS (by default ../shared/instances).
"""

import dataclasses
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import joblib
import numpy as np

from common import QUICK_TRAINING, SB3_AND_THE_PAPERS, Experiment, Tables, tables_of
from pssop_gym import InstanceStream, Standings, load_instance
from pssop_gym.output.tables import Table
from pssop_gym.study import statistics as st
from pssop_gym.study.standings import REFERENCE
from pssop_gym.study.tracks import TRACKS, Track
from published import INSTANCES
from standings import against_baselines, gain, measure_track, validation_level

WIDE, TRACK = "ncsea-wide", TRACKS["wide"]
PROTOCOL = TRACK.protocol
PAPER = {"the paper's setting": "ncsea/fixed:0", "the paper's NCSEA": "ncsea/online-dqn"}
POPULATIONS = [20, 30, 40, 60, 100]
# By budget: the seeds on each of a group's shops. Cheap runs get more, as their margins are small.
MIXED_SEEDS = {2_500: 120, 10_000: 8, 40_000: 3}
MIXED_JOBS, MIXED_SHOPS = (14, 28, 56, 112), 12
QUICK_PROTOCOL = {
    "train_on": "train-jobs3",
    "steps": 1,
    "training_seeds": 2,
    "instances": "test:2",
    "seeds": 2,
    "evaluations": 880,
}
PUBLIC, PUBLIC_SEEDS = ("jsp/la21.txt", "jsp/ta01.txt", "fjsp/Mk08.fjs"), 400


def standard(run: Experiment) -> Tables:
    """The standard benchmark on shops, as `pssop benchmark` prints it."""
    folder = run.out / run.either("standard", "standard-quick")
    PROTOCOL.update(run.either({}, QUICK_PROTOCOL))
    tuning, training = run.either({}, {"validation_runs": 1}), run.either({}, QUICK_TRAINING)
    files = [folder / "sb3" / f"{seed}.policy" for seed in range(PROTOCOL["training_seeds"])]
    missing = (
        joblib.delayed(_plain_ppo)(k, file, TRACK)
        for k, file in enumerate(files)
        if not file.exists()
    )
    joblib.Parallel(run.jobs or -1)(missing)
    baselines = {
        REFERENCE: {"policy": "best-fixed"} | tuning,
        "best timetable": {"policy": "best-timetable"} | tuning,
        "random choice": "random",
    }
    with_size = {"policy": "best-fixed", "populations": POPULATIONS} | tuning
    contenders: dict[str, Any] = {"best fixed action and population": with_size, **PAPER}
    contenders |= {agent: {"agent": agent} | training for agent in SB3_AND_THE_PAPERS}
    contenders["ppo, gamma 0.5"] = {"agent": "ppo", "hyperparameters": {"gamma": 0.5}} | training
    contenders["ppo, SB3's defaults"] = {"policy": files}
    entries = measure_track(run, TRACK, baselines, contenders, folder)
    yield Standings(entries, TRACK).table()
    yield against_baselines("ppo", entries)


def settings(run: Experiment) -> Tables:
    """Why the paper's settings leave nothing to learn: its rates, and its population.

    *Falling* is the timetable from the heaviest of five rates to the lightest. The *ladder* is the
    rates of `ncsea-wide`. Scores are hypervolumes on 24 test shops of 28 jobs, with 10 seeds.
    """
    rows = []
    for rates, algorithm, falling in (
        ("the paper's", "ncsea", "3,2,0,1,4"),
        ("ladder", WIDE, "4,3,2,1,0"),
    ):
        for population in (100, 40):
            name = f"settings-{algorithm}-{population}"
            contenders = [f"schedule:{falling}", "fixed:all"]
            study = run.compare(
                name,
                contenders,
                run.either(PROTOCOL["instances"], "test:2"),
                10,
                algorithm=algorithm,
                population=population,
            )
            timetable, *fixed = map(study.scores, study.contenders)
            best = max(fixed, key=np.mean)
            rows.append(
                (
                    rates,
                    population,
                    f"{best.mean():.3f}",
                    f"{timetable.mean():.3f}",
                    gain(st.difference(timetable, best), best.mean()),
                )
            )
    yield Table("Hypervolume", ("rates", "population", "best fixed", "falling", "gain"), rows)


def suite(run: Experiment) -> Tables:
    """The shipped policy against the paper's NCSEA, with 60 seeds on the suite."""
    yield from tables_of(run.compare("suite", {"shipped": WIDE} | PAPER, "suite", 60))


def mixed(run: Experiment) -> Tables:
    """The shipped policy against each group's best fixed action, and against one timetable.

    A group is 12 test shops of one size and budget, or a public shop at 10,000 evaluations. Its
    best fixed action is picked in hindsight, which favours that action. The timetable is the best
    on `validation-mix`. A shop has 120 seeds at 2,500 evaluations, 8 at 10,000 and 3 at 40,000; a
    public one has 400.
    """
    tuned = run.compare(
        "timetable",
        [{"policy": "best-timetable"} | run.either({}, {"validation_runs": 1})],
        "test-0",
        1,
        algorithm=WIDE,
        train_on=run.either("train-mix", "train-mix-jobs3-evaluations400"),
    )
    (choice,) = tuned.choices.values()
    contenders = ["shipped=shipped", f"timetable={choice['policy']}", "fixed:all"]
    groups = {
        f"{jobs} jobs, {budget:,}": (
            InstanceStream("test", jobs, seed=1, evaluations=budget).take(
                run.either(MIXED_SHOPS, 1)
            ),
            seeds,
        )
        for jobs in MIXED_JOBS
        for budget, seeds in MIXED_SEEDS.items()
    }
    groups |= {
        Path(file).stem: ([load_instance(INSTANCES / file)], PUBLIC_SEEDS) for file in PUBLIC
    }
    rows, leads, levels = [], [], []
    for group, (shops, seeds) in groups.items():
        name = f"mixed-{group.replace(' jobs, ', '-').replace(',', '')}"
        study = run.compare(name, contenders, shops, seeds, algorithm=WIDE, report=False)
        shipped, timetable, *fixed = map(study.scores, study.contenders)
        # In hindsight, which can only count against the shipped policy.
        action = int(np.argmax([scores.mean() for scores in fixed]))
        best = fixed[action]
        gains = (gain(_by_shop(shipped, other), other.mean()) for other in (best, timetable))
        rows.append((group, f"{shipped.mean():.4f}", f"{best.mean():.4f} ({action})", *gains))
        leads.append(_by_shop(shipped, timetable))
        levels.append(timetable.mean())
    lead, level = _average(leads), float(np.mean(levels))
    rows.append(("all", f"{level + lead.value:.4f}", "", "", gain(lead, level)))
    header = ("group", "shipped", "best fixed (action)", "over it", "over the timetable")
    caption = f"The timetable is {choice['policy']}; p = {lead.p:.2g} overall."
    yield Table("Hypervolume by group", header, rows, caption)


def feedback(run: Experiment) -> Tables:
    """The shipped policy beside itself, blind, on the benchmark's shops.

    It has the benchmark's 15 seeds, and then those and 60 more.
    """
    shops = run.either(PROTOCOL["instances"], "test:2")
    for seeds in (15, 75):  # apart, as a study that is opened again reports all its seeds
        study = run.compare(f"feedback-{seeds}", ["shipped:wide"], shops, seeds, feedback=True)
        yield study.tables()["feedback"]._replace(title=f"With {seeds} seeds")


def demo(run: Experiment) -> Tables:
    """`make demo`, after the install and with no kernel compiled yet. It needs an idle machine."""
    script = Path(__file__).parents[1] / "demo.py"
    size = run.either([], ["--steps", "160", "--shops", "2", "--seeds", "2"])
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        printed = subprocess.check_output(
            [sys.executable, script, "--out", run.out / "demo", *size],
            env=os.environ | run.either({"NUMBA_CACHE_DIR": cache}, {}),
            encoding="utf-8",
        )
        seconds = round(time.perf_counter() - began)
    yield Table("The demo", ("seconds", "finding"), [(seconds, printed.splitlines()[-2])])


def _plain_ppo(seed: int, file: Path, track: Track) -> None:
    """SB3's PPO as its first example has it, with a validation after each update."""
    import torch
    from stable_baselines3 import PPO

    from pssop_agents import export_policy

    torch.set_num_threads(1)
    env = gym.make(
        "PSSOP/WideGranularity-v0",
        instance=track.protocol["train_on"],
        evaluations=track.protocol["evaluations"],
    )
    model = PPO("MlpPolicy", env, seed=seed, device="cpu")
    curve = []
    while model.num_timesteps < track.protocol["steps"]:
        policy = export_policy(model.learn(model.n_steps, reset_num_timesteps=False))
        curve.append([model.num_timesteps, validation_level(track, policy, threads=1)])
    dataclasses.replace(policy, provenance={**policy.provenance, "curve": curve}).save(file)


def _by_shop(ours: Any, theirs: Any) -> st.Mean:
    """The difference, with each shop's own spread, since some groups have few seeds."""
    return _average([st.difference(ours[:, [k]], theirs[:, [k]]) for k in range(ours.shape[1])])


def _average(means: Sequence[st.Mean]) -> st.Mean:
    """Of independent means. Their many variances pool, with Satterthwaite's degrees of freedom."""
    variances, freedoms = np.transpose([part for mean in means for part in mean.parts])
    denominator = (variances**2 / freedoms).sum()
    freedom = variances.sum() ** 2 / denominator if denominator else 1
    value = float(np.mean([mean.value for mean in means]))
    return st.Mean(value, ((variances.sum() / len(means) ** 2, freedom),))


if __name__ == "__main__":
    Experiment.main(__doc__, "wide", standard, settings, suite, mixed, feedback, demo)
