import json
from collections import Counter

import pytest

from pssop_gym import InstanceStream, PssopError, load_instance, save_instance
from pssop_gym.problems.loading import load_source
from pssop_gym.problems.shops import load_instances
from pssop_gym.shop.streams import MIX, stream_name

SMALL_MIX = InstanceStream("test", [2, 5], [3, 8], ["long", "classical"], 4, [300, 900])


def test_in_a_classical_shop_every_job_visits_every_machine_once():
    instance = InstanceStream(jobs=60, machines=15, kind="classical")[0]
    routes = [[m for o in job.operations for m in o.machines] for job in instance.jobs]
    assert all(sorted(route) == sorted(instance.machines) for route in routes)
    assert len(set(map(tuple, routes))) == 60
    durations = [t for job in instance.jobs for o in job.operations for t in o.machines.values()]
    assert (min(durations), max(durations), instance.penalty_limit) == (1, 99, None)
    assert all(job.window for job in instance.jobs)


def test_a_mix_draws_every_combination_and_its_shops_are_the_plain_streams():
    shops = SMALL_MIX.take(160)
    drawn = Counter((len(s.jobs), len(s.machines), bool(s.notes), s.evaluations) for s in shops)
    assert len(drawn) == 16 and max(drawn.values()) < 22
    for k, shop in enumerate(shops[:10]):
        kind = "long" if shop.notes else "classical"
        assert shop == InstanceStream("test", len(shop.jobs), len(shop.machines), kind, 4)[k]


def test_different_shops_have_different_names_by_which_they_load():
    streams = [
        InstanceStream("test", jobs, machines, kind)
        for jobs in (3, 14)
        for machines in (4, 8)
        for kind in (None, "long", "classical")
    ]
    named = [(s.name(k), s[k]) for s in (*streams, SMALL_MIX) for k in range(2)]
    for name, shop in named:
        loaded = load_instance(name)
        assert (loaded, loaded.name, loaded.evaluations) == (shop, shop.name, shop.evaluations)
    assert len(dict(named)) == len({shop.fingerprint for _, shop in named})
    assert InstanceStream("test", seed=2).name(3) == "test-3-seed2"
    assert (
        InstanceStream("test", 28, 12, "classical").name(3) == "test-3-jobs28-machines12-classical"
    )


@pytest.mark.parametrize(
    ("name", "stream"),
    [
        ("train", InstanceStream()),
        ("validation-jobs28", InstanceStream("validation", 28)),
        ("train-seed1-mix", InstanceStream(seed=1, **MIX)),
        ("test-seed4-jobs2+5-machines3+8-long+classical-evaluations300+900", SMALL_MIX),
    ],
)
def test_every_stream_has_a_name(name, stream):
    assert (load_source(name), stream_name(stream)) == (stream, name)
    assert [shop.name for shop in load_instances(f"{name}:2")] == [stream.name(0), stream.name(1)]


def test_a_word_replaces_its_part_of_the_mix_and_a_file_comes_before_a_name(tmp_path, monkeypatch):
    assert load_source("train-jobs3-mix") == InstanceStream(**MIX | {"jobs": 3})
    monkeypatch.chdir(tmp_path)
    save_instance(load_instance("PSSOP1"), "test-long")
    assert load_source("test-long") == [load_instance("PSSOP1")]


def test_only_a_shop_with_a_budget_is_written_in_the_newer_format(tmp_path):
    for shop, version in ((SMALL_MIX[0], 2), (InstanceStream(jobs=2)[0], 1)):
        save_instance(shop, file := tmp_path / f"{version}.json")
        assert json.loads(file.read_text())["format"] == version
        assert load_instance(file).evaluations == shop.evaluations


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("test-0-job28", "'job28' is not a part of a stream's name"),
        ("test-jobs2-jobs3:2", "gives jobs twice"),
        ("test-0-jobs0", "jobs must be a whole number from 1"),
        ("test-0-seed1+2", "seed must be"),
        ("test-0-jobs1000-machines1000-classical", "1,000,000 operations; the limit"),
        ("test-mix:99999", "the limit is 10,000 instances"),
    ],
)
def test_bad_names_name_the_cause(name, cause):
    with pytest.raises(PssopError, match=cause):
        load_instances(name)


def test_a_stream_is_no_single_shop():
    with pytest.raises(PssopError, match="is a stream of shops; name one, such as test-0-jobs28"):
        load_instance("test-jobs28")
