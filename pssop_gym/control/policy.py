"""The policy file: a small network and the interface it was trained on, as plain JSON."""

import dataclasses
import json
import math
import os
import reprlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pssop_gym.checks.arguments import number, one_of
from pssop_gym.checks.errors import PolicyError, PssopError
from pssop_gym.control.environments import ENVIRONMENTS, describe
from pssop_gym.control.interface import INTERFACE_OPTIONS, Interface, Observer, check_fit
from pssop_gym.control.observation import flat
from pssop_gym.files.documents import Document, compact, dump_document
from pssop_gym.files.reading import check_file_size, decode_text, located, read_bytes
from pssop_gym.files.writing import PathLike, check_output, write_atomically

# Format 2 added own observations and more activations, and 3 own algorithms and `unique`. A policy
# is written in the earliest format that can hold it.
FORMAT = 3
# The policies that ship, by the names that `load_policy` takes.
SHIPPED = {
    f"shipped:{name}{version}": file
    for name, known in ENVIRONMENTS.items()
    for version, file in (("", describe(known).shipped), ("-v0", describe(known).earlier_shipped))
    if file
}
SHIPPED["shipped"] = SHIPPED["shipped:operator"]

_FAR_TOO_LARGE = 100  # for a feature from 0 to 1, even if the caller has standardised it

Matrix = NDArray[np.float32]


def _sigmoid(x: Matrix) -> Any:
    return (1 + np.tanh(x / 2)) / 2


ACTIVATIONS: dict[str, Callable[[Matrix], Any]] = {
    "none": lambda x: x,
    "relu": lambda x: np.maximum(x, 0),
    "leaky-relu": lambda x: np.maximum(x, np.float32(0.01) * x),
    "elu": lambda x: np.where(x > 0, x, np.expm1(np.minimum(x, 0))),
    "tanh": np.tanh,
    "sigmoid": _sigmoid,
    "silu": lambda x: x * _sigmoid(x),
    "gelu": lambda x: x * (1 + np.vectorize(math.erf, [np.float32])(x / math.sqrt(2))) / 2,
    "softplus": lambda x: np.logaddexp(x, 0),
    "mish": lambda x: x * np.tanh(np.logaddexp(x, 0)),
    "selu": lambda x: 1.050701 * np.where(x > 0, x, 1.6732632 * np.expm1(np.minimum(x, 0))),
}
_FIRST_ACTIVATIONS = ("none", "relu", "leaky-relu", "elu", "tanh")  # those of format 1


class Layer(NamedTuple):
    """One layer of a policy's network: activation(weight @ x + bias).

    Attributes:
        weight: The weights, with a row for each output and a column for each input.
        bias: The bias of each output.
        activation: "none", "relu", "leaky-relu", "elu", "selu", "gelu", "silu", "mish", "softplus",
            "sigmoid" or "tanh".
    """

    weight: Matrix  # outputs by inputs
    bias: Matrix
    activation: str = "none"


class Scaling(NamedTuple):
    """The standardisation of a policy's observation: clip((x - mean) / deviation, -clip, clip).

    Attributes:
        mean: The mean of each feature.
        deviation: The standard deviation of each feature, which must be positive.
        clip: The largest absolute value that a standardised feature may have.
    """

    mean: NDArray[np.float64]
    deviation: NDArray[np.float64]
    clip: float

    def apply(self, observations: Any) -> Matrix:
        """Return one observation, or a batch of them, standardised and clipped, as float32."""
        standard = (observations - self.mean) / self.deviation
        return np.minimum(np.maximum(standard, -self.clip), self.clip).astype(np.float32)


