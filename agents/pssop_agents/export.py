"""From a model or a network to a policy file, which is checked by replay."""

import itertools
import reprlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from torch import nn

from pssop_agents.models import BoundModel, takes_masks
from pssop_agents.networks import model_layers, network_layers
from pssop_agents.normalisers import lacks_statistics, normalises, warn_of_constants
from pssop_agents.provenance import training_provenance
from pssop_agents.wrapped_run import WrappedRun
from pssop_agents.wrappers import Step, Wrappers
from pssop_gym import __version__
from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.actions import continuous_action
from pssop_gym.control.interface import check_fit
from pssop_gym.control.policy import Policy, Scaling
from pssop_gym.files.writing import PathLike
from pssop_gym.own.identity import fingerprint

ADVICE = "solve and compare take the model itself, or a function that calls a network"
_NO_CLIP = 1e30


def export_policy(
    model: Any,
    path: PathLike | None = None,
    *,
    env: Any = None,
    overwrite: bool = False,
    scaling: Scaling | Sequence[Any] | None = None,
    steps: int | None = None,
    curve: Any = None,
) -> Policy:
    """The policy that acts as the model does behind its wrappers, which a replay checks.

    Args:
        model: An SB3 model with an MLP policy, as it acts with `deterministic=True`. Or a torch
            MLP, from observations to a score for each action, or to the continuous action.
        path: Where to write the policy file, if anywhere.
        env: The environment that it was trained on, if it has none. The statistics of a
            `VecNormalize` or a `NormalizeObservation` go into the file.
        overwrite: Replace a file at `path`.
        scaling: How another library standardises observations for a network: a `Scaling`,
            (mean, deviation) or (mean, deviation, clip), as arrays or tensors.
        steps: How many environment steps it was trained for. By default, an SB3 model's own count.
        curve: Its learning curve: pairs of steps and the hypervolume on validation.

    Returns:
        The policy, which runs without torch.

    Raises:
        PolicyError: If the environment is unknown or is not the model's, or a file cannot hold
            what the network or the wrappers do, or `scaling`, `steps` or `curve` is bad.
        PssopError: If a file exists and `overwrite` is false, or cannot be written.
    """
    if isinstance(model, type):
        raise PolicyError(f"expected a model, not the class {model.__name__}")
    is_model = hasattr(model, "get_env")
    if not is_model and not isinstance(model, nn.Module):
        raise PolicyError(f"expected an SB3 model or a torch module, not {type(model).__name__}")
    if is_model and scaling is not None:
        raise PolicyError("scaling= is for a torch network; an SB3 model's comes from its wrappers")
    bound = _bound(model, env) if is_model else None
    wrappers = bound.wrappers if bound else Wrappers.of(env)
    if wrappers is None:
        lack = "the model has no" if env is None else f"{reprlib.repr(env)} is no"
        raise PolicyError(f"{lack} pssop-gym environment; pass the one it was trained on as env=")
    run = wrappers.open()
    if not all(isinstance(x.observation_space, gym.spaces.Box) for x in (run, run.base)):
        raise PolicyError(f"only a model whose observation is one array can be exported; {ADVICE}")
    played = wrappers.replay()
    replay = played + wrappers.replay(blurred=True)
    own_scaling = _scaling(run, replay)
    masked = not is_model or takes_masks(model)
    if problem := next(
        filter(None, (_beyond_a_file(s, own_scaling, masked) for s in replay)), None
    ):
        names = ", ".join(type(layer).__name__ for layer in run.layers)
        raise PolicyError(
            f"its wrappers ({names}) {problem}, and a policy file holds only a network and the "
            f"statistics of a normaliser; {ADVICE}"
        )
    if not is_model and lacks_statistics(run.layers):
        raise PolicyError(
            "the normaliser of env= has no statistics that can be read; give the environment "
            "without it, and the statistics as scaling="
        )
    if scaling is not None and own_scaling is not None:
        raise PolicyError("env= has a normaliser, so it cannot be given with scaling= as well")
    provenance: dict[str, Any] = {"agent": type(model).__name__}
    if bound:
        provenance |= {"seed": model.seed} | bound.provenance
    else:
        provenance |= training_provenance(None, [env])
    provenance |= _checked_progress(steps, curve) | {"pssop_gym": __version__}
    try:
        layers = (
            model_layers(model) if is_model else network_layers(model, run.observation_space.shape)
        )
    except PolicyError as error:
        raise PolicyError(f"{error}; {ADVICE}") from None
    policy = Policy(
        run.base.interface,
        layers,
        own_scaling if scaling is None else _checked_scaling(scaling, played[0].observed.size),
        provenance=provenance,
        name=type(model).__name__,
    )
    if is_model:
        _check_actions(policy, lambda seen: model.predict(seen, deterministic=True)[0], replay)
    if policy.scaling is not None:
        observed = [step.observed for step in played]
        warn_of_constants(policy.scaling, observed, policy.interface.features)
    if path is not None:
        policy.save(path, overwrite=overwrite)
    return policy


