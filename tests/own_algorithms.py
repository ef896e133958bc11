"""Algorithms as a user would write them."""

import numpy as np
from gymnasium import spaces

import pssop_gym


class Split(pssop_gym.NCSEA):
    """A granularity for each population."""

    action_space = spaces.MultiDiscrete([3, 3])

    def vary(self, parents, action, k):
        return self.mutate(self.crossover(parents), (0.01, 0.1, 1.0)[action[k]])


class Walk(pssop_gym.Algorithm):
    """Gaussian steps from the best, by violation and then by the sum of the objectives."""

    action_space = spaces.Box(np.float32([0.01, 0]), np.float32([0.5, 10]))

    def start(self, run):
        self.run, self.members, self.success, self.actions = run, None, 0.0, []

    def ask(self, action):
        self.actions.append(action)
        noise = self.run.rng.random((self.run.size, self.run.n_var))
        if self.members is None:
            return noise
        step = 0.1 if action is None else np.ravel(action)[0]
        return (self.members[0] + step * (noise - 0.5)).clip(0, 1)

    def tell(self, *scored):
        if self.members is not None:
            scored = [np.concatenate(pair) for pair in zip(scored, self.members, strict=True)]
        kept = np.lexsort((scored[1].sum(axis=1), scored[2].sum(axis=1)))[: self.run.size]
        self.members = [part[kept] for part in scored]
        self.success = float(np.mean(kept < self.run.size))

    def population(self):
        return self.members

    def features(self):
        return {"success": self.success}


class Unsteered(Walk):
    action_space = None


class Ladder(pssop_gym.NCSEA):
    """The wide environment's actions."""

    def vary(self, parents, action, k):
        return self.mutate(self.crossover(parents), self.run.n_var ** (action / 4 - 1))


def walk_in(space):
    return type("Walk", (Walk,), {"action_space": space})


def set_rate(algorithm, action):
    algorithm.mating.mutation.prob_var = algorithm.problem.n_var ** (action / 4 - 1)
