"""An `Algorithm` of the user's in `solve` and in the environments."""

import copy
import pickle
import signal
import threading
import traceback

import gymnasium as gym
import moocore
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils.env_checker import check_env

from pssop_gym import (
    NCSEA,
    Algorithm,
    PolicyError,
    Problem,
    PssopError,
    evaluate,
    load_policy,
    solve,
)
from tests.own_algorithms import Ladder, Split, Unsteered, Walk, walk_in
from tests.support import FIXTURES, check_result

CUSTOM, SMALL = "PSSOP/Custom-v0", {"population": 6, "evaluations": 250}
SPACES = [
    spaces.Discrete(3),
    spaces.Discrete(3, start=-1),
    spaces.MultiDiscrete([2, 4]),
    spaces.MultiDiscrete([[2, 3], [4, 2]], start=[[1, 0], [0, -1]]),
    spaces.Box(0.1, 0.9, (1,)),
    spaces.Box(-3, 5, (2, 2)),
    spaces.Box(0, 3, (2,), np.int32),
]


def line(x):
    return np.column_stack([x[:, 0], 1 - x[:, 0] + x[:, 1]])


def bounded_line(x):
    return line(x), 0.2 - x


def problem_of(function):
    return Problem(function, [0, 0], [1, 1], ideal=[0, 0], reference=[1, 2])


@pytest.mark.parametrize("space", SPACES, ids=str)
@pytest.mark.parametrize("instance", ["PSSOP1", problem_of(line)], ids=["shop", "function"])
def test_the_environment_and_solve_give_the_same_run(space, instance):
    env = gym.make(CUSTOM, algorithm=walk_in(space), instance=instance, **SMALL)
    check_env(env.unwrapped, skip_render_check=True)
    assert env.action_space == space
    env.action_space.seed(0)
    actions, (seen, _) = [env.action_space.sample() for _ in range(10)], env.reset(seed=3)
    observations, ends = [seen], []
    for action in actions:
        seen, _, done, _, _ = env.step(action)
        observations.append(seen)
        ends.append(done)
    assert ends == [False] * 9 + [True]
    given = env.unwrapped.episode.engine.algorithm.actions
    assert given[0] is None and np.shape(given[1]) == space.shape
    assert given[1] == pytest.approx(actions[0], rel=1e-3)

    def replay(observation):
        assert observation.tolist() == observations.pop(0).tolist()
        return actions.pop(0)

    result = solve(instance, walk_in(space), replay, seed=3, **SMALL)
    assert result.history == env.unwrapped.result().history and result.evaluations == 250


@pytest.mark.parametrize("space", SPACES, ids=str)
def test_the_baselines_follow_the_action_space(space):
    def taken(policy):
        history = solve("PSSOP1", walk_in(space), policy, **SMALL).history[1:]
        return [np.ravel(action).tolist() for action in dict.fromkeys(g.action for g in history)]

    is_box = isinstance(space, spaces.Box)
    low = np.ravel(space.low if is_box else space.start)
    first = (low + space.high.ravel()) / 2 if space.dtype == np.float32 else low
    assert taken(None) == [pytest.approx(first)]
    drawn = taken("random")
    assert len(drawn) > 1
    assert all(np.reshape(a, space.shape).astype(space.dtype) in space for a in drawn)
    texts = [",".join(map(str, action)) for action in drawn[:2]]
    assert taken(f"fixed:{texts[1]}") == drawn[1:2]
    assert taken(f"schedule:{','.join(texts)}") == taken(f"cycle:{','.join(texts)}") == drawn[:2]
    for bad in ("fixed:99", f"fixed:{texts[0]},0", "fixed:", "schedule:0,x"):
        with pytest.raises(PolicyError, match="action"):
            taken(bad)


