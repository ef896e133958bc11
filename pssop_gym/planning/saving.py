"""Writing a result's folder."""

from collections.abc import Iterator

from pssop_gym.files.writing import Content, PathLike, write_files
from pssop_gym.output.tables import WARNINGS, Table, workbook
from pssop_gym.planning.summaries import cautions, front_table, schedule_tables
from pssop_gym.search.result import Result
from pssop_gym.shop.result_file import offered, result_json

RESULT_FILES = (
    r"result\.json|plan\.html|front\.csv|schedule-\d+\.(csv|xlsx)"
    r"|(front|gantt-jobs|gantt-machines)\.(png|svg)"
)


def save_result(result: Result, folder: PathLike, *, overwrite: bool = False) -> None:
    """Write `plan.html`, `result.json`, the front, each schedule as CSV and xlsx, and plots.

    With `overwrite`, an earlier result's files are replaced; other files are left alone.

    Raises:
        PssopError: If a file exists and `overwrite` is false, or cannot be written.
    """
    write_files(folder, _files(result), overwrite=overwrite, pattern=RESULT_FILES)


def _files(result: Result) -> Iterator[tuple[str, Content]]:
    from matplotlib.figure import Figure

    from pssop_gym.output.figures import image
    from pssop_gym.planning.gantt import gantt_size, plot_gantt
    from pssop_gym.planning.page import compromise, plan_page
    from pssop_gym.shop.plots import plot_front

    instance, schedules = result.instance, offered(result)
    yield "result.json", result_json(result, whole_run=True)
    yield "plan.html", plan_page(result)
    yield "front.csv", front_table(result).csv()
    warnings = []
    if lines := [(line,) for line in cautions(instance)]:
        warnings.append(Table(WARNINGS, ["check this before you use the plan"], lines))
    for k, schedule in enumerate(schedules, 1):
        tables = schedule_tables(instance, schedule)
        text = tables[0].csv()
        # Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
        yield f"schedule-{k:03}.csv", text.encode("ascii" if text.isascii() else "utf-8-sig")
        yield f"schedule-{k:03}.xlsx", workbook(tables + warnings)
    figures = {"front": Figure((6, 4), layout="constrained")}
    plot_front(result, figures["front"].add_subplot())
    for by, rows in (("job", instance.jobs), ("machine", instance.machines)):
        figures[f"gantt-{by}s"] = figure = Figure(gantt_size(len(rows)), layout="constrained")
        plot_gantt(instance, schedules[compromise(result)], figure.add_subplot(), by)
    for name, figure in figures.items():
        for kind in ("png", "svg"):
            yield f"{name}.{kind}", image(figure, kind)
