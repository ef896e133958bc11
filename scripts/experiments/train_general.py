"""Train the policy that ships with ncsea-general, from scratch and on generated problems alone.

It is PPO. Problems differ far more than an action changes a run, so each is run several times
from one seed, and the critic is shown how the other runs went. The policy sees only its own run.
With --timetable it sees only the progress and the number of variables, and all else is the same.
"""

import argparse
import math
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

import pssop_gym
from pssop_gym.control.episode import Episode
from pssop_gym.control.interface import Interface
from pssop_gym.control.policy import Layer, Policy
from pssop_gym.files.writing import check_output
from pssop_gym.general.streams import ProblemStream
from pssop_gym.search.budget import Budget

FULL = Interface.of("PSSOP/General-v0")
BLIND = Interface.of(FULL.environment, observation=["progress", "variables"])
DESCRIPTION, STEPS = FULL.description, FULL.decisions or 0
PROBLEMS, RUNS = 32, 4  # of a round, and of each problem
HIDDEN, EPOCHS, BATCH = 64, 4, 640
RATE, CLIP, TRACE = 2e-3, 0.2, 0.85
FIRST_NOISE, LAST_NOISE = 0.6, 0.25
SCALE = 10.0  # of a hypervolume, for the critic

Tensor = torch.Tensor


class Network:
    def __init__(self, rng: np.random.Generator, inputs: int, outputs: int) -> None:
        sizes = pairwise([inputs, HIDDEN, HIDDEN, outputs])
        weights = [rng.normal(0, n**-0.5, (m, n)) for n, m in sizes]
        weights[-1] *= 0.01
        self.layers = [(_learned(w), _learned(np.zeros(len(w)))) for w in weights]
        self.parameters = [each for layer in self.layers for each in layer]

    def __call__(self, x: Tensor) -> Tensor:
        for weight, bias in self.layers[:-1]:
            x = torch.tanh(x @ weight.T + bias)
        weight, bias = self.layers[-1]
        return x @ weight.T + bias


class Round(NamedTuple):
    """By step, problem and run."""

    observations: Tensor
    actions: Tensor
    means: Tensor  # of the actions
    hints: Tensor  # for the critic
    gains: Tensor  # by problem and run: the final hypervolume, less the other runs'


def play(actor: Network, seen: int, noise: float, rng: np.random.Generator) -> Round:
    episodes = []
    for index, seed in rng.integers(2**40, size=(PROBLEMS, 2)).tolist():
        problem = ProblemStream("train")[index]
        budget = Budget(DESCRIPTION.population, problem.evaluations or 0)
        episodes += [Episode(problem, FULL, budget, seed) for _ in range(RUNS)]
    steps = []
    for _ in range(STEPS):
        observations = _centred(_by_run([each.observe() for each in episodes]))
        standings = _by_run([[SCALE * e.hypervolume, *map(math.asinh, e.state)] for e in episodes])
        with torch.no_grad():
            means = actor(observations[..., :seen])
        actions = means + noise * torch.from_numpy(rng.standard_normal(means.shape, np.float32))
        for episode, action in zip(episodes, actions.clip(-1, 1).flatten(0, 1), strict=True):
            episode.act(tuple(action.tolist()))
        steps.append((observations, actions, means, standings))
    observations, actions, means, standings = map(torch.stack, zip(*steps, strict=True))
    finals = _by_run([[SCALE * each.hypervolume] for each in episodes])
    to_come = _of_others(finals) - _of_others(standings[..., :1])
    lead = standings - _of_others(standings)
    hints = [observations, observations - _of_others(observations), lead, (10 * lead).tanh()]
    hints += [to_come / 2, standings[..., :1] / 3]
    gains = (finals - _of_others(finals))[..., 0]
    return Round(observations[..., :seen], actions, means, torch.cat(hints, -1), gains)


def advantages_of(values: Tensor, gains: Tensor) -> Tensor:
    """Generalised advantage estimation, where the whole reward comes at the end."""
    surprises = torch.cat([values[1:], gains[None]]) - values
    for step in reversed(range(STEPS - 1)):
        surprises[step] += TRACE * surprises[step + 1]
    return surprises


