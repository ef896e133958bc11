"""All that the engine, the comparators, the environments and a study know of a problem."""

import copy
import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from pssop_gym.checks.errors import InstanceError
from pssop_gym.kernels.jit import Floats
from pssop_gym.search.calls import Calls

T = TypeVar("T")

DESCRIPTION_FORMAT = 2  # adds more objectives, and maximised ones; without those, 1 is written
FAILED = 1e100  # the violation of a candidate that could not be scored
SPLITS = ("train", "validation", "test")
_USUALLY_TAKEN, _MOST_TAKEN = 20, 10_000

# What the user holds, and results refer to: a shop's `Instance`, or a `SearchProblem` itself.
AnyInstance = Any
# From a row for each candidate to its minimised objectives, and its violation of each constraint.
Scorer = Callable[[Floats], tuple[Floats, Floats]]


def usual_budget(width: int) -> int:
    """The evaluations of a run on a problem that is no shop: 500 a variable, and at least 2,000."""
    return max(500 * width, 2000)


def taken(count: int | None, name: object) -> int:
    """How many of a stream's first instances its name stands for, in a list."""
    if count is not None and count > _MOST_TAKEN:
        raise InstanceError(f"{name}: the limit is {_MOST_TAKEN:,} instances")
    return _USUALLY_TAKEN if count is None else count


# The *box* in which the hypervolume is measured: its ideal point, and then its reference point.
Corners = tuple[float, ...]


class Rectangle(NamedTuple):
    """The box of two objectives, in the form that kernels take."""

    left: float
    bottom: float
    right: float
    top: float


NO_BOX = Rectangle(math.nan, math.nan, math.nan, math.nan)  # of any number of objectives


def corners_of(*parts: Any) -> Corners:
    """A box, from all its numbers, or from its two points."""
    numbers = np.ravel(np.array(parts, float)).tolist()
    return Rectangle(*numbers) if len(numbers) == 4 else tuple(numbers)


