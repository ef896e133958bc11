"""The package as users get it: in a new environment, outside the checkout, without extras."""

import json
import shlex
import subprocess
import sys
import venv

import pytest

from tests.support import ROOT


@pytest.mark.packaging
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_new_environment_trains_solves_and_compares(source, tmp_path):
    def run(command, status=0):
        done = subprocess.run(shlex.split(command), cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(f"'{sys.executable}' -m build --outdir dist '{ROOT}'")
        (package,) = tmp_path.glob("dist/*.whl")
    venv.create(tmp_path / "env", with_pip=True)
    run(f"env/bin/pip install --no-compile --constraint '{ROOT}/constraints.txt' '{package}'")
    assert len(list(tmp_path.glob("env/lib/*/site-packages/pssop_*/py.typed"))) == 2

    pssop = "env/bin/pssop"
    run(f"{pssop} train PSSOP1 --steps 800 --validation-runs 2")
    for options, policy in (
        ("--policy runs/ppo/best.policy", "best.policy"),
        ("--out plan", "shipped"),
    ):
        answer = json.loads(run(f"{pssop} solve PSSOP6 --json {options}").stdout)
        assert (answer["policy"], answer["feasible"]) == (policy, True)
    assert (
        "exact front"
        in run(f"{pssop} compare ncsea-plus ncsea/online-dqn -i PSSOP2 --seeds 2 --jobs 1").stdout
    )
    assert (tmp_path / "plan/plan.html").exists() and (
        tmp_path / "studies/study/report.html"
    ).exists()
    assert "pssop-gym[ortools]" in run(f"{pssop} solve PSSOP1 --algorithm exact", 1).stderr
