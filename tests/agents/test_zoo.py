"""The docstring's Zoo example, in a process of its own, since the Zoo patches Gymnasium."""

import inspect
import re

import pytest

from pssop_agents import load_zoo_model
from pssop_gym import PolicyError
from tests.support import python

RUN = r"""
import shlex, sys
import torch
from rl_zoo3.train import train
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

training, exporting = shlex.split(sys.argv[1].replace("\\", "")), sys.argv[2]
sys.argv = [*training[3:], "-n", "160", "--env-kwargs", "evaluations:880", "decisions:5"]
train()
from pssop_agents import export_policy, load_zoo_model
exec(exporting)

from pssop_gym import load_policy
run = "logs/ppo/PSSOP-WideGranularity-v0_1/PSSOP-WideGranularity-v0"
policy = load_policy("zoo.policy")
env = VecNormalize.load(run + "/vecnormalize.pkl", make_vec_env(policy.environment))
seen = torch.rand(12).numpy()
shown = torch.tensor(env.normalize_obs(seen))[None]
expected = PPO.load(run + ".zip").policy.get_distribution(shown)
scores = torch.tensor(policy.scores(seen)).log_softmax(0)
print(policy.options["decisions"], torch.allclose(scores, expected.distribution.logits, atol=1e-5))
"""


@pytest.mark.slow
def test_a_zoo_run_exports_with_its_options_and_statistics(tmp_path):
    config, *commands = re.findall(r"(?s)```\w+\n(.*?)```", inspect.getdoc(load_zoo_model))
    (tmp_path / "pssop.yml").write_text(config)
    assert python(RUN, *commands, cwd=tmp_path).stdout.splitlines()[-1] == "5 True"
    with pytest.raises(PolicyError, match="not the folder of one Zoo run"):
        load_zoo_model(tmp_path)
