"""The plan as one page for the floor."""

from typing import Any

from pssop_gym.output.figures import LATE, is_dark, job_colours
from pssop_gym.output.pages import render
from pssop_gym.planning.floor import closed_periods, loads, works
from pssop_gym.planning.summaries import cautions, deviations, real_windows, verdict
from pssop_gym.search.result import Result
from pssop_gym.shop.hours import SECONDS_PER_UNIT
from pssop_gym.shop.instance import MADE_UP, WARNING, Instance
from pssop_gym.shop.result_file import offered
from pssop_gym.shop.schedule import Schedule

_MARGIN = 1.2  # how far past the last end the charts may reach


def plan_page(result: Result) -> str:
    """The page for the floor. With made-up windows, only the shortest schedule means anything."""
    instance, calendar = result.instance, result.instance.calendar
    schedules = offered(result)[: 1 if instance.has_made_up_windows else None]
    windows, colours = real_windows(instance), job_colours(len(instance.jobs))
    until = _MARGIN * max([s.makespan for s in schedules] + [w[0] for w in windows if w])
    hours = [(instance.shifts.get(m), instance.closed.get(m)) for m in instance.machines]
    examples = dict(zip(hours, instance.machines, strict=True))  # a machine for each kind
    data = {
        "machines": instance.machines,
        "closed": {
            "periods": [closed_periods(instance, machine, until) for machine in examples.values()],
            "of": list(map({each: k for k, each in enumerate(examples)}.get, hours)),
        },
        "jobs": [
            {
                "name": job.name,
                "window": window,
                "release": job.release,
                "weight": job.weight,
                "steps": [
                    (o.step or str(k), o.name, o.start is not None)
                    for k, o in enumerate(job.operations, 1)
                ],
                "colour": colour,
                "dark": is_dark(colour),
            }
            for job, window, colour in zip(instance.jobs, windows, colours, strict=True)
        ],
        "calendar": calendar
        and {
            "start": calendar.start.replace(tzinfo=None).isoformat(),
            "unit": calendar.unit,
            "short": {"minutes": "min"}.get(calendar.unit, calendar.unit[0]),
            "seconds": SECONDS_PER_UNIT[calendar.unit],
        },
        "schedules": [_schedule_data(instance, schedule) for schedule in schedules],
        "first": compromise(result),
    }
    run, *found = verdict(result)
    return render(
        "planning/templates/plan.html",
        result=result,
        data=data,
        warnings=[*found * (not result.feasible), *cautions(instance)],
        notes=[run, *(n for n in instance.notes if not n.startswith((WARNING, MADE_UP)))],
        has_windows=any(windows),
        can_be_early=instance.alpha and any(window and window[0] > 0 for window in windows),
        unit=calendar and calendar.unit[:-1],
        late=LATE,
    )


def _schedule_data(instance: Instance, schedule: Schedule) -> dict[str, Any]:
    machine, done = {name: k for k, name in enumerate(instance.machines)}, works(instance, schedule)
    return {
        "makespan": schedule.makespan,
        "penalty": schedule.penalty,
        "operations": [
            (
                machine[o.machine],
                o.start,
                o.end,
                int(w.held_back),
                *(w.changeover, w.changeover_start) * bool(w.changeover),
            )
            for o, w in zip(schedule.operations, done, strict=True)
        ],
        "misses": deviations(instance, schedule),
        "loads": [(*load[1:], load.utilisation) for load in loads(instance, schedule, done)],
    }


def compromise(result: Result) -> int:
    """The place in the front of the schedule that alone has the largest hypervolume."""
    if not result.feasible or result.instance.has_made_up_windows:
        return 0
    room = (result.instance.box[1:] - result.objectives).clip(0)
    return int(room.prod(axis=1).argmax())
