"""The plan as one page for the floor."""

from datetime import datetime
from typing import Any

from pssop_gym.output.figures import LATE, is_dark, job_colours
from pssop_gym.output.pages import render
from pssop_gym.output.tables import show
from pssop_gym.planning.descriptions import reading_table
from pssop_gym.planning.floor import closed_periods, downtime, loads, works
from pssop_gym.planning.outcome import (
    cautions,
    compromise,
    deviations,
    headline,
    in_words,
    real_windows,
)
from pssop_gym.planning.summaries import run_lines
from pssop_gym.search.result import Result
from pssop_gym.shop.hours import SECONDS_PER_UNIT, Calendar
from pssop_gym.shop.instance import MADE_UP, WARNING, Instance
from pssop_gym.shop.jobs import Operation
from pssop_gym.shop.result_file import offered
from pssop_gym.shop.schedule import Schedule
from pssop_gym.shop.windows import ASAP

_MARGIN = 1.2  # how far past the last end the charts may reach


def plan_page(result: Result) -> str:
    """Return the plan as an HTML page. With made-up windows, only the shortest schedule counts."""
    instance, calendar = result.instance, result.instance.calendar
    schedules = offered(result)
    if instance.has_made_up_windows:
        schedules = schedules[:1]
    windows, colours = real_windows(instance), job_colours(len(instance.jobs))
    until = _MARGIN * max([s.makespan for s in schedules] + [w[0] for w in windows if w])
    hours = [(instance.shifts.get(m), instance.closed.get(m)) for m in instance.machines]
    examples = dict(zip(hours, instance.machines, strict=True))  # a machine for each kind
    kind_of = {each: k for k, each in enumerate(examples)}
    place = {job.name: j for j, job in enumerate(instance.jobs)}
    data = {
        "machines": instance.machines,
        "closed": {
            "periods": [closed_periods(instance, machine, until) for machine in examples.values()],
            "downtime": [downtime(instance, machine, until) for machine in examples.values()],
            "of": [kind_of[each] for each in hours],
        },
        "jobs": [
            {
                "name": job.name,
                "window": window,
                "release": job.release,
                "weight": job.weight,
                "parts": [place[part] for part in job.after],
                "steps": [_step_data(k, o) for k, o in enumerate(job.operations, 1)],
                "colour": colour,
                "dark": is_dark(colour),
            }
            for job, window, colour in zip(instance.jobs, windows, colours, strict=True)
        ],
        "calendar": _calendar_data(calendar) if calendar else None,
        "schedules": [_schedule_data(instance, schedule) for schedule in schedules],
        "first": compromise(result),
        "hasShifts": bool(instance.shifts),
        "now": instance.now,
        "issued": show(datetime.now().replace(second=0)),
    }
    run, *found = run_lines(result)
    return render(
        "planning/templates/plan.html",
        result=result,
        data=data,
        warnings=[] if result.feasible else found,
        reading=reading_table(instance),
        is_asap=ASAP in instance.notes,
        notes=[run, *(n for n in instance.notes if not n.startswith((WARNING, MADE_UP)))],
        has_windows=any(windows),
        can_be_early=instance.alpha and any(window and window[0] > 0 for window in windows),
        unit=calendar.unit[:-1] if calendar else None,
        late=LATE,
    )


def _calendar_data(calendar: Calendar) -> dict[str, Any]:
    return {
        "start": calendar.start.replace(tzinfo=None).isoformat(),
        "unit": calendar.unit,
        "seconds": SECONDS_PER_UNIT[calendar.unit],
    }


def _step_data(number: int, operation: Operation) -> dict[str, Any]:
    return {
        "step": operation.step or str(number),
        "name": operation.name,
        "underWay": operation.start is not None,
        "quantity": operation.quantity,
        "family": operation.family,
    }


def _schedule_data(instance: Instance, schedule: Schedule) -> dict[str, Any]:
    machine = {name: k for k, name in enumerate(instance.machines)}
    done, misses = works(instance, schedule), deviations(instance, schedule)
    operations = []
    for o, work in zip(schedule.operations, done, strict=True):
        entry: list[Any] = [machine[o.machine], o.start, o.end, work.left, int(work.held_back)]
        if work.changeover:
            entry += [work.changeover, work.changeover_start, work.previous_family]
        operations.append(entry)
    return {
        "makespan": schedule.makespan,
        "penalty": schedule.penalty,
        "headline": headline(instance, schedule),
        "warnings": cautions(instance, schedule),
        "operations": operations,
        "misses": misses,
        "missWords": [in_words(instance, max(miss)) if any(miss) else "" for miss in misses],
        "loads": [(*load[1:], load.utilisation) for load in loads(instance, schedule, done)],
    }
