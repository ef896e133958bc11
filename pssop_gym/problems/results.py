"""Finishing, saving and loading a result of any kind."""

from collections.abc import Iterator
from pathlib import Path

from pssop_gym.checks.errors import PssopError
from pssop_gym.files.documents import Document
from pssop_gym.files.reading import decode_text, located, read_bytes
from pssop_gym.files.writing import Content, PathLike, write_files
from pssop_gym.problems.front_file import FORMAT, front_json, read_front
from pssop_gym.search.problem import SearchProblem
from pssop_gym.search.result import Result

RESULT_FILES = (
    r"result\.json|plan\.html|front\.csv|schedule-\d+\.(csv|xlsx)"
    r"|(front|gantt-jobs|gantt-machines)\.(png|svg)"
)


def save_result(result: Result, folder: PathLike, *, overwrite: bool = False) -> None:
    """Write `result.json`, and the front as `front.csv` and as a plot.

    A shop also gets `plan.html`, each schedule as CSV and xlsx, and Gantt charts. With
    `overwrite`, an earlier result's files are replaced; other files are left alone.

    Raises:
        PssopError: If a file exists and `overwrite` is false, or cannot be written.
    """
    write_files(folder, _files(result), overwrite=overwrite, pattern=RESULT_FILES)


def load_result(path: PathLike) -> Result:
    """Read the `result.json` that `save_result` wrote, given the file or its folder.

    No file holds code. So in place of a `Problem`, `instance` has only its name, size and box.

    Raises:
        PssopError: If the file is missing, damaged, or from a later release.
    """
    file = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    try:
        document = Document(decode_text(read_bytes(file)))
        document.check_version("result_format", FORMAT)
        if document.root.get("result_format") == FORMAT:
            return read_front(document)
        from pssop_gym.shop.result_file import read_result

        return read_result(document)
    except PssopError as error:
        raise PssopError(located(file, error)) from None


def finished(result: Result) -> Result:
    """What `solve` returns. A shop that was loaded with `asap` has its work moved forward."""
    if isinstance(result.instance, SearchProblem):
        return result
    from pssop_gym.shop.advancing import as_asked

    return as_asked(result)


def result_json(result: Result, whole_run: bool = False) -> str:
    """What `pssop solve --json` prints. With `whole_run`, it can be loaded again."""
    if isinstance(result.instance, SearchProblem):
        return front_json(result, whole_run)
    from pssop_gym.shop.result_file import schedules_json

    return schedules_json(result, whole_run)


def _files(result: Result) -> Iterator[tuple[str, Content]]:
    from matplotlib.figure import Figure

    from pssop_gym.general.summaries import front_table
    from pssop_gym.output.figures import image
    from pssop_gym.problems.plots import plot_front

    yield "result.json", result_json(result, whole_run=True)
    if isinstance(result.instance, SearchProblem):
        # Rounding could move a point across a constraint that it touches.
        yield "front.csv", front_table(result).csv(exact=True)
    else:
        from pssop_gym.planning.saving import plan_files

        yield from plan_files(result)
    figure = Figure((6, 4), layout="constrained")
    plot_front(result, figure.add_subplot())
    for kind in ("png", "svg"):
        yield f"front.{kind}", image(figure, kind)
