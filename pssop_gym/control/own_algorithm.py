"""An algorithm that the user has brought: a class, an instance, one of pymoo's, or FILE.py:NAME."""

import copy
import inspect
import reprlib
import warnings
from dataclasses import dataclass, field
from typing import Any

from pssop_gym.checks.errors import PolicyError, PssopError
from pssop_gym.checks.limits import MAX_POPULATION
from pssop_gym.checks.names import check_name
from pssop_gym.control.action_space import ActionSpace
from pssop_gym.own.importing import REFERENCE, imported
from pssop_gym.own.records import name_of
from pssop_gym.search.algorithm import Algorithm
from pssop_gym.search.budget import POPULATION
from pssop_gym.search.guarded import GuardedEngine
from pssop_gym.search.ncsea import NCSEA
from pssop_gym.search.pymoo_algorithm import PymooAlgorithm, from_pymoo, is_pymoo_class

USUAL_SIZE = 40
_METHODS = {"start": 1, "ask": 1, "tell": 3, "population": 0, "features": 0}  # their arguments


def is_own_algorithm(given: object) -> bool:
    """Whether `algorithm=` is meant to be the user's own, and not the name of a built-in one."""
    return bool(REFERENCE.fullmatch(given)) if isinstance(given, str) else given is not None


@dataclass(frozen=True)
class OwnAlgorithm:
    """A user's algorithm that has been checked, or a policy file's record of one.

    Attributes:
        actions: The algorithm's action space, or None if it takes no policy.
        features: The names of the algorithm's own features that are observed. This is None until a
            run has asked the algorithm for them.
        given: The class or the instance. It is None if a file has only named it.
    """

    name: str
    actions: ActionSpace | None
    features: tuple[str, ...] | None = None
    given: Any = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, given: Any) -> "OwnAlgorithm":
        if isinstance(given, OwnAlgorithm):
            return given
        given = imported(given)
        example = _instance_of(given) if isinstance(given, type) else given
        if is_pymoo_class(type(example)):
            given = example = from_pymoo(example)
        if not isinstance(example, Algorithm):
            shown = reprlib.repr(given) if isinstance(given, str) else name_of(given)
            raise PssopError(
                f"{shown} is no algorithm of your own: give a subclass of pssop_gym.Algorithm, an "
                "instance of one, or one of pymoo's algorithms"
            )
        name = name_of(given)
        _check_methods(name, example)
        try:
            actions = None if example.action_space is None else ActionSpace.of(example.action_space)
        except PssopError as error:
            raise PssopError(f"{name}.action_space cannot be used: {error}") from None
        _warn_of_unread_actions(name, example)
        return cls(name, actions, given=given)

    @classmethod
    def from_record(cls, record: Any) -> "OwnAlgorithm":
        """Rebuild an `OwnAlgorithm` from its `record`, without running any code."""
        if not isinstance(record, dict) or record.keys() != {"name", "actions", "features"}:
            raise PssopError("the algorithm needs its name, actions and features")
        if not isinstance(record["features"], list):
            raise PssopError("the algorithm's features must be a list of names")
        return cls(
            check_name("the algorithm's name", record["name"]),
            ActionSpace.from_record(record["actions"]),
            tuple(check_name("a feature's name", name) for name in record["features"]),
        )

    def record(self) -> dict[str, Any]:
        actions = self.actions and self.actions.record()
        return {"name": self.name, "actions": actions, "features": list(self.features or ())}

    @property
    def keeps_its_size(self) -> bool:
        return isinstance(self.given, PymooAlgorithm)

    def size(self, asked: int | None) -> int:
        """Return the algorithm's population size, given the user's `population=`."""
        if self.keeps_its_size:
            if asked is not None:
                raise PssopError(
                    f"pymoo's {self.name} keeps its own population, so population= is refused; "
                    "give it pop_size= where you make it, and in a study, give the others theirs "
                    'one by one, as in {"algorithm": "nsga2", "population": 40}'
                )
            return min(max(self.given.size or USUAL_SIZE, 2), MAX_POPULATION)
        kind = self.given if isinstance(self.given, type) else type(self.given)
        usual = POPULATION if issubclass(kind, NCSEA) else USUAL_SIZE
        return usual if asked is None else asked

    def new_engine(self) -> GuardedEngine:
        """Make an engine with its own instance of the algorithm, shared with no other run."""
        if self.given is None:
            raise PolicyError(
                f"the policy steers your own algorithm {self.name}, and no file holds code: give "
                f"it again as algorithm={self.name}, or as a flag, --algorithm FILE.py:{self.name}"
            )
        if isinstance(self.given, type):
            return GuardedEngine(self.name, self.given())
        try:
            return GuardedEngine(self.name, copy.deepcopy(self.given))
        except Exception as error:  # whatever its own copying raises
            raise PssopError(
                f"each run has its own copy of {self.name}, which cannot be copied: {error}. Make "
                "locks, open files and the like in its method start"
            ) from None


def _instance_of(kind: type) -> Any:
    try:
        inspect.signature(kind).bind()
    except TypeError as error:
        raise PssopError(
            f"{kind.__name__} cannot be made without arguments ({error}); give an instance of it"
        ) from None
    except ValueError:  # a built-in class, which has no signature
        return None
    return kind()


def _check_methods(name: str, algorithm: Algorithm) -> None:
    for method, count in _METHODS.items():
        usual, found = getattr(Algorithm, method), getattr(algorithm, method)
        form = f"{method}({', '.join(inspect.signature(usual).parameters)})"
        is_inherited = getattr(found, "__func__", None) is usual and method != "features"
        if is_inherited or not callable(found):
            raise PssopError(f"{name}.{method} is missing: an Algorithm needs a method {form}")
        try:
            inspect.signature(found).bind(*[None] * count)
        except TypeError:
            raise PssopError(f"{name}.{method} takes other arguments than {form}") from None


def _warn_of_unread_actions(name: str, algorithm: Algorithm) -> None:
    """Warn of an NCSEA with actions of its own that no method of its own reads."""
    if algorithm.action_space not in (None, NCSEA.action_space) and all(
        getattr(getattr(algorithm, method, None), "__func__", None) is getattr(NCSEA, method)
        for method in ("ask", "vary")
    ):
        warnings.warn(
            f"{name} has its own action_space, but inherits NCSEA.vary, which takes an action for "
            "one of the paper's five granularities; define vary(self, parents, action, k)",
            stacklevel=2,
        )
