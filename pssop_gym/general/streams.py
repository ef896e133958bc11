"""Endless lists of generated problems, in splits that share none, and the names for them."""

import functools
import re
from dataclasses import dataclass
from typing import NamedTuple

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import InstanceError
from pssop_gym.general.generated import WIDTHS, GeneratedProblem
from pssop_gym.general.generated_many import ManyObjectiveProblem
from pssop_gym.search.problem import SPLITS, usual_budget

_OBJECTIVES = r"-objectives((?:[2-9]|10)(?:\+(?:[2-9]|10)){0,19})"
_BUDGET = r"(?:[1-9]\d{1,7}|usual)"
_KINDS = rf"(?:{_OBJECTIVES})?(?:-evaluations({_BUDGET}(?:\+{_BUDGET}){{0,19}}))?"
_NAME = re.compile(rf"general-({'|'.join(SPLITS)})(?:-(\d{{1,15}}))?({_KINDS})(?::(\d{{1,15}}))?")


@dataclass(frozen=True)
class ProblemStream:
    """An endless list of generated problems, in which `stream[i]` is always the same problem.

    Users give a stream by its name, such as "general-test". The field `family` tells it from a
    stream of shops. With more than two objectives, `family` names their number, as in
    "general-objectives3"; "general-objectives3+5" takes each number in turn. It may then name
    budgets in the same way, as in "general-evaluations500+usual".
    """

    split: str = "train"
    family: str = "general"

    def __post_init__(self) -> None:
        one_of("split", self.split, SPLITS)
        if not re.fullmatch(rf"general{_KINDS}", str(self.family)):
            raise InstanceError(f"there is no family of generated problems named {self.family!r}")

    @property
    def evaluations(self) -> tuple[int, ...]:
        usual = [usual_budget(n_var + m - 2) for m in self._counts for n_var in WIDTHS]
        return tuple(budget or each for budget in self._budgets for each in usual)

    def __getitem__(self, index: int) -> GeneratedProblem:
        name, count = self.name(whole("the index into a stream", index)), self._count(index)
        problem = _generated(name.partition("-evaluations")[0], count)
        return problem.replace(name=name, evaluations=self._budget(index) or problem.evaluations)

    def __str__(self) -> str:
        return self.family.replace("general", f"general-{self.split}")

    def name(self, index: int) -> str:
        count, budget = self._count(index), self._budget(index)
        name = f"general-{self.split}-{index}" + (f"-objectives{count}" if count > 2 else "")
        return f"{name}-evaluations{budget}" if budget else name

    def take(self, count: int) -> list[GeneratedProblem]:
        return [self[index] for index in range(whole("count", count))]

    @property
    def _counts(self) -> list[int]:
        return list(map(int, re.findall(r"\d+", self.family.partition("-evaluations")[0]))) or [2]

    @property
    def _budgets(self) -> list[int | None]:
        """The budgets that `family` names, where None stands for a problem's usual budget."""
        listed = self.family.partition("-evaluations")[2].split("+")
        return [int(each) if each.isdigit() else None for each in listed]

    def _budget(self, index: int) -> int | None:
        """Return the budget of problem `index`. Each budget in turn goes with each of `_counts`."""
        return self._budgets[index // len(self._counts) % len(self._budgets)]

    def _count(self, index: int) -> int:
        """Return the number of objectives of problem `index`."""
        return self._counts[index % len(self._counts)]


@functools.lru_cache(maxsize=8)  # a group of runs asks for the same one
def _generated(name: str, objectives: int) -> GeneratedProblem:
    return GeneratedProblem(name) if objectives == 2 else ManyObjectiveProblem(name, objectives)


class StreamName(NamedTuple):
    """A parsed name: a stream's problem `at` an index, its `first` few, or with neither, all."""

    stream: ProblemStream
    at: int | None
    first: int | None


def read_stream_name(text: str) -> StreamName | None:
    """Read "general-train", "general-test-3" or "general-test-objectives3:20", or give None."""
    if not (match := _NAME.fullmatch(text)) or (match[2] and match[6]):
        return None
    at, first = (None if digits is None else int(digits) for digits in match.group(2, 6))
    return StreamName(ProblemStream(match[1], f"general{match[3]}"), at, first)
