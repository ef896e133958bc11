"""Instances, policies, fronts and schedules as tables."""

import math
from datetime import datetime, timedelta
from typing import Any

from pssop_gym.control.policy import Policy
from pssop_gym.files.documents import compact
from pssop_gym.output.tables import Table, show
from pssop_gym.own.records import key_of, name_in
from pssop_gym.search.fronts import best_hypervolume
from pssop_gym.search.result import Result
from pssop_gym.shop import rules
from pssop_gym.shop.arrays import job_lengths
from pssop_gym.shop.hours import SECONDS_PER_UNIT
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import Schedule


def offered(result: Result) -> tuple[Schedule, ...]:
    """The front's schedules, or else the one that misses the limit least."""
    return result.schedules if result.closest is None else (result.closest,)


def deviations(instance: Instance, schedule: Schedule) -> list[tuple[float, float]]:
    """By how much each job is early, and late."""
    pairs = []
    for job, end in zip(instance.jobs, schedule.completions.values(), strict=True):
        opens, closes = job.window or (0.0, None)
        early, late = rules.deviations(opens, math.inf if closes is None else closes, end)
        pairs.append((round(float(early), 9), round(float(late), 9)))
    return pairs


def date_of(instance: Instance, time: float | None) -> datetime | None:
    """The date of a time, if the instance has a calendar."""
    if instance.calendar is None or time is None:
        return None
    try:
        seconds = round(time * SECONDS_PER_UNIT[instance.calendar.unit])
        return instance.calendar.start.replace(tzinfo=None) + timedelta(seconds=seconds)
    except OverflowError:
        return None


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
    rows = []
    for k, schedule in enumerate(offered(result), 1):
        early, late = zip(*deviations(result.instance, schedule), strict=True)
        counts = (sum(map(bool, early)), sum(map(bool, late)))
        rows.append((k, schedule.makespan, schedule.penalty, *counts))
    header = ("schedule", "makespan", "penalty", "jobs early", "jobs late")
    return Table("Front" if result.feasible else "Closest schedule", header, rows)


def operations_table(instance: Instance, schedule: Schedule) -> Table:
    """The operations in order of their start."""
    header: tuple[str, ...] = ("job", "step", "operation", "machine", "start", "end")
    rows: list[tuple[Any, ...]] = [
        (o.job, o.step, o.name, o.machine, o.start, o.end)
        for o in sorted(schedule.operations, key=lambda o: (o.start, o.end))
    ]
    if instance.calendar:
        header += ("start date", "end date")
        rows = [(*row, date_of(instance, row[4]), date_of(instance, row[5])) for row in rows]
    return Table("Operations", header, rows)


def jobs_table(instance: Instance, schedule: Schedule) -> Table:
    rows = []
    ends = schedule.completions
    for job, (early, late) in zip(instance.jobs, deviations(instance, schedule), strict=True):
        times = (*(job.window or (None, None)), ends[job.name])
        shown = [date_of(instance, t) for t in times] if instance.calendar else times
        penalty = round(instance.alpha * early + instance.beta * late, 9)
        rows.append((job.name, *shown, early, late, penalty))
    header = ("job", "earliest", "latest", "finished", "early by", "late by", "penalty")
    return Table("Jobs", header, rows)


def instance_tables(instance: Instance) -> list[Table]:
    operations = [operation for job in instance.jobs for operation in job.operations]
    box, limit = instance.box, instance.penalty_limit
    facts: list[tuple[str, Any]] = [
        ("jobs", len(instance.jobs)),
        ("operations", len(operations)),
        ("with a choice of machine", sum(len(o.machines) > 1 for o in operations)),
        ("machines", len(instance.machines)),
        ("penalty per unit early, late", f"{instance.alpha:g}, {instance.beta:g}"),
        ("penalty limit", "none" if limit is None else limit),
        ("makespan lower bound", box.lower_bound),
        ("hypervolume reference", f"{show(box.makespan)}, {show(box.penalty)}"),
    ]
    if instance.evaluations:
        facts.append(("evaluations", instance.evaluations))
    if calendar := instance.calendar:
        facts.append(("time", f"{calendar.unit} from {show(calendar.start)}"))
    lengths = (job_lengths(instance.arrays) / instance.arrays.time_scale).tolist()
    jobs = [
        (job.name, len(job.operations), length, *(job.window or (None, None)))
        for job, length in zip(instance.jobs, lengths, strict=True)
    ]
    return [
        Table(f"Instance {instance.name}", ("", ""), facts),
        Table("Jobs", ("job", "operations", "least time", "earliest", "latest"), jobs),
    ]


def policy_table(policy: Policy) -> Table:
    sizes = [policy.layers[0].weight.shape[1], *(len(layer.bias) for layer in policy.layers)]
    interface, actions = (
        policy.interface,
        ", ".join(f"{k} {a}" for k, a in enumerate(policy.actions)),
    )
    if interface.continuous:
        actions = f"continuous, from -1 {policy.actions[0]} to 1 {policy.actions[-1]}"
    facts = {
        "environment": policy.environment,
        "timing": interface.timing,
        "observation": "raw: " * (interface.observation == "raw")
        + ", ".join(interface.features or [f"your own {name_in(key_of(interface.observation))}"]),
        "actions": actions,
        "decisions": str(interface.decisions or "one each generation"),
        "network": " -> ".join(map(str, sizes)),
    } | {
        compact(key).strip('"').replace("_", " "): compact(value).strip('"')
        for key, value in policy.provenance.items()
    }
    return Table(f"Policy {policy.name}", ("", ""), list(facts.items()))
