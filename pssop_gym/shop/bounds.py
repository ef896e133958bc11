"""Bounds on the times of any schedule that is worth having."""

import numpy as np
from numpy.typing import NDArray

from pssop_gym.kernels.jit import Ticks
from pssop_gym.shop.arrays import (
    ShopArrays,
    first_machines,
    heads,
    job_lengths,
    shortest_durations,
    total_work,
)
from pssop_gym.shop.rules import NEVER, Rules, clock, end_time, finish


def earliest_completions(shop: ShopArrays) -> Ticks:
    """Return when each job could end if only it and its parts were in the shop."""
    return job_lengths(shop) if shop.rules is None else shop.rules.done


def makespan_bound(shop: ShopArrays) -> float:
    """Return a lower bound on the makespan.

    No schedule is shorter than a job, the mean load, or the work that only one machine can do.
    """
    shortest, rules = shortest_durations(shop), shop.rules
    lengths, before = job_lengths(shop), heads(shop)
    after = lengths[shop.job_of] - before - shortest
    machine, tied = first_machines(shop)
    machine, load = machine[tied], np.zeros(shop.machine_count, np.int64)
    head, tail = np.full((2, shop.machine_count), NEVER)
    np.add.at(load, machine, shortest[tied])
    if rules is not None:
        before, after = rules.soonest, after + rules.ahead[shop.job_of]
    np.minimum.at(head, machine, before[tied])
    np.minimum.at(tail, machine, after[tied])
    if rules is None:
        busiest = (head % NEVER + load + tail % NEVER).max()
        shared = -(-shortest.sum() // np.count_nonzero(np.bincount(shop.machine)))
    else:
        by_machine = _options_by_machine(shop)
        own = np.repeat(tied, np.diff(shop.first_option))
        busiest = max(
            (
                finish(rules, each[0], load[m], head[m], _changeovers(rules, each, own[each]))[0]
                + tail[m]
                for m, each in by_machine.items()
                if head[m] < NEVER
            ),
            default=0,
        )
        shared = _time_for(rules, [each[0] for each in by_machine.values()], int(shortest.sum()))
    return float(max(earliest_completions(shop).max(), busiest, shared) / shop.time_scale)


def serial_end(shop: ShopArrays) -> float:
    """Return when the operations end if run one by one after the last release and window start."""
    if (rules := shop.rules) is None:
        return (
            max(shop.windows[:, 0].max() / shop.time_scale, 0) + total_work(shop) / shop.time_scale
        )
    time = max(
        shop.windows[:, 0].max(),
        rules.done.max(where=rules.running[shop.first_operation[:-1]] > 0, initial=0),
        rules.release.max(),
    )
    longest = longest_changeovers(shop, rules)
    for job in rules.jobs_in_order:
        for o in range(*shop.first_operation[job : job + 2]):
            options = range(*shop.first_option[o : o + 2])
            time = max(finish(rules, k, longest[k] + shop.duration[k], time, 0)[0] for k in options)
    return float(time / shop.time_scale)


def longest_changeovers(shop: ShopArrays, rules: Rules) -> Ticks:
    """Return, for each option, the longest changeover that can come before it."""
    longest = np.zeros(len(shop.machine), np.int64)
    for options in _options_by_machine(shop).values():
        columns, back = np.unique(rules.column[options], return_inverse=True)
        families = np.union1d(rules.family[options], rules.family[-1:])
        longest[options] = rules.changeovers[columns[:, None] + families].max(axis=1)[back]
    return longest


def completions_in_window(shop: ShopArrays) -> Ticks:
    """Return, for each job, the first time from its window's opening when a machine can end it."""
    assert shop.rules is not None
    rules, ends = shop.rules, shop.windows[:, 0].clip(0)
    for job in np.flatnonzero((ends > 0) & rules.closes):
        options = range(*shop.first_option[shop.first_operation[job + 1] - 1 :][:2])
        ends[job] = min(end_time(rules, k, clock(rules, k, ends[job] - 1) + 1) for k in options)
    return ends


def _options_by_machine(shop: ShopArrays) -> dict[int, Ticks]:
    groups = np.split(shop.machine.argsort(kind="stable"), np.bincount(shop.machine).cumsum())
    return {m: options for m, options in enumerate(groups) if len(options)}


def _changeovers(rules: Rules, options: Ticks, tied: NDArray[np.bool_]) -> int:
    """Return the least time that a machine spends on changeovers and on work that is under way.

    The machine has to change to each family that only it can do, except the one it starts with.
    """
    families, at = np.unique(rules.family[options], return_index=True)
    columns = rules.column[options[at]]
    between = rules.changeovers[columns[:, None] + families]
    np.fill_diagonal(between, NEVER)
    needed = np.isin(families, rules.family[options[tied]])
    into = np.where(needed, between.min(axis=1) % NEVER, 0)
    first = rules.changeovers[columns + rules.family[-1]]
    return int((first + into.sum() - into).min())


def _time_for(rules: Rules, options: list[int], work: int) -> int:
    """Return the first time by which these options' machines have been open for `work` in all."""
    _, at, counts = np.unique(rules.timetable[options], return_index=True, return_counts=True)
    begin = int(rules.release.min())

    def offered(time: int) -> int:
        return sum(
            int(n) * int(clock(rules, options[k], time) - clock(rules, options[k], begin))
            for k, n in zip(at, counts, strict=True)
        )

    low, high = begin, int(finish(rules, options[0], work, begin, 0)[0])
    while low < high:
        middle = (low + high) // 2
        if offered(middle) >= work:
            high = middle
        else:
            low = middle + 1
    return low
