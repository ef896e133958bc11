"""Warnings of features that a normaliser scales to extreme values.

A normaliser divides by each feature's deviation in training. That is nearly zero for a feature that
never moved, such as the size of equal shops, so any other value swamps the network's other inputs.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from pssop_gym.control.observation import flat
from pssop_gym.control.policy import Scaling

_FAR = 10  # deviations
_TINY = 0.01  # a deviation that puts a tenth of a scaled feature's range that far out
_ADVICE = "train on instances and budgets that vary, as in train-mix, or observe other features"


def normalises(layer: Any) -> bool:
    """Whether this wrapper is a `VecNormalize` or a `NormalizeObservation` that is switched on."""
    state = vars(layer)
    return "obs_rms" in state and bool(state.get("norm_obs", True))


def lacks_statistics(layers: list[Any]) -> bool:
    for layer in filter(normalises, layers):
        parts = layer.obs_rms.values() if isinstance(layer.obs_rms, dict) else [layer.obs_rms]
        if any(part.count < 1 for part in parts):
            return True
    return False


class DistanceWatch:
    """A record of each feature's least distance from a normaliser's mean, in deviations.

    It replaces a method of the normaliser, which therefore has to be a run's own copy.
    """

    def __init__(self, normaliser: Any) -> None:
        self._normaliser = normaliser
        self._nearest: Any = None
        for method in ("normalize_obs", "observations", "observation"):
            if hasattr(normaliser, method):
                self._normalise = getattr(normaliser, method)
                setattr(normaliser, method, self._watched)
                break

    def warn(self, name: str, features: Sequence[str] | None) -> None:
        """Warn of features that were far out all run. A passing peak is no sign of a new task."""
        if self._nearest is not None and (far := self._nearest > _FAR).any():
            warnings.warn(
                f"the {name} model's normaliser puts {_listed(far, features)} more than {_FAR} "
                f"deviations from its training throughout this run, so it may act badly; {_ADVICE}",
                stacklevel=2,
            )

    def _watched(self, observations: Any) -> Any:
        statistics = self._normaliser.obs_rms
        if isinstance(statistics, dict):
            distances = flat(
                {k: self._distances(observations[k], s) for k, s in statistics.items()}
            )
        else:
            distances = self._distances(observations, statistics)
        self._nearest = distances if self._nearest is None else np.minimum(self._nearest, distances)
        return self._normalise(observations)

    def _distances(self, observations: Any, statistics: Any) -> Any:
        deviation = np.sqrt(statistics.var + getattr(self._normaliser, "epsilon", 1e-8))
        distances = abs(observations - statistics.mean) / deviation
        return distances.reshape(-1, deviation.size)[0]  # all rows of a batch show the one run


def warn_of_constants(scaling: Scaling, run: list[Any], features: Sequence[str] | None) -> None:
    """Warn of features that have a tiny deviation and stay constant throughout `run`."""
    constant = np.ptp([flat(observation) for observation in run], axis=0) == 0
    if (brittle := constant & (scaling.deviation < _TINY)).any():
        warnings.warn(
            f"{_listed(brittle, features)} hardly varied in training, so the policy's scaling puts "
            f"other values far out, and it may act badly on other instances or budgets; {_ADVICE}",
            stacklevel=3,
        )


def _listed(chosen: Any, features: Sequence[str] | None) -> str:
    if features is None or len(features) != len(chosen):
        features = [f"input {k}" for k in range(len(chosen))]
    return ", ".join(features[k] for k in np.flatnonzero(chosen).tolist())
