"""The processes and clusters that a study runs on. `solve(jobs=...)` shares them."""

from pssop_gym.own.workers import LOST, Runner, workers

__all__ = ["LOST", "Runner", "workers"]
