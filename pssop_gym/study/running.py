"""`compare`: contenders by instances by seeds, of which only the missing runs are made."""

import dataclasses
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import EllipsisType
from typing import Any

import numpy as np

from pssop_gym.checks.arguments import check_callback, one_of, whole
from pssop_gym.checks.errors import PssopError, require_ortools
from pssop_gym.control.algorithms import CONTROLLED, algorithm_name, read_algorithm
from pssop_gym.control.interface import given_options, options_among
from pssop_gym.control.own_algorithm import is_own_algorithm
from pssop_gym.control.sources import runs_user_code
from pssop_gym.files.writing import PathLike
from pssop_gym.own.packing import check_copy
from pssop_gym.own.records import OwnObjects, recorded_key
from pssop_gym.problems.loading import Instances, digest_of, load_list
from pssop_gym.search.algorithm import Algorithm
from pssop_gym.search.budget import EVALUATIONS, POPULATION, Budget
from pssop_gym.search.problem import AnyInstance, SearchProblem
from pssop_gym.study.comparison import TESTS
from pssop_gym.study.contenders import Contender, check_kinds
from pssop_gym.study.feedback import with_blind_twins
from pssop_gym.study.folder import StudyFolder, instance_key, package_versions
from pssop_gym.study.lineup import Lineup
from pssop_gym.study.metrics import GivenMetric
from pssop_gym.study.pilots import Pilots, has_given_box
from pssop_gym.study.resuming import (
    check_budget,
    with_known_code,
    with_known_problems,
    with_known_shops,
    with_study_boxes,
)
from pssop_gym.study.settings import DEFAULTS, Settings
from pssop_gym.study.study import Study, checked_measures, load_study
from pssop_gym.study.work import Watcher, Work
from pssop_gym.study.workers import workers

NO_EFFECT = "has no effect on any of these contenders"

_MOST_SEEDS = 1_000_000


