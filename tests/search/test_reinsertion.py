"""Runs reinsertion as plain Python, to look at the graph between its steps."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from pssop_gym import InstanceStream
from pssop_gym.shop.plus import graph, reinsertion
from pssop_gym.shop.plus.engine import PlusEngine
from pssop_gym.shop.plus.graph import update
from pssop_gym.shop.plus.operators import Design
from tests.support import ruled_shops, search_of


def longest_paths(w, order):
    """Earliest ends and latest starts from nothing; an absent operation takes its least time."""
    shop, aims = w.shop, w.graph.aims
    least = np.minimum.reduceat(shop.duration, shop.first_option[:-1])
    duration, machine = shop.duration[w.buffer.option], shop.machine[w.buffer.option]
    early, late = {}, {}
    for o in order:
        job = shop.job_of[o]
        first, stop = shop.first_operation[job : job + 2]
        starts = [least[first:o].sum()]
        starts += [early[p] + least[p + 1 : o].sum() for p in early if shop.job_of[p] == job]
        starts += [early[p] for p in early if machine[p] == machine[o]]
        early[o] = max(max(starts) + duration[o], aims[job, 0] if o == stop - 1 else 0)
    for o in reversed(order):
        job = shop.job_of[o]
        ends = [aims[job, 1] - least[o + 1 : shop.first_operation[job + 1]].sum()]
        ends += [late[p] - least[o + 1 : p].sum() for p in late if shop.job_of[p] == job]
        ends += [late[p] for p in late if machine[p] == machine[o]]
        late[o] = min(ends) - duration[o]
    return [(early[o], late[o]) for o in order]


@pytest.mark.parametrize("seed", range(4))
def test_times_stay_true_through_ejections_and_no_whole_schedule_is_seen(seed, monkeypatch):
    instance, rng = InstanceStream("validation")[1], np.random.default_rng(seed)
    engine = PlusEngine("waiting")
    search_of(instance, engine, 2, seed)  # leaves a schedule in the buffer
    w, d, sizes = engine.workspace, instance.operation_count, []

    def checked_update(shop, rules, graph, order, changed, low, high):
        update(shop, rules, graph, order, changed, low, high)
        size = d - 1 - int(graph.is_out.sum())  # one has joined its job, but not yet the order
        early, late = zip(*longest_paths(w, order[:size].tolist()), strict=True)
        assert tuple(graph.nodes[order[:high]].early_end) == early[:high]
        assert tuple(graph.nodes[order[low + 1 : size]].late_start) == late[low + 1 :]
        assert graph.place[order[:size]].tolist() == list(range(size))
        sizes.append(size)

    monkeypatch.setattr(reinsertion, "update", checked_update)
    monkeypatch.setattr(reinsertion, "uniform", lambda _: rng.random())
    monkeypatch.setattr(reinsertion, "choose", lambda condition, a, b: a if condition else b)
    w.graph.removed[:15] = rng.choice(d, 15, replace=False)
    w.graph.is_out[w.graph.removed[:15]] = 1
    w.graph.aims[:] = np.minimum(w.shop.windows, 90)  # shorter than any schedule
    reinsertion.reinsert(w.shop, w.buffer, w.graph, None, Design(), 15, 1.0)

    assert len(sizes) > 15
    assert max(sizes) == d - 1
    by_job = w.buffer.order[np.argsort(w.buffer.jobs, kind="stable")]
    assert by_job.tolist() == list(range(d))


@settings(max_examples=40)
@given(ruled_shops(jobs=8), st.integers(0, 99))
def test_with_rules_renewing_only_what_changed_gives_the_times_of_renewing_all(instance, seed):
    assume(instance.rules)
    engine, rng = PlusEngine("waiting"), np.random.default_rng(seed)
    search_of(instance, engine, 2, seed)
    w, d = engine.workspace, instance.operation_count

    def checked_update(shop, rules, own, order, changed, low, high):
        update(shop, rules, own, order, changed, low, high)
        size, times = d - 1 - int(own.is_out.sum()), own.nodes[["early_end", "late_start"]].tolist()
        own.old_end[order[:high]] = own.old_start[order[low + 1 : size]] = 1
        update(shop, rules, own, order, (0, size - 1), low, high)
        assert own.nodes[["early_end", "late_start"]].tolist() == times

    count = d // 2 + 1
    w.graph.removed[:count] = rng.choice(d, count, replace=False)
    w.graph.is_out[w.graph.removed[:count]] = 1
    w.graph.aims[:] = 0, int(w.span)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reinsertion, "update", checked_update)
        patch.setattr(reinsertion, "uniform", lambda _: rng.random())
        for module in (reinsertion, graph):
            patch.setattr(module, "choose", lambda condition, a, b: a if condition else b)
        reinsertion.reinsert(w.shop, w.buffer, w.graph, None, Design(), count, 1.0)
    assert sorted(w.buffer.order) == list(range(d))
