import math
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from pssop_gym import InstanceStream, PolicyError, PssopError, load_instance, solve

WIDE = "PSSOP/WideGranularity-v0"


def play(env, actions, seed=0):
    """The observations, rewards and infos of an episode, from its reset on."""
    observation, info = env.reset(seed=seed)
    steps, done = [(observation, 0.0, info)], False
    while not done:
        observation, reward, done, truncated, info = env.step(actions(observation))
        assert observation in env.observation_space and not truncated
        steps.append((observation, reward, info))
    return list(zip(*steps, strict=True))


@pytest.mark.parametrize(
    "options",
    [{}, {"actions": "continuous"}, {"decisions": None, "instance": "train-mix-jobs3+5"}],
)
def test_both_checkers_pass_without_warnings(options):
    from stable_baselines3.common.env_checker import check_env as check_for_sb3

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(WIDE, **options).unwrapped, skip_render_check=True)
        check_for_sb3(gym.make(WIDE, **options))


def test_the_defaults_are_ten_equal_steps_of_two_populations_of_forty_on_28_jobs():
    env = gym.make(WIDE)
    observations, rewards, infos = play(env, lambda _: 2)
    spent = [info["evaluations"] for info in infos]
    assert spent == [80, *(80 * math.ceil(1000 * k / 80) for k in range(1, 11))]
    assert [o[3] for o in observations] == pytest.approx(np.divide(spent, 10_000))
    assert rewards[1:] == pytest.approx(np.diff([info["hypervolume"] for info in infos]))
    assert (len(env.unwrapped.instance.jobs), env.unwrapped.instance.name[:6]) == (28, "train-")


@pytest.mark.parametrize("evaluations", [21, 60, 200, 201, 219, 221, 399, 1234])
@pytest.mark.parametrize("decisions", [1, 3, 10, None])
def test_an_episode_has_a_step_for_each_decision_or_generation(evaluations, decisions):
    env = gym.make(
        WIDE, instance="PSSOP1", population=10, evaluations=evaluations, decisions=decisions
    )
    infos = play(env, lambda _: 0)[2]
    generations = math.ceil(evaluations / 20) - 1
    assert len(infos) - 1 == min(generations, decisions or math.inf) == env.unwrapped.episode_length
    assert infos[-1]["evaluations"] == evaluations


@pytest.mark.parametrize("rung", range(5))
def test_a_rung_is_the_papers_ncsea_at_that_granularity(rung):
    paper = solve("PSSOP3", "ncsea", population=40, granularities=[62 ** (rung / 4)], seed=2)
    discrete = solve("PSSOP3", "ncsea-wide", f"fixed:{rung}", seed=2)
    continuous = solve("PSSOP3", "ncsea-wide", lambda _: rung / 2 - 1, seed=2, actions="continuous")
    for run in (discrete, continuous):
        assert [g.state for g in run.history] == [g.state for g in paper.history]


def test_a_continuous_action_reaches_between_the_rungs():
    paper = solve("PSSOP3", "ncsea", None, 2000, population=40, granularities=[62**0.625])
    wide = solve("PSSOP3", "ncsea-wide", lambda _: np.float32([0.25]), 2000, actions="continuous")
    assert (wide.history[-1].state, wide.history[-1].action) == (paper.history[-1].state, 0.25)


@pytest.mark.parametrize("decisions", [10, None])
@pytest.mark.parametrize("actions", ["discrete", "continuous"])
def test_the_environment_and_solve_give_the_same_run(actions, decisions):
    def choose(observation):
        noise = observation.sum() * 1e4
        return int(noise) % 5 if actions == "discrete" else np.float32([noise % 2 - 1])

    options = {"evaluations": 3050, "actions": actions, "decisions": decisions}
    env = gym.make(WIDE, instance="PSSOP3", **options)
    play(env, choose, seed=7)
    result = solve("PSSOP3", "ncsea-wide", choose, seed=7, **options)
    assert env.unwrapped.result().history == result.history
    assert len({g.action for g in result.history[1:]}) > 2


def test_a_schedule_gives_each_decision_its_action_and_a_callback_ends_a_step():
    history = solve("PSSOP1", "ncsea-wide", "schedule:4,3,2,1,0").history
    assert [g.action for g in history[1:]] == [4] * 24 + [3] * 25 + [2] * 25 + [1] * 25 + [0] * 25
    seen = []
    cut = solve(
        "PSSOP1", "ncsea-wide", "random", callback=lambda g: seen.append(g) or len(seen) == 17
    )
    assert (cut.evaluations, cut.history) == (17 * 80, tuple(seen))
    assert solve("PSSOP1", "ncsea-wide", time_limit=1e-6).evaluations == 80


