"""An option of the environments is declared in one place, as the architecture says."""

import shutil

import pytest

from tests.support import ROOT, python

USE_OPTION = """
import pathlib
import gymnasium as gym, pssop_agents, pssop_gym
from pssop_cli.main import app

def pssop(words):
    app(f"{words} --population 12 --evaluations 240".split(), standalone_mode=False)

env = gym.make("PSSOP/Granularity-v0", heavy="all", population=12, evaluations=240)
assert env.unwrapped.heavy == "all" and gym.make_vec(env.spec.id).get_attr("heavy") == ("half",)
pssop("train PSSOP1 --heavy all --steps 9 --envs 1 --validation-runs 1 --out run")
assert pssop_gym.load_policy("run/best.policy").options["heavy"] == "all"
pssop("solve PSSOP1 --algorithm ncsea --heavy all --out result")
pathlib.Path("s.toml").write_text('heavy = "all"\\nseeds = 1\\ncontenders = ["ncsea"]')
pssop("compare s.toml -i PSSOP1 --jobs 1 --out study")
small = {"population": 12, "evaluations": 240}
runs = [pssop_gym.solve("PSSOP1", "ncsea", heavy=heavy, **small) for heavy in ("all", None)]
assert runs[0].history != runs[1].history
assert runs[0].history == pssop_gym.load_result("result").history
assert runs[0].hypervolume == pssop_gym.load_study("study").runs.hypervolume[0]
"""


@pytest.mark.slow
def test_an_option_is_declared_once_and_used_once(tmp_path):
    shutil.copytree(ROOT / "pssop_gym", tmp_path / "pssop_gym")
    line = '"heavy": Option("choice", "How heavy.", choices=("half", "all"))'
    for name, old, new in (
        ("options.py", "OPTIONS = {", f"OPTIONS = {{{line},"),
        ("environments/granularity.py", "options={", 'options={"heavy": "half",'),
        (
            "environments/granularity.py",
            'partial(_listed, options["granularities"])',
            'partial(_listed, [{"half": 30, "all": 60}[options["heavy"]]] * 5)',
        ),
    ):
        file = tmp_path / "pssop_gym" / "control" / name
        file.write_text(file.read_text().replace(old, new))
    assert "Best on validation" in python(USE_OPTION, cwd=tmp_path).stdout
