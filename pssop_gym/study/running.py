"""`compare`: contenders by instances by seeds, of which only the missing runs are made."""

import dataclasses
import functools
import itertools
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import EllipsisType
from typing import Any

from pssop_gym.checks.arguments import one_of, whole
from pssop_gym.checks.errors import PssopError
from pssop_gym.control.agents import validation_source
from pssop_gym.control.controllers import CONTROLLED
from pssop_gym.control.environments import describe
from pssop_gym.control.interface import given_options
from pssop_gym.control.policy import Policy
from pssop_gym.files.writing import PathLike
from pssop_gym.search.budget import EVALUATIONS, POPULATION, Budget
from pssop_gym.search.exact import require_ortools
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.loading import Instances, Source, instance_source, load_instances, own_budgets
from pssop_gym.shop.streams import InstanceStream
from pssop_gym.study.contenders import Contender
from pssop_gym.study.folder import Key, Settings, StudyFolder, instance_key, package_versions
from pssop_gym.study.specifications import read_contenders
from pssop_gym.study.study import Study, load_study
from pssop_gym.study.tasks import Runs, Training
from pssop_gym.study.tuning import ROUND_RUNS, TUNED, race
from pssop_gym.study.workers import Runner, workers

Watcher = Callable[[str, int, int], object]
Failures = dict[tuple[str, int | None], str]  # by contender and training seed

_WORK_PER_TASK = 6_200_000  # operations times evaluations: ten runs of the paper's size
_MOST_SEEDS = 1_000_000


def compare(
    contenders: Iterable[Any] | Mapping[str, Any],
    instances: Source | Sequence[Source] = "suite",
    seeds: int | Iterable[int] = 30,
    *,
    out: PathLike | None = None,
    evaluations: int | None = None,
    population: int | None = None,
    time_limit: float | None = None,
    algorithm: str | None = None,
    timing: str | None = None,
    granularities: Sequence[float | str] | str | None = None,
    actions: str | None = None,
    decisions: int | str | EllipsisType | None = ...,
    training_seeds: int | Iterable[int] = 5,
    steps: int | None = None,
    train_on: Instances | None = None,
    reference: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    callback: Watcher | None = None,
) -> Study:
    """Run every contender on every instance with the same seeds, and analyse the results.

    Args:
        contenders: Each is text such as "nsga2", "ncsea/fixed:2", "ncsea/fixed:all",
            "ncsea-wide/best-timetable", "ncsea/train:ppo" or "mine=runs/ppo/best.policy"; a
            `Policy`; or a dictionary (docs/comparing.md). A mapping gives them names.
        instances: Suite names, paths or `Instance`s; "suite" is all six, and "test-jobs28:20" the
            first 20 of that stream.
        seeds: How many runs on each instance, with seeds counted from 0; or which seeds.
        out: The study's folder. If it holds a study, that is finished or extended.
        evaluations: Each run's budget, as in `solve`.
        population: By default, each algorithm's own.
        time_limit: Seconds for each run.
        algorithm: For contenders that name only a policy or an agent. By default, the one that
            the policy files among the contenders belong to, or else "ncsea-plus".
        timing: As in `solve`, for the contenders that it applies to.
        granularities: Likewise.
        actions: Likewise.
        decisions: Likewise.
        training_seeds: How often each agent is trained, or on which seeds.
        steps: For each training.
        train_on: What the agents train on; by default, their environment's train stream.
            The tuned baselines are chosen on what those agents are validated on.
        reference: The contender that the others are tested against; by default the first.
        jobs: Processes on this machine; by default, one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        report: Whether to write the tables and the HTML report into `out`.
        callback: Called with the stage ("training", "tuning" or "runs"), how many are done, and
            of how many.

    Returns:
        The study. A run that fails raises nothing, and is listed in its `failures`.

    Raises:
        PssopError: If a contender, instance or setting is bad, or clashes with the study in
            `out`. Nothing is written then.
        MissingExtraError: If "exact" or a `scheduler` needs a package that is not installed.
    """
    if algorithm is not None:
        one_of("algorithm for a policy", algorithm, CONTROLLED)
    shared = given_options(
        {
            "algorithm": algorithm,
            "timing": timing,
            "granularities": granularities,
            "actions": actions,
            "decisions": decisions,
            "time_limit": time_limit,
            "population": population,
            "steps": steps,
            "train_on": train_on,
        }
    )
    entrants, policies = read_contenders(contenders, shared)
    if scheduler is None and any(entrant.algorithm == "exact" for entrant in entrants):
        require_ortools()
    shops = _distinct(load_instances(instances))
    if evaluations is not None or time_limit is not None:  # which replace the shops' own budgets
        shops = [shop.replace(evaluations=None) if shop.evaluations else shop for shop in shops]
    budget = Budget(
        POPULATION if population is None else population,
        EVALUATIONS if evaluations is None else evaluations,
    )
    asked = Settings(
        None if evaluations is None and time_limit is not None else budget.evaluations,
        budget.population,
        _seeds("seeds", seeds),
        _seeds("training seeds", training_seeds) if any(e.agent for e in entrants) else [],
        {},
        entrants,
    )
    with tempfile.TemporaryDirectory() as scratch, workers(jobs, scheduler) as run:
        folder = StudyFolder(scratch if out is None else out)
        shops = folder.as_stored(shops)
        keys = {shop.name: instance_key(shop) for shop in shops}
        settings = folder.merged(dataclasses.replace(asked, instances=keys))
        if reference is not None:
            one_of("reference", reference, [c.name for c in settings.contenders])
        done = {key for key, row in folder.rows().items() if "error" not in row}
        missing = [key for key in settings.runs() if key not in done]
        if missing and (versions := package_versions()) not in settings.versions:
            settings = dataclasses.replace(settings, versions=[*settings.versions, versions])
        work = _Work(folder, settings, missing, run, callback or (lambda *_: None))
        folder.save(settings, shops, policies)
        work.finish()
        study = load_study(folder.path, reference=reference)
    if out is not None and report:
        study.write_report(out, overwrite=True)
    return study


