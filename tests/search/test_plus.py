import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pssop_gym import InstanceStream, hypervolume, known_front, solve
from pssop_gym.shop.plus.engine import PlusEngine
from pssop_gym.shop.plus.operators import OPERATORS
from tests.support import check_result, check_schedule, search_of, shop, shops


def starts_as_early_as_its_order_allows(schedule):
    ready, free = {}, {}
    for o in sorted(schedule.operations, key=lambda o: (o.start, o.end, o.step)):
        if o.start != max(ready.get(o.job, 0), free.get(o.machine, 0)):
            return False
        ready[o.job] = free[o.machine] = o.end
    return True


@settings(max_examples=150)
@given(shops(), st.sampled_from(["waiting", "earliest"]), st.integers(0, 99))
def test_every_child_of_every_operator_is_valid_and_truly_scored(instance, timing, seed):
    engine = PlusEngine(timing)
    search = search_of(instance, engine, 3, seed)
    for action in range(len(OPERATORS)):
        search.step(action)
        for genes, scores in zip(engine.pool.genes, engine.pool.scores, strict=True):
            schedule = engine.decoder(search.problem)(instance, genes)
            check_schedule(instance, schedule)
            assert [schedule.makespan, schedule.penalty] == scores[:2].tolist()
            assert scores[2] == max(schedule.penalty - instance.arrays.limit, 0)


@pytest.mark.parametrize("jobs", [14, 120])
def test_only_waiting_timing_waits(jobs):
    instance = InstanceStream("validation", jobs)[1]
    early, waiting = (solve(instance, timing=t, evaluations=1000) for t in ("earliest", "waiting"))
    check_result(early)
    check_result(waiting)
    assert all(map(starts_as_early_as_its_order_allows, early.schedules))
    assert not all(map(starts_as_early_as_its_order_allows, waiting.schedules))


def test_it_waits_past_the_earliest_makespan_for_windows_far_out():
    routes = [[{"A": 3}, {"B": 2}], [{"B": 4}, {"A": 1}]]
    windows = [(5000, 5010), (9000, 9000)]
    assert solve(shop(*routes, windows=windows)).objectives[[0, -1], 0].tolist() == [6, 9000]
    assert solve(shop(*routes, windows=windows, penalty_limit=0)).objectives.tolist() == [[9000, 0]]


def test_it_chooses_a_slower_machine_when_that_pays():
    instance = shop([{"A": 2, "B": 3}, {"C": 9}], [{"A": 2}, {"D": 10}], windows=[None, None])
    assert solve(instance, evaluations=400).objectives.tolist() == [[12, 0]]


def test_the_default_is_ncsea_plus_with_the_shipped_policy_and_comes_close_to_exact():
    gaps = []
    for instance in InstanceStream("validation").take(6):
        plus, best = solve(instance), hypervolume(instance, known_front(instance))
        assert (plus.algorithm, plus.policy, plus.evaluations) == ("ncsea-plus", "shipped", 10_000)
        gaps.append([1 - run.hypervolume / best for run in (plus, solve(instance, "ncsea"))])
    ours, papers = np.mean(gaps, axis=0)
    assert ours < min(0.015, papers / 10)


def test_the_environment_names_its_actions_and_shows_stagnation():
    env = gym.make("PSSOP/Operator-v0", instance=shop([{"A": 1}]), evaluations=1000)
    assert env.unwrapped.action_names == tuple(OPERATORS)
    env.reset(seed=0)
    progress, stall = np.array([env.step(0)[0] for _ in range(4)]).T[3:5]
    assert progress == pytest.approx([0.4, 0.6, 0.8, 1])
    assert stall == pytest.approx([1 / 5, 2 / 6, 3 / 7, 4 / 8])


def test_no_action_loses_hypervolume():
    history = solve("PSSOP4", policy="cycle:0,2,3,1,4").history
    assert (np.diff([generation.hypervolume for generation in history]) >= 0).all()
