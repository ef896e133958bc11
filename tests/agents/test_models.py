"""A model gives the run in `solve` that it gives in its own environment, or is refused."""

import threading
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import wrappers
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.maskable.utils import get_action_masks
from sb3_contrib.common.wrappers import ActionMasker, TimeFeatureWrapper
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import SubprocVecEnv, VecFrameStack, VecMonitor, VecNormalize
from torch import nn

from pssop_agents import SearchVecEnv, export_policy
from pssop_agents.generators import borrowed_generators
from pssop_gym import PolicyError, PssopError, compare, load_policy, solve
from tests.support import generators

PAPER, WIDE = "PSSOP/Granularity-v0", "PSSOP/WideGranularity-v0"
BUDGET = {"population": 12, "evaluations": 720}
OPTIONS = BUDGET | {"progress": True}
pytestmark = pytest.mark.filterwarnings("ignore:the .* model has no environment")


@pytest.fixture(autouse=True)
def _own_generators():
    with borrowed_generators():
        yield


def make(**options):
    return gym.make(PAPER, **OPTIONS | options)


def flipped(env):
    return wrappers.TransformObservation(env, lambda x: 1 - x, env.observation_space)


def masked(env):
    return ActionMasker(env, lambda env: np.arange(5) % 3 != env.unwrapped.episode.steps % 3)


def reversed_actions(env):
    return wrappers.TransformAction(env, lambda action: 4 - action, env.action_space)


class Twice(gym.Wrapper):
    def step(self, action):
        outcome = self.env.step(action)
        return outcome if outcome[2] else self.env.step(action)


class Steering(gym.Wrapper):
    """Like the Zoo's `HistoryWrapper`, it sets its spaces on the layer beneath it."""

    def __init__(self, env):
        env.observation_space = gym.spaces.Box(0, 1, (8,))
        env.action_space = gym.spaces.Discrete(4)
        super().__init__(env)

    def reset(self, **options):
        self.last, info = self.env.reset(**options)
        return np.tile(self.last, 2), info

    def step(self, action):
        before, (self.last, *rest) = self.last, self.env.step(action + 1)
        return np.concatenate([before, self.last]), *rest


def parts(now):
    return {"members": now.objectives / 100 - 2, "late": now.progress > 0.5, "spent": now.progress}


PARTS = gym.spaces.Dict(
    members=gym.spaces.Box(-np.inf, np.inf, (12, 2)),
    late=gym.spaces.Discrete(2),
    spent=gym.spaces.Box(0, 1, (1,)),
)


def scramble(network, seed):
    """Large weights: a briefly trained model plays one action, which hides a wrong observation."""
    torch.manual_seed(seed)
    for name, weights in network.named_parameters():
        weights.data.normal_(0, 0.1 if "bias" in name else 1.5)
    return network


def trained(agent, env, kind="MlpPolicy", seed=0):
    settings = {"n_steps": 16, "batch_size": 16, "n_epochs": 1} if "PPO" in agent.__name__ else {}
    small = {"net_arch": [16]} | ({"lstm_hidden_size": 8} if agent is RecurrentPPO else {})
    model = agent(kind, env, seed=0, policy_kwargs=small, **settings).learn(32)
    scramble(model.policy, seed)
    return model


def by_hand(model, seed):
    """The actions of a run in the model's own environment, as SB3's documents would play it."""
    env, memory, taken = model.get_env(), None, None
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    if env.has_attr("update_running_mean"):
        env.env_method("set_wrapper_attr", "update_running_mean", False)
    seed = env.seed(seed)[0]
    seen, done, starts = env.reset(), [False], np.ones(env.num_envs, bool)
    while not done[0]:
        masks = {"action_masks": get_action_masks(env)} if isinstance(model, MaskablePPO) else {}
        actions, memory = model.predict(seen, memory, starts, deterministic=True, **masks)
        seen, _, done, infos = env.step(actions)
        starts, taken = done, infos[0]["hypervolume"]
    return seed, taken


def varied(model):
    """Scrambles the weights until the model's actions vary."""
    for seed in range(1, 40):
        if len({g.action for g in solve("PSSOP1", policy=model, **BUDGET).history[1:]}) > 2:
            return model
        scramble(model.policy, seed)
    raise AssertionError("its actions never vary")


