"""These fail if a shipped policy is swapped for random choice or for a fixed action."""

import numpy as np
import pytest
from scipy import stats

from pssop_gym import InstanceStream, hypervolume, known_front, load_policy, solve


@pytest.mark.slow
def test_the_wide_policy_beats_random_choice_and_every_fixed_action():
    shops = InstanceStream("validation", 28, seed=8).take(60)

    def scores(policy):
        return [solve(s, "ncsea-wide", policy, seed=k).hypervolume for k, s in enumerate(shops)]

    ours = scores(None)
    for other in ("random", *(f"fixed:{action}" for action in range(5))):
        assert stats.ttest_rel(ours, scores(other), alternative="greater").pvalue < 0.01, other


def test_the_wide_policy_was_trained_from_scratch_on_a_mix_and_is_the_default():
    policy = load_policy("shipped:wide")
    assert policy.provenance["trained_on"]["split"] == "train"
    assert all(
        len(policy.provenance["trained_on"][key]) > 1 for key in ("jobs", "kind", "evaluations")
    )
    runs = [solve("PSSOP1", "ncsea-wide", each) for each in (None, "shipped")]
    assert runs[0].history == runs[1].history == solve("PSSOP1", policy="shipped:wide").history
    assert runs[0].policy == "shipped"


@pytest.mark.slow
def test_the_plus_policy_beats_the_best_fixed_action_and_keeps_to_its_timetable():
    shops = InstanceStream("validation").take(12)  # their fronts are proved

    def plus(policy):
        return [solve(s, "ncsea-plus", policy, seed=k) for k, s in enumerate(shops * 3)]

    def gap(runs):
        return 1 - np.mean(
            [r.hypervolume / hypervolume(r.instance, known_front(r.instance)) for r in runs]
        )

    runs = plus(None)
    assert gap(runs) < 0.9 * gap(plus("fixed:explore"))
    # It would take a thousand runs to tell its scores from random choice's, but not its actions.
    actions = np.array([[g.action for g in run.history[1:]] for run in runs])
    assert (actions[:, :12] == 0).mean() > 0.5 and (actions[:, -12:] == 2).mean() > 0.5