def compare(
    contenders: Iterable[Any] | Mapping[str, Any],
    instances: Instances = "suite",
    seeds: int | Iterable[int] = 30,
    *,
    out: PathLike | None = None,
    evaluations: int | None = None,
    population: int | None = None,
    time_limit: float | None = None,
    algorithm: str | Algorithm | type[Algorithm] | None = None,
    timing: str | None = None,
    granularities: Sequence[float | str] | str | None = None,
    actions: str | None = None,
    decisions: int | str | EllipsisType | None = ...,
    training_seeds: int | Iterable[int] = 5,
    steps: int | None = None,
    train_on: Instances | None = None,
    reference: str | None = None,
    metric: GivenMetric = "hypervolume",
    test: str = "paired",
    jobs: int | None = None,
    scheduler: str | None = None,
    feedback: bool = False,
    accept_changes: bool = False,
    report: bool = True,
    callback: Watcher | None = None,
    **options: Any,
) -> Study:
    """Run every contender on every instance with the same seeds, and analyse the results.

    A policy only chooses actions, and an algorithm carries them out. To be sure which algorithm a
    contender runs on, name it, as in "ncsea-wide/random". For a policy without one, such as
    "random", the first of these rules that applies decides:

    1. A policy file, a model or "survival" runs on the algorithm that it was made for.
    2. Any other policy runs on `algorithm`, if you give it. If that is an algorithm of your own, it
       also takes the policy files and models of rule 1.
    3. When you extend a study, "shipped" and a contender with a `NAME=` keep the algorithm that
       they had.
    4. The policy runs on the algorithm of the contenders of rule 1. So in
       `compare(["shipped:wide", "random"])`, both run on "ncsea-wide".
    5. If there are no such contenders, the policy follows a contender that names "ncsea-wide",
       "ncsea-plus", "ncsea-general" or an algorithm of yours that has actions.
    6. The policy runs on the default: "ncsea-plus", or "ncsea-general" if any instance is not a
       shop.

    If rule 4 or 5 finds several algorithms, the default is used, with a warning. If rule 4 finds an
    algorithm that has no shipped policy, "shipped" also runs on the default. A contender that names
    "ncsea" is not followed, so `compare(["ncsea", "random"])` warns that "random" runs on
    "ncsea-plus"; write "ncsea/random" instead.

    A study with a folder recognises each problem of yours by its answers at eight fixed points,
    which it scores twice in each call to see whether the function is noisy. Noise from `np.random`,
    `random` or torch's global generator is seeded for these points, so such a function is
    recognised like any other. With other noise, an objective or a constraint counts as changed only
    if most points have moved by three times the largest difference seen between two calls. The
    study then warns that a smaller change would go unseen.

    Args:
        contenders: Each is text such as "nsga2", "ncsea/fixed:2", "ncsea/fixed:all",
            "ncsea-wide/best-timetable", "ncsea/train:ppo", "mine=runs/ppo/best.policy" or
            "mine.py:rule"; an `Algorithm` or a pymoo algorithm; any policy that `solve` takes; a
            list of policies, as one contender's training seeds; or a dictionary
            (docs/comparing.md). A mapping gives them names.
        instances: `Instance`s, `Problem`s, their names, files or folders; "suite" is all six
            shops, and "test-jobs28:30" or "general-test:30" the first 30 of that stream. A whole
            stream is its first 20. The study fixes each problem's hypervolume box, and keeps it.
        seeds: How many runs on each instance, with seeds counted from 0; or which seeds.
        out: The study's folder. If it already holds a study, that study is finished or extended.
        evaluations: Each run's budget, as in `solve`.
        population: The size of each population; by default, each algorithm's own.
        time_limit: The time limit of each run, in seconds.
        algorithm: The algorithm of the contenders that name only a policy or an agent. Without it,
            the rules above decide. An `Algorithm` of your own also takes the contenders that are
            trained policies, wherever those were trained.
        timing: For contenders on "ncsea-plus": "waiting" or "earliest", as in `solve`.
        granularities: For contenders on "ncsea": other actions, as multiples of 1/d.
        actions: "discrete" or "continuous", for the contenders whose algorithm offers both.
        decisions: How many actions a run has, for the contenders that it applies to, as in `solve`.
        training_seeds: How often each agent is trained, or on which seeds.
        steps: The number of environment steps in each training.
        train_on: What the agents train on; by default, their environment's train stream.
            The tuned baselines are chosen on what those agents are validated on.
        reference: The contender that the others are tested against; by default the first.
        metric: What the runs are scored by: "hypervolume"; "igd" or "igd+", of which less is
            better; or your function of a run's front, of which more is better. The function gets an
            array with a row of objectives for each point, and returns a number. Training, tuning
            and convergence curves stay in hypervolume.
        test: For the marks in the table by problem: "paired", a t test paired on the seeds; or
            "rank-sum", Wilcoxon's test as PlatEMO applies it.
        jobs: Processes on this machine; by default, one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        feedback: Whether to run the feedback check, which also runs each policy blind: with its own
            actions, replayed from other runs. The `finding` then says whether looking at the run
            helped.
        accept_changes: Continue the study in `out` although your code, problems or training files
            have changed, because the change does not matter. The study notes that.
        report: Whether to write the tables and the HTML report into `out`.
        callback: Called with the stage ("training", "tuning" or "runs"), how many are done, and
            of how many.
        **options: Any other option of the environments, such as `observation` or `reward`, for the
            contenders that it applies to.

    Returns:
        The study. A run that fails raises nothing, and is listed in its `failures`.

    Raises:
        PssopError: If a contender, instance or setting is bad, or clashes with the study in
            `out`. Nothing is written then. Also if the cluster fails; what is finished is kept.
        MissingExtraError: If "exact" or a `scheduler` needs a package that is not installed.
    """
    watched = options.pop("_watched", True)
    options = options_among(locals(), options)
    if algorithm is not None and not is_own_algorithm(algorithm):
        one_of("algorithm for a policy", algorithm, CONTROLLED)
    shared = given_options(
        options
        | {
            "algorithm": None if algorithm is None else read_algorithm(algorithm),
            "time_limit": time_limit,
            "population": population,
            "steps": steps,
            "train_on": train_on,
        }
    )
    check_callback(callback)
    metric = checked_measures(metric, test)
    out = None if out is None else Path(out).absolute()  # a run may change the working folder
    stored = None if out is None else StudyFolder(out).stored()
    begun = stored.contenders if stored else []
    loaded = _distinct(load_list(instances))
    defaults = stored.defaults if stored else DEFAULTS
    budget = Budget(
        POPULATION if population is None else population,
        EVALUATIONS if evaluations is None else evaluations,
    )
    lineup = Lineup(contenders, shared, begun, loaded, budget.evaluations, defaults)
    entrants, own_objects = lineup.contenders, lineup.own_objects
    _warn_of_unused(shared | {"training_seeds": training_seeds}, [*begun, *entrants])
    if out is not None and stored:
        stored, entrants = with_known_code(StudyFolder(out), entrants, own_objects, accept_changes)
    if feedback:
        entrants = with_blind_twins(entrants)
    if scheduler is None and any(entrant.algorithm == "exact" for entrant in entrants):
        require_ortools()
    for problem in filter(runs_user_code, loaded):
        check_copy(problem.name, problem)
    check_kinds(entrants, loaded)
    replaces_budgets = evaluations is not None or time_limit is not None
    if out is not None and stored:
        check_budget(StudyFolder(out), loaded, replaces_budgets)
    if replaces_budgets:
        loaded = [each.replace(evaluations=None) if each.evaluations else each for each in loaded]
    asked = Settings(
        None if evaluations is None and time_limit is not None else budget.evaluations,
        budget.population,
        _seeds("seeds", seeds),
        _seeds("training seeds", training_seeds) if any(e.agent for e in entrants) else [],
        {},
        entrants,
        defaults=defaults,
    )
    if reference is not None:
        one_of("reference", reference, dict.fromkeys(c.name for c in (*begun, *entrants)))
    with tempfile.TemporaryDirectory() as scratch, workers(jobs, scheduler) as run:
        folder, pilots = StudyFolder(scratch if out is None else out), Pilots()
        if out is not None:  # a study without a folder cannot go on, and needs no signatures
            learned_from = _problems_to_learn_from(entrants, own_objects)
            signatures, accepted = with_known_problems(
                folder, stored, loaded, learned_from, run, accept_changes
            )
            asked = dataclasses.replace(asked, signatures=signatures, accepted=accepted)
        given_boxes = [each.name for each in loaded if runs_user_code(each) and has_given_box(each)]
        loaded = folder.as_stored(with_study_boxes(folder, stored, loaded, pilots))
        keys = {each.name: instance_key(each) for each in loaded}
        asked = dataclasses.replace(
            asked, instances=keys, given_boxes=given_boxes, models=lineup.models
        )
        settings = stored.extended(asked) if stored else asked
        settings = with_known_shops(settings, {c.name for c in begun}, accept_changes)
        done = {key for key, row in folder.rows().items() if "error" not in row}
        missing = [key for key in settings.runs() if key not in done]
        if missing and (versions := package_versions()) not in settings.versions:
            settings = dataclasses.replace(settings, versions=[*settings.versions, versions])
        work = Work(
            folder,
            settings,
            missing,
            loaded,
            own_objects,
            pilots,
            run,
            callback or (lambda *_: None),
        )
        folder.save(settings, loaded, {k: p for k, p in own_objects.items() if "@" not in k})
        work.finish(watched)
        study = load_study(folder.path, reference=reference, metric=metric, test=test)
    if out is not None and report:
        _warn_of_another_report(study, Path(out, "comparison.tex"))
        study.write_report(out, overwrite=True)
    return study


