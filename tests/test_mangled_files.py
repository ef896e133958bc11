"""Whatever is done to a file, it loads into something that works, or fails in our own words."""

import io
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pssop_gym
from tests.support import FIXTURES, check_result, mangled

FROZEN = FIXTURES / "frozen"


def loaded_or_refused(load, file, data, by_line=True):
    file.write_bytes(data)
    try:
        return load(file)
    except pssop_gym.PssopError as error:
        place = r"(, line \d+:|: the file holds)" if by_line else "[,:]"
        assert re.fullmatch(rf"{re.escape(str(file))}{place} .*", str(error))


@pytest.mark.parametrize(
    "sample",
    [
        *sorted(FIXTURES.glob("benchmarks/*")),
        *sorted(FIXTURES.glob("tables/[cet]*")),
        FROZEN / "instance-1.json",
    ],
    ids=lambda path: path.name,
)
@settings(max_examples=120)
@given(data=st.data())
def test_instances(tmp_path, sample, data):
    content = data.draw(mangled(sample.read_bytes()))
    if instance := loaded_or_refused(pssop_gym.load_instance, tmp_path / sample.name, content):
        for algorithm in ("ncsea", "ncsea-plus"):
            result = pssop_gym.solve(instance, algorithm, population=4, evaluations=24)
            assert 0 <= result.hypervolume <= 1
            if instance.box.makespan < 1e6:
                check_result(result)


@settings(max_examples=60)
@given(data=st.data())
def test_workbooks(tmp_path, data):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(FIXTURES / "tables" / "shop.xlsx") as old,
        zipfile.ZipFile(buffer, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(
                name, data.draw(mangled(old.read(name))) if "sheet1" in name else old.read(name)
            )
    content = data.draw(st.just(buffer.getvalue()) | mangled(buffer.getvalue()))
    if instance := loaded_or_refused(
        pssop_gym.load_instance, tmp_path / "shop.xlsx", content, False
    ):
        assert pssop_gym.decode(instance, np.zeros(instance.operation_count)).makespan >= 0


@settings(max_examples=400)
@given(mangled((FROZEN / "policy-1.policy").read_bytes()))
def test_policies(tmp_path, content):
    if policy := loaded_or_refused(pssop_gym.load_policy, tmp_path / "p.policy", content):
        assert 0 <= policy(np.full(len(policy.interface.features), 0.5)) < len(policy.actions)


@settings(max_examples=200)
@given(mangled((FROZEN / "result-1.json").read_bytes()))
def test_results(tmp_path, content):
    if result := loaded_or_refused(pssop_gym.load_result, tmp_path / "r.json", content, False):
        assert 0 <= result.hypervolume <= 1
