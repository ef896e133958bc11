"""Retrain the policy that ships with ncsea-plus, on the train stream.

An action's effect on a run is small beside the differences between instances, which drown a
value function. So this is an evolution strategy: mirrored pairs of policies run on the same
instance and seed, and the weights move towards the better of each pair.

A policy scores each action in each slot of the budget, and adds weighted features to that. Runs
from nothing end far apart, so it starts from a schedule that did well on validation instances.
With --open-loop it uses no features, and prints the schedule that it ends with.
"""

import argparse
from pathlib import Path

import joblib
import numpy as np

import pssop_gym
from pssop_gym.control.interface import Interface
from pssop_gym.control.policy import SHIPPED, Layer, Policy
from pssop_gym.kernels.jit import Floats

INTERFACE = Interface.of("PSSOP/Operator-v0")
# Roughly each feature's mean and spread in a run. The paper's three get wide spreads, and so
# small weights: they say more about the instance than about what to do next.
FEEDBACK = {
    "convergence": (0.2, 0.4),
    "diversity": (0.5, 0.4),
    "feasibility": (0.0, 1.0),
    "stall": (0.3, 0.3),
    "last gain": (0.15, 0.3),
    "newcomers": (0.3, 0.5),
}
START = (0, 0, 3, 0, 0, 0, 3, 0, 1, 4, 3, 4, 1, 1, 4, 3, 4, 1, 2, 2, 4, 2, 2, 2, 2)
SLOTS, INSTANCES, PAIRS = len(START), 9, 8


def policy_of(weights: Floats, **provenance: object) -> Policy:
    """`weights` has a row for each action, and a column for each slot and then each feature."""
    # The hidden layer is fixed: a unit that flips as each later slot begins, and one per feature.
    units = [("progress", k / SLOTS - 0.005, 0.001) for k in range(1, SLOTS)]
    units += [(name, *scale) for name, scale in FEEDBACK.items()]
    features = INTERFACE.features or ()
    inner = [[1 / spread if f == name else 0.0 for f in features] for name, _, spread in units]
    shift = [-mean / spread for _, mean, spread in units]
    slots, feedback = weights[:, :SLOTS], weights[:, SLOTS:]
    outer = np.hstack([np.diff(slots) / 2, feedback / 2])
    bias = (slots[:, 0] + slots[:, -1]) / 2
    hidden = Layer(np.array(inner, np.float32), np.array(shift, np.float32), "tanh")
    last = Layer(outer.astype(np.float32), bias.astype(np.float32))
    return Policy(INTERFACE, (hidden, last), provenance=provenance)


def advantages(index: int, weights: Floats, noise: Floats, seed: int, evaluations: int) -> Floats:
    """On one instance: by how much each direction beats its opposite."""
    instance = pssop_gym.InstanceStream("train")[index]
    seeds = np.random.default_rng([seed, index]).integers(2**32, 2**62, PAIRS).tolist()
    scores = np.array(
        [
            pssop_gym.solve(
                instance, policy=policy_of(weights + sign * z), evaluations=evaluations, seed=s
            ).hypervolume
            for z, s in zip(noise, seeds, strict=True)
            for sign in (1, -1)
        ]
    )
    gains = (scores[::2] - scores[1::2]) / scores.max()
    # Hard instances count for more than easy ones, but not so much that they alone decide.
    return gains / np.sqrt(np.sqrt(np.mean(gains**2)) + 0.001)


def search(
    weights: Floats, rounds: int, feedback: bool, seed: int, evaluations: int, jobs: int
) -> list[Floats]:
    """The weights after each round."""
    path = []
    with joblib.Parallel(jobs) as parallel:
        for k in range(rounds):
            rng = np.random.default_rng([seed, k, 1])
            noise = rng.normal(size=(INSTANCES, PAIRS, *weights.shape))
            noise[..., SLOTS:] *= 0.5 if feedback else 0.0
            tasks = (
                joblib.delayed(advantages)(k * INSTANCES + i, weights, z, seed, evaluations)
                for i, z in enumerate(noise)
            )
            gains = np.array(parallel(tasks))
            step = np.tensordot(gains, noise, 2) / (np.linalg.norm(gains) or 1)
            weights = 0.98 * weights + 0.25 * step
            path.append(weights)
            print(f"round {k + 1} of {rounds}", flush=True)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=SHIPPED["shipped"], help="by default, the shipped file"
    )
    parser.add_argument("--open-loop", action="store_true", help="print a schedule instead")
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--evaluations", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    rounds, seed, feedback = arguments.rounds, arguments.seed, not arguments.open_loop
    start = np.zeros((len(INTERFACE.actions), SLOTS + len(FEEDBACK)))
    start[START, range(SLOTS)] = 1.5
    path = search(start, rounds, feedback, seed, arguments.evaluations, arguments.jobs)
    weights = np.mean(path, axis=0)  # less noisy than where the path ends
    if not feedback:
        print("schedule:" + ",".join(map(str, weights[:, :SLOTS].argmax(axis=0))))
        return
    policy_of(
        weights,
        agent="evolution strategy (scripts/experiments/retrain_policy.py)",
        trained_on="the train stream",
        started_from=START,
        episodes=2 * rounds * INSTANCES * PAIRS,
        seed=seed,
        pssop_gym=pssop_gym.__version__,
    ).save(arguments.out, overwrite=True)


if __name__ == "__main__":
    main()
