import numpy as np
import pytest

import pssop_gym
from pssop_gym import SUITE, InstanceStream, evaluate, known_front, load_instance
from pssop_gym.shop.generator import generate


@pytest.mark.parametrize("name", SUITE)
def test_the_suite_fits_the_papers_description(name):
    instance = load_instance(name)
    assert (len(instance.jobs), instance.operation_count, len(instance.machines)) == (14, 62, 8)
    assert {len(job.operations) for job in instance.jobs} == {3, 4, 5, 6}
    assert [o.name for o in instance.jobs[2].operations] == [
        "cutting",
        "welding",
        "drilling",
        "painting",
    ]
    assert "reconstruction" in instance.notes[0]
    penalties = evaluate(instance, np.random.default_rng(0).random((3000, 62)))[:, 1]
    assert 0 < (penalties <= instance.penalty_limit).mean() < 0.03
    assert len(known_front(instance)) > 1


def test_the_suites_pairs_differ_as_described():
    def traits(instance):
        operations = [o.machines for job in instance.jobs for o in job.operations]
        widths = [
            (job.window[1] - job.window[0]) / instance.box.lower_bound for job in instance.jobs
        ]
        return (
            np.mean([min(o.values()) for o in operations]),
            sum(map(len, operations)),
            -np.mean(widths),
        )

    leaders = np.argsort([traits(load_instance(name)) for name in SUITE], axis=0)[-2:]
    assert np.sort(leaders.T).tolist() == [[0, 1], [2, 3], [4, 5]]


def test_the_generator_still_makes_the_stored_shops():
    made, stored = generate("PSSOP3", "flexible", 14, 8), load_instance("PSSOP3")
    assert (made, made.box) == (stored, stored.box)
    assert known_front(load_instance("test-0")) is not None


def test_streams_repeat_and_share_nothing():
    streams = [
        InstanceStream(split, seed=seed)
        for split in ("train", "validation", "test")
        for seed in (0, 1)
    ]
    assert len({shop.fingerprint for stream in streams for shop in stream.take(10)}) == 60
    assert InstanceStream("test")[7] == load_instance("test-7")


@pytest.mark.parametrize(("jobs", "machines"), [(1, 1), (3, 2), (40, 21)])
def test_any_size_can_be_generated(jobs, machines):
    instance = InstanceStream(jobs=jobs, machines=machines)[1]
    assert (len(instance.jobs), len(instance.machines)) == (jobs, machines)


def test_a_size_past_the_limit_is_refused():
    with pytest.raises(pssop_gym.InstanceError, match="limit is 200,000"):
        InstanceStream(jobs=100_000)
