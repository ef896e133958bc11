"""Finishing, measuring, saving and loading a result of any kind."""

import importlib
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from numpy.typing import ArrayLike

from pssop_gym.checks.errors import PssopError
from pssop_gym.files.documents import Document
from pssop_gym.files.reading import decode_text, located, read_bytes
from pssop_gym.files.writing import Content, PathLike, write_files
from pssop_gym.kernels.jit import Floats
from pssop_gym.problems.front_file import FORMAT, read_front
from pssop_gym.problems.loading import OneInstance, as_problem, load_one
from pssop_gym.search.problem import AnyInstance
from pssop_gym.search.result import Result

RESULT_FILES = (
    r"result\.json|plan\.html|front\.csv|schedule-\d+\.(csv|xlsx)"
    r"|(front|gantt-jobs|gantt-machines)\.(png|svg)"
)
_MAX_RESULT_BYTES = 512 * 2**20  # room for the largest population of a problem that is no shop


def save_result(result: Result, folder: PathLike, *, overwrite: bool = False) -> None:
    """Write `result.json`, and the front as `front.csv` and as a plot.

    A shop also gets `plan.html`, each schedule as CSV and xlsx, and Gantt charts. With
    `overwrite`, an earlier result's files are replaced; other files are left alone. It warns if
    `result.json` is too large for `load_result`, which opens 512 MiB.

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
        document = Document(decode_text(read_bytes(file, _MAX_RESULT_BYTES)))
        document.check_version("result_format", FORMAT)
        if document.root.get("result_format") in range(2, FORMAT + 1):
            return read_front(document)
        from pssop_gym.shop.result_file import read_result

        return read_result(document)
    except PssopError as error:
        raise PssopError(located(file, error)) from None


def hypervolume(instance: OneInstance, objectives: ArrayLike) -> float:
    """The share of a shop's box that the feasible (makespan, penalty) points dominate.

    Args:
        instance: An `Instance`, or its name or path.
        objectives: The points.

    Returns:
        A number from 0 to 1; 0 if no point is feasible.

    Raises:
        InstanceError: If the instance cannot be loaded, or is no shop.
        PssopError: If the objectives are not pairs of numbers.
    """
    from pssop_gym.shop import fronts

    return fronts.hypervolume(load_one(instance), objectives)


def known_front(instance: OneInstance) -> Floats | None:
    """The proved (makespan, penalty) front of a suite, validation or test instance, if stored.

    Args:
        instance: An `Instance`, or its name or path.

    Returns:
        Its points by rising makespan, or None if no front is stored for this problem.

    Raises:
        InstanceError: If the instance cannot be loaded.
    """
    return as_problem(load_one(instance)).known_front()


def plot_front(result: Result, ax: Any = None) -> Any:
    """Plot a result's front, beside a shop's exact front if that is known.

    Three objectives are drawn in three dimensions, and more as parallel coordinates.

    Returns:
        The axes: `ax`, which are matplotlib's, or new ones. For three objectives, new axes take
        the place of flat ones.
    """
    from pssop_gym.output.figures import axes, shorten

    ax = presenter(result.instance).draw(result, axes(ax, (6, 4)))
    ax.set_title(shorten(result.instance.name, 50), parse_math=False)
    return ax


def presenter(instance: AnyInstance) -> ModuleType:
    """The module that shows and saves an instance and its results: by what its solutions are."""
    return importlib.import_module(f"{__package__}.as_{as_problem(instance).solutions}")


def _files(result: Result) -> Iterator[tuple[str, Content]]:
    from matplotlib.figure import Figure

    from pssop_gym.output.figures import image

    content = presenter(result.instance).to_json(result, whole_run=True).encode()
    yield "result.json", content
    if len(content) > _MAX_RESULT_BYTES:  # a refusal would lose the run
        warnings.warn(
            f"result.json is saved, but is larger than the {_MAX_RESULT_BYTES >> 20} MiB that "
            "load_result opens; read it as plain JSON, or use the CSV files",
            stacklevel=4,
        )
    yield from presenter(result.instance).files(result)
    figure = Figure((6, 4), layout="constrained")
    plot_front(result, figure.add_subplot())
    for kind in ("png", "svg"):
        yield f"front.{kind}", image(figure, kind)