class _Work:
    def __init__(
        self,
        folder: StudyFolder,
        settings: Settings,
        missing: list[Key],
        run: Runner,
        watch: Watcher,
    ) -> None:
        self.folder, self.settings, self.missing = folder, settings, missing
        self.run, self.watch = run, watch
        self.contenders = {contender.name: contender for contender in settings.contenders}
        # What agents and tuned baselines learn from is loaded now, before anything is written.
        self.tunings: dict[str, list[Instance] | InstanceStream] = {}
        self.trainings: list[Training] = []
        for name, seed in dict.fromkeys(key[:2] for key in missing):
            contender = self.contenders[name]
            if contender.policy in TUNED and not folder.choice(contender):
                self.tunings[name] = _learns_from(contender)
            elif contender.agent and not folder.policy(str(contender.policy_key(seed))):
                source = _learns_from(contender)
                self.trainings.append(
                    Training(contender, seed or 0, source, self._options(contender, source))
                )

    def finish(self) -> None:
        failures = self._train() | self._tune()
        instances = {
            name: self.folder.instance(key) for name, key in self.settings.instances.items()
        }
        tasks = []
        for (name, training_seed), keys in itertools.groupby(self.missing, lambda key: key[:2]):
            if error := failures.get((name, training_seed)):
                self.folder.add_rows([key._asdict() | {"error": error} for key in keys])
                continue
            contender = self.contenders[name]
            choice = self.folder.choice(contender) or {}
            policy: Policy | str | None = choice.pop("policy", contender.policy)
            if stored := contender.policy_key(training_seed):
                policy = self.folder.policy(stored)
                if policy is None:
                    raise PssopError(f"the study has lost the policy of {name!r} from its inputs")
            for shop_name, group in itertools.groupby(keys, lambda key: key.instance):
                shop, seeds = instances[shop_name], [key.seed for key in group]
                options = self._options(contender, [shop]) | choice
                size = self._seeds_per_task(contender.algorithm, options, shop)
                for k in range(0, len(seeds), size):
                    some = seeds[k : k + size]
                    tasks.append(Runs(contender, training_seed, policy, shop, some, options))
        finished, total = 0, sum(len(task.seeds) for task in tasks)
        self.watch("runs", 0, total)
        for rows in self.run(tasks):
            self.folder.add_rows(rows)
            finished += len(rows)
            self.watch("runs", finished, total)

    def _options(
        self, contender: Contender, shops: list[Instance] | InstanceStream
    ) -> dict[str, Any]:
        """The arguments of `solve` for a contender. Shops that carry a budget keep it."""
        evaluations = None if any(own_budgets(shops)) else self.settings.evaluations
        return {
            "evaluations": evaluations,
            "population": self.settings.population,
        } | contender.options

    def _tune(self) -> Failures:
        failures: Failures = {}
        for name, source in self.tunings.items():
            contender = self.contenders[name]
            options = {"algorithm": contender.algorithm} | self._options(contender, source)
            runs = contender.training.get("validation_runs", ROUND_RUNS)
            watch = functools.partial(self.watch, "tuning")
            try:
                choice = race(
                    contender.candidates(),
                    options,
                    validation_source(source),
                    runs,
                    self.run,
                    watch,
                )
            except PssopError as error:
                failures[name, None] = f"tuning failed: {error}"
            else:
                self.folder.save_choice(contender, choice)
        return failures

    def _train(self) -> Failures:
        failures: Failures = {}
        tasks = self.trainings
        if tasks:
            self.watch("training", 0, len(tasks))
        for count, (task, outcome) in enumerate(self.run(tasks), 1):
            if isinstance(outcome, Policy):
                self.folder.save_policy(task.contender.policy_key(task.seed), outcome)
            else:
                failures[task.contender.name, task.seed] = outcome
            self.watch("training", count, len(tasks))
        return failures

    @staticmethod
    def _seeds_per_task(algorithm: str, options: dict[str, Any], instance: Instance) -> int:
        """Enough to be worth sending, and few enough that a kill loses only seconds."""
        if algorithm == "exact" or "time_limit" in options:
            return 1
        work = instance.operation_count * (
            options["evaluations"] or instance.evaluations or EVALUATIONS
        )
        return min(max(_WORK_PER_TASK // work, 1), 10)


def _learns_from(contender: Contender) -> list[Instance] | InstanceStream:
    usual = describe(CONTROLLED[contender.algorithm]).train_on
    return instance_source(contender.training.get("train_on", usual))


def _seeds(what: str, seeds: int | Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(whole(f"the number of {what}", seeds, 1, _MOST_SEEDS)))
    if not (chosen := sorted({whole(f"each of the {what}", seed) for seed in seeds})):
        raise PssopError(f"the list of {what} is empty")
    return chosen


def _distinct(instances: list[Instance]) -> list[Instance]:
    named: dict[str, Instance] = {}
    for instance in instances:
        if instance_key(named.setdefault(instance.name, instance)) != instance_key(instance):
            raise PssopError(f"two different instances are named {instance.name!r}; rename one")
    return list(named.values())
