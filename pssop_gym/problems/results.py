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
    """Save a result in a folder: `result.json`, and the front as `front.csv` and as a plot.

    A shop also gets `plan.html`, each schedule as CSV and xlsx, and Gantt charts. A warning is
    given if `result.json` is too large for `load_result`, which opens 512 MiB.

    Args:
        result: The result of `solve`.
        folder: The folder to write the files in.
        overwrite: Whether to replace an earlier result's files. Other files are left alone.

    Raises:
        PssopError: If a file exists and `overwrite` is false, or cannot be written.
    """
    write_files(folder, _files(result), overwrite=overwrite, pattern=RESULT_FILES)


def load_result(path: PathLike) -> Result:
    """Load a result that `save_result` wrote.

    Args:
        path: The file `result.json`, or its folder.

    Returns:
        The result. No file holds code, so in place of a `Problem`, its `instance` has only the
        problem's name, size and box.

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
    """Return the share of a shop's box that the feasible (makespan, penalty) points dominate.

    Args:
        instance: An `Instance`, or its name or path.
        objectives: The (makespan, penalty) points, one in each row.

    Returns:
        A number from 0 to 1; 0 if no point is feasible.

    Raises:
        InstanceError: If the instance cannot be loaded, or is no shop.
        PssopError: If the objectives are not pairs of numbers.
    """
    from pssop_gym.shop import fronts

    return fronts.hypervolume(load_one(instance), objectives)


def known_front(instance: OneInstance) -> Floats | None:
    """Return a shop's exact front, if it ships with the package.

    Those of the suite do, and those of the first 12 validation and 36 test shops of 14 jobs.

    Args:
        instance: An `Instance`, or its name or path.

    Returns:
        The (makespan, penalty) points by rising makespan, or None if no front is stored.

    Raises:
        InstanceError: If the instance cannot be loaded.
    """
    return as_problem(load_one(instance)).known_front()


def plot_front(result: Result, ax: Any = None) -> Any:
    """Plot a result's front, beside a shop's exact front if that is known.

    Three objectives are drawn in three dimensions, and more as parallel coordinates.

    Args:
        result: The result of `solve` or `load_result`.
        ax: The matplotlib axes to draw on. By default, a new figure is made.

    Returns:
        The axes that were drawn on. For three objectives, new 3D axes take the place of flat axes.
    """
    from pssop_gym.output.figures import axes, shorten

    ax = presenter(result.instance).draw(result, axes(ax, (6, 4)))
    ax.set_title(shorten(result.instance.name, 50), parse_math=False)
    return ax


def presenter(instance: AnyInstance) -> ModuleType:
    """Return the module that shows and saves an instance and its results, by kind of solution."""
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
