"""The same runs without Numba's internals, and without Numba's compiler at all."""

import os

import pytest

from tests.support import FIXTURES, python

PLAIN = ("test-1-jobs5", "test-0-jobs9-machines8-classical", "test-0-jobs17-classical")
RUNS = """
import sys, warnings, pssop_gym
warnings.simplefilter("error", RuntimeWarning)
for algorithm in sys.argv[1:]:
    for name in {}:
        shop = pssop_gym.load_instance(name)
        policy = "cycle:4,3,2,1,0" if algorithm.startswith("ncsea") else None
        evaluations = 144 if shop.operation_count < 30 else 48
        run = pssop_gym.solve(shop, algorithm, policy, evaluations, population=12)
        print(shop.box, run.objectives.tolist(), [float(g.hypervolume) for g in run.history])
"""
CHANGED_INTERNALS = """
import numba, numba.core.caching, numba.core.codegen
numba.core.caching.FunctionCache = numba.core.codegen.JITCodeLibrary = type("Changed", (), {})
"""


@pytest.mark.slow
def test_the_public_api_stands_in_for_internals_that_have_changed():
    algorithms, runs = ("ncsea-wide", "ncsea-plus"), RUNS.format(PLAIN)
    done = python(CHANGED_INTERNALS + runs, *algorithms)
    assert done.stdout == python(runs, *algorithms).stdout
    assert "this version of Numba cannot keep it" in done.stderr


@pytest.mark.parametrize(
    "algorithms", [("ncsea-wide", "ncsea2", "ncsea-plus"), ("nsga2", "trip", "cmosma")]
)
@pytest.mark.slow
def test_kernels_run_as_plain_python(algorithms):
    runs = RUNS.format((*PLAIN, str(FIXTURES / "frozen/instance-2-rules.json")))
    done = python(runs, *algorithms, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert (done.stdout, done.stderr) == (python(runs, *algorithms).stdout, "")
