"""The tabu search, compiled with Numba's bounds checking, on a clock that counts turns."""

import json
import os

import pytest

from tests.support import ROOT, python

RUN = """
import json
from dataclasses import replace

import numpy as np

from pssop_gym import InstanceStream
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.budget import Clock
from pssop_gym.shop.plus.elite import Elite, Plan
from pssop_gym.shop.plus.tabu import advance, new_walk
from pssop_gym.shop.schedule import build_schedule
from tests.support import check_schedule

TURNS = 3000


class TurnClock(Clock):
    turn = 1

    def share(self):
        return self.turn / TURNS


class WatchedElite(Elite):
    too_alike = 0

    def _add(self, plan):
        shortest = sorted([plan, *self.plans], key=lambda each: each.makespan)
        super()._add(plan)
        # Only the rule for plans that are too alike drops one while a worse one stays.
        self.too_alike += len(self.plans) < len(shortest) and self.plans[-1] is shortest[-1]


too_alike = []
for instance in (InstanceStream("validation", 8, 8, "classical")[0], InstanceStream()[1]):
    instance = instance.replace(jobs=[replace(job, window=None) for job in instance.jobs])
    shop, clock = instance.arrays, TurnClock()
    start = Plan(np.inf, np.arange(len(shop.job_of), dtype=float), shop.first_option[:-1])
    elite = WatchedElite(shop, [start], clock, 0)
    for clock.turn in range(1, TURNS):
        elite.run(clock.turn % 2, 0)
    for plan in elite.plans:
        check_schedule(instance, build_schedule(instance, plan.options, plan.ends))
    too_alike.append(elite.too_alike)

# The same kernel, on an array that is too short, and that only its inner functions index.
walk = new_walk(shop, start.ends, start.options)
try:
    advance(shop._replace(machine=shop.machine[:1]), walk, seeded(0), 10**5, 100)
    caught = False
except IndexError:
    caught = True
print(json.dumps([too_alike, caught]))
"""


@pytest.mark.slow
def test_walks_stay_within_their_arrays_while_the_elite_keeps_its_variety(tmp_path):
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    too_alike, caught = json.loads(python(RUN, cwd=ROOT, env=os.environ | checked).stdout)
    assert min(too_alike) > 0 and caught
