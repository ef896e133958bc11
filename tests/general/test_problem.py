"""A user's function: what it is given, and what is made of its answers."""

import copy
import math
import pickle

import cloudpickle
import moocore
import numpy as np
import pytest

from pssop_gym import ALGORITHMS, InstanceError, Problem, PssopError, solve
from pssop_gym.own.packing import copied
from pssop_gym.problems.loading import load_list, load_one, with_box
from tests.general.functions import LOWER, UPPER, Spy, check_front, constr, problem_of

ONLY_FOR_SHOPS = ("ncsea-plus", "exact")
GENERAL = [name for name in ALGORITHMS if name not in ONLY_FOR_SHOPS]
SMALL = {"population": 12, "evaluations": 301}
F1 = np.linspace(7 / 18, 1, 2000)
TRUE_FRONT = np.column_stack([F1, np.maximum(7 / F1 - 9, 1 / F1)])

pytestmark = pytest.mark.filterwarnings("error")


def share_of_the_best(objectives):
    return moocore.hypervolume(objectives, ref=[1.1, 10]) / moocore.hypervolume(
        TRUE_FRONT, ref=[1.1, 10]
    )


def test_the_defaults_find_the_front_without_a_box():
    result = solve(problem_of())
    check_front(result)
    assert (result.algorithm, result.evaluations, result.failures) == ("ncsea-general", 2000, 0)
    assert 0.95 < share_of_the_best(result.objectives) <= 1
    assert all(math.isnan(each.hypervolume) for each in (result, *result.history))
    assert "hypervolume" not in repr(result) and "schedule" not in repr(result)
    with pytest.raises(PssopError, match="constr is no shop"):
        result.schedules  # noqa: B018


def test_a_box_measures_the_run_and_does_not_change_it():
    result = solve(problem_of(ideal=[0, 0], reference=[1.1, 10]))
    assert (result.variables == solve(problem_of()).variables).all()
    area = moocore.hypervolume(result.objectives, ref=[1.1, 10])
    assert result.hypervolume == pytest.approx(area / 11) == result.history[-1].hypervolume


def test_a_controller_that_learns_is_paid_without_a_box():
    paid = []

    class Learner:
        def start(self, *_): ...

        def act(self, observation, progress):
            assert np.isfinite(observation).all()
            return 0

        def learn(self, observation, action, reward, after, done):
            paid.append(reward)

    solve(problem_of(), "ncsea", Learner(), **SMALL)
    assert 0 < sum(paid) < 1


@pytest.mark.parametrize("algorithm", GENERAL)
def test_every_algorithm_keeps_to_bounds_and_budget_and_counts_failures(algorithm):
    def function(x):
        objectives, constraints = constr(x[:, :2])
        objectives[x[:, 3] == 1, 0], objectives[x[:, 3] == 2, 1] = np.nan, -np.inf
        constraints[x[:, 3] == 3, 0], constraints[x[:, 3] == 4, 1] = -np.inf, np.nan
        return objectives, constraints

    spy, lower, upper = Spy(function), [*LOWER, 0.3, -9.5, -1e300], [*UPPER, 0.3, 4.7, 1e-9]
    with pytest.warns(UserWarning, match="of 301 candidates gave NaN or infinity"):
        result = solve(Problem(spy, lower, upper, integers=[3]), algorithm, **SMALL)
    x = spy.rows
    assert len(x) == result.evaluations == 301 and all(map(len, spy.calls))
    assert (x >= lower).all() and (x <= upper).all() and (x[:, 3] % 1 == 0).all()
    assert result.failures == (x[:, 3] > 0).sum() > 0
    check_front(result, function)
    assert (result.variables[:, 3] <= 0).all()


@pytest.mark.parametrize("algorithm", ONLY_FOR_SHOPS)
def test_what_fits_only_shops_says_so_before_any_call(algorithm):
    spy = Spy()
    with pytest.raises(PssopError, match=f"{algorithm} fits only shops"):
        solve(problem_of(spy), algorithm, time_limit=1)
    assert not spy.calls


def test_the_bounds_themselves_are_reached_and_integers_are_equally_likely():
    bounds = Problem(constr, [0.1, -0.5, -0.7], [0.1 + 0.2, 2.5, 0.1], integers=[1]).bounds
    x = bounds.variables(np.linspace(0, 1, 3000)[:, None].repeat(3, axis=1))
    assert x[0].tolist() == [0.1, 0, -0.7] and x[-1] == pytest.approx([0.3, 2, 0.1])
    assert (x <= [0.1 + 0.2, 2, 0.1]).all() and np.bincount(x[:, 1].astype(int)).tolist() == [
        1000
    ] * 3


