"""The shortest makespan of public job shops, by ncsea-plus and by PyJobShop's CP-SAT.

It reads them from the folder in PSSOP_PUBLISHED (by default ../shared/benchmarks), with their
best-known.csv. Both solvers get all cores, so it needs an idle machine.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import fmean

from common import QUICK_SECONDS, Experiment, Tables
from pssop_gym import Instance, ScheduledOperation, load_instance, solve
from pssop_gym.output.tables import Table
from pssop_gym.runtime.threads import thread_count
from published import FOLDER, best_known, checked_makespan

EXCESS = "percent over the best known"
Solver = Callable[[Instance, float], Iterable[ScheduledOperation]]


def ours(shop: Instance, seconds: float) -> Iterable[ScheduledOperation]:
    """It stops at the shop's own lower bound, where more time could change nothing."""
    result = solve(shop, time_limit=seconds, callback=lambda now: now.hypervolume >= 1)
    return result.schedules[0].operations


def cp_sat(shop: Instance, seconds: float) -> Iterable[ScheduledOperation]:
    """With PyJobShop's defaults. Building its model is not timed."""
    import pyjobshop

    model, steps = pyjobshop.Model(), []
    machines = {name: model.add_machine() for name in shop.machines}
    for job in shop.jobs:
        own, previous = model.add_job(), None
        for step, operation in enumerate(job.operations, 1):
            task = model.add_task(own)
            for name, duration in operation.machines.items():
                model.add_mode(task, machines[name], int(duration))
            if previous:
                model.add_end_before_start(previous, task)
            previous = task
            steps.append((job.name, step))
    result = model.solve(time_limit=seconds, display=False, num_workers=thread_count(None))
    return [
        ScheduledOperation(*step, shop.machines[task.resources[0]], task.start, task.end)
        for step, task in zip(steps, result.best.tasks, strict=True)
    ]


def taillard(run: Experiment) -> Tables:
    """Taillard's 80 job shops, by jobs × machines: one run a shop, of 10 s on all cores.

    CP-SAT gets the first three of each ten. The shops and the best known makespans are from
    ScheduleOpt/benchmarks (CC BY-SA 4.0).
    """
    best = best_known("taillard")
    sizes: dict[str, list[str]] = {}
    for file in best:
        shop = load_instance(FOLDER / file)
        sizes.setdefault(f"{len(shop.jobs)}×{len(shop.machines)}", []).append(file)
    few = {size: files[:3] for size, files in sizes.items()}
    own = _excess(ours, best, best, run.either(10, QUICK_SECONDS))
    peer = _excess(cp_sat, (f for files in few.values() for f in files), best, run.either(10, 1))
    rows = [
        _row("ncsea-plus, all", own, sizes),
        _row("ncsea-plus, three of each", own, few),
        _row("CP-SAT, three of each", peer, few),
    ]
    yield Table("By size", (EXCESS, *sizes, "mean"), rows)
    yield _by_shop(own, peer)


def brandimarte(run: Experiment) -> Tables:
    """Brandimarte's flexible shops: one run a shop, of 4 s on all cores.

    The shops and the best known makespans are from ScheduleOpt/benchmarks (CC BY-SA 4.0).
    """
    best = best_known("brandimarte")
    own = _excess(ours, best, best, run.either(4, QUICK_SECONDS))
    peer = _excess(cp_sat, best, best, run.either(4, 1))
    rows = [("ncsea-plus", f"{fmean(own.values()):.2f}"), ("CP-SAT", f"{fmean(peer.values()):.2f}")]
    yield Table("Overall", (EXCESS, "mean"), rows)
    yield _by_shop(own, peer)


def _by_shop(own: dict[str, float], peer: dict[str, float]) -> Table:
    rows = [
        (Path(file).stem, f"{own[file]:.2f}", f"{peer[file]:.2f}" if file in peer else "")
        for file in own
    ]
    return Table("By shop", (EXCESS, "ncsea-plus", "CP-SAT"), rows)


def _excess(
    solver: Solver, files: Iterable[str], best: dict[str, int], seconds: float
) -> dict[str, float]:
    found = {}
    for file in files:
        shop = load_instance(FOLDER / file, invent_windows=False)
        makespan = checked_makespan(shop, solver(shop, seconds))
        found[file] = 100 * (makespan / best[file] - 1)
        print(f"{solver.__name__}, {file}: {makespan:g}, best known {best[file]}", flush=True)
    return found


def _row(name: str, excess: dict[str, float], groups: dict[str, list[str]]) -> list[str]:
    means = [fmean(excess[file] for file in files) for files in groups.values()]
    return [name, *(f"{mean:.2f}" for mean in (*means, fmean(means)))]


if __name__ == "__main__":
    Experiment.main(__doc__, "solvers", taillard, brandimarte)
