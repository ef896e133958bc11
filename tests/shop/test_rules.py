"""The rules as data: their clocks, their file format, and what is refused."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pssop_gym import (
    Instance,
    InstanceError,
    Job,
    Operation,
    Shifts,
    decode,
    load_instance,
    save_instance,
)
from pssop_gym.shop.rules import clock, end_time, start_time
from tests.support import FIXTURES, open_between, ruled_shops, shop


@pytest.fixture
def load(tmp_path):
    def loader(jobs, **keys):
        steps = {"operations": [{"machines": {"saw": 6}, "family": "a"}], "window": None}
        entries = [steps | {"name": f"J{k}"} | job for k, job in enumerate(jobs)]
        (tmp_path / "s.json").write_text(
            json.dumps({"format": 2, "jobs": entries} | keys, indent=1)
        )
        return load_instance(tmp_path / "s.json")

    return loader


spans = st.tuples(st.integers(-5, 60), st.integers(1, 9)).map(lambda span: (span[0], sum(span)))


@given(st.lists(spans), st.none() | st.sets(st.integers(0, 6), min_size=1), st.booleans())
def test_a_clock_counts_the_open_time_however_far_out(closed, hours, far):
    closed += [(10**7, 10**7 + 3)] * (far and not hours)  # which crowds all others into one bucket
    shifts = {"M": Shifts(7, [(h, h + 1) for h in hours])} if hours else {}
    instance = shop([{"M": 1}], closed={"M": [*closed, (1, 2)]}, shifts=shifts)
    rules = instance.arrays.rules
    for time in [*range(75), *range(300, 310)]:
        reading = clock(rules, 0, time)
        assert reading == open_between(instance, "M", 0, time)
        assert end_time(rules, 0, reading) <= time <= start_time(rules, 0, reading)
        is_open = open_between(instance, "M", time, time + 1)
        assert (start_time(rules, 0, reading) == time) == is_open
    weeks = 10**12
    assert clock(rules, 0, 70 + 7 * (weeks + 1)) - clock(rules, 0, 70 + 7 * weeks) == len(
        hours or range(7)
    )


def test_work_and_changeovers_pause_and_a_changeover_needs_no_job():
    jobs = [
        Job("A", [Operation({"M": 3}, family="a")]),
        Job("B", [Operation({"M": 4}, family="b")], release=9),
    ]
    instance = Instance(
        jobs, changeovers={"M": {"a": {"b": 4}}}, closed={"M": [(0, 1), (5, 7), (11, 20)]}
    )
    assert [o[3:5] for o in decode(instance, [0, 1]).operations] == [(1, 4), (10, 23)]


@given(instance=ruled_shops())
def test_a_shop_with_rules_is_saved_whole(instance, tmp_path_factory):
    file = tmp_path_factory.getbasetemp() / "ruled.json"
    save_instance(instance, file, overwrite=True)
    loaded = load_instance(file)
    assert (loaded, loaded.box, loaded.fingerprint) == (
        instance,
        instance.box,
        instance.fingerprint,
    )
    assert hash(loaded) == hash(instance)


def test_a_plain_shop_is_still_format_1_and_each_rule_makes_another_problem(load, tmp_path):
    save_instance(load_instance(FIXTURES / "tables" / "titled.csv"), tmp_path / "plain.json")
    assert json.loads((tmp_path / "plain.json").read_text("utf-8"))["format"] == 1
    plain = load([{"release": 0, "weight": 1, "after": []}, {}], closed={"saw": []}, changeovers={})
    assert (plain.rules, plain.fingerprint) == ((), load([{}, {}]).fingerprint)
    others = [load([rule, {}]) for rule in ({"release": 1}, {"weight": 2}, {"after": ["J1"]})]
    others += [
        load([{}, {}], closed={"*": [[1, 2]]}),
        load([{}, {}], shifts={"*": {"every": 24, "open": [[6, 14]]}}),
        load([{}, {}], changeovers={"saw": {"a": {"a": 1}}}),
    ]
    assert len({instance.fingerprint for instance in (plain, *others)}) == 7


RUNNING = {"operations": [{"machines": {"saw": 6}, "start": 0}]}


@pytest.mark.parametrize(
    ("jobs", "keys", "cause"),
    [
        ([{"after": ["J1"]}, {"after": ["J0"]}], {}, "cycle: 'J.' -> 'J.' -> 'J.'"),
        ([{"after": ["J0"]}], {}, "cycle: 'J0' -> 'J0'"),
        ([{"after": [f"J{(k + 1) % 5000}"]} for k in range(5000)], {}, r"cycle: .{50,200}$"),
        ([{}, {"after": ["j0x"]}], {}, "'J1' comes after 'j0x', which is no job"),
        ([{}, {"after": "J0"}], {}, "must be a list"),
        ([{"release": -1}], {}, "the release of job 'J0'"),
        ([{"weight": "high"}], {}, "the weight of job 'J0'"),
        ([RUNNING, RUNNING], {}, "both under way on 'saw'"),
        ([RUNNING | {"release": 3}], {}, "under way, so it cannot still wait"),
        ([{}], {"closed": {"sow": [[1, 2]]}}, "'sow', which is no machine"),
        ([{}], {"closed": {"saw": [[0, None]]}}, "'saw'.*never opens"),
        ([{}], {"closed": {"saw": [[0, 1e12]]}}, "never opens"),
        ([{}], {"closed": {"saw": [[3, 2]]}}, "before it starts"),
        ([{}], {"closed": {"saw": [1, 2]}}, "must be a pair"),
        ([{}], {"closed": {"saw": [[0, 1]] * 100_001}}, "limit is 100,000"),
        ([{}], {"shifts": {"saw": {"every": 24, "open": []}}}, "'saw'.*never opens"),
        ([{}], {"shifts": {"saw": {"every": 24, "open": [[6, 30]]}}}, "from 0 to 24"),
        (
            [{}],
            {"shifts": {"*": {"every": 2, "open": [[0, 1]]}}, "closed": {"*": [[1e9, 2e9]]}},
            "limit is 100,000",
        ),
        ([{}], {"shifts": {"saw": {"every": 1e12, "open": [[0, 1e-3]]}}}, "could take"),
        ([{}], {"changeovers": {"saw": {"a": {"b": -1}}}}, "a changeover must be"),
        ([{}], {"changeovers": {"saw": {"a": 3}}}, "must be an object"),
        (
            [{"operations": [{"machines": {"saw": 1}, "family": k} for k in range(1500)]}],
            {"changeovers": {"saw": {k: {0: 1} for k in range(1500)}}},
            "pairs of families.*limit is 2,000,000",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_rules_that_cannot_be_kept_are_refused(load, jobs, keys, cause):
    with pytest.raises(InstanceError, match=cause):
        load(jobs, **keys)


def test_a_long_chain_of_assemblies_needs_no_recursion(load):
    instance = load([{"after": [f"J{k + 1}"] * (k < 2999)} for k in range(3000)])
    assert decode(instance, np.zeros(3000)).makespan == instance.box.lower_bound == 18_000
