"""Learning controllers for pssop-gym: the paper's DQN, and agents from Stable-Baselines3."""

from pssop_agents.dqn import OnlineDQN
from pssop_agents.export import export_policy
from pssop_agents.training import train
from pssop_agents.vec_env import SearchVecEnv
from pssop_agents.zoo import load_zoo_model

__all__ = ["OnlineDQN", "SearchVecEnv", "export_policy", "load_zoo_model", "train"]
