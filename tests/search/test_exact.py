import _thread
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pssop_gym import (
    ALGORITHMS,
    SUITE,
    MissingExtraError,
    PssopError,
    known_front,
    load_instance,
    solve,
)
from tests.support import (
    PUBLIC,
    SMALL,
    brute_force_front,
    check_result,
    needs_public,
    never_beats,
    shop,
    shops,
)


@settings(max_examples=60)
@given(
    shops(jobs=3, steps=2, machines=2, durations=st.integers(1, 2), latest=4).filter(
        lambda s: s.operation_count <= 5
    )
)
def test_exact_agrees_with_brute_force(instance):
    result = solve(instance, "exact", threads=1)
    check_result(result)
    assert result.proved
    assert result.objectives.round(9).tolist() == brute_force_front(instance)


@settings(max_examples=80)
@given(shops(jobs=4, steps=3, machines=3, durations=st.integers(1, 9), latest=45))
def test_the_box_holds_the_whole_front_and_nothing_beats_it(instance):
    front = solve(instance, "exact", threads=1).objectives
    assert (front < instance.box[1:]).all()
    for algorithm in ("ncsea", "ncsea-plus"):
        assert never_beats(solve(instance, algorithm, **SMALL).objectives, front)


def test_waiting_on_a_fractional_grid():
    result = solve(shop([{"A": 1.5, "B": 2}], windows=[(3, 4)]), "exact")
    assert result.objectives.tolist() == [[1.5, 1.2], [2, 0.8], [2.5, 0.4], [3, 0]]


def test_times_off_any_grid_give_valid_schedules_but_no_proof():
    result = solve(
        shop([{"A": np.pi}], [{"A": np.e}], windows=[(0, 1), (0, 2)]), "exact", time_limit=5
    )
    check_result(result)
    assert result.proved is False


def test_a_time_limit_leaves_the_front_unproved():
    result = solve("PSSOP4", "exact", time_limit=0.2)
    check_result(result)
    assert result.proved is False


def test_a_model_that_the_solver_cannot_take_is_an_error_at_once():
    seen = []
    instance = shop([{"A": 3.001}], [{"A": 2}], windows=[(-1e12, -1e12)] * 2, alpha=1, beta=0.9999)
    with pytest.raises(PssopError, match=r"exact cannot model this shop.*CP-SAT says: .*overflow"):
        solve(instance, "exact", time_limit=5, callback=seen.append)
    assert len(seen) < 4


def test_on_one_thread_the_seed_decides_a_proved_fronts_schedules():
    a, b = (solve("validation-0-jobs5", "exact", seed=3, threads=1) for _ in "ab")
    assert a.proved and a.schedules == b.schedules


def test_ctrl_c_stops_the_solver(monkeypatch):
    from pssop_gym.shop import cpsat

    # This only sets a flag and wakes no wait, which is all that Ctrl-C does on Windows.
    once = iter([_thread.interrupt_main])
    monkeypatch.setattr(cpsat._Collector, "on_solution_callback", lambda _: next(once, int)())
    stops, stop = [], cpsat.cp_model.CpSolver.stop_search
    monkeypatch.setattr(cpsat.cp_model.CpSolver, "stop_search", lambda s: stops.append(stop(s)))
    with pytest.raises(KeyboardInterrupt):
        solve("test-0-jobs20-machines15-classical", "exact", time_limit=60, threads=1)
    assert stops  # so it was still searching


def test_a_stored_front_is_what_exact_proves():
    instance = load_instance("validation-10")
    assert (solve(instance, "exact", threads=1).objectives == known_front(instance)).all()


@pytest.mark.parametrize("name", SUITE)
def test_no_algorithm_beats_a_stored_front(name):
    front = known_front(load_instance(name))
    for algorithm in set(ALGORITHMS) - {"exact"}:
        evaluations = 10_000 if algorithm.startswith("ncsea") else 1000
        assert never_beats(solve(name, algorithm, evaluations=evaluations).objectives, front)


@needs_public
@pytest.mark.parametrize(
    ("file", "optimum"), [("jsp/ft06.txt", 55), ("jsp/la01.txt", 666), ("fjsp/Mk01.fjs", 40)]
)
def test_known_makespan_optima(file, optimum):
    result = solve(load_instance(PUBLIC / file, invent_windows=False), "exact")
    assert (result.proved, result.objectives.tolist()) == (True, [[optimum, 0]])


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "pssop_gym.shop.cpsat", raising=False)
    monkeypatch.setitem(sys.modules, "ortools.sat.python", None)
    with pytest.raises(MissingExtraError, match=r'pip install "pssop-gym\[ortools\]"'):
        solve("PSSOP1", "exact")
