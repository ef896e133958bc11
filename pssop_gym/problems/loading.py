"""Loading instances of any kind, and seeing them as the engine does."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from pssop_gym.checks.errors import InstanceError
from pssop_gym.files.documents import Document
from pssop_gym.files.reading import decode_text, read_bytes
from pssop_gym.general.streams import ProblemStream, StreamName, read_stream_name
from pssop_gym.problems.described import DescribedProblem
from pssop_gym.search.problem import AnyInstance, SearchProblem, Source, Stream, taken

OneInstance = Any  # an instance, its name or its file
Instances = Any  # that, a list of those, a folder, or a stream or its name


def as_problem(instance: AnyInstance) -> SearchProblem:
    if isinstance(instance, SearchProblem):
        return instance
    from pssop_gym.shop.problem import ShopProblem

    return ShopProblem(instance)


def load_one(given: OneInstance, **reading: Any) -> AnyInstance:
    if isinstance(given, SearchProblem):
        return given
    if named := _generated(given):
        if named.at is None:
            raise InstanceError(
                f"{given} is a stream of problems; name one, such as {named.stream.name(0)}"
            )
        return named.stream[named.at]
    return _shops().load_instance(given, **reading)


def load_list(given: Instances, **reading: Any) -> list[AnyInstance]:
    """A folder stands for its files, and a stream for its first few."""
    listed = _as_list(given)
    if all(map(_is_for_shops, listed)):
        return list(_shops().load_instances(listed, **reading))
    found: list[AnyInstance] = []
    for each in listed:
        if _is_for_shops(each):
            found += load_list(each, **reading)
        elif (named := _generated(each)) and named.at is None:
            found += named.stream.take(taken(named.first, each))
        else:
            found.append(load_one(each))
    return found


def load_source(given: Instances, **reading: Any) -> Source:
    """What episodes are drawn from: a whole stream, by itself or by name, or else a list."""
    listed = _as_list(given)
    if len(listed) == 1 and (stream := _whole_stream(listed[0])) is not None:
        return stream
    return load_list(given, **reading)


def stream_from_fields(fields: Mapping[str, Any]) -> Stream:
    """From `vars` of a stream, as specs, recipes and provenances hold them."""
    if "family" in fields:
        return ProblemStream(**fields)
    from pssop_gym.shop.streams import InstanceStream

    return InstanceStream(**fields)


def load_stored(file: Path) -> AnyInstance:
    """What `SearchProblem.to_json` wrote."""
    if file.is_file() and b'"problem_format"' in (data := read_bytes(file))[:40]:
        return DescribedProblem.read(Document(decode_text(data)))
    return load_one(file)


def own_budgets(source: Source) -> set[int | None]:
    """The budgets that the instances carry; None for those that carry none."""
    if isinstance(source, list):
        return {instance.evaluations for instance in source}
    budgets = source.evaluations
    return set(budgets) if isinstance(budgets, Sequence) else {budgets}


def name_of_stream(given: Instances) -> str | None:
    """The name by which a stream is loaded, if this is one."""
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
    return not (isinstance(given, SearchProblem) or _generated(given))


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
