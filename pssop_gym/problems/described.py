"""A problem that a study's folder only describes, since no file holds code."""

from dataclasses import dataclass

from pssop_gym.checks.errors import InstanceError
from pssop_gym.files.documents import Document
from pssop_gym.files.shapes import check_types
from pssop_gym.general.streams import read_stream_name
from pssop_gym.search.problem import DESCRIPTION_FORMAT, Rectangle, Scorer, SearchProblem

_FIELDS = {
    "name": str,
    "width": int,
    "box": tuple[float, float, float, float],
    "identity": str,
    "objective_names": tuple[str, str],
    "evaluations": int | None,
}


@dataclass
class DescribedProblem(SearchProblem):
    """Enough to analyse its runs, but not to make more."""

    name: str
    width: int
    box: Rectangle
    identity: str
    objective_names: tuple[str, str]
    evaluations: int | None

    def __post_init__(self) -> None:
        self.is_generated = read_stream_name(self.name) is not None
        self.runs_user_code = not self.is_generated

    @classmethod
    def read(cls, document: Document) -> "DescribedProblem":
        document.check_version("problem_format", DESCRIPTION_FORMAT)
        top = document.fields("a problem", required=("problem_format", *_FIELDS))
        check_types(top, _FIELDS)
        top |= {"box": Rectangle(*top["box"]), "objective_names": tuple(top["objective_names"])}
        return cls(**{name: top[name] for name in _FIELDS})

    def scorer(self) -> Scorer:
        raise InstanceError(
            f"{self.name} is needed again, since no file holds code: list it among the instances"
        )
