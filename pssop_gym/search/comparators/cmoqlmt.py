"""CMOQLMT (Ming, Gong and Gao, 2023): Q-learning picks which of three helpers assists."""

import math

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.search.comparators.blend import blend_penalised, novelty, ramp
from pssop_gym.search.comparators.indicator import children_by_angle, select_by_indicator
from pssop_gym.search.comparators.mating import ga, tournament
from pssop_gym.search.comparators.run import Population, Run, Steps
from pssop_gym.search.comparators.spea2 import ALL, NONE, rate, select

_HELPERS = range(3)
_BLEND, _FREE, _INDICATOR = _HELPERS
_EARLY = 0.5  # for this share of the budget every helper evolves; then only the chosen one
_EXPLORATION, _LEARNING_RATE, _DISCOUNT = 0.1, 0.8, 0.9  # of the Q-learning
_RAMP = 10  # how soon the blend turns from diversity to convergence
_FIRST_BATCHES = 3  # PlatEMO sets the blend's first weights when this many populations are paid for


def search(run: Run) -> Steps:
    n, rng = run.size, run.rng
    main, fitness, _ = rate((yield run.random_candidates()), ALL)
    helpers = []
    for _ in _HELPERS:
        helpers.append((yield run.random_candidates()))
    keys = {_FREE: rate(helpers[_FREE], NONE).fitness}
    ideal = helpers[_INDICATOR].f.min(axis=0)
    alpha = ramp(_RAMP * _FIRST_BATCHES * n / run.budget)
    rho, share = run.generations / 2 - _FIRST_BATCHES, 1.0
    q = np.zeros((len(_HELPERS), len(_HELPERS)))
    state = int(rng.integers(len(_HELPERS)))

    def breed(population: Population, key: Floats) -> Floats:
        return ga(run, population.x[tournament(run, n, key)], half=True)

    while (yield main):
        early = run.progress < _EARLY
        explore = rng.random() < _EXPLORATION or np.ptp(q[state]) == 0
        action = int(rng.integers(len(_HELPERS)) if explore else q[state].argmax())
        active = _HELPERS if early else [action]

        # As in PlatEMO, `fitness` is not shuffled along, which affects only early tournaments.
        shuffled = run.shuffled(main) if _BLEND in active else main
        own = yield breed(shuffled if early else main, fitness)
        main = shuffled
        if _BLEND in active:
            gamma = novelty(helpers[_BLEND], main)
            mixed = run.shuffled(helpers[_BLEND])
            helpers[_BLEND], keys[_BLEND], _ = blend_penalised(mixed, n, alpha, gamma, rho)
        pools = {}
        for i in active:
            if i == _INDICATOR:
                children = yield children_by_angle(run, helpers[i], main, ideal, share)
            else:
                children = yield breed(helpers[i], keys[i])
            pools[i] = helpers[i] + children

        main, fitness, places = select(main + own + pools[action], n, ALL)
        reward = (places >= n + len(own)).sum() / len(pools[action])
        q[state, action] += _LEARNING_RATE * (
            reward + _DISCOUNT * q[action].max() - q[state, action]
        )
        state = action

        if _BLEND in active:
            alpha = ramp(_RAMP * run.progress)
            rho = run.generations / 2 - math.ceil(run.spent / n)
            helpers[_BLEND] = blend_penalised(pools[_BLEND], n, alpha, gamma, rho).population
        if _FREE in active:
            helpers[_FREE], keys[_FREE], _ = select(pools[_FREE], n, NONE)
        if _INDICATOR in active:
            ideal = np.minimum(ideal, pools[_INDICATOR].f.min(axis=0))
            helpers[_INDICATOR] = select_by_indicator(pools[_INDICATOR], n, ideal)
        share = max(0.0, 1 - run.progress)
    return main
