import json

import pytest
from hypothesis import given

from pssop_gym import InstanceError, PssopError, load_instance, save_instance
from tests.support import FIXTURES, shops

TEXT = """{"format": 1, "name": "démo", "alpha": 0.8, "beta": 0.2, "penalty_limit": 135,
 "machines": ["saw", "laser"],
 "jobs": [{"name": "bucket",
           "window": [40, 60],
           "operations": [{"name": "cutting",
                           "machines": {"saw": 12, "laser": 9.5}}]}]}"""


@given(shops())
def test_an_instance_survives_saving(tmp_path, instance):
    save_instance(instance, tmp_path / "shop.json", overwrite=True)
    loaded = load_instance(tmp_path / "shop.json")
    assert (loaded, loaded.box, loaded.fingerprint) == (
        instance,
        instance.box,
        instance.fingerprint,
    )


def test_saving_never_overwrites_unasked(tmp_path):
    (tmp_path / "shop.json").write_text("mine")
    with pytest.raises(PssopError, match="exists"):
        save_instance(load_instance("PSSOP1"), tmp_path / "shop.json")
    assert (tmp_path / "shop.json").read_text() == "mine"


def test_only_jobs_and_their_machines_are_required(tmp_path):
    (tmp_path / "least.json").write_text('{"jobs": [{"operations": [{"machines": {"a": 2}}]}]}')
    instance = load_instance(tmp_path / "least.json")
    assert (instance.name, instance.machines, instance.alpha) == ("least", ("a",), 0.8)


def test_a_stored_reference_holds_until_the_problem_changes(tmp_path):
    (tmp_path / "shop.json").write_text(json.dumps(json.loads(TEXT) | {"reference": [500, 70]}))
    assert load_instance(tmp_path / "shop.json", alpha=0.8).box == (9.5, 500, 70)
    assert load_instance(tmp_path / "shop.json", alpha=1).box.makespan < 100


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_any_common_encoding_is_read(tmp_path, encoding):
    (tmp_path / "shop").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_instance(tmp_path / "shop").name == "démo"


def test_the_frozen_sample_of_format_3():
    instance = load_instance(FIXTURES / "frozen" / "instance-3.json")
    assert (instance.now, instance.jobs[0].operations[0].quantity) == (2, 5)
    assert instance.reading[-1] == ("", "customer", "not used")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"window"', '"windw"', "line 4: .*'windw' .*did you mean 'window'"),
        ("penalty_limit", "penalty_limt", "line 1: .*did you mean 'penalty_limit'"),
        ("9.5", "-1", "line 6: job 'bucket', step 1: the duration on 'laser'"),
        ("9.5", "NaN", "line 6: .*finite"),
        ("9.5", "true", "line 6: .*finite"),
        ('"laser": 9.5', '"saw": 3', "line 6: .*'saw' twice"),
        ('"laser"]', '"drill"]', "line 2: .*'laser', which is not in the machine list"),
        ("[40, 60]", "[60, 40]", "line 4: .*ends .* before it starts"),
        ('"format": 1', '"format": 4', "line 1: .*upgrade"),
        ("[40, 60]", "[" * 5000, "line 4: nested deeper"),
        ("}]}]}", "", "line 6: not valid JSON"),
    ],
)
def test_faults_name_the_line_and_the_cause(tmp_path, old, new, message):
    (tmp_path / "bad.json").write_text(TEXT.replace(old, new))
    with pytest.raises(InstanceError, match=f"bad.json, {message}"):
        load_instance(tmp_path / "bad.json")


def test_machines_that_look_the_same_are_the_same(tmp_path):
    text = TEXT.replace('"saw",', '"S\u00e4ge",').replace('"saw":', '"Sa\u0308ge":')
    (tmp_path / "shop.json").write_text(text.replace('"format": 1', '"format": 1.0'))
    assert load_instance(tmp_path / "shop.json").machines == ("S\u00e4ge", "laser")