def native():
    return SearchVecEnv(PAPER, 2, threads=1, **OPTIONS)


MODELS = {
    "recurrent": lambda: trained(RecurrentPPO, VecNormalize(native()), "MlpLstmPolicy"),
    "masked": lambda: trained(MaskablePPO, masked(make())),
    "stacked": lambda: trained(PPO, VecFrameStack(VecNormalize(VecMonitor(native())), 3)),
    "stacked by gymnasium": lambda: trained(DQN, wrappers.FrameStackObservation(make(), 3)),
    "timed": lambda: trained(PPO, TimeFeatureWrapper(make(), 30)),
    "spaces set beneath": lambda: trained(
        PPO, VecNormalize(make_vec_env(make, 2, wrapper_class=Steering))
    ),
    "flipped": lambda: trained(PPO, flipped(make())),
    "normalised": lambda: trained(PPO, wrappers.NormalizeObservation(make())),
    "reversed actions": lambda: trained(DQN, reversed_actions(make())),
    "repeated actions": lambda: trained(PPO, Twice(make())),
    "sticky actions": lambda: trained(PPO, wrappers.StickyAction(make(), 0.5)),
    "raw": lambda: trained(
        PPO, VecNormalize(make_vec_env(make, 2, env_kwargs={"observation": "raw"}))
    ),
    "dictionary": lambda: trained(
        PPO, make(observation=parts, observation_space=PARTS), "MultiInputPolicy"
    ),
    "native dictionary": lambda: trained(
        PPO, VecNormalize(SearchVecEnv(PAPER, 2, observation=parts, **BUDGET)), "MultiInputPolicy"
    ),
    "continuous": lambda: trained(
        SAC, flipped(gym.make(WIDE, instance="PSSOP1", actions="continuous", **BUDGET))
    ),
}
EXPORTED = ("normalised", "raw")


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_acts_through_its_wrappers_in_solve_in_a_study_and_in_its_file(kind):
    model = varied(MODELS[kind]())
    runs = dict(by_hand(model, seed) for seed in (3, 4))
    assert {s: solve("PSSOP1", policy=model, seed=s, **BUDGET).hypervolume for s in runs} == runs
    study = compare([model], "PSSOP1", runs, jobs=1, **BUDGET)
    assert dict(study.runs[["seed", "hypervolume"]].itertuples(index=False)) == runs
    if kind in EXPORTED:
        policy = export_policy(model)
        assert {
            s: solve("PSSOP1", policy=policy, seed=s, **BUDGET).hypervolume for s in runs
        } == runs
    else:
        with pytest.raises(PolicyError, match="solve and compare take the model itself"):
            export_policy(model)


def test_wrappers_in_other_processes_count_too():
    def wrapped():
        return masked(flipped(gym.make(f"pssop_gym:{PAPER}", **OPTIONS)))

    env = make_vec_env(wrapped, vec_env_cls=partial(SubprocVecEnv, start_method="fork"))
    model = varied(trained(MaskablePPO, env))
    seed, expected = by_hand(model, 5)
    assert solve("PSSOP1", policy=model, seed=seed, **BUDGET).hypervolume == expected
    env.close()


def test_a_run_leaves_the_model_its_logs_and_the_generators_alone(tmp_path):
    limited = Monitor(wrappers.TimeLimit(make(), 5), str(tmp_path / "log"))
    env = VecNormalize(make_vec_env(lambda: limited))
    model = trained(PPO, env)

    def state():
        episode = env.get_attr("episode")[0]
        return env.obs_rms.count, episode.steps, (tmp_path / "log.monitor.csv").read_text()

    before = state(), generators()
    assert solve("PSSOP2", policy=model, **BUDGET).evaluations == 720
    stopped = solve("PSSOP2", policy=model, callback=lambda g: g.evaluations > 100, **BUDGET)
    assert stopped.evaluations == 120
    assert (state(), generators()) == before and env.training


def test_a_wrapper_that_cannot_be_copied_is_refused():
    env = flipped(make())
    env.lock = threading.Lock()
    with pytest.raises(PolicyError, match="lacks that part"):
        solve("PSSOP1", policy=PPO("MlpPolicy", env))


