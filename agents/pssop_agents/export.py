"""From a model or a network to a policy file, which is checked by replay."""

import reprlib
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from torch import nn

from pssop_agents.models import BoundModel, takes_masks
from pssop_agents.networks import model_layers, network_layers
from pssop_agents.wrapped_run import WrappedRun
from pssop_agents.wrappers import Step, Wrappers
from pssop_gym import __version__
from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.actions import continuous_action
from pssop_gym.control.interface import check_fit
from pssop_gym.control.policy import Policy, Scaling
from pssop_gym.files.writing import PathLike
from pssop_gym.own.identity import fingerprint

ADVICE = "solve and compare take the model itself, or a function that calls a network"
_NO_CLIP = 1e30


def export_policy(
    model: Any, path: PathLike | None = None, *, env: Any = None, overwrite: bool = False
) -> Policy:
    """The policy that acts as the model does behind its wrappers, which a replay checks.

    Args:
        model: An SB3 model with an MLP policy, as it acts with `deterministic=True`. Or a torch
            MLP, from observations to a score for each action, or to the continuous action.
        path: Where to write the policy file, if anywhere.
        env: The environment that it was trained on, if it has none. The statistics of a
            `VecNormalize` or a `NormalizeObservation` go into the file.
        overwrite: Replace a file at `path`.

    Returns:
        The policy, which runs without torch.

    Raises:
        PolicyError: If the environment is unknown or is not the model's, or a file cannot hold
            what the network or the wrappers do.
        PssopError: If a file exists and `overwrite` is false, or cannot be written.
    """
    is_model = hasattr(model, "get_env")
    if not is_model and not isinstance(model, nn.Module):
        raise PolicyError(f"expected an SB3 model or a torch module, not {type(model).__name__}")
    wrappers = _wrappers_of(model, env) if is_model else Wrappers.of(env)
    if wrappers is None:
        lack = "the model has no" if env is None else f"{reprlib.repr(env)} is no"
        raise PolicyError(f"{lack} pssop-gym environment; pass the one it was trained on as env=")
    run = wrappers.open()
    if not all(isinstance(x.observation_space, gym.spaces.Box) for x in (run, run.base)):
        raise PolicyError(f"only a model whose observation is one array can be exported; {ADVICE}")
    steps = wrappers.replay() + wrappers.replay(blurred=True)
    scaling = _scaling(run, steps)
    masked = not is_model or takes_masks(model)
    if problem := next(filter(None, (_beyond_a_file(s, scaling, masked) for s in steps)), None):
        names = ", ".join(type(layer).__name__ for layer in run.layers)
        raise PolicyError(
            f"its wrappers ({names}) {problem}, and a policy file holds only a network and the "
            f"statistics of a normaliser; {ADVICE}"
        )
    provenance: dict[str, Any] = {"agent": type(model).__name__}
    if is_model:
        provenance |= {"steps": int(model.num_timesteps), "seed": model.seed}
    try:
        layers = (
            model_layers(model) if is_model else network_layers(model, run.observation_space.shape)
        )
    except PolicyError as error:
        raise PolicyError(f"{error}; {ADVICE}") from None
    policy = Policy(
        run.base.interface,
        layers,
        scaling,
        provenance=provenance
        | {"population": run.base.budget.population, "pssop_gym": __version__},
        name=type(model).__name__,
    )
    if is_model:
        _check_actions(policy, lambda seen: model.predict(seen, deterministic=True)[0], steps)
    if path is not None:
        policy.save(path, overwrite=overwrite)
    return policy


def _wrappers_of(model: Any, env: Any) -> Wrappers | None:
    """If the model has an environment and is given another, the two must show it the same."""
    given = BoundModel(model, env).wrappers
    if env is None or given is None or (own := Wrappers.of(model.get_env())) is None:
        return given
    check_fit(type(model).__name__, own.open().base.interface, given.open().base.interface)
    replays = {fingerprint(each.replay(own.open().base.episode)) for each in (own, given)}
    if len(replays) > 1:
        raise PolicyError(
            "env= shows the model other observations than its own environment does, or treats "
            "its actions differently; leave env= out"
        )
    return given


def _scaling(run: WrappedRun, steps: list[Step]) -> Scaling | None:
    """That of the innermost normaliser. It is clipped where the replay shows it to be."""
    for layer in reversed(run.layers):
        state = vars(layer)
        if "obs_rms" in state and state.get("norm_obs", True):
            deviation = np.sqrt(layer.obs_rms.var + layer.epsilon).ravel()
            scaling = Scaling(
                layer.obs_rms.mean.ravel(), deviation, state.get("clip_obs", _NO_CLIP)
            )
        elif isinstance(state.get("scaling"), Scaling):  # that of `train`
            scaling = layer.scaling
        else:
            continue
        if scaling.mean.size != steps[0].observed.size:
            return None
        largest = max(float(abs(step.shown).max()) for step in steps)
        reached = max(float(abs(scaling.apply(step.observed.ravel())).max()) for step in steps)
        return scaling._replace(clip=largest if reached > largest * 1.001 else float(scaling.clip))
    return None


def _beyond_a_file(step: Step, scaling: Scaling | None, masked: bool) -> str | None:
    """What the wrappers did in this step that a policy file would not."""
    seen, shown = step.observed.ravel(), np.ravel(step.shown)
    seen = seen if scaling is None else scaling.apply(seen)
    if seen.shape != shown.shape or not np.allclose(seen, shown, rtol=1e-4, atol=1e-4):
        return "change the observations"
    if masked and step.allowed is not None and not np.all(step.allowed):
        return "mask actions"
    chosen = np.ravel(step.chosen).tolist()
    if isinstance(chosen[0], float):
        chosen = [continuous_action(np.clip(value, -1, 1), PolicyError) for value in chosen]
    return None if step.taken == chosen else "change the actions"


def _check_actions(policy: Policy, predict: Callable[[Any], Any], steps: list[Step]) -> None:
    for step in steps:
        action, scores = predict(step.shown), policy.scores(step.observed)
        if policy.interface.continuous:
            agrees = np.allclose(np.clip(action, -1, 1), policy(step.observed), atol=1e-2)
        else:  # two scores may be too close for torch and NumPy to agree on
            agrees = np.allclose(scores[action], scores.max(), rtol=1e-3, atol=1e-4)
        if not agrees:
            raise PolicyError(f"{policy.name} does not act as its network alone would; {ADVICE}")