def train(interface: Interface, episodes: int, seed: int) -> Policy:
    rng, seen = np.random.default_rng(seed), len(interface.features or ())
    actor = Network(rng, seen, DESCRIPTION.action_size)
    critic = Network(rng, 2 * len(DESCRIPTION.observed) + 10, 1)
    optimiser = torch.optim.Adam(actor.parameters + critic.parameters)
    rounds = math.ceil(episodes / (PROBLEMS * RUNS))
    for k in range(rounds):
        noise = FIRST_NOISE + (LAST_NOISE - FIRST_NOISE) * k / rounds
        optimiser.param_groups[0]["lr"] = RATE * (1 - k / rounds)
        played = play(actor, seen, noise, rng)
        with torch.no_grad():
            values = critic(played.hints)[..., 0]
        advantages = advantages_of(values, played.gains)
        columns = (*played[:4], values + advantages, advantages / advantages.std())
        rows = [column.flatten(0, 2) for column in columns]
        for _ in range(EPOCHS):
            for batch in torch.from_numpy(rng.permutation(len(rows[0]))).split(BATCH):
                optimiser.zero_grad()
                _loss(actor, critic, noise, *(column[batch] for column in rows)).backward()
                for network in (actor, critic):
                    torch.nn.utils.clip_grad_norm_(network.parameters, 0.5)
                optimiser.step()
    return policy_of(interface, actor, seed=seed, steps=rounds * PROBLEMS * RUNS * STEPS)


def policy_of(interface: Interface, actor: Network, **provenance: Any) -> Policy:
    arrays = [[each.detach().numpy().copy() for each in layer] for layer in actor.layers]
    weight, bias = arrays[0]
    arrays[0] = [4 * weight, bias - 2 * weight.sum(axis=1)]  # which does what `_centred` does
    layers = [Layer(w, b, a) for (w, b), a in zip(arrays, ("tanh", "tanh", "none"), strict=True)]
    provenance |= {
        "agent": "ppo with a critic that sees other runs",
        "population": DESCRIPTION.population,
        "trained_on": vars(ProblemStream("train")),
        "pssop_gym": pssop_gym.__version__,
    }
    return Policy(interface, tuple(layers), provenance=provenance)


def _loss(actor: Network, critic: Network, noise: float, *batch: Tensor) -> Tensor:
    observations, actions, old_means, hints, targets, advantages = batch
    means = actor(observations)
    closer = (actions - old_means).square() - (actions - means).square()
    ratio = (closer.sum(-1) / (2 * noise**2)).exp()
    gain = torch.minimum(ratio * advantages, ratio.clip(1 - CLIP, 1 + CLIP) * advantages)
    beyond = (means.abs() - 1.2).relu().square()  # where the clipped action no longer changes
    error = torch.nn.functional.smooth_l1_loss(critic(hints)[..., 0], targets)
    return error + 0.02 * beyond.sum(-1).mean() - gain.mean()


def _learned(values: Any) -> Tensor:
    return torch.tensor(values, dtype=torch.float32, requires_grad=True)


def _by_run(rows: list[Any]) -> Tensor:
    return torch.from_numpy(np.array(rows, np.float32)).reshape(PROBLEMS, RUNS, -1)


def _centred(observations: Tensor) -> Tensor:
    return 4 * observations - 2


def _of_others(values: Tensor) -> Tensor:
    """The mean of the same problem's other runs."""
    return (values.sum(-2, keepdim=True) - values) / (RUNS - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the policy file to write")
    parser.add_argument("--episodes", type=int, default=50_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--timetable", action="store_true")
    arguments = parser.parse_args()
    check_output(arguments.out, overwrite=False)
    torch.set_num_threads(1)
    interface = BLIND if arguments.timetable else FULL
    train(interface, arguments.episodes, arguments.seed).save(arguments.out)


if __name__ == "__main__":
    main()
