"""`train`: one loop for every agent, with validation, logs and checkpoints."""

import dataclasses
import math
import threading
import time
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from pssop_agents.callbacks import UserCallbacks, Watcher
from pssop_agents.folder import RunFolder
from pssop_agents.generators import borrowed_generators, derived_seed
from pssop_agents.learners import SB3_AGENTS, keeps_shape, make_learner
from pssop_agents.presets import preset
from pssop_agents.recipe import Recipe, unpack
from pssop_agents.scaled_env import ScaledVecEnv
from pssop_agents.torch_policy import TorchPolicy
from pssop_agents.vec_env import SearchVecEnv
from pssop_gym import __version__
from pssop_gym.checks.arguments import number, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.agents import validation_score
from pssop_gym.control.policy import Policy, file_text, read_policy
from pssop_gym.files.documents import Document
from pssop_gym.files.writing import PathLike
from pssop_gym.own.records import OwnObjects
from pssop_gym.runtime.interrupts import deferred_interrupt

_SAVE_SECONDS = 60


def train(
    agent: str | None = None,
    *,
    out: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
    accept_changes: bool = False,
    threads: int | None = None,
    callback: Watcher | BaseCallback | Sequence[Watcher | BaseCallback] | None = None,
    **options: Any,
) -> Policy:
    """Train a controller, and return the policy that did best on validation.

    Calls in one process take turns, since SB3 draws from the global generators.

    Args:
        agent: "ppo", the default, "group-ppo" or "a2c"; for discrete actions, "paper-dqn", "dqn"
            or "qrdqn"; for continuous ones, "sac" or "td3".
        out: A folder for `best.policy`, the checkpoint and the TensorBoard logs. Ctrl-C saves
            the checkpoint before it raises `KeyboardInterrupt`.
        resume: Continue the run in `out` with its own options; only `steps` may change. Functions,
            classes and problems among them have to be given again. A checkpoint of format 1 or 2
            begins its unfinished episodes again, and recognises your own code only under the
            version of Python that stored it.
        overwrite: Replace the run in `out`.
        accept_changes: Resume although your functions, classes or problems have changed, because
            the change does not matter.
        threads: The number of threads for the environments and validation; by default, one for each
            core. It does not change the result.
        callback: Called with the steps so far, the total, and the latest logged measures; it
            stops the training by returning True. Or an SB3 callback, or a list of either kind.
            After a stop, the best policy so far is returned.
        **options: The keywords below, `population`, `evaluations`, and every option of the
            environments, including your own observation and reward functions.

    Keyword Args:
        environment: "granularity", "operator", "wide" or "general"; or their Gymnasium ids. The
            default is "granularity", or "general" for problems that are not shops.
        algorithm: Your own `Algorithm` to steer, in `PSSOP/Custom-v0`.
        instance: The instances to train on, as in the environments. The default is the train
            stream, which for "wide" has shops of 28 jobs, and for "general" generated problems.
        steps: The number of environment steps: 100,000 by default, rounded up to whole episodes in
            each environment.
        seed: The training seed, which decides all of the training's randomness.
        hyperparameters: A dictionary of values that override the agent's preset. They may be
            schedules and classes. A `features_extractor_class` in `policy_kwargs` that needs the
            observation's own shape, such as a dictionary, gets it as it is, without standardising.
        validation: Instances to validate on. By default, a stream's validation split, or else
            the training instances on other seeds.
        validations: How often to validate: 10 times, but at most once an episode or a rollout.
        validation_runs: The number of runs in a validation: 36 by default. For a stream of
            generated problems it is one for each 500 `steps`, from 200 to 1,000. Each instance of a
            list gets at least one run.
        envs: How many environments are stepped together. The agent's preset decides, and most
            have 16.
        preset: "v0" gives the defaults of earlier releases, which differ on generated problems
            and in the general environment.

    Returns:
        The best policy. Its `provenance` has the settings and the learning `curve`. If no policy
        file can hold its network, a warning says so before the training, and the policy runs on
        torch: `solve` and `compare` take it, but it cannot be saved.

    Raises:
        PssopError: If an option is bad, `out` holds a run that is neither resumed nor replaced,
            or a resumed run is given other options.
        KeyboardInterrupt: After Ctrl-C, once the checkpoint is saved.
    """
    folder = None if out is None else RunFolder(out)
    if resume and (folder is None or overwrite):
        raise PssopError("resuming needs the run's folder, and cannot also replace it")
    if folder and not (resume or overwrite):
        folder.check_unused()
    saved = folder.load() if folder and resume else None
    own_objects = OwnObjects()
    given = options | {"agent": agent}
    saved_recipe = saved["recipe"] if saved else None
    saved_settings = saved["settings"] if saved else None
    recipe = Recipe.of(given, saved_recipe, own_objects, accept_changes)
    with ExitStack() as stack:
        stack.enter_context(borrowed_generators())
        env = SearchVecEnv(
            recipe.environment,
            recipe.envs,
            recipe.seed,
            instance=unpack(recipe.instance, own_objects),
            threads=threads,
            **own_objects.restore(recipe.env_options),
        )
        stack.callback(env.close)
        run = _Run(recipe, env, folder, callback, saved_settings, own_objects)
        if saved:
            run.restore(saved)
        if folder:
            if overwrite:
                folder.clear()
            folder.open(saved)
        if options.get("validation_runs") and len(run.validation) > recipe.validation_runs:
            warnings.warn(
                f"a validation has {len(run.validation)} runs, one on each instance, "
                f"not {recipe.validation_runs}",
                stacklevel=2,
            )
        with deferred_interrupt() as run.interrupted:
            policy = run.finish()
    too_few_validations = options.get("validations") and len(run.curve) < recipe.validations
    if too_few_validations and not run.user_callbacks.stop:
        warnings.warn(
            f"the run had room for {len(run.curve)} of its {recipe.validations} validations, "
            "as there is at most one after each episode or rollout",
            stacklevel=2,
        )
    return policy


