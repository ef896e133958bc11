"""Choose the agents' presets for PSSOP/General-v0, and measure its track of the benchmark.

Each part is a study in --out, so a run that is stopped goes on where it was. `presets` uses
validation problems alone. `standard` writes the stored results of `pssop benchmark` there too.
"""

import dataclasses
from typing import Any

from common import QUICK_TRAINING, Experiment
from pssop_gym.control.agents import AGENTS, validation_instances, validation_score
from pssop_gym.general.streams import ProblemStream
from pssop_gym.study.standings import REFERENCE
from pssop_gym.study.tracks import TRACKS
from standings import against_baselines, run_track, store

TRACK = TRACKS["general"]
ALGORITHM = TRACK.protocol["algorithm"]
QUICK_PROTOCOL = {"steps": 1, "training_seeds": 2, "instances": "general-test:2", "seeds": 2}
RULES = {"equal mix": "fixed:equal mix", "survival rule": "survival", "random choice": "random"}
# Problems differ so much that a race needs more runs in each round than it does on shops.
TUNED = {
    REFERENCE: {"policy": "best-fixed", "validation_runs": 1000},
    "best timetable": {"policy": "best-timetable", "validation_runs": 2000},
}

# These are not the validation problems by which a training run picks its best policy.
PROBLEMS, SEEDS = [f"general-validation-{k}" for k in range(1000, 1150)], 2
LAST_POLICY = {"validations": 1, "validation_runs": 1}
# Every agent gets four trials: two learning rates, by two values of one more setting.
TRIALS: dict[str, tuple[tuple[float, float], str, tuple[float, float]]] = {
    "ppo": ((1e-3, 3e-3), "gamma", (0.8, 1.0)),
    "a2c": ((1e-3, 3e-3), "gamma", (0.8, 1.0)),
    "dqn": ((5e-4, 2e-3), "gamma", (0.8, 1.0)),
    "qrdqn": ((5e-4, 2e-3), "gamma", (0.8, 1.0)),
    "paper-dqn": ((5e-4, 2e-3), "gamma", (0.8, 1.0)),
    "sac": ((5e-4, 2e-3), "gamma", (0.8, 1.0)),
    "td3": ((5e-4, 2e-3), "gamma", (0.8, 1.0)),
}


def presets(run: Experiment) -> None:
    """Each agent's four trials. The one with the best mean is its preset."""
    contenders: dict[str, Any] = {
        f"{agent}, rate {rate:g}, {setting} {value:g}": run.either(LAST_POLICY, QUICK_TRAINING)
        | {"agent": agent, "hyperparameters": {"learning_rate": rate, setting: value}}
        for agent, (rates, setting, values) in TRIALS.items()
        for rate in rates
        for value in values
    }
    run.compare(
        "presets",
        {"equal mix": RULES["equal mix"]} | contenders,
        run.either(PROBLEMS, PROBLEMS[:1]),
        SEEDS,
        algorithm=ALGORITHM,
        steps=TRACK.protocol["steps"],
        training_seeds=1,
        report=False,
    )


def standard(run: Experiment) -> None:
    """The track's table."""
    track = TRACK._replace(protocol=TRACK.protocol | run.either({}, QUICK_PROTOCOL))
    tuning, training = run.either({}, {"validation_runs": 1}), run.either({}, QUICK_TRAINING)
    contenders: dict[str, Any] = {name: each | tuning for name, each in TUNED.items()}
    contenders |= RULES | {agent: {"agent": agent} | training for agent in AGENTS}
    contenders["shipped policy"] = "shipped:general"
    entries = run_track(run, track, contenders, run.out / run.either("standard", "standard-quick"))
    # It is trained for longer, so its curve does not belong beside the others.
    entries["shipped policy"] = dataclasses.replace(entries["shipped policy"], curves=[])
    for name in (*TUNED, *RULES):
        policy = RULES.get(name) or (entries[name].choice or {})["policy"]
        entries[name] = dataclasses.replace(entries[name], level=_validation(policy))
    print(against_baselines("ppo", entries).markdown())
    store(run, track, entries)


def _validation(policy: str) -> float:
    """The score on the very runs that `train` validates on."""
    problems = validation_instances(ProblemStream("validation"))
    return round(validation_score(problems, threads=1, algorithm=ALGORITHM, policy=policy), 5)


if __name__ == "__main__":
    Experiment.main(__doc__, "studies/general", presets, standard)
