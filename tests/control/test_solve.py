import pickle
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pssop_gym import PolicyError, PssopError, load_instance, solve
from tests.support import SMALL, check_result, shop, shops


@given(
    shops(), st.sampled_from(["ncsea", "ncsea1", "ncsea2"]), st.integers(2, 9), st.integers(18, 90)
)
def test_results_are_valid_and_spend_exactly_the_budget(
    instance, algorithm, population, evaluations
):
    result = solve(instance, algorithm, "random", evaluations, population=population)
    check_result(result)
    assert result.evaluations == evaluations


@pytest.mark.parametrize(
    ("algorithm", "generations"), [("ncsea", 49), ("ncsea1", 99), ("ncsea2", 99)]
)
def test_the_papers_budget_gives_its_generations(algorithm, generations):
    result = solve("PSSOP1", algorithm)
    assert (len(result.history) - 1, result.policy) == (generations, "fixed:0")
    assert result.actions == ("1/d", "1/(2d)", "3/(2d)", "2/d", "1/(5d)")
    assert result.hypervolume > 1.5 * result.history[0].hypervolume


@pytest.mark.parametrize("algorithm", ["ncsea", "ncsea-plus", "cmoqlmt"])
def test_the_seed_alone_decides_and_global_generators_are_untouched(algorithm):
    before = pickle.dumps((random.getstate(), np.random.get_state()))
    a, b, c = (solve("PSSOP3", algorithm, evaluations=1000, seed=seed) for seed in (1, 1, 2))
    assert a.history == b.history != c.history
    assert pickle.loads(pickle.dumps(a)).schedules == b.schedules
    assert pickle.dumps((random.getstate(), np.random.get_state())) == before


def test_a_penalty_equal_to_the_limit_is_feasible_and_counts():
    instance = shop([{"M": 3}], windows=[(0, 0)], beta=0.1, penalty_limit=0.3)  # 3 * 0.1 > 0.3
    result = solve(instance, "ncsea", **SMALL)
    assert result.objectives.tolist() == [[3, 0.3]]
    assert result.hypervolume > 0


def test_with_nothing_feasible_the_closest_is_offered():
    result = solve(load_instance("PSSOP1", penalty_limit=0.01), "ncsea", **SMALL)
    assert (result.objectives.shape, result.schedules, result.hypervolume) == ((0, 2), (), 0)
    assert result.closest.penalty > 0.01
    assert "nothing feasible" in repr(result)


@pytest.mark.parametrize(
    ("policy", "actions"),
    [
        ("fixed:3", [3] * 9),
        ("fixed:3/(2d)", [2] * 9),
        ("schedule:4,1", [4] * 4 + [1] * 5),
        ("cycle:0,2,4", [0, 2, 4] * 3),
        (lambda _: np.array(1), [1] * 9),
    ],
)
def test_policies_take_the_actions_they_name(policy, actions):
    assert [g.action for g in solve("PSSOP1", "ncsea", policy, **SMALL).history] == [None, *actions]


def test_the_bandit_settles_on_what_pays():
    from pssop_gym.control.controllers import Bandit

    bandit, taken = Bandit(), []
    bandit.start(3, 5, seed=0)
    for step in range(100):
        taken.append(bandit.act(None, 0))
        bandit.learn(None, taken[-1], 0.9**step * (taken[-1] == 3), None, False)
    assert np.bincount(taken).argmax() == 3


def test_a_learning_controller_sees_every_transition():
    class Recorder:
        def start(self, observation_size, action_count, seed):
            self.sizes, self.steps = (observation_size, action_count, seed), []

        def act(self, observation, progress):
            return 0

        def learn(self, observation, action, reward, after, done):
            self.steps.append((reward, done))

    result = solve("PSSOP1", "ncsea", recorder := Recorder(), seed=4)
    rewards, done = zip(*recorder.steps, strict=True)
    assert (recorder.sizes, done) == ((3, 5, 4), (False,) * 48 + (True,))
    assert sum(rewards) == pytest.approx(result.hypervolume - result.history[0].hypervolume)


@pytest.mark.parametrize("algorithm", ["ncsea", "ncsea-plus", "emcmo"])
def test_a_time_limit_or_the_callback_ends_a_run(algorithm):
    assert solve("PSSOP1", algorithm, callback=lambda g: g.evaluations >= 600).evaluations == 600
    assert solve("PSSOP1", algorithm, time_limit=1e-6).evaluations <= 400
    unlimited = solve(
        "PSSOP1", algorithm, time_limit=1e6, callback=lambda g: g.evaluations > 10_000
    )
    assert unlimited.evaluations > 10_000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"algorithm": "nsga"}, "did you mean 'nsga2'"),
        ({"evaluations": 150}, "too small: ncsea-plus spends 200"),
        ({"seed": -1}, "seed must be"),
        ({"population": 10**6}, "population must be"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"time_limit": 1e308}, r"from 1e-06 to 1e\+300"),
        ({"callback": 3}, "callback must be a function"),
        ({"algorithm": "ncsea", "timing": "waiting"}, "belongs to ncsea-plus"),
        ({"algorithm": "nsga2", "timing": "earliest"}, "applies only to"),
        ({"algorithm": "ncsea", "granularities": ["1/x"]}, "reads like"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, cause):
    with pytest.raises(PssopError, match=cause):
        solve("PSSOP1", **arguments)


@pytest.mark.parametrize(
    ("policy", "cause"),
    [
        ("fixed:5", "no action '5'"),
        ("randm", "no such policy file"),
        (lambda _: 1.0, "whole number from 0 to 4"),
        (3, "a policy is"),
        ("shipped", "shipped was trained on PSSOP/Operator-v0"),
    ],
)
def test_policies_that_do_not_fit_are_refused(policy, cause):
    with pytest.raises(PolicyError, match=cause):
        solve("PSSOP1", "ncsea", policy)


def test_the_papers_dynamics_are_frozen():
    """A change to these numbers is a change to PSSOP/Granularity-v0, and needs a new version."""
    result = solve("PSSOP3", "ncsea", "cycle:0,1,2,3,4", seed=1)
    assert result.history[-1].state == pytest.approx((14833.4, 1019.8444, 0.0))


def test_the_operators_dynamics_are_frozen():
    """A change to these numbers is a change to PSSOP/Operator-v0, and needs a new version."""
    result = solve("PSSOP3", "ncsea-plus", "cycle:0,1,2,3,4", 2200, seed=1)
    assert result.history[-1].state == pytest.approx((14286.0, 39965.18, 0.0))


@pytest.mark.parametrize("algorithm", ["ncsea", "ncsea-wide", "nsga2"])
def test_numpys_true_stops_a_run_and_other_answers_do_not(algorithm):
    def spent(answer):
        return solve(
            "PSSOP1", algorithm, evaluations=240, population=12, callback=answer
        ).evaluations

    assert spent(lambda g: np.int64(g.evaluations) >= 48) == 48
    assert spent(lambda g: np.int64(1)) == spent(lambda g: "logged") == 240
