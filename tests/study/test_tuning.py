import dataclasses

import numpy as np
import pytest

from pssop_gym import InstanceStream, Interface, PssopError, compare, load_study, solve
from pssop_gym.study import tuning
from tests.support import SMALL

WIDE = Interface.of("PSSOP/WideGranularity-v0")
QUICK = {"jobs": 1, "report": False}


def test_the_best_fixed_action_is_the_clearly_best_and_is_then_what_runs(tmp_path):
    options = {"granularities": [40, 60, 1, 50, 30]}
    contenders = {"tuned": {"policy": "best-fixed", "validation_runs": 40}, "known": "fixed:2"}
    study = compare(contenders, "PSSOP1", 3, algorithm="ncsea", out=tmp_path, **options, **QUICK)
    assert study.choices == load_study(tmp_path).choices == {"tuned": {"policy": "fixed:2"}}
    assert (study.scores("tuned") == study.scores("known")).all()
    assert "| tuned | fixed:2 | 100 |" in str(study)


def test_tuning_sees_only_validation_shops_and_seeds_and_happens_once(tmp_path, monkeypatch):
    seen = []

    def spy(shop, seed, **options):
        seen.append((shop.name, seed, options["population"]))
        return solve(shop, seed=seed, **options)

    monkeypatch.setattr(tuning, "solve_quietly", spy)
    contender = {"policy": "best-fixed", "validation_runs": 10, "populations": [4, 6]}
    settings = {"algorithm": "ncsea-wide", "evaluations": 100, "out": tmp_path} | QUICK
    study = compare([contender], "test-0", 2, train_on=InstanceStream(jobs=5), **settings)
    names, seeds, populations = map(set, zip(*seen, strict=True))
    assert all(name.startswith("validation-") and name.endswith("-jobs5") for name in names)
    assert (min(seeds), populations) == (2**32, {4, 6})
    (choice,) = study.choices.values()
    expected = solve("test-0", "ncsea-wide", evaluations=100, seed=1, **choice)
    assert study.runs.hypervolume[1] == expected.hypervolume
    seen.clear()
    assert len(compare([contender], "test-1", 3, train_on="train-jobs5", **settings).rows) == 6
    assert not seen


def test_the_race_finds_a_near_best_timetable_through_noise(monkeypatch):
    target, rng = np.array([4, 4, 4, 3, 3, 3, 2, 1, 1, 0]), np.random.default_rng(0)

    def loss(policy):
        return np.abs(np.array(policy.removeprefix("schedule:").split(","), int) - target).mean()

    class Noisy:
        def __init__(self, shop, seed, policy, _calls):
            self.hypervolume = rng.normal(-0.04 * loss(policy), 0.04)

    monkeypatch.setattr(tuning, "solve_quietly", Noisy)
    candidates = [{"policy": policy} for policy in tuning.timetables(WIDE)]
    shops = InstanceStream(jobs=1).take(1)
    best = tuning.race(candidates, {}, shops, 600, lambda tasks: ((t, t()) for t in tasks), print)
    assert loss(best["policy"]) <= 0.2
    assert {"schedule:" + ",".join(a * 10) for a in "01234"} < set(tuning.timetables(WIDE))
    short = tuning.timetables(dataclasses.replace(WIDE, decisions=2))
    assert sorted(short) == [f"schedule:{a},{b}" for a in range(5) for b in range(5)]


def test_ncsea_wide_has_population_40_unless_it_is_given_one():
    for given, wide, paper in ((None, 40, 100), (100, 100, 100), (12, 12, 12)):
        study = compare(
            ["ncsea-wide", "random", "ncsea"],
            "PSSOP1",
            1,
            evaluations=900,
            population=given,
            **QUICK,
        )
        assert study.contenders[1] == "ncsea-wide/random"
        assert [row["spent"][0] for row in study.rows.values()] == [2 * wide, 2 * wide, 2 * paper]


def test_shops_keep_their_own_budgets_unless_the_study_has_one():
    shops = "test-jobs3-evaluations300+500:6"
    assert set(compare(["ncsea"], shops, 1, **QUICK).runs.evaluations) == {300, 500}
    assert set(compare(["ncsea"], shops, 1, **SMALL, **QUICK).runs.evaluations) == {240}


def test_one_shop_at_two_budgets_is_two_instances():
    study = compare(["ncsea"], [f"test-0-evaluations{n}" for n in (300, 500)], 2, **QUICK)
    assert study.runs.evaluations.tolist() == [300, 300, 500, 500]


def test_a_study_keeps_the_name_under_which_it_stored_a_generated_shop(tmp_path):
    small, large = (InstanceStream("test", jobs)[0] for jobs in (3, 5))
    compare(["ncsea"], small.replace(name="test-0"), 1, out=tmp_path, **SMALL, **QUICK)
    study = compare(["ncsea"], [small, large], 2, out=tmp_path, **SMALL, **QUICK)
    assert list(study.instances) == ["test-0", "test-0-jobs5"]


@pytest.mark.parametrize(
    ("contender", "cause"),
    [
        ("nsga2/best-fixed", "takes no policy"),
        ("best-fixd", "did you mean 'best-fixed'"),
        ("ncsea/train:sac", "--env wide has them"),
        ("ppo", "write train:ppo"),
        (
            {"algorithm": "ncsea-wide", "policy": "schedule:4,3,2", "decisions": 2},
            "only 2 decisions",
        ),
        ({"algorithm": "ncsea-wide", "agent": "dqn", "actions": "continuous"}, "takes discrete"),
        ({"policy": "best-fixed", "steps": 9}, "steps applies only to a contender with an agent"),
        ({"policy": "random", "populations": [4]}, "applies only to a contender with best-fixed"),
        ({"policy": "best-fixed", "populations": 4}, "must be a list"),
        ({"policy": "best-fixed", "populations": [1]}, "population must be"),
        ({"policy": "best-fixed", "train_on": "train-job3"}, "not a part of a stream's name"),
        ({"algorithm": "ncsea", "policy": "best-timetable", "granularities": [1] * 11}, "up to 10"),
        ({"policy": ["shipped", "shipped:wide"]}, "was trained on PSSOP/WideGranularity-v0"),
        ("mine=nowhere/*.policy", "no such policy file"),
    ],
)
def test_bad_contenders_are_refused_before_anything_is_written(tmp_path, contender, cause):
    with pytest.raises(PssopError, match=cause):
        compare([contender], out=tmp_path / "study")
    assert not (tmp_path / "study").exists()