def _warn_of_another_report(study: Study, table: Path) -> None:
    """Warn if the report is replaced by one in another metric or test.

    A paper may include the old table, and a study does not store its metric and test.
    """
    old = table.read_text("utf-8", "replace").replace("\\", "") if table.is_file() else ""
    measure = re.search(r"Mean \(standard deviation\) of the (.+?);", old)
    test = next((test for test, name in TESTS.items() if f"({name})" in old), study.test)
    if measure and (measure[1].rpartition(" ")[2], test) != (study._metric.label, study.test):
        warnings.warn(
            f"the report in {table.parent} was by the {measure[1]} and the {test} test, and is "
            f"now by the {study.measure} and the {study.test} test; give metric= and test= "
            "(--metric, --test) each time to keep them",
            stacklevel=3,
        )


def _problems_to_learn_from(
    contenders: list[Contender], own_objects: OwnObjects
) -> dict[str, SearchProblem]:
    """Return the user's problems that the contenders are trained or tuned on, by stored key."""
    keys = (recorded_key(each) for contender in contenders for each in contender.learns_from)
    return {key: own_objects[key] for key in keys if key and runs_user_code(own_objects[key])}


def _warn_of_unused(given: dict[str, Any], contenders: list[Contender]) -> None:
    """Warn of settings that change no run. `Lineup` refuses those that were meant to."""
    used = {key for contender in contenders for key in contender.training}
    is_default = np.array_equal(given["training_seeds"], 5)
    if is_default or any(contender.agent for contender in contenders):
        used.add("training_seeds")
    if algorithm_name(given.get("algorithm", "")) in (c.algorithm for c in contenders):
        used.add("algorithm")
    for key in sorted(given.keys() & {"steps", "train_on", "training_seeds", "algorithm"} - used):
        warnings.warn(f"{key} {NO_EFFECT}", stacklevel=3)


def _seeds(what: str, seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(whole(f"the number of {what}", seeds, 1, _MOST_SEEDS)))
    if not (chosen := sorted({whole(f"each of the {what}", seed) for seed in seeds})):
        raise PssopError(f"the list of {what} is empty")
    return chosen


def _content(instance: AnyInstance) -> tuple[str, str]:
    return instance_key(instance), digest_of(instance) if runs_user_code(instance) else ""


def _distinct(instances: list[AnyInstance]) -> list[AnyInstance]:
    named: dict[str, AnyInstance] = {}
    for instance in instances:
        first = named.setdefault(instance.name, instance)
        if first is not instance and _content(first) != _content(instance):
            raise PssopError(
                f"two different instances are named {instance.name!r}; rename one (a problem, "
                "pymoo's too, by pssop_gym.Problem(..., name=))"
            )
    return list(named.values())
