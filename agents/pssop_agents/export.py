"""From a model or a network to a policy file, which is checked by replay."""

import reprlib
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from torch import nn

from pssop_agents.export_arguments import checked_progress, checked_scaling
from pssop_agents.export_checks import ADVICE, check_actions, check_wrappers, wrappers_scaling
from pssop_agents.models import BoundModel, takes_masks
from pssop_agents.networks import model_layers, network_layers
from pssop_agents.normalisers import lacks_statistics, warn_of_constants
from pssop_agents.provenance import training_provenance
from pssop_agents.wrappers import Wrappers
from pssop_gym import __version__
from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.action_space import ActionSpace
from pssop_gym.control.interface import check_fit
from pssop_gym.control.policy import Layer, Policy, Scaling
from pssop_gym.files.writing import PathLike
from pssop_gym.own.identity import fingerprint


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
    """Convert an SB3 model or a torch network to a `Policy`, and optionally write its file.

    A replay checks that the policy acts as the model does behind its wrappers. The network's
    activations may be ReLU, leaky ReLU, ELU, SELU, GELU, SiLU, Mish, softplus, sigmoid and tanh, at
    torch's default settings.

    SB3 saves a model without its wrappers, so load a saved model together with the wrappers that it
    was trained with, and with their statistics:

    - A model that shows signs of a missing wrapper is refused. Where the model cannot show it, you
      get a warning. `solve` and `compare` also warn of a model without an environment, which this
      function refuses unless `env` is given.
    - Some wrappers leave no sign, and nothing shows whether statistics come from the right
      training. Check these yourself.
    - Load a DQN, SAC or TD3 with `force_reset=False`, or SB3 erases the model's only sign of a
      `VecNormalize`.
    - To go on training, give the environment a new `seed`, or the first episodes come again.
    - A model is refused if the environment's options do not fit those that it was trained with.
      To move a model on purpose, give it the new `observation_space` and `action_space`.

    Args:
        model: An SB3 model with an MLP policy, as it acts with `deterministic=True`. Or a torch
            MLP, from observations to a score for each action, or to the continuous action.
        path: Where to write the policy file, if anywhere.
        env: The environment that the model was trained on, if the model has none attached. The
            statistics of a `VecNormalize` or a `NormalizeObservation` go into the file.
        overwrite: Replace a file at `path`.
        scaling: How another library standardises observations for a network: a `Scaling`,
            (mean, deviation) or (mean, deviation, clip), as arrays or tensors.
        steps: How many environment steps the model was trained for. By default, an SB3 model's own
            count.
        curve: The learning curve: pairs of steps and the hypervolume on validation. To stand beside
            the curves of the benchmark on shops, a score is the mean of 36 runs, where run k is on
            the shop `validation-{k % 18}-jobs28` with the seed 2³² + k.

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
    replay = played + wrappers.replay(random_observations=True)
    policy_scaling = wrappers_scaling(run, replay)
    check_wrappers(run, replay, policy_scaling, masked=not is_model or takes_masks(model))
    if not is_model and lacks_statistics(run.layers):
        raise PolicyError(
            "the normaliser of env= has no statistics that can be read; give the environment "
            "without it, and the statistics as scaling="
        )
    if scaling is not None and policy_scaling is not None:
        raise PolicyError("env= has a normaliser, so it cannot be given with scaling= as well")
    provenance: dict[str, Any] = {"agent": type(model).__name__}
    if bound:
        provenance |= {"seed": model.seed} | bound.provenance
    else:
        provenance |= training_provenance(None, [env])
    provenance |= checked_progress(steps, curve) | {"pssop_gym": __version__}
    try:
        if is_model:
            layers = model_layers(model)
        else:
            layers = network_layers(model, run.observation_space.shape)
    except PolicyError as error:
        raise PolicyError(f"{error}; {ADVICE}") from None
    # SB3 stretches a squashed action over the bounds itself, as a policy does.
    if not (is_model and model.policy.squash_output):
        layers = _in_normal_form(layers, run.base.interface._action_space)
    if scaling is not None:
        policy_scaling = checked_scaling(scaling, played[0].observed.size)
    policy = Policy(
        run.base.interface,
        layers,
        policy_scaling,
        provenance=provenance,
        name=type(model).__name__,
    )
    if is_model:
        check_actions(policy, lambda seen: model.predict(seen, deterministic=True)[0], replay)
    if policy.scaling is not None:
        observed = [step.observed for step in played]
        warn_of_constants(policy.scaling, observed, policy.interface.features)
    if path is not None:
        policy.save(path, overwrite=overwrite)
    return policy


def _in_normal_form(layers: tuple[Layer, ...], space: ActionSpace) -> tuple[Layer, ...]:
    """Add a last layer that maps a continuous action from its own bounds to [-1, 1]."""
    low, high = np.array([space.low, space.high], np.float32)
    if space.is_whole or ((low == -1).all() and (high == 1).all()):
        return layers
    half = np.where(high > low, (high - low) / 2, np.float32(1))
    return (*layers, Layer(np.diag(1 / half), -(low + high) / 2 / half))


def _bound(model: Any, env: Any) -> BoundModel:
    """Bind a model to its wrappers. If it has an environment, `env` must behave the same."""
    bound = BoundModel(model, env)
    given = bound.wrappers
    if env is None or given is None:
        return bound
    own = Wrappers.of(model.get_env())
    if own is None:
        return bound
    check_fit(type(model).__name__, own.open().base.interface, given.open().base.interface)
    replays = {fingerprint(each.replay(own.open().base.episode)) for each in (own, given)}
    if len(replays) > 1:
        raise PolicyError(
            "env= shows the model other observations than its own environment does, or treats "
            "its actions differently; leave env= out"
        )
    return bound
