"""A shop as tables, for `pssop show`."""

from collections import Counter
from typing import Any

from pssop_gym.output.tables import Table, show
from pssop_gym.planning.summaries import shown_time, shown_window
from pssop_gym.shop.hours import Shifts
from pssop_gym.shop.instance import Instance


def instance_tables(instance: Instance) -> list[Table]:
    operations = [operation for job in instance.jobs for operation in job.operations]
    box, limit = instance.box, instance.penalty_limit
    facts: list[tuple[str, Any]] = [
        ("jobs", len(instance.jobs)),
        ("operations", len(operations)),
        ("with a choice of machine", sum(len(o.machines) > 1 for o in operations)),
        ("machines", len(instance.machines)),
        ("rules", ", ".join(instance.rules) or "none"),
        ("penalty per unit early, late", f"{instance.alpha:g}, {instance.beta:g}"),
        ("penalty limit", "none" if limit is None else limit),
        ("makespan lower bound", box.lower_bound),
        ("hypervolume reference", f"{show(box.makespan)}, {show(box.penalty)}"),
    ]
    if instance.evaluations:
        facts.append(("evaluations", instance.evaluations))
    if calendar := instance.calendar:
        facts.append(("time", f"{calendar.unit} from {show(calendar.start)}"))
    tables = [Table(f"Instance {instance.name}", ("", ""), facts)]
    if reading := reading_table(instance):
        tables.append(reading)
    return [*tables, _jobs(instance), _machines(instance)]


def reading_table(instance: Instance) -> Table | None:
    """Return a table of what each sheet and column was taken for; None if no table was read."""
    if not instance.reading:
        return None
    rows = [[text or None for text in row] for row in instance.reading]
    return _without_empty_columns(Table("Reading", ("sheet", "column", "taken for"), rows))


def _jobs(instance: Instance) -> Table:
    rows = [
        (
            job.name,
            len(job.operations),
            sum(min(operation.machines.values()) for operation in job.operations),
            *shown_window(instance, job.window),
            shown_time(instance, job.release or None),
            job.weight if "weights" in instance.rules else None,
            ", ".join(job.after) or None,
            next(iter(job.operations[0].machines)) if job.operations[0].start is not None else None,
        )
        for job in instance.jobs
    ]
    window = ["earliest", "latest"]
    if instance.has_made_up_windows:
        window = [f"made-up {end}" for end in window]
    header = (
        "job",
        "operations",
        "least time",
        *window,
        "release",
        "weight",
        "after",
        "under way on",
    )
    return _without_empty_columns(Table("Jobs", header, rows))


def _machines(instance: Instance) -> Table:
    counts: Counter[str] = Counter()
    own = dict.fromkeys(instance.machines, 0.0)
    shared = dict.fromkeys(instance.machines, 0.0)
    for operation in (operation for job in instance.jobs for operation in job.operations):
        counts.update(operation.machines.keys())
        for machine, duration in operation.machines.items():
            load = shared if len(operation.machines) > 1 else own
            load[machine] += duration / len(operation.machines)
    rows = [
        (
            machine,
            counts[machine],
            round(own[machine] + shared[machine], 4),
            round(own[machine], 4),
            _shown_shifts(instance.shifts.get(machine)),
            len(instance.closed.get(machine, ())) or None,
            sum(map(len, instance.changeovers.get(machine, {}).values())) or None,
        )
        for machine in instance.machines
    ]
    header = ("machine", "operations", "load", "only here", "open", "closed periods", "changeovers")
    caption = (
        "The load is the time that its operations take. One with a choice of machines is "
        "shared evenly."
    )
    return _without_empty_columns(Table("Machines", header, rows, caption))


def _shown_shifts(shifts: Shifts | None) -> str | None:
    if shifts is None:
        return None
    return f"{sum(b - a for a, b in shifts.open):g} of every {shifts.every:g}"


def _without_empty_columns(table: Table) -> Table:
    kept = [k for k in range(len(table.header)) if any(row[k] is not None for row in table.rows)]
    return table._replace(
        header=[table.header[k] for k in kept], rows=[[row[k] for k in kept] for row in table.rows]
    )
