"""How good and how fast ncsea-general is, beside pymoo, the paper's NCSEA and the comparators.

suites     Hypervolume on the public problems, at 500 evaluations a variable.
generated  Feedback against a timetable on the generated test problems.
igd        IGD at 100,000 evaluations, beside published results.
speed      Times, beside pymoo, fcmaes and pymoors. It needs a quiet machine.

`suites` and `igd` read reference fronts from the folder in PSSOP_PROBLEMS; see public_problems.py.

Every run's front is kept in --cache, so a later call makes only the runs that are new. Those of
ncsea-general are made again when its code or its policy changes; for any other algorithm that
changes, delete its folder there. train_general.py makes the files for --feedback and --timetable.
Without those, the tables of `suites` and `generated` lack rows, and go into runs/measured/.
"""

import importlib.util
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import gmean

from general_runs import GENERAL, PYMOO, Cache, Contender
from pssop_gym import load_policy
from pssop_gym.control.algorithms import population_of
from pssop_gym.files.writing import check_folder
from pssop_gym.general.streams import ProblemStream
from pssop_gym.kernels.jit import Floats
from pssop_gym.output.progress import Meter
from pssop_gym.output.tables import Table
from pssop_gym.search.comparators.names import COMPARATORS
from pssop_gym.search.hypervolume import front_of, hypervolume_of
from pssop_gym.search.problem import corners_of, usual_budget
from pssop_gym.study.statistics import Estimate, Mean, Part, difference, mean, text
from public_problems import (
    FRONTS,
    LIBRARIES,
    PUBLISHED,
    PublicProblem,
    public_problems,
    published_igd,
)
from recording import parser_for, record

DEFAULT = Contender("solve's defaults", GENERAL)
OURS = (
    DEFAULT,
    Contender("equal mix", GENERAL, "fixed:0"),
    Contender("survival", GENERAL, "survival"),
)
PEERS = tuple(Contender(name, name) for name in PYMOO)
OTHERS = tuple(Contender(name, name) for name in ("ncsea", *COMPARATORS) if name != "dp-pps")
EMCMO = Contender("emcmo", "emcmo")

POPULATION = population_of(GENERAL, None)  # for every contender
GENERATED = 300
PEER_SEEDS, OTHER_SEEDS = 3, 2  # one more costs about three minutes, and a minute and a half
IGD_POPULATION, IGD_EVALUATIONS = 100, 100_000
MARGIN = 0.1  # of the best known front's extent, from its worst values to the reference point
QUICK_EVALUATIONS, QUICK_SEEDS = 200, 2

# By contender, problem and seed. The slower contenders have fewer seeds.
Fronts = dict[Contender, list[list[Floats]]]
Scores = dict[Contender, Floats]


