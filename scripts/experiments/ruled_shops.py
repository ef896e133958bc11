"""Generated shops with the rules of a real one, for measuring."""

import dataclasses
import random
from collections.abc import Collection

from pssop_gym import Instance, Shifts
from pssop_gym.shop.windows import with_windows

RULES = ("release", "weight", "after", "changeovers", "closed")
_FAMILIES = "abcd"
_WEEK, _WORKDAYS = 168, [(24 * day + 6, 24 * day + 22) for day in range(5)]


def with_rules(shop: Instance, rules: Collection[str], seed: int, listed: bool = False) -> Instance:
    """A third of the jobs get a release, or go into an assembly. Windows are drawn anew.

    "closed" is two shifts on five days, with downtime that differs by machine. `listed` gives a
    year of those shifts as closed periods, in place of `Shifts`.
    """
    rng, span = random.Random(seed), shop.box.lower_bound
    parts: dict[int, list[str]] = {j: [] for j in range(len(shop.jobs))}
    for j, job in enumerate(shop.jobs[:-1]):
        if "after" in rules and rng.random() < 1 / 3:
            parts[rng.randrange(j + 1, min(j + 6, len(shop.jobs)))].append(job.name)
    jobs = []
    for j, job in enumerate(shop.jobs):
        operations = [dataclasses.replace(o, family=rng.choice(_FAMILIES)) for o in job.operations]
        release = round(span * rng.random() / 2)
        has_release = "release" in rules and rng.random() < 1 / 3
        jobs.append(
            dataclasses.replace(
                job,
                operations=tuple(operations),
                release=release if has_release else 0,
                weight=rng.choice((1, 1, 2, 4)) if "weight" in rules else 1,
                after=tuple(parts[j]),
            )
        )
    shop = shop.replace(jobs=jobs, penalty_limit=None, name=f"{shop.name} {'+'.join(rules)}")
    if "changeovers" in rules:
        tables = {
            machine: {a: {b: rng.randint(2, 4) for b in _FAMILIES if b != a} for a in _FAMILIES}
            for machine in shop.machines
        }
        shop = shop.replace(changeovers=tables)
    if "closed" in rules:
        closed = {
            machine: [
                (t := rng.randrange(round(2 * span)), t + rng.randint(2, 30)) for _ in range(6)
            ]
            for machine in shop.machines
        }
        if listed:
            edges = [week * _WEEK + t for week in range(52) for day in _WORKDAYS for t in day]
            nights = list(zip([0, *edges[1::2]], edges[::2], strict=False))
            shop = shop.replace(closed={m: own + nights for m, own in closed.items()})
        else:
            shifts = dict.fromkeys(shop.machines, Shifts(_WEEK, tuple(_WORKDAYS)))
            shop = shop.replace(closed=closed, shifts=shifts)
    return with_windows(shop, rng)
