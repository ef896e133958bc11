"""NCSEA in plain NumPy, to be read beside the paper and to be subclassed.

Zhang, Yue, Wang, Guo and Shao (2025), Frontiers in Mechanical Engineering 11:1529235. The numbers
of equations are the paper's. `paper.py` is the same algorithm compiled, and is tested against this.

Two populations of N each make N children, and both then select from themselves and all 2N
children. Population 1 seeks the feasible Pareto front, and is the result. Population 2 seeks the
smallest penalty, which draws the search towards feasible schedules. Between generations, an agent
observes population 1 (equations 11 to 13, in `engine.py`) and chooses how many keys mutate.
"""

from typing import Any

import numpy as np
from gymnasium import spaces

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.algorithm import Algorithm, Run

GRANULARITIES = (1.0, 0.5, 1.5, 2.0, 0.2)  # a key mutates with this probability, times 1/d
ETA = 20  # the distribution index of both the crossover and the mutation


class NCSEA(Algorithm):
    """The paper's algorithm as an `Algorithm` in plain NumPy. A subclass can replace any step.

    An action is one of the paper's five mutation granularities: a child's d keys each mutate with
    probability 1/d, 1/(2d), 3/(2d), 2/d or 1/(5d).

    Attributes:
        run: The facts of the run, which `start` was given.
        populations: The candidates, objectives and violations of each of the two populations.
    """

    action_space: spaces.Space[Any] | None = spaces.Discrete(len(GRANULARITIES))

    def start(self, run: Run) -> None:
        """Begin a run: keep `run`, and start with no populations."""
        self.run = run
        self.populations: list[tuple[Floats, Floats, Floats]] = []

    def ask(self, action: Any) -> Floats:
        """Return two random populations at first, and then their children, varied by `action`."""
        if not self.populations:
            return self.run.rng.random((2 * self.run.size, self.run.n_var))
        return np.concatenate([self.vary(self.choose_parents(k), action, k) for k in (0, 1)])

    def tell(self, candidates: Floats, objectives: Floats, violations: Floats) -> None:
        """Merge each population with all the children, and keep its N best."""
        if not self.populations:
            halves = np.array_split(np.arange(len(candidates)), 2)
            self.populations = [(candidates[i], objectives[i], violations[i]) for i in halves]
            return
        for k, members in enumerate(self.populations):
            pairs = zip(members, (candidates, objectives, violations), strict=True)
            x, f, v = map(np.concatenate, pairs)
            kept = np.arange(len(x))[self.survive(f, v.sum(axis=1), k)]  # CV(x) of equation 7
            self.populations[k] = x.take(kept, 0), f.take(kept, 0), v.take(kept, 0)

    def population(self) -> tuple[Floats, Floats, Floats]:
        """Return the candidates, objectives and violations of population 1, which is the result."""
        return self.populations[0]

    def choose_parents(self, k: int) -> Floats:
        """Return the candidates of N parents, drawn uniformly from population `k` (0 or 1)."""
        members = self.populations[k][0]
        return members[self.run.rng.integers(len(members), size=self.run.size)]

    def vary(self, parents: Floats, action: Any, k: int) -> Floats:
        """Return children of population `k`'s `parents`, crossed and mutated as `action` says."""
        return self.mutate(self.crossover(parents), GRANULARITIES[action or 0] / self.run.n_var)

    def crossover(self, parents: Floats) -> Floats:
        """Return as many children as there are parents, by simulated binary crossover.

        The first half of the parents mates with the second, and each key crosses half the time.
        """
        rng, pairs = self.run.rng, (len(parents) + 1) // 2
        children = np.concatenate([parents[:pairs], parents[-pairs:]])
        first, second = children.reshape(2, -1)  # the keys of each half, in one row
        keys = np.flatnonzero(rng.integers(2, size=len(first), dtype=bool))
        u, inward, side = rng.random((3, len(keys)), np.float32)
        # The spread is a uniform number to the power 1/(ETA + 1), or as often the reciprocal.
        beta = np.exp(np.copysign(np.log(1 - u), inward - 0.5) / (ETA + 1))
        p, q = first[keys], second[keys]
        middle, half = (p + q) / 2, np.copysign(beta, side - 0.5) * (p - q) / 2
        first[keys], second[keys] = middle + half, middle - half
        return children[: len(parents)].clip(0, 1)

    def mutate(self, children: Floats, probability: float | Floats) -> Floats:
        """Return a copy of `children` in which each key mutates polynomially with `probability`."""
        keys = np.flatnonzero(self.run.rng.random(children.shape) < probability)
        x, u = children.take(keys), self.run.rng.random(len(keys))
        weight, room = 2 * np.minimum(u, 1 - u), np.where(u < 0.5, x, 1 - x)
        step = 1 - (weight + (1 - weight) * (1 - room) ** (ETA + 1)) ** (1 / (ETA + 1))
        mutated = children.copy()
        mutated.put(keys, (x + np.copysign(step, u - 0.5)).clip(0, 1))
        return mutated

    def survive(self, objectives: Floats, violation: Floats, k: int) -> Any:
        """Return the positions of the N rows that population `k` keeps, given their scores.

        `violation` has one number for each row: the sum of its violations.
        """
        return survivors(objectives, violation, self.run.size, by_penalty=k == 1)


def survivors(objectives: Floats, violation: Floats, size: int, by_penalty: bool) -> Any:
    """Return the positions of the best rows. Ties go to the earlier row, which is the older."""
    if by_penalty:  # equation 10; a shop's violation rises with its penalty, the last objective
        return np.lexsort((objectives[:, -1], violation))[:size]
    limit = np.sort(violation)[:size][-1]
    surely = np.flatnonzero(violation < limit)  # equation 8: less violation wins
    tied = np.flatnonzero(violation == limit)  # equation 9: else Pareto dominance decides
    chosen = tied[best_fronts(objectives[tied], size - len(surely))]
    return np.sort(np.concatenate([surely, chosen]))


def best_fronts(objectives: Floats, size: int) -> Any:
    """Return the positions of whole non-dominated fronts, and then of the least crowded points."""
    # Ranks order the points as their objectives do, and are quicker to compare.
    small = np.min_scalar_type(objectives.size)
    ranks = np.array([np.sort(column).searchsorted(column) for column in objectives.T], small)
    total = ranks.sum(axis=0, dtype=small)
    better = total[:, None] < total  # [i, j]: point i is better than j in some objective,
    for rank in ranks:
        better &= rank[:, None] <= rank  # and worse in none
    dominates = better.view(np.uint8)
    kept, dominators = [], dominates.sum(axis=0, dtype=small)
    while size > 0 and len(front := np.flatnonzero(dominators == 0)):
        if len(front) > size:
            front = front[np.argsort(-crowding(objectives[front]), kind="stable")[:size]]
        kept.append(front)
        size -= len(front)
        dominators -= dominates[front].sum(axis=0, dtype=small)
        dominators[front] = 1  # so that they are not taken again
    return np.concatenate(kept)


def crowding(front: Floats) -> Floats:
    """Return each point's crowding distance: the gap between its neighbours in each objective."""
    distance = np.zeros(len(front))
    for column in front.T:
        order = np.argsort(column, kind="stable")
        values = column[order]
        if values[-1] > values[0]:
            distance[order[1:-1]] += (values[2:] - values[:-2]) / (values[-1] - values[0])
        distance[order[[0, -1]]] = np.inf
    return distance
