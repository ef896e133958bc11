"""From a torch network, or the one inside an SB3 model, to the layers of a policy file."""

import copy
from typing import Any

import numpy as np
import torch
from torch import nn
from torch.overrides import TorchFunctionMode

from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.policy import ACTIVATIONS, Layer

_ROWS = 64


def model_layers(model: Any) -> tuple[Layer, ...]:
    """Return the layers that compute an SB3 model's deterministic action."""
    policy, quantiles = model.policy, 1
    if hasattr(policy, "lstm_actor"):
        raise PolicyError("a policy file cannot hold a recurrent model's memory")
    if hasattr(policy, "quantile_net"):
        owner, quantiles = policy.quantile_net, policy.n_quantiles
        modules = [owner.features_extractor, owner.quantile_net]
    elif hasattr(policy, "q_net"):
        modules = [policy.q_net.features_extractor, policy.q_net.q_net]
    elif hasattr(policy, "mlp_extractor"):
        modules = [policy.pi_features_extractor, policy.mlp_extractor.policy_net, policy.action_net]
        if policy.squash_output:
            modules.append(nn.Tanh())
    elif hasattr(policy, "actor") and hasattr(policy.actor, "latent_pi"):
        modules = [
            policy.actor.features_extractor,
            policy.actor.latent_pi,
            policy.actor.mu,
            nn.Tanh(),
        ]
    elif hasattr(policy, "actor") and hasattr(policy.actor, "mu"):
        modules = [policy.actor.features_extractor, policy.actor.mu]
    else:
        raise PolicyError(f"a policy file cannot hold a {type(model).__name__}")
    *layers, (weight, bias, activation) = network_layers(
        nn.Sequential(*modules), model.observation_space.shape
    )
    # An action's value is the mean of its quantiles, which the last layer can take itself.
    weight, bias = weight.reshape(quantiles, -1, weight.shape[1]), bias.reshape(quantiles, -1)
    return (*layers, Layer(weight.mean(axis=0), bias.mean(axis=0), activation))


def network_layers(network: nn.Module, shape: tuple[int, ...]) -> tuple[Layer, ...]:
    """The linear layers in the order of their use, each with the activation that follows it.

    An activation is recognised by what it does, be it a module or a call in `forward`: each layer's
    output is replaced by known numbers, and compared with what the next layer is given.
    """
    network = copy_of(network)
    used: list[nn.Linear] = []
    inputs, outputs = [], []

    def probe(layer: Any, arguments: Any, output: torch.Tensor) -> torch.Tensor:
        used.append(layer)
        inputs.append(arguments[0].numpy().copy())
        outputs.append(_probe(output.shape, len(used)))
        return torch.tensor(outputs[-1])

    for module in network.modules():
        if isinstance(module, nn.Linear):
            module.register_forward_hook(probe)
    first = _probe((_ROWS, *shape), 0)
    try:
        with torch.no_grad():
            last = network(torch.tensor(first)).numpy()
    except Exception as error:  # the network is the user's, and may want anything as its input
        raise PolicyError(
            f"the network does not turn observations of shape {shape} into one tensor of scores "
            f"({' '.join(str(error).split())[:200]}); of a larger agent, give the actor"
        ) from None
    if not used or not _alike(inputs[0], first.reshape(_ROWS, -1)):
        raise PolicyError(
            "a policy file cannot hold what comes before the first linear layer; "
            "if that standardises the observation, leave it out and give scaling="
        )
    scores = torch.tensor(outputs[-1])
    gives_probabilities = last.shape[-1:] != (1,) and any(
        _alike(last, f(1).numpy()) for f in (scores.softmax, scores.log_softmax)
    )
    if gives_probabilities:
        last = outputs[-1]  # the scores behind probabilities choose, and sample, as they do
    layers = []
    next_inputs = [*inputs[1:], last]
    for k, (layer, given, passed) in enumerate(zip(used, outputs, next_inputs, strict=True), 1):
        activation = next((n for n, f in ACTIVATIONS.items() if _alike(passed, f(given))), None)
        if activation is None:
            raise PolicyError(
                f"a policy file cannot hold what follows linear layer {k}: it has only the "
                f"activations {', '.join(ACTIVATIONS)}, at their default settings"
            )
        weight = layer.weight.detach().numpy()
        bias = np.zeros_like(weight[:, 0]) if layer.bias is None else layer.bias.detach().numpy()
        layers.append(Layer(weight, bias, activation))
    return tuple(layers)


class _DetachingCopies(TorchFunctionMode):
    """Lets `deepcopy` take the results that a network has kept, such as its last distribution."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func is torch.Tensor.__deepcopy__ and not args[0].is_leaf:
            return args[0].detach().clone()
        return func(*args, **(kwargs or {}))


def copy_of(network: nn.Module) -> nn.Module:
    try:
        with _DetachingCopies():
            copied = copy.deepcopy(network)
        return copied.cpu().float().eval()
    except Exception as error:
        raise PolicyError(
            f"the network cannot be copied ({' '.join(str(error).split())[:200]}); "
            "give its layers alone, as in nn.Sequential(...)"
        ) from None


def _probe(shape: Any, seed: int) -> Any:
    """Return seeded test numbers of both signs and of many sizes."""
    rng = np.random.default_rng(seed)
    return (rng.normal(size=shape) * 10 ** rng.uniform(-1, 2, shape)).astype(np.float32)


def _alike(a: Any, b: Any) -> bool:
    return a.size == b.size and np.allclose(a.ravel(), b.ravel(), rtol=1e-5, atol=1e-5)
