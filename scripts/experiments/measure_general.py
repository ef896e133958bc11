"""Measure the agents of PSSOP/General-v0, and its track of the standard benchmark.

`standard` writes the stored results of `pssop benchmark --track general` into --out, and `shipped`
adds the shipped policy's row to those, or else to the package's. `ppo` trains that agent for
longer, and uses no test problem. A run that is stopped goes on where it was.
"""

import dataclasses
import tempfile
from pathlib import Path
from typing import Any

from common import QUICK_TRAINING, Experiment, Tables, tables_of
from pssop_gym.control.agents import AGENTS, validation_instances, validation_score
from pssop_gym.general.streams import ProblemStream
from pssop_gym.study.standard import stored_entries
from pssop_gym.study.standings import REFERENCE
from pssop_gym.study.tracks import TRACKS, Track
from standings import against_baselines, run_track, store

TRACK = TRACKS["general"]
ALGORITHM = TRACK.protocol["algorithm"]
QUICK_PROTOCOL = {"steps": 1, "training_seeds": 2, "instances": "general-test:2", "seeds": 2}
RULES = {"equal mix": "fixed:equal mix", "survival rule": "survival", "random choice": "random"}
# Problems differ so much that a race needs more runs in each round than it does on shops.
TUNED = {
    REFERENCE: {"policy": "best-fixed", "validation_runs": 1000},
    "best timetable": {"policy": "best-timetable", "validation_runs": 1500},
}

# Neither those by which a training picks its best policy, nor those that chose the preset.
PROBLEMS = [f"general-validation-{k}" for k in range(2000, 2200)]
PPO_STEPS = 160_000  # under two minutes of one core


def standard(run: Experiment) -> Tables:
    """The standard benchmark on generated problems, without the shipped policy."""
    track = _track(run)
    tuning = run.either({}, {"validation_runs": 1})
    training = run.either({"validation_runs": 36}, QUICK_TRAINING)
    contenders: dict[str, Any] = {name: each | tuning for name, each in TUNED.items()}
    contenders |= RULES | {agent: {"agent": agent} | training for agent in AGENTS}
    entries = run_track(run, track, contenders, run.out / run.either("standard", "standard-quick"))
    for name in (*TUNED, *RULES):
        policy = RULES.get(name) or (entries[name].choice or {})["policy"]
        entries[name] = dataclasses.replace(entries[name], level=_validation(policy))
    store(run, track, entries)
    yield against_baselines("ppo", entries)


def shipped(run: Experiment) -> Tables:
    """The benchmark's table on generated problems, with the shipped policy's row measured anew."""
    track, measured = _track(run), run.out / TRACK.stored.name
    entries = stored_entries(track._replace(stored=measured) if measured.exists() else track)
    with tempfile.TemporaryDirectory() as folder:
        entries |= run_track(run, track, {"shipped policy": "shipped:general"}, Path(folder))
    yield store(run, track, entries)


def feedback(run: Experiment) -> Tables:
    """The shipped policy beside itself, blind, on the benchmark's problems and seeds."""
    problems, seeds = (_track(run).protocol[key] for key in ("instances", "seeds"))
    study = run.compare("feedback", ["shipped:general"], problems, seeds, feedback=True)
    yield study.tables()["feedback"]


def ppo(run: Experiment) -> Tables:
    """Whether PPO beats the equal mix after 160,000 steps, with its preset.

    There are three training seeds, and then 10 seeds on 200 validation problems.
    """
    agent = {"agent": "ppo"} | run.either({}, QUICK_TRAINING)
    study = run.compare(
        "ppo",
        {"equal mix": RULES["equal mix"], "ppo": agent},
        run.either(PROBLEMS, PROBLEMS[:1]),
        10,
        algorithm=ALGORITHM,
        steps=PPO_STEPS,
        training_seeds=run.either(3, 1),
        report=False,
    )
    yield from tables_of(study)


def _track(run: Experiment) -> Track:
    return TRACK._replace(protocol=TRACK.protocol | run.either({}, QUICK_PROTOCOL))


def _validation(policy: str) -> float:
    """The score on the very runs that `train` validates on."""
    problems = validation_instances(ProblemStream("validation"))
    return round(validation_score(problems, threads=1, algorithm=ALGORITHM, policy=policy), 5)


if __name__ == "__main__":
    Experiment.main(__doc__, "general", standard, shipped, feedback, ppo)
