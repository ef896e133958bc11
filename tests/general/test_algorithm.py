"""ncsea-general: its selection beside moocore, its operators, and what a controller sees."""

import os

import moocore
import numpy as np
import pytest
from scipy import stats

from pssop_gym import Problem, load_policy, solve
from pssop_gym.control.episode import Episode
from pssop_gym.control.interface import Interface
from pssop_gym.control.solver import solve_quietly
from pssop_gym.general import engine as compiled_engine
from pssop_gym.general.generated import GeneratedProblem
from pssop_gym.general.state import COUNT, LENIENCY, OPERATORS, SIZE, settings_of
from pssop_gym.general.streams import ProblemStream
from pssop_gym.search.budget import Budget
from pssop_gym.search.problem import SearchProblem
from tests.support import ROOT, python
from tests.toy import Constr

INTERFACE = Interface.of("PSSOP/General-v0")


def episode_of(problem, population=40, evaluations=4000, seed=0):
    return Episode(problem, INTERFACE, Budget(population, evaluations), seed)


def random_action(rng):
    return tuple(rng.uniform(-1, 1, COUNT + 3).tolist())


def plain_selection(scores, size, quantile):
    """The rows that survive, by moocore's ranks and hypervolume contributions."""
    violations = scores[:, 2]
    allowed = np.inf if quantile >= 1 else 0.0
    if 0 < quantile < 1:
        allowed = np.sort(violations)[int(quantile * len(scores))]
    passed = scores[violations <= allowed]
    if len(passed) <= size:
        return scores[np.argsort(violations)[:size]]
    ranks = moocore.pareto_rank(passed[:, :2])
    last = np.sort(ranks)[size - 1]
    kept, front = passed[ranks < last], passed[ranks == last]
    front = front[np.argsort(front[:, 0])]
    while len(kept) + len(front) > size:
        worth = moocore.hv_contributions(front[:, :2], ref=[9, 9])
        worth[[0, -1]] = np.inf
        front = np.delete(front, worth.argmin(), axis=0)
    return np.vstack([kept, front])


@pytest.mark.parametrize("population", [5, 12, 40])
@pytest.mark.parametrize("feasible", [0.02, 0.5, 1.0])
def test_both_populations_select_as_moocore_does(population, feasible):
    rng = np.random.default_rng(population)

    class Noise(Constr):
        def scorer(self):
            return self.score

        def score(self, x):
            along, away = rng.random((2, len(x)))
            self.latest = np.column_stack([along, 1 - along + 0.1 * away])
            return self.latest, np.maximum(rng.random((len(x), 1)) - feasible, 0)

    search = episode_of(Noise(), population)
    pool, state = search.engine.pool, search.engine.state
    for _ in range(25):
        before = [pool.members[k, : state.sizes[k]].copy() for k in range(2)]
        children = pool.children.copy()
        search.step(random_action(rng))
        sizes, quantiles = (population, int(state.settings[SIZE])), (0, state.settings[LENIENCY])
        for k in range(2):
            candidates = pool.scores[np.concatenate([children, before[k]])]
            expected = plain_selection(candidates, sizes[k], quantiles[k])
            survivors = pool.members[k, : state.sizes[k]]
            assert pool.scores[survivors].tolist() == sorted(expected.tolist())
            assert not set(survivors) & set(pool.children)


def children_of(action, problem="general-validation-1"):
    search = episode_of(GeneratedProblem(problem))
    search.engine.state.settings[:] = settings_of(action, 40)
    children, origins = [], []
    for _ in range(50):
        compiled_engine._breed(
            search.engine.pool, search.engine.state, 80, search.engine.candidates
        )
        children.append(search.engine.candidates.copy())
        origins.append(search.engine.state.origins.copy())
    return search.engine.pool, np.vstack(children), np.concatenate(origins)


def test_an_action_sets_the_mix_and_the_share_of_population_2():
    logits = np.array([0.5, -1, 0, 0.2, -0.3, 0.1])
    _, children, origins = children_of((*logits, 0.0, 0.0, 0.5))
    shares = 0.02 + 0.88 * np.exp(3 * logits) / np.exp(3 * logits).sum()
    assert stats.chisquare(np.bincount(origins % COUNT), shares * len(origins)).pvalue > 0.001
    assert (origins >= COUNT).mean() == 58 / 80  # 5% and three quarters of 90%
    assert children.min() >= 0 and children.max() <= 1


def test_one_variable_changes_one_and_a_difference_is_half_of_one():
    pool, children, origins = children_of((0.0,) * COUNT + (0.0, 0.0, -1.0))
    members = pool.genes[pool.members[0]]
    for child in children[origins == OPERATORS.index("one variable")]:
        assert (child != members).sum(axis=1).min() <= 1
    halves = (members[:, None] - members[None]).reshape(-1, members.shape[1]) / 2
    possible = (members[:, None] + halves[None]).clip(0, 1).reshape(-1, members.shape[1])
    made = children[origins == OPERATORS.index("difference")][:40]
    mutated = [(np.abs(child - possible) > 1e-12).sum(axis=1).min() for child in made]
    assert max(mutated) == 1 and np.mean(mutated) < 0.5


