"""Follows the guide to extending, on a copy of the package."""

import shutil

from tests.support import ROOT, code_blocks, python

GUIDE = ROOT / "docs" / "extending.md"
USE = """
import gymnasium as gym, pssop_agents, pssop_gym
envs = gym.make_vec("PSSOP/Coarse-v0", 2)
print(envs.reset(seed=0)[0].shape, envs.single_action_space.n)
pssop_agents.train(environment="coarse", steps=10, envs=2, validation_runs=1, out="run")
study = pssop_gym.compare(["run/best.policy", "fixed:heavy", "halving"], "PSSOP1", 1, jobs=1)
print(*study.contenders, study.runs.hypervolume.min() > 0.3)
print(pssop_gym.solve("PSSOP1", policy="run/best.policy").history[0].evaluations)
"""


def test_an_environment_and_an_algorithm_are_each_a_file_and_a_line(tmp_path):
    shutil.copytree(ROOT / "pssop_gym", tmp_path / "pssop_gym")
    for _, name, code in code_blocks(GUIDE):
        (tmp_path / name).write_text(code)
    for name, table, line in (
        ("control/environments/__init__.py", "ENVIRONMENTS = {", '"coarse": "PSSOP/Coarse-v0"'),
        ("search/comparators/names.py", "COMPARATORS = {", '"halving": Entry("halving", 1)'),
    ):
        assert f"`{line}`" in GUIDE.read_text("utf-8")
        file = tmp_path / "pssop_gym" / name
        file.write_text(file.read_text().replace(table, f"{table}{line},"))
    assert python(USE, cwd=tmp_path).stdout.splitlines() == [
        "(2, 2) 2",
        "best.policy ncsea-coarse/fixed:heavy halving True",
        "60",
    ]
