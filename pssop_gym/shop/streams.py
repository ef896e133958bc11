"""Endless lists of generated shops, in splits that share none, and the names for them."""

import random
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import InstanceError, PssopError
from pssop_gym.checks.limits import MAX_EVALUATIONS, MAX_MACHINES, MAX_OPERATIONS
from pssop_gym.search.problem import SPLITS
from pssop_gym.shop.catalogue import COMPONENTS, STATIONS
from pssop_gym.shop.fields import check_size
from pssop_gym.shop.generator import KINDS, SHOVEL_KINDS, generate, operation_count
from pssop_gym.shop.instance import Instance

# What the word "mix" stands for in a name.
MIX = {
    "jobs": (14, 28, 56, 112),
    "machines": (8, 12),
    "kind": KINDS,
    "evaluations": (2_500, 5_000, 10_000, 20_000, 40_000),
}
_NAMED_IN_ORDER = ("seed", "jobs", "machines", "kind", "evaluations")
_NAME = re.compile(
    rf"({'|'.join(SPLITS)})(?:-(\d{{1,15}}))?((?:-[a-z][a-z\d+]*)*)(?::(\d{{1,15}}))?"
)
_NUMBERS = re.compile(r"(seed|jobs|machines|evaluations)(\d{1,40}(?:\+\d{1,40})*)")


@dataclass(frozen=True)
class InstanceStream:
    """An endless list of generated shops: `stream[i]` is always the same instance.

    Where `jobs`, `machines`, `kind` or `evaluations` is a list, each shop draws one of its values.

    A rope-shovel factory has 3 to 6 operations a job, and a penalty limit that 99% of random
    schedules exceed. In a "long" one, durations are 6 to 24, and 8% of the operations have a second
    machine. The other two have durations of 3 to 15: a "flexible" one with 35% such operations,
    and a "narrow" one with windows 0.4 times as wide. These numbers keep the exact fronts of 14
    jobs provable in about a minute, and were not chosen by any algorithm's score. A "classical"
    shop has durations of 1 to 99, and no penalty limit.

    Attributes:
        split: "train", "validation" or "test". The splits share no shop.
        jobs: The number of jobs in each shop. The default gives the paper's 62 operations.
        machines: The number of machines in each shop.
        kind: A rope-shovel factory with "long" operations, "flexible" routing or "narrow" windows;
            None takes these three in turn. Or "classical": every job visits every machine.
        seed: The seed of the stream. Another seed gives other shops of the same split.
        evaluations: A budget that the shops carry as their own; see `Instance`.

    Raises:
        PssopError: If a field is bad, or the shops would pass the size limits.
    """

    split: str = "train"
    jobs: int | Sequence[int] = len(COMPONENTS)
    machines: int | Sequence[int] = len(STATIONS)
    kind: str | Sequence[str] | None = None
    seed: int = 0
    evaluations: int | Sequence[int] | None = None

    def __post_init__(self) -> None:
        one_of("split", self.split, SPLITS)
        whole("seed", self.seed)
        self._check("jobs", whole, 1, MAX_OPERATIONS)
        self._check("machines", whole, 1, MAX_MACHINES)
        if self.kind is not None:
            self._check("kind", one_of, KINDS)
        if self.evaluations is not None:
            self._check("evaluations", whole, 1, MAX_EVALUATIONS)
        jobs, machines = max(values_of(self.jobs)), max(values_of(self.machines))
        for kind in values_of(self.kind):
            check_size(operation_count(kind, jobs, machines), machines)

    def __getitem__(self, index: int) -> Instance:
        index = whole("the index into a stream", index)
        drawn = self._drawn(index)
        shop = generate(
            _spelled(self.split, index, {"seed": self.seed}),
            drawn["kind"] or _in_turn(index),
            drawn["jobs"],
            drawn["machines"],
        )
        # Neither changes the problem, so there is nothing to check or to compute again.
        vars(shop).update(name=_spelled(self.split, index, drawn), evaluations=drawn["evaluations"])
        return shop

    def name(self, index: int) -> str:
        """Return the name of the shop `self[index]`, by which `load_instance` finds it."""
        return _spelled(self.split, index, self._drawn(index))

    def take(self, count: int) -> list[Instance]:
        """Return the stream's first `count` shops, as a list."""
        return [self[index] for index in range(whole("count", count))]

    def _check(self, field: str, check: Callable[..., Any], *bounds: Any) -> None:
        values = tuple(check(field, value, *bounds) for value in values_of(getattr(self, field)))
        if not values:
            raise PssopError(f"the list of {field} is empty")
        vars(self)[field] = values if len(values) > 1 else values[0]

    def _drawn(self, index: int) -> dict[str, Any]:
        """Return one shop's value of each field. Its kind is None if it is the index's default."""
        rng = random.Random(f"{self.split}/{index}/{self.seed}")
        options = {field: values_of(getattr(self, field)) for field in _NAMED_IN_ORDER}
        drawn = {field: each[int(rng.random() * len(each))] for field, each in options.items()}
        if drawn["kind"] == _in_turn(index):
            drawn["kind"] = None
        return drawn


class StreamName(NamedTuple):
    """A parsed name: the shop `at` an index, the `first` few shops, or else the whole stream."""

    stream: InstanceStream
    at: int | None
    first: int | None


def values_of(field: Any) -> tuple[Any, ...]:
    """Return the values that a field of a stream can take."""
    return tuple(field) if isinstance(field, list | tuple | range) else (field,)


def stream_name(stream: InstanceStream) -> str:
    """Return the name that `read_stream_name` takes for this stream."""
    if all(getattr(stream, field) == values for field, values in MIX.items()):
        return _spelled(stream.split, None, {"seed": stream.seed}) + "-mix"
    return _spelled(stream.split, None, vars(stream))


def read_stream_name(text: str) -> StreamName | None:
    """Parse a name such as "train-jobs28+56", "test-3-classical" or "test-mix:20"; else None."""
    if not (match := _NAME.fullmatch(text)) or (match[2] and match[4]):
        return None
    fields: dict[str, Any] = {}
    for word in match[3].split("-")[1:]:
        given: dict[str, Any]
        if word == "mix":
            continue
        if numbers := _NUMBERS.fullmatch(word):
            values = tuple(map(int, numbers[2].split("+")))
            given = {numbers[1]: values if len(values) > 1 else values[0]}
        elif set(word.split("+")) <= set(KINDS):
            given = {"kind": word.split("+")}
        else:
            raise InstanceError(
                f"{text}: no such file, and {word!r} is not a part of a stream's name; those are "
                f"jobs28, machines12, evaluations2500, seed1, {', '.join(KINDS)} and mix"
            )
        if twice := given.keys() & fields.keys():
            raise InstanceError(f"{text} gives {twice.pop()} twice; join values with +")
        fields |= given
    base: dict[str, Any] = MIX if "mix" in match[3].split("-") else {}
    at, first = (None if digits is None else int(digits) for digits in match.group(2, 4))
    return StreamName(InstanceStream(match[1], **(base | fields)), at, first)


def _in_turn(index: int) -> str:
    return list(SHOVEL_KINDS)[index % len(SHOVEL_KINDS)]


def _spelled(split: str, index: int | None, fields: dict[str, Any]) -> str:
    """Return a shop's or a stream's name, with a word for each field that is not at its default."""
    words = [split] if index is None else [split, str(index)]
    for field in (field for field in _NAMED_IN_ORDER if field in fields):
        if fields[field] != getattr(InstanceStream, field):
            values = "+".join(map(str, values_of(fields[field])))
            words.append(values if field == "kind" else field + values)
    return "-".join(words)