def _bound(model: Any, env: Any) -> BoundModel:
    """If the model has an environment and is given another, the two must show it the same."""
    bound = BoundModel(model, env)
    given = bound.wrappers
    if env is None or given is None or (own := Wrappers.of(model.get_env())) is None:
        return bound
    check_fit(type(model).__name__, own.open().base.interface, given.open().base.interface)
    replays = {fingerprint(each.replay(own.open().base.episode)) for each in (own, given)}
    if len(replays) > 1:
        raise PolicyError(
            "env= shows the model other observations than its own environment does, or treats "
            "its actions differently; leave env= out"
        )
    return bound


def _checked_scaling(given: Any, size: int) -> Scaling:
    if not isinstance(given, tuple | list) or len(given) not in (2, 3):
        raise PolicyError(
            "scaling must be (mean, deviation) or (mean, deviation, clip), "
            f"not {type(given).__name__}"
        )
    mean, deviation = (_numbers("scaling", part).ravel() for part in given[:2])
    for name, values in (("mean", mean), ("deviation", deviation)):
        if values.size != size or not (abs(values) < _NO_CLIP).all():
            raise PolicyError(f"the scaling's {name} must be {size} finite numbers, one a feature")
    if (deviation <= 0).any():
        raise PolicyError("the scaling's deviation must be positive; add your library's epsilon")
    clip = _numbers("scaling", given[2] if len(given) == 3 else _NO_CLIP)
    if clip.size != 1 or not clip.item() > 0:
        raise PolicyError("the scaling's clip must be one positive number")
    return Scaling(mean, deviation, min(clip.item(), _NO_CLIP))


def _checked_progress(steps: Any, curve: Any) -> dict[str, Any]:
    """The provenance's `steps` and `curve`, as far as they are given."""
    progress: dict[str, Any] = {}
    if steps is not None:
        progress["steps"] = whole("steps", steps, error=PolicyError)
    if curve is None:
        return progress
    pairs = _numbers("curve", curve)
    if pairs.shape[1:] != (2,) or not pairs.size:
        raise PolicyError(f"curve must be pairs of steps and a score, not shape {pairs.shape}")
    counts, scores = pairs.T.tolist()
    if not all(count >= 0 and count.is_integer() for count in counts):
        raise PolicyError("each pair of the curve must begin with a whole number of steps")
    if any(later <= earlier for earlier, later in itertools.pairwise(counts)):
        raise PolicyError("the steps of the curve must increase")
    if not all(0 <= score <= 1 for score in scores):
        raise PolicyError("the scores of the curve must be hypervolumes, from 0 to 1")
    if steps is not None and counts[-1] > steps:
        raise PolicyError(f"the curve goes on to {counts[-1]:,.0f} steps, but steps is {steps:,}")
    return progress | {"curve": [[int(n), x] for n, x in zip(counts, scores, strict=True)]}


def _numbers(name: str, values: Any) -> Any:
    """Tensors, arrays or nested lists of them, as a new array."""

    def plain(part: Any) -> Any:
        if isinstance(part, list | tuple):
            return list(map(plain, part))
        return part.tolist() if torch.is_tensor(part) else part

    with suppress(ValueError):
        if (array := np.array(plain(values))).dtype.kind in "iuf":
            return array.astype(np.float64)
    raise PolicyError(f"{name} must hold regular arrays of numbers, not {reprlib.repr(values)}")


def _scaling(run: WrappedRun, steps: list[Step]) -> Scaling | None:
    """That of the innermost normaliser. It is clipped where the replay shows it to be."""
    for layer in reversed(run.layers):
        state = vars(layer)
        if normalises(layer):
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
