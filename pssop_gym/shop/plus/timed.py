"""`ncsea-plus` under a time limit: children are bred on all cores, and tabu walks add more."""

import time

import numpy as np

from pssop_gym.kernels.jit import Indices
from pssop_gym.kernels.rng import seeded
from pssop_gym.runtime.threads import ThreadPool
from pssop_gym.search.engine import RunState
from pssop_gym.search.pool import PopulationStats
from pssop_gym.shop.plus.breeding import breed
from pssop_gym.shop.plus.draft import BLOCKS, END, OPTION
from pssop_gym.shop.plus.elite import Elite, Plan
from pssop_gym.shop.plus.engine import PlusEngine, new_workspace
from pssop_gym.shop.plus.operators import Operator
from pssop_gym.shop.timing import write_score

# The time for tabu walks, as a multiple of the time for breeding. Both were set on generated shops.
_WITH_WINDOWS, _WITHOUT = 0.4, 10.0
_LONGEST_TURN = 1.0  # seconds, so that a callback and Ctrl-C are not kept waiting
_CHILDREN_PER_WALK = 20  # with many more walks among them, a population loses its variety


class TimedEngine(PlusEngine):
    """The engine under a time limit: threads breed their share of the children, and then walk.

    The shortest schedule of a thread's tabu walks takes the place of its last child. With many
    threads or few children, only the threads with the shortest schedules replace a child.
    """

    def __init__(self, timing: str, threads: int) -> None:
        super().__init__(timing)
        self.threads = ThreadPool(threads)

    def start(self, run: RunState) -> None:
        super().start(run)
        instance, self.clock = run.problem.instance, run.clock
        others = (new_workspace(instance, self.timing) for _ in range(self.threads.size - 1))
        self.workspaces = [self.workspace, *others]
        if instance.rules:
            self.walking = 0.0
        elif any(job.window for job in instance.jobs):
            self.walking = _WITH_WINDOWS
        else:
            self.walking = _WITHOUT
        self.elite: Elite | None = None
        self.seed = seed = int(self.pool.rng[0])
        self.pools = [self.pool._replace(rng=seeded(seed + k)) for k in range(self.threads.size)]

    def generation(self, slots: Indices, operator: Operator, first: bool) -> PopulationStats:
        stats, pool = super().generation(slots, operator, first), self.pool
        if first and self.walking:  # the walks start from the shorter half
            slots = pool.members.ravel()
            slots = slots[pool.scores[slots, 0].argsort()[: (len(slots) + 1) // 2]]
            blocks = pool.genes[slots, :-1].reshape(len(slots), BLOCKS, -1)
            starts = [Plan(each[END].max(), each[END], each[OPTION]) for each in blocks]
            self.elite = Elite(self.workspace.shop, starts, self.clock, self.seed)
        return stats

    def fill(self, slots: Indices, operator: Operator, first: bool) -> None:
        shares = np.array_split(slots, min(self.threads.size, len(slots)))
        began, ends = time.perf_counter(), []
        plans: dict[int, Plan] = {}  # by thread

        def work(k: int) -> None:
            breed(self.workspaces[k], self.pools[k], shares[k], operator, first)
            if self.elite:
                now = time.perf_counter()
                ends.append(now + min(self.walking * (now - began), _LONGEST_TURN))
                plans[k] = self.elite.run(k, min(ends[0], self.clock.end))

        self.threads.run(work, len(shares))
        most = max(len(slots) // _CHILDREN_PER_WALK, 1)
        for k in sorted(plans, key=lambda k: plans[k].makespan)[:most]:
            self._write(shares[k][-1], plans[k])

    def _write(self, slot: int, plan: Plan) -> None:
        """Store a walk's plan in a slot, as a scored individual without slack or tolerance."""
        shop, pool = self.workspace.shop, self.pool
        pool.genes[slot] = np.concatenate([plan.ends, plan.ends, plan.options, [0]])
        completions = plan.ends[shop.first_operation[1:] - 1].astype(np.int64)
        write_score(shop, completions, pool.scores, slot)
