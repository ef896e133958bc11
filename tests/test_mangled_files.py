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


INSTANCES = [
    *sorted(FIXTURES.glob("benchmarks/*")),
    *sorted(FIXTURES.glob("tables/[cet]*")),
    *sorted(FROZEN.glob("instance-*.json")),
]


def some_load(check, files, examples):
    """Run a check on many files. Refusing them all would be no success, nor would taking all."""
    outcomes = set()
    settings(max_examples=examples)(given(files)(lambda file: outcomes.add(check(file))))()
    assert outcomes == {True, False}


def loaded_or_refused(load, file, data, by_line=True):
    file.write_bytes(data)
    try:
        return load(file)
    except pssop_gym.PssopError as error:
        place = r"(, line \d+:|: the file holds)" if by_line else "[,:]"
        assert re.fullmatch(rf"{re.escape(str(file))}{place} .*", str(error))


@pytest.mark.parametrize("sample", INSTANCES, ids=lambda path: path.name)
def test_instances(tmp_path, sample):
    def load(file):
        return pssop_gym.load_instance(f"{file}#1" if sample.name.startswith("two") else file)

    def check(content):
        if instance := loaded_or_refused(load, tmp_path / sample.name, content):
            for algorithm in ("ncsea", "ncsea-plus"):
                result = pssop_gym.solve(instance, algorithm, population=4, evaluations=24)
                assert 0 <= result.hypervolume <= 1
                if instance.box.makespan < 1e6:
                    check_result(result)
        return instance is not None

    some_load(check, mangled(sample.read_bytes()), 120)


def test_workbooks(tmp_path):
    @st.composite
    def workbooks(draw):
        buffer = io.BytesIO()
        with (
            zipfile.ZipFile(FIXTURES / "tables" / "shop.xlsx") as old,
            zipfile.ZipFile(buffer, "w") as new,
        ):
            for name in old.namelist():
                part = draw(mangled(old.read(name))) if "sheet1" in name else old.read(name)
                new.writestr(zipfile.ZipInfo(name), part)
        return draw(st.just(buffer.getvalue()) | mangled(buffer.getvalue()))

    def check(content):
        file = tmp_path / "shop.xlsx"
        if instance := loaded_or_refused(pssop_gym.load_instance, file, content, False):
            assert pssop_gym.decode(instance, np.zeros(instance.operation_count)).makespan >= 0
        return instance is not None

    some_load(check, workbooks(), 60)


@pytest.mark.parametrize("sample", sorted(FROZEN.glob("policy-*")), ids=lambda path: path.name)
def test_policies(tmp_path, sample):
    def check(content):
        if policy := loaded_or_refused(pssop_gym.load_policy, tmp_path / "p.policy", content):
            if policy.interface.features is None:
                assert policy(np.zeros(policy.layers[0].weight.shape[1])) in range(5)
            else:
                assert pssop_gym.solve("PSSOP1", None, policy, 8, population=2).history[1:]
        return policy is not None

    some_load(check, mangled(sample.read_bytes()), 300)


@pytest.mark.parametrize("sample", ["result-1.json", "result-2.json"])
def test_results(tmp_path, sample):
    def check(content):
        if result := loaded_or_refused(pssop_gym.load_result, tmp_path / "r.json", content, False):
            assert 0 <= result.hypervolume <= 1
        return result is not None

    some_load(check, mangled((FROZEN / sample).read_bytes()), 200)
