"""Choose each agent's preset for PSSOP/General-v0, on validation problems alone."""

from typing import Any

from joblib import Parallel, delayed

import pssop_agents
from common import QUICK_TRAINING, Experiment, Tables
from pssop_gym.control.agents import validation_score
from pssop_gym.general.streams import ProblemStream
from pssop_gym.output.tables import Table

STEPS, ENVS, RUNS = 160_000, 64, 600
SEED = 100  # no result is measured with this training seed

_COMMON = {"gamma": 1.0, "reward_scale": 10.0, "learning_rate": 1e-3, "group_size": 1}
_NETWORK = _COMMON | {"net_arch": [64, 64]}
_ON_POLICY = _NETWORK | {
    "ent_coef": 0.0,
    "gae_lambda": 0.7,
    "policy_kwargs": {"log_std_init": -0.6},
}
_OFF_POLICY = _NETWORK | {"batch_size": 256, "n_steps": 3}
# By agent: the settings of the first trial, and what the third changes. The second pays each run
# for its lead over a group of four.
TRIALS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "ppo": (_ON_POLICY | {"n_epochs": 4, "batch_size": 320}, {"gae_lambda": 0.4}),
    "a2c": (_ON_POLICY | {"n_steps": 5, "learning_rate": 2e-3}, {"gae_lambda": 0.4}),
    "dqn": (_OFF_POLICY | {"gradient_steps": 2}, {"n_steps": 1}),
    "qrdqn": (_OFF_POLICY | {"gradient_steps": 2}, {"n_steps": 1}),
    "sac": (_OFF_POLICY | {"ent_coef": 0.005}, {"n_steps": 1}),
    "td3": (_OFF_POLICY | {"learning_rate": 3e-4, "action_noise": 0.5}, {"n_steps": 1}),
    "paper-dqn": (_COMMON | {"gradient_steps": 2}, {"gamma": 0.9}),
}


def _score(agent: str, settings: dict[str, Any], options: dict[str, Any]) -> float:
    policy = pssop_agents.train(
        agent, environment="general", hyperparameters=settings, seed=SEED, threads=1, **options
    )
    return float(policy.provenance["validation_hypervolume"])


def general(run: Experiment) -> Tables:
    """Three trials for each agent, of which the best is its preset in `PSSOP/General-v0`.

    A trial is one training of 160,000 steps on `general-train`, in 64 environments. Its last
    policy is scored on 600 validation problems, which leaves about one point of noise, beside that
    of the training. The first settings follow a prototype's findings. `group-ppo` had no trials
    here: it keeps the settings that its method was developed with, also on validation problems.
    """
    options = {"steps": STEPS, "envs": ENVS, "validations": 1, "validation_runs": RUNS}
    options |= run.either({}, QUICK_TRAINING | {"steps": 1})
    cases = [
        (agent, first, change)
        for agent, (first, third) in list(TRIALS.items())[: run.either(None, 1)]
        for change in ({}, {"group_size": 4}, third)
    ]
    tasks = (delayed(_score)(agent, first | change, options) for agent, first, change in cases)
    problems = ProblemStream("validation").take(options["validation_runs"])
    base = validation_score(problems, 1, 1, policy="fixed:equal mix")
    rows = []
    scores = Parallel(run.jobs or -1, return_as="generator")(tasks)
    for (agent, first, change), score in zip(cases, scores, strict=True):
        settings = ", ".join(f"{name}={value}" for name, value in (change or first).items())
        rows.append((agent, settings, f"{score / base - 1:+.1%}"))
        print(*rows[-1], flush=True)
    header = ("agent", "the first trial's settings, or what another changes", "over the equal mix")
    yield Table("Trials", header, rows)


if __name__ == "__main__":
    Experiment.main(__doc__, "tuning", general)
