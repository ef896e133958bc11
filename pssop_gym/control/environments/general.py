"""`PSSOP/General-v0`: steer `ncsea-general` on any problem, twenty times a run.

An action is the mix of six operators, and how lenient, large and fertile population 2 is.
Observation: progress, the number of variables, and features of the run that need no unit.
"""

from pathlib import Path
from typing import Any

import numpy as np

from pssop_gym.control.description import Description
from pssop_gym.control.features import FEATURES, Feature, log_scale
from pssop_gym.general.engine import SETTINGS, GeneralEngine
from pssop_gym.general.features import NAMES
from pssop_gym.general.state import ACTION_SIZE, COUNT, OPERATORS, SHARPNESS

# Each preset is the best of three trials; see scripts/experiments/tune_general.py. Problems differ
# far more than an action changes a run, so agents learn from many runs at once.
_COMMON = {"envs": 64, "gamma": 1.0, "reward_scale": 10.0, "learning_rate": 1e-3, "group_size": 1}
_NETWORK = _COMMON | {"net_arch": [64, 64]}
_ON_POLICY = _NETWORK | {"ent_coef": 0.0, "policy_kwargs": {"log_std_init": -0.6}}
_OFF_POLICY = _NETWORK | {"batch_size": 256, "n_steps": 3}
_PRESETS: dict[str, dict[str, Any]] = {
    "group-ppo": {"envs": 128},
    "ppo": _ON_POLICY | {"gae_lambda": 0.7, "n_epochs": 4, "batch_size": 320},
    "a2c": _ON_POLICY | {"gae_lambda": 0.4, "n_steps": 5, "learning_rate": 2e-3},
    "dqn": _OFF_POLICY | {"gradient_steps": 2, "n_steps": 1},
    "qrdqn": _OFF_POLICY | {"gradient_steps": 2, "group_size": 4},
    "sac": _OFF_POLICY | {"ent_coef": 0.005, "group_size": 4},
    "td3": _OFF_POLICY | {"learning_rate": 3e-4, "action_noise": 0.5, "n_steps": 1},
    "paper-dqn": _COMMON | {"gradient_steps": 2, "gamma": 0.9},
}
_V0 = {"gamma": 1.0, "group_size": 4, "learning_rate": 1e-3}
_V0_ON_POLICY = _V0 | {"ent_coef": 0.0, "gae_lambda": 1.0}


def _variables(run: Any) -> float:
    return log_scale(run.problem.n_var, 1.0, 30.0)


def _feature(place: int) -> Feature:
    return lambda run: run.engine.features()[place]  # type: ignore[attr-defined]


def _by_survival(observation: Any) -> Any:
    """Each operator in proportion to how many of its children survived; else as the equal mix."""
    logits = np.log(observation[2 : 2 + COUNT] * COUNT) / SHARPNESS
    return [*logits.clip(-1, 1), *SETTINGS["equal mix"][COUNT:]]


DESCRIPTION = Description(
    algorithms={"ncsea-general": lambda _, options, __: GeneralEngine(bool(options["unique"]))},
    actions=lambda _: tuple(SETTINGS),
    action_size=ACTION_SIZE,
    action_labels=(*OPERATORS, "leniency", "size of population 2", "its share of children"),
    observed=("progress", "variables", *NAMES),
    observe=lambda run: [run.progress, _variables(run), *run.engine.features()],
    features=FEATURES
    | {"variables": _variables}
    | {name: _feature(place) for place, name in enumerate(NAMES)},
    options={"progress": True, "actions": "continuous", "decisions": 20, "unique": False},
    solve_options={"unique": True},
    rules={"survival": _by_survival},
    instance="general-train",
    train_on="general-train",
    population=40,
    shipped=Path(__file__).with_suffix(".policy"),
    earlier_shipped=Path(__file__).with_name("general-v0.policy"),
    presets=_PRESETS,
    earlier_presets={
        "paper-dqn": _V0,
        "dqn": _V0 | {"n_steps": 4},
        "qrdqn": _V0 | {"n_steps": 4},
        "ppo": _V0_ON_POLICY | {"n_epochs": 1, "policy_kwargs": {"log_std_init": -0.4}},
        "a2c": _V0_ON_POLICY | {"n_steps": lambda length: length},
        "sac": _V0 | {"n_steps": 10},
        "td3": _V0 | {"n_steps": 4},
    },
)
