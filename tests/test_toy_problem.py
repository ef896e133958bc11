"""The engine, the comparators, the environments and studies need no shop."""

import json

import moocore
import numpy as np
import pytest

from pssop_gym import InstanceError, PssopError, compare, load_study, solve
from tests.support import FIXTURES, ROOT, SMALL, python
from tests.toy import Constr, score

WITHOUT_A_SHOP = """
import json, sys
import gymnasium as gym
import pssop_gym
from tests.toy import Constr

envs = gym.make_vec("PSSOP/Granularity-v0", 2, instance=Constr(), render_mode="ansi")
envs.reset(seed=0)
envs.step(envs.action_space.sample())
assert "ratio" in envs.render()[0]
contenders = ["ncsea", "ncsea/random", "emcmo", {"policy": "best-fixed", "validation_runs": 5}]
study = pssop_gym.compare(
    contenders, Constr(), 2, out=sys.argv[1], algorithm="ncsea", train_on=Constr(),
    population=40, evaluations=4000, jobs=1, feedback=True,
)
(warning,) = study.warnings
assert "best-fixed was trained or chosen on constr" in warning
loaded = [name for name in sys.modules if "pssop" in name and ("shop" in name or "plann" in name)]
print(json.dumps([study.summary["mean"].tolist(), loaded]))
"""


def test_a_toy_runs_through_the_engine_a_comparator_and_a_study_without_loading_the_shop(tmp_path):
    means, loaded = json.loads(python(WITHOUT_A_SHOP, tmp_path, cwd=ROOT).stdout)
    assert loaded == []
    f1 = np.linspace(7 / 18, 1, 2000)
    best = moocore.hypervolume(np.column_stack([f1, np.maximum(7 / f1 - 9, 1 / f1)]), ref=[1.1, 10])
    assert all(0.95 < mean * 11 / best <= 1 for mean in means)
    assert "ratio" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("algorithm", ["ncsea", "ncsea1", "ncsea2", "nsga2"])
def test_a_result_has_the_candidates_of_its_feasible_front(algorithm):
    result = solve(Constr(), algorithm, **SMALL)
    objectives, violations = score(np.array(result.variables))
    assert (objectives == result.objectives).all() and not violations.any()
    assert result.hypervolume == pytest.approx(moocore.hypervolume(objectives, ref=[1.1, 10]) / 11)


def test_a_study_describes_such_a_problem_and_asks_for_it_again(tmp_path):
    options = SMALL | {"out": tmp_path, "jobs": 1, "report": False}
    compare(["ncsea"], [Constr(), "PSSOP1"], 1, **options)
    with pytest.raises(InstanceError, match="constr is needed again"):
        compare(["ncsea"], "PSSOP1", 2, **options)
    assert compare(["ncsea"], Constr(), 2, **options).summary.runs.tolist() == [4]


def test_problem_format_1():
    study = load_study(FIXTURES / "frozen" / "study-3-problem")
    assert study.instances["constr"].box == Constr.box and study.runs.best_ratio.min() > 1


@pytest.mark.parametrize("algorithm", ["ncsea-plus", "exact"])
def test_what_fits_only_shops_says_so(algorithm):
    with pytest.raises(PssopError, match=f"{algorithm} fits only shops, and constr is none"):
        solve(Constr(), algorithm)
