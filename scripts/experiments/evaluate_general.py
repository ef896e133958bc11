"""How good and how fast ncsea-general is on public problems with two objectives.

`suites` and `igd` need the package cmo and the folder in PSSOP_PROBLEMS; see public_problems.py.
`speed` needs fcmaes, pymoors and an idle machine. The runs of pymoo's algorithms are slow, and
are kept in --out. measure_many.py does the same for more objectives.
"""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Memory, Parallel, delayed
from pymoo.algorithms.moo.ctaea import CTAEA
from pymoo.algorithms.moo.gde3 import GDE3
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.util.ref_dirs import get_reference_directions
from scipy.stats import gmean

from common import Experiment, Tables
from pssop_gym.control.algorithms import population_of
from pssop_gym.control.solver import solve_quietly
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.tables import Table
from pssop_gym.search import distances
from pssop_gym.search.hypervolume import front_of, hypervolume_of
from pssop_gym.search.problem import corners_of, usual_budget
from pssop_gym.study.statistics import Estimate, Mean, Part, mean, text
from public_problems import PublicProblem, public_problems, published_igd


class Contender(NamedTuple):
    name: str
    algorithm: str = "ncsea-general"
    policy: str | Path | None = None
    seeds: int = 10


DEFAULT = Contender("solve's defaults")
SURVIVAL = Contender("survival", policy="survival")
OURS = (DEFAULT, SURVIVAL, Contender("equal mix", policy="fixed:0"))
POPULATION = population_of(DEFAULT.algorithm, None)  # for every contender
MARGIN = 0.1  # of the best known front's extent, from its worst values to the reference point
# Where measure_general.py leaves the trainings of which one ships.
TRAININGS = Path("studies", "general", "shipped")

Scores = dict[Contender, Floats]  # by problem and seed


def suites(run: Experiment) -> Tables:
    """The public problems with two objectives, at 500 evaluations a variable.

    MW and DAS-CMOP are from pymoo; LIR-CMOP, CF, RCM and CRE from the package `cmo`. CRE21 to
    CRE23 are left out, as they repeat RCM3 to RCM5.
    """
    others = [Contender(name, name, seeds=2) for name in ("ncsea", "cmosma")]
    return suite_tables(run, public_problems(), ("NSGA-II", "GDE3", "C-TAEA"), others)


def igd(run: Experiment) -> Tables:
    """IGD with two objectives, after 100,000 evaluations with a population of 100.

    The published rows are from one unreviewed study (https://github.com/bitpt00/PlatEMO), with
    other reference fronts.
    """
    return igd_tables(run, public_problems(), "published-igd.csv")


def speed(run: Experiment) -> Tables:
    """Times on one core, taken in turns. It needs an idle machine."""
    import general_speed

    return general_speed.tables(run.quick)


def suite_tables(
    run: Experiment,
    problems: list[PublicProblem],
    peers: Sequence[str],
    others: Sequence[Contender] = (),
) -> Tables:
    problems = problems[:: run.either(1, 10)]
    files = sorted(TRAININGS.glob("*/best.policy"))
    trainings = [Contender(f"training {file.parent.name}", policy=file) for file in files]
    rivals = [Contender(f"pymoo {name}", name, seeds=3) for name in peers]
    earlier = Contender("shipped:general-v0", policy="shipped:general-v0")
    contenders = [*OURS, *trainings, earlier, *rivals, *others]
    fronts = _fronts(run, problems, contenders, lambda p: usual_budget(p.n_var), POPULATION)
    scores = {c: np.zeros((len(problems), len(runs[0]))) for c, runs in fronts.items()}
    for k, problem in enumerate(problems):
        best = problem.reference_front()
        if best is None:
            best = np.vstack([front for runs in fronts.values() for front in runs[k]])
        for contender, runs in fronts.items():
            scores[contender][k] = hypervolume_shares(runs[k], best)
    names = np.array([problem.suite for problem in problems])
    groups = {str(name): names == name for name in dict.fromkeys(names)}
    groups["all"] = np.full(len(problems), True)
    yield by_suite(scores, groups)
    yield against(scores, groups, [SURVIVAL], "the survival rule")
    yield against(scores, groups, rivals, "pymoo")
    yield by_problem("Hypervolume by problem", problems, scores)


def igd_tables(run: Experiment, problems: list[PublicProblem], file: str) -> Tables:
    published = published_igd(file)
    problems = [problem for problem in problems if problem.name in published]
    assert all(p.n_var == published[p.name].pop("variables") for p in problems)
    fronts = _fronts(run, problems, OURS, lambda _: 100_000, 100)
    references = [problem.reference_front() for problem in problems]
    scores = {
        contender: np.array(
            [[igd_of(front, best) for front in runs[k]] for k, best in enumerate(references)]
        )
        for contender, runs in fronts.items()
    }
    rows = [igd_row(contender.name, each) for contender, each in scores.items()]
    for name in published[problems[0].name]:
        values = np.array([[published[problem.name][name]] for problem in problems])
        scores[Contender(f"{name}, as published")] = values
        rows.append((f"{name}, as published", "", "", f"{gmean(values[:, 0]):.4f}"))
    yield Table(
        "IGD",
        ("contender", "seeds", "runs with nothing feasible", "geometric mean"),
        rows,
        f"Over {len(problems)} problems, of the mean IGD of the runs that found a feasible "
        "point. The 95% interval is from the seeds, by the jackknife.",
    )
    yield by_problem("IGD by problem", problems, scores)


