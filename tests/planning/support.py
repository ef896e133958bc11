"""Small tables, and checks of what is read from them."""

import re

MARCH = {"start": "2027-03-01"}
DATED = {"start": "2027-03-01 06:00", "shifts": "Mon-Fri 6-14"}
HEAD = ("job", "machine", "hours", "deadline")
ROUTING = [HEAD, ("A", "Saw", 1, 100)]
ALWAYS = MARCH | {"shifts": "0-24"}
PAINT = [
    ("job", "machine", "hours", "family"),
    ("A", "Booth", 1, "black"),
    ("B", "Booth", 1, "white"),
]


def work(instance):
    return {
        job.name: [pair for operation in job.operations for pair in operation.machines.items()]
        for job in instance.jobs
    }


def warns(instance, pattern):
    (warning,) = instance.warnings
    assert re.search(pattern, warning)


def with_shifts(load, *rows):
    return load(
        sheets={"Plan": ROUTING, "Shifts": [("days", "from", "to", "type"), *rows]}, **MARCH
    )
