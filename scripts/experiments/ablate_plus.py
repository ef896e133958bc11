"""Take parts out of ncsea-plus, and see what that costs on validation instances."""

from typing import Any

import joblib
import numpy as np
from scipy import stats

from common import Experiment, Tables
from pssop_gym import Instance, InstanceStream, Job, Operation
from pssop_gym.output.tables import Table
from pssop_gym.search.budget import Budget
from pssop_gym.search.loop import Search
from pssop_gym.shop.plus.engine import PlusEngine
from pssop_gym.shop.plus.operators import OPERATORS, Design
from pssop_gym.shop.problem import ShopProblem

# Each changes the timing, fields of the design, or fields of every operator.
Changes = dict[str, Any]
LARGE: dict[str, Changes] = {
    "waiting": {"timing": "earliest"},
    "reinsertion": {"size": 0.0},
    "machine choice in reinsertion": {"machine_choice": False},
    "ejection": {"ejections": 0.0},
    "niches": {"niche": 0.0},
    "filling gaps": {"reach": 0},
    "packing from the end": {"backward": 0.0},
    "seeds from dispatching rules": {"rule_seeds": 0.0},
}
SMALL: dict[str, Changes] = {
    "learning what is hard to place": {"learning": 0.0},
    "aiming below the parent's makespan": {"shrink": 0.0},
    "aiming nearer to the windows": {"ambition": 0.0},
    "moving the horizon": {"retime": 0.0},
    "waiting that makes other jobs late": {"tolerance": 0},
    "walks towards a shorter makespan": {"walk": 0},
    "favouring novel parents": {"novelty": 0.0},
    "ranking clones last": {"clones_last": False},
}


def hypervolume(instance: Instance, without: list[Changes], budget: int, seed: int) -> float:
    """A run with random actions, so that no policy has been fitted to any variant."""
    changes = {field: value for part in without for field, value in part.items()}

    def changed(settings: Any) -> Any:
        return settings._replace(**{k: v for k, v in changes.items() if k in settings._fields})

    operators = [changed(operator) for operator in OPERATORS.values()]
    engine = PlusEngine(changes.get("timing", "waiting"), changed(Design()), operators)
    search = Search(ShopProblem(instance), engine, Budget(100, budget), seed)
    for action in np.random.default_rng(seed).integers(len(operators), size=budget // 200 - 1):
        search.step(action)
    return search.stats.hypervolume


def losses(
    parts: list[Changes], shops: list[Instance], budget: int, runs: int, jobs: int
) -> list[str]:
    """What each part's absence costs, in percent of a shop's mean, from `runs` on each shop."""
    halves = np.tile(np.arange(runs) % 2, (len(shops), len(parts), 1))
    absent = np.random.default_rng(0).permuted(halves, axis=2).transpose(0, 2, 1)
    absent = absent.reshape(-1, len(parts))
    tasks = (
        joblib.delayed(hypervolume)(
            shops[k // runs], [parts[i] for i in np.flatnonzero(row)], budget, k
        )
        for k, row in enumerate(absent)
    )
    scores = np.reshape(joblib.Parallel(jobs)(tasks), (len(shops), runs))
    loss = 100 * (1 - scores / scores.mean(axis=1, keepdims=True)).ravel()
    x = absent - 0.5
    effects, residual, *_ = np.linalg.lstsq(x, loss)
    freedom = len(loss) - len(parts) - len(shops)
    errors = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * residual / freedom)
    margins = stats.t.ppf(0.975, freedom) * errors
    return [f"{e:+.2f} ± {m:.2f}" for e, m in zip(effects, margins, strict=True)]


def job_shop(seed: int) -> Instance:
    """15 jobs that each visit 15 machines in a random order, and have no due windows."""
    rng = np.random.default_rng(seed)
    routes = (
        [Operation({f"M{machine}": int(rng.integers(1, 100))}) for machine in rng.permutation(15)]
        for _ in range(15)
    )
    return Instance(tuple(Job(f"J{k}", tuple(route)) for k, route in enumerate(routes)))


def ablation(run: Experiment) -> Tables:
    """What `ncsea-plus` loses without each part, in percent of the hypervolume, with 95% intervals.

    Actions are random, and no setting was tuned on these validation shops. The first eight parts go
    one at a time. For the others, every run lacks a random half of them, and a regression tells
    their effects apart. The intervals are not corrected for their number.

    The *horizon* is the time until which jobs may wait, *walks* are the chains of `shorten`, and
    *clones* are schedules with the same two objectives.
    """

    def measure(parts: list[Changes], shops: list[Instance], budget: int, runs: int) -> list[str]:
        if run.quick:
            shops, budget, runs = InstanceStream("validation").take(1), 400, 4 * len(parts)
        return losses(parts, shops, budget, runs, run.jobs or -1)

    # Flexible shops are the hard ones. No setting was tuned on this stream of them.
    flexible = InstanceStream("validation", kind="flexible", seed=1).take(20)
    large = InstanceStream("validation", jobs=226, machines=16, seed=1).take(2)
    columns = []
    for shops, budget, alone, together in (
        (flexible, 10_000, 8, 120),
        (large, 10_000, 6, 24),
        (large, 1000, 20, 100),
    ):
        column = [measure([part], shops, budget, alone)[0] for part in LARGE.values()]
        columns.append(column + measure([*SMALL.values()], shops, budget, together))
    header = (
        "without",
        "20 flexible shops of 62 operations",
        "2 shops of 1,003",
        "those 2, in 1,000 evaluations",
    )
    yield Table("Losses", header, list(zip(LARGE | SMALL, *columns, strict=True)))
    # Ties are common only where the makespan is the one objective.
    shops = [job_shop(seed) for seed in range(5)]
    (loss,) = measure([SMALL["ranking clones last"]], shops, 10_000, 24)
    rows = [("ranking clones last", loss)]
    yield Table("Where ties are common", ("without", "5 job shops without windows"), rows)


if __name__ == "__main__":
    Experiment.main(__doc__, "plus", ablation)
