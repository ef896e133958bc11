import dataclasses
import itertools
import json

import numpy as np
import pytest
from scipy import stats

from pssop_cli.main import main
from pssop_gym import PssopError, benchmark, load_policy, load_study, solve
from pssop_gym.control.agents import AGENTS
from pssop_gym.control.solver import solve_quietly
from pssop_gym.problems.loading import load_list
from pssop_gym.study import standard
from pssop_gym.study import statistics as st
from pssop_gym.study.ranking import Ranking
from pssop_gym.study.standings import REFERENCE, Entry, Standings
from pssop_gym.study.tracks import TRACKS

WIDE, LONG = TRACKS["wide"], TRACKS["general-long"]
EARLIER_AGENTS = AGENTS.keys() - {"group-ppo"}


def test_the_stored_table_has_every_agent_and_three_groups_and_needs_no_run(monkeypatch):
    monkeypatch.setattr(standard, "compare", None)
    standings = benchmark()
    summary = standings.summary
    assert json.loads(WIDE.stored.read_text())["protocol"] == WIDE.protocol
    assert all(standings.scores(agent).shape == (5, 24, 15) for agent in EARLIER_AGENTS)
    assert all(len(standard.stored_entries(WIDE)[agent].curves) == 5 for agent in EARLIER_AGENTS)
    assert (summary.wins["ppo"], summary.gain["ppo"] > 0.05) == (5, True)
    trios = itertools.combinations(map(set, summary.group), 3)
    assert any(len(a | b | c) == len(a) + len(b) + len(c) for a, b, c in trios)


def test_the_stored_runs_are_those_that_the_package_makes():
    entries = standard.stored_entries(WIDE)
    for name, options in {
        REFERENCE: entries[REFERENCE].choice,
        "best timetable": entries["best timetable"].choice,
        "random choice": {"policy": "random"},
        "shipped policy": {},
        "the paper's setting": {"algorithm": "ncsea"},
    }.items():
        run = solve("test-23-jobs28", seed=14, **{"algorithm": "ncsea-wide"} | options)
        assert run.hypervolume == pytest.approx(entries[name].scores[0, 23, 14], abs=1e-5), name


@pytest.fixture
def short(monkeypatch):
    """The benchmark on a corner of its shops and seeds."""
    changes = {"instances": "test-jobs28:2", "seeds": 3, "steps": 20, "training_seeds": 2}
    monkeypatch.setitem(TRACKS, "wide", WIDE._replace(protocol=WIDE.protocol | changes))
    stored = standard.stored_entries(WIDE)
    corner = {
        name: dataclasses.replace(e, scores=e.scores[:, :2, :3]) for name, e in stored.items()
    }
    monkeypatch.setattr(standard, "stored_entries", lambda _: corner.copy())


def test_policies_and_agents_join_the_table_and_stay_in_its_folder(short, tmp_path):
    for seed in range(2):
        load_policy("shipped:wide").save(tmp_path / f"{seed}.policy")
    benchmark([f"mine={tmp_path}/*.policy"], out=tmp_path / "out", jobs=1)
    agent = {"agent": "a2c", "envs": 2, "validation_runs": 1}
    standings = benchmark({"ppo": agent}, out=tmp_path / "out", jobs=1)
    ours = standings.scores("shipped policy")
    assert standings.scores("mine (yours)") == pytest.approx(ours.repeat(2, axis=0), abs=1e-5)
    assert standings.summary.steps[["ppo", "ppo (yours)"]].tolist() == [20_000, 20]
    assert "mine (yours)" in (tmp_path / "out/standings/table.md").read_text()
    assert str(benchmark(out=tmp_path / "out")) == str(standings)
    assert "ppo (yours)" in [ax.get_title() for ax in standings.plot().axes]