@pytest.mark.parametrize("action", [0, [0, 3], [0.0, 1.0], [0, 1, 2], None, [True, False]])
def test_an_action_outside_the_space_is_refused(action):
    env = gym.make(CUSTOM, algorithm=Split, instance="PSSOP1", **SMALL).unwrapped
    env.reset()
    with pytest.raises(PssopError, match="an action is 2 whole numbers from 0 to 2"):
        env.step(action)


def test_it_observes_the_wide_features_of_its_population_and_then_its_own():
    problem = problem_of(bounded_line)
    env = gym.make(CUSTOM, algorithm=Walk, instance=problem, **SMALL).unwrapped
    wide = gym.make("PSSOP/WideGranularity-v0", instance=problem, **SMALL).unwrapped
    assert env.interface.features == (*wide.interface.features, "success")
    assert wide.reset()[0][-3:] == pytest.approx(env.reset(seed=0)[0][-4:-1], abs=0.1)
    seen, _, _, _, info = env.step([0.3, 1])
    seen, walk = dict(zip(env.interface.features, seen, strict=True)), env.episode.engine.algorithm
    _, f, v = walk.members
    assert seen["success"] == seen["newcomers"] == np.float32(walk.success)
    assert info["state"] == pytest.approx([f.sum(), f.var(axis=0).sum() * 6, v.sum()])
    assert info["hypervolume"] == pytest.approx(moocore.hypervolume(f[~v.any(1)], ref=[1, 2]) / 2)
    chosen = gym.make(CUSTOM, algorithm=Walk, observation=["success", "progress"], **SMALL)
    assert chosen.reset()[0].tolist() == pytest.approx([1, 6 / 250])
    with pytest.raises(PssopError, match=r"'sucess'.*Walk\.features"):
        gym.make(CUSTOM, algorithm=Walk, observation=["sucess"])


@pytest.mark.parametrize(("function", "constraints"), [(line, 0), (bounded_line, 2)])
def test_the_run_learns_its_counts_from_the_first_answer(function, constraints):
    facts, rows = [], []

    class Watching(Unsteered):
        def start(self, run):
            super().start(run)
            facts.append((run.n_var, run.n_obj, run.n_constr, run.size, run.progress))
            for name in ("n_var", "progress", "rng", "anything"):
                with pytest.raises(AttributeError):
                    setattr(run, name, 1)

        def tell(self, x, f, v):
            facts.append((f.shape, v.shape, self.run.n_constr, self.run.progress))
            assert (f == line(x)).all() and (v == np.maximum(0.2 - x, 0)[:, :constraints]).all()
            super().tell(x, f, v)

    solve(problem_of(lambda x: rows.append(len(x)) or function(x)), Watching, evaluations=50)
    told = [((n, 2), (n, constraints), constraints, p) for n, p in ((40, 0.8), (10, 1))]
    assert facts == [(2, None, None, 40, 0), *told] and sum(rows) == 50


@pytest.mark.filterwarnings("ignore:.*NaN")
def test_a_candidate_that_failed_is_never_on_the_front():
    class Latest(Unsteered):
        def tell(self, x, f, v):
            self.members = [part[x[:, 0] > 0.5] for part in (x, f, v)]

    def half(x):
        return np.where(x[:, :1] > 0.5, np.nan, line(x))

    with pytest.warns(UserWarning, match="no feasible point"):
        assert not solve(problem_of(half), Latest, evaluations=40).feasible


