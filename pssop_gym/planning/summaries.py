"""Fronts and schedules as tables."""

from datetime import datetime
from typing import Any

from pssop_gym.output.tables import Deadline, Table, show
from pssop_gym.planning.floor import Work, loads, works
from pssop_gym.planning.outcome import (
    MADE_UP_WINDOWS,
    compromise,
    deviations,
    headline,
    holding_warning,
    real_windows,
)
from pssop_gym.search.result import Result
from pssop_gym.shop.fronts import best_hypervolume
from pssop_gym.shop.hours import SECONDS_PER_UNIT, date_of
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.result_file import offered
from pssop_gym.shop.schedule import Schedule


def verdict(result: Result, shown: int | None = None) -> list[str]:
    """Return what a run found, in a few sentences.

    With dates, the last is the headline of the schedule at index `shown`, or of the compromise.
    """
    lines = run_lines(result)
    if result.instance.calendar:
        place, schedules = compromise(result) if shown is None else shown, offered(result)
        sentences = filter(None, headline(result.instance, schedules[place]))
        which = f"Schedule {place + 1}: " if len(schedules) > 1 else ""
        lines.append(which + " ".join(sentences))
    return lines


def run_lines(result: Result) -> list[str]:
    """Return sentences on how the search was run, and how well it did."""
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


def holding_warnings(result: Result) -> list[str]:
    """Return the `holding_warning` of at most one schedule, preferring the schedule shown first."""
    schedules = offered(result)
    for k in dict.fromkeys([compromise(result), *range(len(schedules))]):
        if warning := holding_warning(result.instance, schedules[k]):
            return [f"Schedule {k + 1}: {warning}" if len(schedules) > 1 else warning]
    return []


def front_table(result: Result) -> Table:
    rows, made_up = [], result.instance.has_made_up_windows
    for k, schedule in enumerate(offered(result), 1):
        early, late = zip(*deviations(result.instance, schedule), strict=True)
        counts = (sum(map(bool, early)), sum(map(bool, late)))
        rows.append(
            (k, schedule.makespan, schedule.penalty, *((None, None) if made_up else counts))
        )
    header = ("schedule", "makespan", "penalty", "jobs early", "jobs late")
    remarks = [MADE_UP_WINDOWS] if made_up else []
    if calendar := result.instance.calendar:
        remarks.append(f"The makespan is in {calendar.unit} from {show(calendar.start)}.")
    return Table(
        "Front" if result.feasible else "Closest schedule", header, rows, " ".join(remarks)
    )


def schedule_tables(instance: Instance, schedule: Schedule) -> list[Table]:
    """Return the tables of a schedule's operations, jobs and machines."""
    done = works(instance, schedule)
    rows = [(*load, round(load.utilisation, 4)) for load in loads(instance, schedule, done)]
    header = ("machine", "operations", "work", "changeovers", "open", "utilisation")
    return [
        _operations_table(instance, schedule, done),
        _jobs_table(instance, schedule),
        Table("Machines", header, rows),
    ]


def _operations_table(instance: Instance, schedule: Schedule, done: list[Work]) -> Table:
    """Tabulate the operations by their start. A column that the shop has no use for is left out."""
    placed = schedule.operations
    operations = [operation for job in instance.jobs for operation in job.operations]
    columns: dict[str, list[Any]] = {
        "job": [o.job for o in placed],
        "step": [_number_or_text(work.step) for work in done],
        "operation": [o.name for o in placed],
        "machine": [o.machine for o in placed],
        "start": [o.start for o in placed],
        "end": [o.end for o in placed],
    }
    if instance.calendar:
        columns["start date"] = [shown_time(instance, o.start) for o in placed]
        columns["end date"] = [shown_time(instance, o.end) for o in placed]
    if instance.changeovers:
        columns["changeover before"] = [work.changeover for work in done]
    work = [work.left for work in done]
    windows = zip(instance.jobs, real_windows(instance), strict=True)
    due = {job.name: shown_window(instance, window)[1] for job, window in windows}
    if_used: dict[str, list[Any]] = {
        "quantity": [operation.quantity for operation in operations],
        "family": [operation.family or None for operation in operations],
        "due": [due[o.job] for o in placed],
    }
    if instance.calendar:
        hours = SECONDS_PER_UNIT[instance.calendar.unit] / SECONDS_PER_UNIT["hours"]
        columns["hours of work"] = [round(time * hours, 6) for time in work]
    elif instance.shifts or instance.closed:  # otherwise it is the end less the start
        columns["work"] = work
    columns |= {name: cells for name, cells in if_used.items() if set(cells) != {None}}
    rows = sorted(zip(*columns.values(), strict=True), key=lambda row: row[4:6])
    return Table("Operations", list(columns), rows)


def _number_or_text(step: str) -> int | str:
    is_number = step.isascii() and step.isdigit() and str(int(step)) == step
    return int(step) if is_number else step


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