def reusing():
    buffers = np.empty((24, 2)), np.empty((24, 2))

    def function(x):
        buffers[0][: len(x)], buffers[1][: len(x)] = constr(x)
        x[:] = np.nan
        return buffers[0][: len(x)], buffers[1][: len(x)]

    return function


def read_only(x):
    return tuple(np.broadcast_to(part, part.shape) for part in constr(x))


@pytest.mark.parametrize("algorithm", ["ncsea-general", "ncsea", "emcmo"])
@pytest.mark.parametrize(
    "function",
    [
        reusing(),
        read_only,
        lambda x: [part.tolist() for part in constr(x)],
        lambda x: tuple(map(np.asfortranarray, constr(x))),
        lambda x: tuple(map(np.squeeze, constr(x))),
        lambda x: tuple(part.astype(object) for part in constr(x)),
    ],
)
def test_the_way_in_which_a_function_answers_changes_nothing(function, algorithm):
    options = {"population": 12, "evaluations": 241}  # which ends with a single candidate
    expected = solve(problem_of(), algorithm, **options)
    assert (solve(problem_of(function), algorithm, **options).variables == expected.variables).all()


@pytest.mark.parametrize(
    "answer",
    [
        lambda f: f,
        lambda f: f.tolist(),
        lambda f: (f, None),
        lambda f: (f, []),
        lambda f: (f, -f[:, 0]),
    ],
)
def test_no_constraints_or_a_single_one(answer):
    result = solve(problem_of(lambda x: answer(constr(x)[0])), population=12, evaluations=242)
    assert result.objectives[0, 0] < 0.3  # where CONSTR's own constraints would forbid it


@pytest.mark.parametrize("scale", [2.0**-40, 2.0**40])
def test_units_change_nothing(scale):
    def function(x):
        objectives, constraints = constr(x / scale)
        return objectives * [scale, 1 / scale], constraints * [1 / scale, scale]

    scaled = solve(Problem(function, np.multiply(LOWER, scale), np.multiply(UPPER, scale)))
    assert (scaled.variables / scale == solve(problem_of()).variables).all()


def test_objectives_may_be_negative_and_far_from_zero():
    result = solve(problem_of(lambda x: (constr(x)[0] - 1e6, constr(x)[1])))
    assert share_of_the_best(result.objectives + 1e6) > 0.95


def test_a_single_variable():
    result = solve(Problem(lambda x: np.hstack([x**2, (x - 2) ** 2]), [-50], 50))
    assert result.variables[[0, -1], 0] == pytest.approx([0, 2], abs=0.05)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x.T, r"shape \(2, 3\), not \(3, objectives\): .* at once, .* a column for each"),
        (lambda x: (x[0], x[1, 0]), "many candidates at once"),
        (lambda x: (x[:, 0], x[:, 1]), "a tuple of 2 as its objectives"),
        (lambda x: (x, x, x), "a tuple of 3 .* one array of all constraints"),
        (lambda x: x[:, 0], "2 to 10 objectives are supported, and this is 1"),
        (lambda x: x[:, [0, 1, 1]].T, r"shape \(3, 21\), not \(21, 3\): .* a column for each"),
        (lambda x: x[0], "a row for each"),
        (lambda x: None, "it returned None; .* return NaN"),
        (lambda x: {"F": x}, "no array of real numbers"),
        (lambda x: x + 1j, "no array of real numbers"),
        (lambda x: (x, [[1], [1, 2], [1]]), "constraints are no array"),
        (lambda x: (x, x > 1), "True and False"),
        (lambda x: (x, x.T), r"constraints have shape \(2, 3\)"),
        (lambda x: (x, [x[:, 0]] * 3), r"constraints have shape \(3, 21\)"),
        (lambda x: (x, np.zeros((len(x), len(x)))), "21 constraints, where it had 3"),
        (lambda x: (x, np.zeros((len(x), 10_001))), "the limit is 10,000"),
    ],
)
def test_a_wrong_answer_is_refused(function, message):
    with pytest.raises(InstanceError, match=f"^mine, given .*{message}"):
        solve(problem_of(function, name="mine"), **SMALL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"function": 3}, "needs a function"),
        ({"lower": None}, "lower must be a finite number"),
        ({"upper": [1, np.inf]}, "upper must be a finite number"),
        ({"lower": 0, "upper": 1}, "must be a list"),
        ({"lower": [0]}, "lower has 1 numbers, and upper has 2"),
        ({"lower": [0, 6]}, r"x\[1\], 6 and 5, are the wrong way round"),
        ({"lower": 0, "upper": np.ones(10_001)}, "1 to 10,000 variables"),
        ({"upper": [0.9, 5], "integers": True}, "hold no whole number"),
        ({"integers": [2]}, "positions from 0 to 1"),
        ({"integers": [1, 1]}, "distinct positions"),
        ({"integers": [True]}, "for each variable"),
        ({"reference": [1, np.inf]}, "finite numbers, one for each objective"),
        ({"ideal": [0, 2], "reference": [1, 2]}, "ideal must be below"),
        ({"name": "a\nb"}, "no control codes"),
    ],
)
def test_a_wrong_definition_is_refused(arguments, message):
    with pytest.raises(InstanceError, match=message):
        Problem(**{"function": constr, "lower": LOWER, "upper": UPPER} | arguments)


