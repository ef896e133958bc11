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
# A function from candidates (rows) to their minimised objectives and their constraint violations.
Scorer = Callable[[Floats], tuple[Floats, Floats]]


def usual_budget(n_var: int) -> int:
    """Return the default budget of a problem that is no shop: 500 a variable, at least 2,000."""
    return max(500 * n_var, 2000)


def taken(count: int | None, name: object) -> int:
    """Return how many of a stream's first instances its name stands for in a list (usually 20)."""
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
    """Return a box, given all its numbers, or its ideal and its reference point."""
    numbers = np.ravel(np.array(parts, float)).tolist()
    return Rectangle(*numbers) if len(numbers) == 4 else tuple(numbers)


class SearchProblem(ABC):
    """A problem as the search sees it: minimise two to ten objectives, and violate no constraint.

    A *candidate* is `n_var` numbers from 0 to 1. A *violation* is 0 where a constraint is kept,
    and positive elsewhere. A subclass sets `name`, `n_var`, `box` and `identity`, and has `scorer`.

    Attributes:
        n_var: The number of variables.
        box: The ideal point and then the reference point of the hypervolume. A corner that is not
            known is NaN. Like `front`, the box has the user's own signs.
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
        is_generated: Whether the problem can be made again from its name alone.
        has_usual_budget: Whether its `evaluations` are only a default, and not its owner's wish.
        survives_ctrl_c: Whether `solve` returns what it has found when Ctrl-C is pressed.
        route_length: How many variables belong together, as the operations of a job do.
        usual_algorithm, usual_environment: The defaults of `solve` and `train` for this problem.
    """

    name: str
    n_var: int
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
        """Return a function that scores candidates. Each run has one, so it may keep buffers."""

    @property
    def instance(self) -> AnyInstance:
        return self

    @property
    def width(self) -> int:
        """The same as `n_var`, under the name that stored files and earlier releases have."""
        return self.n_var

    @property
    def has_box(self) -> bool:
        return not any(map(math.isnan, self.box))

    @property
    def objective_count(self) -> int | None:
        """The number of objectives, from `n_obj` or the box, or None if only an answer can tell."""
        return self.n_obj or (None if all(map(math.isnan, self.box)) else len(self.box) // 2)

    @property
    def fingerprint(self) -> str:
        """A short digest of `identity`, which a policy's provenance records."""
        return hashlib.sha256(self.identity.encode()).hexdigest()[:16]

    def names(self, count: int) -> tuple[str, ...]:
        """Return the names of the objectives, given their number."""
        if len(self.objective_names) == count:
            return self.objective_names
        return tuple(f"objective {k}" for k in range(1, count + 1))

    def labels(self, count: int) -> list[str]:
        """Return the objectives' names for a plot or a table, with the maximised ones marked."""
        names = enumerate(self.names(count))
        return [name + " (maximised)" * (k in self.maximised) for k, name in names]

    def flipped(self, objectives: Floats) -> Floats:
        """Return objectives with the maximised ones negated: to or from the user's signs."""
        if not self.maximised:
            return objectives
        signs = np.ones(objectives.shape[-1])
        signs[list(self.maximised)] = -1
        return objectives * signs + 0.0  # adding 0.0 turns -0.0 into 0.0

    def flipped_box(self, box: Corners) -> Corners:
        """Return a box with the maximised objectives negated in both corners, as `flipped` does."""
        if not self.maximised or all(map(math.isnan, box)):
            return box
        return corners_of(self.flipped(np.reshape(box, (2, -1))))

    def whole_values(self) -> Floats | None:
        """Return how many values each variable can take (0 if real), or None if all are real."""
        return None

    def replace(self, **changes: Any) -> Self:
        """Return a copy of the problem with the given attributes changed."""
        other = copy.copy(self)
        vars(other).update(changes)
        return other

    @staticmethod
    def solution(instance: AnyInstance, candidate: Floats) -> Any:
        """Return the solution that a candidate stands for. By default that is the candidate."""
        return candidate

    @property
    def lower(self) -> Floats:
        """The least value of each variable, in the problem's own units."""
        return np.zeros(self.n_var)

    @property
    def upper(self) -> Floats:
        """The greatest value of each variable, in the problem's own units."""
        return np.ones(self.n_var)

    def candidates(self, variables: Floats) -> Floats:
        """Return the candidates that stand for these rows of variables."""
        return variables

    def to_json(self) -> str:
        """Return the problem as JSON for a study. No file holds code, so this only describes it."""
        names = ("name", "width", "box", "identity", "objective_names", "evaluations")
        fields = {"problem_format": 1} | {name: getattr(self, name) for name in names}
        if len(self.box) > 4 or self.maximised:
            fields["problem_format"], fields["maximised"] = DESCRIPTION_FORMAT, self.maximised
        fields["objective_names"] = self.names(len(self.box) // 2)
        return json.dumps(fields, indent=1) + "\n"

    # What follows is optional. It makes a run faster, or tells more about its result.

    def prepare(self, calls: Calls, initial: Any, journal: Any) -> None:
        """Put known designs and a journal into `calls`, if the problem's scorer can use them."""
        raise InstanceError(
            "initial, journal, jobs and scheduler are for a function of your own or a pymoo "
            f"problem, and {self.name} is none"
        )

    def with_calls(self, calls: Calls) -> "SearchProblem":
        """Return the problem for one run, with a scorer that updates and obeys `calls`."""
        return self

    def fused_generations(self) -> Any:
        """Return a kernel that runs and scores the paper's generations, as a shop has, or None."""
        return None

    def formula(self) -> Any:
        """Return one run's `Formula`, by which `ncsea-general` scores in a kernel, or None."""
        return None

    def stand_in(self, objectives: int = 2) -> AnyInstance | None:
        """Return a tiny warm-up instance, which loads the same kernels before a clock starts."""
        return None

    def known_front(self) -> Floats | None:
        """Return the proved front if it ships with the package, or else None."""
        return None

    def good_points(self) -> Floats | None:
        """Return the front that a reward measures the distance to, all objectives minimised."""
        return self.known_front() if self.front is None else self.flipped(self.front)

    def shop(self, purpose: str) -> Any:
        """Return the shop that this problem is. If it is none, raise an error naming `purpose`."""
        raise InstanceError(f"{purpose} fits only shops, and {self.name} is none")

    def exact_solver(self) -> Any:
        """Return the class of the `Engine` that proves the problem's exact front."""
        return self.shop("exact")

    def finished(self, result: T) -> T:
        """Return what `solve` gives the user, from the `Result` of the search."""
        return result


class Stream(Protocol):
    """An endless list of generated instances. It is a frozen dataclass."""

    @property
    def split(self) -> str: ...

    @property
    def evaluations(self) -> int | Sequence[int] | None: ...

    def __getitem__(self, index: int) -> AnyInstance: ...

    def name(self, index: int) -> str:
        """Return the name by which the instance at `index` is loaded."""

    def take(self, count: int) -> list[AnyInstance]: ...


Source = list[AnyInstance] | Stream  # what episodes are drawn from
