"""A problem that a study's folder only describes, since no file holds code."""

from dataclasses import dataclass

from pssop_gym.checks.errors import InstanceError
from pssop_gym.checks.limits import MAX_OBJECTIVES
from pssop_gym.files.documents import Document
from pssop_gym.files.shapes import check_types
from pssop_gym.general.streams import read_stream_name
from pssop_gym.search.problem import DESCRIPTION_FORMAT, Corners, Scorer, SearchProblem, corners_of

_FIELDS = {
    "name": str,
    "width": int,
    "box": list[float],
    "identity": str,
    "objective_names": list[str],
    "evaluations": int | None,
    "maximised": list[int],
}


@dataclass
class DescribedProblem(SearchProblem):
    """A problem without its code: enough to analyse its runs, but not to make more runs."""

    name: str
    n_var: int
    box: Corners
    identity: str
    objective_names: tuple[str, ...]
    evaluations: int | None
    maximised: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        self.n_obj = count = len(self.objective_names)
        self.maximised = tuple(self.maximised)
        fits = len(self.box) == 2 * count and set(self.maximised) <= set(range(count))
        if not (2 <= count <= MAX_OBJECTIVES and fits):
            raise InstanceError("its box, and the names of its objectives, do not fit each other")
        self.is_generated = read_stream_name(self.name) is not None
        self.runs_user_code = not self.is_generated

    @classmethod
    def read(cls, document: Document) -> "DescribedProblem":
        document.check_version("problem_format", DESCRIPTION_FORMAT)
        required = ("problem_format", *list(_FIELDS)[:-1])
        top = {"maximised": []} | document.fields("a problem", required=required, optional=_FIELDS)
        check_types(top, _FIELDS)
        top |= {"box": corners_of(top["box"]), "objective_names": tuple(top["objective_names"])}
        return cls(*(top[name] for name in _FIELDS))

    def scorer(self) -> Scorer:
        raise InstanceError(
            f"{self.name} is needed again, since no file holds code: list it among the instances"
        )
