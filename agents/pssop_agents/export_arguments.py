"""Checking what a user tells `export_policy`: the scaling, the steps and the learning curve."""

import itertools
import reprlib
from contextlib import suppress
from typing import Any

import numpy as np
import torch

from pssop_gym.checks.arguments import whole
from pssop_gym.checks.errors import PolicyError
from pssop_gym.control.policy import Scaling

NO_CLIP = 1e30


def checked_scaling(given: Any, size: int) -> Scaling:
    if not isinstance(given, tuple | list) or len(given) not in (2, 3):
        raise PolicyError(
            "scaling must be (mean, deviation) or (mean, deviation, clip), "
            f"not {type(given).__name__}"
        )
    mean, deviation = (_numbers("scaling", part).ravel() for part in given[:2])
    for name, values in (("mean", mean), ("deviation", deviation)):
        if values.size != size or not (abs(values) < NO_CLIP).all():
            raise PolicyError(f"the scaling's {name} must be {size} finite numbers, one a feature")
    if (deviation <= 0).any():
        raise PolicyError("the scaling's deviation must be positive; add your library's epsilon")
    clip = _numbers("scaling", given[2] if len(given) == 3 else NO_CLIP)
    if clip.size != 1 or not clip.item() > 0:
        raise PolicyError("the scaling's clip must be one positive number")
    return Scaling(mean, deviation, min(clip.item(), NO_CLIP))


def checked_progress(steps: Any, curve: Any) -> dict[str, Any]:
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
    """Convert tensors, arrays or nested lists of them to a new float64 array."""

    def plain(part: Any) -> Any:
        if isinstance(part, list | tuple):
            return list(map(plain, part))
        return part.tolist() if torch.is_tensor(part) else part

    with suppress(ValueError):
        if (array := np.array(plain(values))).dtype.kind in "iuf":
            return array.astype(np.float64)
    raise PolicyError(f"{name} must hold regular arrays of numbers, not {reprlib.repr(values)}")
