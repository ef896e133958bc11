"""What a policy chooses from: a `Discrete`, `MultiDiscrete` or `Box` space, as plain values."""

import functools
import itertools
import math
import operator
import reprlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from pssop_gym.checks.errors import PssopError
from pssop_gym.checks.limits import MAX_ACTIONS

Action = Any  # once it is checked: an int, a float, or a tuple of either

# A continuous action is rounded, so that a network's last bits, which differ between torch and
# NumPy and between processors, hardly ever change a run.
_DECIMALS = 3
_SAMPLE_SEED = 20_000_005


@dataclass(frozen=True)
class ActionSpace:
    """A space of actions whose numbers each lie from `low` to `high`.

    `shape` is () for a `Discrete` space.

    A network sees the *normal form* of the space: whole numbers that count from 0, or else real
    numbers from -1 to 1, in one row.
    """

    is_whole: bool
    shape: tuple[int, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]

    def __post_init__(self) -> None:
        low, high = np.array([self.low, self.high], float)
        if not 1 <= len(low) == math.prod(self.shape) <= MAX_ACTIONS:
            raise PssopError(f"an action must have 1 to {MAX_ACTIONS:,} numbers")
        if not (np.isfinite(high - low).all() and (low <= high).all()):
            raise PssopError("each number of an action needs a finite lower and upper bound")
        if self.is_whole and max(self.counts) > MAX_ACTIONS:
            raise PssopError(f"a whole number of an action may have {MAX_ACTIONS:,} values at most")

    @classmethod
    def of(cls, space: Any) -> "ActionSpace":
        """Convert a Gymnasium `Discrete`, `MultiDiscrete` or `Box` space."""
        if isinstance(space, spaces.Discrete):
            low, high = space.start, space.start + space.n - 1
        elif isinstance(space, spaces.MultiDiscrete):
            low, high = space.start, space.start + space.nvec - 1
        elif isinstance(space, spaces.Box):
            low, high = space.low, space.high
        else:
            raise PssopError(
                f"it must be Discrete, MultiDiscrete, Box or None, not {reprlib.repr(space)}"
            )
        is_whole = np.asarray(low).dtype.kind in "iu"
        # By way of text, a float32 bound of 0.1 is 0.1.
        bounds = np.reshape([low, high], (2, -1)).astype(str).astype(int if is_whole else float)
        return cls(is_whole, np.shape(low), *map(tuple, bounds.tolist()))

    @classmethod
    def from_record(cls, record: Any) -> "ActionSpace":
        try:
            kind = int if record["whole"] else float
            low, high = (tuple(map(kind, record[key])) for key in ("low", "high"))
            return cls(kind is int, tuple(map(operator.index, record["shape"])), low, high)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise PssopError(f"this is no space of actions: {reprlib.repr(record)}") from None

    def record(self) -> dict[str, Any]:
        lists = {name: list(getattr(self, name)) for name in ("shape", "low", "high")}
        return {"whole": self.is_whole} | lists

    def __str__(self) -> str:
        kind = "whole number" if self.is_whole else "number"
        many = f"one {kind}" if self.size == 1 else f"{self.size} {kind}s"
        ranges = [f"from {a:g} to {b:g}" for a, b in zip(self.low, self.high, strict=True)]
        return f"{many} {ranges[0]}" if len(set(ranges)) == 1 else f"{many}: {', '.join(ranges)}"

    @property
    def size(self) -> int:
        """How many numbers an action has."""
        return len(self.low)

    @property
    def counts(self) -> list[int]:
        """How many values each whole number can take."""
        return [int(high - low) + 1 for low, high in zip(self.low, self.high, strict=True)]

    @functools.cached_property
    def is_discrete(self) -> bool:
        """Whether an action is one whole number."""
        return self.is_whole and not self.shape

    @property
    def is_plain(self) -> bool:
        """Whether an action is one choice among actions that count from 0."""
        return self.is_discrete and self.low == (0,)

    @property
    def kind(self) -> str:
        if self.is_whole:
            return "discrete" if self.is_discrete else "multi-discrete"
        return "continuous"

    @property
    def outputs(self) -> int:
        """How many outputs a network needs: one per real number, or per value of a whole one."""
        return sum(self.counts) if self.is_whole else self.size

    def normal_space(self) -> spaces.Space[Any]:
        if not self.is_whole:
            return spaces.Box(-1, 1, (self.size,), np.float32)
        if self.is_discrete:
            return spaces.Discrete(self.counts[0])
        return spaces.MultiDiscrete(self.counts)

    def from_normal(self, actions: Any) -> Any:
        """Convert an action in normal form, or a batch, to the algorithm's own range."""
        if self.is_discrete:
            return actions + self.low[0]
        low, high = np.array([self.low, self.high])
        if self.is_whole:
            values = actions + low
        else:
            values = ((low + high) / 2 + (high - low) / 2 * actions.clip(-1, 1)).astype(np.float32)
        return values.reshape(*actions.shape[:-1], *self.shape)

    def best(self, scores: Any) -> Any:
        """Return the action that a network's outputs stand for, or one for each row."""
        if self.is_discrete:
            return self.from_normal(int(scores.argmax()) if scores.ndim == 1 else scores.argmax(1))
        if self.is_whole:
            parts = np.split(scores, np.cumsum(self.counts)[:-1], axis=-1)
            scores = np.stack([part.argmax(axis=-1) for part in parts], axis=-1)
        return self.from_normal(scores)

    def random(self, rng: np.random.Generator) -> Any:
        if self.is_discrete:
            return int(self.low[0] + int(rng.random() * self.counts[0]))
        if self.is_whole:
            return self.low + rng.integers(self.counts)
        return rng.uniform(self.low, self.high)

    def listed(self, most: int) -> list[Action]:
        """Return every action if there are at most `most`, and otherwise a seeded sample.

        The first action is the default without a policy: the least, or the middle of a `Box`.
        """
        if self.is_whole and math.prod(self.counts) <= most:
            rows: Any = np.add(list(itertools.product(*map(range, self.counts))), self.low)
        else:
            # A Latin hypercube, which covers each number's range evenly.
            rng, span = np.random.default_rng(_SAMPLE_SEED), np.subtract(self.high, self.low)
            shares = rng.permuted(np.tile(np.arange(0.5, most - 1), (self.size, 1)), axis=1).T
            steps = shares / max(most - 1, 1) * (span + self.is_whole)
            first = np.zeros_like(span) if self.is_whole else span / 2
            rows = self.low + np.vstack([first, steps.astype(span.dtype)])
        actions = (row[0] if self.is_discrete else row for row in rows)
        return list(dict.fromkeys(self.checked(action, PssopError) for action in actions))

    def checked(self, action: Any, error: type[PssopError]) -> Action:
        """Check an action, and return it in the form that a run takes.

        Any numeric type will do, such as SB3's 0-d arrays.
        """
        try:
            if self.is_discrete:
                index = operator.index(action)
                if not isinstance(action, bool) and self.low[0] <= index <= self.high[0]:
                    return index
            elif (array := np.asarray(action)).dtype.kind in ("iu" if self.is_whole else "iuf"):
                values = zip(array.ravel().tolist(), self.low, self.high, strict=True)
                if None not in (rounded := tuple(itertools.starmap(self._rounded, values))):
                    return rounded
        except (TypeError, ValueError):
            pass
        what = str(self).replace("one whole", "a whole")
        article = "an" if self.is_whole else "a continuous"
        raise error(f"{article} action is {what}, not {reprlib.repr(action)}")

    def _rounded(self, value: float, low: float, high: float) -> float | None:
        """Round a number to four digits of itself, or of its range if that is less.

        Return None if the number is outside its range.
        """
        slack = 0 if self.is_whole else 1e-6 * max(abs(low), abs(high))  # for float32
        if not low - slack <= value <= high + slack:
            return None
        if self.is_whole or not (unit := min(abs(value), (high - low) / 2)):
            return min(max(value, low), high) + 0
        decimals = _DECIMALS - math.floor(math.log10(unit))
        return min(max(round(float(value), decimals), low), high)


class UnitBox(ActionSpace):
    """The continuous actions of the built-in algorithms. A single number stays a float."""

    def checked(self, action: Any, error: type[PssopError]) -> Action:
        numbers = super().checked(action, error)
        return numbers[0] if self.size == 1 else numbers

    def from_normal(self, actions: Any) -> Any:
        return actions.clip(-1, 1)

    def _rounded(self, value: float, low: float, high: float) -> float | None:
        rounded = round(float(value), _DECIMALS) + 0.0  # adding 0.0 turns -0.0 into 0.0
        return rounded if abs(rounded) <= 1 else None


@functools.cache
def built_in_space(is_continuous: bool, count: int) -> ActionSpace:
    """Return the space of `count` numbers from -1 to 1, or of a choice among `count` actions."""
    if is_continuous:
        return UnitBox(False, (count,), (-1.0,) * count, (1.0,) * count)
    return ActionSpace(True, (), (0,), (count - 1,))


def action_text(action: Action) -> str:
    """Write a checked action as the text that follows `fixed:`."""
    return ",".join(map(str, action)) if isinstance(action, tuple) else str(action)
