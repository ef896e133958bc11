"""Options that several commands share."""

import functools
import importlib.util
import inspect
import runpy
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option


def _whole(text: str) -> int:
    """A whole number, which may be written as 1e3."""
    return int(text) if text.isdigit() or not float(text).is_integer() else int(float(text))


def _whole_or(word: str) -> Callable[[str], int | str]:
    """A parser that takes a whole number, or this one word."""
    return lambda text: text if text == word else int(text)


Evaluations = Annotated[
    int | None,
    Option(
        help="The budget of a run.  [default: the shop's own, or 10000; for a problem, 500 a "
        "variable]",
        parser=_whole,
        metavar="N",
    ),
]
Population = Annotated[
    str | None,
    Option(
        help="The size of each population. solve and train also take auto, which fits that of "
        "ncsea-general to a small budget.  [default: 100; for ncsea-wide and ncsea-general, 40, "
        "or in solve and compare less for a small budget]",
        parser=_whole_or("auto"),
        metavar="N",
    ),
]
TimeLimit = Annotated[
    float | None,
    Option(
        help="Seconds for a run. Without --evaluations, the run uses all of them, and ncsea-plus "
        "adds its tabu search."
    ),
]
Jobs = Annotated[int | None, Option(help="Processes.  [default: all cores]")]
Scheduler = Annotated[str | None, Option(help="The address of a Dask scheduler to run on.")]
Metric = Annotated[
    str | None,
    Option(
        help="What a study's runs are scored by: hypervolume, igd, igd+, or FILE.py:FUNCTION of "
        "the front, of which more is better.  [default: hypervolume]"
    ),
]
Test = Annotated[
    str | None,
    Option(help="For a study's table by problem: paired or rank-sum.  [default: paired]"),
]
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
    "asap": (bool, "Plan as a factory expects: as early as possible, with only lateness counting."),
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


Command = Callable[..., None]


def reads_instances(command: Command) -> Command:
    """Give a command the options of `load_instance`, gathered into its `reading` argument."""
    flags = {
        name: Annotated[kind | None, Option(f"--{name.replace('_', '-')}", help=text)]
        for name, (kind, text) in _READING.items()
    }
    return _with_flags(command, "reading", flags, _reading)


def takes_environment_options(command: Command) -> Command:
    """Give a command a flag for each option of the environments, gathered into its `options`."""
    flags = {name: _flag(option) for name, option in _declared_options().items()}
    return _with_flags(command, "options", flags, dict)


def _with_flags(
    command: Command, argument: str, flags: dict[str, Any], convert: Callable[..., dict[str, Any]]
) -> Command:
    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        values = given(**{name: arguments.pop(name) for name in flags})
        command(**{argument: convert(values)}, **arguments)

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != argument]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in flags.items()
    ]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in parameters}
    return gathered


def _reading(values: dict[str, Any]) -> dict[str, Any]:
    if values.pop("no_windows", False):
        values["invent_windows"] = False
    if columns := values.pop("column", None):
        values["columns"] = pairs("--column", columns)
    return values


@functools.cache
def _declared_options() -> dict[str, Any]:
    """Read by its path, since importing the package loads NumPy, and --help should be quick."""
    package: Any = importlib.util.find_spec("pssop_gym")
    file = Path(package.origin).parent / "control" / "options.py"
    return dict(runpy.run_path(str(file))["OPTIONS"])


def _flag(option: Any) -> Any:
    if option.kind == "switch":
        return Annotated[bool | None, Option(help=option.help)]
    if option.kind == "count":
        return Annotated[
            str | None, Option(help=option.help, parser=_whole_or("each"), metavar="N")
        ]
    return Annotated[str | None, Option(help=option.help)]


def loaded(values: dict[str, Any], importer: Any = None) -> dict[str, Any]:
    """The environments' options with their functions imported, and features as a list.

    What one `Importer` takes from a file shares that file's variables.
    """
    from pssop_gym.own.importing import Importer

    importer = importer or Importer()
    values = {name: importer(value) for name, value in values.items()}
    observation = values.get("observation", "scaled")
    if isinstance(observation, str) and observation not in ("scaled", "raw"):
        values["observation"] = [name.strip() for name in observation.split(",")]
    return values


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave, so that the library's defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def pairs(flag: str, items: list[str]) -> dict[str, str]:
    for item in items:
        if "=" not in item:
            raise typer.BadParameter(f"{flag} takes NAME=VALUE, not {item!r}")
    return dict(item.split("=", 1) for item in items)