class SearchProblem(ABC):
    """Minimise two to ten objectives, without violating a constraint.

    A *candidate* is `width` numbers from 0 to 1. A *violation* is 0 where a constraint is kept,
    and positive elsewhere. A problem has to set the first four attributes and write `scorer`.

    Attributes:
        box: A corner that is not known is NaN. Like `front`, it has the user's own signs.
        maximised: The positions of the objectives that the user maximises. The scorer has already
            changed their sign.
        identity: A text that two problems share only if they score all candidates alike.
        evaluations: The budget of a run, unless the run is given another.
        front: A reference front that its user gave, against which IGD is measured.
        n_obj, n_constr: The numbers of objectives and of constraints. One that is None is learned
            from the first answer.
        solutions: What a result holds for each point: "variables" or "schedules".
        infeasible: What a plot calls the points that break a constraint.
        runs_user_code: Whether scoring calls code of the user's, which no file can hold and no
            two threads may share.
        is_generated: Whether its name alone makes it again.
        has_usual_budget: Whether its `evaluations` are only a default, and not its owner's wish.
        survives_ctrl_c: Whether `solve` returns what it has found when Ctrl-C is pressed.
        route_length: How many variables belong together, as the operations of a job do.
        usual_algorithm, usual_environment: What `solve` and `train` take, unless they are told.
    """

    name: str
    width: int
    box: Corners
    identity: str
    kind = "problem"  # a word for people; code asks for what it needs
    n_obj: int | None = None
    n_constr: int | None = None
    solutions, infeasible = "variables", "infeasible"
    runs_user_code = True
    is_generated = False
    has_usual_budget = True
    survives_ctrl_c = True
    route_length = 1.0
    usual_algorithm, usual_environment = "ncsea-general", "general"
    objective_names: tuple[str, ...] = ("objective 1", "objective 2")
    maximised: tuple[int, ...] = ()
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
    def objective_count(self) -> int | None:
        """The number of objectives, as far as anything but an answer tells it."""
        return self.n_obj or (None if all(map(math.isnan, self.box)) else len(self.box) // 2)

    @property
    def fingerprint(self) -> str:
        """What a policy's provenance notes of it."""
        return hashlib.sha256(self.identity.encode()).hexdigest()[:16]

    def names(self, count: int) -> tuple[str, ...]:
        """The names of its objectives, given their number."""
        if len(self.objective_names) == count:
            return self.objective_names
        return tuple(f"objective {k}" for k in range(1, count + 1))

    def labels(self, count: int) -> list[str]:
        """The names for a plot or a table, which say where more is better."""
        names = enumerate(self.names(count))
        return [name + " (maximised)" * (k in self.maximised) for k, name in names]

    def flipped(self, objectives: Floats) -> Floats:
        """Rows of objectives with the user's signs as minimised ones, or the other way round."""
        if not self.maximised:
            return objectives
        signs = np.ones(objectives.shape[-1])
        signs[list(self.maximised)] = -1
        return objectives * signs + 0.0  # adding 0.0 turns -0.0 into 0.0

    def flipped_box(self, box: Corners) -> Corners:
        """`flipped`, for both corners of a box."""
        if not self.maximised or all(map(math.isnan, box)):
            return box
        return corners_of(self.flipped(np.reshape(box, (2, -1))))

    def whole_values(self) -> Floats | None:
        """How many values each variable can take, or 0 for a real one. None if all are real."""
        return None

    def replace(self, **changes: Any) -> Self:
        """A copy with other attributes."""
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    @staticmethod
    def solution(instance: AnyInstance, candidate: Floats) -> Any:
        """What a candidate stands for."""
        return candidate

    @property
    def lower(self) -> Floats:
        """The least value of each variable, in the problem's own units."""
        return np.zeros(self.width)

    @property
    def upper(self) -> Floats:
        """The greatest value of each variable."""
        return np.ones(self.width)

    def candidates(self, variables: Floats) -> Floats:
        """The candidates that stand for these rows of variables."""
        return variables

    def to_json(self) -> str:
        """For a study's folder. No file holds code, so by default this only describes it."""
        names = ("name", "width", "box", "identity", "objective_names", "evaluations")
        fields = {"problem_format": 1} | {name: getattr(self, name) for name in names}
        if len(self.box) > 4 or self.maximised:
            fields["problem_format"], fields["maximised"] = DESCRIPTION_FORMAT, self.maximised
        fields["objective_names"] = self.names(len(self.box) // 2)
        return json.dumps(fields, indent=1) + "\n"

    # What follows is optional. It makes a run faster, or tells more about its result.

    def prepare(self, calls: Calls, initial: Any, journal: Any) -> None:
        """Put known designs and a journal into `calls`, if its scorer can use them."""
        raise InstanceError(
            "initial, journal, jobs and scheduler are for a function of your own or a pymoo "
            f"problem, and {self.name} is none"
        )

    def with_calls(self, calls: Calls) -> "SearchProblem":
        """The problem for one run, with a scorer that keeps `calls` up to date and heeds it."""
        return self

    def fused_generations(self) -> Any:
        """A kernel that runs the paper's generations and scores them itself, as a shop's does."""
        return None

    def formula(self) -> Any:
        """The numbers by which a kernel of `ncsea-general` can score it, for one run."""
        return None

    def stand_in(self, objectives: int = 2) -> AnyInstance | None:
        """A tiny instance that needs the same kernels, to load them before a clock starts."""
        return None

    def known_front(self) -> Floats | None:
        """The proved front, if it ships with the package."""
        return None

    def good_points(self) -> Floats | None:
        """The front that a reward measures the distance to, with all objectives minimised."""
        return self.known_front() if self.front is None else self.flipped(self.front)

    def shop(self, purpose: str) -> Any:
        """The shop that this problem is. Any other problem is refused for that purpose."""
        raise InstanceError(f"{purpose} fits only shops, and {self.name} is none")

    def exact_solver(self) -> Any:
        """The class of the `Engine` that proves its front."""
        return self.shop("exact")

    def finished(self, result: T) -> T:
        """What `solve` returns, given the `Result` of the search."""
        return result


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
