"""Measure ncsea-plus on shops with the rules of a real one.

The `public` part reads instances from the folder in PSSOP_PUBLISHED (by default
../shared/benchmarks), with their best-known.csv. It needs an idle machine.
"""

from statistics import fmean

from common import Experiment, Tables
from pssop_gym import InstanceStream, load_instance, solve
from pssop_gym.output.tables import Table
from published import FOLDER, best_known, checked_makespan
from ruled_shops import with_rules

SECONDS = 2
MIXES = [("release",), ("weight",), ("after",), ("release", "weight", "after")]


def public(run: Experiment) -> Tables:
    """The shortest makespan in 2 s on all cores, against proved optima.

    The assembly shops are by Birgin et al. (2014), and those with changeovers are Fattahi's.
    """
    rows = []
    for kind in ("assembly", "changeovers"):
        optima, gaps = best_known(kind), []
        for file, optimum in list(optima.items())[: run.either(None, 1)]:
            shop = load_instance(FOLDER / file, invent_windows=False)
            result = solve(shop, time_limit=run.either(SECONDS, 0.02))
            gaps.append(checked_makespan(shop, result.schedules[0].operations) / optimum - 1)
        rows.append((kind, len(gaps), gaps.count(0), f"{fmean(gaps):.2%}", f"{max(gaps):.2%}"))
    yield Table("Makespans", ("shops", "count", "optimal", "mean excess", "worst"), rows)


def generated(run: Experiment) -> Tables:
    """Whole fronts on three test shops of 62 operations for each mix of rules, with 5 seeds.

    A score is the hypervolume after 10,000 evaluations, as a share of what `exact` finds in 60 s on
    one core. With changeovers, that seldom finishes its proof.
    """
    rows, stream = [], InstanceStream("test", run.either(14, 2), seed=2)
    for k, rules in enumerate([*MIXES, ("changeovers",)]):
        shops = [with_rules(stream[3 * k + i], rules, i) for i in range(run.either(3, 1))]
        name = "-".join(rules)
        exact = run.compare(f"exact-{name}", ["exact"], shops, 1, time_limit=60).runs
        runs = run.compare(name, ["ncsea-plus"], shops, 5).runs
        shares = runs.hypervolume / runs.instance.map(exact.groupby("instance").hypervolume.max())
        proved = f"{exact.proved.sum()} of {len(exact)}"
        rows.append((", ".join(rules), proved, f"{shares.mean():.4f}", f"{shares.min():.4f}"))
    yield Table("Shares", ("rules", "fronts proved", "mean share", "worst run"), rows)


if __name__ == "__main__":
    Experiment.main(__doc__, "rules", public, generated)
