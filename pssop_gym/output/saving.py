"""Writing a result's folder."""

import re
from pathlib import Path

from pssop_gym.checks.errors import PssopError
from pssop_gym.files.writing import PathLike, check_folder, write_atomically
from pssop_gym.output.result_file import result_json
from pssop_gym.output.summaries import cautions, front_table, offered, schedule_tables
from pssop_gym.output.tables import WARNINGS, Table, workbook
from pssop_gym.search.result import Result

_OURS = re.compile(
    r"result\.json|plan\.html|front\.csv|schedule-\d+\.(csv|xlsx)"
    r"|(front|gantt-jobs|gantt-machines)\.(png|svg)"
)


def check_result_folder(folder: PathLike, overwrite: bool = False) -> list[Path]:
    """Fail if a result could not be saved here. Returns the files of an earlier one."""
    path = check_folder(folder)
    earlier = sorted(file for file in path.glob("*") if _OURS.fullmatch(file.name))
    if earlier and not overwrite:
        raise PssopError(f"{earlier[0]} exists; choose another folder, or replace it with --force")
    for file in filter(Path.is_dir, earlier):
        raise PssopError(f"{file} is a folder, where a file has to go")
    return earlier


def save_result(result: Result, folder: PathLike, *, overwrite: bool = False) -> None:
    """Write `plan.html`, `result.json`, the front, each schedule as CSV and xlsx, and plots.

    With `overwrite`, an earlier result's files are replaced; other files are left alone.

    Raises:
        PssopError: If a file exists and `overwrite` is false, or cannot be written.
    """
    from matplotlib.figure import Figure

    from pssop_gym.output.figures import image
    from pssop_gym.output.gantt import gantt_size, plot_gantt
    from pssop_gym.output.pages import compromise, plan_page
    from pssop_gym.output.plots import plot_front

    stale = set(check_result_folder(folder, overwrite))

    def write(name: str, content: str | bytes) -> None:
        write_atomically(Path(folder, name), content)
        stale.discard(Path(folder, name))

    instance, schedules = result.instance, offered(result)
    write("result.json", result_json(result, whole_run=True))
    write("plan.html", plan_page(result))
    write("front.csv", front_table(result).csv())
    lines = [(line,) for line in cautions(instance)]
    warnings = [Table(WARNINGS, ["check this before you use the plan"], lines)] * bool(lines)
    for k, schedule in enumerate(schedules, 1):
        tables = schedule_tables(instance, schedule)
        text = tables[0].csv()
        # Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
        write(f"schedule-{k:03}.csv", text.encode("ascii" if text.isascii() else "utf-8-sig"))
        write(f"schedule-{k:03}.xlsx", workbook(tables + warnings))
    figures = {"front": Figure((6, 4), layout="constrained")}
    plot_front(result, figures["front"].add_subplot())
    for by, rows in (("job", instance.jobs), ("machine", instance.machines)):
        figures[f"gantt-{by}s"] = figure = Figure(gantt_size(len(rows)), layout="constrained")
        plot_gantt(instance, schedules[compromise(result)], figure.add_subplot(), by)
    for name, figure in figures.items():
        for kind in ("png", "svg"):
            write(f"{name}.{kind}", image(figure, kind))
    for file in stale:
        file.unlink()
