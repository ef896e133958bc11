"""Three to ten objectives, their names, and those that are maximised."""

import itertools
import json

import gymnasium as gym
import moocore
import numpy as np
import pytest
from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.indicators.hv import HV

from pssop_agents import train
from pssop_gym import (
    ALGORITHMS,
    NCSEA,
    Problem,
    PssopError,
    compare,
    load_result,
    load_study,
    plot_front,
    plot_median_fronts,
    save_result,
    solve,
)
from pssop_gym.control.episode import Episode
from pssop_gym.control.interface import Interface
from pssop_gym.general.streams import ProblemStream
from pssop_gym.own.records import name_of
from pssop_gym.problems.loading import load_list, load_one
from pssop_gym.search.budget import Budget
from pssop_gym.search.hypervolume import front_of, hypervolume_of

TAKERS = ["ncsea", "ncsea1", "ncsea2", "ncsea-wide", "ncsea-general", "nsga2", "random-search"]
QUIET = {"jobs": 1, "report": False, "population": 12, "evaluations": 240}


def simplex(count, **more):
    """Its front is where the objectives sum to 1, and the first is at least 0.05."""

    def function(x):
        place = x[:, :count] + 1e-9
        f = place / place.sum(axis=1, keepdims=True) + x[:, count:] ** 2
        return f, 0.05 - f[:, 0]

    return Problem(function, np.zeros(count + 1), 1, name=f"simplex {count}", **more)


def boxed(count):
    return simplex(count, ideal=[0] * count, reference=[1.5] * count)


def dominates(a, b):
    return (a <= b).all() and (a < b).any()


def by_inclusion_and_exclusion(points):
    groups = (g for n in range(len(points)) for g in itertools.combinations(points, n + 1))
    return sum((-1) ** (len(g) + 1) * np.prod(1 - np.max(g, axis=0)) for g in groups)


@pytest.mark.parametrize("count", [2, 3, 5, 6, 10])
def test_fronts_and_hypervolumes_agree_with_brute_force(count):
    points = np.random.default_rng(count).integers(5, size=(9, count)) / 10
    points[3] = points[0]
    unbeaten = {tuple(p) for p in points if not any(dominates(q, p) for q in points)}
    assert list(map(tuple, points[front_of(points)])) == sorted(unbeaten)
    signs = np.where(np.arange(count) % 2, -3.0, 2.0)
    measured = hypervolume_of(points * signs + 7, (*np.full(count, 7.0), *(signs + 7)))
    tolerance = 1e-9 if count <= 5 else 0.03
    assert measured == pytest.approx(by_inclusion_and_exclusion(points), rel=tolerance)


@pytest.mark.parametrize("algorithm", [*TAKERS, NCSEA, NSGA3(np.eye(3))], ids=name_of)
def test_an_algorithm_keeps_every_objective(algorithm):
    problem = boxed(3)
    options = {} if isinstance(algorithm, NSGA3) else {"population": 12}
    result = solve(problem, algorithm, evaluations=600, **options)
    f, g = problem.function(result.variables)
    assert f == pytest.approx(result.objectives) and (g <= 0).all()
    assert not any(dominates(a, b) for a in f for b in f)
    assert result.hypervolume == pytest.approx(HV(ref_point=np.full(3, 1.5))(f) / 1.5**3)
    assert result.history[-1].hypervolume == pytest.approx(result.hypervolume)
    if algorithm != "ncsea2":  # whose population heeds only the last objective
        assert len(front_of(f[:, :2])) < len(f) or len(f) <= 3
        assert result.hypervolume > result.history[0].hypervolume


