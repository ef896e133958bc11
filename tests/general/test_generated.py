"""The generated problems: their formula beside a plain one, their splits and their variety."""

import math

import numpy as np
import pytest

from pssop_gym import InstanceError
from pssop_gym.control.agents import VALIDATION_SEEDS, validation_score
from pssop_gym.control.solver import solve_quietly
from pssop_gym.general import formula as terms
from pssop_gym.general.streams import ProblemStream
from pssop_gym.problems.loading import load_list, load_one

PROBLEMS = ProblemStream("validation").take(120)


def wave(x):
    return (4 * (x % 1) * (1 - x % 1)) ** 2


def plain_scores(f, x):
    """For one candidate."""
    centre, sine, cosine, chain, weight_1, weight_2, shift = f.variables.T
    p = x[0] ** f.bias
    angle = 2 * np.pi * f.turns * p
    bend = 1 - 8 * (np.roll(x, 1) - 0.5) ** 2
    z = x - (centre + sine * np.sin(angle) + cosine * np.cos(angle) + chain * bend)
    z[0] = 0
    identity, before = np.eye(len(x)), np.eye(len(x), k=-1)
    y = np.linalg.solve(identity - f.drift * before, (identity + f.pull * before) @ z)
    cost = f.square * y**2 + f.cone * abs(y) + f.peaks * wave(f.frequency * y)
    cost += f.funnel * y**2 / (y**2 + f.funnel_width)
    cost = np.minimum(cost, f.trap + (abs(y) - 0.45) ** 2)
    g1, g2 = weight_1[1:] @ cost[1:], weight_2[1:] @ cost[1:]
    height = f.drop * (1 - p**f.curve) + f.ripple * wave(f.ripples * p)
    objectives = (
        p + g1 * (f.added_1 + f.scaled_1 * p),
        height + g2 * (f.added_2 + f.scaled_2 * height),
    )
    g, lack = g1 + g2, (1 - f.fade * p) * shift - z
    by_kind = {
        terms.GAPS: lambda a, b, c, d, e: a - wave(b * p + c),
        terms.BAND: lambda a, b, c, d, e: abs(a * g1 + b * g2 - c) - d,
        terms.EDGE: lambda a, b, c, d, e: a + b * wave(c * p + d) - g,
        terms.ELLIPSE: lambda a, b, c, d, e: 1 - ((p - a) / b) ** 2 - ((g - c) / d) ** 2,
        terms.CEILING: lambda a, b, c, d, e: g - a - b * wave(c * p + d),
        terms.SHELLS: lambda a, b, c, d, e: wave(a * np.log1p(abs(g - b) / c)) - d + e * g,
        terms.HALF_SPACE: lambda a, b, c, d, e: c * lack[int(a)] + d * lack[int(b)],
        terms.EQUALITY: lambda a, b, c, d, e: abs(c * lack[int(a)] + d * lack[int(b)]) - e,
        terms.BALL: lambda a, b, c, d, e: np.mean(lack[1:] ** 2) - a**2,
    }
    return [*objectives, *(max(by_kind[kind](*numbers), 0) for kind, *numbers in f.constraints)]


def test_the_kernel_agrees_with_the_plain_formula_for_every_kind_of_constraint():
    rng = np.random.default_rng(0)
    for problem in PROBLEMS:
        candidates = rng.random((3, problem.n_var))
        expected = [plain_scores(problem.formula(), x) for x in candidates]
        assert np.hstack(problem.scorer()(candidates)) == pytest.approx(np.array(expected))
    assert {kind for p in PROBLEMS for kind in p.formula().constraints[:, 0]} == set(range(9))


def test_a_name_decides_a_problem_in_every_release():
    names = ("general-train-0", "general-validation-7", "general-test-123456")
    middles = [p.scorer()(np.full((1, p.n_var), 0.5))[0][0] for p in map(load_one, names)]
    assert np.ravel(middles) == pytest.approx(
        [1.14255666, 1.51991725, 0.5, 0.633305502, 17.5369181, 23.4256208]
    )


def test_the_splits_share_no_problem():
    problems = load_list(["general-train:40", "general-validation:40", "general-test:40"])
    assert len({p.formula().variables.tobytes() for p in problems}) == 120
    with pytest.raises(InstanceError, match="name one, such as general-test-0"):
        load_one("general-test")


def test_most_can_be_solved_and_no_setting_suits_them_all():
    ignoring, heeding = (
        np.array([solve_quietly(p, policy=f"fixed:{name}").hypervolume for p in PROBLEMS])
        for name in ("equal mix", "equal mix, strict")
    )
    assert (np.maximum(ignoring, heeding) > 0).mean() > 0.8
    assert (ignoring > 1.1 * heeding).mean() > 0.1 and (heeding > 1.1 * ignoring).mean() > 0.1


def test_a_stream_takes_each_budget_in_turn_and_changes_nothing_else():
    problems = load_list("general-test-objectives2+3-evaluations300+usual:4")
    assert [problem.evaluations == 300 for problem in problems] == [True, True, False, False]
    for problem, plain in zip(problems, load_list("general-test-objectives2+3:4"), strict=True):
        assert (problem.box, problem.fingerprint) == (plain.box, plain.fingerprint)
        assert load_one(problem.name).evaluations == problem.evaluations


def test_a_run_that_is_measured_only_after_each_step_is_the_same_run():
    problem = load_one("general-test-3-objectives4")
    measured = solve_quietly(problem, seed=VALIDATION_SEEDS)
    assert len(measured.history) == math.ceil(measured.evaluations / 80)
    assert not np.isnan([each.hypervolume for each in measured.history]).any()
    assert 0 < measured.hypervolume == validation_score([problem], 1)
