"""What is known of training without torch: the agents' names, and what they are validated on."""

import dataclasses
from contextlib import closing
from statistics import fmean
from typing import Any

from pssop_gym.checks.arguments import one_of
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.environments import CUSTOM, describe, environment_id
from pssop_gym.control.own_algorithm import OwnAlgorithm
from pssop_gym.control.solver import solve_quietly
from pssop_gym.control.sources import any_runs_user_code, examples
from pssop_gym.runtime.threads import ThreadPool, thread_count
from pssop_gym.search.calls import Calls
from pssop_gym.search.problem import AnyInstance, SearchProblem, Source

# What `pssop_agents.train` offers, each with the kinds of action that it can take.
AGENTS = {
    "paper-dqn": ("discrete",),
    "dqn": ("discrete",),
    "qrdqn": ("discrete",),
    "ppo": ("discrete", "continuous", "multi-discrete"),
    "group-ppo": ("discrete", "continuous", "multi-discrete"),
    "a2c": ("discrete", "continuous", "multi-discrete"),
    "sac": ("continuous",),
    "td3": ("continuous",),
}
# The versions of the defaults of training. They differ only on generated problems and in
# `General-v0`, where "v0" has other hyperparameters, 16 environments and 18 validation problems.
PRESETS = ("v0", "v1")
WITHOUT_A_FILE = "this training will give no policy file"  # how that warning begins
VALIDATION_SEEDS = 2**32  # and up: far from the small seeds that tests and studies use
VALIDATION_RUNS = 36
# How many shops a stream of one size is validated on. Other streams give each run its own.
_VALIDATION_INSTANCES = 18


def usual_environment(source: Source) -> str:
    """Return the id of the default environment for training on these instances."""
    usual = {problem.usual_environment for problem in examples(source)} or {"granularity"}
    return environment_id(usual.pop() if len(usual) == 1 else SearchProblem.usual_environment)


def check_agent(agent: str, algorithm: OwnAlgorithm) -> None:
    """Refuse an agent that cannot take the actions of the user's algorithm."""
    space = algorithm.actions
    if space and space.kind not in AGENTS[one_of("agent", agent, AGENTS)]:
        able = ", ".join(name for name, kinds in AGENTS.items() if space.kind in kinds)
        raise PssopError(
            f"{agent} cannot take the {space.kind} actions of {algorithm.name}; choose from {able}"
        )


def agent_actions(agent: str, actions: str | None, environment: str) -> str | None:
    """Return the `actions` option for an agent: by default, a kind that it can take."""
    kinds = AGENTS[one_of("agent", agent, AGENTS)]
    if environment == CUSTOM:  # where the algorithm decides; see `check_agent`
        return actions
    if "discrete" not in kinds and "actions" not in describe(environment).options:
        raise PssopError(
            f"{agent} takes continuous actions, which {environment} lacks; "
            "--env wide has them, and so has --env general"
        )
    if actions in ("discrete", "continuous") and actions not in kinds:
        raise PssopError(f"{agent} takes {kinds[0]} actions, not {actions} ones")
    usual = describe(environment).options.get("actions", "discrete")
    return actions or (None if usual in kinds else kinds[0])


def validation_source(training: Source) -> Source:
    """Return the instances to validate on, given the training instances.

    A stream is validated on its validation split. A list is validated on the same instances, with
    the `VALIDATION_SEEDS`.
    """
    if isinstance(training, list):
        return training
    return dataclasses.replace(training, split="validation")  # type: ignore[type-var]


def validation_instances(
    source: Source, runs: int = VALIDATION_RUNS, preset: str = PRESETS[-1]
) -> list[AnyInstance]:
    """Return the instances of a `validation_source` on which `runs` runs are made."""
    if isinstance(source, list):
        return source
    is_mixed = any(isinstance(value, tuple) for value in vars(source).values())
    is_mixed |= preset != "v0" and examples(source)[0].is_generated
    return source.take(runs if is_mixed else min(_VALIDATION_INSTANCES, runs))


def validation_score(
    instances: list[AnyInstance],
    runs: int = VALIDATION_RUNS,
    threads: int | None = None,
    **options: Any,
) -> float:
    """The mean hypervolume of `solve` with these options, taking the instances in turn."""
    scores = [0.0] * max(runs, len(instances))

    def score(k: int) -> None:
        instance, calls = instances[k % len(instances)], Calls(keeps_every_generation=False)
        result = solve_quietly(instance, seed=VALIDATION_SEEDS + k, _calls=calls, **options)
        scores[k] = result.hypervolume

    if any_runs_user_code(instances):
        threads = 1
    with closing(ThreadPool(thread_count(threads))) as pool:
        pool.run(score, len(scores))
    return fmean(scores)