@dataclass(frozen=True, eq=False, repr=False)
class Policy:
    """A trained controller that runs on NumPy alone: `policy(observation)` is its action.

    `gym.make(policy.environment, **policy.options)` makes the environment that it fits.

    Attributes:
        interface: The observations and actions that the policy was trained on.
        layers: The layers of its network, from the input to the output.
        scaling: How an observation is standardised before the first layer, if it is.
        action_codes: If given, the network scores one (observation, code) pair for each action, as
            the paper's does. Otherwise the network has one output for each action. For a continuous
            action, the outputs are the action itself, which is clipped to [-1, 1] and stretched
            over its bounds. For a `MultiDiscrete` action, they score each value of each number.
        provenance: How the policy was made, such as its agent, training steps and instances.
        name: The policy's name in results and messages.
    """

    interface: Interface
    layers: Sequence[Layer]
    scaling: Scaling | None = None
    action_codes: Matrix | None = None
    provenance: Mapping[str, Any] = field(default_factory=dict)
    name: str = "policy"

    def __post_init__(self) -> None:
        has_codes, actions = self.action_codes is not None, self.interface._action_space.outputs
        inputs = len(self.interface.features) if self.interface.features else self._input_size()
        size = inputs + 1 if has_codes else inputs
        for k, (weight, bias, activation) in enumerate(self.layers, 1):
            one_of("activation", activation, ACTIVATIONS, PolicyError)
            if bias.ndim != 1 or not bias.size or weight.shape != (len(bias), size):
                raise PolicyError(
                    f"layer {k} has weights {weight.shape} and bias {bias.shape} for {size} inputs"
                )
            if not (np.isfinite(weight).all() and np.isfinite(bias).all()):
                raise PolicyError(f"layer {k} has weights that are not finite")
            size = len(bias)
        outputs = 1 if has_codes else actions
        if not (space := self.interface._action_space).is_discrete and (
            has_codes or size != actions
        ):
            wanted = "one output" if actions == 1 else f"{actions} outputs"
            raise PolicyError(f"a {space.kind} action needs a network of {wanted}, and no codes")
        if not self.layers or size != outputs:
            raise PolicyError(f"the network's {size} outputs do not fit its {actions} actions")
        if self.action_codes is not None and self.action_codes.shape != (actions,):
            raise PolicyError(f"there must be one code for each of the {actions} actions")
        if self.scaling is not None:
            mean, deviation, _ = self.scaling
            if {mean.shape, deviation.shape} != {(inputs,)} or (deviation <= 0).any():
                raise PolicyError("the scaling needs a mean and a positive deviation per feature")

    @property
    def environment(self) -> str:
        """The Gymnasium id of the environment that the policy was trained on."""
        return self.interface.environment

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `gym.make` that give the policy's observations and actions."""
        return self.interface.options

    @property
    def actions(self) -> tuple[str, ...]:
        """The names of the actions."""
        return self.interface.actions

    def scores(self, observation: ArrayLike) -> Matrix:
        """Return the network's score of each action, or its outputs for a continuous action.

        Args:
            observation: One observation, or a batch with a row for each.

        Returns:
            A score for each action; the policy takes the highest. For a batch of observations, as
            a vector environment gives them, a row of scores for each.

        Raises:
            PolicyError: If the observation has another shape than the policy was trained on.
        """
        x = self._inputs(observation)
        batch_shape = x.shape[:-1]
        if self.scaling is not None:
            x = self.scaling.apply(x)
        if (codes := self.action_codes) is not None:
            pairs = np.empty((*batch_shape, len(codes), x.shape[-1] + 1), np.result_type(x, codes))
            pairs[..., :-1], pairs[..., -1] = x[..., None, :], codes
            x = pairs
        for weight, bias, activation in self.layers:
            x = ACTIVATIONS[activation](x @ weight.T + bias)
        return x if codes is None else x[..., 0]

    def __call__(self, observation: ArrayLike) -> Any:
        """Return the index of the best action, or an action of another kind as an array.

        For a batch of observations, return an array of actions, as a vector environment takes it.
        """
        return self.interface._action_space.best(self.scores(observation))

    def _input_size(self) -> int:
        """The number of values in an observation, as the first layer takes it."""
        if not self.layers or self.layers[0].weight.ndim < 2:
            return 0
        size = int(self.layers[0].weight.shape[1])
        return size if self.action_codes is None else size - 1

    def _inputs(self, observation: Any) -> Matrix:
        """Convert an observation to a row of numbers, or a batch to a row for each."""
        size = self._input_size()
        if self.interface.features:
            x = np.asarray(observation, np.float32)
        elif (x := flat(observation)).size != size:
            x = _flat_rows(observation)
        if x.ndim > 2 or x.shape[-1:] != (size,):
            raise PolicyError(
                f"{self.name} was trained on {self.environment} with {size} numbers in, "
                f"but this observation has shape {x.shape}"
            )
        if self.interface.features and not self.interface._has_raw_features:
            largest = max(x.tolist()) if x.ndim == 1 else x.max(initial=0)  # a list is the faster
            if largest > _FAR_TOO_LARGE:
                warnings.warn(
                    f"{self.name} takes features from 0 to 1, and this observation is far outside "
                    "that range; give it the environment's observation, not the raw sums of "
                    'info["state"] or observation="raw"',
                    stacklevel=4,
                )
        return x

    def __repr__(self) -> str:
        return f"<Policy {self.name!r} for {self.environment}>"

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the policy to a file that `load_policy` reads.

        Args:
            path: The file to write.
            overwrite: Whether to replace a file that exists.

        Raises:
            PssopError: If a file exists and `overwrite` is false, or cannot be written, or if
                `load_policy` could not open it, as when it would be larger than 64 MiB.
        """
        write_atomically(check_output(path, overwrite=overwrite), file_text(self))

    def to_json(self) -> str:
        """Return the text of the policy file, which is JSON."""
        plain = self.interface.features and all(
            layer.activation in _FIRST_ACTIVATIONS for layer in self.layers
        )
        options = self.interface.record()
        head = {
            "policy_format": 3 if options.keys() & {"algorithm", "unique"} else 1 if plain else 2,
            "environment": self.environment,
            "options": options,
            "features": self.interface.features,
            "actions": self.actions,
            "provenance": json.loads(json.dumps(dict(self.provenance), default=str)),
        }
        if self.scaling is not None:
            head["scaling"] = {k: np.asarray(v).tolist() for k, v in self.scaling._asdict().items()}
        if self.action_codes is not None:
            head["action_codes"] = _short(self.action_codes)
        layers = (
            {"activation": activation, "bias": _short(bias), "weight": _short(weight)}
            for weight, bias, activation in self.layers
        )
        return dump_document(head, "layers", list(map(compact, layers)))


def file_text(policy: Policy) -> str:
    """Return the text of a policy's file. Refuse one that `load_policy` could not open."""
    try:
        text = policy.to_json()
        check_file_size("its file", text)
        read_policy(Document(text), policy.name)
    except ValueError as error:  # also JSON's refusal of NaN
        raise PolicyError(f"{policy.name} cannot be saved: {error}") from None
    return text


