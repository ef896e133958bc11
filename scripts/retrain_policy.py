"""Retrain the policy that ships with ncsea-plus, on the train stream.

An action's effect on a run is small beside the differences between instances, which drown a
value function. So this is an evolution strategy: mirrored pairs of linear policies run on the
same instance and seed, and the weights move towards the better of each pair. With --open-loop
the same search, with the same effort, finds a schedule of actions that sees only the progress.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import joblib
import numpy as np

import pssop_gym
from pssop_gym.control.interface import OPERATOR, Interface
from pssop_gym.control.policy import SHIPPED, Layer, Policy, Scaling
from pssop_gym.jit import Floats

INTERFACE = Interface.of(OPERATOR)
ACTIONS = len(INTERFACE.actions)
# Roughly each feature's mean and spread in a run. The paper's three get wide spreads, and so
# small weights: they say more about the instance than about what to do next.
SCALING = Scaling(
    np.array([0.2, 0.5, 0.0, 0.5, 0.3, 0.15, 0.3]),
    np.array([0.4, 0.4, 1.0, 0.25, 0.3, 0.3, 0.5]),
    3.0,
)
SLOTS, INSTANCES, PAIRS = 10, 9, 8


def policy_of(weights: Floats, open_loop: bool, **provenance: object) -> Policy | str:
    if open_loop:
        return "schedule:" + ",".join(map(str, weights.argmax(axis=0)))
    layer = Layer(weights[:, 1:].astype(np.float32), weights[:, 0].astype(np.float32))
    return Policy(INTERFACE, (layer,), SCALING, provenance=provenance)


def advantages(index: int, weights: Floats, noise: Floats, open_loop: bool, seed: int) -> Floats:
    """On one instance: by how much each direction beats its opposite."""
    instance = pssop_gym.InstanceStream("train")[index]
    seeds = np.random.default_rng([seed, index]).integers(2**32, 2**62, PAIRS).tolist()
    scores = np.array(
        [
            [
                pssop_gym.solve(
                    instance, policy=policy_of(weights + sign * z, open_loop), seed=s
                ).hypervolume
                for sign in (1, -1)
            ]
            for z, s in zip(noise, seeds, strict=True)
        ]
    )
    gains = (scores[:, 0] - scores[:, 1]) / scores.max()
    # Hard instances count for more than easy ones, but not so much that they alone decide.
    return gains / np.sqrt(np.sqrt(np.mean(gains**2)) + 0.001)


def search(rounds: int, open_loop: bool, seed: int, jobs: int) -> Iterator[Floats]:
    rng = np.random.default_rng(seed)
    weights = np.zeros((ACTIONS, SLOTS if open_loop else 1 + len(SCALING.mean)))
    with joblib.Parallel(jobs) as parallel:
        for k in range(rounds):
            noise = rng.normal(size=(INSTANCES, PAIRS, *weights.shape))
            tasks = (
                joblib.delayed(advantages)(k * INSTANCES + i, weights, z, open_loop, seed)
                for i, z in enumerate(noise)
            )
            gains = np.array(parallel(tasks))
            weights = 0.98 * weights + 0.25 * np.tensordot(gains, noise, 2) / (
                np.linalg.norm(gains) or 1
            )
            print(f"round {k + 1} of {rounds}", flush=True)
            yield weights


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=SHIPPED, help="replaced, by default the shipped file"
    )
    parser.add_argument("--open-loop", action="store_true", help="print a schedule instead")
    parser.add_argument("--rounds", type=int, default=24)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    path = list(search(arguments.rounds, arguments.open_loop, arguments.seed, arguments.jobs))
    policy = policy_of(
        np.mean(path[len(path) // 2 :], axis=0),  # the later half, averaged, is the least noisy
        arguments.open_loop,
        agent="evolution strategy (scripts/retrain_policy.py)",
        trained_on="the train stream",
        episodes=2 * PAIRS * INSTANCES * arguments.rounds,
        seed=arguments.seed,
        pssop_gym=pssop_gym.__version__,
    )
    if isinstance(policy, Policy):
        policy.save(arguments.out, overwrite=True)
    print(policy)


if __name__ == "__main__":
    main()
