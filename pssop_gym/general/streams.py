"""Endless lists of generated problems, in splits that share none, and the names for them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.general.generated import WIDTHS, GeneratedProblem
from pssop_gym.search.problem import SPLITS, usual_budget

_NAME = re.compile(rf"general-({'|'.join(SPLITS)})(?:-(\d{{1,15}})|:(\d{{1,15}}))?")


@dataclass(frozen=True)
class ProblemStream:
    """`stream[i]` is always the same problem. Users give it by its name, such as "general-test"."""

    split: str = "train"
    family: str = "general"  # tells its fields from those of a stream of shops

    def __post_init__(self) -> None:
        one_of("split", self.split, SPLITS)

    @property
    def evaluations(self) -> tuple[int, ...]:
        return tuple(map(usual_budget, WIDTHS))

    def __getitem__(self, index: int) -> GeneratedProblem:
        return GeneratedProblem(self.name(whole("the index into a stream", index)))

    def __str__(self) -> str:
        return f"general-{self.split}"

    def name(self, index: int) -> str:
        return f"{self}-{index}"

    def take(self, count: int) -> list[GeneratedProblem]:
        return [self[index] for index in range(whole("count", count))]


class StreamName(NamedTuple):
    """One problem of a stream, its first few, or with neither, all of it."""

    stream: ProblemStream
    at: int | None
    first: int | None


def read_stream_name(text: str) -> StreamName | None:
    """Read "general-train", "general-test-3" or "general-test:20". None if it is no such name."""
    if not (match := _NAME.fullmatch(text)):
        return None
    at, first = (None if digits is None else int(digits) for digits in match.group(2, 3))
    return StreamName(ProblemStream(match[1]), at, first)