@dataclass(frozen=True)
class Measurement:
    cache: Cache
    feedback: list[Contender]
    timetable: list[Contender]
    baselines: bool  # alone, without ncsea-general
    quick: bool

    def suites(self) -> Iterator[Table]:
        """The public problems with two objectives, at 500 evaluations a variable.

        MW and DAS-CMOP are from pymoo; LIR-CMOP, CF, RCM and CRE from the package `cmo`.
        CRE21 to CRE23 are RCM3 to RCM5 again, or nearly so.
        The three feedback policies and learned timetables are from `train_general.py`, with the
        seeds 0 to 2, given as `--feedback` and `--timetable`. The first feedback policy ships.
        """
        problems = public_problems()
        if self.quick:
            problems = [p for p in problems if p.name in ("MW3", "MW13", "CF1", "CF4", "RCM1")]
        seeds = dict.fromkeys((*OURS, *self.feedback, *self.timetable), 10)
        seeds |= dict.fromkeys(PEERS, PEER_SEEDS) | dict.fromkeys(OTHERS, OTHER_SEEDS)
        fronts = self.run(seeds, problems, lambda p: usual_budget(p.width), POPULATION)
        scores: Scores = {c: np.zeros((len(problems), len(runs[0]))) for c, runs in fronts.items()}
        for k, problem in enumerate(problems):
            best = problem.reference_front()
            if best is None:
                best = np.vstack([front for runs in fronts.values() for front in runs[k]])
            for contender, runs in fronts.items():
                scores[contender][k] = hypervolume_shares(runs[k], best)
        suites = np.array([problem.suite for problem in problems])
        groups = {str(suite): suites == suite for suite in dict.fromkeys(suites)}
        groups["all"] = np.full(len(problems), True)
        yield by_suite(scores, groups)
        yield by_problem("Hypervolume by problem", problems, scores)
        if DEFAULT in scores:
            yield against_pymoo(scores, groups)
        if self.feedback:
            yield self.against_timetable("public", scores, groups)

    def generated(self) -> Iterator[Table]:
        """The same policies as on the public suites, with 3 seeds on generated test problems.

        They are given as `--feedback` and `--timetable`, as in [that file](general-suites.md).
        """
        stream = ProblemStream("validation" if self.quick else "test")
        problems = stream.take(6 if self.quick else GENERATED)
        seeds = dict.fromkeys((*OURS, *self.feedback, *self.timetable), 3)
        fronts = self.run(seeds, problems, lambda p: p.evaluations, POPULATION)
        scores = {
            contender: np.array(
                [[hypervolume_of(f, p.box) for f in runs[k]] for k, p in enumerate(problems)]
            )
            for contender, runs in fronts.items()
        }
        rows = [(contender.name, round(each.mean(), 4)) for contender, each in scores.items()]
        caption = f"The first {len(problems)} problems of {stream}, each in its own box."
        yield Table("Hypervolume on generated problems", ("contender", "mean"), rows, caption)
        if self.feedback:
            yield self.against_timetable("generated", scores, {"all": np.full(len(problems), True)})

    def igd(self) -> Iterator[Table]:
        """IGD, the mean distance from the true front to the nearest point found, in long runs.

        A run has 100,000 evaluations and a population of 100. The published rows are from one
        unreviewed study (https://github.com/bitpt00/PlatEMO), with other reference fronts.
        """
        published = published_igd()
        problems = [p for p in public_problems() if p.name in published]
        assert {p.name: p.width for p in problems} == {
            name: row.pop("variables") for name, row in published.items()
        }
        if self.quick:
            problems = problems[-2:]
        seeds = dict.fromkeys(OURS, 10) | {EMCMO: 5}
        fronts = self.run(seeds, problems, lambda _: IGD_EVALUATIONS, IGD_POPULATION)
        references = [problem.reference_front() for problem in problems]
        scores = {
            contender: np.array(
                [[igd_of(front, best) for front in runs[k]] for k, best in enumerate(references)]
            )
            for contender, runs in fronts.items()
        }
        rows = [igd_row(contender.name, each) for contender, each in scores.items()]
        theirs = {
            Contender(f"{name}, as published", name): np.array(
                [[published[problem.name][name]] for problem in problems]
            )
            for name in published[problems[0].name]
        }
        rows += [(c.name, "", "", f"{gmean(each[:, 0]):.4f}") for c, each in theirs.items()]
        yield Table(
            "IGD",
            ("contender", "seeds", "runs with nothing feasible", "geometric mean"),
            rows,
            f"Over {len(problems)} problems, of the mean IGD of the runs that found a feasible "
            "point. The 95% interval is from the seeds, by the jackknife.",
        )
        yield by_problem("IGD by problem", problems, scores | theirs)

    def speed(self) -> Iterator[Table]:
        """Times on one core, taken in turns. It needs an idle machine."""
        import general_speed  # only once its packages are known to be there

        return general_speed.tables(self.quick)

    def is_in_full(self, part: str) -> bool:
        lacks_policies = part in ("suites", "generated") and not self.feedback
        return not (self.quick or self.baselines or lacks_policies)

    def run(
        self,
        seeds: dict[Contender, int],
        problems: Sequence[Any],
        budget: Callable[[Any], int],
        population: int,
    ) -> Fronts:
        fronts: Fronts = {c: [] for c in seeds if not (self.baselines and c.algorithm == GENERAL)}
        with Meter() as meter:
            for contender, runs in fronts.items():
                count = QUICK_SEEDS if self.quick else seeds[contender]
                for problem in problems:
                    meter.watch_study(contender.name, len(runs), len(problems))
                    is_cut_short = self.quick and isinstance(problem, PublicProblem)
                    evaluations = QUICK_EVALUATIONS if is_cut_short else budget(problem)
                    runs.append(
                        self.cache.fronts(contender, problem, evaluations, population, count)
                    )
        return fronts

    def against_timetable(self, kind: str, scores: Scores, groups: dict[str, Any]) -> Table:
        feedback = np.array([scores[contender] for contender in self.feedback])
        timetable = np.array([scores[contender] for contender in self.timetable])
        cases = {
            f"training {k + 1} alone": (feedback[[k]], timetable[[k]]) for k in range(len(feedback))
        }
        cases |= {name: (feedback[:, some], timetable[:, some]) for name, some in groups.items()}
        rows = []
        for name, (a, b) in cases.items():
            parts = spread((a - b).mean(axis=(0, 2)))
            if len(a) > 1:
                parts += spread(a.mean(axis=(1, 2))) + spread(b.mean(axis=(1, 2)))
            on_these = difference(a, b)
            cells = gain(on_these, b.mean()) + gain(Mean(on_these.value, parts), b.mean())
            rows.append((name, round(a.mean(), 4), round(b.mean(), 4), *cells))
        return Table(
            f"Feedback against timetable on {kind} problems",
            ("case", "feedback", "timetable", *GAINS),
            rows,
            f"{GAINS_CAPTION} Over several trainings, both also count how those differ.",
        )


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
    """The mean distance from a reference point to the nearest point of the front."""
    return float(KDTree(front).query(reference)[0].mean()) if len(front) else np.nan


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