@pytest.mark.parametrize(
    ("method", "function", "words"),
    [
        ("ask", lambda s, a: np.zeros((3, 5)), r"Bad\.ask returned .* shape \(3, 5\), not \(n, 62"),
        ("ask", lambda s, a: np.zeros(62), r"Bad\.ask returned candidates of shape \(62,\)"),
        ("ask", lambda s, a: np.full((2, 62), 1.5), r"Bad\.ask returned 1\.5 in row 0.* 0 to 1"),
        ("ask", lambda s, a: np.full((2, 62), np.nan), r"Bad\.ask returned nan"),
        ("ask", lambda s, a: [], r"Bad\.ask returned no candidates"),
        ("ask", lambda s, a: None, r"Bad\.ask returned None"),
        ("ask", lambda s: None, r"Bad\.ask takes other arguments than ask\(self, action\)"),
        ("tell", Algorithm.tell, r"Bad\.tell is missing"),
        ("population", lambda s: s.members[:2], r"Bad\.population returned .*not \(candidates"),
        ("population", lambda s: s.members[::-1], r"Bad\.population returned candidates of shape"),
        ("population", lambda s: (*s.members[:2], [[0]]), r"Bad\.population .* violations of"),
        ("population", lambda s: (*s.members[:2], -1 - s.members[2]), "negative violation"),
        ("population", lambda s: (s.members[0][::-1], *s.members[1:]), "tell was never given"),
        ("population", lambda s: (s.members[0], s.members[1] / 2, s.members[2]), "never given"),
        ("population", lambda s: (*s.members[:2], 0 * s.members[2]), "tell was never given"),
        ("features", lambda s: {"a": 1} if s.members else {}, "must give every name"),
        ("features", lambda s: [0.5], r"Bad\.features returned \[0\.5\], not a dictionary"),
        ("features", lambda s: {"x": 2}, r"Bad\.features returned 2 for 'x'"),
        ("features", lambda s: {"stall": 0}, r"Bad\.features returned 'stall', which is a built"),
        ("features", lambda s: {str(s.success): 0}, r"Bad\.features returned the names"),
        ("action_space", spaces.MultiBinary(2), r"Bad\.action_space .* Discrete, MultiDiscrete"),
        ("action_space", spaces.Box(0, np.inf), r"Bad\.action_space .* finite"),
        ("__init__", lambda s, rate: None, "Bad cannot be made without arguments"),
    ],
)
def test_a_mistake_names_the_class_and_the_method(method, function, words):
    bad = type("Bad", (Walk,), {method: function})
    with pytest.raises(PssopError, match=words):
        solve("PSSOP1", bad, "random", **SMALL)
    with pytest.raises(PssopError, match=words):
        gym.make(CUSTOM, algorithm=bad, instance="PSSOP1", **SMALL).reset()


def test_an_exception_keeps_its_traceback():
    class Failing(Walk):
        def tell(self, *scored):
            return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        solve("PSSOP1", Failing)
    assert traceback.extract_tb(caught.tb)[-1].line == "return 1 / 0"
    assert "Failing.tell" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solve("PSSOP1", Unsteered, "random"), "Unsteered takes no policy"),
        (lambda: gym.make(CUSTOM, algorithm=Unsteered), "Unsteered has no action_space"),
        (lambda: solve("PSSOP1", line), "line is no algorithm"),
        (lambda: gym.make("PSSOP/General-v0", algorithm=Split), "belongs to PSSOP/Custom-v0"),
        (lambda: solve("PSSOP1", Split, "bandit"), "bandit needs a Discrete"),
        (lambda: solve("PSSOP1", Split, "shipped:wide"), "the action_space of Split is 2 whole"),
        (lambda: solve("PSSOP1", walk_in(spaces.Box(-1, 1, (9,))), "shipped:general"), "not offer"),
        (lambda: gym.make(CUSTOM, algorithm=Split, evaluations=200), "too small"),
        (lambda: solve("PSSOP1", Split, granularities=[1]), "granularities"),
    ],
)
def test_what_cannot_work_is_refused(call, words):
    with pytest.raises(PssopError, match=words):
        call()


def test_an_instance_is_copied_for_each_run_and_left_alone():
    walk = Walk()
    runs = [solve("PSSOP1", walk, "random", **SMALL) for _ in range(2)]
    assert runs[0].history == runs[1].history and vars(walk) == {}
    check_result(runs[0])
    walk.lock = threading.Lock()
    with pytest.raises(PssopError, match="copy of Walk"):
        solve("PSSOP1", walk)


