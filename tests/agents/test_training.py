import signal

import numpy as np
import pytest
import torch
from scipy import stats
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from pssop_agents import OnlineDQN, SearchVecEnv, train
from pssop_agents.dqn import DQNSettings, QLearner
from pssop_gym import InstanceStream, PssopError, load_policy, solve
from pssop_gym.control.agents import AGENTS
from tests.support import generators

TINY = {
    "instance": "PSSOP1",
    "population": 10,
    "evaluations": 160,
    "envs": 4,
    "validation_runs": 2,
    "threads": 1,
}


DISCRETE_AGENTS = [agent for agent, kinds in AGENTS.items() if "discrete" in kinds]


def one_good_granularity(seed):
    granularities = np.random.default_rng(seed).permutation([1, 30, 40, 50, 60]).tolist()
    return granularities, granularities.index(1)


@pytest.mark.parametrize(("seed", "agent"), list(enumerate(DISCRETE_AGENTS)))
@pytest.mark.slow
def test_every_agent_finds_the_granularity_that_is_clearly_best(seed, agent):
    granularities, best = one_good_granularity(seed)
    policy = train(
        agent,
        instance="PSSOP1",
        granularities=granularities,
        steps=10_000,
        validations=3,
        threads=1,
    )
    runs = [solve("PSSOP1", policy=policy, seed=s) for s in range(40)]
    assert np.mean([g.action == best for run in runs for g in run.history[1:]]) > 0.6
    chance = [
        solve("PSSOP1", "ncsea", "random", granularities=granularities, seed=s) for s in range(40)
    ]
    assert np.mean([run.hypervolume for run in runs]) > np.mean([run.hypervolume for run in chance])


@pytest.mark.parametrize("best", range(5))
def test_the_online_dqn_settles_on_the_only_action_that_gains(best):
    controller, seen, actions = OnlineDQN(), np.full(3, 0.5, np.float32), []
    controller.start(3, 5, seed=best)
    for step in range(200):
        actions.append(controller.act(seen, step / 200))
        reward = 0.02 if actions[-1] == best else 0.0
        controller.learn(seen, actions[-1], reward, seen, False)
    assert np.mean(np.equal(actions[150:], best)) > 0.5  # a third of its actions are still random


@pytest.mark.slow
def test_within_one_long_run_the_online_dqn_takes_it_more_often_than_chance():
    instance, shares = InstanceStream(jobs=40)[0], []
    for seed in range(12):
        granularities, best = one_good_granularity(seed)
        run = solve(
            instance,
            "ncsea",
            "online-dqn",
            12_000,
            seed,
            population=20,
            granularities=granularities,
        )
        shares.append(np.mean([g.action == best for g in run.history[150:]]))
    assert stats.ttest_1samp(shares, 1 / 5, alternative="greater").pvalue < 0.05


def test_the_online_dqn_is_the_papers_and_starts_afresh():
    controller = OnlineDQN()
    a, b = (solve("PSSOP1", "ncsea", policy, 3000) for policy in (controller, controller))
    assert a.history == b.history == solve("PSSOP1", "ncsea", "online-dqn", 3000).history
    assert [layer.weight.shape for layer in controller.learner.layers()] == [
        (10, 4),
        (10, 10),
        (1, 10),
    ]
    assert len(controller.learner.memory) == 1000


def test_the_last_step_does_not_bootstrap():
    learner = QLearner(1, 2, DQNSettings(gamma=0.9), seed=0)
    first, last = np.zeros((1, 1)), np.ones((1, 1))
    for step in range(150):
        learner.learn(first, [step % 2], [0.0], last, [False])
        learner.learn(last, [step % 2], [1.0], first, [True])
    values = learner._values(learner.weights, torch.tensor([[0.0], [1.0]])).detach().numpy()
    assert values == pytest.approx(np.array([[0.9, 0.9], [1, 1]]), abs=0.05)


@pytest.mark.parametrize("agent", AGENTS)
def test_an_interrupted_run_resumes_to_the_same_policy(agent, tmp_path):

    def interrupt(steps, *_):
        if steps == 84:
            signal.raise_signal(signal.SIGINT)

    before, options = generators(), TINY | {"steps": 280, "validations": 1, "seed": 5}
    if agent not in DISCRETE_AGENTS:
        options |= {"environment": "wide", "decisions": None}
    whole = train(agent, **options)
    with pytest.raises(KeyboardInterrupt):
        train(agent, out=tmp_path, callback=interrupt, **options)
    assert load_policy(tmp_path / "best.policy").provenance["steps"] == 84
    seen = []
    resumed = train(out=tmp_path, resume=True, callback=lambda steps, *_: seen.append(steps))
    assert (seen[0], seen[-1]) == (112, 280)
    assert resumed.to_json() == whole.to_json() == (tmp_path / "best.policy").read_text()
    assert generators() == before


def test_the_folder_has_logs_and_the_best_policy_and_is_not_overwritten(tmp_path):
    policy = train(
        "a2c",
        out=tmp_path,
        environment="operator",
        steps=224,
        validations=4,
        hyperparameters={"net_arch": [5]},
        **TINY,
    )
    logs = EventAccumulator(str(tmp_path / "logs")).Reload()
    assert {"episode/return", "episode/final_hypervolume", "actions/4", "train/loss"} < set(
        logs.Tags()["scalars"]
    )
    scores = [event.value for event in logs.Scalars("validation/hypervolume")]
    assert (len(scores), policy.provenance["validation_hypervolume"]) == (
        4,
        pytest.approx(max(scores)),
    )
    assert policy.layers[0].weight.shape == (5, 7)
    assert (
        solve("PSSOP2", policy=tmp_path / "best.policy", evaluations=400).algorithm == "ncsea-plus"
    )
    with pytest.raises(PssopError, match="--resume"):
        train(out=tmp_path)
    with pytest.raises(PssopError, match=r"another seed \(0\)"):
        train(out=tmp_path, resume=True, seed=1)


def test_an_activation_that_no_file_holds_is_trained_with_a_warning():
    with pytest.warns(UserWarning, match="no policy file.*only the activations"):
        policy = train(**TINY, hyperparameters={"activation_fn": torch.nn.Hardtanh})
    assert policy([0.1, 0.2, 0.3]) == policy(np.array([[0.1, 0.2, 0.3]] * 2))[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"agent": "ddpg"}, "unknown agent"),
        ({"hyperparameters": {"gama": 1}}, "did you mean 'gamma'"),
        ({"hyperparameters": {"batch_size": "x"}}, "does not accept"),
        ({"stepz": 1}, "did you mean 'steps'"),
        ({"hyperparameters": {"activation_fn": "tan"}}, "did you mean 'tanh'"),
        ({"callback": 3}, "a callback is"),
    ],
)
def test_bad_options_name_the_cause(options, cause):
    with pytest.raises(PssopError, match=cause):
        train(**TINY, **options)


def test_neighbouring_seeds_share_no_episode_and_no_transition_spans_a_reset():
    starts = set()
    for seed in (0, 1):
        env = SearchVecEnv(num_envs=4, seed=seed, population=10, evaluations=40, observation="raw")
        starts |= set(map(bytes, env.reset()))
        for _ in range(3):
            observations, rewards, done, infos = env.step(np.zeros(4, int))
            starts |= set(map(bytes, observations))
            assert done.all() and not infos[0]["TimeLimit.truncated"]
            assert infos[0]["terminal_observation"] == pytest.approx(infos[0]["state"])
            assert infos[0]["episode"] == {"r": pytest.approx(rewards[0]), "l": 1}
    assert len(starts) == 2 * 4 * 4
