"""`ncsea-plus` under a time limit. Runs end by a callback or by the walks' own patience."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pssop_gym import InstanceStream, PssopError, compare, solve
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.budget import Clock
from pssop_gym.shop.plus import timed
from pssop_gym.shop.plus.tabu import BEFORE, SHORTEST, advance, new_walk
from pssop_gym.shop.schedule import build_schedule
from tests.support import (
    brute_force_front,
    check_result,
    check_schedule,
    ruled_shops,
    search_of,
    shops,
)


def without_windows(instance):
    return instance.replace(jobs=[replace(job, window=None) for job in instance.jobs])


def job_by_job(instance):
    shop = instance.arrays
    return new_walk(shop, np.arange(len(shop.job_of), dtype=float), shop.first_option[:-1])


def after(generations):
    seen = []
    return lambda generation: seen.append(generation) or len(seen) > generations


@settings(max_examples=300)
@given(shops(), st.integers(0, 99))
def test_every_move_leaves_a_valid_schedule_with_times_as_if_made_afresh(instance, seed):
    shop, walk, rng = instance.arrays, job_by_job(instance), seeded(seed)
    for moves in (1, 1, 1, 5, 20):
        advance(shop, walk, rng, moves * instance.operation_count, 10**6)
        times = walk.length.copy()
        schedule = build_schedule(instance, walk.option, times[BEFORE, :-1])
        check_schedule(instance, schedule)
        assert schedule.makespan >= walk.counters[SHORTEST] / shop.time_scale
        walk.length[:] = 0
        advance(shop, walk, rng, 0, 10**6)
        assert (walk.length == times).all()


@settings(max_examples=60)
@given(shops(3, 2, 3, st.integers(1, 9)))
def test_a_walk_alone_finds_the_shortest_makespan_of_a_tiny_shop(instance):
    instance, walk = without_windows(instance), job_by_job(instance)
    assert not advance(instance.arrays, walk, seeded(0), 10**9, 2000)
    assert walk.counters[SHORTEST] == brute_force_front(instance)[0][0]


def test_a_walk_comes_close_to_the_proved_optimum_of_a_job_shop():
    instance = without_windows(InstanceStream("validation", 10, 6, "classical")[0])
    exact, walk = solve(instance, "exact"), job_by_job(instance)
    advance(instance.arrays, walk, seeded(0), 10**9, 20_000)
    assert exact.proved and 1 <= walk.counters[SHORTEST] / exact.objectives[0, 0] < 1.01


class Hurried(timed.TimedEngine):
    """Its walks have no time, though the run has."""

    def start(self, run):
        super().start(run)
        self.clock = Clock(1e-9)


@settings(max_examples=100)
@given(shops() | shops().map(without_windows) | ruled_shops(), st.integers(1, 7))
def test_every_child_of_every_thread_is_valid_and_truly_scored(instance, threads):
    engine = Hurried("waiting", threads)
    search = search_of(instance, engine, 3, 0)
    for action in (0, 3):
        search.step(action)
        for genes, scores in zip(engine.pool.genes, engine.pool.scores, strict=True):
            schedule = engine.decoder(search.problem)(instance, genes)
            check_schedule(instance, schedule)
            assert [schedule.makespan, schedule.penalty] == scores[:2].tolist()
            assert scores[2] == max(schedule.penalty - instance.arrays.limit, 0)


@pytest.mark.parametrize(
    ("population", "threads", "replaced"), [(100, 1, 1), (100, 2, 2), (100, 200, 10), (4, 8, 1)]
)
def test_only_the_shortest_walks_replace_children(population, threads, replaced, monkeypatch):
    instance, written, walked = InstanceStream("validation", 8)[1], [], []
    engine = Hurried("waiting", threads)
    search = search_of(instance, engine, population, 0, 10**6)
    run = engine.elite.run

    def watched(*arguments):
        walked.append(plan := run(*arguments))
        return plan

    monkeypatch.setattr(engine.elite, "run", watched)
    monkeypatch.setattr(engine, "_write", lambda slot, plan: written.append(plan.makespan))
    search.step(0)
    engine.threads.close()
    assert len(walked) == threads
    assert written == sorted(plan.makespan for plan in walked)[:replaced]


def test_walks_end_and_start_again_between_the_elite():
    instance = without_windows(InstanceStream("validation", 8, 8, "classical")[0])
    engine = Hurried("waiting", 1)
    search_of(instance, engine, 5, 0)
    best = min(engine.elite.run(0, 0).makespan for _ in range(1500))
    assert [plan.makespan for plan in engine.elite.plans][:1] == [best]
    assert len(engine.elite.plans) == 2 and best == solve(instance, "exact").objectives[0, 0]


@pytest.fixture
def breeders(monkeypatch):
    """The number of threads of each timed run on a shop of 62 operations."""
    seen, generation = set(), timed.TimedEngine.generation

    def watched(self, *arguments):
        seen.update([self.threads.size] * (len(self.workspace.shop.job_of) == 62))
        return generation(self, *arguments)

    monkeypatch.setattr(timed.TimedEngine, "generation", watched)
    return seen


def test_threads_say_how_many_breed_and_the_policy_still_steers(breeders):
    result = solve("PSSOP1", policy="cycle:1,2", time_limit=1e99, threads=3, callback=after(4))
    check_result(result)
    assert [g.action for g in result.history] == [None, 1, 2, 1, 2] and breeders == {3}


def test_a_study_keeps_each_run_to_one_thread(breeders, tmp_path, monkeypatch):
    monkeypatch.setattr(Clock, "share", lambda _: 1.0 if breeders else 1e-3)
    study = compare(
        ["ncsea-plus"], "PSSOP1", 2, time_limit=1e99, jobs=1, out=tmp_path, report=False
    )
    assert breeders == {1} and study.runs.hypervolume.min() > 0


def test_with_a_budget_of_evaluations_a_time_limit_changes_nothing(breeders):
    limited, free = (solve("PSSOP1", evaluations=1000, time_limit=t) for t in (1e6, None))
    assert limited.history == free.history and not breeders
    with pytest.raises(PssopError, match="several threads need a time_limit and no budget"):
        solve("PSSOP1", evaluations=1000, time_limit=1, threads=2)
