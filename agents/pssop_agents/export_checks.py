"""Reading a replay: how the wrappers scale, and whether a policy file would act the same."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np

from pssop_agents.export_arguments import NO_CLIP
from pssop_agents.normalisers import normalises
from pssop_agents.wrapped_run import WrappedRun
from pssop_agents.wrappers import Step
from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.action_space import ActionSpace
from pssop_gym.control.policy import Policy, Scaling

ADVICE = "solve and compare take the model itself, or a function that calls a network"


def wrappers_scaling(run: WrappedRun, steps: list[Step]) -> Scaling | None:
    """Return the innermost normaliser's scaling, clipped where the replay shows a clip."""
    scaling = _innermost_scaling(run.layers)
    if scaling is None or scaling.mean.size != steps[0].observed.size:
        return None
    largest = max(float(abs(step.shown).max()) for step in steps)
    reached = max(float(abs(scaling.apply(step.observed.ravel())).max()) for step in steps)
    return scaling._replace(clip=largest if reached > largest * 1.001 else float(scaling.clip))


def _innermost_scaling(layers: list[Any]) -> Scaling | None:
    for layer in reversed(layers):
        state = vars(layer)
        if normalises(layer):
            deviation = np.sqrt(layer.obs_rms.var + layer.epsilon).ravel()
            return Scaling(layer.obs_rms.mean.ravel(), deviation, state.get("clip_obs", NO_CLIP))
        if isinstance(state.get("scaling"), Scaling):  # the wrapper that `train` uses
            return layer.scaling
    return None


def check_wrappers(
    run: WrappedRun, steps: list[Step], scaling: Scaling | None, masked: bool
) -> None:
    """Refuse wrappers that do more than `scaling`. `masked` says whether a mask would count."""
    for step in steps:
        if problem := _beyond_a_file(step, scaling, masked, run.base.interface._action_space):
            names = ", ".join(type(layer).__name__ for layer in run.layers)
            raise PolicyError(
                f"its wrappers ({names}) {problem}, and a policy file holds only a network and the "
                f"statistics of a normaliser; {ADVICE}"
            )


def _beyond_a_file(
    step: Step, scaling: Scaling | None, masked: bool, space: ActionSpace
) -> str | None:
    """Say what the wrappers did in this step that a policy file would not, or return None."""
    seen, shown = step.observed.ravel(), np.ravel(step.shown)
    seen = seen if scaling is None else scaling.apply(seen)
    if seen.shape != shown.shape or not np.allclose(seen, shown, rtol=1e-4, atol=1e-4):
        return "change the observations"
    if masked and step.allowed is not None and not np.all(step.allowed):
        return "mask actions"
    with contextlib.suppress(PolicyError):
        if step.taken == [space.checked(np.clip(step.chosen, *_bounds(space)), PolicyError)]:
            return None
    return "change the actions"


def _bounds(space: ActionSpace) -> Any:
    return np.reshape([space.low, space.high], (2, *space.shape))


def check_actions(policy: Policy, predict: Callable[[Any], Any], steps: list[Step]) -> None:
    space = policy.interface._action_space
    for step in steps:
        action, scores = predict(step.shown), policy.scores(step.observed)
        if space.is_whole:  # two scores may be too close for torch and NumPy to agree on
            starts = np.cumsum([0, *space.counts[:-1]])
            best = np.maximum.reduceat(scores, starts)
            agrees = np.allclose(scores[starts + np.ravel(action)], best, rtol=1e-3, atol=1e-4)
        else:
            low, high = _bounds(space)
            gaps = abs(np.clip(action, low, high) - policy(step.observed))
            agrees = (gaps <= 5e-3 * (high - low)).all()
        if not agrees:
            raise PolicyError(f"{policy.name} does not act as its network alone would; {ADVICE}")
