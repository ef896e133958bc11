"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer import Option

Evaluations = Annotated[
    int | None, Option(help="The budget of a run.  [default: the shop's own, or 10000]")
]
Population = Annotated[
    int | None, Option(help="The size of each population.  [default: 100; for ncsea-wide, 40]")
]
TimeLimit = Annotated[
    float | None,
    Option(
        help="Seconds for a run. Without --evaluations, the run uses all of them, and ncsea-plus "
        "adds its tabu search."
    ),
]
Timing = Annotated[
    str | None, Option(help="For ncsea-plus: waiting (the default), or the paper's earliest.")
]
Granularities = Annotated[
    str | None, Option(help="For ncsea: other actions, as multiples of 1/d, such as 1,30,60.")
]
Actions = Annotated[str | None, Option(help="For ncsea-wide: discrete or continuous.")]
Decisions = Annotated[
    str | None,
    Option(
        parser=lambda text: text if text == "each" else int(text),
        metavar="N",
        help="For ncsea-wide: actions in a run, or each, for one a generation.  [default: 10]",
    ),
]
Observation = Annotated[
    str | None,
    Option(help="scaled (the default), raw, features' names with commas, or FILE.py:FUNCTION."),
]
Reward = Annotated[str | None, Option(help="gain (the default), relative, or FILE.py:FUNCTION.")]
Jobs = Annotated[int | None, Option(help="Processes.  [default: all cores]")]
Scheduler = Annotated[str | None, Option(help="The address of a Dask scheduler to run on.")]
Feedback = Annotated[
    bool,
    Option(
        "--feedback",
        help="Also run each policy blind, with its own actions from other runs, and say whether "
        "looking at the run helped.",
    ),
]
AcceptChanges = Annotated[
    bool,
    Option(
        "--accept-changes",
        help="Go on although your code or training files have changed, as that does not matter.",
    ),
]
Force = Annotated[bool, Option("--force", "--overwrite", help="Replace existing output.")]

_READING: dict[str, tuple[Any, str]] = {
    "alpha": (float, "Penalty per time unit early.  [default: the file's, or 0.8]"),
    "beta": (float, "Penalty per time unit late.  [default: the file's, or 0.2]"),
    "penalty_limit": (float, "The largest acceptable penalty; inf removes the limit."),
    "tightness": (float, "Set the limit so that this share of random schedules miss it."),
    "start": (str, "The date of time 0, such as '2027-03-01 06:00', for windows that are dates."),
    "time_unit": (str, "The unit of durations: seconds, minutes, hours, days or weeks."),
    "date_order": (str, "dmy or mdy, for dates like 03/04/2027."),
    "decimal": (str, "point or comma, for numbers like 1,200."),
    "encoding": (str, "The code page of a file that is neither Unicode nor Windows-1252."),
    "column": (list[str], "FIELD=HEADING, for a heading that is not recognised. Repeatable."),
    "ignore": (list[str], "A column or a sheet that is not to be read. Repeatable."),
    "rows": (str, "route or alternatives, for rows that no step number tells apart."),
    "separator": (str, "What parts several machines in one cell, or none."),
    "duration_per": (str, "piece or lot, for a table with quantities."),
    "urgent": (str, "low or high: which numbers of a priority column are the urgent ones."),
    "shifts": (list[str], "Working hours: 'Mon-Fri 06:00-22:00', or 'Saw=Sat 6-14'. Repeatable."),
    "closed": (list[str], "A holiday or downtime: 2027-12-24, or 'Saw=START..END'. Repeatable."),
    "now": (str, "The time or date before which no new work can start."),
    "format": (str, "json, table, jsp, taillard, fjsp or jit.  [default: by content]"),
    "first_machine": (int, "Whether a benchmark file counts machines from 0 or 1."),
    "window_seed": (int, "Seeds the windows of a file that has none.  [default: 0]"),
    "no_windows": (bool, "Leave a file without windows as it is."),
}


def reads_instances(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `load_instance`, gathered into its `reading` argument."""

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        reading = given(**{name: arguments.pop(name) for name in _READING})
        if reading.pop("no_windows", False):
            reading["invent_windows"] = False
        if columns := reading.pop("column", None):
            reading["columns"] = pairs("--column", columns)
        command(reading=reading, **arguments)

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    for name, (kind, text) in _READING.items():
        annotation = Annotated[kind | None, Option(f"--{name.replace('_', '-')}", help=text)]  # type: ignore[valid-type]
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
            )
        )
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in parameters}
    return gathered


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave, so that the library's defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def observed(text: str | None) -> Any:
    """The value of --observation."""
    from pssop_gym.own.importing import imported

    found = imported(text)
    if isinstance(found, str) and found not in ("scaled", "raw"):
        return [name.strip() for name in found.split(",")]
    return found


def pairs(flag: str, items: list[str]) -> dict[str, str]:
    for item in items:
        if "=" not in item:
            raise typer.BadParameter(f"{flag} takes NAME=VALUE, not {item!r}")
    return dict(item.split("=", 1) for item in items)