def test_an_exception_keeps_its_traceback():
    def broken(x):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        solve(problem_of(broken))
    assert caught.traceback[-1].name == "broken"


def test_nothing_feasible_is_said_and_the_closest_is_offered():
    with pytest.warns(UserWarning, match="no feasible point was found"):
        result = solve(problem_of(lambda x: (x, 1 + abs(x[:, 1] - 3))))
    assert result.variables.shape == (0, 2) and "nothing feasible" in repr(result)
    assert result.closest[1] == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("algorithm", GENERAL)
def test_a_function_that_always_fails(algorithm):
    with pytest.warns(UserWarning) as warned:
        result = solve(problem_of(lambda x: np.ma.masked_all(x.shape)), algorithm, **SMALL)
    assert (result.failures, result.feasible, result.closest) == (301, False, None)
    assert len(warned) == 2 and "301 of 301 candidates gave NaN" in str(warned[0].message)


@pytest.mark.parametrize(
    "clone", [copy.deepcopy, copied, lambda p: pickle.loads(cloudpickle.dumps(p))]
)
@pytest.mark.parametrize("given", [problem_of(lambda x: constr(x)), "pymoo:mw3"])
def test_a_copy_is_the_same_problem(given, clone):
    problem = load_one(given)
    assert copied(problem).identity == problem.identity
    assert solve(clone(problem)).objectives.tolist() == solve(problem).objectives.tolist()


FILE = """
import numpy as np, pssop_gym
LOAD = {load}
def beam(x):
    return np.hstack([x, LOAD {operator} x])
problem = pssop_gym.Problem(beam, [1], [{upper}], integers={integers})  # {remark}
"""


def test_the_identity_of_a_file_follows_its_code_values_and_bounds(tmp_path):
    def identity(**changes):
        usual = {"load": 2, "operator": "/", "upper": 9, "integers": None, "remark": ""}
        (tmp_path / "mine.py").write_text(FILE.format(**usual | changes))
        return load_one(f"{tmp_path}/mine.py:problem").identity

    changes = [{}, {"load": 3}, {"operator": "-"}, {"upper": 8}, {"integers": True}]
    assert len({identity(**each) for each in changes}) == 5
    assert identity(remark="no change") == identity()


def test_a_list_may_mix_all_kinds_and_only_its_shops_are_read_with_options():
    loaded = load_list(["PSSOP1", "pymoo:mw1", "general-test:2", problem_of()], alpha=3)
    names = ["PSSOP1", "pymoo:mw1", "general-test-0", "general-test-1", "constr"]
    assert [each.name for each in loaded] == names and loaded[0].alpha == 3
    with pytest.raises(InstanceError, match="the option alpha fits only shops"):
        load_list("general-test:2", alpha=3)


@pytest.mark.parametrize(("given", "message"), [(constr, "makes one"), ("a.py", "a.py:problem")])
def test_what_is_nearly_a_problem_gets_a_hint(given, message):
    with pytest.raises(InstanceError, match=message):
        solve(given)


def test_the_pilot_runs_once_and_its_box_holds_the_true_front():
    calls = []

    def counted(x):
        calls.append(len(x))
        return constr(x)

    problem = problem_of(counted)
    identity, boxed = problem.identity, with_box(problem)
    assert (sum(calls), boxed.identity, problem.has_box) == (2000, identity, False)
    assert (boxed.box[:2] < TRUE_FRONT).all() and (boxed.box[2:] > TRUE_FRONT).all()
    calls.clear()
    assert with_box(boxed) is boxed and with_box(problem).box == boxed.box and not calls
    assert 0.1 < solve(boxed).hypervolume < 0.9


@pytest.mark.parametrize("corner", [{"ideal": [5, 20]}, {"reference": [0.2, 0.5]}, {}])
@pytest.mark.parametrize("function", [constr, lambda x: 0 * x, lambda x: (x, 1 + x)])
def test_the_pilot_keeps_a_given_corner_and_always_gives_an_area(function, corner):
    box = with_box(problem_of(function, **corner)).box
    assert box.left < box.right and box.bottom < box.top
    assert corner.items() <= {"ideal": list(box[:2]), "reference": list(box[2:])}.items()