def load_policy(path: PathLike, *, observation: Observer | None = None) -> Policy:
    """Read a policy file, or one of the policies that ship with the package.

    Args:
        path: The file; or "shipped" (for `ncsea-plus`), "shipped:wide" or "shipped:general".
        observation: Your own observation function, if the policy was trained on one. The file only
            names the function, which can also be given later, to `solve`.

    Returns:
        The policy. Reading it runs no code, and needs no torch.

    Raises:
        PolicyError: If the file is missing, malformed, or from a later release, or was trained
            on another `observation`.
    """
    file, name = (SHIPPED[path], path) if path in SHIPPED else (Path(path), Path(path).name)
    if os.path.isfile(file / "best.policy"):  # noqa: PTH113 - it raises no error for a bad path
        raise PolicyError(f"{file} is a training's folder; its policy is {file / 'best.policy'}")
    try:
        data = read_bytes(file)
        if data.startswith((b"PK", b"\x80")):
            raise PolicyError(
                "this is an archive or a pickle, not a policy file; "
                "convert an SB3 model with pssop_agents.export_policy"
            )
        return read_policy(Document(decode_text(data)), str(name), observation)
    except PssopError as error:
        raise PolicyError(located(file, error)) from None


def read_policy(document: Document, name: str, observation: Observer | None = None) -> Policy:
    with document.at():
        if "policy_format" not in document.mapping("a policy"):
            raise PolicyError("this is not a policy file: it has no policy_format")
    document.check_version("policy_format", FORMAT)
    top = document.fields(
        "a policy",
        required=("policy_format", "environment", "options", "features", "actions", "layers"),
        optional=("provenance", "scaling", "action_codes"),
    )
    with document.at("environment"):
        environment = one_of("environment", top["environment"], ENVIRONMENTS.values())
    with document.at("options"):
        options = document.fields(
            "the options", "options", required=(), optional=(*INTERFACE_OPTIONS, "algorithm")
        )
        interface = Interface.from_record(environment, options)
    for key, names in (("features", interface.features), ("actions", interface.actions)):
        with document.at(key):
            if top[key] != (None if names is None else list(names)):
                raise PolicyError(
                    f"its {key} {reprlib.repr(top[key])} are not those of {environment}: {names}"
                )
    if observation is not None:
        given = dataclasses.replace(interface, observation=observation, _observation_key="")
        check_fit(name, interface, given)
        interface = dataclasses.replace(interface, observation=observation)
    layers, scaling, codes = [], None, None
    for k in range(len(document.items("layers", "layers"))):
        layer = document.fields("a layer", "layers", k, required=Layer._fields)
        with document.at("layers", k):
            layers.append(
                Layer(_array(layer["weight"]), _array(layer["bias"]), layer["activation"])
            )
    if "scaling" in top:
        entry = document.fields("the scaling", "scaling", required=Scaling._fields)
        with document.at("scaling"):
            mean, deviation = (_array(entry[key], np.float64) for key in ("mean", "deviation"))
            scaling = Scaling(mean, deviation, number("clip", entry["clip"]))
    if "action_codes" in top:
        with document.at("action_codes"):
            codes = _array(top["action_codes"])
    provenance = document.mapping("the provenance", "provenance") if "provenance" in top else {}
    with document.at("layers"):
        return Policy(interface, tuple(layers), scaling, codes, provenance, name)


def _flat_rows(observations: Any) -> Matrix:
    """Flatten each observation of a batch to a row. Anything else is flattened whole."""
    if isinstance(observations, Mapping):
        parts = [np.atleast_1d(observations[key]) for key in sorted(observations)]
    elif np.ndim(observations) > 1:
        parts = [np.asarray(observations)]
    else:
        return flat(observations)
    if len({len(part) for part in parts}) > 1:
        return flat(observations)
    return np.hstack([part.reshape(len(part), -1) for part in parts]).astype(np.float32)


def _array(values: Any, dtype: type = np.float32) -> Any:
    try:
        array = np.array(values)
        if array.dtype.kind in "if" and (np.abs(array) < 1e30).all():
            return array.astype(dtype)
    except ValueError:
        pass
    raise PolicyError(f"expected a regular array of finite numbers, not {reprlib.repr(values)}")


def _short(array: Matrix) -> Any:
    """Convert to nested lists, with the fewest digits that read back as the same float32."""
    return array.astype(np.float32).astype(str).astype(np.float64).tolist()
