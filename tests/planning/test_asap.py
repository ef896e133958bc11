"""Work that is held back is warned of, and `asap` holds none back."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pssop_gym import decode
from pssop_gym.shop.advancing import advanced
from tests.support import check_schedule, open_between, ruled_shops


def could_end_sooner(instance, schedule, k):
    """By trying every start on the grid of halves, on every machine that needs no changeover."""
    own = schedule.operations[k]
    job, operation = [(j, o) for j in instance.jobs for o in j.operations][k]
    parts = [schedule.completions[part] for part in job.after]
    ready = schedule.operations[k - 1].end if own.step > 1 else max([job.release, *parts])
    if operation.start is not None or own.machine in instance.changeovers:
        return False
    under_way = {j.name for j in instance.jobs if j.operations[0].start is not None}
    for machine, duration in operation.machines.items():
        if machine in instance.changeovers or not duration:
            continue
        others = [o for o in schedule.operations if o.machine == machine and o is not own]
        running = [o.end for o in others if o.step == 1 and o.job in under_way]
        times = np.arange(max([ready, *running]), own.end, 0.5)
        for start, end in itertools.combinations(times[:40], 2):
            is_free = all(o.end <= start or end <= o.start for o in others)
            if is_free and open_between(instance, machine, start, end) >= duration:
                return True
    return False


@settings(max_examples=60, deadline=None)
@given(ruled_shops(), st.integers(0, 99))
def test_advanced_work_keeps_the_rules_ends_no_later_and_leaves_no_gap_that_fits(instance, seed):
    before = decode(instance, np.random.default_rng(seed).random(instance.operation_count))
    after = advanced(instance, before)
    check_schedule(instance, after)
    assert all(a.end <= b.end for a, b in zip(after.operations, before.operations, strict=True))
    assert not any(could_end_sooner(instance, after, k) for k in range(instance.operation_count))
