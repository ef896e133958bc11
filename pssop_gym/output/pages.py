"""Self-contained HTML pages, from templates that escape all that is put into them."""

from typing import Any

import jinja2

from pssop_gym.output.figures import COLOURS
from pssop_gym.output.summaries import deviations, offered, verdict
from pssop_gym.search.result import Result
from pssop_gym.shop.hours import SECONDS_PER_UNIT

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(values)


def plan_page(result: Result) -> str:
    """The page on which choosing a point of the front shows its Gantt chart."""
    instance, calendar = result.instance, result.instance.calendar
    machine = {name: k for k, name in enumerate(instance.machines)}
    schedules = [
        {
            "makespan": schedule.makespan,
            "penalty": schedule.penalty,
            "operations": [(machine[o.machine], o.start, o.end) for o in schedule.operations],
            "misses": deviations(instance, schedule),
        }
        for schedule in offered(result)
    ]
    data = {
        "machines": instance.machines,
        "jobs": [
            {"name": job.name, "window": job.window, "steps": [o.name for o in job.operations]}
            for job in instance.jobs
        ],
        "calendar": calendar
        and {
            "start": calendar.start.replace(tzinfo=None).isoformat(),
            "unit": calendar.unit,
            "seconds": SECONDS_PER_UNIT[calendar.unit],
        },
        "schedules": schedules,
        "first": compromise(result),
        "colours": COLOURS,
    }
    return render("plan.html", result=result, verdict=verdict(result), data=data)


def compromise(result: Result) -> int:
    """The place in the front of the schedule that alone has the largest hypervolume."""
    if not result.feasible:
        return 0
    room = (result.instance.box[1:] - result.objectives).clip(0)
    return int(room.prod(axis=1).argmax())