class _Stopped(Exception):
    """Raised to end the training when a callback has asked to stop."""


class _Run:
    def __init__(
        self,
        recipe: Recipe,
        env: SearchVecEnv,
        folder: RunFolder | None,
        callback: Any,
        settings: dict[str, Any] | None,
        own_objects: OwnObjects,
    ) -> None:
        self.recipe, self.env, self.folder = recipe, env, folder
        self.user_callbacks = UserCallbacks(callback, self._pause)
        if self.user_callbacks.callbacks and recipe.agent not in SB3_AGENTS:
            raise PssopError(
                f"{recipe.agent} is no SB3 model, so its callback has to be a function"
            )
        for each in env.native.envs:
            each._keeps_every_generation = bool(self.user_callbacks.callbacks)
        length = env.get_attr("episode_length", 0)[0]
        self.round = length * recipe.envs  # the steps of one episode in every environment
        self.total = math.ceil(recipe.steps / self.round) * self.round
        description = env.native.interface.description
        usual = preset(recipe.agent, description, length, recipe.envs, recipe.preset)
        given = own_objects.restore(recipe.hyperparameters)
        is_as_given = keeps_shape(given, env.observation_space)
        if is_as_given and "buffer_size" in usual:  # SB3 has no n-step replay of dictionaries
            usual.pop("n_steps", None)
        self.settings = (settings or usual) | recipe.hyperparameters
        settings = own_objects.restore(self.settings)
        scale = None  # group-ppo takes the rewards as they are, and finds their scale itself
        if recipe.agent != "group-ppo":
            scale = number("reward_scale", settings.pop("reward_scale"))
        group_size = whole("group_size", settings.pop("group_size", 1), 1)
        self.scaled_env = ScaledVecEnv(
            env,
            scale,
            derived_seed(recipe.seed, 1),
            group_size,
            is_as_given,
        )
        self.learner = make_learner(
            recipe.agent, self.scaled_env, settings, derived_seed(recipe.seed, 2)
        )
        untrained = self.learner.policy()
        if folder and not isinstance(untrained, TorchPolicy):
            file_text(untrained)  # refuses now a network whose file would be too large to open
        self.provenance = recipe.provenance(own_objects)
        self.validation = recipe.validation_list(own_objects)
        self.best: Policy | None = None
        self.best_score = -math.inf
        self.curve: list[list[float]] = []  # the steps and the score of each validation
        self.paused_at, self.saved_time = 0, time.monotonic()
        self.interrupted = threading.Event()

    def restore(self, saved: dict[str, Any]) -> None:
        if self.recipe.steps < saved["recipe"]["steps"] and self.total < saved["steps"]:
            raise PssopError(
                f"cannot resume with {self.recipe.steps:,} steps: "
                f"the run has already taken {saved['steps']:,}"
            )
        self.learner.restore(saved["learner"])
        self.scaled_env.steps = self.paused_at = saved["steps"]
        self.env.episodes[:] = saved["episode"]
        self.scaled_env.to_replay = saved.get("actions")  # formats 1 and 2 have none
        last = self._read(saved["best"])
        self.best_score, self.curve = saved["best_score"], last.provenance.get("curve", [])
        self.best = last if self.best_score > -math.inf else None

    def finish(self) -> Policy:
        if self.scaled_env.steps < self.total:
            self._reseed()
            with self.user_callbacks.scaled(self.scaled_env):
                try:
                    self.learner.run(self.total, self.user_callbacks)
                except _Stopped:
                    self.user_callbacks.on_training_end()
                else:
                    with suppress(_Stopped):
                        self._pause()
        return self._read(self._stored_best())

    def _pause(self) -> None:
        """After each round: log, validate when due, save when due, and stop if asked to."""
        steps, before = self.scaled_env.steps, self.paused_at
        if steps // self.round == before // self.round:
            return
        self.paused_at = steps
        measures = self.scaled_env.tally() | {"train/loss": float(self.learner.loss)}
        stages = self.recipe.validations
        due = steps * stages // self.total > before * stages // self.total
        if due:
            measures["validation/hypervolume"] = self._validate()
        if self.folder:
            self.folder.log.add(steps, measures)
        self.user_callbacks.report(steps, self.total, measures)
        if self.user_callbacks.stop and not due:  # the latest policy may be the best
            self._validate()
        stop = self.interrupted.is_set() or self.user_callbacks.stop
        if self.folder and (due or stop or time.monotonic() - self.saved_time > _SAVE_SECONDS):
            self.folder.save(self._state())
            self.saved_time = time.monotonic()
        if stop and self.interrupted.is_set():
            raise KeyboardInterrupt
        if stop:
            raise _Stopped
        self._reseed()

    def _reseed(self) -> None:
        """Give each round its own seed, so that a resumed run goes on as if it never stopped."""
        self.learner.reseed(derived_seed(self.recipe.seed, 3, self.scaled_env.steps))

    def _validate(self) -> float:
        recipe, policy = self.recipe, self.learner.policy()
        budget = {"evaluations": recipe.evaluations, "population": recipe.population}
        # A user's observation function, algorithm or network need not be thread-safe.
        is_ours = policy.interface.features and not policy.interface._algorithm and policy.layers
        threads = self.env.native.threads if is_ours else 1
        score = validation_score(
            self.validation, recipe.validation_runs, threads, policy=policy, **budget
        )
        self.curve.append([self.scaled_env.steps, round(score, 5)])
        if score >= self.best_score:
            self.best, self.best_score = self._described(policy, score), score
        return score

    def _described(self, policy: Policy, score: float | None) -> Policy:
        provenance = self.provenance | {
            "hyperparameters": self.settings,
            "steps": self.scaled_env.steps,
            "validation_hypervolume": score,
            "pssop_gym": __version__,
        }
        return dataclasses.replace(policy, provenance=provenance)

    def _stored_best(self) -> str | dict[str, Any]:
        """Return the text of the best policy's file, or its weights if no file can hold it.

        Before the first validation, the current policy counts as the best.
        """
        best = self.best or self._described(self.learner.policy(), None)
        provenance = {**self.provenance, **best.provenance, "curve": self.curve}
        if isinstance(best, TorchPolicy):
            return {"weights": dict(best.network.state_dict()), "provenance": provenance}
        return dataclasses.replace(best, provenance=provenance).to_json()

    def _read(self, stored: str | dict[str, Any]) -> Policy:
        """Rebuild a policy from what `_stored_best` returned."""
        if isinstance(stored, str):
            policy = read_policy(Document(stored), self.recipe.agent)
            return dataclasses.replace(policy, interface=self.scaled_env.interface)
        present: Any = self.learner.policy()
        present.network.load_state_dict(stored["weights"])
        return dataclasses.replace(present, provenance=stored["provenance"], name=self.recipe.agent)

    def _state(self) -> dict[str, Any]:
        return {
            "recipe": self.recipe.record(),
            "steps": self.scaled_env.steps,
            "settings": self.settings,
            "episode": (self.env.episodes - 1).tolist(),  # those under way are begun again,
            "actions": self.scaled_env.taken,  # and brought to where they were by these
            "learner": self.learner.state(),
            "best": self._stored_best(),
            "best_score": self.best_score,
        }