@pytest.mark.parametrize("algorithm", sorted({*ALGORITHMS} - {*TAKERS, "ncsea-plus", "exact"}))
def test_the_others_say_so_at_the_first_answer(algorithm):
    calls = []
    problem = Problem(lambda x: calls.append(len(x)) or x, [0] * 4, 1, name="four")
    with pytest.raises(PssopError, match=f"{algorithm} takes only two objectives, and four has 4"):
        solve(problem, algorithm)
    assert calls == [3]
    with pytest.raises(PssopError, match="takes only two"):
        compare([algorithm], simplex(3), 1, **QUIET)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Problem(lambda x: x[:, :1], [0, 0], 1), "2 to 10 objectives .* is 1"),
        (lambda: Problem(lambda x: x, [0] * 11, 1), "2 to 10 objectives .* is 11"),
        (lambda: Problem("pymoo:sphere"), "2 to 10 objectives .* pymoo:sphere has 1"),
        (lambda: Problem("pymoo:dtlz2:n_obj=11,n_var=20"), "has 11"),
        (lambda: simplex(3, objectives=["a", "b"]), "it has 3 objectives, where it should have 2"),
        (lambda: simplex(3, ideal=[0, 0]), "where it should have 2"),
        (lambda: simplex(3, ideal=[0, 0], objectives="abc"), "list of names"),
        (lambda: simplex(3, ideal=[0, 0], reference=[1] * 3), "ideal has 2, reference has 3"),
        (lambda: simplex(3, objectives=["a", "a", "b"]), "same name"),
        (lambda: simplex(3, maximize=["a"]), "names that objectives= has"),
        (lambda: simplex(3, maximize=[0, 1, 0]), "distinct positions"),
        (lambda: simplex(3, maximize=[3]), "position 3"),
        (lambda: simplex(2, objectives=["a", "b"], maximize="c"), "unknown objective 'c'"),
        (lambda: simplex(2, maximize=[1], ideal=[0, 0], reference=[1, 1]), "or above it"),
    ],
)
def test_a_wrong_number_or_name_is_refused(make, words):
    with pytest.raises(PssopError, match=words):
        solve(make(), evaluations=100)


def plain_survivors(scores, size):
    """Whole fronts, and then the most crowded one by one. Repeats rank behind their first."""
    feasible = [i for i in range(len(scores)) if scores[i, -1] == 0]
    if len(feasible) <= size:
        return sorted(range(len(scores)), key=lambda i: scores[i, -1])[:size]
    f, kept = scores[:, :-1], []
    while len(kept) < size:
        left = [i for i in feasible if i not in kept]
        front = [
            j
            for j in left
            if not any((f[i] <= f[j]).all() and (i < j or (f[i] < f[j]).any()) for i in left)
        ]
        scale = np.ptp(f[front], axis=0)
        while len(kept) + len(front) > size:
            gaps = (f[front][:, None] - f[front]) / scale
            squares = np.minimum((gaps.clip(0) ** 2).sum(2), 0.3 * (gaps**2).sum(2)) + 1e-4
            np.fill_diagonal(squares, np.inf)
            del front[(squares**-2.0).sum(axis=0).argmax()]
        kept += front
    return kept


@pytest.mark.parametrize(("count", "feasible"), [(3, 1.0), (4, 0.5), (10, 0.1)])
def test_the_compiled_selection_is_the_plain_one(count, feasible):
    rng = np.random.default_rng(count)

    def noise(x):
        return rng.random((len(x), count)), rng.random(len(x)) - feasible

    episode = Episode(Problem(noise, [0, 0], 1), Interface.of("PSSOP/General-v0"), Budget(9), 0)
    pool = episode.engine.pool
    for _ in range(20):
        slots = np.concatenate([pool.children, pool.members[0]])
        episode.step(0)
        assert sorted(slots[plain_survivors(pool.scores[slots], 9)]) == sorted(pool.members[0])


@pytest.mark.parametrize("count", [3, 5])
def test_the_default_finds_an_even_front(count):
    f = solve(simplex(count), evaluations=6000).objectives
    gaps = np.linalg.norm(f[:, None] - f, axis=2) + np.eye(len(f))
    assert len(f) == 40 and np.median(f.sum(axis=1)) < 1.02
    assert gaps.min() > 0.3 * gaps.min(axis=1).mean()


