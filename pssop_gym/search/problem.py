"""All that the engine, the comparators, the environments and a study know of a problem."""

import copy
import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, Self

from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.calls import Calls

DESCRIPTION_FORMAT = 1
FAILED = 1e100  # the violation of a candidate that could not be scored
SPLITS = ("train", "validation", "test")
_USUALLY_TAKEN, _MOST_TAKEN = 20, 10_000

# What the user holds, and results refer to: a shop's `Instance`, or a `SearchProblem` itself.
AnyInstance = Any
# From a row for each candidate to its two objectives, and its violation of each constraint.
Scorer = Callable[[Floats], tuple[Floats, Floats]]


def usual_budget(width: int) -> int:
    """The evaluations of a run on a problem that is no shop: 500 a variable, and at least 2,000."""
    return max(500 * width, 2000)


def taken(count: int | None, name: object) -> int:
    """How many of a stream's first instances its name stands for, in a list."""
    if count is not None and count > _MOST_TAKEN:
        raise InstanceError(f"{name}: the limit is {_MOST_TAKEN:,} instances")
    return _USUALLY_TAKEN if count is None else count


class Rectangle(NamedTuple):
    """Where the hypervolume is measured: from the ideal point to the reference point."""

    left: float
    bottom: float
    right: float
    top: float


NO_BOX = Rectangle(math.nan, math.nan, math.nan, math.nan)  # in which every hypervolume is NaN


class SearchProblem(ABC):
    """Minimise two objectives, without violating a constraint.

    A *candidate* is `width` numbers from 0 to 1. A *violation* is 0 where a constraint is kept,
    and positive elsewhere. A problem has to set the first four attributes and write `scorer`.

    Attributes:
        box: A corner that is not known is NaN.
        identity: A text that two problems share only if they score all candidates alike.
        evaluations: The budget of a run, unless the run is given another.
        front: A reference front that its user gave, against which IGD is measured.
    """

    name: str
    width: int
    box: Rectangle
    identity: str
    kind = "problem"
    objective_names = ("objective 1", "objective 2")
    evaluations: int | None = None
    front: Floats | None = None

    @abstractmethod
    def scorer(self) -> Scorer:
        """One for each run, so that it may keep buffers."""

    @property
    def instance(self) -> AnyInstance:
        return self

    @property
    def has_box(self) -> bool:
        return not any(map(math.isnan, self.box))

    @property
    def fingerprint(self) -> str:
        """What a policy's provenance notes of it."""
        return hashlib.sha256(self.identity.encode()).hexdigest()[:16]

    def replace(self, **changes: Any) -> Self:
        """A copy with other attributes."""
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    @staticmethod
    def solution(instance: AnyInstance, candidate: Floats) -> Any:
        """What a candidate stands for."""
        return candidate

    def to_json(self) -> str:
        """For a study's folder. No file holds code, so by default this only describes it."""
        names = ("name", "width", "box", "identity", "objective_names", "evaluations")
        fields = {name: getattr(self, name) for name in names}
        return json.dumps({"problem_format": DESCRIPTION_FORMAT} | fields, indent=1) + "\n"

    # What follows is optional. It makes a run faster, or tells more about its result.

    def with_calls(self, calls: Calls) -> "SearchProblem":
        """The problem for one run, with a scorer that keeps `calls` up to date and heeds it."""
        return self

    def fused_generations(self) -> Any:
        """An object with the methods of `search.paper.Generations`, each of them one kernel."""
        return None

    def stand_in(self) -> AnyInstance | None:
        """A tiny instance that needs the same kernels, to load them before a clock starts."""
        return None

    def known_front(self) -> Floats | None:
        """The proved front, if it ships with the package."""
        return None

    def exact_solver(self) -> Callable[..., Any]:
        raise PssopError(f"exact fits only shops, and {self.name} is none")


class Stream(Protocol):
    """An endless list of generated instances. It is a frozen dataclass."""

    @property
    def split(self) -> str: ...

    @property
    def evaluations(self) -> int | Sequence[int] | None: ...

    def __getitem__(self, index: int) -> AnyInstance: ...

    def name(self, index: int) -> str:
        """The name by which that instance is loaded."""

    def take(self, count: int) -> list[AnyInstance]: ...


Source = list[AnyInstance] | Stream  # what episodes are drawn from