def _fronts(
    run: Experiment,
    problems: list[PublicProblem],
    contenders: Sequence[Contender],
    budget: Callable[[PublicProblem], int],
    size: int,
) -> dict[Contender, list[list[Floats]]]:
    """The final front of each run, by contender, problem and seed."""
    kept = Memory(run.out, verbose=0).cache(_front)
    keys = [
        (c, p, seed) for c in contenders for p in problems for seed in range(run.either(c.seeds, 2))
    ]
    tasks = (
        delayed(kept if c.name.startswith("pymoo") else _front)(
            c, p.name, run.either(budget(p), 200), size, seed
        )
        for c, p, seed in keys
    )
    fronts: Any = {contender: [[] for _ in problems] for contender in contenders}
    for (contender, problem, _), front in zip(keys, Parallel(run.jobs or -1)(tasks), strict=True):
        fronts[contender][problems.index(problem)].append(front)
    return fronts


def _front(contender: Contender, name: str, evaluations: int, size: int, seed: int) -> Floats:
    """pymoo's algorithms have their defaults, and as many directions as members."""
    (problem,) = (p for p in (*public_problems(), *public_problems(many=True)) if p.name == name)
    algorithm: Any = contender.algorithm
    if algorithm in ("NSGA-III", "C-TAEA"):
        algorithm = (CTAEA if algorithm == "C-TAEA" else NSGA3)(
            directions(problem.original.n_obj, size)
        )
    elif algorithm in ("NSGA-II", "GDE3"):
        algorithm = (GDE3 if algorithm == "GDE3" else NSGA2)(size)
    population = size if isinstance(algorithm, str) else None
    with np.errstate(all="ignore"):
        return solve_quietly(
            problem.for_us(), algorithm, contender.policy, evaluations, seed, population=population
        ).objectives


@cache
def directions(objectives: int, count: int) -> Any:
    if objectives == 2:
        return get_reference_directions("uniform", 2, n_points=count)
    return get_reference_directions("energy", objectives, count, seed=1)


GAINS = ("gain on these problems", "p", "gain on such problems", "p")
GAINS_CAPTION = (
    "With 95% intervals. That for these problems comes from the seeds. That for such problems is "
    "paired by problem, and treats the problems as a sample."
)


def hypervolume_shares(fronts: list[Floats], best: Floats) -> list[float]:
    """Each front's hypervolume over that of the front among `best`, in that front's box."""
    if not len(best):
        return [0.0] * len(fronts)
    best = best[front_of(best)]
    low, high = best.min(axis=0), best.max(axis=0)
    extent = np.where(high > low, high - low, np.maximum(np.abs(high), 1))  # of a single point
    box = corners_of(low, high + MARGIN * extent)
    return [hypervolume_of(front, box) / hypervolume_of(best, box) for front in fronts]


def igd_of(front: Floats, reference: Any) -> float:
    return distances.igd(front, reference) if len(front) else np.nan


def igd_row(name: str, scores: Floats) -> tuple[Any, ...]:
    def level(some: Floats) -> float:
        return float(np.log(problem_means(some)).mean())

    seeds = scores.shape[1]
    without = np.array([level(np.delete(scores, seed, axis=1)) for seed in range(seeds)])
    estimate = Mean(level(scores), spread((seeds - 1) * without)).estimate()
    shown = Estimate(*np.exp(estimate)).text(".4f")
    return name, seeds, int(np.isnan(scores).sum()), shown


def problem_means(scores: Floats) -> Floats:
    """Over the seeds that have a score. NaN where none has."""
    return np.ma.masked_invalid(scores).mean(axis=1).filled(np.nan)


def spread(units: Floats) -> tuple[Part, ...]:
    """The variance of the mean of independent values."""
    return mean(units[None, None]).parts


def gain(lead: Mean, base: float) -> tuple[str, str]:
    return (lead.share_of(base).text("+.1%") if base else ""), text(lead.p, ".2g")


def by_suite(scores: Scores, groups: dict[str, Any]) -> Table:
    rows = [
        (contender.name, each.shape[1], *(round(each[some].mean(), 3) for some in groups.values()))
        for contender, each in scores.items()
    ]
    return Table(
        "Hypervolume by suite",
        ("contender", "seeds", *(f"{name} ({some.sum()})" for name, some in groups.items())),
        rows,
        "As a share of that of the best known front: the reference front, or else that of all "
        "runs in this table. The box goes from that front's best values to a tenth of its extent "
        f"beyond its worst. A run with nothing feasible scores 0. Populations are of {POPULATION}.",
    )


def by_problem(title: str, problems: Sequence[Any], scores: Scores) -> Table:
    means = np.transpose([problem_means(each) for each in scores.values()])
    rows = [
        (problem.name, *(text(value, ".3g") for value in row))
        for problem, row in zip(problems, means, strict=True)
    ]
    return Table(title, ("problem", *(contender.name for contender in scores)), rows)


def against(scores: Scores, groups: dict[str, Any], rivals: list[Contender], title: str) -> Table:
    """The defaults against whichever of the rivals is best on each suite."""
    rows = []
    for name, some in groups.items():
        rival = max(rivals, key=lambda each: scores[each][some].mean())
        a, b = scores[DEFAULT][some], scores[rival][some]
        lead = float(a.mean() - b.mean())
        on_these = Mean(lead, spread(a.mean(axis=0)) + spread(b.mean(axis=0)))
        on_such = Mean(lead, spread(a.mean(axis=1) - b.mean(axis=1)))
        rows.append((name, rival.name, *gain(on_these, b.mean()), *gain(on_such, b.mean())))
    return Table(f"The defaults against {title}", ("suite", "rival", *GAINS), rows, GAINS_CAPTION)


if __name__ == "__main__":
    Experiment.main(__doc__, "general", suites, igd, speed)
