"""Take each part out of ncsea-plus, and see what that costs on validation instances."""

import argparse
from typing import Any

import joblib
import numpy as np

from pssop_gym import InstanceStream
from pssop_gym.output.tables import Table
from pssop_gym.search.fronts import best_hypervolume
from pssop_gym.search.ncsea import Search
from pssop_gym.search.plus.operators import OPERATORS, Design
from pssop_gym.search.plus.parts import PlusParts
from pssop_gym.search.pool import PARETO, PENALTY
from pssop_gym.study import statistics

# Each changes the timing, fields of the design, or fields of every operator.
WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "waiting": {"timing": "earliest"},
    "moving the horizon": {"retime": 0.0},
    "waiting that makes other jobs late": {"tolerance": 0},
    "reinsertion": {"size": 0.0},
    "machine choice in reinsertion": {"machine_choice": False},
    "filling gaps": {"reach": 0},
    "packing from the end": {"backward": 0.0},
    "walks towards a shorter makespan": {"walk": 0},
    "crossover": {"crossover": 0.0},
    "ranking clones last": {"clones_last": False},
    "seeds from dispatching rules": {"rule_seeds": 0.0},
}
LARGE = InstanceStream("validation", jobs=700, machines=16)


def hypervolumes(
    changes: dict[str, Any], stream: InstanceStream, index: int, seeds: int
) -> list[float]:
    """Runs with random actions, so that no policy has been fitted to any variant."""

    def changed(settings: Any) -> Any:
        return settings._replace(**{k: v for k, v in changes.items() if k in settings._fields})

    instance, found = stream[index], []
    operators = [changed(operator) for operator in OPERATORS.values()]
    for seed in range(1000 * index, 1000 * index + seeds):
        parts = PlusParts(instance, changes.get("timing", "waiting"), changed(Design()), operators)
        search = Search(instance, parts, (PARETO, PENALTY), 100, 10_000, seed)
        for action in np.random.default_rng(seed).integers(len(operators), size=49):
            search.step(action)
        found.append(search.report.hypervolume / (best_hypervolume(instance) or 1))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=16)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    columns = []
    for stream, count, seeds in (
        (InstanceStream("validation"), 12, arguments.seeds),
        (LARGE, 1, 4),
    ):
        tasks = (
            joblib.delayed(hypervolumes)(c, stream, k, seeds)
            for c in WITHOUT.values()
            for k in range(count)
        )
        scores = 100 * np.reshape(
            joblib.Parallel(arguments.jobs)(tasks), (len(WITHOUT), 1, count, seeds)
        )
        whole, *others = map(statistics.mean, scores)
        losses = (whole.minus(other).estimate() for other in others)
        columns.append(
            [
                f"(scores {whole.value:.2f})",
                *("{:+.2f} [{:+.2f}, {:+.2f}]".format(*loss) for loss in losses),
            ]
        )
    header = ("without", "loss on 12 shops of 62 operations", "loss on one of 3,100")
    print(Table("", header, list(zip(WITHOUT, *columns, strict=True))).markdown())


if __name__ == "__main__":
    main()
