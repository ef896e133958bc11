"""What was released keeps working. The samples are frozen: add new ones beside them."""

import json

import gymnasium as gym
import numpy as np
import pytest

from pssop_gym import InstanceStream, solve
from tests.support import FIXTURES
from tests.surface import surface

FROZEN = FIXTURES / "frozen"
# These now default to None, which stands for the chosen environment's or algorithm's own value.
OWN_DEFAULT = {"instance", "population", "evaluations"}
# Two environments without a seed used to give the same episodes, which was a wrong result.
CORRECTED = {"pssop_agents.SearchVecEnv.__init__": ["seed"]}


def breaks(released, now):
    """How a call that fitted the `released` parameters could fail, or mean something else, now."""
    order = [[n for n, (kind, *_) in p.items() if "POSITIONAL" in kind] for p in (released, now)]
    found = ["order"] * (order[1][: len(order[0])] != order[0])
    for name, (kind, *default) in released.items():
        kept = [[kind, *default], *[[kind, "None"]] * (name in OWN_DEFAULT or not default)]
        found += [name] * (now.get(name) not in kept)
    required = (name for name, (kind, *default) in now.items() if not default and "VAR" not in kind)
    return found + [name for name in required if name not in released]


@pytest.mark.parametrize("file", sorted(FROZEN.glob("surface-*.json")), ids=lambda file: file.stem)
def test_released_names_signatures_and_flags_stand(file):
    released, now = json.loads(file.read_text()), surface()
    assert not released.keys() - now.keys()
    found = {n: b for n, call in released.items() if call and (b := breaks(call, now[n] or {}))}
    assert found.items() <= CORRECTED.items()


def test_a_break_would_be_seen():
    a, b, named = ["POSITIONAL_OR_KEYWORD"], ["POSITIONAL_OR_KEYWORD", "1"], ["KEYWORD_ONLY", "1"]
    released = {"a": a, "b": b}
    assert not breaks(released, released | {"c": named})
    assert breaks(released, {"a": a, "c": b, "b": b}) == ["order"]
    assert breaks(released, {"a": a, "b": [b[0], "2"]}) == ["b"]
    assert breaks(released, {"a": a, "b": named}) == ["order", "b"]
    assert breaks(released, released | {"c": named[:1]}) == ["c"]


@pytest.mark.parametrize(
    ("name", "options", "rows"),
    [run for file in FROZEN.glob("trajectories-*.json") for run in json.loads(file.read_text())],
)
def test_released_environments_keep_their_trajectories(name, options, rows):
    env = gym.make(name, **options)
    seen = [env.reset(seed=11)[0]]
    for step in range(len(rows) - 2):
        shape = env.action_space.shape
        action = np.full(shape, step / 4 - 1, np.float32) if shape else step % 5
        observation, reward, _, _, info = env.step(action)
        seen.append([*observation, reward, info["hypervolume"], info["evaluations"]])
    seen.append(env.reset()[0])
    assert np.concatenate(seen) == pytest.approx(np.concatenate(rows), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "options", "front", "curve"),
    [run for file in FROZEN.glob("runs-*.json") for run in json.loads(file.read_text())],
)
@pytest.mark.filterwarnings("ignore:.*no feasible point")
def test_released_algorithms_keep_their_runs(name, options, front, curve):
    shop = FROZEN / name if name.endswith(".json") else name
    if options.get("policy") == "shipped:general":  # that name has passed to a newer policy
        options = options | {"policy": "shipped:general-v0"}
    result = solve(shop, seed=5, population=20, evaluations=1200, **options)
    assert result.objectives.ravel() == pytest.approx(np.ravel(front))
    assert [g.hypervolume for g in result.history[::4]] == pytest.approx(curve, abs=1e-8)


def test_released_streams_keep_their_shops():
    assert InstanceStream("train")[5].fingerprint == "3e71f54adf02d444"
    assert InstanceStream("test", 28)[1].fingerprint == "d990202d624c4f8e"
    assert InstanceStream("validation", 9, 11, "narrow", 3)[0].fingerprint == "4f5cd92653798b57"
