"""The time limit, Ctrl-C and the bar. Time is a counter here, which only the function moves."""

import signal
import sys
import time

import pytest

from pssop_gym import solve
from pssop_gym.control.solver import solve_quietly
from tests.general.functions import Spy, check_front, constr, problem_of

ALGORITHMS = ["ncsea-general", "ncsea", "nsga2", "c3m", "trip"]

pytestmark = pytest.mark.filterwarnings("ignore:.*no feasible point")


@pytest.fixture
def slow(monkeypatch):
    """Makes a spy that takes so many seconds for each candidate, and for each call."""
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(time, "monotonic", lambda: now[0])

    def make(each, per_call=0.0):
        def function(x):
            now[0] += each * len(x) + per_call
            return constr(x)

        return Spy(function)

    monkeypatch.setattr("pssop_gym.control.solver.warm_up", lambda *_: None)  # it would never end
    return make


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("seconds", [20, 450])
def test_a_time_limit_ends_a_generation_halfway(slow, algorithm, seconds):
    spy = slow(1.0)
    result = solve(problem_of(spy), algorithm, time_limit=seconds)
    assert len(spy.rows) == result.evaluations == result.history[-1].evaluations == seconds
    assert not result.failures and not result.interrupted
    check_front(result)


def test_a_function_that_takes_its_time_per_call_keeps_whole_generations(slow):
    spy = slow(0.0, per_call=1.0)
    solve(problem_of(spy), time_limit=50)
    assert [len(x) for x in spy.calls] == [3, 77] + [80] * 48


def interrupting(call, by_signal=True):
    def function(x):
        if len(spy.calls) == call:
            if not by_signal:
                raise KeyboardInterrupt
            signal.raise_signal(signal.SIGINT)
            pytest.fail("the call went on")
        return constr(x)

    spy = Spy(function)
    return spy


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("by_signal", [True, False])
def test_ctrl_c_breaks_into_the_function_and_gives_the_best_so_far(algorithm, by_signal):
    spy = interrupting(8, by_signal)
    with pytest.warns(UserWarning, match="Ctrl-C stopped the run"):
        result = solve(problem_of(spy), algorithm, evaluations=20_000)
    assert len(spy.calls) == 8 and result.evaluations == sum(map(len, spy.calls[:7]))
    assert result.interrupted and not result.failures
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    check_front(result)


@pytest.mark.parametrize("problem", [problem_of(), "general-test-0"])
def test_ctrl_c_between_calls(problem):
    def callback(generation):
        if generation.evaluations == 400:
            signal.raise_signal(signal.SIGINT)

    with pytest.warns(UserWarning, match="Ctrl-C stopped the run after 400"):
        solve(problem, callback=callback)


@pytest.mark.parametrize(("solver", "call"), [(solve, 1), (solve_quietly, 5)])
def test_ctrl_c_passes_if_there_is_nothing_yet_or_the_run_is_one_of_many(solver, call):
    with pytest.raises(KeyboardInterrupt):
        solver(problem_of(interrupting(call)))


@pytest.mark.parametrize(("each", "in_a_notebook"), [(1, True), (1, False), (0, True)])
def test_progress_shows_only_to_a_person_who_waits(slow, monkeypatch, capsys, each, in_a_notebook):
    solve(problem_of())  # so that nothing is left to compile
    capsys.readouterr()
    if in_a_notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", None)
    solve(problem_of(slow(each)), evaluations=160, population=40)
    expected = "  2%  3 evaluations\n 50%  80 evaluations\n100%  160 evaluations\n"
    assert capsys.readouterr().err == (expected if each and in_a_notebook else "")