@pytest.mark.parametrize("change", [{"evaluations": 10**5}, {"steps": 1}, {"train_on": "test"}])
def test_a_contender_cannot_change_what_the_benchmark_fixes(change, tmp_path):
    with pytest.raises(PssopError, match=f"the benchmark fixes {next(iter(change))}"):
        benchmark([{"agent": "ppo"} | change], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("trained_on", [{"split": "test"}, ["PSSOP1", "test-3-jobs28"]])
def test_a_policy_that_was_trained_on_test_shops_is_refused(trained_on):
    policy = dataclasses.replace(load_policy("shipped:wide"), provenance={"trained_on": trained_on})
    with pytest.raises(PssopError, match="trained on test shops"):
        benchmark(policy)


def test_two_contenders_share_a_letter_just_if_they_are_not_told_apart():
    rng = np.random.default_rng(0)
    for _ in range(30):
        values = np.sort(rng.uniform(0, 20, 7))[::-1]
        scores = [rng.normal(value, rng.uniform(1, 6), (1, 1, 10)) for value in values]
        ranking, pairs = Ranking(dict(enumerate(scores))), list(itertools.combinations(range(7), 2))
        marks = ranking.groups
        apart = (
            st.holm([stats.ttest_rel(scores[a][0, 0], scores[b][0, 0]).pvalue for a, b in pairs])
            < 0.05
        )
        assert [not set(marks[a]) & set(marks[b]) for a, b in pairs] == apart.tolist()
        assert marks[ranking.order[0]][0] == "a"


def test_a_seed_wins_only_if_it_is_significantly_ahead():
    noise = np.random.default_rng(0).normal(0, 0.01, (5, 4, 20))
    agent = noise[1:] + np.array([0.6, 0.55, 0.5, 0.4])[:, None, None]
    odd = [{"steps": "many", "curve": "steep"}, {"curve": [[1, 2], [3]]}, {"curve": []}]
    summary = Standings({REFERENCE: Entry(noise[:1] + 0.5), "agent": Entry.of(agent, odd)}).summary
    assert (summary.wins["agent"], summary.gain["agent"]) == (2, pytest.approx(0.025, abs=0.005))


@pytest.mark.parametrize(
    "provenance",
    [
        {"validated_on": {"split": "test"}},
        {"validated_on": ["test-0-jobs28"]},
        {"trained_on": ["train-jobs28", "test-jobs28"]},
        {"trained_on": ["renamed"], "shop_fingerprints": ["d990202d624c4f8e"]},
    ],
)
def test_any_use_of_the_test_shops_is_refused(provenance):
    policy = dataclasses.replace(load_policy("shipped:wide"), provenance=provenance)
    with pytest.raises(PssopError, match="on test shops"):
        benchmark([{"policy": [load_policy("shipped:wide"), policy]}])


def test_the_feedback_check_joins_the_table(short, tmp_path):
    standings = benchmark(["mine=schedule:4,1"], feedback=True, out=tmp_path, jobs=1)
    assert standings.feedback.gain["mine (yours)"] == 0
    assert "mine (blind) (yours)" in standings.summary.index
    assert "did not help mine (yours)" in (tmp_path / "standings/table.md").read_text()


def test_the_general_track_has_every_agent_and_the_runs_that_the_package_makes():
    track, standings = TRACKS["general"], benchmark(track="general")
    assert json.loads(track.stored.read_text())["protocol"] == track.protocol
    assert all(standings.scores(agent).shape == (3, 100, 12) for agent in EARLIER_AGENTS)
    assert "test problems" in str(standings) and "shipped policy" in standings.summary.index
    entries = standard.stored_entries(track)
    policies = {name: entries[name].choice["policy"] for name in (REFERENCE, "best timetable")}
    policies |= {"equal mix": "fixed:equal mix", "survival rule": "survival"}
    for name, policy in policies.items():
        runs = [solve_quietly(f"general-test-{k}", policy=policy, seed=5) for k in range(4)]
        stored = entries[name].scores[0, :4, 5]
        assert stored.any() and [run.hypervolume for run in runs] == pytest.approx(stored, abs=1e-5)


def test_the_command_keeps_each_track_in_its_own_folder(tmp_path, monkeypatch, capsys):
    track = TRACKS["general"]
    changes = {"instances": "general-test:2", "seeds": 3}
    corner = {
        name: dataclasses.replace(e, scores=e.scores[:, :2, :3], curves=e.curves[:1])
        for name, e in standard.stored_entries(track).items()
    }
    monkeypatch.setitem(TRACKS, "general", track._replace(protocol=track.protocol | changes))
    monkeypatch.setattr(standard, "stored_entries", lambda _: corner.copy())
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main(["benchmark", "mine=survival", "--track", "general", "--jobs", "1"])
    assert stop.value.code == 0 and "mine (yours)" in capsys.readouterr().out
    with pytest.raises(PssopError, match="belongs to another track"):
        benchmark(["random"], out="studies/benchmark-general")
    scores = load_study("studies/benchmark-general/study").scores("mine")
    assert scores == pytest.approx(corner["survival rule"].scores, abs=1e-5)


@pytest.mark.parametrize(
    "trained_on", [{"split": "test", "family": "general"}, ["general-test-900"]]
)
def test_a_policy_that_was_trained_on_test_problems_is_refused(trained_on):
    provenance = {"trained_on": trained_on}
    policy = dataclasses.replace(load_policy("shipped:general"), provenance=provenance)
    with pytest.raises(PssopError, match="trained on test problems"):
        benchmark(policy, track="general")


def test_a_policy_that_trained_for_too_long_is_listed_but_not_ranked(short):
    policy = load_policy("shipped:wide")
    entries = {
        name: dataclasses.replace(policy, provenance={"steps": steps})
        for name, steps in (("long", 5_000_000), ("fair", 20))
    }
    standings = benchmark(entries, jobs=1)
    groups = standings.summary.group
    assert (groups.index[-1], groups.iloc[-1]) == ("long (yours)", "not ranked")
    assert groups["fair (yours)"] != "not ranked" and "more than the track's 20 steps" in str(
        standings
    )


def test_the_long_track_has_every_agent_and_the_runs_that_the_package_makes():
    standings, entries = benchmark(track="general-long"), standard.stored_entries(LONG)
    assert json.loads(LONG.stored.read_text())["protocol"] == LONG.protocol
    for agent in (*AGENTS, "group-ppo timetable"):
        assert standings.scores(agent).shape == (3, 1200, 2) and len(entries[agent].curves) == 3
    assert standings.summary.group["shipped policy"] == "not ranked"
    assert list(standings.feedback.index) == ["group-ppo"]
    problems = load_list(LONG.protocol["instances"].replace("1200", "12"))
    assert {problem.n_obj for problem in problems} == {2, 3, 4, 5}
    for name, policy in {"survival rule": "survival", "shipped policy": "shipped"}.items():
        runs = [solve_quietly(each, policy=policy, seed=1).hypervolume for each in problems]
        assert runs == pytest.approx(entries[name].scores[0, :12, 1], abs=1e-4)


def test_the_long_track_marks_an_entry_that_broke_a_rule(monkeypatch):
    changes = {"instances": "general-test-objectives2+3:2", "steps": 40, "training_seeds": 1}
    corner = {REFERENCE: Entry(np.full((1, 2, 2), 0.3), algorithm="ncsea-general")}
    monkeypatch.setitem(TRACKS, "general-long", LONG._replace(protocol=LONG.protocol | changes))
    monkeypatch.setattr(standard, "stored_entries", lambda _: corner.copy())
    policy, agent = (
        load_policy("shipped:general"),
        {"agent": "a2c", "envs": 2, "validation_runs": 1},
    )
    standings = benchmark(
        {
            "fair": agent,
            "longer": agent | {"steps": 80},
            "peeked": dataclasses.replace(policy, provenance={"trained_on": ["general-test-1"]}),
            "richer": {"policy": "survival", "evaluations": 30_000},
            "default": "ncsea-general",
        },
        track="general-long",
        jobs=1,
    )
    unranked = standings.summary.query("group == 'not ranked'").index
    assert list(unranked) == [
        f"{name} (yours)" for name in ("longer", "peeked", "richer", "default")
    ]
    for words in ("fixes steps: longer", "on test problems: peeked", "fixes evaluations: richer"):
        assert words in str(standings)


def test_the_long_tracks_groups_pair_the_problems_and_bound_false_discoveries():
    rng = np.random.default_rng(1)
    level = rng.uniform(0, 1, (1, 40, 1))
    scores = [level + rng.normal(k / 150, 0.03, (1, 40, 2)) for k in range(6)]
    names, pairs = [REFERENCE, *"abcde"], list(itertools.combinations(range(6), 2))
    groups = Standings(dict(zip(names, map(Entry, scores), strict=True)), LONG).summary.group
    p = [stats.ttest_rel(scores[a][0].mean(1), scores[b][0].mean(1)).pvalue for a, b in pairs]
    apart = stats.false_discovery_control(p) < 0.05
    assert 0 < apart.sum() < len(pairs)
    assert [not set(groups[names[a]]) & set(groups[names[b]]) for a, b in pairs] == apart.tolist()