def reloaded(model, folder, env=None):
    model.save(folder / "model.zip")
    return type(model).load(folder / "model.zip", env)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (MODELS["raw"], "VecNormalize"),
        (lambda: trained(DQN, VecNormalize(native())), "VecNormalize"),
        (MODELS["masked"], "needs a mask"),
        (MODELS["stacked"], "does not fit"),
        (MODELS["normalised"], "does not fit"),
        (lambda: trained(PPO, wrappers.RescaleObservation(make(), 0.0, 1.0)), "behind a wrapper"),
    ],
)
def test_a_model_that_is_loaded_without_what_it_needs_is_refused(model, cause, tmp_path):
    with pytest.raises(PolicyError, match=rf"{cause}.*\.load\(path, env=env\)"):
        solve("PSSOP1", policy=reloaded(model(), tmp_path))


def test_an_off_policy_model_that_is_loaded_with_a_bare_environment_is_not_played_silently(
    tmp_path,
):
    model = reloaded(trained(DQN, VecNormalize(native())), tmp_path, make())
    with pytest.warns(UserWarning, match="force_reset=False"):
        solve("PSSOP1", policy=model, **BUDGET)
    with pytest.raises(PolicyError, match="behind a VecNormalize"):
        solve("PSSOP1", policy=DQN.load(tmp_path / "model.zip", make(), force_reset=False))


@pytest.mark.parametrize("options", [{"observation": "raw"}, {"granularities": [9, 7, 5, 3, 1]}])
def test_a_loaded_model_knows_its_options(options, tmp_path):
    model = trained(PPO, make(**options))
    alone = reloaded(model, tmp_path)
    with pytest.warns(UserWarning, match="taken to have had no wrappers"):
        again = solve("PSSOP1", policy=alone, **BUDGET)
    assert again.history == solve("PSSOP1", policy=model, **BUDGET).history
    with pytest.raises(PolicyError, match=f"trained with {next(iter(options))}"):
        export_policy(alone, env=make())


def test_a_model_from_before_spaces_had_labels_is_known_by_its_bounds(tmp_path):
    model = reloaded(trained(PPO, make(observation="raw")), tmp_path)
    del model.observation_space.pssop_interface, model.action_space.pssop_interface
    with pytest.raises(PolicyError, match='observation="raw"'):
        solve("PSSOP1", "ncsea", model, progress=True)
    assert solve("PSSOP1", "ncsea", model, progress=True, observation="raw").feasible


def test_an_export_with_the_wrong_environment_is_refused(tmp_path):
    plain, scaled = trained(PPO, make()), trained(PPO, VecNormalize(native()))
    scaled.get_env().save(tmp_path / "statistics.pkl")
    right = VecNormalize.load(tmp_path / "statistics.pkl", native())
    assert export_policy(reloaded(scaled, tmp_path), env=right).scaling is not None
    for model, env, cause in [
        (trained(PPO, flipped(make())), make(), "other observations"),
        (plain, gym.make(WIDE), "not PSSOP/Wide"),
        (reloaded(plain, tmp_path), right, "without a VecNormalize"),
        (reloaded(scaled, tmp_path), make(), "behind a VecNormalize"),
        (reloaded(scaled, tmp_path), VecNormalize(native()), "no statistics"),
    ]:
        with pytest.raises(PolicyError, match=cause):
            export_policy(model, env=env)


def test_a_model_that_overrides_predict_is_not_exported():
    class Contrary(PPO):
        def predict(self, *arguments, **options):
            return 4 - super().predict(*arguments, **options)[0], None

    with pytest.raises(PolicyError, match="does not act as its network"):
        export_policy(Contrary("MlpPolicy", make(), seed=0))


def test_a_study_knows_a_model_again_and_notices_other_weights_or_wrappers(tmp_path):
    def study(model):
        return compare(
            {"mine": model}, "PSSOP1", 2, out=tmp_path / "s", report=False, jobs=1, **BUDGET
        )

    model = trained(PPO, wrappers.FrameStackObservation(make(), 2))
    first = study(model)
    again = study(reloaded(model, tmp_path, wrappers.FrameStackObservation(make(), 2)))
    assert (again.warnings, again.rows) == (first.warnings, first.rows)
    for other in (
        reloaded(model, tmp_path, wrappers.FrameStackObservation(flipped(make()), 2)),
        trained(PPO, wrappers.FrameStackObservation(make(), 2), seed=1),
    ):
        with pytest.raises(PssopError, match="a different contender named 'mine'"):
            study(other)


