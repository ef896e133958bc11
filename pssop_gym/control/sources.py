"""What environments, training and studies ask of the instances that they are given."""

from typing import Any

from pssop_gym.own.identity import FIRST_PART, fingerprint
from pssop_gym.own.records import OwnObjects
from pssop_gym.problems.loading import as_problem, digest_of, with_box
from pssop_gym.search.problem import AnyInstance, SearchProblem, Source


def runs_user_code(instance: AnyInstance) -> bool:
    """Whether scoring an instance runs user code, which no file holds and no threads share."""
    return as_problem(instance).runs_user_code


def any_runs_user_code(source: Source) -> bool:
    return isinstance(source, list) and any(map(runs_user_code, source))


def examples(source: Source) -> list[SearchProblem]:
    """Return all problems of a list, or the first problem of a stream."""
    return list(map(as_problem, source if isinstance(source, list) else [source[0]]))


def with_boxes(source: Source) -> Source:
    """Give each instance of a list its hypervolume box. A stream's instances have theirs."""
    return list(map(with_box, source)) if isinstance(source, list) else source


def recorded_problem(problem: SearchProblem, own_objects: OwnObjects) -> Any:
    """Return what a file stores for a problem: its name if it is generated, or else a record."""
    if problem.is_generated:
        return problem.name
    identity = problem.identity  # as it is before any call to its function
    key = f"{problem.name}@{fingerprint(identity)[:FIRST_PART]}{digest_of(problem)[FIRST_PART:]}"
    own_objects[key] = problem.replace(identity=identity)
    return {"own": key}