def test_vector_environments_agree_and_call_the_algorithm_on_one_thread():
    threads = set()

    class Noting(Split):
        def ask(self, action):
            threads.add(threading.get_ident())
            return super().ask(action)

    native, sync = (
        gym.make_vec(CUSTOM, 3, mode, algorithm=Noting, instance="train", **SMALL)
        for mode in (None, "sync")
    )
    assert (native.reset(seed=1)[0] == sync.reset(seed=1)[0]).all()
    for actions in np.random.default_rng(0).integers(3, size=(13, 3, 2)):
        for ours, theirs in zip(native.step(actions)[:4], sync.step(actions)[:4], strict=True):
            assert (ours == theirs).all()
    assert threads == {threading.get_ident()}


def test_a_copy_of_the_environment_has_the_same_future_or_another():
    env = gym.make(CUSTOM, algorithm=Split, instance="PSSOP1", **SMALL)
    env.reset(seed=0)
    same, pickled, other = copy.deepcopy(env), pickle.loads(pickle.dumps(env)), copy.deepcopy(env)
    other.np_random = np.random.default_rng(1)
    seen = [each.step([1, 2])[0].tolist() for each in (env, same, pickled, other)]
    assert seen[0] == seen[1] == seen[2] != seen[3]


@pytest.mark.filterwarnings("ignore:another population")
@pytest.mark.parametrize("file", ["shipped:wide", FIXTURES / "frozen" / "policy-1.policy"])
def test_a_policy_from_elsewhere_steers_an_algorithm_with_its_actions(file):
    policy = load_policy(file)
    result = solve("PSSOP1", Ladder, policy, **SMALL)
    options = {"observation": policy.interface.features, "decisions": policy.interface.decisions}
    env = gym.make(CUSTOM, algorithm=Ladder, instance="PSSOP1", **options, **SMALL)
    (seen, _), done = env.reset(seed=0), False
    while not done:
        seen, _, done, _, _ = env.step(policy(seen))
    assert result.history == env.unwrapped.result().history


@pytest.mark.parametrize(
    ("name", "options", "sizes"),
    [
        ("PSSOP/Granularity-v0", {}, [6]),
        ("PSSOP/Operator-v0", {}, [6]),
        ("PSSOP/General-v0", {"actions": "discrete"}, [4]),
        (CUSTOM, {"algorithm": NCSEA}, [6]),
        (CUSTOM, {"algorithm": walk_in(spaces.Discrete(2))}, []),
    ],
)
def test_a_snapshot_shows_population_2(name, options, sizes):
    shown = []
    options = options | {"reward": lambda _, now: shown.append(now) or 0.0}
    env = gym.make(name, instance="PSSOP1", **SMALL, **options)
    env.reset(seed=0)
    env.step(0)
    now = shown[-1]
    second = [x for x in (now.objectives_2, now.violations_2, now.variables_2) if x is not None]
    assert list(map(len, second)) == sizes * 3
    if sizes and "Operator" not in name:  # which writes a schedule in its own way
        assert (evaluate(now.instance, now.variables_2) == now.objectives_2).all()
        assert now.objectives_2.tolist() != now.objectives.tolist()


def test_ctrl_c_and_the_clock_end_its_run_with_what_was_scored():
    told = []

    class Counting(Unsteered):
        def tell(self, *scored):
            told.append(len(scored[0]))
            super().tell(*scored)

    def interrupting(x):
        if sum(told) >= 80:
            signal.raise_signal(signal.SIGINT)
        return line(x)

    with pytest.warns(UserWarning, match="Ctrl-C"):
        result = solve(problem_of(interrupting), Counting)
    assert result.interrupted and result.evaluations == sum(told) == 80
    assert solve("PSSOP1", Split, "random", time_limit=1e-6).evaluations == 200
