"""What environments, training and studies must know of instances that are no shops."""

from typing import Any

from pssop_gym.general.generated import GeneratedProblem
from pssop_gym.own.identity import FIRST_PART, fingerprint
from pssop_gym.own.records import OwnObjects
from pssop_gym.problems.loading import digest_of, with_box
from pssop_gym.search.problem import AnyInstance, SearchProblem, Source


def is_shop(instance: AnyInstance) -> bool:
    return not isinstance(instance, SearchProblem)


def is_own_problem(instance: AnyInstance) -> bool:
    """Whether scoring it runs the user's code, which no file holds and no threads may share."""
    return not (is_shop(instance) or isinstance(instance, GeneratedProblem))


def examples(source: Source) -> list[AnyInstance]:
    """An instance of every kind that it has, at least."""
    return source if isinstance(source, list) else [source[0]]


def has_own_problem(source: Source) -> bool:
    return isinstance(source, list) and any(map(is_own_problem, source))


def with_boxes(source: Source) -> Source:
    """A stream's instances come with theirs."""
    return list(map(with_box, source)) if isinstance(source, list) else source


def recorded_problem(problem: SearchProblem, own_objects: OwnObjects) -> Any:
    """What a file holds in its place: a generated one's name, or the record of an own object."""
    if not is_own_problem(problem):
        return problem.name
    identity = problem.identity  # as it is before any call to its function
    key = f"{problem.name}@{fingerprint(identity)[:FIRST_PART]}{digest_of(problem)[FIRST_PART:]}"
    own_objects[key] = problem.replace(identity=identity)
    return {"own": key}
