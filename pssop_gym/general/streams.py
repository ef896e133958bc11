"""Endless lists of generated problems, in splits that share none, and the names for them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import InstanceError
from pssop_gym.general.generated import WIDTHS, GeneratedProblem
from pssop_gym.general.generated_many import ManyObjectiveProblem
from pssop_gym.search.problem import SPLITS, usual_budget

_OBJECTIVES = r"-objectives((?:[2-9]|10)(?:\+(?:[2-9]|10)){0,19})"
_NAME = re.compile(
    rf"general-({'|'.join(SPLITS)})(?:-(\d{{1,15}}))?({_OBJECTIVES})?(?::(\d{{1,15}}))?"
)


@dataclass(frozen=True)
class ProblemStream:
    """`stream[i]` is always the same problem. Users give it by its name, such as "general-test".

    `family` tells its fields from those of a stream of shops. With more than two objectives it
    names their number, as in "general-objectives3"; "general-objectives3+5" takes each in turn.
    """

    split: str = "train"
    family: str = "general"

    def __post_init__(self) -> None:
        one_of("split", self.split, SPLITS)
        if not re.fullmatch(rf"general(?:{_OBJECTIVES})?", str(self.family)):
            raise InstanceError(f"there is no family of generated problems named {self.family!r}")

    @property
    def evaluations(self) -> tuple[int, ...]:
        return tuple(usual_budget(width + m - 2) for m in self._counts for width in WIDTHS)

    def __getitem__(self, index: int) -> GeneratedProblem:
        name, count = self.name(whole("the index into a stream", index)), self._count(index)
        return GeneratedProblem(name) if count == 2 else ManyObjectiveProblem(name, count)

    def __str__(self) -> str:
        return self.family.replace("general", f"general-{self.split}")

    def name(self, index: int) -> str:
        count = self._count(index)
        return f"general-{self.split}-{index}" + (f"-objectives{count}" if count > 2 else "")

    def take(self, count: int) -> list[GeneratedProblem]:
        return [self[index] for index in range(whole("count", count))]

    @property
    def _counts(self) -> list[int]:
        return list(map(int, re.findall(r"\d+", self.family))) or [2]

    def _count(self, index: int) -> int:
        """The number of objectives of that problem."""
        return self._counts[index % len(self._counts)]


class StreamName(NamedTuple):
    """One problem of a stream, its first few, or with neither, all of it."""

    stream: ProblemStream
    at: int | None
    first: int | None


def read_stream_name(text: str) -> StreamName | None:
    """Read "general-train", "general-test-3" or "general-test-objectives3:20", or give None."""
    if not (match := _NAME.fullmatch(text)) or (match[2] and match[5]):
        return None
    at, first = (None if digits is None else int(digits) for digits in match.group(2, 5))
    return StreamName(ProblemStream(match[1], f"general{match[3] or ''}"), at, first)
