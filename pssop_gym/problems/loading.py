"""Loading instances of any kind, and seeing them as the engine does."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.files.documents import Document
from pssop_gym.files.reading import decode_text, located, read_bytes
from pssop_gym.general.from_pymoo import is_pymoo
from pssop_gym.general.problem import Problem
from pssop_gym.general.streams import ProblemStream, StreamName, read_stream_name
from pssop_gym.own.identity import fingerprint
from pssop_gym.own.importing import Importer
from pssop_gym.problems.described import DescribedProblem
from pssop_gym.search.problem import AnyInstance, Corners, SearchProblem, Source, Stream, taken

OneInstance = Any  # an instance, its name or its file
Instances = Any  # one instance, a list of instances, a folder, or a stream or its name

_CODE = re.compile(r"\.py(:\w*)?$")
_pilot_boxes: dict[str, Corners] = {}  # by the problem's `digest_of`


def as_problem(instance: AnyInstance) -> SearchProblem:
    if isinstance(instance, SearchProblem):
        return instance
    from pssop_gym.shop.problem import ShopProblem

    return ShopProblem(instance)


def load_one(given: OneInstance, **reading: Any) -> AnyInstance:
    """Load one problem of any kind. `reading` goes to `load_instance`, so it fits only shops."""
    if _is_for_shops(given):
        return _shops().load_instance(given, **reading)
    if isinstance(given, SearchProblem):
        problem = given
    elif is_pymoo(given):
        problem = Problem(given)
    elif named := _generated(given):
        if named.at is None:
            raise InstanceError(
                f"{given} is a stream of problems; name one, such as {named.stream.name(0)}"
            )
        problem = named.stream[named.at]
    else:
        first, *others = _from_code(given, Importer())
        if others:
            raise InstanceError(f"{given} is a list of problems, where one is needed")
        return load_one(first, **reading)
    _refuse_reading(reading, problem.name)
    return problem


def digest_of(problem: SearchProblem) -> str:
    """Return a hash of a problem's identity, and of all that its function now is and holds."""
    return fingerprint([problem.identity, getattr(problem, "function", None)])


def with_box(instance: AnyInstance, known: dict[str, Corners] | None = None) -> AnyInstance:
    """Return the instance itself if it has a box, or else a copy with the box of a pilot run.

    The copy keeps the identity that it had before the pilot, whatever calls do to its function.
    A box in `known` is reused without a pilot. By default, `known` has all boxes of this process.
    """
    if not as_problem(instance).runs_user_code or instance.has_box:
        return instance
    from pssop_gym.problems.pilot import pilot_box

    known = _pilot_boxes if known is None else known
    identity, key = instance.identity, digest_of(instance)
    if key not in known:
        known[key] = pilot_box(instance)
    return instance.replace(box=known[key], identity=identity)


def load_list(given: Instances, **reading: Any) -> list[AnyInstance]:
    """Load a list of instances. A folder stands for its files, and a stream for its first few."""
    listed = _as_list(given)
    if all(map(_is_for_shops, listed)):
        return list(_shops().load_instances(listed, **reading))
    if not any(map(_is_for_shops, listed)):
        _refuse_reading(reading, listed[0])
    found: list[AnyInstance] = []
    importer = Importer()  # a file that holds several problems is run once
    for each in listed:
        if _is_for_shops(each):
            found += load_list(each, **reading)
        elif (named := _generated(each)) and named.at is None:
            found += named.stream.take(taken(named.first, each))
        elif _is_code(each):
            found += map(load_one, _from_code(each, importer))
        else:
            found.append(load_one(each))
    return found


def load_source(given: Instances, **reading: Any) -> Source:
    """Load the source of episodes: a whole stream, given itself or by name, or else a list."""
    listed = _as_list(given)
    if len(listed) == 1 and (stream := _whole_stream(listed[0])) is not None:
        return stream
    return load_list(given, **reading)


def stream_from_fields(fields: Mapping[str, Any]) -> Stream:
    """Rebuild a stream from its `vars`, as specs, recipes and provenances hold them."""
    if "family" in fields:
        return ProblemStream(**fields)
    from pssop_gym.shop.streams import InstanceStream

    return InstanceStream(**fields)


def load_stored(file: Path) -> AnyInstance:
    """Load a problem from a file that `SearchProblem.to_json` wrote."""
    if file.is_file() and b'"problem_format"' in (data := read_bytes(file))[:40]:
        try:
            return DescribedProblem.read(Document(decode_text(data)))
        except PssopError as error:
            raise InstanceError(located(file, error)) from None
    return load_one(file)


def own_budgets(source: Source) -> set[int | None]:
    """Return the budgets that the instances carry, with None for instances that carry none."""
    if isinstance(source, list):
        return {instance.evaluations for instance in source}
    budgets = source.evaluations
    return set(budgets) if isinstance(budgets, Sequence) else {budgets}


def name_of_stream(given: Instances) -> str | None:
    """Return the name by which a stream is loaded, or None if `given` is no stream."""
    if isinstance(given, ProblemStream):
        return str(given)
    if not hasattr(given, "take"):
        return None
    from pssop_gym.shop.streams import stream_name

    return stream_name(given)


def _generated(given: object) -> StreamName | None:
    if isinstance(given, ProblemStream):
        return StreamName(given, None, None)
    return read_stream_name(given) if isinstance(given, str) else None


def _is_for_shops(given: object) -> bool:
    is_code = callable(given) or _is_code(given)
    return not (isinstance(given, SearchProblem) or is_pymoo(given) or is_code or _generated(given))


def _is_code(given: object) -> bool:
    return isinstance(given, str) and bool(_CODE.search(given))


def _from_code(given: Any, importer: Importer) -> list[AnyInstance]:
    """Return the problem or the shop that "FILE.py:NAME" names, or all those in such a list."""
    found = importer(given)
    listed = _as_list(found) or [found]
    strays = [
        each
        for each in listed
        if not (isinstance(each, SearchProblem) or is_pymoo(each) or hasattr(each, "jobs"))
    ]
    if not strays:
        return listed
    if found is given and isinstance(given, str):
        raise InstanceError(f"{given}: say which problem in it, as in {given.rstrip(':')}:problem")
    name, verb = getattr(given, "__name__", given), "is" if strays[0] is found else "holds"
    raise InstanceError(
        f"{name} {verb} a {type(strays[0]).__name__}, not a problem; "
        "pssop_gym.Problem(function, lower, upper) makes one"
    )


def _refuse_reading(reading: Mapping[str, Any], name: object) -> None:
    if reading:
        raise InstanceError(f"the option {next(iter(reading))} fits only shops, and {name} is none")


def _whole_stream(given: object) -> Stream | None:
    if _is_for_shops(given):
        stream: Stream | None = _shops().whole_stream(given)
        return stream
    named = _generated(given)
    return named.stream if named and named.at is None and named.first is None else None


def _as_list(given: Instances) -> list[Any]:
    return list(given) if isinstance(given, list | tuple) else [given]


def _shops() -> ModuleType:
    from pssop_gym.problems import shops

    return shops
