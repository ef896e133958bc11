"""A trained policy whose network no policy file can hold, such as one with attention."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn

import numpy as np
from gymnasium import spaces

from pssop_agents.generators import one_thread
from pssop_agents.networks import copy_of
from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.controllers import Frozen, play
from pssop_gym.control.episode import Episode
from pssop_gym.control.interface import Interface
from pssop_gym.control.observation import flat
from pssop_gym.control.policy import Policy
from pssop_gym.envs.spaces import fitted

NO_FILE = (
    "solve and compare take the policy that train returns. With out=, the checkpoint keeps it, "
    "and the same call with resume=True returns it again"
)


@dataclass(frozen=True, eq=False, repr=False)
class TorchPolicy(Policy):
    """A policy that runs a copy of an SB3 model's network on torch. Its `layers` are empty."""

    network: Any = None

    @classmethod
    def of(cls, interface: Interface, scaling: Any, network: Any) -> "TorchPolicy":
        """Make a policy from a copy of the network, which further training does not change."""
        kept = copy_of(network)
        for module in kept.modules():  # these are for training alone
            vars(module).pop("optimizer", None)
        return cls(interface, (), scaling, network=kept)

    def __post_init__(self) -> None:
        pass

    def __call__(self, observation: Any) -> Any:
        if self.scaling is not None:
            is_one = flat(observation).size == self.scaling.mean.size
            observation = self.scaling.apply(flat(observation) if is_one else observation)
        with one_thread():
            action = self.network.predict(copy.copy(observation), deterministic=True)[0]
        is_one = np.shape(action) == self.network.action_space.shape
        if is_one and isinstance(self.network.action_space, spaces.Discrete):
            action = int(action)
        return self.interface._action_space.from_normal(action)

    def scores(self, observation: Any) -> NoReturn:
        raise PolicyError(f"{self.name} gives only its action: call it with the observation")

    def to_json(self) -> NoReturn:
        raise PolicyError(f"no policy file can hold its network; {NO_FILE}")

    def player(self, interface: Interface, sample: bool) -> Callable[[Episode], None]:
        if sample:
            raise PolicyError(f"{self.name} cannot be sampled, as it gives only its best action")
        return partial(play, Frozen(self._act), "gain")

    def identity(self) -> Any:
        network = self.network
        weights = {name: values.numpy() for name, values in network.state_dict().items()}
        made_of = network.features_extractor_class, network.features_extractor_kwargs
        return made_of, network.activation_fn, weights, self.scaling

    def _act(self, observation: Any) -> Any:
        """Act on a run's float32 observation, converted to the types that the network knows."""
        if self.scaling is None:
            observation = fitted(observation, self.network.observation_space)
        return self(observation)
