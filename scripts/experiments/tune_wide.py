"""Choose the observation and the presets of PSSOP/WideGranularity-v0, on validation shops.

Each part is a study in --out, so a run that is stopped goes on where it was.
"""

from typing import Any

from common import QUICK_TRAINING, Experiment, Tables, tables_of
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


def features(run: Experiment) -> Tables:
    """What PPO and DQN gain from seeing more of a run than the paper's three numbers.

    Each sees the progress; or the hypervolume too; or all features of the run. There are two
    training seeds of 20,000 steps, and then 5 seeds on 48 validation shops of 28 jobs.
    """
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
    shops = run.either(SHOPS, "PSSOP1")
    study = run.compare("features", contenders, shops, SEEDS, training_seeds=2, **TRAINING)
    yield from tables_of(study)


def presets(run: Experiment) -> Tables:
    """Each agent's four trials, of one training seed and 20,000 steps. The best is its preset.

    They are scored with 5 seeds on 48 validation shops of 28 jobs.
    """
    contenders = {
        f"{agent}, rate {rate:g}, {setting} {value:g}": run.either(LAST_POLICY, QUICK_TRAINING)
        | {"agent": agent, "hyperparameters": {"learning_rate": rate, setting: value}}
        for agent, (rates, setting, values) in TRIALS.items()
        for rate in rates
        for value in values
    }
    shops = run.either(SHOPS, "PSSOP1")
    study = run.compare("presets", contenders, shops, SEEDS, training_seeds=1, **TRAINING)
    yield study.tables()["overall"]


if __name__ == "__main__":
    Experiment.main(__doc__, "tuning", features, presets)