def test_named_policies_with_continuous_actions():
    options = {"evaluations": 2000, "actions": "continuous"}
    drawn = {g.action for g in solve("PSSOP1", "ncsea-wide", "random", **options).history[1:]}
    assert len(drawn) == 10 and -1 < min(drawn) < 0 < max(drawn) < 1
    fixed = solve("PSSOP1", "ncsea-wide", "fixed:many keys", **options)
    assert fixed.history == solve("PSSOP1", "ncsea-wide", "fixed:3", 2000).history


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize(
    "options", [{"actions": "continuous", "decisions": 3}, {"decisions": None}]
)
def test_native_equals_sync_on_a_stream_that_mixes_sizes_kinds_and_budgets(mode, options):
    options = options | {"instance": "train-mix-jobs2+6-evaluations60+130", "population": 10}
    native = gym.make_vec(WIDE, 4, autoreset_mode=mode, threads=2, **options)
    sync = gym.make_vec(WIDE, 4, "sync", {"autoreset_mode": mode}, **options)
    assert data_equivalence(native.reset(seed=1), sync.reset(seed=1), exact=True)
    native.action_space.seed(0)
    for actions in (native.action_space.sample() for _ in range(16)):
        assert data_equivalence(native.step(actions), sync.step(actions), exact=True)
    native.close()


def test_an_episode_has_its_shops_budget_unless_it_is_given_one():
    stream = InstanceStream(jobs=3, evaluations=[500, 900])
    own, given = (gym.make(WIDE, instance=stream, evaluations=e) for e in (None, 700))
    for env, budgets in ((own, {500, 900}), (given, {700})):
        assert {play(env, lambda _: 0, s)[2][-1]["evaluations"] for s in range(8)} == budgets
    assert solve(stream[0], "ncsea-wide").evaluations == stream[0].evaluations
    assert solve(stream[0], "nsga2", evaluations=300).evaluations == 300


def test_features_can_be_named_and_follow_their_formulas():
    def scaled(value, small, large):
        return math.log(1 + value / small) / math.log(1 + large / small)

    names = ["generations", "key spread", "route length", "operations", "hypervolume", "last gain"]
    env = gym.make(WIDE, instance=load_instance("PSSOP1"), observation=names, evaluations=4000)
    observations, rewards, infos = play(env, lambda _: 1)
    expected = [scaled(50, 10, 1e4), scaled(12**-0.5, 1e-3, 0.5), scaled(62 / 14, 1, 100)]
    assert observations[0][:3] == pytest.approx(expected, abs=0.005)  # uniform keys
    expected = [scaled(62, 10, 1e4), infos[1]["hypervolume"], scaled(rewards[1], 1e-5, 1)]
    assert observations[1][3:] == pytest.approx(expected)
    assert observations[-1][1] < observations[0][1] - 0.1


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        (WIDE, {"actions": "box"}, "unknown actions"),
        (WIDE, {"decisions": 0}, "decisions must be a whole number"),
        (WIDE, {"granularities": [1]}, "belongs to ncsea and"),
        (WIDE, {"observation": ["progres"]}, "did you mean 'progress'"),
        (WIDE, {"observation": []}, "unknown observation"),
        (WIDE, {"observation": ["stall"], "progress": True}, "says itself"),
        (WIDE, {"instance": "train-evaluations80+900"}, "budget of 80 evaluations is too small"),
        ("PSSOP/Granularity-v0", {"actions": "continuous"}, "belongs to ncsea-wide"),
        ("PSSOP/Operator-v0", {"decisions": 10}, "belongs to ncsea-wide"),
        ("PSSOP/Operator-v0", {"observation": ["key spread"]}, "unknown feature"),
    ],
)
def test_bad_options_name_the_cause(name, options, cause):
    with pytest.raises(PssopError, match=cause):
        gym.make(name, **options)


@pytest.mark.parametrize("action", [1.01, -2, math.nan, math.inf, [0, 0], [], "0", None, True])
def test_a_continuous_action_outside_its_range_is_refused(action):
    with pytest.raises(PolicyError, match="one number from -1 to 1"):
        solve("PSSOP1", "ncsea-wide", lambda _: action, actions="continuous")
