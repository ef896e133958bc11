"""A filled-in table for a planner to start from."""

from datetime import date, datetime
from pathlib import Path

from pssop_gym.checks.errors import PssopError
from pssop_gym.files.writing import PathLike, check_output, write_atomically
from pssop_gym.output.tables import Table, workbook

_HEADER = (
    *("job", "step", "operation", "machine", "quantity", "set-up (hours)", "hours per piece"),
    *("family", "release", "deadline", "weight", "predecessor", "status", "started"),
)
_MONDAY = datetime(2027, 3, 1, 6)
_ROUTING = [
    (
        "Frame",
        10,
        "cut",
        "Saw",
        2,
        0.5,
        1.5,
        "steel",
        None,
        date(2027, 3, 3),
        1,
        None,
        "done",
        None,
    ),
    (
        "Frame",
        20,
        "weld",
        "Welder 1; Welder 2",
        2,
        1,
        4,
        "steel",
        None,
        None,
        None,
        None,
        "open",
        None,
    ),
    ("Frame", 30, "paint", "Booth", 2, 0, 1, "black", None, None, None, None, "open", None),
    (
        "Wheels",
        10,
        "turn",
        "Lathe",
        8,
        1,
        0.75,
        "steel",
        None,
        date(2027, 3, 3),
        1,
        None,
        "running",
        _MONDAY,
    ),
    ("Wheels", 20, "paint", "Booth", 8, 0, 0.25, "white", None, None, None, None, "open", None),
    (
        "Cart",
        10,
        "assemble",
        "Bench",
        2,
        0.5,
        3,
        "steel",
        None,
        date(2027, 3, 4),
        3,
        "Frame; Wheels",
        "open",
        None,
    ),
    ("Cart", 20, "paint", "Booth", 2, 0, 0.5, "black", None, None, None, None, "open", None),
    (
        "Gate",
        10,
        "cut",
        "Saw",
        5,
        0.5,
        0.5,
        "steel",
        date(2027, 3, 2),
        date(2027, 3, 5),
        1,
        None,
        "open",
        None,
    ),
    ("Gate", 20, "weld", "Welder 1", 5, 1, 2, "steel", None, None, None, None, "open", None),
    ("Gate", 30, "paint", "Booth", 5, 0, 0.5, "white", None, None, None, None, "open", None),
]
_SHEETS = [
    Table("Routing", _HEADER, _ROUTING),
    Table(
        "Shifts",
        ("machine", "days", "from", "to"),
        [(None, "Mon-Fri", "06:00", "14:00"), ("Booth", "Mon-Fri", "06:00", "22:00")],
    ),
    Table(
        "Downtime",
        ("machine", "from", "to", "reason"),
        [
            ("Saw", datetime(2027, 3, 2, 6), datetime(2027, 3, 2, 9), "new blade"),
            (None, date(2027, 3, 8), None, "holiday"),
        ],
    ),
    Table(
        "Changeovers",
        ("machine", "from", "to", "hours"),
        [("Booth", "black", "white", 2), ("Booth", "white", "black", 1)],
    ),
    Table("Machines", ("machine", "count"), [("Bench", 2)]),
    Table("Settings", ("setting", "value"), [("start", _MONDAY), ("time unit", "hours")]),
    Table(
        "Read me",
        ("column or sheet", "what it means"),
        [
            ("Routing", "A row for each operation. Only job, step, machine and a time are needed."),
            ("machine", "Several, with semicolons between them, are a choice of any one."),
            (
                "quantity",
                "An operation takes its set-up, plus the quantity times the time per piece.",
            ),
            ("family", "What a changeover depends on, such as the colour."),
            ("release", "The job starts no sooner."),
            ("deadline", "The job should end by then. A date alone means the end of that day."),
            ("weight", "How much its lateness matters, beside that of other jobs."),
            ("predecessor", "Jobs that must end before it starts, such as its parts."),
            ("status", "done is left out. running stays where it is, from the time in 'started'."),
            (
                "Shifts",
                "A row without a machine is for the shop. A machine's own rows replace those.",
            ),
            ("Downtime", "Work pauses then. A row without a machine closes the whole shop."),
            ("Changeovers", "The time between two operations of these families on that machine."),
            ("Machines", "How many identical machines a work centre has, if more than one."),
            ("Settings", "The date at which the plan begins, and the unit of all durations."),
        ],
    ),
]
_PLAIN = Table(
    "Routing",
    (
        "job",
        "step",
        "operation",
        "machine",
        "quantity",
        "set-up",
        "time per piece",
        "family",
        "changeover",
        "release",
        "deadline",
        "weight",
        "predecessor",
    ),
    [
        ("Frame", 10, "weld", "Welder 1; Welder 2", 2, 1, 4, None, None, 0, 24, 1, None),
        ("Frame", 20, "paint", "Booth", 2, 0, 1, "black", 1, None, None, None, None),
        ("Wheels", 10, "turn", "Lathe", 8, 1, 0.75, None, None, 2, 24, 1, None),
        ("Wheels", 20, "paint", "Booth", 8, 0, 0.25, "white", 2, None, None, None, None),
        ("Cart", 10, "assemble", "Bench", 2, 0.5, 3, None, None, 0, 32, 3, "Frame; Wheels"),
    ],
)


def write_template(path: PathLike, overwrite: bool = False) -> None:
    """Write a workbook with every kind of sheet, or a CSV file with times as plain numbers."""
    if (suffix := Path(path).suffix.lower()) not in (".xlsx", ".csv"):
        raise PssopError(f"a template's name ends in .xlsx or .csv, unlike {path}")
    content = workbook(_SHEETS) if suffix == ".xlsx" else _PLAIN.csv()
    write_atomically(check_output(path, overwrite=overwrite), content)
