"""From an SB3 model to a policy file."""

from typing import Any

import numpy as np
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import VecEnv, unwrap_vec_normalize
from torch import nn

from pssop_gym import __version__
from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.controllers import interface_of
from pssop_gym.control.interface import Interface
from pssop_gym.control.policy import Layer, Policy, Scaling
from pssop_gym.files.writing import PathLike

_ACTIVATIONS = {nn.ReLU: "relu", nn.Tanh: "tanh", nn.ELU: "elu", nn.LeakyReLU: "leaky-relu"}


def export_policy(
    model: Any, path: PathLike | None = None, *, env: Any = None, overwrite: bool = False
) -> Policy:
    """The policy that acts as `model.predict(..., deterministic=True)` does.

    Args:
        model: DQN, QR-DQN, PPO, A2C, SAC or TD3, with an MLP policy.
        path: Where to write the policy file, if anywhere.
        env: The environment that it was trained on, if the model was loaded without one. The
            statistics of a `VecNormalize` around it go into the file.
        overwrite: Replace a file at `path`.

    Returns:
        The policy, which runs without torch.

    Raises:
        PolicyError: If the model's environment is unknown or does not fit, or its network is
            not a plain MLP.
        PssopError: If a file exists and `overwrite` is false, or cannot be written.
    """
    if not hasattr(model, "get_env"):
        raise PolicyError(f"expected an SB3 model, not {type(model).__name__}")
    env = model.get_env() if env is None else env
    interface = interface_of(env)
    if interface is None:
        raise PolicyError(
            "the model has no pssop-gym environment; pass the one it was trained on as env="
        )
    base = env.get_attr("unwrapped", 0)[0] if isinstance(env, VecEnv) else env.unwrapped
    if (model.observation_space, model.action_space) != (base.observation_space, base.action_space):
        raise PolicyError(
            f"the model's spaces are not those of {interface.environment} with these options; "
            "of the wrappers that change observations or actions, only VecNormalize can be exported"
        )
    provenance = {
        "agent": type(model).__name__,
        "steps": int(model.num_timesteps),
        "seed": model.seed,
        "population": base.budget.population,
        "pssop_gym": __version__,
    }
    policy = model_policy(model, interface, _scaling(env), provenance)
    if path is not None:
        policy.save(path, overwrite=overwrite)
    return policy


def model_policy(
    model: Any, interface: Interface, scaling: Scaling | None, provenance: dict[str, Any]
) -> Policy:
    network, quantiles = model.policy, 1
    if hasattr(network, "quantile_net"):
        owner, quantiles = network.quantile_net, network.n_quantiles
        extractor, modules = owner.features_extractor, list(owner.quantile_net)
    elif hasattr(network, "q_net"):
        extractor, modules = network.q_net.features_extractor, list(network.q_net.q_net)
    elif isinstance(network, ActorCriticPolicy) and not hasattr(network, "lstm_actor"):
        extractor = network.pi_features_extractor
        modules = [*network.mlp_extractor.policy_net, network.action_net]
        modules += [nn.Tanh()] * network.squash_output
    elif hasattr(network, "actor") and hasattr(network.actor, "latent_pi"):
        extractor = network.actor.features_extractor
        modules = [*network.actor.latent_pi, network.actor.mu, nn.Tanh()]
    elif hasattr(network, "actor"):
        extractor, modules = network.actor.features_extractor, list(network.actor.mu)
    else:
        raise PolicyError(
            f"cannot export {type(model).__name__}; DQN, QR-DQN, PPO, A2C, SAC and TD3 can be"
        )
    if type(extractor) is not FlattenExtractor:
        raise PolicyError(f"cannot export the feature extractor {type(extractor).__name__}")
    layers: list[Layer] = []
    for module in modules:
        if isinstance(module, nn.Linear):
            weight, bias = (p.detach().cpu().numpy().copy() for p in (module.weight, module.bias))
            layers.append(Layer(weight, bias))
        elif type(module) in _ACTIVATIONS and repr(module) == repr(type(module)()):
            layers[-1] = layers[-1]._replace(activation=_ACTIVATIONS[type(module)])
        else:
            raise PolicyError(f"cannot export the layer {module}")
    # An action's value is the mean of its quantiles, which the last layer can take itself.
    weight, bias, activation = layers[-1]
    layers[-1] = Layer(
        weight.reshape(quantiles, -1, weight.shape[1]).mean(axis=0),
        bias.reshape(quantiles, -1).mean(axis=0),
        activation,
    )
    return Policy(interface, tuple(layers), scaling, None, provenance, type(model).__name__)


def _scaling(env: Any) -> Scaling | None:
    normaliser: Any = unwrap_vec_normalize(env) if isinstance(env, VecEnv) else None
    if normaliser is None or not normaliser.norm_obs:
        return None
    deviation = np.sqrt(normaliser.obs_rms.var + normaliser.epsilon)
    return Scaling(normaliser.obs_rms.mean.copy(), deviation, float(normaliser.clip_obs))
