"""Each agent's hyperparameters, for an environment and the length of its episodes."""

from collections.abc import Mapping
from typing import Any

from pssop_agents.group_ppo import GroupSettings
from pssop_gym.control.agents import PRESETS
from pssop_gym.control.description import Description


def usual_envs(agent: str, environment: Description, version: str) -> int:
    """How many runs are stepped together, unless the user says."""
    return int(_own(agent, environment, version).get("envs", 32 if agent == "group-ppo" else 16))


def preset(
    agent: str, environment: Description, episode_length: int, envs: int, version: str = PRESETS[-1]
) -> dict[str, Any]:
    """Return an agent's default hyperparameters, with the environment's own `presets` on top.

    The discount here is short, which suits an environment where an action pays at once or not at
    all. Rollouts end with the episodes, so that training resumes exactly. Every learning rate
    falls linearly to zero.
    """
    rollout = episode_length * envs
    short = next(n for n in (8, 7, 6, 5, 4, 3, 2, 1) if episode_length % n == 0)
    can_be_halved = rollout % 2 == 0 and rollout > 2
    replaying = {
        "learning_rate": 3e-3,
        "buffer_size": 100_000,
        "learning_starts": rollout,
        "batch_size": 128,
        "train_freq": 1,
        "net_arch": [32, 32],
    }
    value_based = replaying | {
        "target_update_interval": rollout,
        "exploration_fraction": 0.5,
        "exploration_final_eps": 0.1,
    }
    by_agent: dict[str, dict[str, Any]] = {
        "paper-dqn": {
            "gamma": 0.2,
            "gradient_steps": 4,
            "batch_size": 128,
            "target_interval": episode_length,
        },
        "dqn": value_based,
        "qrdqn": value_based | {"n_quantiles": 16},
        "ppo": {
            "learning_rate": 2e-3,
            "n_steps": episode_length if rollout > 1 else 2,
            "batch_size": rollout // 2 if can_be_halved else max(rollout, 2),
            "n_epochs": 5,
            "gae_lambda": 0.8,
            "ent_coef": 0.01,
            "net_arch": [32, 32],
        },
        "a2c": {
            "learning_rate": 2e-3,
            "n_steps": short,
            "gae_lambda": 0.8,
            "ent_coef": 0.01,
            "normalize_advantage": short * envs > 1,
            "net_arch": [32, 32],
        },
        "sac": replaying | {"tau": 0.02, "ent_coef": "auto_0.1"},
        "td3": replaying | {"tau": 0.02, "action_noise": 0.3},
    }
    if agent == "group-ppo":
        usual = {"group_size": min(4, envs)} | vars(GroupSettings(net_arch=[64, 64]))
    else:
        usual = {"gamma": 0.5, "reward_scale": 100.0} | by_agent[agent]
    own = {k: v for k, v in _own(agent, environment, version).items() if k != "envs"}
    if agent == "ppo" and rollout % own.get("batch_size", 1):  # with other envs, it may not fit
        del own["batch_size"]
    return usual | {name: v(episode_length) if callable(v) else v for name, v in own.items()}


def _own(agent: str, environment: Description, version: str) -> Mapping[str, Any]:
    earlier = environment.earlier_presets if version == "v0" else None
    return (earlier or {}).get(agent) or environment.presets.get(agent, {})
