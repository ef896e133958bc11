"""An SB3 model as a policy. It acts through a copy of its own wrappers, whatever they do."""

import copy
import inspect
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from stable_baselines3.common.on_policy_algorithm import OnPolicyAlgorithm
from stable_baselines3.common.vec_env import VecNormalize

from pssop_agents.generators import seeded_generators
from pssop_agents.normalisers import DistanceWatch, lacks_statistics, normalises
from pssop_agents.provenance import training_provenance
from pssop_agents.wrapped_run import WrappedRun
from pssop_agents.wrappers import Wrappers
from pssop_gym.checks.errors import PolicyError
from pssop_gym.checks.limits import MAX_EVALUATIONS
from pssop_gym.control.episode import Episode, Observation
from pssop_gym.control.interface import Interface, check_fit
from pssop_gym.envs.single import SearchEnv
from pssop_gym.envs.spaces import labelled

_FOR_TRAINING = ("env", "replay_buffer", "rollout_buffer", "_vec_normalize_env", "_logger")


class BoundModel:
    """A model with the wrappers of `env`, or else of its own environment.

    The wrappers are checked against what the model has kept of its training. A model without an
    environment is taken to have had no wrappers, unless it shows otherwise.

    Attributes:
        provenance: The model's training steps, and its shops and budget as far as they are known,
            in the form that a policy file has.
    """

    def __init__(self, model: Any, env: Any = None) -> None:
        self.name = type(model).__name__
        attached = model.get_env() if hasattr(model, "get_env") else None
        self.wrappers = Wrappers.of(attached if env is None else env)
        self.model = model
        if hasattr(model, "get_env"):
            self.model = copy.copy(model)
            vars(self.model).update(dict.fromkeys(vars(model).keys() & _FOR_TRAINING))
            self.model.action_space = copy.deepcopy(model.action_space)  # a DQN samples from it
        self.masked = takes_masks(model)
        spaces = [getattr(model, name, None) for name in ("observation_space", "action_space")]
        self._labels = list(map(labelled, spaces))
        self.interface = self._labels[0] or self._labels[1]
        envs = []
        if self.wrappers is not None:
            run = self.wrappers.open()
            labelled_as = self.interface
            self.interface = run.base.interface
            # Learning sets both. Saving drops the first, and a new environment the second.
            state = vars(model)
            learned_here = env is None and "_logger" in state and state.get("_last_obs") is not None
            if labelled_as and not learned_here:
                check_fit(self.name, labelled_as, self.interface)
            self._check(run, learned_here)
            envs.append(attached if env is None else env)
        if env is not None and Wrappers.of(attached) is not None:
            envs.insert(0, attached)
        self.provenance = training_provenance(model, envs)
        if hasattr(model, "num_timesteps"):
            self.provenance["steps"] = int(model.num_timesteps)

    def player(self, interface: Interface, sample: bool) -> Callable[[Episode], None]:
        if self.wrappers is not None:
            return partial(self._play, self.wrappers, sample)
        own = None if interface.features else getattr(self.model, "observation_space", None)

        def bare(**options: Any) -> Wrappers:
            env = SearchEnv(environment=interface.environment, observation_space=own, **options)
            return Wrappers.of(env)  # type: ignore[return-value]

        if hasattr(self.model, "action_space"):
            self._check(bare(instance="PSSOP1", **interface.options).open(), False)
            warnings.warn(
                f"the {self.name} model has no environment, so it is taken to have had no "
                f"wrappers on {interface.environment}; {self._load_again()} makes sure",
                stacklevel=2,
            )

        def play(episode: Episode) -> None:
            budget = {"population": episode.budget.population, "evaluations": MAX_EVALUATIONS}
            if interface._algorithm:  # this environment only lends its spaces to the episode
                budget = {}
            self._play(
                bare(instance=episode.instance, **budget, **interface.options), sample, episode
            )

        return play

    def identity(self) -> Any:
        """Return the model and a replay of its wrappers, whose state changes with every step."""
        if self.wrappers is None or not self.wrappers.open().layers:
            return self.model, None
        return self.model, self.wrappers.replay()

    def _predict(self, shown: Observation, run: WrappedRun, memory: Any, sample: bool) -> Any:
        """The action, and the memory of a recurrent model."""
        options: dict[str, Any] = {} if memory is None else {"state": memory}
        if self.masked:
            options["action_masks"] = run.masks()
        return self.model.predict(shown, deterministic=not sample, **options)

    def _play(self, wrappers: Wrappers, sample: bool, episode: Episode) -> None:
        run, memory = wrappers.open(episode), None
        watches = [DistanceWatch(layer) for layer in run.layers if normalises(layer)]
        with seeded_generators(episode.seed):
            if sample and hasattr(self.model, "get_env"):
                self.model.action_space.seed(episode.seed)
                if self.model.use_sde:
                    getattr(self.model.policy, "actor", self.model.policy).reset_noise()
            shown = run.reset()
            while not run.over:
                action, memory = self._predict(shown, run, memory, sample)
                shown = run.step(action)
        for watch in watches:
            watch.warn(self.name, episode.interface.features)

    def _check(self, run: WrappedRun, learned_here: bool) -> None:
        problem = self._misfit(run)
        if problem is None and not learned_here:
            problem = self._missing(run)
        if problem:
            raise PolicyError(
                f"the {self.name} model {problem}. Give it the environment that it was trained on, "
                f"with all its wrappers and their statistics, as in {self._load_again()}"
            )

    def _misfit(self, run: WrappedRun) -> str | None:
        for kind in ("observation", "action"):
            own, given = (getattr(x, f"{kind}_space", None) for x in (self.model, run))
            if own is not None and own != given:
                raw = ""
                if kind == "observation":
                    raw = ' (for raw observations, say observation="raw")'
                return (
                    f"does not fit the spaces of {run.base.environment} with these options{raw}: "
                    + " ".join(f"its {kind}s are {own}, not {given}".split())
                )
        if self.masked and not run.has_masks():
            return "needs a mask of actions, and this environment gives none"
        return None

    def _missing(self, run: WrappedRun) -> str | None:
        """Describe a wrapper that the model was trained with and lacks now, or the reverse."""
        model = self.model
        one_space_lost_its_label = None in self._labels and any(self._labels)
        if not run.layers and one_space_lost_its_label:
            return "was trained behind a wrapper that changes its observations or actions"
        if not getattr(model, "num_timesteps", 0):
            return None
        normalisers = [layer for layer in run.layers if isinstance(layer, VecNormalize)]
        if isinstance(model, OnPolicyAlgorithm):  # the others always keep an original observation
            if model._last_original_obs is not None and not normalisers:
                return "was trained behind a VecNormalize, which is not here: see VecNormalize.load"
            if model._last_original_obs is None and any(n.norm_obs for n in normalisers):
                return "was trained without a VecNormalize, and there is one here"
        if lacks_statistics(run.layers):
            return "is behind a normaliser with no statistics: see VecNormalize.load"
        last = model._last_obs
        if last is None and not normalisers and not isinstance(model, OnPolicyAlgorithm):
            warnings.warn(
                f"the {self.name} model is taken to have had no VecNormalize. Loading it with an "
                "environment erased the only sign of one; force_reset=False keeps that",
                stacklevel=2,
            )
        if not run.layers and last is not None and not _all_in(last, model.observation_space):
            return "was trained behind a VecNormalize or a like wrapper: see VecNormalize.load"
        return None

    def _load_again(self) -> str:
        return f"{self.name}.load(path, env=env)"


def takes_masks(model: Any) -> bool:
    return "action_masks" in inspect.signature(model.predict).parameters


def _all_in(batch: Any, space: Any) -> bool:
    if isinstance(batch, dict):
        return all(_all_in(batch[key], part) for key, part in space.items())
    if not hasattr(space, "low"):
        return True
    return bool(((space.low <= batch) & (batch <= space.high)).all())
