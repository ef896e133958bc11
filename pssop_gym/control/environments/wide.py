"""`PSSOP/WideGranularity-v0`: choose NCSEA's granularity from its whole range, ten times a run.

Action k, from 0 to 4: a child has d^(k/4) of its d keys mutated, on average. A continuous action
from -1 to 1 runs over the same range.
Observation: the paper's three numbers, progress, five features of the run, three of the task.
"""

from pathlib import Path

from pssop_gym.control.actions import position
from pssop_gym.control.description import Description
from pssop_gym.control.observation import STATE
from pssop_gym.search.paper import PaperEngine
from pssop_gym.search.pool import PARETO, PENALTY

LADDER = ("one key", "few keys", "some keys", "many keys", "every key")
RUN_FEATURES = ("hypervolume", "key spread", "newcomers", "last gain", "stall")
TASK_FEATURES = ("operations", "route length", "generations")
# Heavy mutation pays late, so nothing is discounted. Each agent's rate, and the setting that
# follows it, were chosen by scripts/experiments/tune_wide.py.
_WHOLE_RUN = {"gamma": 1.0, "reward_scale": 10.0}


def _on_the_ladder(action: float, keys: int) -> float:
    """Return how many keys mutate. A continuous action may lie between two discrete ones."""
    return keys ** (position(action, len(LADDER)) / (len(LADDER) - 1))


DESCRIPTION = Description(
    algorithms={
        "ncsea-wide": lambda name, *_: PaperEngine(name, (PARETO, PENALTY), _on_the_ladder)
    },
    actions=lambda _: LADDER,
    observed=(*STATE, "progress", *RUN_FEATURES, *TASK_FEATURES),
    options={"progress": True, "actions": "discrete", "decisions": 10},
    instance="train-jobs28",
    train_on="train-jobs28",
    population=40,
    shipped=Path(__file__).with_suffix(".policy"),
    presets={
        "paper-dqn": _WHOLE_RUN | {"learning_rate": 1e-3, "reward_scale": 50.0},
        "dqn": _WHOLE_RUN | {"learning_rate": 4e-3, "n_steps": 4},
        "qrdqn": _WHOLE_RUN | {"learning_rate": 4e-3, "n_steps": 4},
        "ppo": _WHOLE_RUN | {"learning_rate": 4e-3, "ent_coef": 0.01, "gae_lambda": 0.95},
        "a2c": _WHOLE_RUN
        | {
            "learning_rate": 4e-3,
            "ent_coef": 0.01,
            "gae_lambda": 0.95,
            "n_steps": lambda length: length,
        },
        "sac": _WHOLE_RUN | {"learning_rate": 1e-3, "n_steps": 10},
        "td3": _WHOLE_RUN | {"learning_rate": 1e-3, "n_steps": 4},
    },
)
