"""`train`: one loop for every agent, with validation, logs and checkpoints."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numpy as np

from pssop_agents.feed import Feed
from pssop_agents.folder import RunFolder
from pssop_agents.generators import borrowed_generators, derived_seed
from pssop_agents.learners import make_learner
from pssop_agents.presets import preset
from pssop_agents.recipe import Recipe, unpack
from pssop_agents.vec_env import SearchVecEnv
from pssop_gym import __version__
from pssop_gym.checks import number
from pssop_gym.control.policy import Policy, read_policy
from pssop_gym.control.solver import solve
from pssop_gym.documents import Document
from pssop_gym.errors import PssopError
from pssop_gym.files import PathLike
from pssop_gym.interrupts import deferred_interrupt

Watcher = Callable[[int, int, dict[str, float]], object]

_VALIDATION_SEEDS = 2**32  # and up: far from the small seeds that tests and studies use
_SAVE_SECONDS = 60


def train(
    agent: str | None = None,
    *,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    threads: int | None = None,
    callback: Watcher | None = None,
    **options: Any,
) -> Policy:
    """Train a controller, and return the policy that did best on validation.

    Args:
        agent: "paper-dqn", "dqn", "qrdqn", "a2c" or "ppo", the default.
        out: A folder for `best.policy`, the checkpoint and the TensorBoard logs. Ctrl-C saves
            the checkpoint before it raises `KeyboardInterrupt`.
        resume: Continue the run in `out` with its own options; only `steps` may change.
        threads: For the environments; by default, all cores. They do not change the result.
        callback: Called with the steps so far, the total, and the latest logged measures.

    Keyword Args:
        environment: "granularity", the default, or "operator"; or their Gymnasium ids.
        instance: As in the environments. By default, the generator's train stream.
        steps: 100,000 by default, rounded up to whole episodes in each of the `envs` (16).
        seed: Decides the whole run.
        hyperparameters: Override the agent's preset.
        validation: Instances to validate on. By default, a stream's validation split, or else
            the training instances on other seeds.
        validations, validation_runs: How often (10 times), and on how many runs (36).
        population, evaluations, observation, progress, granularities, timing, reward: As in the
            environments.
    """
    folder = None if out is None else RunFolder(out)
    if resume and (folder is None or overwrite):
        raise PssopError("resuming needs the run's folder, and cannot also replace it")
    if folder and not (resume or overwrite):
        folder.check_unused()
    saved = folder.load() if folder and resume else None
    recipe = Recipe.of(options | {"agent": agent}, saved and saved["recipe"])
    with ExitStack() as stack:
        stack.enter_context(borrowed_generators())
        env = SearchVecEnv(
            recipe.environment,
            recipe.envs,
            recipe.seed,
            instance=unpack(recipe.instance),
            threads=threads,
            **recipe.env_options,
        )
        stack.callback(env.close)
        run = _Run(recipe, env, folder, callback or (lambda *_: None))
        if saved:
            run.restore(saved)
        if folder:
            folder.open(run.feed.steps, fresh=not saved)
            stack.callback(folder.close)
        with deferred_interrupt() as run.interrupted:
            return run.finish()


class _Run:
    def __init__(
        self, recipe: Recipe, env: SearchVecEnv, folder: RunFolder | None, watch: Watcher
    ) -> None:
        self.recipe, self.env, self.folder, self.watch = recipe, env, folder, watch
        length = math.ceil(recipe.evaluations / (2 * recipe.population)) - 1
        self.round = length * recipe.envs  # the steps of one episode in every environment
        self.total = math.ceil(recipe.steps / self.round) * self.round
        self.settings = preset(recipe.agent, length, recipe.envs) | recipe.hyperparameters
        settings = dict(self.settings)
        scale = number("reward_scale", settings.pop("reward_scale"))
        self.feed = Feed(env, scale, derived_seed(recipe.seed, 1))
        self.learner = make_learner(recipe.agent, self.feed, settings, derived_seed(recipe.seed, 2))
        self.provenance = recipe.provenance()
        self.validation = recipe.validation_instances()
        self.best, self.best_score = "", -math.inf
        self.paused_at, self.saved_time = 0, time.monotonic()
        self.interrupted = threading.Event()

    def restore(self, saved: dict[str, Any]) -> None:
        self.learner.restore(saved["learner"])
        self.feed.steps = self.paused_at = saved["steps"]
        self.env.episodes[:] = saved["episode"]
        self.best, self.best_score = saved["best"], saved["best_score"]

    def finish(self) -> Policy:
        if self.feed.steps < self.total:
            self._reseed()
            self.learner.run(self.total, self._pause)
            self._pause()
        return read_policy(Document(self.best), self.recipe.agent)

    def _pause(self) -> None:
        """After each round: log, validate when due, save when due, and stop if asked to."""
        steps, before = self.feed.steps, self.paused_at
        if steps // self.round == before // self.round:
            return
        self.paused_at = steps
        measures = self.feed.tally() | {"train/loss": float(self.learner.loss)}
        stages = self.recipe.validations
        if due := steps * stages // self.total > before * stages // self.total:
            measures["validation/hypervolume"] = self._validate()
        if self.folder:
            self.folder.log(steps, measures)
        self.watch(steps, self.total, measures)
        stop = self.interrupted.is_set()
        if self.folder and (due or stop or time.monotonic() - self.saved_time > _SAVE_SECONDS):
            self.folder.save(self._state())
            self.saved_time = time.monotonic()
        if stop:
            raise KeyboardInterrupt
        self._reseed()

    def _reseed(self) -> None:
        """Each round has a seed of its own, so a resumed run goes on as if it had never stopped."""
        self.learner.reseed(derived_seed(self.recipe.seed, 3, self.feed.steps))

    def _validate(self) -> float:
        recipe, policy, instances = self.recipe, self.learner.policy(), self.validation
        scores = [
            solve(
                instances[k % len(instances)],
                policy=policy,
                evaluations=recipe.evaluations,
                population=recipe.population,
                seed=_VALIDATION_SEEDS + k,
            ).hypervolume
            for k in range(max(recipe.validation_runs, len(instances)))
        ]
        score = float(np.mean(scores))
        if score >= self.best_score:
            self.best, self.best_score = self._text(policy, score), score
        return score

    def _text(self, policy: Policy, score: float | None) -> str:
        provenance = self.provenance | {
            "hyperparameters": self.settings,
            "steps": self.feed.steps,
            "validation_hypervolume": score,
            "pssop_gym": __version__,
        }
        return dataclasses.replace(policy, provenance=provenance).to_json()

    def _state(self) -> dict[str, Any]:
        validated = self.best_score > -math.inf
        return {
            "recipe": dataclasses.asdict(self.recipe),
            "steps": self.feed.steps,
            "episode": int(self.env.episodes[0]) - 1,  # the one just begun is begun again
            "learner": self.learner.state(),
            "best": self.best if validated else self._text(self.learner.policy(), None),
            "best_score": self.best_score,
        }
