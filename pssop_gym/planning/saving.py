"""The files that a shop's result has for a planner."""

from collections.abc import Iterator
from datetime import date

from matplotlib.figure import Figure

from pssop_gym.files.writing import Content
from pssop_gym.output.figures import image
from pssop_gym.output.tables import workbook
from pssop_gym.planning.gantt import gantt_size, plot_gantt
from pssop_gym.planning.outcome import compromise
from pssop_gym.planning.page import plan_page
from pssop_gym.planning.remarks import remark_tables
from pssop_gym.planning.summaries import front_table, schedule_tables
from pssop_gym.search.result import Result
from pssop_gym.shop.result_file import offered


def plan_files(result: Result) -> Iterator[tuple[str, Content]]:
    """Yield the name and the content of each of a plan's files, one by one."""
    instance, schedules = result.instance, offered(result)
    yield "plan.html", plan_page(result)
    yield "front.csv", front_table(result).csv()
    for k, schedule in enumerate(schedules, 1):
        tables = schedule_tables(instance, schedule)
        text = tables[0].csv()
        # Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
        yield f"schedule-{k:03}.csv", text.encode("ascii" if text.isascii() else "utf-8-sig")
        tables += remark_tables(instance, schedule)
        yield f"schedule-{k:03}.xlsx", workbook(tables, f"Schedule {k}. Issued {date.today()}.")
    for by, rows in (("job", instance.jobs), ("machine", instance.machines)):
        figure = Figure(gantt_size(len(rows)), layout="constrained")
        plot_gantt(instance, schedules[compromise(result)], figure.add_subplot(), by)
        for kind in ("png", "svg"):
            yield f"gantt-{by}s.{kind}", image(figure, kind)