@pytest.mark.parametrize("exported", [False, True])
def test_sampling_follows_the_probabilities_and_the_seed(exported):
    model = PPO("MlpPolicy", make(), seed=0)
    chances = torch.tensor([0.5, 0.3, 0.2, 1e-9, 1e-9])
    model.policy.action_net.weight.data.zero_()
    model.policy.action_net.bias.data = chances.log()
    policy = export_policy(model) if exported else model

    def actions(seed):
        run = solve("PSSOP1", policy=policy, seed=seed, sample=True, population=4, evaluations=4000)
        return [generation.action for generation in run.history[1:]]

    first = actions(1)
    assert actions(1) == first
    assert actions(2) != first
    assert np.bincount(actions(3), minlength=5) / 499 == pytest.approx(chances.numpy(), abs=0.07)
    study = compare([{"policy": policy, "sample": True}], "PSSOP1", 1, jobs=1, **BUDGET)
    assert (
        study.runs.hypervolume[0]
        == solve("PSSOP1", None, policy, sample=True, **BUDGET).hypervolume
    )


def test_what_has_no_probabilities_is_not_sampled():
    for policy in ("random", export_policy(DQN("MlpPolicy", make()))):
        with pytest.raises(PolicyError, match="sampled"):
            solve("PSSOP1", "ncsea", policy, sample=True)


class Functional(nn.Module):
    def __init__(self):
        super().__init__()
        self.last, self.first = nn.Linear(16, 5, bias=False), nn.Linear(4, 16)

    def forward(self, x):
        return self.last(nn.functional.dropout(self.first(x).relu(), 0.5, self.training)).softmax(
            -1
        )


class Residual(Functional):
    def forward(self, x):
        return self.last(self.first(x).relu() + x[:, :1])


ACTIVATIONS = "ReLU LeakyReLU ELU Tanh Sigmoid SiLU GELU Softplus Mish SELU Identity"


@pytest.mark.parametrize("kind", [*ACTIVATIONS.split(), "functional"])
def test_a_plain_network_exports(kind, tmp_path):
    network = Functional()
    if kind != "functional":
        network = nn.Sequential(nn.Linear(4, 16), getattr(nn, kind)(), nn.Linear(16, 5))
    export_policy(scramble(network, 0), tmp_path / "my.policy", env=make())
    policy, seen = load_policy(tmp_path / "my.policy"), torch.randn(200, 4) * 2
    assert network.training
    scores = torch.tensor(np.array([policy.scores(row) for row in seen.numpy()]))
    expected = network.eval()(seen).detach().numpy()
    assert (scores.softmax(1) if kind == "functional" else scores).numpy() == pytest.approx(
        expected, abs=1e-4
    )


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (Residual(), "what follows linear layer 1"),
        (nn.Sequential(nn.Linear(4, 8), nn.LeakyReLU(0.3), nn.Linear(8, 5)), "default settings"),
        (nn.Sequential(nn.LayerNorm(4), nn.Linear(4, 5)), "before the first"),
        (nn.Linear(3, 5), r"shape \(4,\)"),
        (nn.Linear(4, 6), "6 outputs"),
        (nn.ModuleDict({"actor": nn.Linear(4, 5)}), "give the actor"),
    ],
)
def test_a_network_that_no_file_can_hold_is_refused(network, cause):
    with pytest.raises(PolicyError, match=cause):
        export_policy(network, env=make())


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_a_network_takes_along_the_statistics_and_clipping_of_gymnasiums_vector_wrappers(mode):
    envs = wrappers.vector.NormalizeObservation(gym.make_vec(PAPER, 3, mode, **OPTIONS))
    envs.reset(seed=0)
    for _ in range(20):
        envs.step([0, 1, 2])
    clipped = wrappers.vector.TransformObservation(envs, lambda x: x.clip(-3, 3))
    mean, deviation, clip = export_policy(nn.Linear(4, 5), env=clipped).scaling
    assert (mean, deviation, clip) == (
        pytest.approx(envs.obs_rms.mean),
        pytest.approx(np.sqrt(envs.obs_rms.var + 1e-8)),
        3,
    )
