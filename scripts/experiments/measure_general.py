"""Measure the agents of PSSOP/General-v0, and its two tracks of the standard benchmark.

`long` and `standard` write the stored results of `pssop benchmark --track general-long` and
`--track general` into --out. `retraining` trains the shipped policy. A run that is stopped goes on
where it was.
"""

from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

import pssop_agents
from common import QUICK_TRAINING, SB3_AND_THE_PAPERS, Experiment, Tables
from pssop_agents.recipe import usual_validation_runs
from pssop_gym.control.agents import (
    AGENTS,
    validation_instances,
    validation_score,
    validation_source,
)
from pssop_gym.output.tables import Table
from pssop_gym.problems.loading import load_source
from pssop_gym.study import statistics as st
from pssop_gym.study.feedback import feedback_table
from pssop_gym.study.standings import REFERENCE, Standings
from pssop_gym.study.tracks import TRACKS, Track
from standings import against_baselines, gain, measure_track, run_track

QUICK_PROTOCOL = {"steps": 1, "training_seeds": 2, "instances": "general-test:2", "seeds": 2}
EQUAL_MIX = "fixed:equal mix"
RULES = {"survival rule": "survival", "random choice": "random"}
TIMETABLE = "group-ppo timetable"

# The arguments of `train` for the shipped policy, as the manual's command has them.
SHIPPED = {
    "instance": "general-train-objectives2+3+2+4+2+5-evaluations300+1000+usual+usual+usual+usual",
    "population": "auto",
    "reward": "log-igd+",
    "unique": True,
    "steps": 4_000_000,
    "validations": 1,
    "validation_runs": 1800,
}


def long(run: Experiment) -> Tables:
    """The track general-long of the standard benchmark, as `pssop benchmark` prints it.

    The *group-ppo timetable* is trained as `group-ppo` is, but sees only the progress and the
    number of variables.
    """
    track, tuning = _track(run, "general-long"), run.either({}, {"validation_runs": 1})
    training, folder = run.either({}, QUICK_TRAINING), run.out / run.either("long", "long-quick")
    agents: dict[str, Any] = {agent: {"agent": agent} | training for agent in AGENTS}
    agents[TIMETABLE] = agents["group-ppo"] | {"observation": ["progress", "variables"]}
    baselines = {REFERENCE: {"policy": "best-fixed"} | tuning, **RULES}
    baselines["best timetable"] = {"policy": "best-timetable"} | tuning
    run_track(run, track, {"group-ppo": agents["group-ppo"]}, folder, feedback=True)
    source = load_source(track.protocol["train_on"])
    runs = run.either(usual_validation_runs(source, track.protocol["steps"], "v1"), 1)
    entries = measure_track(run, track, baselines, agents, folder, runs)
    standings = Standings(entries, track)
    yield standings.table()
    yield Table(
        "Chosen on validation",
        ("baseline", "policy"),
        [(name, (entries[name].choice or {})["policy"]) for name in (REFERENCE, "best timetable")],
    )
    yield feedback_table(standings._feedback)
    scores = standings._samples
    leads = {name: st.difference(scores["group-ppo"], scores[name]) for name in (TIMETABLE, "ppo")}
    rows: list[Any] = [
        (name, gain(lead, scores[name].mean()), f"{lead.p:.2g}") for name, lead in leads.items()
    ]
    yield Table("group-ppo against its timetable, and PPO", ("over", "gain", "p"), rows)
    if not run.quick:
        yield _by_objectives(standings)
        yield _by_training(standings)


def _by_objectives(standings: Standings) -> Table:
    places = {
        2: slice(0, None, 2),
        3: slice(1, None, 6),
        4: slice(3, None, 6),
        5: slice(5, None, 6),
    }
    rows, base = [], standings._samples[REFERENCE]
    for name in standings.summary.index.drop(REFERENCE):
        pairs = [(standings._samples[name][..., some], base[..., some]) for some in places.values()]
        rows.append((name, *(gain(st.difference(a, b), b.mean()) for a, b in pairs)))
    return Table(
        f"Over the {REFERENCE}, by the number of objectives", ("contender", *map(str, places)), rows
    )


def _by_training(standings: Standings) -> Table:
    base, rows = standings.scores(REFERENCE)[:, ::2].mean(), []
    for agent in (*AGENTS, TIMETABLE):
        means = standings.scores(agent)[:, ::2].mean(axis=(1, 2))
        rows.append((agent, *(f"{mean / base - 1:+.1%}" for mean in means)))
    return Table("With two objectives, by training seed", ("agent", "0", "1", "2"), rows)


def retraining(run: Experiment) -> Tables:
    """The three trainings of `shipped:general`, of which the best on validation ships.

    They are scored on 1,800 validation problems of the kinds and budgets that they learned on.
    The shipped file records a slightly lower score, which counts only the final population on a
    small budget.
    """
    options: dict[str, Any] = SHIPPED | run.either({}, QUICK_TRAINING | {"steps": 1})
    folders = [run.out / run.either("shipped", "shipped-quick") / str(seed) for seed in range(3)]
    Parallel(run.jobs or -1)(delayed(_train)(folder, options) for folder in folders)
    runs = options["validation_runs"]
    problems = validation_instances(validation_source(load_source(options["instance"])), runs)
    policies: dict[str, Any] = {
        name: name for name in (EQUAL_MIX, "survival", "shipped:general-v0")
    }
    policies |= {f"training {folder.name}": folder / "best.policy" for folder in folders}
    scores = {
        name: validation_score(problems, runs, policy=policy, population="auto")
        for name, policy in policies.items()
    }
    rows = [
        (name, f"{x:.4f}", f"{x / (scores[EQUAL_MIX] or 1) - 1:+.1%}") for name, x in scores.items()
    ]
    yield Table("On validation", ("policy", "hypervolume", "over the equal mix"), rows)


def _train(folder: Path, options: dict[str, Any]) -> None:
    is_begun = (folder / "checkpoint.pt").exists()
    pssop_agents.train(
        "group-ppo", out=folder, resume=is_begun, seed=int(folder.name), threads=1, **options
    )


def standard(run: Experiment) -> Tables:
    """The track general of the standard benchmark, as `pssop benchmark` prints it."""
    track = _track(run, "general")
    rules = {"equal mix": EQUAL_MIX, **RULES}
    # Problems differ so much that a race needs more runs in each round than it does on shops.
    tuned = {
        REFERENCE: {"policy": "best-fixed", "validation_runs": run.either(1000, 1)},
        "best timetable": {"policy": "best-timetable", "validation_runs": run.either(1500, 1)},
    }
    training: Any = {**run.either({"validation_runs": 36}, QUICK_TRAINING), "preset": "v0"}
    agents = {agent: {"agent": agent} | training for agent in SB3_AND_THE_PAPERS}
    folder = run.out / run.either("standard", "standard-quick")
    runs = training["validation_runs"]
    entries = measure_track(run, track, tuned | rules, agents, folder, runs, "v0")
    yield Standings(entries, track).table()
    yield against_baselines("ppo", entries)


def _track(run: Experiment, name: str) -> Track:
    return TRACKS[name]._replace(protocol=TRACKS[name].protocol | run.either({}, QUICK_PROTOCOL))


if __name__ == "__main__":
    Experiment.main(__doc__, "general", long, retraining, standard)