def against_pymoo(scores: Scores, groups: dict[str, Any]) -> Table:
    rows, peers = [], [contender for contender in scores if contender.name.startswith("pymoo")]
    for name, some in groups.items():
        rival = peers[np.argmax([scores[peer][some].mean() for peer in peers])]
        a, b = scores[DEFAULT][some], scores[rival][some]
        lead = float(a.mean() - b.mean())
        on_these = Mean(lead, spread(a.mean(axis=0)) + spread(b.mean(axis=0)))
        on_such = Mean(lead, spread(a.mean(axis=1) - b.mean(axis=1)))
        rows.append((name, rival.name, *gain(on_these, b.mean()), *gain(on_such, b.mean())))
    title = "The defaults against pymoo"
    return Table(title, ("suite", "pymoo's best there", *GAINS), rows, GAINS_CAPTION)


# By part: the packages and the files that it cannot do without.
NEEDS: dict[str, tuple[Sequence[str], Sequence[Path]]] = {
    "suites": (LIBRARIES, [FRONTS]),
    "generated": ((), ()),
    "igd": (LIBRARIES, [FRONTS, PUBLISHED]),
    "speed": (("pymoo", "fcmaes", "pymoors", "psutil"), ()),
}


def absent(part: str) -> list[str]:
    packages, paths = NEEDS[part]
    missing = [f"the package {name}" for name in packages if not importlib.util.find_spec(name)]
    return missing + [str(path) for path in paths if not path.exists()]


def trained(kind: str, paths: list[Path]) -> list[Contender]:
    for path in paths:
        load_policy(path)  # so that a bad file fails before the first run
    return [Contender(f"{kind} {k}", GENERAL, path) for k, path in enumerate(paths, 1)]


def main() -> None:
    parser = parser_for(__doc__, NEEDS)
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir(), "general-cache"))
    parser.add_argument("--feedback", nargs="+", type=Path, default=[], metavar="POLICY")
    parser.add_argument("--timetable", nargs="+", type=Path, default=[], metavar="POLICY")
    parser.add_argument("--baselines", action="store_true", help="leave ncsea-general out")
    given = parser.parse_args()
    if len(given.feedback) != len(given.timetable):
        parser.error("give --feedback and --timetable a file each for every training seed")
    if given.baselines and (given.feedback or not set(given.only) <= {"suites", "igd"}):
        parser.error("--baselines takes no policies, and needs --only with suites, igd or both")
    policies = trained("feedback", given.feedback), trained("timetable", given.timetable)
    cache = Cache(check_folder(given.cache))
    measurement = Measurement(cache, *policies, given.baselines, given.quick)
    for part in given.only:
        if missing := absent(part):
            print(f"Skipped {part}, for want of {' and '.join(missing)}.\n")
            continue
        measure = getattr(measurement, part)
        record("general", measure, measure(), measurement.is_in_full(part))


if __name__ == "__main__":
    main()
