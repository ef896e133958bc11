"""The features that every environment offers, with the one that only a shop has."""

from pssop_gym.checks.errors import PssopError
from pssop_gym.control.features import FEATURES, Feature, log_scale
from pssop_gym.control.state import RunState


def _route_length(run: RunState) -> float:
    if run.problem.kind != "shop":
        raise PssopError(f"route length is a feature of shops, and {run.problem.name} is none")
    return log_scale(run.problem.width / len(run.instance.arrays.windows), 1.0, 100.0)


ALL_FEATURES: dict[str, Feature] = FEATURES | {"route length": _route_length}
