"""Choose the observation and the presets of PSSOP/WideGranularity-v0, on validation shops.

Each part is a study in --out, so a run that is stopped goes on where it was.
"""

from typing import Any

from common import QUICK_TRAINING, Experiment
from pssop_gym.control.environments.wide import RUN_FEATURES
from pssop_gym.control.observation import STATE

# These are not the validation shops by which a training run picks its best policy.
SHOPS, SEEDS = "validation-seed1-jobs28:48", 5
# The benchmark's budget. To save time, only the last policy of a training run is looked at.
TRAINING: dict[str, Any] = {"algorithm": "ncsea-wide", "steps": 20_000}
LAST_POLICY = {"validations": 1, "validation_runs": 1}

BASE = (*STATE, "progress")
OBSERVATIONS = {
    "progress": BASE,
    "hypervolume": (*BASE, "hypervolume"),
    "all": (*BASE, *RUN_FEATURES),
}
# The observation is chosen first, so it is measured with settings that owe nothing to it.
UNTUNED = {"ppo": {"learning_rate": 2e-3}, "dqn": {"learning_rate": 3e-3, "n_steps": 5}}
# Every agent gets four trials: two learning rates, by two values of one more setting.
TRIALS: dict[str, tuple[tuple[float, float], str, tuple[float, float]]] = {
    "ppo": ((1e-3, 4e-3), "ent_coef", (0.01, 0.04)),
    "a2c": ((4e-3, 16e-3), "ent_coef", (0.01, 0.04)),
    "dqn": ((1e-3, 4e-3), "n_steps", (4, 10)),
    "qrdqn": ((1e-3, 4e-3), "n_steps", (4, 10)),
    "paper-dqn": ((1e-3, 4e-3), "reward_scale", (10, 50)),
    "sac": ((1e-3, 4e-3), "n_steps", (4, 10)),
    "td3": ((1e-3, 4e-3), "n_steps", (4, 10)),
}


def features(run: Experiment) -> None:
    """What an on-policy and an off-policy agent gain from seeing more of a run."""
    contenders = {
        f"{agent}, {name}": {
            "agent": agent,
            "observation": observed,
            "hyperparameters": UNTUNED[agent],
        }
        | run.either(LAST_POLICY, QUICK_TRAINING)
        for agent in ("ppo", "dqn")
        for name, observed in OBSERVATIONS.items()
    }
    run.compare(
        "features", contenders, run.either(SHOPS, "PSSOP1"), SEEDS, training_seeds=2, **TRAINING
    )


def presets(run: Experiment) -> None:
    """Each agent's four trials. The one with the best mean is its preset."""
    contenders = {
        f"{agent}, rate {rate:g}, {setting} {value:g}": run.either(LAST_POLICY, QUICK_TRAINING)
        | {"agent": agent, "hyperparameters": {"learning_rate": rate, setting: value}}
        for agent, (rates, setting, values) in TRIALS.items()
        for rate in rates
        for value in values
    }
    run.compare(
        "presets", contenders, run.either(SHOPS, "PSSOP1"), SEEDS, training_seeds=1, **TRAINING
    )


if __name__ == "__main__":
    Experiment.main(__doc__, "studies/tuning", features, presets)
