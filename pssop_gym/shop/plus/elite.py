"""The tabu walks of a timed run: where each starts, when it ends, and which results are kept."""

import itertools
import math
import threading
import time
from typing import NamedTuple

import numpy as np

from pssop_gym.kernels.jit import Floats
from pssop_gym.kernels.rng import seeded
from pssop_gym.search.budget import Clock
from pssop_gym.shop.arrays import ShopArrays
from pssop_gym.shop.plus.tabu import MOVES, SHORTEST, Walk, advance, new_walk

# Between two looks at the clock, a walk looks at so many operations for each second that is left.
_PACE, _LEAST_WORK, _MOST_WORK = 5e7, 10_000, 500_000
# These were set on generated shops. They multiply the root of the number of moves in a run, so
# that with more time, walks grow both longer and more numerous.
_PATIENCE = 8.0  # a walk ends after so many moves without a new best
_SIZE = 0.006  # for the number of schedules in the elite
_SMALLEST, _LARGEST = 2, 30
_BLEND = (0.3, 0.7)  # how far from one schedule towards another a walk starts


class Plan(NamedTuple):
    makespan: float  # in ticks
    ends: Floats
    options: Floats


class Elite:
    """A few short schedules that differ. A walk starts between two of them, and adds its best."""

    def __init__(self, shop: ShopArrays, starts: list[Plan], clock: Clock, seed: int) -> None:
        self.shop, self.starts, self.clock = shop, starts, clock
        self.rng, self.lock = np.random.default_rng(seed), threading.Lock()
        self.plans: list[Plan] = []
        self.walks: dict[int, Walk] = {}  # by thread
        self.moves = 0
        self.spread = 0.0  # the mean distance between the first plans

    def run(self, thread: int, until: float) -> Plan:
        """Continue a thread's walks until the time `until`. Returns the shortest schedule found."""
        best = None
        with self.lock:
            rng = seeded(int(self.rng.integers(2**63)))
        while best is None or time.perf_counter() < until:
            with self.lock:
                walk = self.walks.get(thread) or self._start()
            before, patience = walk.counters[MOVES], int(_PATIENCE * self._scale())
            work = min(max(_PACE * (until - time.perf_counter()), _LEAST_WORK), _MOST_WORK)
            goes_on = advance(self.shop, walk, rng, int(work), patience)
            if best is None or walk.counters[SHORTEST] < best.makespan:
                best = _best_of(walk)
            with self.lock:
                self.moves += walk.counters[MOVES] - before
                self.walks[thread] = walk
                if not goes_on:
                    self._add(_best_of(self.walks.pop(thread)))
        return best

    def _scale(self) -> float:
        """Return the square root of the run's number of moves, estimated from its pace so far."""
        moves = int(self.moves) / self.clock.share()
        return math.sqrt(min(max(moves, 1e4), 1e18))  # so that the patience fits an int64

    def _size(self) -> int:
        return min(max(round(_SIZE * self._scale()), _SMALLEST), _LARGEST)

    def _start(self) -> Walk:
        if len(self.plans) < max(self._size() - len(self.walks), _SMALLEST):
            _, ends, options = self.starts[self.rng.integers(len(self.starts))]
        else:
            a, b = (self.plans[k] for k in self.rng.choice(len(self.plans), 2, replace=False))
            # Blended times keep every order that the two agree on.
            share = self.rng.uniform(*_BLEND)
            ends = share * a.ends + (1 - share) * b.ends
            options = np.where(self.rng.random(len(ends)) < share, a.options, b.options)
        return new_walk(self.shop, ends, options)

    def _add(self, plan: Plan) -> None:
        """Add a plan. A full elite drops the worse of two plans too alike, or else its worst plan.

        As time runs out, closer plans may stay.
        """
        plans = self.plans = sorted([plan, *self.plans], key=lambda each: each.makespan)
        while len(plans) > self._size():
            pairs = itertools.combinations(range(len(plans)), 2)
            gaps = [(np.abs(plans[a].ends - plans[b].ends).mean(), b) for a, b in pairs]
            self.spread = self.spread or sum(gap for gap, _ in gaps) / len(gaps)
            gap, worse = min(gaps)
            too_alike = gap <= self.spread * (1 - self.clock.share())
            plans.pop(worse if too_alike else -1)


def _best_of(walk: Walk) -> Plan:
    return Plan(
        walk.counters[SHORTEST], walk.best_end.astype(float), walk.best_option.astype(float)
    )
