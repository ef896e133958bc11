"""Fronts and schedules as tables."""

import math
from datetime import datetime
from typing import Any

from pssop_gym.output.tables import Deadline, Table, show
from pssop_gym.planning.floor import Work, loads, works
from pssop_gym.search.result import Result
from pssop_gym.shop import rules
from pssop_gym.shop.fronts import best_hypervolume
from pssop_gym.shop.hours import date_of
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.result_file import offered
from pssop_gym.shop.schedule import Schedule

_MADE_UP = (
    "The file has no due dates, so the search used made-up ones, and its penalty says nothing "
    "about your jobs. Take the shortest schedule; --no-windows looks for that alone."
)


def real_windows(instance: Instance) -> list[tuple[float, float | None] | None]:
    """Each job's due window. Made-up ones are left out, since no job can be late for those."""
    made_up = instance.has_made_up_windows
    return [None if made_up else job.window for job in instance.jobs]


def cautions(instance: Instance) -> list[str]:
    """What anyone who uses a plan has to be told first."""
    lines = list(instance.warnings)
    if instance.has_made_up_windows:
        lines.append(_MADE_UP)
    return lines


def deviations(instance: Instance, schedule: Schedule) -> list[tuple[float, float]]:
    """By how much each job is early, and late."""
    pairs = []
    for window, end in zip(real_windows(instance), schedule.completions.values(), strict=True):
        opens, closes = window or (0.0, None)
        early, late = rules.deviations(opens, math.inf if closes is None else closes, end)
        pairs.append((round(float(early), 9), round(float(late), 9)))
    return pairs


def verdict(result: Result) -> list[str]:
    """What a run found, in a few sentences."""
    instance = result.instance
    method = result.algorithm + (f" with policy {result.policy}" if result.policy else "")
    lines = [f"{instance.name}: {method}, seed {result.seed}, {result.evaluations:,} evaluations."]
    if (closest := result.closest) is not None:
        subject = "No schedule can meet" if result.proved else "No schedule found meets"
        return [
            *lines,
            f"{subject} the penalty limit of {show(instance.penalty_limit)}, so nothing is "
            f"feasible. The closest has penalty {show(closest.penalty)}.",
        ]
    best = best_hypervolume(instance)
    share = f", {result.hypervolume / best:.1%} of the exact front's" if best else ""
    lines.append(f"Hypervolume {result.hypervolume:.4f}{share}.")
    if result.proved is not None:
        lines.append(f"The front is {'' if result.proved else 'not '}proved optimal.")
    return lines


def front_table(result: Result) -> Table:
    rows, made_up = [], result.instance.has_made_up_windows
    for k, schedule in enumerate(offered(result), 1):
        early, late = zip(*deviations(result.instance, schedule), strict=True)
        counts = (sum(map(bool, early)), sum(map(bool, late)))
        rows.append(
            (k, schedule.makespan, schedule.penalty, *((None, None) if made_up else counts))
        )
    header = ("schedule", "makespan", "penalty", "jobs early", "jobs late")
    remarks = [_MADE_UP] if made_up else []
    if calendar := result.instance.calendar:
        remarks.append(f"The makespan is in {calendar.unit} from {show(calendar.start)}.")
    return Table(
        "Front" if result.feasible else "Closest schedule", header, rows, " ".join(remarks)
    )


def schedule_tables(instance: Instance, schedule: Schedule) -> list[Table]:
    """Its operations, jobs and machines."""
    done = works(instance, schedule)
    rows = [(*load, round(load.utilisation, 4)) for load in loads(instance, schedule, done)]
    header = ("machine", "operations", "work", "changeovers", "open", "utilisation")
    return [
        _operations_table(instance, schedule, done),
        _jobs_table(instance, schedule),
        Table("Machines", header, rows),
    ]


def _operations_table(instance: Instance, schedule: Schedule, done: list[Work]) -> Table:
    """The operations in order of their start."""
    header = ["job", "step", "operation", "machine", "start", "end"]
    if instance.calendar:
        header += ["start date", "end date"]
    if instance.changeovers:
        header.append("changeover before")
    rows = []
    for o, work in sorted(zip(schedule.operations, done, strict=True), key=lambda p: p[0][3:5]):
        is_number = work.step.isascii() and work.step.isdigit() and str(int(work.step)) == work.step
        row: list[Any] = [
            o.job,
            int(work.step) if is_number else work.step,
            o.name,
            o.machine,
            o.start,
            o.end,
        ]
        if instance.calendar:
            row += [date_of(instance.calendar, time) for time in (o.start, o.end)]
        if instance.changeovers:
            row.append(work.changeover)
        rows.append(row)
    return Table("Operations", header, rows)


def _jobs_table(instance: Instance, schedule: Schedule) -> Table:
    rows: list[tuple[Any, ...]] = []
    ends, misses = schedule.completions, deviations(instance, schedule)
    for job, window, (early, late) in zip(
        instance.jobs, real_windows(instance), misses, strict=True
    ):
        times = (*shown_window(instance, window), shown_time(instance, ends[job.name]))
        penalty = round(job.weight * (instance.alpha * early + instance.beta * late), 9)
        if instance.has_made_up_windows:
            rows.append((job.name, *times, None, None, None))
        else:
            rows.append((job.name, *times, early, late, penalty))
    header = ("job", "earliest", "latest", "finished", "early by", "late by", "penalty")
    return Table("Jobs", header, rows)


def shown_time(instance: Instance, time: float | None) -> Any:
    return date_of(instance.calendar, time) if instance.calendar else time


def shown_window(instance: Instance, window: tuple[float, float | None] | None) -> tuple[Any, Any]:
    opens, closes = (shown_time(instance, time) for time in window or (None, None))
    if isinstance(closes, datetime):
        closes = Deadline.combine(closes, closes.time())
    if opens == closes:
        return closes, closes
    return opens, closes
