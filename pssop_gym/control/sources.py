"""What environments, training and studies ask of the instances that they are given."""

from typing import Any

from pssop_gym.own.identity import FIRST_PART, fingerprint
from pssop_gym.own.records import OwnObjects
from pssop_gym.problems.loading import as_problem, digest_of, with_box
from pssop_gym.search.problem import AnyInstance, SearchProblem, Source


def runs_user_code(instance: AnyInstance) -> bool:
    """Whether scoring it runs the user's code, which no file holds and no threads may share."""
    return as_problem(instance).runs_user_code


def any_runs_user_code(source: Source) -> bool:
    return isinstance(source, list) and any(map(runs_user_code, source))


def examples(source: Source) -> list[SearchProblem]:
    """The problems of a list, or the first of a stream."""
    return list(map(as_problem, source if isinstance(source, list) else [source[0]]))


def with_boxes(source: Source) -> Source:
    """A stream's instances come with theirs."""
    return list(map(with_box, source)) if isinstance(source, list) else source


def recorded_problem(problem: SearchProblem, own_objects: OwnObjects) -> Any:
    """What a file holds in its place: a generated one's name, or the record of an own object."""
    if problem.is_generated:
        return problem.name
    identity = problem.identity  # as it is before any call to its function
    key = f"{problem.name}@{fingerprint(identity)[:FIRST_PART]}{digest_of(problem)[FIRST_PART:]}"
    own_objects[key] = problem.replace(identity=identity)
    return {"own": key}