class Rescaled(SearchProblem):
    """A generated problem that is scored from Python, in other units."""

    def __init__(self, problem, units):
        self.name, self.n_var, self.box = problem.name, problem.n_var, problem.box
        self.identity, self.score, self.units = "rescaled", problem.scorer(), units

    def scorer(self):
        def score(x):
            objectives, violations = self.score(x)
            return objectives * self.units, violations * 16.0 ** np.arange(violations.shape[1])

        return score


@pytest.mark.parametrize("index", range(8))
def test_neither_the_run_nor_its_observation_depends_on_units(index):
    problem, rng = ProblemStream("validation")[index], np.random.default_rng(index)
    compiled, rescaled = episode_of(problem), episode_of(Rescaled(problem, [2.0**-40, 2.0**30]))
    while not compiled.done:
        action = random_action(rng)
        compiled.act(action)
        rescaled.act(action)
        seen = compiled.observe()
        assert seen.tolist() == rescaled.observe().tolist()
        assert seen.min() >= 0 and seen.max() <= 1
    assert compiled.engine.population()[0].tolist() == rescaled.engine.population()[0].tolist()


def test_the_signs_of_population_1_are_what_their_names_say():
    episode = episode_of(Constr(), evaluations=1680)  # so that a step is one generation
    before = {tuple(row) for row in episode.engine.population()[0]}
    episode.act((0.0,) * (COUNT + 3))
    genes, objectives, violations = episode.engine.population()
    seen = dict(zip(INTERFACE.features, episode.observe(), strict=True))
    expected = {
        "feasible 1": (violations == 0).mean(),
        "front 1": moocore.is_nondominated(objectives[violations == 0]).sum() / 40,
        "newcomers 1": np.mean([tuple(row) not in before for row in genes]),
        "spread 1": np.log1p(genes.std(axis=0).mean() / 1e-3) / np.log1p(300),
        "widest spread": np.log1p(genes.std(axis=0).max() / 0.01) / np.log1p(50),
    }
    assert {name: seen[name] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert sum(seen[f"success of {name}"] for name in OPERATORS) == pytest.approx(1)


@pytest.mark.parametrize("policy", [None, "fixed:0", "survival"])
def test_it_finds_a_front_that_is_known(policy):
    size, ratio = solve(Constr(), "ncsea-general", policy, 8000).objectives.T
    assert np.maximum(7 / size - 9, 1 / size) == pytest.approx(ratio, rel=0.02)
    assert len(size) == 40 and size.min() < 0.395 and size.max() > 0.99


@pytest.mark.parametrize("constant", [0.0, 1e99])
def test_the_observation_is_finite_where_all_candidates_tie(constant):
    def flat(x):
        return np.full((len(x), 2), constant), np.full((len(x), 1), constant)

    episode = episode_of(Problem(flat, [0], [1], ideal=[0, 0], reference=[1, 1]), 2, 200)
    while not episode.done:
        episode.act((1.0,) * (COUNT + 3))
        assert episode.observe().min() >= 0 and episode.observe().max() <= 1


def test_the_shipped_policy_learned_on_generated_problems_and_beats_the_rules():
    stream = ProblemStream(**load_policy("shipped:general").provenance["trained_on"])
    assert stream.split == "train" and min(stream.evaluations) < 500
    problems = ProblemStream("validation").take(200)

    def scores(policy):
        return [solve_quietly(p, "ncsea-general", policy).hypervolume for p in problems]

    ours = scores(None)
    for other in ("fixed:equal mix", "fixed:equal mix, strict", "survival"):
        assert stats.ttest_rel(ours, scores(other), alternative="greater").pvalue < 0.05, other


BOUNDS_CHECKED = """
import numpy as np
from tests.general.test_algorithm import ProblemStream, episode_of, random_action

rng = np.random.default_rng(0)
for problem in ProblemStream("validation").take(300):
    population = int(rng.choice([2, 3, 8, 9, 40, 100]))
    episode = episode_of(problem, population, 2 * population + int(rng.integers(1, 3000)))
    while not episode.done:
        episode.act(tuple(np.clip(2 * np.array(random_action(rng)), -1, 1).tolist()))
        episode.observe()
print("done")
"""


@pytest.mark.slow
def test_the_kernels_stay_within_their_arrays(tmp_path):
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert python(BOUNDS_CHECKED, cwd=ROOT, env=os.environ | checked).stdout == "done\n"