@pytest.mark.parametrize("count", [2, 3, 7])
def test_maximising_the_negative_is_minimising_with_the_users_signs(count, tmp_path):
    plain, signs = boxed(count), np.where(np.arange(count) == 1, -1.0, 1.0)
    names = ["mass", "$life$", *"abcde"][:count]

    def mirrored(x):
        f, g = plain.function(x)
        return f * signs, g

    box = {"ideal": 0 * signs, "reference": 1.5 * signs}
    mine = Problem(mirrored, plain.lower, 1, objectives=names, maximize=["$life$"], **box)
    ours, usual = (solve(each, evaluations=300) for each in (mine, plain))
    assert (ours.objectives == usual.objectives * signs).all() and ours.history == usual.history
    save_result(ours, tmp_path)
    stored, fields = load_result(tmp_path), json.loads((tmp_path / "result.json").read_text())
    assert (stored.objectives == ours.objectives).all() and stored.instance.box == mine.box
    assert fields["hypervolume_is_estimate"] == ("estimated" in repr(stored)) == (count > 5)
    table = np.loadtxt(tmp_path / "front.csv", delimiter=",", skiprows=1)
    assert (table[:, 1 : count + 1] == ours.objectives).all()
    assert (tmp_path / "front.csv").read_text().startswith(f"point,{','.join(names)},x[0]")
    ax = plot_front(stored, Figure().add_subplot())
    labels = [
        ax.get_ylabel().replace("\n", " "),
        *(text.get_text().replace("\n", " ") for text in ax.get_xticklabels()),
    ]
    assert "$life$ (maximised)" in labels and (ax.name == "3d") == (count == 3)

    front = usual.objectives
    shown = []
    studies = [
        compare(["ncsea-general", "nsga2"], problem, 2, metric="igd+", out=tmp_path / k, **QUIET)
        for k, problem in (
            ("mine", Problem(mirrored, plain.lower, 1, maximize=1, front=front * signs)),
            ("usual", Problem(plain.function, plain.lower, 1, front=front)),
        )
    ]
    assert studies[0].runs["igd+"].tolist() == pytest.approx(studies[1].runs["igd+"].tolist())
    found = studies[1].finished("nsga2")[0]["front"]
    assert studies[1].scores("nsga2")[0, 0, 0] == pytest.approx(moocore.igd_plus(found, front))
    assert (studies[0].runs["best_objective 2"] == -studies[1].runs["best_objective 2"]).all()
    again = load_study(tmp_path / "mine", metric=lambda f: shown.append(f) or 0)
    assert not again.scores("nsga2").any() and all((f[:, 1] <= 0).all() for f in shown)
    assert ("estimate" in str(load_study(tmp_path / "mine"))) == (count > 5)
    assert plot_median_fronts(again, "mirrored", Figure().add_subplot()).get_legend()


def test_a_pilot_boxes_a_maximised_objective():
    problem = Problem(lambda x: x @ [[1, 1, 0], [0, -1, 1]], [0, 0], 1, maximize=[1])
    ideal, reference = np.reshape(
        gym.make("PSSOP/General-v0", instance=problem).unwrapped.instances[0].box, (2, 3)
    )
    assert ideal[1] > 1 > 0 > reference[1] and ideal[0] < 0 < 1 < reference[0]


@pytest.mark.parametrize("name", ["General", "Granularity", "WideGranularity", "Custom"])
@pytest.mark.parametrize("count", [3, 6])
def test_an_environment_gives_the_run_of_solve(name, count):
    options = {"population": 6, "evaluations": 130}
    env = gym.make(f"PSSOP/{name}-v0", instance=boxed(count), render_mode="ansi", **options)
    (seen, info), done, paid = env.reset(seed=1), False, 0.0
    action, first = (np.zeros(9) if name == "General" else 0), info["hypervolume"]
    while not done:
        seen, reward, done, _, info = env.step(action)
        paid += reward
        assert seen in env.observation_space
    algorithm = NCSEA if name == "Custom" else env.unwrapped.interface.description.algorithm
    result = solve(boxed(count), algorithm, lambda _: action, seed=1, **options)
    assert result.history == env.unwrapped.result().history
    assert (
        paid == pytest.approx(result.hypervolume - first) and f"objective {count}" in env.render()
    )
    env.unwrapped.render_mode = "rgb_array"
    assert env.unwrapped.render().shape == (480, 640, 3)


def test_generated_streams_take_their_numbers_of_objectives_in_turn():
    problems = load_list("general-test-objectives2+3+10:6")
    assert [len(p.box) // 2 for p in problems] == [2, 3, 10] * 2
    assert problems[3].box == ProblemStream("test")[3].box
    assert load_one(problems[1].name).box == problems[1].box
    assert problems[1].name == "general-test-1-objectives3"
    scores = [solve(p).hypervolume for p in load_list("general-validation-objectives3+4:12")]
    assert np.median(scores) > 0.1 and max(scores) < 1


def test_training_and_a_study_mix_numbers_of_objectives(tmp_path):
    stream = "general-train-objectives2+3"
    policy = train(
        instance=stream, steps=40, envs=4, validation_runs=2, evaluations=200, population=4
    )
    options = QUIET | {"report": True, "population": 4}
    study = compare(
        [policy, "survival"], "general-test-objectives2+3+4:3", 2, out=tmp_path, **options
    )
    assert not study.failures and study.runs.columns.str.startswith("best_").sum() == 4
    assert load_study(tmp_path).rows == study.rows
